"""Names for the kinds of array that the package passes around."""

from enum import Enum, auto
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


class Axis(Enum):
    """Whether a field's last axis runs over the cases of a sweep; see `model.cases.take`."""

    PER_CASE = auto()
    SHARED = auto()


T = TypeVar("T")

PerCase: TypeAlias = Annotated[T, Axis.PER_CASE]
Shared: TypeAlias = Annotated[T, Axis.SHARED]
