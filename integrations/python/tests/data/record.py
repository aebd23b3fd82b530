"""Asks Apache Spark for the answers in spark.json, and has it write the table that they are for.

pip install pyspark==4.3.0   # needs Java 17
python record.py
"""

import json
import re
import shutil
import tempfile
from pathlib import Path

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

HERE = Path(__file__).parent

EVENTS = """
    SELECT id AS n, CAST(id % 5 AS INT) AS grp, id * 7919 % 1009 AS user_id,
           CASE id % 7 WHEN 0 THEN NULL WHEN 1 THEN upper(word) WHEN 2 THEN word || ' '
                       WHEN 3 THEN replace(word, 'é', 'e') ELSE word END AS name
    FROM (SELECT id, 'résumé-' || CAST(id % 211 AS STRING) AS word FROM range(0, 2000, 1, 1))
"""
SKETCHES = "(SELECT grp, hll_sketch_agg(user_id, 7) AS s FROM events GROUP BY grp ORDER BY grp)"
MIXED = "(SELECT hll_sketch_agg(user_id, 6) AS a, hll_sketch_agg(name, 7) AS b FROM events)"


def select(columns: str, rest: str = "") -> str:
    return f"SELECT {columns} FROM events {rest}".strip()


def window(frame: str) -> str:
    return select(
        f"n, approx_count_distinct(name, 0.1) OVER ({frame}) AS v, "
        f"hll_sketch_estimate(hll_sketch_agg(user_id, 9) OVER ({frame})) AS w",
        "WHERE n < 12 ORDER BY n",
    )


# Those that ctx.sql can run.
PLAIN = {
    "defaults": select("approx_count_distinct(name) AS v, hll_sketch_agg(grp) AS w"),
    "calls that differ in a constant": select(
        "approx_count_distinct(user_id, 0.01) AS t, approx_count_distinct(user_id, 0.2) AS u, "
        "hll_sketch_agg(name, 5) AS v, hll_sketch_agg(name, 4 + 2) AS w"
    ),
    "groups": select(
        "grp, approx_count_distinct(name, 0.1) AS v, hll_sketch_agg(user_id, 5) AS w",
        "GROUP BY grp ORDER BY grp",
    ),
    "filter": select(
        "grp, approx_count_distinct(name) FILTER (WHERE grp > 1) AS v, "
        "hll_sketch_agg(name, 6) FILTER (WHERE n < 3) AS w",
        "GROUP BY grp ORDER BY grp",
    ),
    "distinct": select("approx_count_distinct(DISTINCT name) AS v"),
    "distinct with a constant": select("approx_count_distinct(DISTINCT name, 0.02) AS v"),
    "no rows": select(
        "approx_count_distinct(name) AS v, hll_sketch_agg(name, 8) AS w", "WHERE n < 0"
    ),
    "nulls": "SELECT hll_sketch_agg(NULL) AS u, approx_count_distinct(NULL) AS v, "
    "hll_sketch_estimate(NULL) AS w",
    "nested values": select("approx_count_distinct(named_struct('a', grp, 'b', name)) AS v"),
    "union of two": f"SELECT hll_union(a, b, true) AS v FROM {MIXED}",
    "union of a column": f"SELECT hll_sketch_estimate(hll_union_agg(s, true)) AS v FROM {SKETCHES}",
    "collate function": select(
        "hll_sketch_agg(collate(name, 'UTF8_LCASE_RTRIM'), 6) AS u, "
        "approx_count_distinct(collate(name, 'UTF8_LCASE')) AS v, "
        "hll_sketch_estimate(hll_sketch_agg(collate(name, 'UNICODE_CI_AI'), 21)) AS w"
    ),
    "sliding window": window("ORDER BY n ROWS BETWEEN 3 PRECEDING AND CURRENT ROW"),
    "growing window": window("PARTITION BY grp ORDER BY n"),
    "whole partition": window("PARTITION BY grp"),
    "precision out of range": select("hll_sketch_agg(name, 22) AS v"),
    "precision out of range for no rows": select("hll_sketch_agg(name, 2) AS v", "WHERE n < 0"),
    "precision from a column": select("hll_sketch_agg(name, grp) AS v"),
    "precision from a column in groups": select("hll_sketch_agg(name, grp) AS v", "GROUP BY n"),
    "unsupported type": select("hll_sketch_agg(CAST(n AS DOUBLE)) AS v"),
    "invalid sketch": "SELECT hll_sketch_estimate(X'0102') AS v",
    "invalid sketch in a union": "SELECT hll_union_agg(X'0102') AS v",
    "mixed precisions": f"SELECT hll_union(a, b) AS v FROM {MIXED}",
    "unknown collation": select("hll_sketch_agg(collate(name, 'UTF8_LCAS')) AS v"),
}
# Those that need the rewrite that register installs.
REWRITTEN = {
    "collate keyword": select("hll_sketch_agg(name COLLATE UTF8_LCASE, 6) AS v"),
    "empty first frame": window("ORDER BY n ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING"),
    "empty last frames": window("ORDER BY n ROWS BETWEEN 2 FOLLOWING AND 5 FOLLOWING"),
    "empty growing frame": window("ORDER BY n ROWS BETWEEN UNBOUNDED PRECEDING AND 2 PRECEDING"),
    "empty named frame": f"SELECT grp, hll_sketch_estimate(hll_union_agg(s) OVER w) AS v "
    f"FROM {SKETCHES} WINDOW w AS (ORDER BY grp ROWS BETWEEN 1 PRECEDING AND 1 PRECEDING) "
    "ORDER BY grp",
    "subquery without a match": "SELECT n, "
    "(SELECT approx_count_distinct(b.name) FROM events b WHERE b.grp = a.n) AS v "
    "FROM events a WHERE n < 7 ORDER BY n",
}


def answer(spark: SparkSession, query: str) -> dict[str, object]:
    try:
        rows = spark.sql(query).collect()
    except (PySparkException, Py4JJavaError) as error:
        return {"error": re.findall(r"\[([A-Z_.]+)\]", str(error))[0]}
    return {"rows": [[v.hex() if isinstance(v, bytes) else v for v in row] for row in rows]}


def main() -> None:
    # One task, so that rows reach the aggregates in file order and the bytes are reproducible.
    spark = (
        SparkSession.builder.master("local[1]")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "1")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as scratch:
        spark.sql(EVENTS).write.option("compression", "zstd").parquet(f"{scratch}/events")
        shutil.copy(next(Path(scratch, "events").glob("*.parquet")), HERE / "events.parquet")
    spark.read.parquet(str(HERE / "events.parquet")).createTempView("events")

    cases = [
        {"name": name, "plain": name in PLAIN, "sql": query, **answer(spark, query)}
        for name, query in (PLAIN | REWRITTEN).items()
    ]
    lines = ",\n".join(json.dumps(case) for case in cases)
    (HERE / "spark.json").write_text(f"[\n{lines}\n]\n")


if __name__ == "__main__":
    main()
