"""Queries for which DataFusion alone gives a wrong count."""

import pyarrow as pa
import pytest
from datafusion import SessionContext

from datafusion_hll import functions as F

CONSTANT = "(SELECT 'a' AS k, 1 AS u UNION ALL SELECT 'a', 2) t"
DAYS = "VALUES (DATE '2024-01-01'), (DATE '2024-01-07'), (DATE '2024-01-08') t(d)"


@pytest.mark.parametrize(
    ("key", "grouping"),
    [
        ("k", "k WITH ROLLUP ORDER BY k NULLS LAST"),
        ("t.k", "CUBE (k) ORDER BY grouping(t.k)"),
        ("lower(k) AS k", "ROLLUP (1) ORDER BY 1"),
        ("k || '' AS z", "GROUPING SETS ((z), ()) HAVING count(k) > 0 ORDER BY z"),
    ],
)
def test_a_constant_key_keeps_its_total(ctx: SessionContext, key: str, grouping: str) -> None:
    query = f"SELECT {key}, approx_count_distinct(u) FROM {CONSTANT} GROUP BY {grouping}"
    assert list(ctx.sql(query).to_pydict().values()) == [["a", None], [2, 2]]


def test_a_bare_range_over_dates_is_days_and_keeps_its_name(ctx: SessionContext) -> None:
    query = f"SELECT approx_count_distinct(d) OVER (ORDER BY d RANGE 6 PRECEDING) FROM {DAYS}"
    (name,) = SessionContext.sql(ctx, query).schema().names
    assert ctx.sql(query).to_pydict() == {name: [1, 2, 2]}


def test_a_lookup_that_finds_no_sketch_is_null(ctx: SessionContext) -> None:
    ctx.sql("CREATE TABLE daily AS SELECT grp, hll_sketch_agg(n) AS s FROM events GROUP BY grp")
    lookup = "(SELECT s FROM daily WHERE grp = -1)"
    result = ctx.sql(f"SELECT {lookup}, {lookup} IS NULL AS missing").to_pydict()
    assert result == {"s": [None], "missing": [True]}


def test_a_parameter_may_be_used_twice(ctx: SessionContext) -> None:
    ctx.sql("""
        PREPARE p(INT) AS SELECT hll_sketch_agg(x, $1) = hll_sketch_agg(y, $1) AS same
        FROM VALUES (1, 1) t(x, y)
    """)
    assert ctx.sql("EXECUTE p(10)").to_pydict() == {"same": [True]}


def test_a_marked_field_is_counted_under_its_collation(ctx: SessionContext) -> None:
    field = pa.field("s", pa.string(), metadata={"datafusion_hll.collation": "UTF8_LCASE"})
    names = ctx.from_arrow(pa.table([["Ann", "ANN", "Bo"]], pa.schema([field])))
    assert names.aggregate([], [F.approx_count_distinct("s").alias("n")]).to_pydict() == {"n": [2]}


def test_spark_string_gives_sparks_text(ctx: SessionContext) -> None:
    frame = ctx.from_pydict({"x": [1e10]}).select(F.spark_string("x").alias("s"))
    assert frame.to_pydict() == {"s": ["1.0E10"]}


def test_an_endless_chain_is_refused(ctx: SessionContext) -> None:
    with pytest.raises(ValueError, match="more than 5000 operators"):
        ctx.sql("SELECT true" + " OR true" * 20_000)


def test_counting_copies_is_left_to_a_session(ctx: SessionContext) -> None:
    with pytest.raises(ValueError, match="EXCEPT ALL would miscount"):
        ctx.sql("SELECT * FROM VALUES (1), (1) EXCEPT ALL SELECT 1")
