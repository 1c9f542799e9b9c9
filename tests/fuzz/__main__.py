"""The campaign: `python -m tests.fuzz --programs 50000 --jobs 2 --log campaign.jsonl`."""

import argparse
import gc
import json
import multiprocessing
import os
import sys
import time
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
warnings.simplefilter("ignore", SyntaxWarning)

from .judge import HANG, judge  # noqa: E402
from .programs import FAMILIES, generate  # noqa: E402
from .shrink import shrink  # noqa: E402


def program_of(seed, options):
    return replace(generate(seed), full_budget=True) if options.default_budget else generate(seed)


def examine(seed, options):
    start, program = time.process_time(), program_of(seed, options)
    verdict = judge(program, patience=options.patience)
    return {
        "seed": seed,
        "family": program.family,
        "status": verdict.status,
        "reason": verdict.reason,
        "failure": verdict.failure,
        "counts": verdict.counts | {"default budget": program.full_budget},
        "seconds": round(time.process_time() - start, 4),
    }


def summarise(records):
    print(f"{'family':12} {'programs':>8} {'analyzed':>9} {'result finite':>14} {'all finite':>11} {'ms':>6}")
    for family in [*sorted({record["family"] for record in records}), "all"]:
        chosen = [record for record in records if family in (record["family"], "all")]
        totals = Counter()
        for record in chosen:
            totals.update(record["counts"])
        shares = [
            sum(r["status"] == "analyzed" for r in chosen),
            totals["result bounded"],
            totals["all bounded"],
        ]
        analyzed, result, every = (share / len(chosen) for share in shares)
        cost = 1000 * sum(record["seconds"] for record in chosen) / len(chosen)
        print(f"{family:12} {len(chosen):8} {analyzed:9.1%} {result:14.1%} {every:11.1%} {cost:6.1f}")
    print(", ".join(f"{name}: {count:,}" for name, count in sorted(totals.items())))
    failures = {}
    for record in records:
        if record["failure"]:
            failures.setdefault(record["failure"][0], []).append(record["seed"])
    for kind, seeds in failures.items():
        print(f"FAILED, {kind} ({len(seeds)}):", *seeds[:30])
    return bool(failures)


def show(seed, options):
    program, patience = program_of(seed, options), options.patience
    if (failure := judge(program, patience=patience).failure) and failure[0] != "hang":
        program = shrink(program)
        failure = judge(program).failure
    offset = program.text.count("\n") - program.body.count("\n")
    print(f"# seed {seed}, from line {offset + 1}", program.settings or "")
    print(program.body + ": ".join(failure or ["passes"]) + "\n", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description="Looks for a wrong bound.")
    parser.add_argument("--programs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--family", nargs="+", choices=FAMILIES, help="skip the seeds of other families")
    parser.add_argument("--default-budget", action="store_true", help="for every program, not one in 33")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--patience", type=float, default=HANG, help="seconds that count as a hang")
    parser.add_argument("--log", type=Path, help="a line for each program; a later run goes on from it")
    parser.add_argument("--retry", action="store_true", help="run the log's failures again")
    parser.add_argument("--show", type=int, nargs="+", metavar="SEED", help="print these programs, shrunk")
    options = parser.parse_args()
    if options.show:
        for seed in options.show:
            show(seed, options)
        return 0
    lines = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    records = {record["seed"]: record for record in map(json.loads, lines)}
    seeds = [s for s in range(options.first, options.first + options.programs) if s not in records]
    seeds = [seed for seed in seeds if not options.family or generate(seed).family in options.family]
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
    seeds += [seed for seed, record in records.items() if options.retry and record["failure"]]
    with multiprocessing.Pool(options.jobs) as pool, open(options.log or os.devnull, "a", buffering=1) as log:
        for record in pool.imap_unordered(partial(examine, options=options), seeds, chunksize=10):
            records[record["seed"]] = record
            log.write(json.dumps(record) + "\n")
    return summarise(list(records.values()))


if __name__ == "__main__":
    sys.exit(main())
