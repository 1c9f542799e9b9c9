"""Errors that are the user's to mend."""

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
