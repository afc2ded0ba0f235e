"""Splitting a change in several keys into the effect of each."""

from math import comb

import numpy as np
import xarray as xr


def shapley_effects(figure: xr.DataArray) -> dict[str, float]:
    """Each key's effect in going from all first values to all last ones.

    Effects depend on the order of the changes, so this is the mean over all orders: the Shapley
    value. The effects add up to the whole change.
    """
    corners = figure.isel({dim: [0, -1] for dim in figure.dims}).values
    keys = corners.ndim
    changed = np.indices([2] * (keys - 1)).sum(axis=0)
    weights = np.vectorize(lambda others: 1 / (keys * comb(keys - 1, others)))(changed)
    return {
        str(dim): float((np.diff(corners, axis=axis).squeeze(axis) * weights).sum())
        for axis, dim in enumerate(figure.dims)
    }
