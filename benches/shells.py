#!/usr/bin/env python3
"""Time the jobs of peers.py on hll-sql and on the installed wheel's Session.

    cargo build --release --features lake
    pip install ./integrations/python numpy pyarrow
    python benches/shells.py target/release/hll-sql

Each figure is a time divided by that of the first program. Name a second build of hll-sql to
compare it too.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean, median

import datafusion_hll
import pyarrow as pa

import peers_engines as engines
from peers_engines import SKETCH, Engine
from peers_jobs import JOBS, Job, write_events


def session(program: Engine) -> Engine:
    """Reads the same files as `program`, by the same SQL."""
    db = datafusion_hll.Session(partitions=engines.THREADS)
    run = engines.best_of(engines.REPEATS, lambda sql: pa.table(db.sql(sql))["n"][0].as_py())
    return replace(program, run=run)


def ratios(job: Job, using: list[Engine], runs: int) -> list[float]:
    """The engines take turns, so that each ratio is of times from the same moment."""
    sql = job.query(SKETCH, using[0].source) or ""
    turns = [[engine.run(sql) for engine in using] for _ in range(runs)]
    # An estimate can differ a little with the order in which partitions are merged.
    answers = [answer for turn in turns for _, answer in turn]
    if max(answers) > 1.05 * min(answers):
        raise SystemExit(f"{job.name} has different answers: {turns}")
    return [median(turn[n][0] / turn[0][0] for turn in turns) for n in range(1, len(using))]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("programs", nargs="+", help="the paths of release builds of hll-sql")
    parser.add_argument("--rows", type=int, default=10_000_000, help="default: %(default)s")
    parser.add_argument("--runs", type=int, default=3, help="default: %(default)s")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        write_events(Path(scratch) / "events.parquet", args.rows)
        using = [engines.hll_sql(program, Path(scratch)) for program in args.programs]
        rows = {job.name: ratios(job, [*using, session(using[0])], args.runs) for job in JOBS}

    rows["geometric mean"] = [geometric_mean(it) for it in zip(*rows.values(), strict=True)]
    print("", *args.programs[1:], "Session", sep="\t")
    for name, row in rows.items():
        print(name, *(f"{ratio:.2f}" for ratio in row), sep="\t")


if __name__ == "__main__":
    main()
