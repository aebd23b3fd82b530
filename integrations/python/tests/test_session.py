"""The session that runs inside the wheel."""

import datetime as dt
import decimal
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import deltalake
import pandas
import polars
import pyarrow
import pytest

import datafusion_hll
from datafusion_hll import Session

REPOSITORY = Path(__file__).parents[3]
ENDLESS = "SELECT * FROM range(1000000000000)"


def test_it_needs_no_datafusion_package() -> None:
    program = """
import sys
sys.modules["datafusion"] = None
from datafusion_hll import *
assert Session().sql("SELECT approx_count_distinct(1) AS n").to_pylist() == [{"n": 1}]
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_delta_table_is_read_through_its_log() -> None:
    session = Session()
    session.register_table("daily", REPOSITORY / "data" / "delta_planes")
    assert session.sql("SELECT count(planes) AS n FROM daily").to_pylist() == [{"n": 21}]


@pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_data_frames_go_in_and_come_out(make) -> None:  # noqa: ANN001
    session = Session(partitions=2)
    session.register_table("People", make({"Name": ["Ada", "ADA", None], "n": [1, 2, 4]}))
    rows = session.sql(
        "SELECT min(name) AS first, approx_count_distinct(NAME COLLATE UTF8_LCASE) AS names,"
        "sum(n) AS total FROM people"
    )
    expected = [{"first": "ADA", "names": 1, "total": 7}]
    assert rows.to_pandas().to_dict("records") == expected
    assert rows.to_polars().to_dicts() == expected
    assert pyarrow.table(rows).sort_by("first").to_pylist() == expected


def test_what_is_no_table_is_refused() -> None:
    with pytest.raises(TypeError, match="this is a dict"):
        Session().register_table("t", {"x": [1]})
    with pytest.raises(ValueError, match="partitions"):
        Session(partitions=0)


def test_sparks_semantics_are_an_option() -> None:
    half = "SELECT 7 / 2 AS half"
    assert Session(spark=True).sql(half).to_pylist() == [{"half": 3.5}]
    assert Session().sql(half).to_pylist() == [{"half": 3}]


def test_a_copy_takes_effect_at_once_and_warnings_are_pythons(tmp_path: Path) -> None:
    (tmp_path / "in.csv").write_text("Our people\n\nid,name\n1,Ada\n")
    session = Session()
    with pytest.warns(datafusion_hll.TableWarning, match="title"):
        session.sql(f"COPY (SELECT * FROM '{tmp_path}/in.csv') TO '{tmp_path}/out.parquet'")
    assert pandas.read_parquet(tmp_path / "out.parquet")["name"].tolist() == ["Ada"]


def test_an_error_carries_sparks_class_however_late_it_comes() -> None:
    session = Session(partitions=1)
    with pytest.raises(datafusion_hll.Error, match="hll_sketch_agg") as raised:
        session.sql("SELECT hll_sketch_agg(1, 22)")
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.kind, error.spark_class) == ("function", "HLL_INVALID_LG_K")

    late = "CASE WHEN value = 90000 THEN X'00' END"
    rows = session.sql(f"SELECT hll_sketch_estimate({late}) FROM range(100000)")
    for _ in range(2):
        with pytest.raises(datafusion_hll.Error) as raised:
            pyarrow.table(rows)
        assert raised.value.spark_class == "HLL_INVALID_INPUT_SKETCH_BUFFER"


def test_a_notebook_shows_the_first_rows_as_text() -> None:
    sql = f"""SELECT '<script>&\x1b' AS "<b>", value FROM ({ENDLESS})"""
    rows = Session().sql(sql)
    html = rows._repr_html_()
    assert "<th>&lt;b&gt;</th>" in html
    assert html.count("<td>&lt;script&gt;&amp;\\u{1b}</td>") == 20
    assert "<script>" not in html
    assert repr(rows).endswith("These are the first 20 rows.")


def test_ctrl_c_stops_a_copy_and_other_threads_run_meanwhile(tmp_path: Path) -> None:
    """The second thread can send the signal only if the query has released the GIL."""
    program = f"""
import os, signal, threading, datafusion_hll
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt():
    while not os.listdir({str(tmp_path)!r}):
        pass
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt).start()
session = datafusion_hll.Session()
try:
    session.sql("COPY ({ENDLESS} WHERE value % 1000 = 0) TO '{tmp_path}/t.csv'")
except KeyboardInterrupt:
    print(os.listdir({str(tmp_path)!r}), session.sql("SELECT 1 AS n").to_pylist())
"""
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=120
    )
    assert run.stdout == "[] [{'n': 1}]\n", run.stderr


def test_an_interrupted_result_is_never_taken_for_the_whole() -> None:
    rows = Session(partitions=1).sql(f"{ENDLESS} WHERE value < 100000")
    main = threading.get_ident()
    # A process that a shell starts in the background ignores SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupt() -> None:
        time.sleep(0.5)
        signal.pthread_kill(main, signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        rows.to_arrow()
    with pytest.raises(datafusion_hll.Error, match="cancelled"):
        rows.to_arrow()


def test_the_manuals_examples_run() -> None:
    page = (REPOSITORY / "docs" / "python.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert examples
    subprocess.run([sys.executable, "-c", "\n".join(examples)], cwd=REPOSITORY, check=True)


@pytest.mark.parametrize(
    "value",
    [
        None,
        "x' OR '1",
        b"\x00\xff",
        True,
        -7,
        2**70,
        0.1,
        decimal.Decimal("-0.050"),
        dt.date(2024, 2, 29),
        dt.datetime(2024, 2, 29, 1, 2, 3, 456789),
        dt.datetime(2024, 2, 29, 1, 2, tzinfo=dt.timezone(dt.timedelta(hours=-5))),
    ],
)
def test_a_parameter_comes_back_as_it_was_given(value: object) -> None:
    session = datafusion_hll.Session()
    rows = session.sql("SELECT $a AS a, $b AS b", {"a": value}, b=value)
    assert rows.to_pylist() == [{"a": value, "b": value}]


def test_a_delta_table_that_we_write_is_read_by_the_deltalake_package(tmp_path: Path) -> None:
    session = datafusion_hll.Session()
    daily = "SELECT $day AS day, hll_sketch_agg(value) AS users FROM range($n)"
    copy = f"COPY ({daily}) TO $path STORED AS DELTA PARTITIONED BY (day) OPTIONS ('mode' $mode)"
    for n in range(12):
        values = {"day": dt.date(2024, 1, 1 + n % 2), "n": 1000 * n}
        session.sql(copy, values, path=str(tmp_path), mode="overwrite_partitions")
    table = deltalake.DeltaTable(tmp_path)
    assert table.version() == 11
    assert (tmp_path / "_delta_log" / f"{10:020}.checkpoint.parquet").exists()
    stored = table.to_pyarrow_table().sort_by("day").to_pylist()
    assert [row["day"].day for row in stored] == [1, 2]
    assert stored[1:] == session.sql(daily, values).to_pylist()


def test_a_materialized_view_serves_a_later_session(tmp_path: Path) -> None:
    def session(views: Path | None = None) -> datafusion_hll.Session:
        made = datafusion_hll.Session(views=views)
        made.register_table("events", tmp_path / "events.parquet")
        return made

    pandas.DataFrame({"day": [1, 1, 2], "id": [7, 8, 7]}).to_parquet(tmp_path / "events.parquet")
    daily = "SELECT day, approx_count_distinct(id) FROM events GROUP BY day"
    session(views=tmp_path / "views").sql(f"CREATE MATERIALIZED VIEW daily AS {daily}")
    later = session(views=tmp_path / "views")
    query = "SELECT approx_count_distinct(id) AS n FROM events"
    assert later.sql(query).to_pylist() == session().sql(query).to_pylist() == [{"n": 2}]
    assert later.sql(f"EXPLAIN {query}").to_pylist()[0]["plan"].startswith("daily serves")
