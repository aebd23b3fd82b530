#!/usr/bin/env python3
"""Time the exact users of each month from stored daily bitmaps, beside count(DISTINCT).

    cargo build --release --features cli
    pip install -r benches/requirements.txt
    python benches/bitmaps.py target/release/hll-sql

Both engines read the same Parquet events, and each stores its own daily bitmaps as Parquet. Every
answer is checked against NumPy's. Times are in milliseconds.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from peers_engines import REPEATS, THREADS, best_of

DAYS, DAYS_A_MONTH, GROUPS = 90, 30, 1_000_000
MONTH = f"floor(day / {DAYS_A_MONTH})"

BUILD = (
    "SELECT day, bitmap_bucket_number(id) AS bucket,"
    " bitmap_construct_agg(bitmap_bit_position(id)) AS users FROM 'events.parquet' GROUP BY 1, 2"
)
# Dense bitmaps are merged where they were read. Scattered ones are mostly zeros, which compress.
STORAGE = {
    "dense": "'format.compression' 'uncompressed'",
    "scattered": "'format.compression' 'zstd(1)'",
}
LAYOUT = "'format.dictionary_enabled' 'false', 'format.max_row_group_size' '1024'"

# A child inherits its parent's peak, so the program is started by a small process.
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def merge(period: str) -> str:
    counts = f"SELECT {period} AS p, bitmap_count(bitmap_or_agg(users)) AS n FROM 'days.parquet'"
    return f"SELECT sum(n) AS n FROM ({counts} GROUP BY 1, bucket) GROUP BY p ORDER BY p"


def distinct(period: str, source: str = "'events.parquet'") -> str:
    counts = f"SELECT {period} AS p, count(DISTINCT id) AS n FROM {source} GROUP BY p"
    return f"SELECT n FROM ({counts}) ORDER BY p"


def check(sql: str, answer: list[int], exact: list[int]) -> None:
    if answer != exact:
        raise SystemExit(f"{sql}\ngives {answer}, not {exact}")


def write_events(path: Path, rows: int, kind: str) -> tuple[list[int], list[int]]:
    """Twenty events to the average user, skewed. Gives the users of each day and month."""
    rng, users, count = np.random.default_rng(1), max(rows // 20, 1), rows // DAYS
    ids = np.arange(1, users + 1) if kind == "dense" else rng.choice(2**62, users, replace=False)
    seen = np.zeros((DAYS, users), dtype=bool)
    schema = pa.schema([("day", pa.int32()), ("id", pa.int64())])
    with pq.ParquetWriter(path, schema, use_dictionary=["day"]) as writer:
        for day in range(DAYS):
            drawn = (users * rng.random(count) ** 2).astype(int)
            seen[day, drawn] = True
            writer.write_table(pa.table([np.full(count, day, np.int32), ids[drawn]], schema=schema))
    months = [days.any(axis=0) for days in np.split(seen, DAYS // DAYS_A_MONTH)]
    return [int(np.count_nonzero(it)) for it in seen], [int(np.count_nonzero(it)) for it in months]


@dataclass(frozen=True)
class Program:
    path: Path
    folder: Path

    def call(self, sql: str, repeats: int, launcher: tuple[str, ...] = ()) -> tuple[str, str]:
        flags = [f"--partitions={THREADS}", "--timing", "--format=json"]
        done = subprocess.run(
            [*launcher, self.path, *flags, *["-c", sql] * repeats],
            cwd=self.folder,
            env=os.environ | {"TOKIO_WORKER_THREADS": str(THREADS)},
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise SystemExit(f"{sql}\n{done.stderr}")
        return done.stdout, done.stderr

    def time(self, sql: str, exact: list[int] | None = None, repeats: int = REPEATS) -> float:
        rows, log = self.call(sql, repeats)
        if exact is not None:
            check(sql, [json.loads(row)["n"] for row in rows.splitlines()], exact * repeats)
        return 1000 * min(map(float, re.findall(r"Elapsed ([\d.]+) seconds", log)))

    def peak_megabytes(self, sql: str, exact: int) -> float:
        row, peak = self.call(sql, 1, (sys.executable, "-c", PEAK))[0].splitlines()
        check(sql, [json.loads(row)["n"]], [exact])
        return int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def clickhouse(folder: Path, monthly: list[int], kind: str) -> tuple[float, float]:
    """Its times for count(DISTINCT), and to merge its own states in their fastest form."""
    from chdb.session import Session

    db: Any = Session(str(folder / "clickhouse"))  # type: ignore[no-untyped-call, unused-ignore]
    db.query(f"SET max_threads = {THREADS}, max_parsing_threads = {THREADS}")
    db.query("SET schema_inference_make_columns_nullable = 0")

    def timed(sql: str) -> float:
        def ask(sql: str) -> int:
            answer = [int(row) for row in str(db.query(sql, "CSV")).split()]
            check(sql, answer, monthly)
            return len(answer)

        return 1000 * best_of(REPEATS, ask)(sql)[0]

    events, merges = f"file('{folder}/events.parquet', Parquet)", []
    id_type = "UInt32" if kind == "dense" else "UInt64"
    states = f"SELECT day, CAST(groupBitmapState(to{id_type}(id)) AS String) AS s FROM {events}"
    db.query(f"CREATE TABLE states ENGINE = Memory AS {states} GROUP BY day")
    count = f"groupBitmapMerge(CAST(s AS AggregateFunction(groupBitmap, {id_type})))"
    for codec in ("none", "zstd"):
        stored = f"file('{folder}/states_{codec}.parquet', Parquet)"
        db.query(
            f"INSERT INTO FUNCTION {stored} SELECT * FROM states ORDER BY day SETTINGS"
            f" output_format_parquet_compression_method = '{codec}',"
            " output_format_parquet_row_group_size = 15, output_format_parquet_string_as_string = 0"
        )
        merges.append(timed(f"SELECT {count} FROM {stored} GROUP BY {MONTH} AS p ORDER BY p"))
    scan = timed(distinct(MONTH, events))
    db.close()
    return scan, min(merges)


def months(program: Program, rows: int, kind: str) -> None:
    daily, monthly = write_events(program.folder / "events.parquet", rows, kind)
    built = program.time(f"COPY ({BUILD}) TO 'days.parquet' OPTIONS ({STORAGE[kind]}, {LAYOUT})")
    program.time(merge("day"), daily, repeats=1)
    merged = program.time(merge(MONTH), monthly)
    by_day, scan = program.time(distinct("day"), daily), program.time(distinct(MONTH), monthly)
    their_scan, their_merge = clickhouse(program.folder, monthly, kind)

    size = {it.stem: it.stat().st_size / 1e6 for it in program.folder.glob("*.parquet")}
    bitmaps = pq.read_metadata(program.folder / "days.parquet").num_rows
    print(f"{kind.capitalize()} ids: {rows:,} events in {size['events']:.1f} MB")
    print(
        f"  {bitmaps:,} bitmaps in {size['days']:.1f} MB;"
        f" ClickHouse's states take {size['states_none']:.1f}, or {size['states_zstd']:.1f} in zstd"
    )
    print(f"  Building and writing the days: {built:.0f}")
    print(f"    count(DISTINCT) by day: {by_day:.0f}, so we are {by_day / built:.2f} times as fast")
    print(f"  Merging the months: {merged:.0f}")
    peers = {
        "DataFusion's count(DISTINCT)": scan,
        "ClickHouse's count(DISTINCT)": their_scan,
        "ClickHouse's groupBitmapMerge": their_merge,
    }
    for name, time in peers.items():
        print(f"    {name}: {time:.0f}, so we are {time / merged:.2f} times as fast")


def memory(program: Program) -> None:
    rows = np.random.default_rng(1).permutation(4 * GROUPS)
    ids = rows // GROUPS * 8000 + rows % 7000 + 1
    pq.write_table(pa.table({"g": rows % GROUPS, "id": ids}), program.folder / "groups.parquet")
    sql = "SELECT sum(c) AS n FROM (SELECT {} AS c FROM 'groups.parquet' GROUP BY g)"
    count = "bitmap_count(bitmap_construct_agg(bitmap_bit_position(id)))"
    floor = program.peak_megabytes(sql.format("sum(id)"), int(ids.sum()))
    peak = program.peak_megabytes(sql.format(count), len(rows))
    print(f"{GROUPS:,} groups of 4 values: {peak - floor:.0f} MB above the {floor:.0f} MB of sum")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("program", type=Path, help="the path of a release build of hll-sql")
    parser.add_argument("--rows", type=int, default=50_000_000, help="default: %(default)s")
    parser.add_argument(
        "--scattered-rows",
        type=int,
        default=200_000,
        help="fewer, as nearly each takes a bitmap of its own (default: %(default)s)",
    )
    args = parser.parse_args()

    for kind, rows in {"dense": args.rows, "scattered": args.scattered_rows}.items():
        with tempfile.TemporaryDirectory() as scratch:
            months(Program(args.program.resolve(), Path(scratch)), rows, kind)
    with tempfile.TemporaryDirectory() as scratch:
        memory(Program(args.program.resolve(), Path(scratch)))


if __name__ == "__main__":
    main()
