"""Names for the array types used throughout, and a division that is safe on them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def ratio(above: Floats, below: Floats, otherwise: float = np.nan) -> Floats:
    """`above / below` where `below` is positive, and `otherwise` elsewhere."""
    return np.divide(above, below, out=np.full(np.broadcast(above, below).shape, otherwise), where=below > 0)
