"""The array type used throughout."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
