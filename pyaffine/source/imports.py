"""Finds the source of a project's own modules. Installed packages are never read."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

__all__ = ["ModuleFinder", "find_module", "upward"]

_PROJECT_MARKERS = ("pyproject.toml", "setup.py", "setup.cfg", ".git")
_INSTALLED = ("site-packages", "dist-packages")


def find_module(dotted: str, level: int, importer: Path) -> Path | None:
    """A module's file, a package's `__init__.py`, or the folder of a namespace package.

    `level` counts the leading dots of a relative import, after which `dotted` may be empty.
    """
    folder = os.path.dirname(os.path.abspath(importer))
    found = ModuleFinder().find(dotted.split(".") if dotted else [], level, folder)
    return None if found is None else Path(found)


class ModuleFinder:
    """Lists each folder once, and keeps paths as strings: a large project has thousands of imports."""

    def __init__(self) -> None:
        self._listings: dict[str, frozenset[str] | None] = {}
        self._roots: dict[str, list[str]] = {}

    def find(self, parts: Sequence[str], level: int, folder: str) -> str | None:
        """What `find_module` gives to a file in `folder`."""
        if level:
            folders = upward(folder)
            return self._look_in(folders[level - 1], parts) if level <= len(folders) else None
        namespace = None
        for root in self._search_roots(folder) if parts else ():
            found = self._look_in(root, parts)
            if found is None:
                continue
            # Code that is itself installed sees its own package, but not its neighbours.
            if root.endswith(_INSTALLED) and os.path.join(root, parts[0]) not in upward(folder):
                continue
            if found.endswith(".py"):
                return found
            namespace = namespace or found  # as in Python, a plain folder comes last
        return namespace

    def listing(self, folder: str) -> frozenset[str] | None:
        """None for what is not a readable folder."""
        if folder not in self._listings:
            try:
                self._listings[folder] = frozenset(os.listdir(folder))
            except OSError:
                self._listings[folder] = None
        return self._listings[folder]

    def _has(self, folder: str, name: str) -> bool:
        return name in (self.listing(folder) or ())

    def _search_roots(self, folder: str) -> list[str]:
        """Inside a package its root comes first, as in Python. Then the folder, the project and `src`."""
        if folder not in self._roots:
            folders = upward(folder)
            roots = [next((f for f in folders if not self._has(f, "__init__.py")), folder), folder]
            for parent in folders:
                if parent.endswith(_INSTALLED):
                    break
                if any(os.path.exists(os.path.join(parent, marker)) for marker in _PROJECT_MARKERS):
                    roots += [parent, os.path.join(parent, "src")]
                    break
            self._roots[folder] = list(dict.fromkeys(roots))
        return self._roots[folder]

    def _look_in(self, folder: str, parts: Sequence[str]) -> str | None:
        for index, part in enumerate(parts, start=1):
            is_module = index == len(parts) and self._has(folder, part + ".py")
            if not is_module and not self._has(folder, part):
                return None
            folder = folder.rstrip(os.sep) + os.sep + part
            if is_module and not self._has(folder, "__init__.py"):
                return folder + ".py"
        if self._has(folder, "__init__.py"):
            return os.path.join(folder, "__init__.py")
        return None if self.listing(folder) is None else folder


@cache
def upward(folder: str) -> tuple[str, ...]:
    """An absolute folder, and every folder above it."""
    folders = [folder]
    while (parent := os.path.dirname(folders[-1])) != folders[-1]:
        folders.append(parent)
    return tuple(folders)
