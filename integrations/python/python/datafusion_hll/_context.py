"""A context of the ``datafusion`` package, with the functions and the library's rewrites."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from datafusion import DataFrame, SessionContext

from datafusion_hll import _native, _udfs

_PASSES = "datafusion.optimizer.max_passes"


def register(ctx: SessionContext) -> None:
    """Add the functions to ``ctx``, and wrap its ``sql`` method."""
    for scalar in _udfs.SCALARS.values():
        ctx.register_udf(scalar)
    for aggregate in _udfs.AGGREGATES.values():
        ctx.register_udaf(aggregate)

    plain_sql = ctx.sql

    @wraps(plain_sql)
    def sql(query: str, *args: Any, **options: Any) -> DataFrame:  # noqa: ANN401
        return _run(plain_sql, query, *args, **options)

    vars(ctx)["sql"] = sql


def _run(sql: Callable[..., DataFrame], query: str, *args: Any, **options: Any) -> DataFrame:  # noqa: ANN401
    """Run ``query`` through ``sql``, a context's own method."""
    rewritten, is_query, is_prepare = _native.rewrite(query)
    if is_prepare:
        # The optimizer would turn a parameter that is used twice into a column, which is no
        # constant. EXECUTE optimizes the plan in any case.
        sql(f"SET {_PASSES} = 0")
        try:
            return sql(rewritten, *args, **options)
        finally:
            sql(f"RESET {_PASSES}")

    frame = sql(rewritten, *args, **options)
    if rewritten == query or not is_query:
        return frame
    try:
        names = sql(query, *args, **options).schema().names
    except Exception:  # Only the rewritten text can be planned, as with COLLATE.
        return frame
    return _renamed(frame, names)


def _renamed(frame: DataFrame, names: list[str]) -> DataFrame:
    """Give the columns that have no alias the names that they had before the rewrites."""
    current = frame.schema().names
    for old, new in zip(current, names, strict=False):
        if old != new:
            frame = frame.with_column_renamed('"{}"'.format(old.replace('"', '""')), new)
    return frame
