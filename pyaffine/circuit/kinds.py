"""The types of number that a circuit computes with."""

from dataclasses import dataclass
from typing import Literal

Format = Literal["integer", "float16", "float32", "float64"]


@dataclass(frozen=True, eq=False)
class Kind:
    """Bounds depend on `format` alone; the rest serves Python's and NumPy's typing rules."""

    name: str
    format: Format
    numpy: bool = False
    limits: tuple[int, int] | None = None

    def __repr__(self) -> str:
        return self.name


BOOL = Kind("bool", "integer", limits=(0, 1))
INT = Kind("int", "integer")
FLOAT = Kind("float", "float64")
# A Python int on some runs and a float on others, as after `max(0, x)`. It may or may not round.
MIXED = Kind("float", "float64")

NUMPY_KINDS: dict[str, Kind] = {
    "bool": Kind("bool", "integer", True, (0, 1)),
    "float16": Kind("float16", "float16", True),
    "float32": Kind("float32", "float32", True),
    "float64": Kind("float64", "float64", True),
    **{
        f"int{n}": Kind(f"int{n}", "integer", True, (-(2 ** (n - 1)), 2 ** (n - 1) - 1))
        for n in (8, 16, 32, 64)
    },
    **{f"uint{n}": Kind(f"uint{n}", "integer", True, (0, 2**n - 1)) for n in (8, 16, 32, 64)},
}
