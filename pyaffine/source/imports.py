"""Finds the source of a project's own modules. Installed packages are never read."""

import os
from pathlib import Path

__all__ = ["find_module", "search_roots"]

_PROJECT_MARKERS = ("pyproject.toml", "setup.py", "setup.cfg", ".git")
_INSTALLED = ("site-packages", "dist-packages")


def find_module(dotted: str, level: int, importer: Path) -> Path | None:
    """A module's file, a package's `__init__.py`, or the folder of a namespace package.

    `level` counts the leading dots of a relative import, after which `dotted` may be empty.
    """
    parts = dotted.split(".") if dotted else []
    folder = Path(os.path.abspath(importer)).parent
    if level:
        folders = [folder, *folder.parents]
        return _look_in(folders[level - 1], parts) if level <= len(folders) else None
    if not parts:
        return None
    namespace = None
    for root in search_roots(folder):
        # Code that is itself installed sees its own package, but not its neighbours.
        if root.name in _INSTALLED and not folder.is_relative_to(root / parts[0]):
            continue
        found = _look_in(root, parts)
        if found is not None and not os.path.isdir(found):
            return found
        namespace = namespace or found  # as in Python, a plain folder comes last
    return namespace


def search_roots(folder: Path) -> list[Path]:
    """Where the files of a folder import from. Inside a package, its root comes first, as in Python."""
    package_root = folder
    while os.path.isfile(package_root / "__init__.py") and package_root.parent != package_root:
        package_root = package_root.parent
    roots = [package_root, folder]
    for parent in (folder, *folder.parents):
        if parent.name in _INSTALLED:
            break
        if any(os.path.exists(parent / marker) for marker in _PROJECT_MARKERS):
            roots += [parent, parent / "src"]
            break
    return list(dict.fromkeys(roots))


def _look_in(root: Path, parts: list[str]) -> Path | None:
    base = root.joinpath(*parts)
    if os.path.isfile(base / "__init__.py"):
        return base / "__init__.py"
    if parts and os.path.isfile(module := base.with_name(base.name + ".py")):
        return module
    return base if os.path.isdir(base) else None
