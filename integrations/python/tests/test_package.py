"""The installed wheel as a whole."""

import doctest
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from datafusion import SessionContext

import datafusion_hll

PROJECT = Path(__file__).parent.parent
PLANNING_ADDS = {"hll_collated", "hll_range_key", "hll_sort_key"}


def test_every_sql_function_has_a_builder(ctx: SessionContext) -> None:
    plain = SessionContext()
    added = {*ctx.udfs(), *ctx.udafs()} - {*plain.udfs(), *plain.udafs()}
    public = {name for name in added if not name.endswith("_nullable")} - PLANNING_ADDS
    assert public == set(datafusion_hll.functions.__all__)


@pytest.mark.parametrize("version", ["54.1.0", "56.0.0"])
def test_another_major_version_of_datafusion_is_refused(version: str) -> None:
    program = f"import datafusion as d; d.__version__ = '{version}'; import datafusion_hll as h"
    program += "; h.register(d.SessionContext())"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.returncode == 1
    assert f"built for datafusion 55, but {version} is installed" in run.stderr


def test_the_docstring_example_runs() -> None:
    assert doctest.testmod(datafusion_hll).failed == 0


def test_spark_sketches_become_a_pandas_table() -> None:
    example = runpy.run_path(str(PROJECT / "examples" / "spark_sketches_to_pandas.py"))
    table = example["planes_by_airport"](example["SKETCHES"])

    assert table["origin"].tolist() == ["EWR", "JFK", "LGA"]
    spark_estimates, true_counts = [1791, 1275, 1777], [1778, 1278, 1769]
    assert table["planes"].tolist() == spark_estimates
    assert (table["at_least"] <= true_counts).all()
    assert (table["at_most"] >= true_counts).all()


@pytest.mark.parametrize("partitions", [None, 1, 3])
def test_the_manuals_delta_example_runs_on_any_number_of_cores(partitions: int | None) -> None:
    repository = PROJECT.parent.parent
    page = (repository / "docs" / "lakes.md").read_text(encoding="utf-8")
    example = page.split("```python\n")[1].split("```")[0]
    assert "assert" in example
    assert "SessionContext()" in example
    if partitions:
        config = f"datafusion.SessionConfig().with_target_partitions({partitions})"
        example = example.replace("SessionContext()", f"SessionContext({config})")
    subprocess.run([sys.executable, "-c", example], cwd=repository, check=True)


def test_the_benchmark_runs() -> None:
    benchmark = PROJECT / "benches" / "speed.py"
    subprocess.run([sys.executable, benchmark, "--rows", "20000", "--runs", "1"], check=True)
