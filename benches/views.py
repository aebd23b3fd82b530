#!/usr/bin/env python3
"""Time a dashboard's questions with and without a materialized view, and what a view costs.

    cargo build --release --features cli
    pip install -r benches/requirements.txt
    python benches/views.py target/release/hll-sql dashboard growth

`dashboard` compares with a scan, and with ClickHouse's scan and projection. `growth` times planning
and refreshing over tables of many small files. Times are in milliseconds.
"""

import argparse
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from peers_engines import REPEATS, THREADS, best_of

DAYS, COUNTRIES = 90, 200
FIRST_DAY = np.datetime64("2025-01-01")
KEYS = "day, country, platform"
ROLLUP = f"SELECT {KEYS}, @users AS u, count(*) AS n, sum(cents) AS c FROM events GROUP BY {KEYS}"
OURS, THEIRS = "approx_count_distinct(user_id, 0.02)", "uniqCombined(12)(user_id)"
UNSERVED = f"SELECT {OURS} FROM events WHERE cents > 10"

QUESTIONS = {
    "all_time": "SELECT @users FROM events",
    "daily": "SELECT day, @users, count(*) FROM events GROUP BY day ORDER BY 1",
    "last_week": "SELECT country, @users, sum(cents) FROM events"
    " WHERE day >= DATE '2025-03-25' GROUP BY country ORDER BY 1",
    "monthly": "SELECT date_trunc('month', day), platform, @users FROM events"
    " GROUP BY 1, 2 ORDER BY 1, 2",
    "one_country": "SELECT day, @users FROM events WHERE country = 'country-7'"
    " GROUP BY day ORDER BY 1",
    "totals": "SELECT country, platform, @users FROM events WHERE day >= DATE '2025-03-01'"
    " GROUP BY ROLLUP (country, platform) ORDER BY 1, 2",
    "share": "SELECT country, @users FILTER (WHERE platform = 'ios'), @users FROM events"
    " GROUP BY country ORDER BY 1",
    "regions": "SELECT region, @users FROM events JOIN regions ON country = name"
    " GROUP BY region ORDER BY 1",
    "rolling": "SELECT sunday, @users FROM events JOIN weeks ON day = within"
    " GROUP BY sunday ORDER BY 1",
}


def write_tables(folder: Path, rows: int, days: int, files_a_day: int) -> None:
    """Twenty events to the average user. Users and countries are skewed."""
    rng, count = np.random.default_rng(1), rows // days // files_a_day
    ids = rng.integers(0, 2**63, max(rows // 20, 1))
    countries = pa.array([f"country-{n}" for n in range(COUNTRIES + 1)])
    platforms = pa.array(["android", "android", "ios", "ios", "web"])
    for day in FIRST_DAY + np.arange(days):
        (folder / f"events/day={day}").mkdir(parents=True)
        for part in range(files_a_day):
            columns = {
                "country": countries.take(np.power(COUNTRIES + 1, rng.random(count)).astype(int)),
                "platform": platforms.take(rng.integers(0, len(platforms), count)),
                "user_id": ids[(len(ids) * rng.random(count) ** 2).astype(int)],
                "cents": rng.integers(0, 1000, count, dtype=np.int32),
            }
            path = folder / f"events/day={day}/{part}.parquet"
            pq.write_table(pa.table(columns), path, use_dictionary=["country", "platform", "cents"])
    regions = [f"region-{n % 7}" for n in range(len(countries))]
    pq.write_table(pa.table({"name": countries, "region": regions}), folder / "regions.parquet")
    sundays = np.repeat(np.datetime64("2025-02-02") + 7 * np.arange(9), 28)
    weeks = {"sunday": sundays, "within": sundays - np.tile(np.arange(28), 9)}
    pq.write_table(pa.table(weeks), folder / "weeks.parquet")


@dataclass(frozen=True)
class Program:
    path: Path
    folder: Path

    def run(self, sql: str, *, views: bool, repeats: int = REPEATS) -> tuple[float, str]:
        """The best time, and the rows."""
        names = ["events=events", "regions=regions.parquet", "weeks=weeks.parquet"]
        flags = [f"--partitions={THREADS}", "--timing", "--format=csv"]
        flags += [f"--table={name}" for name in names] + ["--views=views"] * views
        done = subprocess.run(
            [self.path, *flags, *["-c", sql.replace("@users", OURS)] * repeats],
            cwd=self.folder,
            env=os.environ | {"TOKIO_WORKER_THREADS": str(THREADS)},
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode or "warning" in done.stderr:
            raise SystemExit(f"{sql}\n{done.stderr}")
        times = re.findall(r"Elapsed ([\d.]+) seconds", done.stderr)
        return 1000 * min(map(float, times)), done.stdout

    def build(self) -> float:
        create = f"CREATE OR REPLACE MATERIALIZED VIEW daily AS {ROLLUP}"
        return self.run(create, views=True)[0]


def clickhouse(folder: Path) -> list[dict[str, float]]:
    """Its times on the same files, and on its own copy of the rows with a projection."""
    from chdb.session import Session

    db: Any = Session(str(folder / "clickhouse"))  # type: ignore[no-untyped-call, unused-ignore]
    db.query(f"SET max_threads = {THREADS}, max_parsing_threads = {THREADS}")
    db.query("SET schema_inference_make_columns_nullable = 0, use_query_condition_cache = 0")
    for name, files in {"files": "events/*/*", "regions": "regions", "weeks": "weeks"}.items():
        db.query(f"CREATE VIEW {name} AS SELECT * FROM file('{folder}/{files}.parquet', Parquet)")
    projection = ROLLUP.replace("@users", THEIRS).replace("FROM events", "")
    db.query(
        "CREATE TABLE copied (day Date, country LowCardinality(String),"
        " platform LowCardinality(String), user_id Int64, cents Int32,"
        f" PROJECTION p ({projection})) ENGINE = MergeTree PARTITION BY day ORDER BY tuple()"
    )
    db.query(f"INSERT INTO copied SELECT {KEYS}, user_id, cents FROM files")
    db.query("OPTIMIZE TABLE copied FINAL")
    run = best_of(REPEATS, lambda sql: len(db.query(sql.replace("@users", THEIRS))))
    times = [
        {name: 1000 * run(sql.replace("events", table))[0] for name, sql in QUESTIONS.items()}
        for table in ("files", "copied")
    ]
    db.close()
    return times


def dashboard(program: Program, rows: int) -> None:
    write_tables(program.folder, rows, DAYS, files_a_day=2)
    by_hand = ROLLUP.replace("@users", "hll_sketch_compact(hll_sketch_agg(user_id))")
    copied = program.run(f"COPY ({by_hand}) TO 'by_hand.parquet'", views=False)[0]
    built = program.build()
    print(f"Building the view: {built:.0f}, or {built / copied:.2f} of a COPY's {copied:.0f}")
    turns = [[program.run(UNSERVED, views=on)[0] for on in (False, True)] for _ in range(9)]
    print(f"A query that it does not serve: {median(b / a for a, b in turns):.3f} of the time")

    scans, views = {}, {}
    for name, sql in QUESTIONS.items():
        scans[name], scanned = program.run(sql, views=False)
        views[name], served = program.run(sql, views=True)
        if served != scanned:
            raise SystemExit(f"the view gives another answer to {name}")
    their_scans, projections = clickhouse(program.folder)
    print("", "view", "scan", "ClickHouse", "projection", sep="\t")
    for name in QUESTIONS:
        print(
            name, *(f"{it[name]:.0f}" for it in (views, scans, their_scans, projections)), sep="\t"
        )
    over_scan = geometric_mean(min(scans[it], their_scans[it]) / views[it] for it in QUESTIONS)
    over_projection = geometric_mean(projections[it] / views[it] for it in QUESTIONS)
    print(f"{over_scan:.1f} times the faster scan, {over_projection:.1f} times the projection")


def growth(program: Program, files: int) -> None:
    write_tables(program.folder, 100 * files, files // 10, files_a_day=10)
    built, plan = program.build(), f"EXPLAIN {QUESTIONS['daily']}"
    planned = [program.run(plan, views=on)[0] for on in (True, False)]
    (program.folder / f"events/day={FIRST_DAY}/0.parquet").touch()
    refreshed = program.run("REFRESH MATERIALIZED VIEW daily", views=True, repeats=1)[0]
    print(
        f"{files} files: building {built:.0f}, refreshing one day {refreshed:.0f},"
        f" planning {planned[0]:.0f} with the view and {planned[1]:.0f} without"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("program", type=Path, help="the path of a release build of hll-sql")
    parser.add_argument("parts", nargs="+", choices=["dashboard", "growth"])
    parser.add_argument("--rows", type=int, default=100_000_000, help="default: %(default)s")
    args = parser.parse_args()

    runs = {"dashboard": (dashboard, [args.rows]), "growth": (growth, [1000, 10_000])}
    for part, sizes in (runs[name] for name in args.parts):
        for size in sizes:
            with tempfile.TemporaryDirectory() as scratch:
                part(Program(args.program.resolve(), Path(scratch)), size)


if __name__ == "__main__":
    main()
