"""SciPy's filters that are made of simpler ones: forward and backward, convolutions, medians."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyaffine.library.arrays import summation
from pyaffine.library.arrays.convolution import convolved, vectors
from pyaffine.library.arrays.differences import pad, part
from pyaffine.library.arrays.entering import function, on_constants
from pyaffine.library.arrays.joining import joined, shuffled
from pyaffine.library.arrays.mapping import mapped
from pyaffine.library.arrays.operands import axis_of, fixed, really, stored, view_of
from pyaffine.library.arrays.reductions import mean, total
from pyaffine.library.arrays.shaping import flipped
from pyaffine.library.arrays.ufuncs import apply
from pyaffine.library.arrays.views import Strip, View, bag_of_all, grid_of, is_short, kind_for
from pyaffine.library.filters.recursive import SIGNAL, lfilter, sosfilt
from pyaffine.semantics import arithmetic, bags, exceptions
from pyaffine.semantics.arithmetic import binary
from pyaffine.semantics.comparing import test
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

# Three transforms, each off by under 8 roundings a stage in the 2-norm.
ROUNDINGS_PER_STAGE = 24
LARGEST_KERNEL = 10_000


def scipy_signal(name: str) -> Callable[..., Any]:
    return lambda *args, **kwargs: getattr(importlib.import_module("scipy.signal"), name)(*args, **kwargs)


def _extended(m: Machine, x: View, axis: int, padtype: Value, edge: int) -> View:
    if padtype not in ("odd", "even", "constant", None):
        exceptions.throw(m, ValueError, "`padtype` must be 'odd', 'even', 'constant' or None")
    exceptions.insist(m, edge >= 0 and test(m, ">", x.dims[axis], edge), ValueError)
    if not edge:
        return x
    if padtype == "constant":
        return pad(m, x, tuple((edge, edge) if k == axis else (0, 0) for k in range(len(x.dims))), "edge")
    ends = [part(m, x, axis, edge, 0, -1), part(m, x, axis, -2, -edge - 2, -1)]
    if padtype == "odd":
        pivots = part(m, x, axis, 0, 1), part(m, x, axis, -1)
        ends = [
            apply(m, "subtract", apply(m, "multiply", 2, pivot), end)
            for pivot, end in zip(pivots, ends, strict=True)
        ]
    return joined(m, [ends[0], x, ends[1]], axis)


def _both_ways(
    m: Machine,
    run: Callable[[View, View], Value],
    steady: Any,
    x: Value,
    axis: Value,
    padtype: Value,
    padlen: Value,
    taps: int,
) -> View:
    """`steady` is the state for an input that has always been 1, with the filter's own axis last."""
    view = view_of(m, x)
    along, ndim = axis_of(m, axis, len(view.dims)), len(view.dims)
    edge = 0 if padtype is None else 3 * taps if padlen is None else int(fixed(m, padlen, "`padlen`"))
    state = grid_of(m, steady.reshape(*steady.shape[:-1], *(-1 if k == along else 1 for k in range(ndim))))
    view = _extended(m, view, along, fixed(m, padtype, "`padtype`"), edge)
    for _ in range(2):
        if isinstance(view, Strip) and view.axis == along and not is_short(view):
            view = shuffled(m, view, view.count)  # the order is lost in turning round, and costs time to keep
        start = apply(m, "multiply", state, part(m, view, along, 0, 1))
        view = flipped(m, run(view, start)[0], along)
    return part(m, view, along, edge, -edge) if edge else view


@function("filtfilt", into=SIGNAL, real=scipy_signal("filtfilt"))
def _filtfilt(
    m: Machine, b: Value, a: Value, x: Value, axis: Value = -1, padtype: Value = "odd", padlen: Value = None
) -> View:
    top, bottom = (np.atleast_1d(fixed(m, each, "each coefficient")) for each in (b, a))
    steady = really(m, scipy_signal("lfilter_zi"), top, bottom)
    return _both_ways(
        m,
        lambda view, zi: lfilter(m, b, a, view, axis, zi),
        steady,
        x,
        axis,
        padtype,
        padlen,
        max(len(top), len(bottom)),
    )


@function("sosfiltfilt", into=SIGNAL, real=scipy_signal("sosfiltfilt"))
def sosfiltfilt(
    m: Machine, sos: Value, x: Value, axis: Value = -1, padtype: Value = "odd", padlen: Value = None
) -> View:
    sections = np.atleast_2d(fixed(m, sos, "each coefficient"))
    steady = really(m, scipy_signal("sosfilt_zi"), sections)
    taps = 2 * len(sections) + 1 - int(min((sections[:, 2] == 0).sum(), (sections[:, 5] == 0).sum()))
    return _both_ways(
        m, lambda view, zi: sosfilt(m, sos, view, axis, zi), steady, x, axis, padtype, padlen, taps
    )


def _convolved(m: Machine, first: View, second: View, mode: str, by_transform: bool) -> View:
    if mode == "same":  # unlike NumPy's, it has the first one's length
        start = binary(m, "//", binary(m, "-", second.dims[0], 1), 2)
        result = part(m, convolved(m, first, second, "full"), 0, start, binary(m, "+", start, first.dims[0]))
    else:
        result = convolved(m, first, second, mode)
    if not by_transform or m.settings.arithmetic != "machine":
        return result
    if result.dtype not in (np.float32, np.float64):
        m.refuse(f"a convolution of {result.dtype} signals by FFT is not supported", "pass method='direct'")
    # An FFT's error is relative to the 2-norm of a whole array, and may all land on one element.
    kind, (signal, taps) = (
        kind_for(m, result.dtype),
        (second, first) if is_short(first) and not is_short(second) else (first, second),
    )
    longest = 2 * summation.depth(m, kind, binary(m, "+", signal.dims[0], taps.dims[0]), pairwise=False)
    share = (
        ROUNDINGS_PER_STAGE
        * math.log2(2 * longest)
        * math.sqrt(longest)
        * float(np.finfo(result.dtype).eps)
        / 2
    )
    gain, bag = total(m, apply(m, "absolute", taps)), bag_of_all(m, signal)

    def blurred(cell: Value) -> Value:
        error = binary(
            m,
            "*",
            binary(m, "*", bags.pick(m, bag), gain),
            arithmetic.fresh(m, -share, share, kind, "rounding"),
        )
        return binary(m, "+", cell, error)

    return mapped(m, [result], blurred, result.dtype)


def _by_transform(m: Machine, method: Value) -> bool:
    if fixed(m, method, "the method") not in ("auto", "direct", "fft"):
        exceptions.throw(m, ValueError, "the method must be 'auto', 'direct' or 'fft'")
    return bool(method != "direct")


@function("convolve", into=SIGNAL, real=scipy_signal("convolve"))
def _convolve(m: Machine, in1: Value, in2: Value, mode: Value = "full", method: Value = "auto") -> View:
    return _convolved(m, *vectors(m, in1, in2, mode), _by_transform(m, method))


@function("correlate", into=SIGNAL, real=scipy_signal("correlate"))
def _correlate(m: Machine, in1: Value, in2: Value, mode: Value = "full", method: Value = "auto") -> View:
    first, second, mode = vectors(m, in1, in2, mode)
    return _convolved(m, first, flipped(m, second), mode, _by_transform(m, method))


for _name in ("fftconvolve", "oaconvolve"):
    function(_name, into=SIGNAL, real=scipy_signal(_name))(
        lambda m, in1, in2, mode="full": _convolve(m, in1, in2, mode, "fft")
    )


@function("medfilt", into=SIGNAL)
def _medfilt(m: Machine, volume: Value, kernel_size: Value = None) -> View:
    view, sizes = (
        view_of(m, volume),
        np.asarray(fixed(m, 3 if kernel_size is None else kernel_size, "the kernel's size")),
    )
    exceptions.insist(m, bool((sizes % 2 == 1).all()), ValueError)
    if sizes.astype(float).prod() ** (1 if sizes.ndim else len(view.dims)) > LARGEST_KERNEL:
        m.refuse("this median's kernel is too large to work out")
    if (result := on_constants(m, scipy_signal("medfilt"), (view, kernel_size), {})) is not NotImplemented:
        return view_of(m, result)
    bag = bags.bag_of(m, [bag_of_all(m, view), stored(m, 0, view.dtype)])  # it pads with zeros
    return mapped(m, [view], lambda cell: bags.pick(m, bag), view.dtype)


@function("detrend", into=SIGNAL, real=scipy_signal("detrend"))
def _detrend(m: Machine, data: Value, axis: Value = -1, type: Value = "linear") -> Value:
    if fixed(m, type, "the type") not in ("constant", "c"):
        m.refuse("`detrend` of signals is supported with type='constant' only")
    return apply(m, "subtract", data, mean(m, data, axis, keepdims=True))
