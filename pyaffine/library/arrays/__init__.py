"""NumPy. Each file enters its models in the tables when it is imported."""

from pyaffine.library.arrays import (  # noqa: F401
    constants,
    convolution,
    creation,
    dtypes,
    joining,
    pointwise,
    products,
    reductions,
    shaping,
    ufuncs,
)
from pyaffine.library.arrays.creation import make_input
from pyaffine.library.arrays.entering import adopt

__all__ = ["adopt", "make_input"]
