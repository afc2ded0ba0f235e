"""Names for the array types that cross module borders."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def mean_of(values: Floats) -> float:
    """The same as numpy's, which is slow for the single value of a quarter hour."""
    return float(values[0] if len(values) == 1 else values.mean())
