"""How peers.py drives each engine. Each stores its own sketches as Parquet beside the events.

An engine's package is imported only when that engine runs.
"""

import json
import os
import re
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from peers_jobs import Method, sketch_tables

THREADS = 2
REPEATS = 3

SKETCH = Method(
    "Our sketch",
    count="hll_sketch_estimate(hll_sketch_agg({}))",
    merge="hll_sketch_estimate(hll_union_agg(s){})",
    shared="hll_intersection_estimate(a.s, b.s)",
    theta=Method(
        "Theta",
        count="theta_sketch_estimate(theta_sketch_agg({}))",
        merge="theta_sketch_estimate(theta_union_agg(s){})",
        shared="theta_sketch_estimate(theta_intersection(a.s, b.s))",
    ),
)
COUNT = Method("`approx_count_distinct`", "approx_count_distinct({})")
DATAFUSION = Method("DataFusion", "approx_distinct({})")
# chdb is built without DataSketches, so it has no `uniqTheta`.
CLICKHOUSE = Method(
    "ClickHouse",
    count="uniqCombined(12)({})",
    merge="uniqCombinedMerge(12)(CAST(s AS AggregateFunction(uniqCombined(12), Int64))){}",
)
FLOOR = Method(
    "Floor",
    count="max(octet_length({}))",
    count_integers="bit_xor({})",
    merge="count(s){}",
    shared="hll_sketch_estimate(a.s) + hll_sketch_estimate(b.s)",
    theta=Method(
        "Theta",
        count="bit_xor({})",
        merge="count(s){}",
        shared="theta_sketch_estimate(a.s) + theta_sketch_estimate(b.s)",
    ),
)

Timed = tuple[float, int]
"""Seconds, and the answer."""


@dataclass(frozen=True)
class Engine:
    version: str
    methods: list[Method]
    source: Callable[[str], str]
    run: Callable[[str], Timed]


def hll_sql(program: str, folder: Path) -> Engine:
    def call(*arguments: str) -> subprocess.CompletedProcess[str]:
        environment = os.environ | {"TOKIO_WORKER_THREADS": str(THREADS)}
        done = subprocess.run(
            [program, *arguments], capture_output=True, text=True, env=environment, check=False
        )
        if done.returncode:
            raise SystemExit(f"{program} failed with status {done.returncode}:\n{done.stderr}")
        return done

    def run(sql: str) -> Timed:
        done = call(f"--partitions={THREADS}", "--timing", "--format=json", *["-c", sql] * REPEATS)
        times = re.findall(r"Elapsed ([\d.]+) seconds", done.stderr)
        return min(map(float, times)), json.loads(done.stdout.splitlines()[0])["n"]

    def source(table: str) -> str:
        return f"'{folder / table}.parquet'"

    for table, sql in _our_tables(source).items():
        call("-c", f"COPY ({sql}) TO {source(table)} OPTIONS ('format.compression' 'snappy')")
    version = " ".join(call("--version").stdout.split())
    return Engine(version, [SKETCH, COUNT, DATAFUSION, FLOOR], source, run)


def python(folder: Path) -> Engine:
    """The installed `datafusion_hll` package."""
    import datafusion
    import datafusion_hll

    db = datafusion.SessionContext(datafusion.SessionConfig().with_target_partitions(THREADS))
    datafusion_hll.register(db)
    db.register_parquet("events", str(folder / "events.parquet"))
    for table, sql in _our_tables(str).items():
        path = str(folder / f"python_{table}.parquet")
        db.sql(sql).write_parquet(path, compression="snappy")
        db.register_parquet(table, path)
    methods = [replace(it, name=f"Python {it.name}") for it in (SKETCH, COUNT, DATAFUSION)]
    run = best_of(REPEATS, lambda sql: db.sql(sql).to_pylist()[0]["n"])
    return Engine(f"datafusion-python {datafusion.__version__}", methods, str, run)


def duckdb(folder: Path) -> Engine:
    import duckdb

    db = duckdb.connect(config={"threads": THREADS})
    return Engine(
        f"DuckDB {duckdb.__version__}",
        [replace(COUNT, name="DuckDB")],
        lambda table: f"'{folder / table}.parquet'",
        best_of(REPEATS, lambda sql: db.sql(sql).fetchall()[0][0]),
    )


def clickhouse(folder: Path) -> Engine:
    from chdb.session import Session

    db: Any = Session()  # type: ignore[no-untyped-call, unused-ignore]
    db.query(f"SET max_threads = {THREADS}, max_parsing_threads = {THREADS}")
    db.query("SET output_format_parquet_compression_method = 'snappy'")
    # Nullable columns are slower, and the events have no nulls.
    db.query("SET schema_inference_make_columns_nullable = 0")
    sources = {"events": f"file('{folder}/events.parquet', Parquet)"}
    sketch = "CAST(uniqCombinedState(12)(user_id) AS String)"
    for table, sql in sketch_tables(sketch, sources["events"]).items():
        sources[table] = f"file('{folder}/clickhouse_{table}.parquet', Parquet)"
        db.query(f"INSERT INTO FUNCTION {sources[table]} {sql}")
    return Engine(
        f"ClickHouse {str(db.query('SELECT version()', 'TSV')).strip()}",
        [CLICKHOUSE],
        lambda table: sources.get(table, ""),
        best_of(REPEATS, lambda sql: int(str(db.query(sql, "TSV")))),
    )


def spark(folder: Path) -> Engine:
    """Spark reads the sketches that hll-sql stored, which are its own format."""
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master(f"local[{THREADS}]")
    for key, value in {
        "driver.memory": "6g",
        "driver.host": "127.0.0.1",
        "driver.bindAddress": "127.0.0.1",
        "ui.enabled": "false",
        "ui.showConsoleProgress": "false",
        "log.level": "ERROR",
        "sql.shuffle.partitions": str(THREADS),
        # By default, hll_sketch_agg falls back to sorting its input past 128 groups.
        "sql.objectHashAggregate.sortBased.fallbackThreshold": str(2**20),
    }.items():
        builder = builder.config(f"spark.{key}", value)
    db = builder.getOrCreate()

    def source(table: str) -> str:
        return f"parquet.`{folder / table}.parquet`"

    sketch = replace(SKETCH, name="Spark", shared="")
    db.sql(f"SELECT {sketch.count.format('user_id')} FROM {source('events')}").collect()
    run = best_of(1, lambda sql: db.sql(sql).collect()[0][0])
    return Engine(f"Spark {db.version}", [sketch], source, run)


def _our_tables(source: Callable[[str], str]) -> dict[str, str]:
    compact = f"SELECT day, country, hll_sketch_compact(s) AS s FROM {source('daily')}"
    theta = sketch_tables("theta_sketch_agg(user_id)", source("events"))["daily"]
    stored = sketch_tables("hll_sketch_agg(user_id)", source("events"))
    return stored | {"compact": compact, "theta": theta}


def best_of(repeats: int, ask: Callable[[str], int]) -> Callable[[str], Timed]:
    def once(sql: str) -> Timed:
        start = time.perf_counter()
        answer = ask(sql)
        return time.perf_counter() - start, answer

    return lambda sql: min(once(sql) for _ in range(repeats))
