"""A feedback echo on a ring buffer."""

from collections.abc import Iterable, Iterator
from typing import Annotated

from pyaffine import Range

Sample = Annotated[float, Range(-1, 1)]


def echo(xs: Iterable[Sample], delay: int = 4800, feedback: float = 0.6) -> Iterator[Sample]:
    """Repeats pile up to 1 / (1 - feedback) in the buffer; the mix leaves room for that."""
    buffer = [0.0] * delay
    cursor = 0
    for x in xs:
        delayed = buffer[cursor]
        buffer[cursor] = x + feedback * delayed
        cursor = (cursor + 1) % delay
        yield 0.5 * x + 0.19 * delayed
