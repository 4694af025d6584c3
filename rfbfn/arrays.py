"""Names for the array types used throughout."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]

Quantity: TypeAlias = float | Floats
"""One value, or an array of them that broadcasts against the frequencies."""
