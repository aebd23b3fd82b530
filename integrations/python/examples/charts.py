"""Draw a retention matrix and a line of weekly users, each with the bounds of its estimates.

    pip install ./integrations/python matplotlib pandas
    python integrations/python/examples/charts.py data/flights.parquet charts.png

Aircraft stand in for users.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from datafusion_hll import Session

DEVIATIONS = 3
WIDEST_TRUSTED = 0.4  # of the cohort, from the lower bound to the upper

# The only pass over the rows. At the default precision, Theta would be exact for so few users.
DAILY = """
CREATE TABLE daily AS
SELECT day, hll_sketch_agg(tailnum, 10) AS hll, theta_sketch_agg(tailnum, 11) AS theta
FROM flights WHERE day < DATE '2013-07-01' GROUP BY day
"""

# A cohort is the users who are first seen in a month.
RETENTION = f"""
WITH monthly AS (
    SELECT date_part('month', day) AS month, theta_union_agg(theta, 11) AS users
    FROM daily GROUP BY 1
), cohorts AS (
    SELECT month AS cohort, theta_difference(users, theta_union_agg(users, 11) OVER (
        ORDER BY month ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )) AS members
    FROM monthly
), cells AS (
    SELECT cohort, month - cohort AS age, members, theta_intersection(members, users) AS kept
    FROM cohorts JOIN monthly ON month > cohort
)
SELECT cohort, age,
       theta_sketch_estimate(members) AS members,
       theta_sketch_estimate(kept) AS users,
       theta_sketch_lower_bound(kept, {DEVIATIONS}) AS low,
       theta_sketch_upper_bound(kept, {DEVIATIONS}) AS high
FROM cells ORDER BY cohort, age
"""

# Whole weeks only, from Monday.
WEEKLY = f"""
SELECT week,
       hll_sketch_estimate(users) AS users,
       hll_sketch_lower_bound(users, {DEVIATIONS}) AS low,
       hll_sketch_upper_bound(users, {DEVIATIONS}) AS high
FROM (
    SELECT date_trunc('week', day) AS week, hll_sketch_normalize(hll_union_agg(hll)) AS users
    FROM daily GROUP BY 1 HAVING count(*) = 7
)
ORDER BY week
"""


def estimates(flights: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells of the retention matrix, and the weekly users."""
    session = Session(partitions=1)
    session.register_table("flights", flights)
    session.sql(DAILY)
    return session.sql(RETENTION).to_pandas(), session.sql(WEEKLY).to_pandas()


def draw_retention(axes: Axes, cells: pd.DataFrame) -> None:
    """A cell whose bounds are too wide to trust is grey."""
    is_trusted = cells.high - cells.low <= WIDEST_TRUSTED * cells.members
    cells = cells.assign(share=cells.users / cells.members)
    shown = cells.assign(share=cells.share.where(is_trusted))
    matrix = shown.pivot(index="cohort", columns="age", values="share")
    axes.pcolormesh(matrix.columns, matrix.index, matrix, cmap="Blues", vmin=0, vmax=2)
    doubtful = cells[~is_trusted]
    axes.bar(doubtful.age, 1, width=1, bottom=doubtful.cohort - 0.5, color="0.9")
    for cell in cells.itertuples():
        text = f"{cell.share:.0%}\n{cell.low:,} to {cell.high:,}"
        axes.text(cell.age, cell.cohort, text, ha="center", va="center", fontsize=8)
    sizes = cells.groupby("cohort").members.first()
    axes.set_yticks(sizes.index, [f"Month {month}\n{size:,} new" for month, size in sizes.items()])
    axes.set_xticks(matrix.columns)
    axes.invert_yaxis()
    axes.set(title="Retention: share, and bounds in users (grey: too wide)", xlabel="Months later")


def draw_weekly(axes: Axes, weeks: pd.DataFrame) -> None:
    errors = [weeks.users - weeks.low, weeks.high - weeks.users]
    axes.errorbar(weeks.week, weeks.users, errors, marker="o", markersize=3, capsize=2)
    axes.set(title=f"Weekly users, with bounds at {DEVIATIONS} standard deviations", ylim=(0, None))


def draw(cells: pd.DataFrame, weeks: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 4), layout="constrained")
    draw_retention(figure.add_subplot(1, 2, 1), cells)
    draw_weekly(figure.add_subplot(1, 2, 2), weeks)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("flights", type=Path)
    parser.add_argument("picture", type=Path)
    arguments = parser.parse_args()
    draw(*estimates(arguments.flights)).savefig(arguments.picture)
