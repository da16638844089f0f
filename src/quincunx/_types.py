"""Type aliases shared by the whole package."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Backend = Literal["fast", "reference"]

#: A number, an array or a function.
Given = ArrayLike | Callable[..., Any]

#: Gives a checked value for each of an array of times.
Signal = Callable[[Floats], Floats]
