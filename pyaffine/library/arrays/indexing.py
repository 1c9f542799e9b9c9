"""Reading and writing arrays by integers, slices, masks and arrays of indices."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import INT
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays import assigning
from pyaffine.library.arrays.mapping import is_view, mapped, selected
from pyaffine.library.arrays.operands import is_array_like, plains, really, same_length, stored, view_of
from pyaffine.library.arrays.views import (
    Grid,
    Lane,
    Strip,
    View,
    as_strip,
    copied,
    scalar_or,
    settled,
)
from pyaffine.semantics import arithmetic, comparing, exceptions, merging, operators, sequences, subscripts
from pyaffine.semantics.kinds import is_number, kind_of
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Choice, Value


def is_flag(value: Value) -> bool:
    kind = kind_of(value)
    return kind is not None and kind.name == "bool"


def read(m: Machine, view: View, key: Value) -> Value:
    """For models, which take one view or one number."""
    result = item(m, view, key, lambda part: part)
    return m.refuse("this index must be a constant") if type(result) is Choice else result


def item(m: Machine, view: View, key: Value, publish: Callable[[Value], Value]) -> Value:
    """`view[key]`. A key may split the path, and only what is published can be merged again."""

    def use(keys: list[Value]) -> Value:
        if any(map(is_view, keys)):
            return publish(_read_many(m, view, keys))
        if (position := _element(m, view, keys)) is not None:
            assert isinstance(view, Grid)
            return view.store.get(m, position)
        keeps_axes = (type(key) is tuple and any(each is Ellipsis for each in key)) or key is Ellipsis
        return _with_part(m, view, keys, lambda part: publish(part if keeps_axes else scalar_or(m, part)))

    return _with_keys(m, view, key, use)


def write(m: Machine, view: View, key: Value, value: Value) -> None:
    def use(keys: list[Value]) -> None:
        assigning.check_writeable(m, view)
        if any(map(is_view, keys)):
            _write_many(m, view, keys, value)
        elif is_number(value) and (position := _element(m, view, keys)) is not None:
            assert isinstance(view, Grid)
            view.store.put(m, position, stored(m, value, view.dtype))
        else:
            _with_part(m, view, keys, lambda part: assigning.assign(m, part, value))

    _with_keys(m, view, key, use)


def _with_keys(m: Machine, view: View, key: Value, use: Callable[[list[Value]], Value]) -> Value:
    """`use(keys)`: None, slices, integers and views, which between them take every axis."""
    given = key if type(key) is tuple else (key,)
    for place, each in enumerate(given):
        if type(each) is Choice:
            before, after = given[:place], given[place + 1 :]
            return m.split(each, lambda option: _with_keys(m, view, (*before, option, *after), use))  # noqa: B023
    keys = [_key(m, each) for each in given]
    taken = sum(_axes_taken(each) for each in keys)
    gaps = [place for place, each in enumerate(keys) if each is Ellipsis] or [len(keys)]
    if taken > len(view.dims) or len(gaps) > 1:
        exceptions.throw(m, IndexError, f"too many indices for an array of {len(view.dims)} dimensions")
    keys[gaps[0] : gaps[0] + 1] = [slice(None)] * (len(view.dims) - taken)
    return use(keys)


def _axes_taken(key: Value) -> int:
    if is_view(key) and key.dtype == bool:
        return len(key.dims)
    return key is not None and key is not Ellipsis


def _key(m: Machine, key: Value) -> Value:
    if key is None or key is Ellipsis or type(key) is int:
        return key
    if type(key) is slice:
        ends = (key.start, key.stop, key.step)
        return slice(*(None if end is None else operators.index(m, end) for end in ends))
    if is_flag(key):
        m.refuse("a single True or False as an array's index is not supported", "use int(...) of it")
    if is_number(key) or not is_array_like(key):
        return operators.index(m, key)
    view = settled(m, view_of(m, key))
    if view.dtype.kind not in "biu":
        if view.dims != (0,):
            exceptions.throw(m, IndexError, "an array of indices must hold integers or booleans")
        return view_of(m, view, np.dtype(np.int64))
    return view if view.dims else _key(m, view.cells(m)[0])


def _checked(m: Machine, key: Value, length: Value) -> Value:
    """An index in [0, length)."""
    index = subscripts.checked_index(m, key, length)
    negative = comparing.test(m, "<", index, 0)
    if negative is False or m.integers.exact_span(index)[0] >= 0:
        return index
    return merging.select(m, negative, arithmetic.binary(m, "+", index, length), index, INT)


def _element(m: Machine, view: View, keys: list[Value]) -> Value:
    """The place in the store of one element of a grid, or None if the keys name something else."""
    if not isinstance(view, Grid) or not all(type(key) is int or isinstance(key, Node) for key in keys):
        return None
    index = view.index
    places = [_checked(m, key, size) for key, size in zip(keys, index.shape, strict=True)]
    if all(type(place) is int for place in places):
        return int(index[tuple(places)])
    position = Linear(int(index.flat[0]) if index.size else 0)
    for place, stride in zip(places, index.strides, strict=True):
        position = m.integers.combine(position, m.integers.linear(place), stride // index.itemsize)
    return arithmetic.from_linear(m, position)


def _varies(key: Value) -> bool:
    ends = (key.start, key.stop, key.step) if type(key) is slice else (key,)
    return any(isinstance(end, Node) for end in ends)


def _with_part(m: Machine, view: View, keys: list[Value], use: Callable[[View], Value]) -> Value:
    """`use(view[keys])`, for keys that give a view."""
    places = [place for place, key in enumerate(keys) if key is not None]
    varying = [axis for axis, place in enumerate(places) if _varies(keys[place])]
    long = view.axis if isinstance(view, Strip) else varying[0] if varying and view.index.size else None
    for axis in varying:
        place = places[axis]
        if axis != long or (type(keys[place]) is slice and _is_better_split(m, view, axis, keys[place])):

            def fix(key: Value, place: int = place) -> Value:
                return _with_part(m, view, [*keys[:place], key, *keys[place + 1 :]], use)

            if type(keys[place]) is slice:
                return subscripts.with_slice(m, keys[place], view.dims[axis], fix)
            return comparing.cases(m, _checked(m, keys[place], view.dims[axis]), fix, "this index")
    for axis, place in enumerate(places):
        if type(keys[place]) is int and axis != long:
            subscripts.checked_index(m, keys[place], view.dims[axis])
    if long is None:
        index = really(m, (view.index if isinstance(view, Grid) else view.places()).__getitem__, (*keys, ...))
        return use(view.viewed(index) if isinstance(view, Grid) else view.rearranged(index, None))
    strip, key = as_strip(m, view, long), keys[places[long]]
    others = (*keys[: places[long]], slice(None) if type(key) is slice else 0, *keys[places[long] + 1 :], ...)
    axis_after = sum(type(each) is not int for each in keys[: places[long]])
    part = strip.rearranged(
        really(m, strip.places().__getitem__, others), axis_after if type(key) is slice else None
    )
    if type(key) is not slice:
        return use(_moved(m, part, _checked(m, key, strip.count), 1, 1))
    return use(part if key == slice(None) else _moved(m, part, *bounds_of(m, key, strip.count)))


def _is_better_split(m: Machine, view: View, axis: int, key: slice) -> bool:
    """Whether a slice of a grid has few enough forms to take each in turn."""
    if isinstance(view, Strip):
        return False
    if isinstance(key.step, Node):
        return True
    return view.dims[axis] < 32 and isinstance(bounds_of(m, key, view.dims[axis])[1], Node)


def bounds_of(m: Machine, key: slice, length: Value) -> tuple[Value, Value, int]:
    start, count, step = subscripts.slice_bounds(m, key, length)
    if isinstance(count, Node) and count.op == "max":  # so that equal lengths are one node
        count = m.emit(
            "max", tuple(arithmetic.from_linear(m, m.integers.linear(arg)) for arg in count.args), INT
        )
    return start, count, step


def _moved(m: Machine, strip: Strip, start: Value, count: Value, step: int) -> Strip:
    lanes = tuple(Lane(lane.store, strip.position(m, lane, start)) for lane in strip.lanes)
    return replace(strip, lanes=lanes, count=count, step=strip.step * step, whole=False)


def _constant_places(m: Machine, view: View, keys: list[Value]) -> Grid | None:
    """The elements that constant keys name. Not a view: NumPy copies them."""
    constants = plains(m, keys) if isinstance(view, Grid) else None
    if constants is None or not isinstance(view, Grid):
        return None
    sequences.check_size(
        m, int(np.prod([float(key.size) for key in constants if isinstance(key, np.ndarray)][:1]))
    )
    try:
        return Grid(view.store, np.asarray(view.index[tuple(constants)]), view.dtype)
    except IndexError as error:
        if "out of bounds" in str(error):
            exceptions.fail(m, "index", subscripts.IN_BOUNDS, IndexError)
        exceptions.throw(m, IndexError, str(error))


def _one_array(m: Machine, view: View, keys: list[Value]) -> tuple[View, View]:
    """The part that leading integers choose, and the one array of indices into its first axes."""
    place = next(place for place, key in enumerate(keys) if is_view(key))
    if any(type(key) is not int for key in keys[:place]) or any(
        type(key) is not slice or key != slice(None) for key in keys[place + 1 :]
    ):
        m.refuse("this mix of indices is supported on constants only", "index one axis at a time")
    rest = [slice(None)] * (len(view.dims) - place)
    return _with_part(m, view, [*keys[:place], *rest], lambda part: part), keys[place]


def _lane_choice(m: Machine, view: View, keys: list[Value]) -> Strip | None:
    """Constant indices that leave the long axis alone, such as `x[:, [1, 0]]`."""
    if not isinstance(view, Strip) or view.axis is None or len(keys) != len(view.frame):
        return None
    constants = plains(m, keys)
    if constants is None or type(keys[view.axis]) is not slice or keys[view.axis] != slice(None):
        return None
    if not all(type(key) is slice or np.ndim(key) == 1 for key in constants) or sum(map(is_view, keys)) > 1:
        return None
    return view.rearranged(really(m, view.places().__getitem__, tuple(constants)), view.axis)


def _read_many(m: Machine, view: View, keys: list[Value]) -> Value:
    if (chosen := _constant_places(m, view, keys) or _lane_choice(m, view, keys)) is not None:
        return scalar_or(m, copied(m, chosen))
    part, key = _one_array(m, view, keys)
    if key.dtype == bool:
        _check_mask(m, part, key)
        return selected(m, part, key)
    if len(part.dims) != 1:
        m.refuse("rows chosen by an array of signals are not supported", "index one column at a time")
    table = copied(m, part)
    return mapped(m, [key], lambda index: read(m, table, index), view.dtype)


def _check_mask(m: Machine, view: View, mask: View) -> None:
    if len(view.dims) != len(mask.dims):
        m.refuse("a mask of signals must have the array's own shape", "use np.where")
    for ours, theirs in zip(view.dims, mask.dims, strict=True):
        same_length(m, ours, theirs)


def _write_many(m: Machine, view: View, keys: list[Value], value: Value) -> None:
    if (chosen := _constant_places(m, view, keys) or _lane_choice(m, view, keys)) is not None:
        return assigning.assign(m, chosen, value)
    part, key = _one_array(m, view, keys)
    if key.dtype == bool:
        _check_mask(m, part, key)
        return assigning.assign_where(m, part, key, value)
    return assigning.scatter(m, key, value, part.dtype, lambda index, cell: write(m, part, index, cell))
