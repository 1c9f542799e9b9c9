"""Python's builtins, and the methods of its own types."""

from pyaffine.library.builtin import containers, iterators, numbers, objects, ordering, sums, text, typed

__all__ = ["containers", "iterators", "numbers", "objects", "ordering", "sums", "text", "typed"]
