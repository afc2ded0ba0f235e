"""Ridge regression and dense networks, fitted to plain arrays that the disk cache can keep."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve

from meritbid._base.arrays import Floats

_ROUNDS, _KINK = 8, 0.03


def fit_ridge(x: Floats, y: Floats, weights: Floats, penalty: float) -> Floats:
    """[regressor, output], with the unpenalised intercept as the last row."""
    mean_x, mean_y = (weights @ values / weights.sum() for values in (x, y))
    weighted = (x - mean_x).T * weights
    gram = weighted @ (x - mean_x) + penalty * np.eye(x.shape[1])
    slopes = solve(gram, weighted @ (y - mean_y), assume_a="pos")
    return np.vstack([slopes, mean_y - mean_x @ slopes])


def fit_quantiles(x: Floats, y: Floats, weights: Floats, penalty: float, levels: Floats) -> Floats:
    """[regressor, level]: ridge quantile regressions, by reweighted least squares.

    The pinball loss is rounded off within `_KINK` of 0. Outer levels are penalised less. A few
    rounds from the mean regression leave their slopes drawn towards its own, which steadies them.
    """
    design = np.column_stack([x, np.ones(len(x))])
    single = design.astype(np.float32)
    ridge = np.diag([*[penalty] * x.shape[1], 0])
    start, columns = fit_ridge(x, y[:, None], weights, penalty)[:, 0], []
    for level in levels:
        slopes = start.copy()
        slopes[-1] += np.quantile(y - design @ start, level)
        for _ in range(_ROUNDS):
            pull = weights / np.maximum(np.abs(y - design @ slopes), _KINK)
            root = single * np.sqrt(pull, dtype=np.float32)[:, None]
            gram = root.T @ root + 2 * np.sqrt(level * (1 - level)) * ridge
            slopes = np.linalg.solve(gram, (pull * y + (2 * level - 1) * weights) @ design)
        columns.append(slopes)
    return np.array(columns).T


def apply_linear(coefficients: Floats, x: Floats) -> Floats:
    outputs: Floats = x @ coefficients[:-1] + coefficients[-1]
    return outputs


@dataclass(frozen=True)
class Network:
    """A dense network of rectified units, trained by scikit-learn's Adam."""

    hidden: Sequence[int]
    penalty: float
    epochs: int
    batch: int
    seed: int = 0
    robust: bool = True
    """In the closing epochs, weigh large errors down, which approaches the absolute loss."""

    def fit(self, x: Floats, y: Floats, weights: Floats) -> Floats:
        """All layers in one flat array. `y` is [sample, output]."""
        # Imported late: a run with a warm cache is spared the second that it takes.
        from sklearn.neural_network import MLPRegressor

        mean = x.mean(axis=0)
        inputs, outputs = (x - mean).astype(np.float32), y.astype(np.float32).squeeze()
        model = MLPRegressor(
            hidden_layer_sizes=self.hidden,
            alpha=self.penalty,
            batch_size=min(self.batch, len(x)),
            learning_rate_init=2e-3,
            max_iter=self.epochs,
            n_iter_no_change=2 * self.epochs,
            random_state=self.seed,
            warm_start=True,
        )
        _train(model, inputs, outputs, weights)
        if self.robust:
            errors = np.abs(model.predict(inputs) - outputs).reshape(len(x), -1).mean(axis=1)
            weights = weights / np.maximum(errors, max(np.median(errors), 1e-6))
        model.set_params(learning_rate_init=3e-4, max_iter=max(self.epochs // 3, 1))
        _train(model, inputs, outputs, weights)
        layers = [np.vstack(pair) for pair in zip(model.coefs_, model.intercepts_, strict=True)]
        layers[0][-1] -= mean @ layers[0][:-1]
        return np.concatenate([layer.ravel() for layer in layers]).astype(np.float64)

    def apply(self, parameters: Floats, x: Floats) -> Floats:
        """[sample, output]"""
        for before, units in pairwise([x.shape[-1], *self.hidden]):
            layer, parameters = np.split(parameters, [(before + 1) * units])
            x = np.maximum(apply_linear(layer.reshape(-1, units), x), 0)
        return apply_linear(parameters.reshape(self.hidden[-1] + 1, -1), x)


def _train(model: Any, x: NDArray[np.float32], y: NDArray[np.float32], weights: Floats) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")  # The epochs are fixed, so "not converged" is no news.
        model.fit(x, y, (weights / weights.mean()).astype(np.float32))
    # scikit-learn swallows Ctrl-C, and the half-trained network would go into the cache.
    if any("interrupted" in str(warning.message) for warning in caught):
        raise KeyboardInterrupt
