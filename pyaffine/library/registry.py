"""The tables that library models are entered in, and the values that they make."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from pyaffine.semantics import operators, specs
from pyaffine.semantics.classes import Base
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import UNSET, Choice, Thing, Unknown, Value

Model = TypeVar("Model", bound=Callable[..., Value])
NO_MODEL_HELP = "compute it outside, and pass it in as a parameter with a range"


class Builtin(Thing):
    """A library function. Its model takes the machine, then the real function's own parameters."""

    types: tuple[str, ...] = ("Callable",)

    def __init__(self, label: str, model: Callable[..., Value]) -> None:
        self.label = label
        self.model = model
        self.attributes: dict[str, Value] = {"__name__": label.rpartition(".")[2]}

    def attribute(self, m: Machine, name: str) -> Value:
        if name in self.attributes:
            return self.attributes[name]
        return Unknown(f"{self.label}.{name}", f"`{self.label}.{name}` is not supported", NO_MODEL_HELP)

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        for place, arg in enumerate(args):
            if type(arg) is Choice:
                before, after = args[:place], args[place + 1 :]
                return m.split(arg, lambda each: self.call(m, (*before, each, *after), kwargs))  # noqa: B023
        for name, arg in kwargs.items():
            if type(arg) is Choice:
                return m.split(arg, lambda each: self.call(m, args, {**kwargs, name: each}))  # noqa: B023
        try:
            return self.model(m, *args, **kwargs)
        except TypeError as error:
            if error.__traceback__ is None or error.__traceback__.tb_next is not None:
                raise
            # An argument that the model does not know is refused, never ignored.
            detail = str(error).partition("() ")[2]
            m.refuse(f"this call of `{self.label}` is not supported: {detail}")


class Type(Builtin, Base):
    """A library class. `test` says whether a value is an instance; by default its `types` do."""

    types = ("type", "Callable")

    def __init__(
        self,
        label: str,
        model: Callable[..., Value] | None = None,
        test: Callable[[Machine, Value], bool] | None = None,
    ) -> None:
        super().__init__(
            label, model or (lambda m, *args, **kwargs: m.refuse(f"calling `{label}` is not supported"))
        )
        self.test = test

    def has_instance(self, m: Machine, value: Value) -> bool:
        if self.test is not None:
            return self.test(m, value)
        return isinstance(value, Thing) and self.label.rpartition(".")[2] in value.types

    def derive(self, m: Machine, cls: Any) -> None:
        m.refuse(f"a class built on `{self.label}` is not supported", "keep it as an attribute instead")

    def item(self, m: Machine, key: Value) -> Value:
        return specs.Hint(self.label, key if type(key) is tuple else (key,))

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        return specs.Hint("Union", (self, other)) if op == "|" else NotImplemented


class Mixin(Type):
    """A base class that adds no behaviour."""

    def derive(self, m: Machine, cls: Any) -> None:
        pass


class Table(Thing):
    """The models of one module."""

    remark = ""  # for the manual

    def __init__(self, label: str, real: str | None = None) -> None:
        self.label = label
        self.real = real or label  # the module that folded functions come from
        self.entries: dict[str, Value] = {}
        self.folded: list[str] = []

    def add(self, names: str, value: Value) -> Any:
        self.entries.update(dict.fromkeys(names.split(), value))
        return value

    def function(self, names: str) -> Callable[[Model], Model]:
        """Enters a model under one or more names."""

        def enter(model: Model) -> Model:
            for name in names.split():
                self.entries[name] = Builtin(self._qualified(name), model)
            return model

        return enter

    def fold(self, names: str) -> None:
        """Enters pure functions that work on constants only, by calling the real ones."""
        for name in names.split():
            self.folded.append(name)
            self.entries[name] = Builtin(self._qualified(name), self._folding(name))

    def _qualified(self, name: str) -> str:
        return name if self.label == "builtins" else f"{self.label}.{name}"

    def _folding(self, name: str) -> Callable[..., Value]:
        def model(m: Machine, /, *args: Value, **kwargs: Value) -> Value:
            return folded(
                m, self._qualified(name), getattr(importlib.import_module(self.real), name), args, kwargs
            )

        return model

    def exported(self, m: Machine, name: str) -> Value:
        """What `from module import *` gives for a name."""
        real = importlib.import_module(self.real) if self.real in ("math", "cmath", "numpy") else None
        return (
            self.attribute(m, name)
            if name in self.entries or (name[0] != "_" and hasattr(real, name))
            else UNSET
        )

    def attribute(self, m: Machine, name: str) -> Value:
        if name in self.entries:
            return self.entries[name]
        label = f"{self.label}.{name}"
        return m.library.module(label) or Unknown(label, f"`{label}` is not supported", NO_MODEL_HELP)


def folded(
    m: Machine, label: str, function: Callable[..., Any], args: Sequence[Value], kwargs: dict[str, Value]
) -> Value:
    try:
        plain = operators.constant(m, tuple(args))
        named = {name: operators.constant(m, value) for name, value in kwargs.items()}
    except NotConstant:
        for value in (*args, *kwargs.values()):
            if isinstance(value, Unknown):
                value.cannot(m, "")
        m.refuse(
            f"`{label}` is supported on constants only",
            "give its arguments fixed values, with --set or a default",
        )
    return operators.fold(m, function, *plain, **named)


class Methods:
    """The methods and attributes of one type. Each model takes the machine, then the receiver."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.methods: dict[str, Builtin] = {}
        self.properties: dict[str, Callable[[Machine, Value], Value]] = {}

    def method(self, names: str) -> Callable[[Model], Model]:
        def enter(model: Model) -> Model:
            self.methods.update({name: Builtin(f"{self.label}.{name}", model) for name in names.split()})
            return model

        return enter

    def property(self, names: str) -> Callable[[Model], Model]:
        def enter(model: Model) -> Model:
            self.properties.update(dict.fromkeys(names.split(), model))
            return model

        return enter


TABLES: dict[str, Table] = {}
METHODS: dict[str, Methods] = {}


def table(name: str, real: str | None = None) -> Table:
    return TABLES.setdefault(name, Table(name, real))


def methods(label: str) -> Methods:
    return METHODS.setdefault(label, Methods(label))
