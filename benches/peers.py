#!/usr/bin/env python3
"""Time distinct counts on hll-sql, DuckDB, ClickHouse and Spark, with the error of each.

    pip install -r benches/requirements.txt
    cargo build --release --features cli
    python benches/peers.py target/release/hll-sql

The engines run one at a time, on two threads, with the same rows already in memory.
"""

import argparse
import os
import platform
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt

import peers_engines as engines
from peers_engines import Result
from peers_workloads import Workload, generate

ENGINES = ["hll-sql", "duckdb", "clickhouse", "spark"]
PLOT = Path(__file__).resolve().parent.parent / "docs/img/peers.png"


def label(result: Result) -> str:
    return f"{result.engine} {result.function}"


def cell(result: Result) -> str:
    time = f"{result.seconds * 1000:,.0f} ms"
    return time if result.error is None else f"{time} ({result.error:.1%})"


def table(results: list[Result]) -> str:
    workloads = list(dict.fromkeys(r.workload for r in results))
    cells: dict[str, dict[str, str]] = {}
    for result in results:
        cells.setdefault(f"{result.engine} `{result.function}`", {})[result.workload] = cell(result)
    lines = [["Time (error)", *workloads], ["---", *["---:"] * len(workloads)]]
    lines += [[name, *(row.get(w, "") for w in workloads)] for name, row in cells.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def plot(results: list[Result], title: str, path: Path) -> None:
    """One panel for each workload. Dots, since bars mislead on a logarithmic axis."""
    workloads = list(dict.fromkeys(r.workload for r in results))
    labels = list(dict.fromkeys(map(label, results)))
    # hll-sql reports whole milliseconds, and zero has no place on the axis.
    times = {result: max(result.seconds * 1000, 0.5) for result in results}
    left, right = min(times.values()) / 2, max(times.values()) * 30

    size = (11, 2.4 + 0.8 * len(labels))
    figure, panels = plt.subplots(3, 2, figsize=size, sharey=True, layout="constrained")
    for panel, workload in zip(panels.flat, workloads, strict=False):
        for result in (r for r in results if r.workload == workload):
            x, y = times[result], labels.index(label(result))
            color = "#d1495b" if result.engine == "hll-sql" else "#55677a"
            panel.hlines(y, left, x, color="#dddddd", linewidth=1)
            panel.plot(x, y, "o", color=color, fillstyle="none" if result.error is None else "full")
            panel.text(x * 1.25, y, cell(result), color=color, fontsize=9, va="center")
        panel.set(xscale="log", xlim=(left, right), ylim=(len(labels) - 0.5, -0.5))
        panel.set_title(workload, loc="left", fontsize=11, fontweight="bold")
        panel.set_yticks(range(len(labels)), labels, fontsize=9)
        panel.xaxis.set_major_formatter("{x:,.0f}")
        panel.minorticks_off()
        panel.spines[["top", "right"]].set_visible(False)
    figure.suptitle(title)
    figure.supxlabel("Milliseconds, log scale: left is faster. Error in brackets.", fontsize=10)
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
    parser.add_argument("program", nargs="?", help="the path of a release build of hll-sql")
    parser.add_argument("--rows", type=int, default=10_000_000, help="default: %(default)s")
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=ENGINES)
    parser.add_argument("--plot", type=Path, default=PLOT, help="default: docs/img/peers.png")
    args = parser.parse_args()
    if not 20_000 <= args.rows <= 50_000_000 or args.rows % 1000:
        parser.error("--rows must be a multiple of 1000, from 20000 to 50000000")
    if "hll-sql" in args.engines and not (args.program and os.access(args.program, os.X_OK)):
        parser.error("give the path of hll-sql, or leave it out of --engines")
    return args


def main() -> None:
    args = arguments()
    drivers: dict[str, Callable[[list[Workload]], Iterator[Result]]] = {
        "hll-sql": partial(engines.hll_sql, args.program),
        "duckdb": engines.duckdb,
        "clickhouse": engines.clickhouse,
        "spark": engines.spark,
    }
    results = []
    with tempfile.TemporaryDirectory() as folder:
        workloads = generate(Path(folder), args.rows)
        for name in args.engines:
            for result in drivers[name](workloads):
                print(f"{label(result)}, {result.workload}: {cell(result)}", file=sys.stderr)
                results.append(result)

    setting = f"{args.rows:,} rows in memory, {engines.THREADS} threads, {cpu()}"
    versions = dict.fromkeys(f"{r.engine} {r.version}" for r in results)
    print(table(results))
    print(f"\n{setting}. With groups, the error is the root mean square over them.")
    print(f"Versions: {'; '.join(versions)}.")
    plot(results, f"Distinct counts: {setting}", args.plot)


if __name__ == "__main__":
    main()
