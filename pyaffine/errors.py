"""Errors that are the user's to mend."""

from collections.abc import Iterable

from pyaffine.results import Place


class PyaffineError(Exception):
    """A wrong call, or a file that cannot be read. The command exits with status 2."""

    def __init__(self, message: str, place: Place | None = None, help: str | None = None) -> None:
        super().__init__(message, place, help)
        self.message = message
        self.place = place
        self.help = help

    def __str__(self) -> str:
        where = f"{self.place.file}:{self.place.line}: " if self.place else ""
        return where + self.message + (f" ({self.help})" if self.help else "")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A line of help for a misspelt word: the closest known one, or else all of them."""
    from difflib import get_close_matches

    choices = list(known)
    if close := get_close_matches(word, choices, n=1):
        return f"did you mean `{close[0]}`?"
    return (
        "choose from " + ", ".join(f"`{choice}`" for choice in choices[:20]) + ", ..." * (len(choices) > 20)
    )
