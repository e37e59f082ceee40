"""Names for the kinds of array that the engine passes around."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
# One row for each design, one column for each element of each variable. See `Space`.
Designs = Floats
# Variables or outputs by name, each with one row for each design.
Columns = Mapping[str, NDArray[Any]]
