"""Strings. Constant ones are computed for real; any other is only good for printing."""

import importlib
import re
from collections.abc import Callable, Sequence

from pyaffine.library.builtin.typed import BUILTINS, native
from pyaffine.library.registry import Builtin, folded, methods
from pyaffine.semantics import iteration, operators
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.sequences import check_size
from pyaffine.semantics.values import TEXT, Text, Unknown, Value

strings, texts = methods("str"), methods(Text.label)
_TO_TEXT = (
    *("lower", "upper", "casefold", "capitalize", "title", "swapcase", "strip", "lstrip", "rstrip"),
    *("removeprefix", "removesuffix", "replace", "ljust", "rjust", "center", "zfill"),
)
_QUESTIONS = (
    *("startswith", "endswith", "find", "rfind", "index", "rindex", "count", "split", "rsplit", "splitlines"),
    *("partition", "rpartition", "isdigit", "isnumeric", "isalpha", "isalnum", "islower", "isupper"),
)
# A huge or computed width, or a field that reads attributes.
_UNSAFE_FORMAT = re.compile(r"\d{5}|\{[^}]*\{|\{[^}:]*\.")


class Printing(Builtin):
    """A function that shows its arguments and leaves them alone."""

    def __init__(self, label: str) -> None:
        super().__init__(label, lambda m: None)

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        return None


def _shown(m: Machine, function: Callable[..., str], /, *args: Value, **kwargs: Value) -> Value:
    try:
        named = {name: operators.constant(m, value) for name, value in kwargs.items()}
        return operators.fold(m, function, *operators.constant(m, args), **named)
    except NotConstant:
        return TEXT


def _method(name: str) -> Callable[..., Value]:
    def model(m: Machine, text: Value, /, *args: Value, **kwargs: Value) -> Value:
        if name in _TO_TEXT and any(isinstance(each, Text) for each in (text, *args)):
            return TEXT
        if name in ("ljust", "rjust", "center", "zfill") and args and operators.is_integer(args[0]):
            return _padded(m, name, text, args, kwargs)
        if name == "replace" and len(args) > 1 and all(isinstance(each, str) for each in (text, *args[:2])):
            check_size(m, len(text) + text.count(args[0]) * len(args[1]))
        return folded(m, f"str.{name}", getattr(str, name), (text, *args), kwargs)

    return model


def _padded(m: Machine, name: str, text: Value, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
    if type(args[0]) is not int:
        return TEXT
    check_size(m, args[0])
    return folded(m, f"str.{name}", getattr(str, name), (text, *args), kwargs)


for _name in (*_TO_TEXT, *_QUESTIONS):
    strings.method(_name)(_method(_name))
for _name in _TO_TEXT:
    texts.method(_name)(_method(_name))


@texts.method("format")
@strings.method("format")
def _format(m: Machine, text: Value, /, *args: Value, **kwargs: Value) -> Value:
    if not isinstance(text, str) or _UNSAFE_FORMAT.search(text):
        return TEXT
    return _shown(m, text.format, *args, **kwargs)


@strings.method("join")
def _join(m: Machine, separator: str, parts: Value, /) -> Value:
    def step(text: Value, part: Value) -> Value:
        if not isinstance(part, str) or not (text is None or isinstance(text, str)):
            return TEXT
        check_size(m, len(text or "") + len(separator) + len(part))
        return part if text is None else text + separator + part

    return m.split(iteration.reduce(m, parts, None, step), lambda text: "" if text is None else text)


@BUILTINS.function("format")
def _format_one(m: Machine, value: Value, spec: Value = "", /) -> Value:
    return (
        TEXT if not isinstance(spec, str) or _UNSAFE_FORMAT.search(spec) else _shown(m, format, value, spec)
    )


native(str)(lambda m, value="", /: _shown(m, str, value))
for _function in (repr, ascii, hex, bin, oct, chr):
    BUILTINS.function(_function.__name__)(lambda m, value, /, *, _show=_function: _shown(m, _show, value))
BUILTINS.fold("ord")
BUILTINS.add("print", Printing("print"))


@native(bytearray)
def _bytearray(m: Machine, /, source: Value = ()) -> Value:
    return importlib.import_module("pyaffine.library.words").byte_array(m, source)


@native(bytes)
def _bytes(m: Machine, /, source: Value = ()) -> Value:
    row = _bytearray(m, source)
    try:
        return bytes(row.constant(m))
    except NotConstant:
        return Unknown("bytes", "`bytes` that depend on a signal are not supported", "keep the bytearray")
