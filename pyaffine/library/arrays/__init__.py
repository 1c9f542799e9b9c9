"""NumPy. Each file enters its models in the tables when it is imported."""

from pyaffine.library.arrays import (  # noqa: F401
    constants,
    convolution,
    creation,
    curves,
    differences,
    dtypes,
    iterating,
    joining,
    pointwise,
    products,
    reductions,
    sampling,
    searching,
    shaping,
    statistics,
    ufuncs,
    windows,
)
from pyaffine.library.arrays.creation import make_input
from pyaffine.library.arrays.entering import adopt

__all__ = ["adopt", "make_input"]
