"""What register adds to ctx.sql, and what it leaves alone."""

from pathlib import Path

import pytest
from datafusion import SessionContext

import datafusion_hll

PREVIOUS_ROW = "OVER (ORDER BY n ROWS BETWEEN 1 PRECEDING AND 1 PRECEDING)"


def test_registering_twice_changes_nothing(ctx: SessionContext) -> None:
    datafusion_hll.register(ctx)
    query = f"SELECT approx_count_distinct(n) {PREVIOUS_ROW} AS v FROM events WHERE n < 2"
    assert ctx.sql(query).to_pydict() == {"v": [0, 1]}


def test_an_empty_frame_gives_the_sketch_of_no_rows(ctx: SessionContext) -> None:
    query = f"SELECT hll_sketch_agg(n) {PREVIOUS_ROW} AS s FROM events WHERE n = 0"
    no_rows = "SELECT hll_sketch_agg(n) AS s FROM events WHERE n < 0"
    assert ctx.sql(query).to_pydict() == ctx.sql(no_rows).to_pydict()


def test_a_lateral_subquery_without_a_match_counts_zero(ctx: SessionContext) -> None:
    query = """
        SELECT groups_found FROM events a,
        LATERAL (SELECT approx_count_distinct(b.grp) AS groups_found
                 FROM events b WHERE b.grp = a.n) AS matches
        WHERE a.n IN (4, 5) ORDER BY a.n
    """
    assert ctx.sql(query).to_pydict() == {"groups_found": [1, 0]}


def test_a_frame_that_holds_its_row_keeps_its_column_name(ctx: SessionContext) -> None:
    query = "SELECT approx_count_distinct(n) OVER (ORDER BY n ROWS 2 PRECEDING) FROM events"
    assert ctx.sql(query).schema() == SessionContext.sql(ctx, query).schema()


def test_parameters_reach_the_context(ctx: SessionContext) -> None:
    query = """
        SELECT approx_count_distinct(name COLLATE UTF8_LCASE) AS v FROM events WHERE n < $last
    """
    assert ctx.sql(query, param_values={"last": 3}).to_pydict() == {"v": [2]}


def test_copy_is_rewritten_too(ctx: SessionContext, tmp_path: Path) -> None:
    query = "SELECT hll_sketch_agg(name COLLATE UTF8_LCASE) AS s FROM events"
    target = tmp_path / "sketch.parquet"
    ctx.sql(f"COPY ({query}) TO '{target}'").collect()
    assert ctx.read_parquet(target).to_pydict() == ctx.sql(query).to_pydict()


def test_a_syntax_error_is_the_contexts_own(ctx: SessionContext) -> None:
    with pytest.raises(Exception, match="ParserError"):
        ctx.sql("SELEKT 1")
