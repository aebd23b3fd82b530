"""How peers.py drives each engine: load one workload into memory, then time queries on it.

Each engine's package is imported only when that engine runs.
"""

import json
import os
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from peers_workloads import Workload

THREADS = 2
REPEATS = 5
SPARK_REPEATS = 1
LONG_RUN_SECONDS = 5.0

SPARK_FUNCTIONS = {
    "hll_sketch_agg": "hll_sketch_estimate(hll_sketch_agg(x))",
    "approx_count_distinct": "approx_count_distinct(x)",
}


@dataclass(frozen=True)
class Result:
    workload: str
    engine: str
    version: str
    function: str
    seconds: float
    error: float | None
    """None for `sum`, which is a floor and not a count."""


def hll_sql(program: str, workloads: list[Workload]) -> Iterator[Result]:
    def run(*arguments: str) -> subprocess.CompletedProcess[str]:
        environment = os.environ | {"TOKIO_WORKER_THREADS": str(THREADS)}
        done = subprocess.run(
            [program, *arguments], capture_output=True, text=True, env=environment, check=False
        )
        if done.returncode:
            raise SystemExit(f"{program} failed with status {done.returncode}:\n{done.stderr}")
        return done

    version = " ".join(run("--version").stdout.split()).removeprefix("hll-sql ")
    for workload in workloads:
        queries = [("hll-sql", name, workload.query(sql)) for name, sql in SPARK_FUNCTIONS.items()]
        queries.append(("DataFusion", "approx_distinct", workload.query("approx_distinct(x)")))
        if workload.groups > 1:
            floor = "SELECT max(e) AS e FROM (SELECT sum(x) AS e FROM t GROUP BY g) sums"
            queries.append(("DataFusion", "sum", floor))

        runs = 1 + REPEATS
        statements = [f"CREATE TABLE t AS SELECT * FROM '{workload.path}'"]
        statements += [sql for _, _, sql in queries for _ in range(runs)]
        options = ["--partitions", str(THREADS), "--timing", "--format", "json"]
        done = run(*options, *(word for sql in statements for word in ("-c", sql)))
        times = [float(t) for t in re.findall(r"Elapsed ([\d.]+) seconds", done.stderr)][1:]
        answers = [json.loads(line) for line in done.stdout.splitlines()]
        if not len(times) == len(answers) == len(queries) * runs:
            raise SystemExit(f"expected a row and a time for each query:\n{done.stderr}")

        for number, (engine, function, _) in enumerate(queries):
            first = number * runs
            seconds = min(times[first + 1 : first + runs])
            error = None if function == "sum" else workload.error(**answers[first])
            built_in = version if engine == "hll-sql" else "as built into hll-sql"
            yield Result(workload.name, engine, built_in, function, seconds, error)


def duckdb(workloads: list[Workload]) -> Iterator[Result]:
    import duckdb

    count = "approx_count_distinct(x)"
    with duckdb.connect(config={"threads": THREADS}) as db:
        for workload in workloads:
            db.execute(f"CREATE OR REPLACE TABLE t AS SELECT * FROM '{workload.path}'")
            timed = _time(lambda sql: db.execute(sql).fetchone(), workload, count)
            version = duckdb.__version__
            yield Result(workload.name, "DuckDB", version, "approx_count_distinct", *timed)


def clickhouse(workloads: list[Workload]) -> Iterator[Result]:
    from chdb.session import Session

    def column(field: pa.Field) -> str:
        # Nullable columns are slower, so only a column with nulls is declared as one.
        kind = "String" if field.type == pa.string() else "Int64"
        return f"{field.name} {f'Nullable({kind})' if field.nullable else kind}"

    with Session() as db:  # type: ignore[no-untyped-call, unused-ignore]

        def ask(sql: str) -> list[str]:
            return str(db.query(sql, "TSV")).split()

        db.query(f"SET max_threads = {THREADS}")
        version = ask("SELECT version()")[0]
        for workload in workloads:
            columns = ", ".join(map(column, pq.read_schema(workload.path)))
            db.query(f"CREATE TABLE t ({columns}) ENGINE = Memory")
            db.query(f"INSERT INTO t SELECT * FROM file('{workload.path}', Parquet)")
            timed = _time(ask, workload, "uniqCombined(12)(x)")
            db.query("DROP TABLE t SYNC")
            yield Result(workload.name, "ClickHouse", version, "uniqCombined(12)", *timed)


def spark(workloads: list[Workload]) -> Iterator[Result]:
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
        "sql.inMemoryColumnarStorage.compressed": "false",
        # By default, hll_sketch_agg falls back to sorting its input past 128 groups.
        "sql.objectHashAggregate.sortBased.fallbackThreshold": str(2**30),
    }.items():
        builder = builder.config(f"spark.{key}", value)

    with builder.getOrCreate() as db:
        for workload in workloads:
            table = db.read.parquet(str(workload.path)).cache()
            table.count()
            table.createOrReplaceTempView("t")
            for function, count in SPARK_FUNCTIONS.items():
                timed = _time(lambda sql: db.sql(sql).collect()[0], workload, count, SPARK_REPEATS)
                yield Result(workload.name, "Spark", db.version, function, *timed)
            table.unpersist(blocking=True)


def _time(
    ask: Callable[[str], Any], workload: Workload, count: str, repeats: int = REPEATS
) -> tuple[float, float]:
    """The best time and the error. A first run that is long has been its own warm-up."""
    times = []
    for _ in range(1 + repeats):
        start = time.perf_counter()
        total, squares = ask(workload.query(count))
        times.append(time.perf_counter() - start)
        if times[0] > LONG_RUN_SECONDS:
            break
    return min(times), workload.error(int(total), int(squares))
