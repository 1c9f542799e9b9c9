"""Keeps users' text as text: nothing in a name or a source line can move a cursor or reorder a line."""

import unicodedata

__all__ = ["display_width", "printable"]


def printable(text: str) -> str:
    """Control and formatting characters are written as their escapes, and a tab as four spaces."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else "    " if c == "\t" else ascii(c)[1:-1] for c in text)


def display_width(text: str) -> int:
    """How many cells of a terminal some printable text fills."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
