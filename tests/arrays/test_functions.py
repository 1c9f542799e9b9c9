"""Every model of a function, against the real one: on constants, on signals, and at any length."""

import re

import numpy as np
import pytest
from arrays.ranges import ranges_of
from scipy import signal
from support import assert_sound

from pyaffine.library import filters  # noqa: F401
from pyaffine.library.registry import TABLES

VALUES = {
    "x": [0.304, -0.703, 0.912, 0.123, -0.457, 0.661, -0.218, 0.834],
    "s": [[0.3, -0.7], [0.9, 0.12], [-0.45, 0.66], [-0.21, 0.83]],
    "k": [5, -3, 90, 12, -45, 66, 0, 7],
}
SETUP = """from scipy import signal
H = np.array([0.5, -1.0, 0.25, 2.0])
SOS = signal.butter(3, 0.3, output="sos")
"""


def listed(text):
    return [each.strip() for each in re.split(r"[;\n]", text) if each.strip()]


# These follow each element exactly, and take any length.
ANY_LENGTH = listed("""
    x + 1; 2 - x; x * x[::-1]; x / 3; (x + 2) ** 1.5; x // 0.25; x % 0.25; -x; +x; abs(x); x > 0; x != 0.5
    k + 1; k << 2; k >> 1; k & 15; k | 3; k ^ 5; ~k; k // 7; k % 7; k / 2; k * 0.5; np.fmod(k, 7)
    x[1:]; x[::2]; x[::-1]; x[-3:]; x[1:-1]; x[..., None]; x[None]; x[0]; x[-1]; x[len(x) // 2]
    s[:, 0]; s[0]; s[-1, 1]; s[1:, ::-1]; s.T; s[:, [1, 0, 1]]; s - s[0]; s * [1, 2]; s.T[1]; s * x[0]
    x[:, None] * H; H[k & 3]; np.take(H, k, mode='wrap'); H.take(k, mode='clip')
    np.array(x); np.asarray(x, dtype=np.float32); np.asanyarray(x); np.ascontiguousarray(s.T); np.copy(s)
    np.asfortranarray(s); x.copy(); (100 * x).astype(int); k.astype('int8'); np.float32(x); np.array([x, -x])
    np.array(x, ndmin=2); np.astype(k, float); np.array(x.tolist()); np.array(list(x)); x.item(0)
    np.fromiter((2 * v for v in x), float); np.zeros(len(x)); np.ones(s.shape, dtype=np.int16)
    np.zeros_like(s); np.ones_like(k); np.full(x.size, x[0]); np.full_like(k, 2.5); np.full(s.shape, [1, 2])
    np.arange(len(x)); np.arange(1, len(x), 2) / 4
    x.reshape(-1, 1); x.reshape(-1, 2); np.reshape(x, (2, -1)); s.ravel(); s.flatten(); np.ravel(x)
    np.transpose(s); s.transpose(1, 0); np.permute_dims(s, (1, 0)); s.swapaxes(0, 1); np.swapaxes(s, 0, 1)
    np.moveaxis(s, 0, 1); np.expand_dims(s, 1); np.squeeze(s[:, :1], 1); s[:, None].squeeze(axis=1)
    np.atleast_1d(x); np.atleast_2d(x); np.flip(s); np.flipud(s); np.fliplr(s)
    np.broadcast_to(H[:2], s.shape); np.lib.stride_tricks.sliding_window_view(x, 3) @ H[:3]
    np.concatenate([H, x]); np.concat((s, 2 * s), axis=1); np.append(x, 3); np.hstack([x[0], x]); np.r_[2, x]
    np.vstack([x, 2 * x]); np.stack([x, -x], axis=-1); np.column_stack((x, k)); np.insert(x, 0, 5)
    np.insert(x, 1, 5); np.delete(x, 0); np.roll(x, 2); np.roll(x, -1); np.roll(s, 1, axis=1); np.repeat(x, 2)
    s.repeat(2, axis=1); np.tile(x, 2); np.tile(x, (2, 1)); np.split(s, 2, axis=1)[1]; np.array_split(x, 3)[1]
    np.pad(x, (2, 1)); np.pad(x, 2, constant_values=(3, -4)); np.pad(x, 3, 'reflect')
    np.pad(s, 1, mode='edge'); np.diff(x); np.diff(x, 2); np.diff(s, axis=0, prepend=0)
    np.ediff1d(x, to_begin=3); np.gradient(x, 0.5); np.sum(s, axis=1); s.sum(0); x.sum(); k.sum(); np.mean(x)
    s.mean(axis=1, keepdims=True); k.mean(); np.prod(s, axis=1); s.prod(1); np.max(x); s.min(axis=1)
    np.amax(s, 0); np.amin(x, initial=0); x.max(); np.min(k); np.ptp(x); np.any(x > 0.8)
    (s > -0.5).all(axis=1); np.all(k); (x > 2).any(); np.count_nonzero(k); np.argmax(x); s.argmin(axis=1)
    np.argmin(k); s.argmax(0); np.trapezoid(x, dx=0.1); np.cumsum(x); s.cumsum(axis=1); np.cumprod(s, axis=1)
    s.cumprod(0); np.maximum.accumulate(x); np.add.reduce(s, axis=1); np.average(s, axis=1, weights=[1, 3])
    np.median(s, axis=1); np.linalg.norm(s, axis=1); np.linalg.norm(x, np.inf); np.linalg.norm(s, 1, axis=1)
    np.nansum(s, axis=1); np.nanmean(x); np.nanmin(x); np.nanmax(s, 0); x * np.hanning(len(x))
    np.hamming(len(x)); np.blackman(len(x)); np.bartlett(len(x))
    np.dot(x, x); x @ x[::-1]; s @ H[:2]; s.dot(H.reshape(2, 2)); np.matmul(H[:2], s.T); s.T @ s
    np.inner(s, H[:2]); np.vdot(x, x); np.outer(x, H); np.multiply.outer(x, H); np.dot(2, x)
    np.convolve(x, H); np.convolve(H, x, 'same'); np.convolve(x, H, 'valid'); np.convolve(x + 2, H, 'same')
    np.convolve(x + 2, H); np.convolve(x + 2, H, 'valid'); np.convolve(k, [1, 2, 1]); np.correlate(x, H)
    np.correlate(x, H, 'same'); np.correlate(H, x, 'full'); np.correlate(H, x, 'same')
    np.where(x > 0, x, 2 * x); np.where(k, 1, 0.5); np.select([x > 0.5, x < -0.5], [x, 3], -2)
    np.clip(x, -0.5, 0.5); k.clip(0, None); np.clip(k, -100000, 50); np.clip(x[0], 0, 1); np.clip(x, max=0)
    np.round(10 * x); x.round(1); np.around(k, -1); np.fix(5 * x); np.divmod(k, 4)[1]; np.nan_to_num(x)
    np.polyval(H, x); np.interp(x, [-0.5, 0, 0.7], [1, 3, -2], left=7); np.isclose(x, 0.3, atol=0.01)
    np.allclose(x, 0, atol=2); np.array_equal(k, k + 1); np.real(x); x.imag; x.real; np.imag(x); x.conj()
    x.conjugate(); np.searchsorted(np.sort(H), x); np.digitize(x, [-0.5, 0, 0.5])
    np.divide(1, k, out=np.zeros(k.shape), where=k != 0); np.add(k, 1, dtype=np.int32)
    np.shape(s)[1]; np.ndim(s); np.size(s); s.ndim; x.itemsize; x.nbytes; np.isscalar(x[0])
    np.iscomplexobj(x); np.isrealobj(x); np.atleast_1d(x[0]); np.array(x, order='F'); np.append(x[0] > 0, k)
    np.apply_along_axis(np.cumsum, 0, s); signal.lfilter(H, [2, -1, 0.5], x); signal.lfilter(H, 2, x)
    signal.lfilter([1], [1, -0.5], s, axis=0); signal.lfilter([1], [1, -0.5], s)
    signal.lfilter(H, [1, 0.5], x, zi=[1, 2, 3])[1]; signal.lfilter(H, [1], x, zi=[1, 2, 3])[0]
    signal.lfilter(H, [1], x, zi=[1, 2, 3])[1]; signal.lfilter([1, 1], [1, 0.5], s, axis=0, zi=[[1, -3]])[1]
    signal.sosfilt(SOS, k); signal.sosfilt(SOS, s, axis=0, zi=np.arange(8).reshape(2, 2, 2))[1]
    signal.sosfilt(SOS, s.T); signal.filtfilt([0.5], [1, -0.5], x)
    signal.filtfilt(H, [1, 0.1], x, padtype='even', padlen=2)
    signal.sosfiltfilt(SOS, x, padtype='constant', padlen=3); signal.convolve(x, H, 'same')
    signal.convolve(H, x, 'same', 'direct'); signal.correlate(x, H); signal.fftconvolve(x, H, 'valid')
    signal.oaconvolve(x, H); signal.detrend(x, type='constant')
""")
KNOWN_LENGTH = listed("""
    x[[1, 3, -1]]; s[[0, 1], [1, 0]]; x[np.arange(8) > 4]; s.reshape(2, 4, order='F'); s.T.ravel('K')
    np.prod(x); np.roll(x, k[0] & 3); x[k[0] & 3 :][:2]; s[k[0] & 3]; s[k[0] & 3, k[1] & 1]
    np.delete(x, [1, 2]); np.diag(x[:3]); np.diag(s); np.tril(s); np.triu(s, 1); np.trace(s); s.trace()
    np.cross(x[:3], x[3:6]); np.linalg.inv(s[:1, :1]); np.sort(x[:5]); np.median(x[:4])
    np.linspace(x[0], x[1], 5); np.linalg.norm(s); np.convolve(x[:2], H, 'same')
    np.correlate(x[:2], H, 'same'); np.correlate(x[:3], H, 'same'); s @ s.T; np.abs(x * (1 + 2j))
    (np.exp(1j * x) * 2).real; np.angle(x + 1j); np.array(s.tolist())
    np.array([s[i] for i in np.ndindex(4, 2)]); np.array([i[0] * v for i, v in np.ndenumerate(s)])
""")
# These give any member of a hull, or any position.
HULLS = listed("""
    np.median(x); np.percentile(x, [10, 90]); np.quantile(s, 0.3, axis=0); np.sort(x); np.var(x)
    x.var(ddof=1); np.std(s, axis=0); x.std(); np.sinc(3 * x); np.interp(x, np.arange(len(x)) / 9, x)
    x[x > 0]; np.nonzero(k)[0]; x.nonzero()[0]; np.flatnonzero(s > 0); np.where(x > 0)[0]; np.argsort(x)
    x.argsort(); signal.medfilt(x + 2); np.sort(x).searchsorted(0.1); np.linspace(-1, 2, len(x))
    np.sqrt(x[x > 0]); np.angle(x)
    signal.upfirdn(H, x, 3, 2); signal.resample_poly(s, 2, 3); signal.decimate(x, 2, ftype="fir")
    signal.decimate(x, 3, 2, zero_phase=False); signal.resample_poly(x, 2, 1, window=H)
""")
UFUNCS = sorted(
    name for name, entry in TABLES["numpy"].entries.items() if isinstance(getattr(np, name), np.ufunc)
)
UFUNCS = [name for name in UFUNCS if name not in (*TABLES["numpy"].folded, "matmul", "divmod")]


def really(expression):
    names = {name: np.array(values, np.int16 if name == "k" else float) for name, values in VALUES.items()}
    names |= {"np": np, "signal": signal}
    exec(SETUP, names)
    return np.asarray(eval(expression, names))


def error_of(expression, nudge):
    """The bound of its distance from the real result. `nudge` makes signals of the constants."""
    expected = really(expression)
    result = ranges_of(f"""{SETUP if re.search("H|signal", expression) else ""}
def f(t: Annotated[float, Range(0, 1e-12)], n: Annotated[int, Range(0, 1)]):
    x, s = np.array({VALUES["x"]}) + {nudge} * t, np.array({VALUES["s"]}) + {nudge} * t
    k = np.array({VALUES["k"]}, np.int16) + {nudge} * np.int16(n // 2)
    y = np.asarray({expression})
    same_type = y.dtype == '{expected.dtype}' and y.shape == {expected.shape}
    return y.astype(float) - np.array({expected.astype(float).tolist()})
""".replace(" + 0 * t", "").replace(" + 0 * np.int16(n // 2)", ""))  # fmt: skip
    assert result["same_type"] == (1, 1)
    return result["return"]


@pytest.mark.parametrize("expression", ANY_LENGTH + KNOWN_LENGTH)
def test_each_element_is_the_real_one(expression):
    assert error_of(expression, 0) == pytest.approx((0, 0), abs=1e-13)
    assert error_of(expression, 1) == pytest.approx((0, 0), abs=1e-7)


@pytest.mark.parametrize("expression", HULLS)
def test_a_hull_holds_the_real_result(expression):
    assert error_of(expression, 0) == (0, 0)
    assert_sound(over_signals(expression, 8), runs=6)
    if not re.search(r"> 0|nonzero", expression):  # the others have a length that is not known
        low, high = error_of(expression, 1)
        assert low <= 1e-9 and high >= -1e-9


def over_signals(expression, length):
    parameters = {
        "x": f"Annotated[np.ndarray, Range(-0.5, 1, shape=({length},))]",
        "s": f"Annotated[np.ndarray, Range(-1, 0.5, shape=({length}, 2))]",
        "k": f"Annotated[NDArray[np.int16], Range(-50, 100, shape=({length},))]",
    }
    used = [f"{name}: {hint}" for name, hint in parameters.items() if re.search(rf"\b{name}\b", expression)]
    return f"""from numpy.typing import NDArray\n{SETUP if re.search("H|signal", expression) else ""}
def f({", ".join(used)}):
    return {expression}
"""


@pytest.mark.parametrize("expression", ANY_LENGTH + HULLS)
def test_bounds_hold_at_any_length(expression):
    assert_sound(over_signals(expression, None), runs=7)


@pytest.mark.parametrize("name", UFUNCS)
def test_each_ufunc(name):
    ufunc = getattr(np, name)
    on_floats = any(types.startswith("d") for types in ufunc.types)
    first = ("(x[2:4] + 1)" if name.endswith("cosh") else "x[2:4]") if on_floats else "k[:2]"
    second = "x[5:7] + 0.5" if on_floats and name != "ldexp" else "2"
    expression = f"np.{name}({first}, {second})" if ufunc.nin == 2 else f"np.{name}({first})"
    assert error_of(expression, 0) == (0, 0)
    assert error_of(expression, 1) == pytest.approx((0, 0), abs=1e-7)
