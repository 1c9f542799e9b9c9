"""Splits a network into strongly connected parts, and chooses where to cut the loops of each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from pyaffine.loops.linear.network import Delay, Signal, Sum

Row: TypeAlias = dict[tuple[int, int], Fraction]  # by (number of a cut, lag)


@dataclass(frozen=True, slots=True)
class Part:
    """A strongly connected part. Every cycle passes through a cut."""

    order: list[int]  # operands first, but for those that are cuts
    cuts: dict[int, int]  # from signal to its number among the cuts


def operands(signal: Signal) -> list[int]:
    """The signals that this one is linear in."""
    if isinstance(signal, Sum):
        return [index for index, coefficient in signal.terms if coefficient]
    return [signal.source] if isinstance(signal, Delay) else []


def needs(signal: Signal) -> list[int]:
    if isinstance(signal, Sum) and signal.spreads:
        return operands(signal) + [index for index, spread in signal.spreads if spread]
    return operands(signal)


def parts(edges: Sequence[Sequence[int]], roots: Iterable[int]) -> Iterator[list[int]]:
    """Tarjan's algorithm over what the roots need. A part comes after all that it needs."""
    finished = len(edges) + 1
    rank = [0] * len(edges)
    lowest = [0] * len(edges)
    waiting: list[int] = []
    for root in roots:
        if rank[root]:
            continue
        waiting.append(root)
        rank[root] = lowest[root] = 1
        path = [(root, iter(edges[root]))]
        while path:
            node, rest = path[-1]
            for other in rest:
                if not rank[other]:
                    waiting.append(other)
                    rank[other] = lowest[other] = len(waiting)
                    path.append((other, iter(edges[other])))
                    break
                lowest[node] = min(lowest[node], rank[other])
            else:
                path.pop()
                if path:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[node])
                if lowest[node] == rank[node]:
                    part = waiting[rank[node] - 1 :]
                    del waiting[rank[node] - 1 :]
                    for member in part:
                        rank[member] = finished
                    yield sorted(part)


def cut_loop(signals: Sequence[Signal], part: list[int]) -> Part:
    cuts = {signal: number for number, signal in enumerate(_cuts(signals, part))}
    place = {signal: number for number, signal in enumerate(part)}
    edges = [[place[i] for i in needs(signals[index]) if i in place and i not in cuts] for index in part]
    return Part([part[number] for (number,) in parts(edges, range(len(part)))], cuts)


def _cuts(signals: Sequence[Signal], part: list[int]) -> list[int]:
    """The sums that feed delay lines, less those whose cycles all pass through another."""
    members = set(part)
    sources = {index: signal.source for index in part if isinstance(signal := signals[index], Delay)}
    if len(sources) == len(part):
        return part[:1]  # a ring of delays
    heads: dict[int, int] = {}
    for index in sources:
        line = []
        while index in sources and index not in heads:
            line.append(index)
            index = sources[index]
        heads.update(dict.fromkeys(line, heads.get(index, index)))
    reads = {index: {head} for index, head in heads.items()}
    before: dict[int, set[int]] = {head: set() for head in sorted(set(heads.values()))}
    for index in part:
        if index not in sources:
            reads[index] = set().union(*(reads[i] for i in needs(signals[index]) if i in members))
            if index in before:
                before[index], reads[index] = reads[index], {index}
    after: dict[int, set[int]] = {head: set() for head in before}
    for head, others in before.items():
        for other in others:
            after[other].add(head)
    for head in sorted(before, key=lambda head: len(before[head]) * len(after[head])):
        if head not in before[head]:
            earlier, later = before.pop(head), after.pop(head)
            for other in later:
                before[other] = (before[other] - {head}) | earlier
            for other in earlier:
                after[other].discard(head)
                after[other] |= later
    return list(before)


def loop_rows(signals: Sequence[Signal], loop: Part) -> list[Row]:
    """How each cut depends on the cuts, exactly. The terms with no lag form no cycle."""
    rows: dict[int, Row] = {cut: {(number, 0): Fraction(1)} for cut, number in loop.cuts.items()}
    results: dict[int, Row] = {}
    last_reader = {other: index for index in loop.order for other in operands(signals[index])}
    for index in loop.order:
        signal = signals[index]
        row: Row = {}
        if isinstance(signal, Delay):
            delay = len(signal.history)
            row = {(cut, lag + delay): value for (cut, lag), value in rows[signal.source].items()}
        elif isinstance(signal, Sum):
            for other, coefficient in signal.terms:
                if not coefficient or other not in rows:
                    continue
                term = rows[other]
                if coefficient != 1:
                    factor = Fraction(coefficient)
                    term = {key: factor * value for key, value in term.items()}
                if not row:
                    row = dict(term)
                    continue
                for key, value in term.items():
                    row[key] = row[key] + value if key in row else value
        (results if index in loop.cuts else rows)[index] = row
        for other in operands(signal):
            if last_reader[other] == index:
                rows.pop(other, None)
    return [{key: value for key, value in results[cut].items() if value} for cut in loop.cuts]
