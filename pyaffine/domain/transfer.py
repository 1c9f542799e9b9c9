"""Transfer functions: each arithmetic operation of a circuit, on abstract numbers.

Beside the circuit's operations there are two that a caller can use when it knows more: `square` is
a·a for one and the same a, and `from_integer` is `convert` of a whole number.
"""

from collections.abc import Sequence
from math import inf

from pyaffine.domain import integers
from pyaffine.domain.backward import backward
from pyaffine.domain.curves import Line
from pyaffine.domain.form import Form, Narrowing, add_forms, add_interval, scale
from pyaffine.domain.formats import FORMATS, rounding_error
from pyaffine.domain.images import INTEGER_IMAGES, REAL_IMAGES, exact_image, operands, rounded
from pyaffine.domain.interval import Interval, add, divide, product_ends
from pyaffine.domain.lines import choice_line, exact_line
from pyaffine.domain.number import Number
from pyaffine.domain.product import product, quotient, rough_range
from pyaffine.domain.rounding import add_down, add_up

__all__ = ["OPERATIONS", "apply", "backward", "image", "linearise", "rounding_error"]

OPERATIONS = frozenset({*INTEGER_IMAGES, *REAL_IMAGES})
_BASIC = frozenset({"add", "sub", "mul", "div"})
_make = tuple.__new__  # Twice as quick as calling a NamedTuple.


def image(op: str, ranges: Sequence[Interval], format: str, machine: bool) -> Interval | None:
    """The result's range, by intervals alone. None if no argument is in the operation's domain."""
    integer = format == "integer"
    inputs = operands(op, ranges, integer)
    values = exact_image(op, inputs, integer) if inputs else None
    if values is None or integer or not machine:
        return values
    return rounded(op, ranges, values, FORMATS[format])[0]


def linearise(op: str, ranges: Sequence[Interval], format: str, machine: bool) -> Line | None:
    """(slopes, rest) such that on these ranges the result is in Σ slope·argument + rest, rounding included.

    The rest may be infinite. None if no argument is in the operation's domain.
    """
    integer = format == "integer"
    inputs = operands(op, ranges, integer)
    values = exact_image(op, inputs, integer) if inputs else None
    if inputs is None or values is None:
        return None
    slopes, rest = exact_line(op, values, inputs, integer)
    if integer or not machine:
        return slopes, rest
    values, error = rounded(op, ranges, values, FORMATS[format])
    return slopes, add(rest, Interval(-error, error)) if any(slopes) else values


def apply(op: str, args: Sequence[Number], format: str, narrowing: Narrowing, machine: bool) -> Number | None:
    """The result on one path. None if no argument is in the operation's domain, or the path is not taken.

    The result has a form if all arguments do, or if one has a form with terms and the others are bounded.
    """
    if op in _BASIC and format != "integer":
        return _apply_basic(op, args[0], args[1], format, narrowing, machine)
    forms = _forms(args)
    if forms is None:
        values = image(op, [arg.interval for arg in args], format, machine)
        return values and Number(values, _form_of_chosen(op, args))
    return _apply_to_forms(op, args, forms, format, narrowing, machine)


def _forms(args: Sequence[Number]) -> list[Form] | None:
    forms = [arg.form for arg in args if arg.form is not None]
    if len(forms) < len(args):
        if not any(form.terms for form in forms):
            return None
        forms = [form for arg in args if (form := arg.as_form())]
    return forms if len(forms) == len(args) else None


def _form_of_chosen(op: str, args: Sequence[Number]) -> Form | None:
    """min(x, inf) is x, form and all."""
    if op in ("min", "max"):
        for lesser, greater in (args, args[::-1]):
            if lesser.interval.high <= greater.interval.low:
                return lesser.form if op == "min" else greater.form
    return None


def _apply_basic(
    op: str, x: Number, y: Number, format: str, narrowing: Narrowing, machine: bool
) -> Number | None:
    """The four operations on floats. This is the analyzer's inner loop, hence the plain ends."""
    first, x_form = x
    second, y_form = y
    a, b = first
    c, d = second
    if not (type(a) is type(b) is type(c) is type(d) is float):
        (a, b), (c, d) = first.as_floats(), second.as_floats()
    if (x_form is None) is not (y_form is None):
        x_form, y_form = _forms((x, y)) or (None, None)

    form = tighter = None
    if op == "add" or op == "sub":
        sign = 1.0
        if op == "sub":
            sign, c, d = -1.0, -d, -c
        low, high = add_down(a, c), add_up(b, d)
        if x_form is not None and y_form is not None:
            form = add_forms(x_form, y_form, sign)
    else:
        if narrowing and x_form is not None and y_form is not None:
            (a, b), (c, d) = _within(x_form, a, b, narrowing), _within(y_form, c, d, narrowing)
            if a > b or c > d:
                return None
        if op == "mul":
            low, high = product_ends(a, b, c, d)
        elif values := divide(_make(Interval, (a, b)), _make(Interval, (c, d))):
            low, high = values
        else:
            return None
        if x_form is not None and y_form is not None and high - low < inf:
            form, tighter = _scaled_or_curved(op, x_form, a, b, y_form, c, d, narrowing)
            if tighter is not None:
                low, high = max(low, tighter[0]), min(high, tighter[1])

    if form is not None:
        least, most = rough_range(form, narrowing)
        if least > low or most < high:
            if op == "add" or op == "sub":
                least, most = form.range(narrowing)  # Exact, so that x - x is 0.
            low, high = least if least > low else low, most if most < high else high
            if low > high:
                return None
    values, error = _make(Interval, (low, high)), 0.0
    if machine:
        floats = FORMATS[format]
        if form is None:
            return _make(Number, (floats.outward(values), None))
        if a == b or c == d or low == high:
            values, error = rounded(op, (first, second), values, floats)
        else:
            values, error = floats.outward(values), floats.half_step(high if high > -low else -low)
    return _number(values, form, error)


def _within(form: Form, low: float, high: float, narrowing: Narrowing) -> tuple[float, float]:
    least, most = rough_range(form, narrowing)
    return least if least > low else low, most if most < high else high


def _scaled_or_curved(
    op: str, x: Form, a: float, b: float, y: Form, c: float, d: float, narrowing: Narrowing
) -> tuple[Form | None, Interval | None]:
    """The form of a product or quotient of x in [a, b] and y in [c, d], and perhaps a tighter range."""
    if op == "mul":
        if c == d or a == b:
            return scale(x, c) if c == d else scale(y, a), None
        return product(x, _make(Interval, (a, b)), y, _make(Interval, (c, d)), narrowing)
    if c <= 0.0 <= d or not d - c < inf:
        return None, None
    if c == d:
        least, most = divide(Interval(1.0, 1.0), Interval(c, c)) or (-inf, inf)
        doubt = (most - least) * max(-a, b) * 2 + 5e-324 if most != least else 0.0
        return add_interval(scale(x, least), Interval(-doubt, doubt)) if doubt < inf else None, None
    return quotient(x, _make(Interval, (a, b)), y, _make(Interval, (c, d)), narrowing)


def _apply_to_forms(
    op: str, args: Sequence[Number], forms: list[Form], format: str, narrowing: Narrowing, machine: bool
) -> Number | None:
    integer = format == "integer"
    ranges = [arg.interval for arg in args]
    if narrowing and op != "add" and op != "sub":
        ranges = [values for arg in args if (values := _tightened(arg.interval, arg.form, narrowing))]
    inputs = operands(op, ranges, integer) if len(ranges) == len(args) else None
    exact = exact_image(op, inputs, integer) if inputs else None
    if inputs is None or exact is None:
        return None

    form, tighter = _form_of(op, forms, inputs, exact, integer, narrowing)
    values = _tightened(exact, form, narrowing)
    values = values and (values.meet(tighter) if tighter else values)
    values = values and (values.as_integers() if integer else values)
    if values is None:
        return None
    if integer or not machine:
        return _number(values, form, 0.0)
    values, error = rounded(op, ranges, values, FORMATS[format])
    return _number(values, form, error)


def _form_of(
    op: str,
    forms: list[Form],
    ranges: Sequence[Interval],
    exact: Interval,
    integer: bool,
    narrowing: Narrowing,
) -> tuple[Form | None, Interval | None]:
    """The form of the exact result, and perhaps a range that is tighter than the form's."""
    x, y = forms[0], forms[-1]
    if op == "add" or op == "sub":
        return add_forms(x, y, 1.0 if op == "add" else -1.0), None
    if op == "mul":
        return _scaled_or_curved(op, x, *ranges[0].as_floats(), y, *ranges[1].as_floats(), narrowing)
    if op in ("min", "max") and ranges[0].meet(ranges[1]) and not x.terms.keys().isdisjoint(y.terms):
        # The forms know more about which one is greater than the intervals do.
        a, b = ranges
        gap = integers.subtract(a, b) if integer else add(a, Interval(-b.high, -b.low))
        slopes, rest = choice_line(op, _tightened(gap, add_forms(x, y, -1.0), narrowing) or gap)
    else:
        slopes, rest = exact_line(op, exact, ranges, integer)
    form = None
    for slope, each in zip(slopes, forms, strict=True):
        if slope:
            form = scale(each, slope) if form is None else add_forms(form, scale(each, slope))
    return add_interval(form or Form(), rest), None


def _tightened(values: Interval, form: Form | None, narrowing: Narrowing) -> Interval | None:
    if form is None:
        return values
    least, most = rough_range(form, narrowing)
    return values.meet(form.range(narrowing)) if least > values.low or most < values.high else values


def _number(values: Interval, form: Form | None, error: float) -> Number:
    """Adds the program's rounding to the form, and drops a form that has overflowed."""
    if form is not None:
        if values[0] == values[1]:
            return Number.from_interval(values)
        if error:
            form = Form(form.centre, form.terms, add_up(form.perturbation, error))
        if not (form.perturbation < inf and -inf < form.centre < inf):
            form = None
    return _make(Number, (values, form))
