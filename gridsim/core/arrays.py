"""Names for the array types used throughout, and a division that is safe on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def ratio(above: Any, below: Any, otherwise: float = np.nan) -> Floats:
    """`above / below` where `below` is positive, and `otherwise` elsewhere."""
    return np.divide(above, below, out=np.full(np.broadcast(above, below).shape, otherwise), where=below > 0)


def for_kernel(values: Floats | None) -> Floats:
    """An array of the one type for which kernels are compiled, and so not a view. None gives an empty one."""
    if values is None:
        return np.empty((0, 0))
    return values if values.flags.carray and values.dtype == float else np.array(values, float, order="C")
