"""Names for the kinds of array that signatures speak of. Docstrings give the shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
Bits = NDArray[np.uint8]


Extent = tuple[float, float, float, float]
"""West, south, east and north edges, in metres."""
