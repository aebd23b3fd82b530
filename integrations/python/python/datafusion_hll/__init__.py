"""Spark's distinct-count SQL, over files and data frames.

>>> import datafusion_hll
>>> session = datafusion_hll.Session()
>>> session.sql("SELECT approx_count_distinct(x) AS n FROM VALUES (1), (1), (2) t(x)").to_pylist()
[{'n': 2}]

`register` adds the same functions to a context of the ``datafusion`` package.
"""

from __future__ import annotations

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING

from datafusion_hll import _native
from datafusion_hll._errors import Error, TableWarning
from datafusion_hll._session import Rows, Session

if TYPE_CHECKING:
    from types import ModuleType

    from datafusion import SessionContext

    from datafusion_hll import functions as functions

__all__ = ["Error", "Rows", "Session", "TableWarning", "kernel", "register"]
__version__ = version("datafusion-hll")


def register(ctx: SessionContext) -> None:
    """Add every function to ``ctx``, for use in SQL.

    This also wraps the ``sql`` method of this one context, for what DataFusion cannot be told
    through its FFI: ``x COLLATE NAME``, the aggregates' results for no rows, and the clauses for
    which it would give a wrong count. Other queries pass through untouched.
    """
    from datafusion_hll import _context

    _context.register(ctx)


def kernel() -> str:
    """The name of the hashing kernel chosen for this CPU."""
    return _native.kernel()


if not TYPE_CHECKING:

    def __getattr__(name: str) -> ModuleType:
        """``functions`` needs the ``datafusion`` package, so it is imported only when asked for."""
        if name == "functions":
            return import_module("datafusion_hll.functions")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
