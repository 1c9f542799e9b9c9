"""Changes of rate. Each output is one phase of the filter on some of the input, whose place is not kept."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyaffine.library.arrays.differences import part
from pyaffine.library.arrays.entering import function, on_constants
from pyaffine.library.arrays.mapping import mapped
from pyaffine.library.arrays.operands import (
    FLOAT64,
    axis_of,
    converted,
    filled,
    fixed,
    really,
    stored,
    view_of,
)
from pyaffine.library.arrays.scalars import roughly
from pyaffine.library.arrays.views import Plain, View, bag_of_all, copied, grid_of, is_short, size_of
from pyaffine.library.filters.compound import scipy_signal, sosfiltfilt
from pyaffine.library.filters.design import HIGHEST_ORDER
from pyaffine.library.filters.recursive import SIGNAL, sosfilt
from pyaffine.semantics import bags, exceptions, operators, sequences
from pyaffine.semantics.arithmetic import binary
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

HIGHEST_RATIO = 10_000


def _ratio(m: Machine, view: View, up: Value, down: Value) -> tuple[int, int]:
    rise, fall = (fixed(m, operators.index(m, each), "the ratio") for each in (up, down))
    exceptions.insist(m, min(rise, fall) > 0, ValueError)
    common = math.gcd(rise, fall)
    if max(rise, fall) // common > HIGHEST_RATIO:
        m.refuse("this ratio is too large to work out")
    if is_short(view):
        sequences.check_size(m, size_of(m, view) * rise // fall)
    return rise, fall


def _floating(m: Machine, view: View) -> View:
    return (
        view
        if view.dtype in (np.float32, np.float64) or view.dtype.kind == "c"
        else converted(m, view, FLOAT64)
    )


def _by_phases(m: Machine, view: View, axis: int, taps: Plain, up: int, count: Value) -> View:
    """`count` outputs along `axis`. The input is padded with zeros."""
    if view.dtype.kind != "f" or taps.dtype.kind != "f" or taps.ndim != 1:
        m.refuse("resampling signals needs floats, and a vector of taps")
    dtype = np.result_type(view.dtype, taps.dtype)
    bag = bags.bag_of(m, [bag_of_all(m, converted(m, view, dtype)), stored(m, 0, dtype)])
    phases = [taps[phase::up].astype(float) for phase in range(min(up, len(taps)))]
    # Taps of one sign act as their sum on a mean of the input. With 0 in the bag, the largest will do.
    gains = [max(math.fsum(np.maximum(sign * phase, 0)) for phase in phases) * sign for sign in (1, -1)]

    def output(_: Value) -> Value:
        weights = (roughly(m, stored(m, gain, dtype), 2 * len(phases[0]) + 4) for gain in gains)
        return binary(m, "+", *(binary(m, "*", weight, bags.pick(m, bag)) for weight in weights))

    dims = [count if k == axis else size for k, size in enumerate(view.dims)]
    return mapped(m, [filled(m, dims, None, dtype)], output, dtype)


def _rounded_up(m: Machine, length: Value, up: int, extra: int, down: int) -> Value:
    return binary(m, "//", binary(m, "+", binary(m, "*", length, up), extra + down - 1), down)


@function("upfirdn", into=SIGNAL)
def _upfirdn(m: Machine, h: Value, x: Value, up: Value = 1, down: Value = 1, axis: Value = -1) -> Value:
    view = view_of(m, x)
    (rise, fall), along = _ratio(m, view, up, down), axis_of(m, axis, len(view.dims))
    sequences.check_size(m, rise)
    if (
        result := on_constants(m, scipy_signal("upfirdn"), (h, x, rise, fall, along), {})
    ) is not NotImplemented:
        return result
    taps = np.asarray(fixed(m, h, "each tap"))
    exceptions.insist(m, taps.size > 0, ValueError)
    dtype = np.result_type(view.dtype, taps.dtype, np.float32)
    count = _rounded_up(m, view.dims[along], rise, taps.size - rise, fall)
    return _by_phases(m, converted(m, view, dtype), along, taps.astype(dtype), rise, count)


@function("resample_poly", into=SIGNAL)
def _resample(
    m: Machine, x: Value, up: Value, down: Value, axis: Value = 0, window: Value = ("kaiser", 5.0)
) -> Value:
    view = view_of(m, x)
    (rise, fall), along = _ratio(m, view, up, down), axis_of(m, axis, len(view.dims))
    real = scipy_signal("resample_poly")
    if (result := on_constants(m, real, (x, rise, fall, along, window), {})) is not NotImplemented:
        return result
    if rise == fall:
        return copied(m, view)
    rise, fall, shape = (
        rise // math.gcd(rise, fall),
        fall // math.gcd(rise, fall),
        fixed(m, window, "the window"),
    )
    if isinstance(shape, (list, np.ndarray)):
        taps: Any = np.asarray(shape)
    else:
        taps = really(m, scipy_signal("firwin"), 20 * max(rise, fall) + 1, 1 / max(rise, fall), window=shape)
        taps = taps.astype(view.dtype if view.dtype == np.float32 else FLOAT64)
    if view.dtype == np.float16:
        m.refuse("resampling float16 signals is not supported", "convert them to float32")
    view = converted(m, view, np.result_type(view.dtype, taps.dtype, np.float32))
    return _by_phases(m, view, along, taps * rise, rise, _rounded_up(m, view.dims[along], rise, 0, fall))


@function("decimate", into=SIGNAL)
def _decimate(
    m: Machine,
    x: Value,
    q: Value,
    n: Value = None,
    ftype: Value = "iir",
    axis: Value = -1,
    zero_phase: Value = True,
) -> Value:
    view = _floating(m, view_of(m, x))
    (_, fall), along = _ratio(m, view, 1, q), axis_of(m, axis, len(view.dims))
    order = None if n is None else fixed(m, operators.index(m, n), "the order")
    if fixed(m, ftype, "`ftype`") not in ("iir", "fir") or (order or 0) > HIGHEST_ORDER * (
        1 if ftype == "iir" else 100
    ):
        m.refuse("`decimate` is supported with ftype='iir' or 'fir', and a moderate order")
    real = scipy_signal("decimate")
    if (
        result := on_constants(m, real, (x, fall, order, ftype, along, zero_phase), {})
    ) is not NotImplemented:
        return result
    if ftype == "fir":
        taps = really(m, scipy_signal("firwin"), (20 * fall if order is None else order) + 1, 1 / fall)
        return _by_phases(
            m, view, along, taps.astype(view.dtype), 1, _rounded_up(m, view.dims[along], 1, 0, fall)
        )
    sections = really(
        m, scipy_signal("cheby1"), 8 if order is None else order, 0.05, 0.8 / fall, output="sos"
    )
    run = sosfiltfilt if fixed(m, zero_phase, "`zero_phase`") else sosfilt
    return part(m, run(m, grid_of(m, sections.astype(view.dtype)), view, along), along, step=fall)
