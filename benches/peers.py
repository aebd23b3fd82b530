#!/usr/bin/env python3
"""Time fifteen jobs from Parquet to answer on hll-sql and its peers, with the error of each answer.

    pip install -r benches/requirements.txt
    cargo build --release --features cli
    python benches/peers.py target/release/hll-sql

The engines take turns on each job, on two threads. `--peers python` adds the installed
datafusion_hll package.
"""

import argparse
import os
import platform
import re
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import matplotlib.pyplot as plt

import peers_engines as engines
from peers_engines import CLICKHOUSE, COUNT, DATAFUSION, FLOOR, SKETCH, Engine
from peers_jobs import Job, Method, write_events

PEERS = {
    "clickhouse": engines.clickhouse,
    "duckdb": engines.duckdb,
    "spark": engines.spark,
    "python": engines.python,
}
PLOT = Path(__file__).resolve().parent.parent / "docs/img/peers.png"


@dataclass(frozen=True)
class Result:
    ms: float
    error: float


Row = dict[Method, list[Result]]
"""One job's results, one for each run."""


def measure(using: dict[str, Engine], truths: dict[Job, int], runs: int) -> dict[Job, Row]:
    rows: dict[Job, Row] = {job: defaultdict(list) for job in truths}
    for run in range(runs):
        # Spark takes minutes, and is in no ratio.
        running = [engine for name, engine in using.items() if name != "spark" or run == runs - 1]
        for job, truth in truths.items():
            for engine, method in ((it, method) for it in running for method in it.methods):
                if sql := job.query(method, engine.source):
                    seconds, answer = engine.run(sql)
                    rows[job][method].append(Result(1000 * seconds, abs(answer / truth - 1)))
                    print(job.name, method.name, cell(rows[job], method), file=sys.stderr)
    return rows


def ratio(row: Row) -> tuple[float, str]:
    """The median speed of our slower function over that of the faster peer, or else the floor."""
    peers = [it for it in (DATAFUSION, CLICKHOUSE) if it in row]
    ours = zip(*(row[it] for it in (SKETCH, COUNT) if it in row), strict=True)
    theirs = zip(*(row[it] for it in peers or [FLOOR]), strict=True)
    ratios = (
        # hll-sql reports whole milliseconds, which can be none.
        min(it.ms for it in other) / max(1, *(it.ms for it in own))
        for own, other in zip(ours, theirs, strict=True)
    )
    return median(ratios), "" if peers else " of the floor"


def cell(row: Row, method: Method) -> str:
    if method not in row:
        return ""
    time = f"{median(it.ms for it in row[method]):,.0f}"
    return time if method == FLOOR else f"{time} ({median(it.error for it in row[method]):.1%})"


def table(rows: dict[Job, Row], methods: list[Method]) -> str:
    lines = [["Job", "Ratio", *(it.name for it in methods)], ["---", *["--:"] * (1 + len(methods))]]
    for job, row in rows.items():
        speed = "{:.2f}x{}".format(*ratio(row))
        lines.append([f"`{job.name}`", speed, *(cell(row, it) for it in methods)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def plot(rows: dict[Job, Row], methods: list[Method], title: str, path: Path) -> None:
    """Dots, since bars mislead on a logarithmic axis."""
    figure, panel = plt.subplots(figsize=(10, 6.5), layout="constrained")
    for method, marker in zip(methods, "oos|D^Xv<>", strict=False):
        done = {n: row[method] for n, row in enumerate(rows.values()) if method in row}
        times = [max(0.5, median(it.ms for it in results)) for results in done.values()]
        color = {SKETCH: "#d1495b", COUNT: "#edae49"}.get(method, "#55677a")
        fill = color if method in (SKETCH, COUNT) else "none"
        label = method.name.replace("`", "")
        panel.plot(times, list(done), marker, color=color, markerfacecolor=fill, label=label)
    panel.set(xscale="log", xlabel="Milliseconds, log scale: left is faster", title=title)
    panel.set_yticks(range(len(rows)), [job.name for job in rows])
    panel.invert_yaxis()
    panel.xaxis.set_major_formatter("{x:,.0f}")
    panel.grid(axis="y", color="#eeeeee")
    panel.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def cpu() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.processor() or platform.machine()


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("program", help="the path of a release build of hll-sql")
    parser.add_argument("--rows", type=int, default=10_000_000, help="default: %(default)s")
    parser.add_argument("--runs", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS)[:3])
    parser.add_argument("--plot", type=Path, default=PLOT, help="default: docs/img/peers.png")
    args = parser.parse_args()
    if not 100_000 <= args.rows <= 50_000_000 or args.runs < 1:
        parser.error("--rows must be from 100000 to 50000000, and --runs at least 1")
    if not os.access(args.program, os.X_OK):
        parser.error(f"{args.program} is not a program")
    return args


def main() -> None:
    args = arguments()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        truths = write_events(folder / "events.parquet", args.rows)
        using = {"hll-sql": engines.hll_sql(args.program, folder)}
        using |= {name: PEERS[name](folder) for name in args.peers}
        rows = measure(using, truths, args.runs)

    methods = [method for engine in using.values() for method in engine.methods]
    setting = f"{args.rows:,} events, {engines.THREADS} threads, {cpu()}"
    print(table(rows, methods))
    print(f"\nMilliseconds (error). {setting}, median of {args.runs} runs.")
    print(f"Versions: {'; '.join(engine.version for engine in using.values())}.")
    plot(rows, methods, setting, args.plot)


if __name__ == "__main__":
    main()
