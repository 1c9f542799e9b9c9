"""Which names may stand for the same objects, as far as the text of a module shows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

from astroid import nodes

from pyaffine.semantics.scopes import declared_in

CHANGING_METHODS = frozenset(
    """
    append extend insert pop remove clear update setdefault sort reverse fill
    """.split()
)
_WORD = re.compile(r"[^\W\d]\w*")
Link = tuple[set[str], set[str]]


@cache
def names_in(root: nodes.NodeNG) -> set[str]:
    """Also those in strings that may be quoted annotations."""
    names: set[str] = set()
    waiting = [(root, False)]
    while waiting:
        node, quoted = waiting.pop()
        if isinstance(node, (nodes.Name, nodes.AssignName)):
            names.add(node.name)
        elif isinstance(node, nodes.Const) and (
            quoted or isinstance(node.parent, (nodes.FunctionDef, nodes.AnnAssign))
        ):
            names.update(_WORD.findall(node.value) if isinstance(node.value, str) else ())
        quoted = quoted or isinstance(node, (nodes.Arguments, nodes.Subscript))
        waiting.extend((child, quoted) for child in node.get_children())
    return names


def root_name(node: nodes.NodeNG) -> str | None:
    while isinstance(
        node, (nodes.Subscript, nodes.Starred, nodes.Attribute, nodes.AssignAttr, nodes.DelAttr)
    ):
        node = node.expr if hasattr(node, "expr") else node.value
    if isinstance(node, nodes.Call):
        return f"{node.func.name}()" if isinstance(node.func, nodes.Name) else root_name(node.func)
    return node.name if isinstance(node, (nodes.Name, nodes.AssignName)) else None


def shared_names(node: nodes.NodeNG | None) -> Iterator[str]:
    """Names whose objects the value of an expression may be, or hold."""
    if node is None or isinstance(node, (nodes.BinOp, nodes.UnaryOp, nodes.Compare, nodes.JoinedStr)):
        return
    if isinstance(node, nodes.Name):
        yield node.name
    elif isinstance(node, nodes.Subscript):
        yield from shared_names(node.value)
    elif isinstance(node, nodes.Call):
        called = getattr(node.func, "attrname", getattr(node.func, "name", ""))
        fresh = ("copy", "deepcopy", "array", "len", "float", "int", "zeros", "zeros_like", "range")
        if called not in fresh or any(each.arg == "copy" for each in node.keywords):
            yield f"{called}()"  # stands for whatever that function returns
            for part in (getattr(node.func, "expr", None), *node.args, *node.keywords):
                yield from shared_names(part)
    else:
        for child in node.get_children():
            yield from shared_names(child)


def links_in(running: list[nodes.NodeNG]) -> list[Link]:
    """Names, each time with those that their values came from."""
    links = []
    for node in running:
        if isinstance(node, nodes.FunctionDef):
            returned = {
                name for each in node.nodes_of_class(nodes.Return) for name in shared_names(each.value)
            }
            links.append(({f"{node.name}()"}, returned - declared_in(node).local))
        elif isinstance(node, nodes.Call) and getattr(node.func, "attrname", "") in CHANGING_METHODS:
            links.append(
                ({f"{root_name(node)}[]"}, {name for part in node.args for name in shared_names(part)})
            )
        elif isinstance(node, nodes.Comprehension):
            links.append((names_in(node.target), set(shared_names(node.iter))))
        elif isinstance(node, (nodes.Assign, nodes.AnnAssign, nodes.For, nodes.NamedExpr)):
            ends = getattr(node, "targets", None) or [node.target]
            names = {each.name for end in ends for each in end.nodes_of_class((nodes.AssignName, nodes.Name))}
            if isinstance(node, nodes.Assign) and isinstance(node.value, (nodes.BinOp, nodes.Call)):
                links.append(
                    ({f"{name}[]" for name in names}, names_in(node.value))
                )  # a copy shares its rows
            names |= {node.parent.name} if isinstance(node.parent, nodes.ClassDef) else set()
            links.append((names, set(shared_names(node.iter if isinstance(node, nodes.For) else node.value))))
    return [link for link in links if link[1]]


def with_aliases(changed: set[str], links: list[Link]) -> set[str]:
    """A change through one name reaches the names that its value came from, and those that came from it."""
    if not changed:
        return changed
    sources = {name for name in _closure(changed, links) if not name.endswith("()")}
    return _closure(sources, [(b, a) for a, b in links])


def _closure(names: set[str], links: list[Link]) -> set[str]:
    names = set(names)
    while more := [ends for starts, ends in links if starts & names and not ends <= names]:
        names.update(*more)
    return names
