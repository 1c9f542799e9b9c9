"""Runs the analysis on the source of a live function or class, from a file or a notebook."""

import ast
import inspect
import linecache
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyaffine.errors import PyaffineError
from pyaffine.results import Report
from pyaffine.runner import Request, Selection, run

__all__ = ["run_on_object"]

_NOTEBOOK_ASSUMPTION = "each earlier cell ran to its end, and no magic command changed a value that is used"


def run_on_object(target: Any, request: Request) -> Report:
    if inspect.ismethod(target) and not inspect.isclass(target.__self__):
        raise PyaffineError(
            f"`{target.__qualname__}` is bound to an object, whose state is not in the source",
            help=f"pass `{target.__qualname__}` itself, and the constructor's arguments as `values`",
        )
    target = inspect.unwrap(getattr(target, "py_func", getattr(target, "__func__", target)))  # numba's too
    if not (inspect.isfunction(target) or inspect.isclass(target)):
        raise PyaffineError(
            f"cannot find the source of {target!r}", help="give a function, a method or a class"
        )
    name = target.__qualname__
    if "<" in name:
        raise PyaffineError(
            f"`{name}` has no name in its module", help="define it with `def`, at the top level"
        )
    request = request._replace(function=name)
    members = [target] if inspect.isfunction(target) else filter(inspect.isfunction, vars(target).values())
    history = next((each.__globals__["_ih"] for each in members if "_ih" in each.__globals__), None)
    if history is not None:
        text, shown = _notebook_source(history), "<notebook>"
    else:
        try:
            shown = inspect.getfile(target)
        except (TypeError, OSError):
            shown = ""
        if os.path.isfile(shown):
            return run(request._replace(paths=(Path(shown),)))
        text = "".join(linecache.getlines(shown))
    if not text:
        raise PyaffineError(f"cannot find the source of `{name}`", help="put it in a file")
    only = request.target(os.path.abspath("__notebook__.py"), text, shown)
    report = run(request, selection=Selection([only], [], files=1))
    assumed = () if history is None else (_NOTEBOOK_ASSUMPTION,)
    functions = tuple(replace(each, assumptions=each.assumptions + assumed) for each in report.functions)
    return replace(report, functions=functions)


def _notebook_source(cells: Iterable[str]) -> str:
    """IPython's cells in the order that they ran, read as one module. A cell that is not Python never ran."""
    texts = []
    for cell in cells:
        try:
            ast.parse(cell)
        except (SyntaxError, ValueError):
            continue
        texts.append(cell.rstrip() + "\n")
    return "".join(texts).lstrip("\n")
