"""Each DataFrame builder means what its SQL does."""

import pyarrow as pa
import pytest
from datafusion import SessionConfig, SessionContext, col, lit
from datafusion.expr import Window, WindowFrame

import datafusion_hll
from datafusion_hll import functions as F

AGGREGATES = {
    "approx_count_distinct(name)": F.approx_count_distinct("name"),
    "approx_count_distinct(name, 0.2)": F.approx_count_distinct(col("name"), rsd=0.2),
    "hll_sketch_agg(name)": F.hll_sketch_agg("name"),
    "hll_sketch_agg(name, 6)": F.hll_sketch_agg("name", lgConfigK=lit(6)),
    "hll_sketch_agg(collate(name, 'de_CI_AI'))": F.hll_sketch_agg(F.collate("name", "de_CI_AI")),
    "hll_union_agg(a)": F.hll_union_agg("a"),
    "hll_union_agg(mixed, true)": F.hll_union_agg("mixed", allowDifferentLgConfigK=True),
    "theta_sketch_agg(name)": F.theta_sketch_agg("name"),
    "theta_sketch_agg(name, 4)": F.theta_sketch_agg("name", lgNomEntries=4),
    "theta_union_agg(c, 5)": F.theta_union_agg("c", lgNomEntries=5),
    "theta_intersection_agg(c)": F.theta_intersection_agg("c"),
    "bitmap_construct_agg(grp)": F.bitmap_construct_agg("grp"),
    "bitmap_or_agg(bits)": F.bitmap_or_agg("bits"),
    "bitmap_and_agg(bits)": F.bitmap_and_agg("bits"),
}
SCALARS = {
    "hll_sketch_estimate(a)": F.hll_sketch_estimate("a"),
    "hll_union(a, a)": F.hll_union("a", "a"),
    "hll_union(a, b, true)": F.hll_union("a", "b", allowDifferentLgConfigK=True),
    "hll_intersection_estimate(a, b)": F.hll_intersection_estimate("a", "b"),
    "hll_difference_estimate(a, b)": F.hll_difference_estimate("a", "b"),
    "hll_sketch_lower_bound(a)": F.hll_sketch_lower_bound("a"),
    "hll_sketch_lower_bound(a, 3)": F.hll_sketch_lower_bound("a", sd=3),
    "hll_sketch_upper_bound(a, 1)": F.hll_sketch_upper_bound("a", sd=1),
    "hll_sketch_normalize(a)": F.hll_sketch_normalize("a"),
    "hll_sketch_compact(a)": F.hll_sketch_compact("a"),
    "hll_sketch_compact(a, 5)": F.hll_sketch_compact("a", lgConfigK=5),
    "hll_sketch_describe(a)": F.hll_sketch_describe("a"),
    "theta_sketch_estimate(c)": F.theta_sketch_estimate("c"),
    "theta_union(c, d, 4)": F.theta_union("c", "d", lgNomEntries=4),
    "theta_intersection(c, d)": F.theta_intersection(col1="c", col2="d"),
    "theta_difference(c, d)": F.theta_difference("c", "d"),
    "theta_sketch_lower_bound(d)": F.theta_sketch_lower_bound("d"),
    "theta_sketch_upper_bound(d, 3)": F.theta_sketch_upper_bound("d", sd=3),
    "theta_sketch_compact(c)": F.theta_sketch_compact("c"),
    "theta_sketch_compact(c, 4)": F.theta_sketch_compact("c", lgNomEntries=4),
    "theta_sketch_describe(d)": F.theta_sketch_describe("d"),
    "bitmap_bucket_number(grp)": F.bitmap_bucket_number("grp"),
    "bitmap_bit_position(grp)": F.bitmap_bit_position("grp"),
    "bitmap_count(bits)": F.bitmap_count("bits"),
}


@pytest.fixture
def sketches(ctx: SessionContext) -> SessionContext:
    ctx.sql("""
        CREATE TABLE sketches AS
        SELECT *, CASE WHEN grp < 2 THEN a ELSE b END AS mixed
        FROM (SELECT grp, hll_sketch_agg(user_id, 8) AS a,
                     hll_sketch_agg(n, 9) AS b,
                     theta_sketch_agg(user_id) AS c, theta_sketch_agg(n, 6) AS d,
                     bitmap_construct_agg(bitmap_bit_position(n)) AS bits
              FROM events GROUP BY grp)
    """).collect()
    return ctx


@pytest.mark.parametrize("sql", AGGREGATES)
def test_aggregate_builder(sketches: SessionContext, sql: str) -> None:
    table = "events" if "name" in sql else "sketches"
    built = sketches.table(table).aggregate([], [AGGREGATES[sql].alias("v")])
    assert built.to_pydict() == sketches.sql(f"SELECT {sql} AS v FROM {table}").to_pydict()


@pytest.mark.parametrize("sql", SCALARS)
def test_scalar_builder(sketches: SessionContext, sql: str) -> None:
    built = sketches.table("sketches").select(SCALARS[sql].alias("v"))
    assert built.to_pydict() == sketches.sql(f"SELECT {sql} AS v FROM sketches").to_pydict()


def test_an_aggregate_runs_over_a_window(ctx: SessionContext) -> None:
    last_three = Window(order_by="n", window_frame=WindowFrame("rows", 2, 0))
    groups = F.approx_count_distinct("grp").over(last_three).alias("v")
    frame = ctx.table("events").filter(col("n") < lit(4)).select("n", groups).sort("n")
    assert frame.to_pydict()["v"] == [1, 2, 3, 3]


def test_a_builder_refuses_what_is_not_a_column() -> None:
    with pytest.raises(TypeError, match="column name"):
        F.hll_sketch_agg(12)


@pytest.mark.parametrize(
    "encoding",
    [pa.large_string(), pa.string_view(), pa.dictionary(pa.int32(), pa.string())],
    ids=str,
)
def test_every_encoding_crosses_the_ffi(ctx: SessionContext, encoding: pa.DataType) -> None:
    words = pa.array([None if n % 9 == 0 else "word" * (n % 6) + str(n) for n in range(100)])

    def sketch(values: pa.Array) -> dict:
        # A slice, so that the offsets have to cross too.
        frame = ctx.from_arrow(pa.table({"word": values.slice(3)}))
        return frame.aggregate([], [F.hll_sketch_agg("word").alias("s")]).to_pydict()

    assert sketch(words.cast(encoding)) == sketch(words)


@pytest.mark.parametrize("groups", [1, 7, 120_000])
def test_partitions_do_not_change_results(groups: int) -> None:
    """With many groups DataFusion skips its partial stage, and sends a state for each row."""
    query = f"""
        SELECT value % {groups} AS grp, approx_count_distinct(value, 0.02) AS n,
               hll_sketch_normalize(hll_sketch_agg(value, 10)) AS s,
               theta_sketch_agg(value, 8) AS t,
               bitmap_count(bitmap_construct_agg(bitmap_bit_position(value))) AS bits
        FROM generate_series(1, 300000) GROUP BY grp ORDER BY grp
    """

    def run(partitions: int) -> dict:
        ctx = SessionContext(SessionConfig().with_target_partitions(partitions))
        datafusion_hll.register(ctx)
        return ctx.sql(query).to_pydict()

    assert run(2) == run(1)


def test_builders_need_no_registration() -> None:
    count = F.approx_count_distinct("x").alias("n")
    frame = SessionContext().from_pydict({"x": [1, 1, 2]})
    assert frame.aggregate([], [count]).to_pydict() == {"n": [2]}
