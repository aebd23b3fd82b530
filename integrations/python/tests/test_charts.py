"""The example that draws charts, against exact answers from pandas."""

import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
from matplotlib.image import imread

PROJECT = Path(__file__).parent.parent
EXAMPLE = PROJECT / "examples" / "charts.py"
FLIGHTS = PROJECT.parent.parent / "data" / "flights.parquet"


def test_exact_answers_are_within_the_bounds_that_are_drawn() -> None:
    cells, weeks = runpy.run_path(str(EXAMPLE))["estimates"](FLIGHTS)
    visits = pd.read_parquet(FLIGHTS, columns=["day", "tailnum"]).dropna()
    day = pd.to_datetime(visits.day)
    cohort = day.dt.month.groupby(visits.tailnum).transform("min")
    kept = visits.tailnum.groupby([cohort, day.dt.month - cohort]).nunique()
    weekly = visits.tailnum.groupby(day.dt.to_period("W").dt.start_time).nunique()

    assert (len(cells), len(weeks)) == (15, 25)
    for cell in cells.itertuples():
        assert cell.low <= kept[cell.cohort, cell.age] <= cell.high, cell
    for week in weeks.itertuples():
        assert week.low <= weekly[pd.Timestamp(week.week)] <= week.high, week


def test_the_command_writes_a_picture(tmp_path: Path) -> None:
    picture = tmp_path / "charts.png"
    subprocess.run([sys.executable, EXAMPLE, FLIGHTS, picture], check=True)
    pixels = imread(picture)
    assert pixels.shape[:2] == (400, 1200)
    assert pixels.min() < pixels.max()
