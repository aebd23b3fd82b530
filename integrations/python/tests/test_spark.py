"""The answers of Apache Spark, recorded by data/record.py, hold across the FFI."""

import json
import re
from collections.abc import Callable
from pathlib import Path

import pytest
from datafusion import DataFrame, SessionContext

CASES = json.loads((Path(__file__).parent / "data" / "spark.json").read_text())


def name(case: dict) -> str:
    return case["name"]


def check(run: Callable[[str], DataFrame], case: dict) -> None:
    if "error" in case:
        with pytest.raises(Exception, match=re.escape(f"[{case['error']}]")):
            run(case["sql"]).collect()
        return
    rows = [
        [cell.hex() if isinstance(cell, bytes) else cell for cell in row.values()]
        for row in run(case["sql"]).to_pylist()
    ]
    assert rows == case["rows"]


@pytest.mark.parametrize("case", [case for case in CASES if case["plain"]], ids=name)
def test_most_queries_match_spark_without_the_rewrite(ctx: SessionContext, case: dict) -> None:
    check(lambda query: SessionContext.sql(ctx, query), case)


@pytest.mark.parametrize("case", CASES, ids=name)
def test_every_query_matches_spark(ctx: SessionContext, case: dict) -> None:
    check(ctx.sql, case)
