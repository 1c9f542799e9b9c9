"""The analyzer as a function, for tests and notebooks."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from pyaffine.errors import PyaffineError, suggestion
from pyaffine.project.choices import read_choice, whole_number
from pyaffine.project.config import ConfigFinder
from pyaffine.report.text import NO_ENTRY, TextWriter
from pyaffine.results import FunctionResult, Report
from pyaffine.runner import Request, run
from pyaffine.runner.objects import run_on_object
from pyaffine.settings import Arithmetic, Join

__all__ = ["Analysis", "analyze"]

_PathLike = str | os.PathLike[str]
_Value = TypeVar("_Value")


@dataclass(frozen=True, repr=False)
class Analysis(Report):
    """What `analyze` returns. It prints as the command's summary, and shows as a table in a notebook."""

    def __getitem__(self, name: str) -> FunctionResult:
        """The entry called `f` or `Class.method`, or `file.py:f` where several files have one."""
        found = [each for each in self.functions if name in (each.name, f"{each.place.file}:{each.name}")]
        if len(found) != 1:
            known = [f"{each.place.file}:{each.name}" for each in found] or [f.name for f in self.functions]
            problem = "several entries are" if found else "no entry is"
            raise KeyError(f"{problem} called `{name}`" + (f"; {suggestion(name, known)}" if known else ""))
        return found[0]

    def __iter__(self) -> Iterator[FunctionResult]:
        return iter(self.functions)

    def __bool__(self) -> bool:
        """The same as `passed`, so that `assert analyze(...)` cannot hold by accident."""
        return self.passed

    @property
    def passed(self) -> bool:
        """Whether there is an entry, and neither a finding nor an error."""
        return bool(self.functions) and self.exit_status == 0

    def assert_proved(self) -> None:
        """Raise AssertionError, with the findings as the command prints them, unless all claims hold."""
        __tracebackhide__ = True  # pytest then points at the caller
        if not self.passed:
            raise AssertionError("\n" + self._text(TextWriter().findings))

    def __repr__(self) -> str:
        return self._text(TextWriter().summary)

    def _repr_html_(self) -> str | None:
        from pyaffine.report.markup import notebook_html

        return notebook_html(self) if self.functions else None

    def _text(self, write: Callable[[Report], str]) -> str:
        errors = "".join(map(TextWriter().failure, self.errors))
        return (errors + (write(self) if self.functions or self.errors else NO_ENTRY)).rstrip()


def analyze(
    target: _PathLike | Iterable[_PathLike] | Callable[..., object],
    *,
    function: str | None = None,
    ranges: Mapping[str, tuple[float, float] | str] | None = None,
    values: Mapping[str, object] | None = None,
    types: Mapping[str, str | type] | None = None,
    arithmetic: Arithmetic | None = None,
    horizon: int | None = None,
    tolerance: float | None = None,
    effort: int | None = None,
    unroll: int | None = None,
    cycle: int | None = None,
    join: Join | None = None,
    widen_after: int | None = None,
    plots: bool = False,
    jobs: int = 1,
) -> Analysis:
    """Analyze files and folders, or one function, method or class, from its source.

    The keywords are the command's options; `values` is `--set`. What is not given comes from pyproject.toml.
    Raises PyaffineError for a wrong call, and when errors leave no result at all.
    """
    given = {
        **{"range": ranges, "set": values, "type": types, "arithmetic": arithmetic, "horizon": horizon},
        **{"tolerance": tolerance, "effort": effort, "unroll": unroll, "cycle": cycle, "join": join},
        "widen-after": widen_after,
    }
    choices = {key: read_choice(key, value, key) for key, value in given.items() if value is not None}
    request = Request((), choices, ConfigFinder(), function, whole_number(1, jobs), plots)
    if callable(target):
        if function is not None:
            raise PyaffineError("`function` picks an entry from files, but a function is given already")
        report = run_on_object(target, request)
    else:
        report = run(request._replace(paths=_paths(target)))
    if report.errors and not report.functions:
        first = report.errors[0]
        error = PyaffineError(first.message, first.place, first.help)
        if first.traceback:
            error.add_note(first.traceback)
        raise error
    return _frozen(report)


def _paths(target: object) -> tuple[Path, ...]:
    if inspect.ismodule(target):
        target = getattr(target, "__path__", None) or getattr(target, "__file__", target)
    items: list[Any] = (
        list(target) if isinstance(target, Iterable) and not isinstance(target, str) else [target]
    )
    if not all(isinstance(item, str | os.PathLike) for item in items):
        raise PyaffineError(f"cannot analyze a {type(target).__name__}", help="give a path, or a function")
    return tuple(map(Path, items))


class _FrozenMapping(Mapping[str, _Value]):
    """Unlike `MappingProxyType`, it can be pickled and copied."""

    def __init__(self, items: Mapping[str, _Value]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> _Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def _frozen(report: Report) -> Analysis:
    return Analysis(**{field.name: _freeze(getattr(report, field.name)) for field in fields(report)})


def _freeze(value: Any) -> Any:
    if isinstance(value, Mapping):
        return _FrozenMapping({key: _freeze(item) for key, item in value.items()})
    if isinstance(value, tuple | list):
        return tuple(map(_freeze, value))
    if hasattr(value, "__dataclass_fields__"):
        return replace(value, **{field.name: _freeze(getattr(value, field.name)) for field in fields(value)})
    return value
