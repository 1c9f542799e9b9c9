"""Views, copies and writes in place, against real runs."""

import pytest
from support import analyze, assert_close, assert_sound, bounds

SHAPES = ["6", "None"]


def program(statements, shape):
    body = "".join(f"\n    {line.strip()}" for line in statements.split(";"))
    return f"def f(x: Annotated[np.ndarray, Range(0, 1, shape={shape})]):{body}\n"


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "view",
    ["x", "x[:]", "x[::-1]", "x[None]", "x.reshape(-1, 1)", "x.ravel()", "x.T", "np.asarray(x)", "np.flip(x)",
     "np.atleast_2d(x).T", "x.astype(float, copy=False)", "np.ascontiguousarray(x)", "x.real", "x[...]",
     "np.split(x, 1)[0]"],
)  # fmt: skip
def test_a_write_through_a_view_reaches_its_base(view, shape):
    result = assert_sound(program(f"v = {view}; v += 10; return x[0]", shape), runs=2)
    assert bounds(result)[1] == pytest.approx(11)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "copy",
    ["x.copy()", "np.array(x)", "x.astype(float)", "x + 0", "x.flatten()", "np.roll(x, 0)", "x[x > -1]",
     "np.concatenate([x])", "np.pad(x, 0)", "np.clip(x, None, None)", "np.tile(x, 1)"],
)  # fmt: skip
def test_a_copy_is_apart_from_its_source(copy, shape):
    assert_close(assert_sound(program(f"v = {copy}; v += 10; return x", shape), runs=2), 0, 1)
    assert bounds(assert_sound(program(f"v = {copy}; x += 10; return v", shape), runs=2))[1] == pytest.approx(
        1
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "statements",
    [
        "x[1:] += 2 * x[:-1]; return x",
        "x[::2] = -3; return x[-1]",
        "x[:-1] = 5 * x[1:]; return x",
        "v = x[-2:]; x[-1] = 9; return v[-1]",
        "v = x[:1]; v[0] = 9; return x[0]",
        "x[x > 0.5] *= -4; return x",
        "x[x > 0.5] = 7 * x[x > 0.5][:1].copy(); return x",
        "x[np.arange(len(x))[::-1]] = 3 * x; return x",
        "np.multiply(x, 3, out=x); return x",
        "np.clip(x - 1, -0.5, 1, out=x); return x",
        "x.fill(4); return x",
        "np.copyto(x, -x); return x",
        "v = -x; v.sort(); return v[0]",
        "y = 2 * x if x[0] > 0.5 else x; y -= 3; return x",
        "a, b = np.zeros(2), np.ones(2); c = a if x[0] > 0.5 else b; c[0] = 5; return a[0] - b[0]",
        "s = np.zeros((len(x), 2)); s[:, 1] = x; row = s[0]; row += 2; return s[0, 1]",
        "s = np.zeros((2, len(x))); s[1] = x; s.T[0] -= 2; return s[1]",
        "d = np.diff(x) + np.arange(len(x) - 1) % 2; return d - d[:1]",
        "k = np.zeros(len(x), int); k[:] = 2.5 * x; return k",
        "y = np.array(0.0); z = y; z += x[0]; return float(y)",
    ],
)
def test_writes_in_place(statements, shape):
    assert_sound(program(statements, shape), runs=8)


def test_a_transposed_result_is_copied_by_ravel():
    text = program("t = x.reshape(2, 3).T * 2; t.ravel()[:] = 9; t.T.ravel()[0] = -4; return t", "6")
    assert_close(assert_sound(text, runs=2), -4, 2)


def test_repeated_indices_add_once():
    assert_close(assert_sound(program("x[[0, 0]] += 1; return x[0]", "6"), runs=2), 1, 2)


@pytest.mark.parametrize("write", ["flat[0] = 5", "s[0, 0] = 5"])
def test_a_write_that_a_reshaped_array_would_miss_is_refused(write):
    result = analyze(
        program(f"s = np.stack([x, x], 1); flat = s.ravel(); {write}; return flat[0] + s[0, 0]", "None")
    )
    assert result.status == "unsupported" and "shares" in result.reason


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("writes", ["y[0] = x[0]; y[1:] = -x[1:]", "y[1:] = -x[1:]; y[0] = x[0]"])
def test_empty_memory_counts_only_while_it_is_unset(writes, shape):
    assert_close(analyze(program(f"y = np.empty_like(x); {writes}; return y", shape)), -1, 1)
    assert_close(analyze(program(f"y = np.empty(len(x)); {writes}; return y", shape)), -1, 1)
    half = writes.split(";")[0]
    assert bounds(analyze(program(f"y = np.empty_like(x); {half}; return y", shape)))[1] == float("inf")
