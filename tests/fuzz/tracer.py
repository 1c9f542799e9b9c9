"""Runs a program in CPython, with a probe after every statement."""

import ast
import math
import sys
import types
import warnings
from array import array
from collections import deque
from collections.abc import Iterator

import numpy as np

from .inputs import TYPES

FILE = "program.py"
_PLAIN_SCANS = 100  # after this many looks at all containers, only some are taken


class Halt(BaseException):
    """The run has gone past what a bound speaks of, or has used up its steps."""


def _call(name, beside, *args):
    args = [arg if isinstance(arg, ast.AST) else ast.Constant(arg) for arg in args]
    return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), args, []), beside)


class _Probes(ast.NodeTransformer):
    def __init__(self):
        self.path, self.scopes = [], []
        self.caught = set()  # there an assertion is no claim, but a way to raise
        self.signatures = {}  # by function: the annotations of its parameters
        self.claims = {}  # by function and variable: the source of the annotation

    def visit_ClassDef(self, node):
        self.path.append(node.name)
        self.generic_visit(node)
        self.path.pop()
        return node

    def visit_FunctionDef(self, node):
        self.path.append(node.name)
        owner, parameters = ".".join(self.path), [each.arg for each in node.args.args]
        self.signatures[owner] = {a.arg: ast.unparse(a.annotation) for a in node.args.args if a.annotation}
        if node.returns:
            self.claims[owner, "return"] = node.returns
        self.scopes.append((owner, set()))
        self.generic_visit(node)
        node.body[:0] = self._notes(parameters, node)
        for name, annotation in self.signatures[owner].items():
            if annotation in TYPES:
                value = ast.Name(name, ast.Load())
                node.body.insert(0, ast.Expr(_call("_receive", node, value, *TYPES[annotation][1:3])))
        self.scopes.pop()
        self.path.pop()
        return node

    def visit_Lambda(self, node):
        return node

    def visit_Nonlocal(self, node):
        self.scopes[-1][1].update(node.names)
        return node

    def visit_Global(self, node):
        for _, outer in self.scopes[-1:]:
            outer.update(f"global {name}" for name in node.names)
        return node

    def _notes(self, names, beside):
        owner, outer = self.scopes[-1]
        return [
            ast.Expr(
                _call(
                    "_note",
                    beside,
                    self.scopes[-2][0] if name in outer else owner,
                    name,
                    ast.Name(name, ast.Load()),
                    beside.lineno,
                )
            )
            for name in names
            if f"global {name}" not in outer
        ]

    def _simple(self, node):
        if not self.scopes:
            return node
        if isinstance(node, ast.AnnAssign):
            key = self.scopes[-1][0], node.target.id
            self.claims[key] = self.claims[*key, node.lineno] = node.annotation
        targets = getattr(node, "targets", None) or ([node.target] if hasattr(node, "target") else [])
        parts = [part for target in targets for part in ast.walk(target)]
        only_names = targets and not any(isinstance(part, (ast.Subscript, ast.Attribute)) for part in parts)
        notes = self._notes(_stored(parts), node)
        if not only_names or isinstance(node, ast.AugAssign):
            notes.append(ast.Expr(_call("_scan", node, self.scopes[-1][0], _call("locals", node))))
        return [self.generic_visit(node), *notes]

    visit_Assign = visit_AugAssign = visit_AnnAssign = visit_Expr = _simple

    def visit_For(self, node):
        self.generic_visit(node)
        if self.scopes:
            node.body[:0] = self._notes(_stored(ast.walk(node.target)), node)
        return node

    def visit_While(self, node):
        self.generic_visit(node)
        node.body.insert(0, ast.Expr(_call("_spend", node)))
        return node

    def visit_Try(self, node):
        if any(ast.unparse(handler.type) == "Exception" for handler in node.handlers):
            self.caught.update(part for statement in node.body for part in ast.walk(statement))
        self.generic_visit(node)
        if node.finalbody:
            node.finalbody.insert(0, ast.Expr(_call("_unwind", node)))
        return node

    def visit_Assert(self, node):
        if node in self.caught:
            return node
        return ast.Expr(_call("_assert", node, node.test, node.lineno))

    def visit_Return(self, node):
        self.generic_visit(node)
        if node.value:
            node.value = _call("_note", node, self.scopes[-1][0], "return", node.value, node.lineno)
        return node

    visit_Yield = visit_Return


def _stored(parts):
    parts = list(parts)
    inner = {name for part in parts if isinstance(part, ast.comprehension) for name in ast.walk(part.target)}
    names = (part for part in parts if isinstance(part, ast.Name) and part not in inner)
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def extremes(value, depth=0):
    """The least and the greatest number in a value, or None. A NaN counts as both."""
    if isinstance(value, (int, float)) and not isinstance(value, np.generic):
        return value, value
    if isinstance(value, (np.ndarray, np.generic)):
        return (value.min().item(), value.max().item()) if value.size and value.dtype.kind in "biuf" else None
    if not isinstance(value, (list, tuple, deque, dict, array, bytearray)) or depth > 3:
        return None
    parts = list(value.values()) if isinstance(value, dict) else value
    if parts and set(map(type, parts)) <= {int, float}:
        return min(parts), max(parts)
    found = [each for part in parts if (each := extremes(part, depth + 1))]
    return (min(low for low, _ in found), max(high for _, high in found)) if found else None


class Run:
    """What one run did. A breach is a failed check, as (kind, line, the entry that was running)."""

    def __init__(self, steps, claims):
        self.steps, self.claims = steps, claims
        self.seen = {}
        self.breaches = set()
        self.asserted = set()
        self.entry = ""
        self.instance = None
        self.scans = 0
        self.unwinding = None  # a failed check that reached a `finally`. Bounds say nothing of what follows.
        self.ending = None  # the exception, if there was one

    def spend(self):
        self.steps -= 1
        if self.steps < 0 or self.ending:
            raise Halt

    def note(self, owner, name, value, line=None):
        self.spend()
        found = (value, value) if type(value) is float else extremes(value)
        if found is not None and not self.unwinding:
            low, high = found
            if not -1e300 < low <= high < 1e300:
                raise Halt
            before = self.seen.setdefault((owner, name), [low, high])
            if low < before[0]:
                before[0] = low
            if high > before[1]:
                before[1] = high
            claim = self.claims.get((owner, name, line)) or self.claims.get((owner, name))
            if claim and line and not claim[0] <= low <= high <= claim[1]:
                slack = 2e-9 * (claim[1] - claim[0])
                is_clear = not claim[0] - slack <= low <= high <= claim[1] + slack
                self.breaches.add(("range" if is_clear else "nearly range", line, self.entry))
        return value

    def scan(self, owner, names):
        """A store may reach a container under any of its names."""
        self.scans += 1
        if self.scans < _PLAIN_SCANS or self.scans % 17 == 0:
            for name, value in names.items():
                if type(value) is not float and type(value) is not int:
                    self.note(owner, name, value)
        for name, value in vars(self.instance).items() if self.instance else ():
            self.note("self", name, value)

    def receive(self, value, low, high):
        """On a parameter of a function that the program calls, a range is a claim."""
        caller, found = sys._getframe(2), extremes(value)
        if caller.f_code.co_filename == FILE and found and not low <= found[0] <= found[1] <= high:
            self.breaches.add(("range", caller.f_lineno, self.entry))

    def unwind(self):
        error = sys.exception()
        if not self.unwinding and isinstance(error, Exception) and str(error) != "out of range":
            self.unwinding = error

    def check_assertion(self, holds, line):
        self.spend()
        if self.unwinding:
            raise Halt
        self.asserted.add((line, self.entry))
        if not holds:
            self.breaches.add(("assert", line, self.entry))

    def numpy_error(self, what, _):
        """NumPy goes on after these. So do bounds, but only when an integer has wrapped."""
        frame = sys._getframe()
        while frame.f_code.co_filename != FILE:
            frame = frame.f_back
        self.breaches.add(("overflow" if what == "overflow" else "numpy", frame.f_lineno, self.entry))
        if what != "overflow":
            self.ending = Halt()

    def raised(self, error):
        if self.unwinding and error is not self.unwinding:
            error = self.unwinding if error.__context__ is self.unwinding else Halt()
        self.ending, trace, line = self.ending or error, error.__traceback__, None
        function = None
        while trace:
            line = trace.tb_lineno if trace.tb_frame.f_code.co_filename == FILE else line
            function, trace = trace.tb_frame.f_code.co_name, trace.tb_next
        # A library may reject its arguments, as `percentile` does an empty array. That is no finding.
        if function != "_quantile" and self.ending is error and (kind := _kind_of(error)):
            self.breaches.add((kind, line, self.entry))


def _kind_of(error):
    if isinstance(error, ValueError):
        return "domain" if "domain" in str(error) or "negative" in str(error) else None
    kinds = {ZeroDivisionError: "division", IndexError: "index", OverflowError: "overflow"}
    return None if "boolean index" in str(error) else kinds.get(type(error))


class Traced:
    def __init__(self, text):
        probes = _Probes()
        tree = ast.fix_missing_locations(probes.visit(ast.parse(text)))
        with warnings.catch_warnings(action="ignore"):
            self.code = compile(tree, FILE, "exec")
        self.signatures = probes.signatures
        self.has_globals = "global " in text
        self.claims = {key: _limits(annotation) for key, annotation in probes.claims.items()}

    def run(self, calls, chance, steps):
        """`calls` are (name, arguments); a class's name constructs it. `chance` replaces `random`."""
        run = Run(steps, self.claims)
        module = types.ModuleType("program")
        vars(module).update(_note=run.note, _scan=run.scan, _spend=run.spend, _assert=run.check_assertion)
        vars(module).update(_receive=run.receive, _unwind=run.unwind)
        errors = np.errstate(all="call", under="ignore", call=run.numpy_error)
        with warnings.catch_warnings(action="ignore"), errors:
            try:
                exec(self.code, vars(module))
                module.random = chance
                for name, arguments in calls:
                    self._call(run, module, name, arguments)
            except (Exception, Halt) as error:
                run.raised(error)
        return run

    def _call(self, run, module, name, arguments):
        holder, _, last = name.rpartition(".")
        function = getattr(run.instance if holder else module, last)
        if isinstance(function, type):
            run.instance = function(**arguments)
            run.scan("", {})
            return
        run.entry = name
        try:
            result = function(**arguments)
            for value in result if isinstance(result, Iterator) else ():
                run.note(name, "return", value)
        except ValueError as error:
            if str(error) != "out of range":  # the program's own, which a caller may catch
                raise


def _limits(annotation):
    for node in ast.walk(annotation):
        if isinstance(node, ast.Call):
            first, *rest = map(ast.literal_eval, node.args)
            half = 0 if rest else 2 ** (first - 1)
            return {"Signed": (-half, half - 1), "Unsigned": (0, 2 * half - 1)}.get(node.func.id) or (
                first,
                *rest,
            )
    return -math.inf, math.inf
