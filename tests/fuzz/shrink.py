"""Cuts a failing program down while it fails in the same way."""

import ast
import copy
from dataclasses import replace

from .judge import judge

MOST_TRIES = 600


def shrink(program):
    kind, tries = judge(program).failure[0], 0

    def still_fails(candidate):
        failure = judge(candidate).failure
        return failure is not None and failure[0] == kind

    if program.settings and still_fails(plain := replace(program, settings={})):
        program = plain
    position, progress = 0, False
    while tries < MOST_TRIES:
        smaller = list(_smaller(program.body))
        if position >= len(smaller):
            if not progress:
                break
            position, progress = 0, False
            continue
        candidate = replace(program, body=smaller[position])
        tries += 1
        if still_fails(candidate):
            program, progress = candidate, True
        else:
            position += 1
    return program


def _smaller(body):
    """The texts that one cut gives: statements first, since they take most away."""
    tree = ast.parse(body)
    whole = ast.unparse(tree)
    for cuts in (_statement_cuts, _expression_cuts):
        for holder, name, value in list(cuts(tree)):
            before = getattr(holder, name)
            setattr(holder, name, value)
            text = ast.unparse(ast.fix_missing_locations(tree))
            setattr(holder, name, before)
            if len(text) < len(whole) and _compiles(text):
                yield text + "\n"


def _statement_cuts(tree):
    for holder in ast.walk(tree):
        for name in ("body", "orelse", "finalbody"):
            block = getattr(holder, name, None)
            for place, statement in enumerate(block) if isinstance(block, list) else ():
                if getattr(statement, "name", "") in ("f", "C"):
                    continue
                inner = [getattr(statement, part, None) for part in ("body", "orelse")]
                for instead in ([], *filter(None, inner)):
                    left = [*block[:place], *instead, *block[place + 1 :]]
                    yield holder, name, left or [ast.Pass()] * (name == "body")
        if isinstance(holder, ast.FunctionDef) and holder.returns:
            yield holder, "returns", None


def _expression_cuts(tree):
    marks = [getattr(node, name, None) for node in ast.walk(tree) for name in ("annotation", "returns")]
    spared = {part for mark in marks if mark for part in ast.walk(mark)}
    for holder in ast.walk(tree):
        for name, value in ast.iter_fields(holder):
            for place, node in enumerate(value if isinstance(value, list) else [value]):
                if not isinstance(node, ast.expr) or node in spared or name in ("func", "type"):
                    continue
                parts = [getattr(getattr(node, "func", None), "value", None), *ast.iter_child_nodes(node)]
                for part in (*parts, ast.Constant(1)):
                    if isinstance(part, ast.expr) and part is not getattr(node, "func", None):
                        part = copy.copy(part)
                        yield (
                            holder,
                            name,
                            [*value[:place], part, *value[place + 1 :]] if node is not value else part,
                        )


def _compiles(text):
    try:
        compile(text, "", "exec")
    except SyntaxError:
        return False
    return True
