"""Reads `[tool.pyaffine]`. Each file takes the nearest pyproject.toml above it that has that table."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pyaffine.errors import PyaffineError, suggestion
from pyaffine.project.choices import KEYS, Choices, read_choice
from pyaffine.project.patterns import Patterns
from pyaffine.results import Place
from pyaffine.source.imports import upward
from pyaffine.source.text import read_text, shown_name

__all__ = ["Config", "ConfigFinder", "Override"]

_PROJECT_KEYS = ("exclude", "extend-exclude", "respect-gitignore", "overrides")
_OVERRIDE_KEYS = ("file", "function")


class Override(NamedTuple):
    """Settings for some files, or for one function in them."""

    files: Patterns | None
    function: str | None
    choices: Choices
    names_one_file: bool  # then the function must be in it
    place: Place


class Config(NamedTuple):
    exclude: Patterns = Patterns("", ())
    default_excludes: bool = True  # `exclude` replaces them and `extend-exclude` keeps them, as in ruff
    respect_gitignore: bool = True
    overrides: tuple[Override, ...] = ()  # the first holds the table's own settings

    def overrides_for(self, file: str) -> tuple[Override, ...]:
        return tuple(each for each in self.overrides if each.files is None or each.files.covers(file))


class ConfigFinder:
    def __init__(self, file: Path | None = None, *, isolated: bool = False) -> None:
        """Use `file` for everything if it is given, and no settings at all if `isolated`."""
        self._only = Config() if isolated else None
        self._by_folder: dict[str, Config | None] = {}
        if file is not None:
            self._only = _read(os.path.abspath(file))
            if self._only is None:
                raise PyaffineError(f"{shown_name(file)} has no [tool.pyaffine] table")

    def for_folder(self, folder: str) -> Config:
        if self._only is not None:
            return self._only
        for parent in upward(folder):
            if parent not in self._by_folder:
                file = os.path.join(parent, "pyproject.toml")
                self._by_folder[parent] = _read(file) if os.path.isfile(file) else None
            if (config := self._by_folder[parent]) is not None:
                return config
        return Config()


def _read(file: str) -> Config | None:
    text = read_text(file)
    if not re.search(r"""^[ \t\[]*(tool\s*\.\s*)?["']?pyaffine["']?\s*[\].=]""", text, re.MULTILINE):
        return None  # other tools' settings are not ours to judge
    import tomllib

    document = _Document(shown_name(file), os.path.dirname(file), text.split("\n"))
    try:
        tools = tomllib.loads(text).get("tool")
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        raise PyaffineError(f"invalid TOML: {error}", document.line(int(line[1]) if line else 1)) from None
    return document.config(tools["pyaffine"]) if isinstance(tools, dict) and "pyaffine" in tools else None


class _Document(NamedTuple):
    name: str
    folder: str
    lines: Sequence[str]

    def config(self, table: object) -> Config:
        start = next(iter(self.lines_with(r"\s*\[*tool\.pyaffine")), 1)
        if not isinstance(table, dict):
            raise PyaffineError("`tool.pyaffine` is not a table", self.line(start))
        overrides = [Override(None, None, self.choices(table, _PROJECT_KEYS, start), False, self.line(start))]
        tables = table.get("overrides", [])
        if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
            raise PyaffineError(
                "`overrides` is not a list of tables",
                self.key("overrides", start),
                "start each with `[[tool.pyaffine.overrides]]`",
            )
        starts = self.lines_with(r"\s*\[\[\s*tool\.pyaffine\.overrides\s*\]\]")
        overrides += map(self.override, tables, starts + [start] * len(tables))
        respect_gitignore = table.get("respect-gitignore", True)
        if not isinstance(respect_gitignore, bool):
            raise PyaffineError("write `true` or `false` here", self.key("respect-gitignore", start))
        excluded = self.texts(table, "exclude", start) + self.texts(table, "extend-exclude", start)
        return Config(
            Patterns(self.folder, excluded), "exclude" not in table, respect_gitignore, tuple(overrides)
        )

    def override(self, table: Mapping[str, Any], start: int) -> Override:
        choices = self.choices(table, _OVERRIDE_KEYS, start)
        files, function = self.texts(table, "file", start), table.get("function")
        if not files:
            raise PyaffineError("this override names no file", self.line(start), 'add `file = "filters.py"`')
        if function is not None and not isinstance(function, str):
            raise PyaffineError("`function` is not a name", self.key("function", start))
        one_file = len(files) == 1 and os.path.isfile(os.path.join(self.folder, files[0]))
        for file in files:
            # A path that has gone stale would silently take its entries out of the check.
            is_path = "/" in file.rstrip("/") and not re.search(r"[*?\[!\\]", file)
            if is_path and not os.path.exists(os.path.join(self.folder, file.lstrip("/"))):
                raise PyaffineError(f"there is no file `{file}`", self.key("file", start))
        return Override(
            Patterns(self.folder, files), function, choices, one_file, self.key("function", start)
        )

    def choices(self, table: Mapping[str, Any], other_keys: Sequence[str], start: int) -> Choices:
        choices = {}
        for key, value in table.items():
            if key in KEYS:
                try:
                    choices[key] = read_choice(key, value, f"`{key}`")
                except PyaffineError as error:
                    raise PyaffineError(error.message, self.key(key, start), error.help) from None
            elif key not in other_keys:
                advice = suggestion(key, (*KEYS, *other_keys))
                if key in _OVERRIDE_KEYS:
                    advice = "it belongs under `[[tool.pyaffine.overrides]]`"
                elif key in _PROJECT_KEYS:
                    advice = "it belongs directly under `[tool.pyaffine]`"
                raise PyaffineError(f"unknown setting `{key}`", self.key(key, start), advice)
        return choices

    def texts(self, table: Mapping[str, Any], key: str, start: int) -> list[str]:
        value = table.get(key, [])
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list) or not all(isinstance(item, str) for item in items):
            raise PyaffineError(f"`{key}` is not a list of paths", self.key(key, start))
        return items

    def lines_with(self, pattern: str) -> list[int]:
        return [number for number, line in enumerate(self.lines, start=1) if re.match(pattern, line)]

    def key(self, key: str, start: int) -> Place:
        """Where a key stands. tomllib keeps no places, so this is the first likely line of its table."""
        found = self.lines_with(rf"""\s*(\[+tool\.pyaffine\.[\w.]*)?["']?{re.escape(key)}["']?\s*[=.\]]""")
        return self.line(next((number for number in found if number >= start), start))

    def line(self, number: int) -> Place:
        text = self.lines[min(number, len(self.lines)) - 1]
        return Place(self.name, number, len(text) - len(text.lstrip()) + 1, len(text.rstrip()) + 1, text)
