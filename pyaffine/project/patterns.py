"""Path patterns in the syntax of .gitignore, which `exclude` and `file` in pyproject.toml use too."""

import os
import re
from collections.abc import Iterable

__all__ = ["Patterns"]

_PIECE = re.compile(r"(?<![^/])\*\*(?:/|$)|\*|\\.|\[[!^]?\]?[^\]]*\]|.")
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".+", "*": "[^/]*", "?": "[^/]"}


class Patterns:
    """Patterns that are relative to one folder. The last one that matches decides."""

    def __init__(self, folder: str, lines: Iterable[str]) -> None:
        self._prefix = os.path.join(folder, "")
        self._rules: list[
            tuple[str, bool, bool]
        ] = []  # expression, whether negated, whether for folders only
        for line in lines:
            pattern = re.sub(r"(?<!\\) +$", "", line)
            if pattern.strip("!/") and not pattern.startswith("#"):
                expression = _translate(pattern.removeprefix("!").rstrip("/"))
                self._rules.append((expression, pattern.startswith("!"), pattern.endswith("/")))
        self._compiled: dict[bool, tuple[re.Pattern[str], list[bool]]] = {}

    def verdict(self, path: str, is_folder: bool) -> bool | None:
        """True if this very path is matched, False if a `!` pattern takes it back, or else None."""
        if not self._rules or not path.startswith(self._prefix):
            return None
        if is_folder not in self._compiled:  # only now: compiling a long .gitignore is slow
            rules = [rule for rule in reversed(self._rules) if is_folder or not rule[2]]
            joined = re.compile("|".join(f"({rule[0]})" for rule in rules), re.DOTALL)
            self._compiled[is_folder] = joined, [not rule[1] for rule in rules]
        expression, verdicts = self._compiled[is_folder]
        match = expression.fullmatch(path[len(self._prefix) :].replace(os.sep, "/"))
        return verdicts[match.lastindex - 1] if match and match.lastindex else None

    def covers(self, file: str) -> bool:
        """Whether a file is matched, itself or through a folder that holds it."""
        path, is_folder = file, False
        while self._rules and len(path) > len(self._prefix):
            if self.verdict(path, is_folder):
                return True
            path, is_folder = os.path.dirname(path), True
        return False


def _translate(pattern: str) -> str:
    """A pattern with no slash matches at any depth."""
    start = "" if "/" in pattern else "(?:.*/)?"
    return start + "".join(map(_translate_piece, _PIECE.findall(pattern.removeprefix("./").lstrip("/"))))


def _translate_piece(piece: str) -> str:
    if piece in _WILDCARDS:
        return _WILDCARDS[piece]
    if piece.startswith("[") and len(piece) > 2:
        negated = piece[1] in "!^"
        spans = re.findall(r"(.)(?:-(.))?", piece[1 + negated : -1])
        members = "".join(f"{re.escape(first)}-{re.escape(max(first, last))}" for first, last in spans)
        return f"(?!/)[{'^' * negated}{members}]" if members else "(?!)"
    return re.escape(piece[-1] if piece.startswith("\\") else piece)
