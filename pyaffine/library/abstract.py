"""Abstract classes: `collections.abc`, their aliases in `typing`, `abc` and `numbers`."""

import collections.abc
import numbers
from collections.abc import Callable

from pyaffine.library.registry import Mixin, Type, table
from pyaffine.semantics.instances import Instance
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import UNSET, Text, Thing, Value

# The methods by which a class is one of these without saying so.
_STRUCTURAL = {
    "Iterable": ("__iter__",),
    "Iterator": ("__iter__", "__next__"),
    "Callable": ("__call__",),
    "Sized": ("__len__",),
    "Container": ("__contains__",),
    "Collection": ("__len__", "__iter__", "__contains__"),
    "Generator": ("__iter__", "__next__", "send", "throw", "close"),
}
_CONTAINERS = ("Sequence", "Mapping", "ndarray")
# The `types` that make a library value an instance, besides the name itself.
_IMPLIED = {
    "Iterable": _CONTAINERS,
    "Sized": _CONTAINERS,
    "Container": _CONTAINERS,
    "Collection": _CONTAINERS,
    "MutableSequence": ("list", "deque", "array", "bytearray"),
    "MutableMapping": ("dict",),
    "Callable": ("type",),
    "Number": ("complex",),
    "Complex": ("complex",),
}


def _test(real: type) -> Callable[[Machine, Value], bool]:
    name = real.__name__

    def test(m: Machine, value: Value) -> bool:
        if isinstance(value, Instance):
            bases = [getattr(collections.abc, base.label, object) for base in value.cls.library_bases]
            defined = (value.cls.lookup(m, each) is not UNSET for each in _STRUCTURAL.get(name, ("",)))
            return all(defined) or any(issubclass(base, real) for base in bases)
        if isinstance(value, Thing) and not isinstance(value, Text):
            return any(each in value.types for each in (name, *_IMPLIED.get(name, ())))
        return isinstance("" if isinstance(value, Text) else value, real)

    return test


for _name in (*_STRUCTURAL, "Sequence", "MutableSequence", "Mapping", "MutableMapping"):
    _type = Mixin(_name, test=_test(getattr(collections.abc, _name)))
    for _module in ("collections.abc", "typing", "typing_extensions"):
        table(_module).add(_name, _type)
for _name in ("Number", "Complex", "Real", "Rational", "Integral"):
    table("numbers").add(_name, Type(f"numbers.{_name}", test=_test(getattr(numbers, _name))))

ABC = table("abc")
ABC.add("ABC", Mixin("abc.ABC"))
ABC.add("ABCMeta", Mixin("abc.ABCMeta"))
ABC.function("abstractmethod")(lambda m, function, /: function)
