#!/usr/bin/env python3
"""Measure how hll-sql's long window frames grow in time, and the peak memory of two large queries.

cargo build --release --features cli
python benches/growth.py target/release/hll-sql
"""

import argparse
import os
import re
import subprocess
import sys

FRAME = "OVER (ORDER BY n ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)"
ROWS = (2_000, 20_000, 200_000)
USERS_PER_ROW = 10
PRECISIONS = "CASE WHEN n % 3 = 0 THEN fine ELSE hll END"
WINDOWS = [
    "hll_sketch_estimate(hll_union_agg(hll) {})",
    f"hll_sketch_estimate(hll_union_agg({PRECISIONS}, true) {{}})",
    "hll_sketch_estimate(hll_sketch_agg(n) {})",
    "approx_count_distinct(n) {}",
    "theta_sketch_estimate(theta_union_agg(theta) {})",
]
LARGE = {
    "A million rows in the `table` format": [
        "-c",
        "SELECT value, md5(CAST(value AS VARCHAR)), 7919 * value FROM range(1000000)",
    ],
    "`theta_sketch_agg` of 100 million rows in 20,000 groups, with `--memory-limit 64M`": [
        "--memory-limit=64M",
        "-c",
        "SELECT max(n) FROM (SELECT theta_sketch_estimate(theta_sketch_agg(value)) AS n"
        " FROM range(100000000) GROUP BY value % 20000)",
    ],
}


def run(program: str, arguments: list[str]) -> tuple[float, int]:
    """The seconds of the last statement, and the megabytes that the process had at its peak."""
    command = [program, "--partitions=2", "--timing", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        said = process.stderr.read().decode() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{program} failed:\n{said}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return float(re.findall(r"Elapsed ([\d.]+) seconds", said)[-1]), peak // 10**6


def window(program: str, call: str, rows: int) -> float:
    table = (
        f"CREATE TABLE t AS SELECT value / {USERS_PER_ROW} AS n, hll_sketch_agg(value) AS hll,"
        " hll_sketch_agg(value, 13) AS fine, theta_sketch_agg(value) AS theta"
        f" FROM range({USERS_PER_ROW * rows}) GROUP BY 1"
    )
    query = f"SELECT max(v) FROM (SELECT {call.format(FRAME)} AS v FROM t)"
    return run(program, ["-c", table, "-c", query])[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the path of a release build of hll-sql")
    program = parser.parse_args().program

    print("| Call |", " | ".join(f"{rows:,} rows" for rows in ROWS), "|")
    for call in WINDOWS:
        times = (f"{1000 * window(program, call, rows):,.0f} ms" for rows in ROWS)
        print(f"| `{call.format('OVER …')}` |", " | ".join(times), "|")

    _, idle = run(program, ["-c", "SELECT 1"])
    print(f"\n| Query | Peak above that of `SELECT 1`, which is {idle} MB |")
    for name, arguments in LARGE.items():
        print(f"| {name} | {run(program, arguments)[1] - idle} MB |")


if __name__ == "__main__":
    main()
