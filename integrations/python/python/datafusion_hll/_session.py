"""The Rust library's session."""

from __future__ import annotations

import os
import warnings
from typing import TYPE_CHECKING, Any, Literal, Protocol

from datafusion_hll import _native
from datafusion_hll._errors import TableWarning
from datafusion_hll._parameters import typed

if TYPE_CHECKING:
    from collections.abc import Mapping

    import pandas
    import polars
    import pyarrow

_ROWS_SHOWN = 20


class ArrowStream(Protocol):
    """A pandas, Polars or pyarrow table, or any other that speaks Arrow's C stream."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...  # noqa: ANN401


class Session:
    """Runs SQL over files and data frames, as ``hll-sql`` does.

    Args:
        spark: Evaluate functions, casts, division and partition folders as Spark does.
        partitions: How many to work on. The default is one for each core. With 1, rows reach the
            aggregates in the order of their files.
        memory_limit: Spill to disk beyond this many bytes of working memory.
        s3: Sign requests to S3 with the keys in the ``AWS_*`` variables, or failing those with
            this machine's instance role, or not at all.
        views: Keep materialized views in this folder, which may be on S3, and answer queries from
            them.
    """

    __module__ = "datafusion_hll"

    def __init__(
        self,
        *,
        spark: bool = False,
        partitions: int | None = None,
        memory_limit: int | None = None,
        s3: Literal["variables", "instance-role", "unsigned"] = "variables",
        views: str | os.PathLike[str] | None = None,
    ) -> None:
        for name, number in {"partitions": partitions, "memory_limit": memory_limit}.items():
            if number is not None and number < 1:
                raise ValueError(f"{name} must be at least 1, not {number}")
        folder = None if views is None else os.fspath(views)
        self._native = _native.Session(spark, partitions, memory_limit, s3, folder)

    def register_table(self, name: str, source: str | os.PathLike[str] | ArrowStream) -> None:
        """Make a table known by a name, in place of any that had it.

        A path or URL names a file, a folder, a pattern or a Delta table, and each statement sees
        its files as they are then. A data frame's rows are taken as they are now.
        """
        if isinstance(source, str | os.PathLike):
            self._native.register_path(name, os.fspath(source))
        elif hasattr(source, "__arrow_c_stream__"):
            self._native.register_stream(name, source.__arrow_c_stream__())
        else:
            raise TypeError(
                f"a table is a path, or has __arrow_c_stream__ as those of pandas, Polars and "
                f"pyarrow do, but this is a {type(source).__name__}"
            )

    def sql(self, query: str, params: Mapping[str, object] | None = None, **named: object) -> Rows:
        """Run the statements in ``query``, and return the rows of the last.

        This returns once a statement such as ``COPY`` has taken effect, or once a query has its
        first rows. The rest are computed when they are asked for.

        Each ``$name`` takes its value from ``params`` or from the keyword of that name. With
        ``spark``, so do ``:name`` and ``${name}``.
        """
        values = [typed(name, value) for name, value in {**(params or {}), **named}.items()]
        try:
            rows = self._native.sql(query, values)
        except KeyboardInterrupt:
            _warn(self._native.settle())
            raise
        _warn(rows.warnings)
        rows.has(_ROWS_SHOWN + 1)
        return Rows(rows)


class Rows:
    """The result of a statement. It can be read any number of times."""

    __module__ = "datafusion_hll"

    def __init__(self, native: _native.Rows) -> None:
        self._native = native

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """All the rows, for any library that speaks Arrow's C stream."""
        return self._native.stream()

    def to_arrow(self) -> pyarrow.Table:
        """All the rows, as a pyarrow table."""
        import pyarrow

        return pyarrow.table(self)

    def to_pandas(self) -> pandas.DataFrame:
        """All the rows, as a pandas data frame."""
        return self.to_arrow().to_pandas()

    def to_polars(self) -> polars.DataFrame:
        """All the rows, as a Polars data frame."""
        import polars

        return polars.DataFrame(self)

    def to_pylist(self) -> list[dict[str, Any]]:
        """All the rows, each as a dictionary."""
        return list(self.to_arrow().to_pylist())

    def __repr__(self) -> str:
        return (self._native.text("table", _ROWS_SHOWN) + self._remark()).rstrip()

    def _repr_html_(self) -> str:
        return self._native.text("html", _ROWS_SHOWN) + self._remark()

    def _remark(self) -> str:
        is_cut = self._native.has(_ROWS_SHOWN + 1)
        return f"These are the first {_ROWS_SHOWN} rows." if is_cut else ""


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, TableWarning, stacklevel=3)
