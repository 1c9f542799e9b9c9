"""SciPy. It is imported only to call one of its functions on constants."""

from pyaffine.library.filters import compound, design, recursive, resampling  # noqa: F401

__all__: list[str] = []
