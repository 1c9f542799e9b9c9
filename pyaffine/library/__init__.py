"""Models of builtins and libraries. Each file fills tables, and is loaded when code first asks for one."""

import importlib
from typing import Any

import numpy as np

from pyaffine.library.registry import METHODS, NO_MODEL_HELP, TABLES
from pyaffine.semantics import exceptions
from pyaffine.semantics.functions import Bound
from pyaffine.semantics.kinds import NUMBER_TYPES
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import Dict
from pyaffine.semantics.sequences import List, check_size
from pyaffine.semantics.values import Unknown, Value

# The file that models each package, or each type's methods.
PACKAGES = {
    "builtins": "builtin",
    "math": "formulas",
    "cmath": "complexes",
    "numpy": "arrays",
    "scipy": "filters",
    "random": "randomness",
    "collections.abc": "abstract",
    "collections": "containers",
    "statistics": "averages",
    "itertools": "iterators",
    "bisect": "searching",
    "enum": "enums",
    "copy": "copying",
    **dict.fromkeys(("dataclasses", "types"), "data_classes"),
    **dict.fromkeys(("functools", "operator", "contextlib"), "functional"),
    **dict.fromkeys(("array", "uarray", "ctypes"), "words"),
    **dict.fromkeys(("time", "utime", "datetime", "sys"), "system"),
    **dict.fromkeys(
        ("logging", "warnings", "pprint", "gc", "matplotlib", "tqdm", "numba", "micropython"), "surroundings"
    ),
    **dict.fromkeys(
        ("typing", "typing_extensions", "pyaffine", "annotated_types", "abc", "numbers"), "hints"
    ),
}
TYPES = dict.fromkeys(("list", "dict", "tuple", "str", "number", "generator", "object"), "builtin")


def _load(file: str | None) -> None:
    if file is not None:
        importlib.import_module(f"{__name__}.{file}")


class Models:
    def module(self, name: str) -> Value | None:
        package = name.partition(".")[0]
        _load(PACKAGES.get(name) or PACKAGES.get(package))
        if name in TABLES:
            return TABLES[name]
        return Unknown(name, f"`{name}` is not supported", NO_MODEL_HELP) if package in PACKAGES else None

    def builtin(self, name: str) -> Value | None:
        _load("builtin")
        found = TABLES["builtins"].entries.get(name)
        if name in ("micropython", "const"):  # MicroPython's compiler knows these without an import
            _load("surroundings")
            return TABLES["micropython"].entries.get(name, TABLES["micropython"])
        if found is None and hasattr(importlib.import_module("builtins"), name):
            return Unknown(name, f"`{name}` is not supported", NO_MODEL_HELP)
        return found

    def method(self, m: Machine, receiver: Value, label: str, name: str) -> Value:
        _load(TYPES.get(label))
        known = METHODS.get(label)
        if known is not None and name in known.properties:
            return known.properties[name](m, receiver)
        if known is not None and name in known.methods:
            return Bound(known.methods[name], receiver)
        if receiver is None:
            exceptions.throw(m, AttributeError, f"None has no attribute `{name}`")
        m.refuse(f"`{label}.{name}` is not supported")

    def adopt(self, m: Machine, constant: Any) -> Value:
        """The value for what a real function returned."""
        kind = type(constant)
        if (
            kind in NUMBER_TYPES
            or constant is None
            or kind in (str, bytes, range, slice)
            or isinstance(constant, np.dtype)
        ):
            return constant
        if kind in (list, tuple):
            check_size(m, len(constant))
            cells = [self.adopt(m, each) for each in constant]
            return List(m, cells) if kind is list else tuple(cells)
        if kind is dict:
            return Dict(m, {key: self.adopt(m, value) for key, value in constant.items()})
        if kind in (set, frozenset):
            return frozenset(constant)
        if isinstance(constant, (complex, np.complexfloating)):
            return importlib.import_module(f"{__name__}.complexes").adopt(m, constant)
        if isinstance(constant, np.ndarray):
            return importlib.import_module(f"{__name__}.arrays").adopt(m, constant)
        m.refuse(f"a value of type `{kind.__name__}` is not supported")
