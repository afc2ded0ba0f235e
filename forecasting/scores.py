"""Scores of forecasts. Lower is better for all of them."""

import numpy as np
from scipy.special import ndtri, stdtr

from forecasting.acceptance.curve import AcceptanceCurve
from meritbid._base.arrays import Flags, Floats


def pinball(outcomes: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """The loss of each quantile. The last axis of `quantiles` runs over the `levels`."""
    errors = outcomes[..., None] - quantiles
    return np.maximum(levels * errors, (levels - 1) * errors)


def brier(happened: Flags, probabilities: Floats) -> Floats:
    return np.square(probabilities - happened)


def crps(curve: AcceptanceCurve, outcome: float) -> float:
    """The continuous ranked probability score: the Brier score, integrated over all prices.

    Exact, since the curve is linear between its points.
    """
    at = int(curve.scores.searchsorted(outcome, side="right"))
    scores = np.insert(curve.scores, at, outcome)
    chances = np.insert(curve.probabilities, at, curve.probability(np.array(outcome)))
    accepted = np.arange(len(scores) - 1) < at
    left, right = chances[:-1] - accepted, chances[1:] - accepted
    return float(np.diff(scores) @ (left**2 + left * right + right**2) / 3)


def pit(curve: AcceptanceCurve, outcome: float, draw: float) -> float:
    """The share of the forecast below the outcome, which is uniform if the forecast is calibrated.

    Where the outcome lies on a step, `draw`, from 0 to 1, picks a place on it.
    """
    before, after = curve.probability(np.array([np.nextafter(outcome, -np.inf), outcome]))
    return float(1 - before + draw * (before - after))


def calibration_error(happened: Flags, probabilities: Floats) -> float:
    """The mean gap between stated and observed frequency, from arrays of [case, level]."""
    return float(np.abs(probabilities.mean(axis=0) - happened.mean(axis=0)).mean())


def share_interval(hits: Floats, counts: Floats, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """Wilson's interval for the share of hits, from arrays of [day, level].

    A day's auctions go together, so the number of cases is cut by the design effect of the days.
    """
    total = counts.sum(axis=0)
    share = hits.sum(axis=0) / total
    variance = np.square(hits - share * counts).sum(axis=0) / total**2
    # Where the days show no spread, each is taken to be one case.
    cases = (counts > 0).sum(axis=0).astype(np.float64)
    np.divide(share * (1 - share), variance, out=cases, where=variance > 1e-18)
    cases, z = np.minimum(cases, total), ndtri((1 + confidence) / 2)
    centre = share + z**2 / (2 * cases)
    half = z * np.sqrt(share * (1 - share) / cases + z**2 / (4 * cases**2))
    return (centre - half) / (1 + z**2 / cases), (centre + half) / (1 + z**2 / cases)


def diebold_mariano(losses: Floats, rival_losses: Floats, lead: int = 1) -> tuple[float, float]:
    """The statistic, and the p-value against "no better than the rival", from daily losses.

    The variance is Newey and West's, over at least the `lead` - 1 days by which forecasts overlap.
    Both are NaN if there are too few days or the losses differ by a constant.
    """
    gaps = rival_losses - losses
    gaps = gaps[~np.isnan(gaps)]
    days = len(gaps)
    lags = max(lead - 1, int(days ** (1 / 3)))
    if days < 2 * (lags + 1) or not np.ptp(gaps):
        return np.nan, np.nan
    centred = gaps - gaps.mean()
    covariances = np.array([centred[k:] @ centred[: days - k] for k in range(lags + 1)]) / days
    variance = 2 * covariances @ (1 - np.arange(lags + 1) / (lags + 1)) - covariances[0]
    statistic = float(gaps.mean() / np.sqrt(variance / days))
    return statistic, float(stdtr(days - 1, -statistic))
