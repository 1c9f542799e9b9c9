"""`copy`."""

from typing import Any

from pyaffine.library.builtin.containers import duplicate
from pyaffine.library.registry import table
from pyaffine.semantics import operators
from pyaffine.semantics.instances import Instance
from pyaffine.semantics.iteration import Iterator
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import Dict
from pyaffine.semantics.rings import Ring
from pyaffine.semantics.sequences import Cells
from pyaffine.semantics.values import UNSET, Choice, Composite, Lost, Thing, Unknown, Value, parts_of, rebuilt

COPY = table("copy")
DEEPEST = 200
_HOOKS = ("__reduce__", "__reduce_ex__", "__getstate__", "__setstate__")


def _is_array(value: Value) -> bool:
    return isinstance(value, Thing) and "ndarray" in value.types


def _is_copied(m: Machine, value: Value) -> bool:
    """False for what a copy shares with its original: constants, functions, classes and enum members."""
    if isinstance(value, (Unknown, Iterator)):
        value.cannot(m, "copying")
    if isinstance(value, Instance):
        return value.cls.construct is None
    if (
        isinstance(value, Thing)
        and "Iterable" in value.types
        and not isinstance(value, (Cells, Dict, Composite))
    ):
        value.cannot(m, "copying")
    return isinstance(value, (Cells, Dict))


def _twin(m: Machine, value: Value, hooks: tuple[str, ...] = ()) -> Any:
    twin = duplicate(m, value)
    if isinstance(value, Instance):
        if hook := next((name for name in (*hooks, *_HOOKS) if value.cls.lookup(m, name) is not UNSET), None):
            m.refuse(
                f"copying an object with `{hook}` is not supported",
                "call a method of your own that copies it",
            )
        twin.owner = value.cls.label
    return twin


@COPY.function("copy")
def _copy(m: Machine, x: Value) -> Value:
    if _is_array(x):
        return operators.call(m, x.attribute(m, "copy"), ())
    if isinstance(x, Instance) and (own := x.special(m, "__copy__")) is not UNSET:
        return operators.call(m, own, ())
    return _twin(m, x) if _is_copied(m, x) else x


@COPY.function("deepcopy")
def deep_copy(m: Machine, x: Value) -> Value:
    done: dict[object, tuple[Value, Value]] = {}

    def copied(value: Value) -> Value:
        if not isinstance(value, (Thing, tuple)):
            return value.trip(m) if type(value) is Lost else value
        m.spend()
        if type(value) is Choice:
            options = [(test, copied(option)) for test, option in value.options]
            return Choice(options)
        if isinstance(value, Composite) and _is_array(value):
            key = (value.shape(), *map(id, value.parts()))
            if key not in done:
                done[key] = value, _copy(m, value)
            if done[key][0] is not value:
                m.refuse("a deep copy of two views of one array is not supported", "copy the array itself")
            return done[key][1]
        if type(value) is tuple or isinstance(value, Composite):
            return rebuilt(value, map(copied, parts_of(value)))
        if not _is_copied(m, value):
            return value
        if value not in done:
            twin = _twin(m, value, ("__deepcopy__",))
            done[value] = value, twin
            content = m.write(twin)
            cells = content.cells if type(content) is Ring else content
            if type(cells) is dict:
                cells.update({name: copied(cell) for name, cell in cells.items()})
            elif type(cells) is list:
                cells[:] = map(copied, cells)
        return done[value][1]

    return copied(x)
