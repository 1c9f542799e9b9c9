"""Tells from its use whether a parameter with no annotation is a number or a sequence."""

from functools import cache

from astroid import nodes

from pyaffine.semantics.specs import Form

_TAKE_SEQUENCES = frozenset(
    """
    len enumerate zip iter next list tuple sum sorted reversed map filter deque extend islice accumulate
    pairwise chain fsum mean fmean median lfilter sosfilt filtfilt sosfiltfilt convolve correlate
    fftconvolve cumsum diff zeros_like ones_like empty_like full_like concatenate hstack pad roll dot
    flip atleast_1d
    """.split()
)
_CONVERSIONS = ("array", "asarray", "asanyarray", "ascontiguousarray", "copy", "astype")
_ARRAY_ATTRIBUTES = frozenset(
    """
    shape size ndim dtype T astype copy reshape ravel flatten sum mean max min tolist
    """.split()
)


@cache
def form_of(definition: nodes.FunctionDef, name: str) -> Form:
    """A sequence is an array wherever NumPy is in use, and a list elsewhere."""
    return sequence_form(definition, name) if _is_sequence(definition, name, set()) else "number"


def sequence_form(definition: nodes.FunctionDef, name: str) -> Form:
    for use in _uses(definition, name):
        parent = use.parent
        joined = (
            isinstance(parent, nodes.BinOp) and parent.op == "+" and any(parent.nodes_of_class(nodes.List))
        )
        if joined or getattr(parent, "attrname", "") in ("append", "insert", "pop", "extend"):
            return "list"
        if isinstance(parent, nodes.Call) and getattr(parent.func, "name", "") == "next":
            return "iterator"
    return "array" if _imports_numpy(definition.root()) else "list"


@cache
def _imports_numpy(tree: nodes.Module) -> bool:
    imports = tree.nodes_of_class((nodes.Import, nodes.ImportFrom))
    modules = (getattr(node, "modname", None) or name for node in imports for name, _ in node.names)
    return any(module.partition(".")[0] in ("numpy", "scipy") for module in modules)


@cache
def _functions_in(tree: nodes.Module) -> list[nodes.FunctionDef]:
    return list(tree.nodes_of_class(nodes.FunctionDef))


@cache
def _uses(definition: nodes.FunctionDef, name: str) -> list[nodes.Name]:
    return [node for line in definition.body for node in line.nodes_of_class(nodes.Name) if node.name == name]


def _is_sequence(definition: nodes.FunctionDef, name: str, seen: set[tuple[nodes.NodeNG, str]]) -> bool:
    if (definition, name) in seen:
        return False
    seen.add((definition, name))
    return any(_used_as_sequence(definition, use, seen) for use in _uses(definition, name))


def _used_as_sequence(
    definition: nodes.FunctionDef, use: nodes.NodeNG, seen: set[tuple[nodes.NodeNG, str]]
) -> bool:
    parent = use.parent
    if isinstance(parent, (nodes.For, nodes.Comprehension)):
        return parent.iter is use
    if isinstance(parent, (nodes.Subscript, nodes.YieldFrom, nodes.Starred)):
        return parent.value is use
    if isinstance(parent, nodes.Attribute):
        return parent.attrname in _ARRAY_ATTRIBUTES
    if isinstance(parent, nodes.BinOp):
        return bool(parent.op == "@")
    if isinstance(parent, nodes.Assign):
        names = [target.name for target in parent.targets if isinstance(target, nodes.AssignName)]
        unpacked = any(isinstance(target, (nodes.Tuple, nodes.List)) for target in parent.targets)
        return unpacked or any(_is_sequence(definition, name, seen) for name in names)
    call = parent.parent if isinstance(parent, nodes.Keyword) else parent
    if not isinstance(call, nodes.Call) or call.func is use:
        return False
    called = getattr(call.func, "attrname", getattr(call.func, "name", ""))
    for helper in _functions_in(definition.root()):
        if helper.name == called:
            names = helper.argnames()[isinstance(helper.parent, nodes.ClassDef) :]
            position = call.args.index(use) if use in call.args else len(names)
            name = parent.arg if isinstance(parent, nodes.Keyword) else next(iter(names[position:]), None)
            if name and _is_sequence(helper, name, seen):
                return True
    if called in _CONVERSIONS:
        return _used_as_sequence(definition, call, seen)
    if called in ("min", "max"):
        return bool(call.args == [use])
    first_only = called in ("enumerate", "islice", "roll", "pad", "full_like", "sum", "deque", "next", "diff")
    return called in _TAKE_SEQUENCES and use in (call.args[:1] if first_only else call.args)
