"""Names for the array types that the solver passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.int8]
Bytes: TypeAlias = NDArray[np.uint8]
Flags: TypeAlias = NDArray[np.bool_]

# Looked up and not taken apart, since NumPy's versions build these aliases in different ways.
SCALAR_OF: dict[object, type[np.generic]] = {
    Floats: np.float64,
    Singles: np.float32,
    Ints: np.int32,
    Longs: np.int64,
    Codes: np.int8,
    Bytes: np.uint8,
    Flags: np.bool_,
}
