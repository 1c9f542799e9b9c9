"""Which project files each file may import, read from its text without parsing it.

It errs one way only: a word in a comment can add an import, but no import is lost.
"""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from pyaffine.errors import PyaffineError
from pyaffine.source.imports import ModuleFinder
from pyaffine.source.text import read_text

__all__ = ["MARK_MODULES", "ImportGraph", "imports_marks", "normalized"]

MARK_MODULES = ("pyaffine", "annotated_types")
_IMPORT = re.compile(r"import\b(?=\s*(\((?:[^)#]+|#.*)*+|.{0,100000}))")
_FROM = re.compile(r"\bfrom([.\s]*+)((?:\w+(?:\s*\.\s*\w+)*)?)\s*$")
_DOTTED = re.compile(r"\w+(?:\s*\.\s*\w+)*")
_WORD = re.compile(r"\w+")
_Dotted = tuple[str, ...]


def normalized(text: str) -> str:
    """Python takes identifiers that are the same under NFKC for one name."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text)


def imports_marks(text: str) -> bool:
    """Whether a file imports pyaffine or annotated_types itself."""
    if not any(name in text for name in MARK_MODULES):
        return False
    statements = [_read_statement(*statement) for statement in _statements(text)]
    return any(parts[0] in MARK_MODULES for _, base, names in statements for parts in (base, *names) if parts)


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
        level, base, names = _read_statement(before, after)
        files, packages = [], []
        found = None
        for end in range(0 if level else 1, len(base) + 1):
            found = self._finder.find(base[:end], level, folder)
            files.append(found)
        if (base or level) and not (found and _package_folder(found)):
            names = ()  # only a package has modules among its names
        elif found and "*" in after:
            packages.append(_package_folder(found))
        for name in names:
            if found := self._finder.find(base + name, level, folder):
                files.append(found)
                packages.append(_package_folder(found))
        return [file for file in files if file and file.endswith(".py")], [each for each in packages if each]

    def _submodules(self, packages: list[str], attributes: set[str]) -> Iterable[str]:
        """`import pkg` is enough for `pkg.types.Sample`, once anything else has imported `pkg.types`."""
        seen = set()
        while packages:
            package = packages.pop()
            if (real := os.path.realpath(package)) in seen:  # `.__init__` and links lead back
                continue
            seen.add(real)
            listed = {name.removesuffix(".py") for name in self._finder.listing(package) or ()}
            for name in listed & attributes:
                if found := self._finder.find((name,), 1, package):
                    if found.endswith(".py"):
                        yield found
                    if inner := _package_folder(found):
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
        before = text[max(text.rfind("\n", 0, end) + 1, end - 1000) : end]
        found.append((before, match[1]))
        if "#" in before:  # a `from` there may be part of a comment that ended in a backslash
            found.append(("", match[1]))
    return found


@lru_cache(maxsize=1 << 14)
def _read_statement(before: str, after: str) -> tuple[int, _Dotted, tuple[_Dotted, ...]]:
    """The dots and the module after `from`, and each name after `import`, with the packages above it."""
    origin = _FROM.search(before)
    level, base = (origin[1].count("."), tuple(_WORD.findall(origin[2]))) if origin else (0, ())
    dotted = [tuple(map(str.strip, name.split("."))) for name in _DOTTED.findall(after)]
    return level, base, tuple(parts[:end] for parts in dotted for end in range(1, len(parts) + 1))
