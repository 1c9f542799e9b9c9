"""Which project files each file may import, read from its text without parsing it.

It errs one way only: a word in a comment can add an import, but no import is lost.
"""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from pyaffine.errors import PyaffineError
from pyaffine.source.imports import ModuleFinder
from pyaffine.source.text import read_text

__all__ = ["MARK_MODULES", "ImportGraph", "imports_marks", "normalized"]

MARK_MODULES = ("pyaffine", "annotated_types")
_IMPORT = re.compile(r"import\b(?=\s*(\((?:[^)#]+|#.*)*+|.{0,100000}))")
_FROM = re.compile(r"\bfrom([.\s]*+)((?:\w+(?:\s*\.\s*\w+)*)?)\s*$")
_DOTTED = re.compile(r"\w+(?:\s*\.\s*\w+)*")
_WORD = re.compile(r"\w+")


class _Module(NamedTuple):
    parts: tuple[str, ...]
    level: int
    is_bound: bool  # the file can reach its attributes by name


def normalized(text: str) -> str:
    """Python takes identifiers that are the same under NFKC for one name."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text)


def imports_marks(text: str) -> bool:
    """Whether a file imports pyaffine or annotated_types itself."""
    return any(name in text for name in MARK_MODULES) and any(
        module.parts[0] in MARK_MODULES
        for statement in _statements(text)
        for module in _modules(*statement)
        if module.parts
    )


class ImportGraph:
    """The given files, and all that they import in turn."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self.texts = dict(texts)
        self._importers: dict[str, list[str]] = {}
        self._finder = ModuleFinder()
        self._resolved: dict[tuple[str, str, str], tuple[list[str], list[str]]] = {}
        pending = list(texts)
        while pending:
            file = pending.pop()
            for imported in self._imports(file):
                self._importers.setdefault(imported, []).append(file)
                if imported not in self.texts:
                    self.texts[imported] = _text_or_nothing(imported)
                    pending.append(imported)

    def dependents(self, files: Iterable[str]) -> set[str]:
        """These files, and those that import one of them, however indirectly."""
        pending = list(files)
        found = set(pending)
        while pending:
            new = set(self._importers.get(pending.pop(), ())) - found
            found |= new
            pending += new
        return found

    def _imports(self, file: str) -> set[str]:
        folder, text = os.path.dirname(file), self.texts[file]
        found: set[str] = set()
        packages: list[str] = []
        for before, after in _statements(text):
            key = folder, before, after
            if key not in self._resolved:
                self._resolved[key] = self._resolve(*key)
            files, bound = self._resolved[key]
            found.update(files)
            packages += bound
        if packages:
            found.update(self._submodules(packages, set(re.findall(r"\.\s*(\w+)", text))))
        return found

    def _resolve(self, folder: str, before: str, after: str) -> tuple[list[str], list[str]]:
        """The files that one statement imports, and the folders of the packages that it binds."""
        files, packages = [], []
        for parts, level, is_bound in _modules(before, after):
            if (found := self._finder.find(parts, level, folder)) is None:
                continue
            if found.endswith(".py"):
                files.append(found)
            if is_bound and (package := _package_folder(found)):
                packages.append(package)
        return files, packages

    def _submodules(self, packages: list[str], attributes: set[str]) -> Iterable[str]:
        """`import pkg` is enough for `pkg.types.Sample`, once anything else has imported `pkg.types`."""
        while packages:
            package = packages.pop()
            listing = self._finder.listing(package) or ()
            for name in attributes:
                if (name in listing or name + ".py" in listing) and (
                    found := self._finder.find((name,), 1, package)
                ):
                    if found.endswith(".py"):
                        yield found
                    if (inner := _package_folder(found)) and not os.path.islink(inner):
                        packages.append(inner)


def _package_folder(module: str) -> str | None:
    if not module.endswith(".py"):
        return module
    return os.path.dirname(module) if module.endswith(os.sep + "__init__.py") else None


def _text_or_nothing(file: str) -> str:
    try:
        return normalized(read_text(file)) if os.path.isfile(file) else ""
    except PyaffineError:
        return ""


def _statements(text: str) -> list[tuple[str, str]]:
    """The text before and after each `import`."""
    text = text.replace("\\\n", " ")
    found = []
    for match in _IMPORT.finditer(text):
        end = match.start()
        found.append((text[max(text.rfind("\n", 0, end) + 1, end - 1000) : end], match[1]))
    return found


@lru_cache(maxsize=1 << 14)
def _modules(before: str, after: str) -> tuple[_Module, ...]:
    """Every module that a statement may load, with the packages above it."""
    origin = _FROM.search(before)
    level = origin[1].count(".") if origin else 0
    base = tuple(_WORD.findall(origin[2])) if origin else ()
    modules = [_Module(base[:end], level, "*" in after) for end in range(0 if level else 1, len(base) + 1)]
    for dotted in _DOTTED.findall(after):
        parts = tuple(_WORD.findall(dotted))
        modules += [_Module(base + parts[:end], level, True) for end in range(1, len(parts) + 1)]
        if origin and "#" in before:  # the `from` may be part of a comment that ended in a backslash
            modules += [_Module(parts[:end], 0, True) for end in range(1, len(parts) + 1)]
    return tuple(modules)
