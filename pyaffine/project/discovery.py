"""Turns the paths that a user names into Python files, minding ignore files and `exclude` as ruff does."""

import os
from collections.abc import Iterable
from pathlib import Path

from pyaffine.project.config import ConfigFinder
from pyaffine.project.patterns import Patterns
from pyaffine.results import Failure
from pyaffine.source.imports import upward
from pyaffine.source.text import shown_name

__all__ = ["Discovery"]

_DEFAULT_EXCLUDES = frozenset(
    {
        *(".bzr", ".direnv", ".eggs", ".git", ".git-rewrite", ".hg", ".ipynb_checkpoints", ".mypy_cache"),
        *(".nox", ".pants.d", ".pyenv", ".pytest_cache", ".pytype", ".ruff_cache", ".svn", ".tox", ".venv"),
        *(".vscode", "__pypackages__", "_build", "buck-out", "dist", "node_modules", "site-packages", "venv"),
    }
)
_IGNORE_FILES = (os.path.join(".git", "info", "exclude"), ".gitignore", ".ignore")  # the last wins


class Discovery:
    """The files below `paths`. A named file is taken whatever its suffix, and whatever ignore files say."""

    def __init__(self, paths: Iterable[Path], configs: ConfigFinder, *, exclude_named: bool = False) -> None:
        self._configs = configs
        self._found: list[str] = []
        self.errors: list[Failure] = []
        self.excluded = 0
        for path in dict.fromkeys(map(os.path.abspath, paths)):
            if os.path.isdir(path):
                self._walk(path, _ignores_above(path))
            elif not os.path.exists(path):
                self.errors.append(Failure(f"there is no file or folder {shown_name(path)}"))
            elif exclude_named and configs.for_folder(os.path.dirname(path)).exclude.covers(path):
                self.excluded += 1
            else:
                self._found.append(path)
        self.files = sorted(set(self._found))  # absolute

    def _walk(self, top: str, inherited: list[Patterns]) -> None:
        pending = [(top, inherited)]
        while pending:
            folder, ignores = pending.pop()
            try:
                with os.scandir(folder) as listing:
                    entries = sorted(listing, key=lambda entry: entry.name)
            except OSError as error:
                self.errors.append(Failure(f"cannot list {shown_name(folder)}: {error.strerror}"))
                continue
            if folder != top and any(entry.name == "pyvenv.cfg" for entry in entries):
                continue  # a virtual environment, whatever its name
            config = self._configs.for_folder(folder)
            ignores = _ignores_in(folder) + ignores
            rules = ignores if config.respect_gitignore else []
            for entry in entries:
                is_folder = entry.is_dir(follow_symlinks=False)
                if is_folder and config.default_excludes and entry.name in _DEFAULT_EXCLUDES:
                    continue
                if not is_folder and not (entry.name.endswith(".py") and _is_file(entry)):
                    continue
                if config.exclude.verdict(entry.path, is_folder) or _ignored(entry.path, is_folder, rules):
                    continue
                if is_folder:
                    pending.append((entry.path, ignores))
                else:
                    self._found.append(entry.path)


def _is_file(entry: os.DirEntry[str]) -> bool:
    return os.path.isfile(entry.path) if entry.is_symlink() else entry.is_file()


def _ignored(path: str, is_folder: bool, ignores: list[Patterns]) -> bool:
    for patterns in ignores:  # the nearest first
        if (verdict := patterns.verdict(path, is_folder)) is not None:
            return verdict
    return False


def _ignores_in(folder: str) -> list[Patterns]:
    lines: list[str] = []
    for name in _IGNORE_FILES:
        try:
            with open(os.path.join(folder, name), "rb") as file:
                lines += file.read().decode("utf-8-sig", "surrogateescape").splitlines()
        except OSError:
            continue
    return [Patterns(folder, lines)] if lines else []


def _ignores_above(folder: str) -> list[Patterns]:
    """The ignore files from a folder's parent up to the root of its repository, or else of its project."""
    folders = upward(folder)
    for marker in (".git", "pyproject.toml"):
        for depth, root in enumerate(folders):
            if os.path.exists(os.path.join(root, marker)):
                ignores = [patterns for parent in folders[1 : depth + 1] for patterns in _ignores_in(parent)]
                # Whoever names an ignored folder means to look inside it.
                return [] if any(_ignored(each, True, ignores) for each in folders[:depth]) else ignores
    return []
