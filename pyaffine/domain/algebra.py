"""Arithmetic on bare forms, for users of the library: checked, over the reals, exact where floats allow."""

from fractions import Fraction

from pyaffine.domain import elementary
from pyaffine.domain.form import UNNARROWED, Form, Symbols, add_forms
from pyaffine.domain.images import REAL_IMAGES
from pyaffine.domain.interval import Interval
from pyaffine.domain.number import Number
from pyaffine.domain.rounding import float_up
from pyaffine.domain.transfer import apply

_BINARY = frozenset(
    {"add", "sub", "mul", "div", "floordiv", "mod", "fmod", "pow", "min", "max", "copysign", "atan2", "hypot"}
)


def evaluate(op: str, *operands: Form | float) -> Form:
    """The form of an operation, such as "tanh" or "max". What is not linear goes into the perturbation.

    Raises ValueError if an operand's range leaves the operation's domain, ZeroDivisionError if a
    divisor's range holds zero, and OverflowError if the result has no bound in floats.
    """
    if op not in REAL_IMAGES:
        raise ValueError(f"there is no operation {op!r}: choose from {', '.join(sorted(REAL_IMAGES))}")
    if len(operands) != (arity := 2 if op in _BINARY else 1):
        raise TypeError(f"{op} takes {arity} operand{'s' * (arity - 1)}, not {len(operands)}")
    forms = [_checked(operand) for operand in operands]
    form: Form | None
    if op in ("add", "sub"):
        form = add_forms(forms[0], forms[1], 1.0 if op == "add" else -1.0)
    elif op == "mul":
        form = _product(*forms)
    else:
        numbers = [Number(each.range(), each) for each in forms]
        _check_domain(op, [number.interval for number in numbers])
        if op == "pow" and forms[1] == Form(2.0):
            op, numbers = "square", numbers[:1]
        result = apply(op, numbers, "float64", UNNARROWED, machine=False)
        form = result and result.form
    if form is None or not form.is_finite:
        raise OverflowError(
            f"{op} of {' and '.join(str(each.range()) for each in forms)} has no finite bound"
        )
    return form


def sqrt(x: Form | float) -> Form:
    """The square root of a form whose range has no negative number."""
    return evaluate("sqrt", x)


def paper_product(x: Form, y: Form, symbols: Symbols) -> Form:
    """The product as the paper defines it: the product of the two linear parts is one fresh symbol.

    It is monotone in the order, but wider than `x * y`, which knows that a square is not negative.
    """
    x, y = _checked(x), _checked(y)
    centre, terms, perturbation = _expand(x, y)
    if curved := _size(x) * _size(y):
        symbol = symbols.fresh()
        if symbol in terms:
            raise ValueError(f"symbol {symbol} is not fresh: start Symbols above those that are in use")
        terms[symbol] = curved
    return _rounded(centre, terms, perturbation)


def _product(x: Form, y: Form) -> Form:
    centre, terms, perturbation = _expand(x, y)
    # A shared symbol's square is in [0, 1], which is 1/2 ± 1/2 where other products are 0 ± 1.
    squares = [Fraction(weight) * Fraction(y.terms.get(symbol, 0)) for symbol, weight in x.terms.items()]
    curved = _size(x) * _size(y) - sum(map(abs, squares), Fraction()) / 2
    return _rounded(centre + sum(squares, Fraction()) / 2, terms, perturbation + curved)


def _expand(x: Form, y: Form) -> tuple[Fraction, dict[int, Fraction], Fraction]:
    """All of x·y but the product of the two linear parts."""
    x0, y0, x_beta, y_beta = map(Fraction, (x.centre, y.centre, x.perturbation, y.perturbation))
    terms = {
        symbol: y0 * Fraction(x.terms.get(symbol, 0)) + x0 * Fraction(y.terms.get(symbol, 0))
        for symbol in {**x.terms, **y.terms}
    }
    return x0 * y0, terms, (abs(x0) + _size(x)) * y_beta + (abs(y0) + _size(y)) * x_beta + x_beta * y_beta


def _size(form: Form) -> Fraction:
    return sum((abs(Fraction(weight)) for weight in form.terms.values()), Fraction())


def _rounded(centre: Fraction, terms: dict[int, Fraction], perturbation: Fraction) -> Form:
    try:
        perturbation += sum(abs(exact - Fraction(float(exact))) for exact in (centre, *terms.values()))
    except OverflowError:
        raise OverflowError("the product has no finite bound") from None
    weights = {symbol: float(weight) for symbol, weight in terms.items() if float(weight)}
    return Form(float(centre), weights, float_up(perturbation))  # type: ignore[arg-type]


def _checked(operand: Form | float) -> Form:
    if not isinstance(operand, Form):
        return Form.from_interval(Interval(operand, operand))
    numbers = operand.centre, operand.perturbation, *operand.terms.values()
    if not all(number - number == 0 and float(number) == number for number in numbers):
        raise ValueError(f"a form's coefficients must be finite floats: {operand!r}")
    if operand.perturbation < 0:
        raise ValueError(
            f"a form with a negative perturbation is no set of values to compute with: {operand}"
        )
    terms = {symbol: float(weight) for symbol, weight in operand.terms.items() if weight}
    return Form(float(operand.centre), terms, float(operand.perturbation))


def _check_domain(op: str, ranges: list[Interval]) -> None:
    first, last = ranges[0], ranges[-1]
    if op in ("div", "floordiv", "mod", "fmod") and last.contains(0):
        raise ZeroDivisionError(f"the divisor's range {last} holds zero")
    if op == "pow" and first.contains(0) and last.low < 0:
        raise ZeroDivisionError(f"the range {first} holds zero, which has no negative power")
    if op == "pow" and first.low < 0 and not (last.is_point and last.low % 1 == 0):
        raise ValueError(f"the range {first} holds negative numbers, which have only whole powers")
    if op in elementary.FUNCTIONS and not (domain := elementary.FUNCTIONS[op].domain).contains(first):
        raise ValueError(f"the range {first} leaves the domain {domain} of {op}")
