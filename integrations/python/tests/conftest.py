from pathlib import Path

import pytest
from datafusion import SessionConfig, SessionContext

import datafusion_hll


@pytest.fixture
def ctx() -> SessionContext:
    """A context with the table that Spark was asked about, read in Spark's order."""
    ctx = SessionContext(SessionConfig().with_target_partitions(1))
    datafusion_hll.register(ctx)
    ctx.register_parquet("events", Path(__file__).parent / "data" / "events.parquet")
    return ctx
