"""Gives each check its status, its message and its help."""

from __future__ import annotations

import math
import shlex
from collections.abc import Iterator

from pyaffine.analysis import advice
from pyaffine.analysis.tracing import Trace
from pyaffine.analysis.witnesses import Reached, Witnesses
from pyaffine.analysis.wording import beyond, exact, line_of, outward, place_of
from pyaffine.bounds import Bounds
from pyaffine.circuit.nodes import Require
from pyaffine.circuit.walk import statements_in
from pyaffine.results import Check, Place
from pyaffine.semantics.casts import fits_sentence
from pyaffine.semantics.ledger import CheckKey, Name
from pyaffine.settings import Side

_GUARDS = {
    "division": "test the divisor first, or narrow the inputs' ranges",
    "domain": "clamp the argument, or narrow the inputs' ranges",
    "index": "clamp or wrap the index, or give the sequence a length with `shape=`",
}


def is_test(key: CheckKey) -> bool:
    return key.name is None and key.low == key.high == 1


class Verdicts:
    def __init__(self, trace: Trace, bounds: Bounds, witnesses: Witnesses, definition: Place) -> None:
        self.trace, self.bounds, self.witnesses, self.definition = trace, bounds, witnesses, definition

    def keys(self) -> list[CheckKey]:
        """Those of this entry and its set-up code."""
        required = (each.key for each in statements_in(self.trace.circuit) if isinstance(each, Require))
        keys = dict.fromkeys(key for key in required if isinstance(key, CheckKey))
        return [key for key in keys if key.entry in ("", self.trace.name)]

    def float_overflows(self) -> list[CheckKey]:
        found = (
            CheckKey("overflow", node.site, fits_sentence(node.kind), 1, 1, self.trace.name)
            for node in self.bounds.overflows
        )
        return list(dict.fromkeys(found))

    def checks(self) -> tuple[Check, ...]:
        overflows = self.float_overflows()
        checks = [self._judge(key) for key in self.keys() if key not in overflows]
        checks += [*map(self._failing, overflows), *self._unbounded()]
        return tuple(
            sorted(dict.fromkeys(checks), key=lambda c: (c.place.file, c.place.line, c.place.column))
        )

    def slack(self, key: CheckKey) -> float:
        if key.kind != "range" or self.trace.ledger.integral.get(key, True):
            return 0
        ends = [end for end in (key.low, key.high) if abs(end) < 1e300]
        return self.trace.settings.tolerance * (ends[1] - ends[0] if len(ends) == 2 else 0)

    def _judge(self, key: CheckKey) -> Check:
        place, found = place_of(key.site, self.definition), self.bounds.ranges.get(key)
        claim = (
            key.subject if is_test(key) else f"{key.subject} stays in [{exact(key.low)}, {exact(key.high)}]"
        )
        if found is None:
            return Check(key.kind, "unreachable", place, "no run gets here")
        if key.low <= found.low and found.high <= key.high:
            return Check(key.kind, "proved", place, claim)
        if (slack := self.slack(key)) and key.low - slack <= found.low and found.high <= key.high + slack:
            return Check(key.kind, "within-tolerance", place, f"{claim}, but for rounding")
        return self._failing(key)

    def breach(self, key: CheckKey) -> tuple[Side, Reached] | None:
        """A replay that breaks the check."""
        found, slack = self.bounds.ranges.get(key), self.slack(key)
        low, high = key.low - slack, key.high + slack
        sides: list[tuple[Side, int | float]] = [("high", high)] if found and found.high > high else []
        sides += [("low", low)] if not found or found.low < low else []
        for side, limit in sides:
            reached = self.witnesses.furthest(key, side, lambda value: not low <= value <= high, limit)
            if reached is not None and not low <= reached.value <= high:
                return side, reached
        return None

    def _failing(self, key: CheckKey) -> Check:
        place, breach = place_of(key.site, self.definition), self.breach(key)
        limits = f"[{exact(key.low)}, {exact(key.high)}]"
        helps = [_GUARDS[key.kind]] if key.kind in _GUARDS else []
        if not is_test(key):
            helps += filter(None, [", or ".join(advice.remedies(self.trace, self.bounds, key))])
        if breach is None:
            found = self.bounds.ranges.get(key)
            message = f"cannot prove that {key.subject}"
            if found is not None and not is_test(key):
                message += f" stays in {limits}: its bound is {outward(found.low, found.high)}"
            loss, remedy = self._loss(key, place)
            return Check(key.kind, "unproved", place, message + loss, "; ".join([*helps, remedy]))
        side, reached = breach
        helps.append(f"`{self._command(side, place)}` writes the input")
        if is_test(key):
            return Check(
                key.kind,
                "violated",
                place,
                f"for some input it is false that {key.subject}",
                "; ".join(helps),
            )
        value = beyond(reached.value, key.high if side == "high" else key.low)
        message = f"{key.subject} reaches {value}, outside {limits}"
        return Check(key.kind, "violated", place, message, "; ".join(helps), reached.value)

    def _loss(self, key: CheckKey, place: Place) -> tuple[str, str]:
        if key in self.bounds.ranges and (cause := self.bounds.cause(key)):
            return f"; {cause[0]} ({line_of(cause[1], place)})", "try --horizon N for runs of limited length"
        node = self.bounds.blame(key) if key in self.bounds.ranges else None
        if node is None or node.site is None:
            return "", "try --effort 10, or narrower input ranges"
        text = node.site.as_string().partition("\n")[0]  # type: ignore[attr-defined]
        shown = text if len(text) <= 50 else text[:47] + "..."
        return (
            f"; most precision is lost in `{shown}` ({line_of(node.site, place)})",
            "try --effort 10, narrower input ranges, or a clamp there",
        )

    def _command(self, side: Side, place: Place) -> str:
        settings = self.trace.settings
        words = ["pyaffine", "witness", self.trace.source.name, "--function", self.trace.name]
        for name, given in settings.ranges.items():
            shape = "" if given.shape is None else f"[{','.join(str(size or '') for size in given.shape)}]"
            words += ["--range", f"{name}{shape}={given.low}:{given.high}"]
        words += [word for name, value in settings.values.items() for word in ("--set", f"{name}={value!r}")]
        words += [word for name, kind in settings.types.items() for word in ("--type", f"{name}={kind}")]
        words += ["--horizon", str(settings.horizon)] if settings.horizon else []
        return shlex.join([*words, "--variable", f"line:{place.line}", "--side", side, "-o", "witness.json"])

    def _unbounded(self) -> Iterator[Check]:
        key = Name(self.trace.owner, "return")
        found = self.bounds.ranges.get(key)
        if found is None or (found.low != -math.inf and found.high != math.inf):
            return
        place = place_of(self.trace.ledger.sightings[key].site, self.definition)
        message = "the result has no bound"
        if cause := self.bounds.cause(key):
            message += f": {cause[0]} ({line_of(cause[1], place)})"
        help = "clamp it or let it leak, or bound runs of limited length with --horizon N"
        yield Check("unbounded", "unproved", place, message, help)
