"""The jobs that peers.py times, the event log that they read, and their true answers.

Each job is reduced to its largest count, so that no engine is timed on printing rows.
"""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

DAYS, COUNTRIES, CAMPAIGNS, PAGES = 90, 200, 5000, 3000
WINDOW_DAYS, RETURN_DAYS = 28, 7
DAILY, CUBE = ("day", "country"), ("day", "country", "campaign")


@dataclass(frozen=True)
class Method:
    """One engine's way to count, as SQL. It cannot do the jobs that need a part that it lacks."""

    name: str
    count: str
    """Counts the column `{}`."""
    merge: str = ""
    """Counts the union of the sketches `s`. A window goes at `{}`."""
    shared: str = ""
    """Counts what the sketches `a.s` and `b.s` have in common."""
    count_integers: str = ""
    """Replaces `count` for a column of integers."""
    theta: "Method | None" = None
    """The same engine's way with Theta sketches."""


@dataclass(frozen=True)
class Job:
    name: str
    kind: Literal["count", "merge", "rolling", "retention"]
    table: str
    keys: tuple[str, ...] = ()
    column: str = "user_id"
    theta: bool = False

    def query(self, method: Method, source: Callable[[str], str]) -> str | None:
        """`source` gives an engine's SQL for a table, which is empty if it has no such table."""
        if self.theta:
            return replace(self, theta=False).query(method.theta, source) if method.theta else None
        rows = table = source(self.table)
        if self.kind == "count":
            special = method.count_integers if self.column == "user_id" else ""
            count = (special or method.count).format(self.column)
        elif self.kind == "merge":
            count = method.merge.format("")
        elif self.kind == "rolling":
            frame = f"ROWS BETWEEN {WINDOW_DAYS - 1} PRECEDING AND CURRENT ROW"
            count = method.merge.format(f" OVER (PARTITION BY country ORDER BY day {frame})")
        else:
            count = method.shared
            later = f"b.day = a.day + INTERVAL '{RETURN_DAYS}' DAY"
            rows = f"{table} a JOIN {table} b ON a.country = b.country AND {later}"
        if self.keys:
            rows += f" GROUP BY {', '.join(self.keys)}"
        if not (table and count):
            return None
        return f"SELECT max(n) AS n FROM (SELECT {count} AS n FROM {rows}) counts"

    def truth(self, events: pa.Table) -> int:
        if self.kind in ("count", "merge"):
            groups = events.group_by(self.keys).aggregate([(self.column, "count_distinct")])
            return int(pc.max(groups.column(groups.num_columns - 1)).as_py())
        # The first country has nearly twice the events of the next, and so the largest counts.
        first = events.filter(pc.field("country") == "country-1")
        dates, users = first["day"].to_numpy(), first["user_id"].to_numpy()
        days = [np.unique(users[dates == date]) for date in np.unique(dates)]
        if self.kind == "retention":
            pairs = zip(days, days[RETURN_DAYS:], strict=False)
            return max(len(np.intersect1d(a, b)) for a, b in pairs)
        windows = (days[start : start + WINDOW_DAYS] for start in range(len(days)))
        return max(len(np.unique(np.concatenate(window))) for window in windows)


JOBS = [
    Job("count_ids", "count", "events"),
    Job("count_uuids", "count", "events", column="uuid"),
    Job("count_pages", "count", "events", column="page"),
    Job("daily_ids", "count", "events", DAILY),
    Job("daily_uuids", "count", "events", DAILY, "uuid"),
    Job("campaign_ids", "count", "events", ("campaign",)),
    Job("cube_ids", "count", "events", CUBE),
    Job("merge_daily", "merge", "daily", ("country",)),
    Job("merge_compact", "merge", "compact", ("country",)),
    Job("merge_cube", "merge", "cube", ("campaign",)),
    Job("rolling", "rolling", "daily"),
    Job("retention", "retention", "daily"),
    Job("theta_daily", "count", "events", DAILY, theta=True),
    Job("theta_merge", "merge", "theta", ("country",), theta=True),
    Job("theta_retention", "retention", "theta", theta=True),
]


def sketch_tables(sketch: str, events: str) -> dict[str, str]:
    """The queries that make the stored sketches, given an engine's SQL for a sketch of users."""
    keys = {"daily": ", ".join(DAILY), "cube": ", ".join(CUBE)}
    return {
        table: f"SELECT {by}, {sketch} AS s FROM {events} GROUP BY {by}"
        for table, by in keys.items()
    }


def write_events(path: Path, rows: int) -> dict[Job, int]:
    """Writes events in time order, with ten to the average user. Returns the true answers."""
    rng = np.random.default_rng(1)

    def zipf(size: int) -> NDArray[np.int32]:
        return np.power(size + 1, rng.random(rows)).astype(np.int32)

    def text(pattern: str, size: int) -> pa.Array:
        return pa.array([pattern.format(n) for n in range(size + 1)]).take(zipf(size))

    ids = rng.integers(0, 2**63, rows // 10)
    uuids = pa.array([str(uuid.UUID(bytes=rng.bytes(16))) for _ in ids])
    users = (len(ids) * rng.random(rows) ** 2).astype(np.int64)
    events = pa.table(
        {
            "day": np.datetime64("2025-01-01") + np.arange(rows) * DAYS // rows,
            "country": text("country-{}", COUNTRIES),
            "campaign": zipf(CAMPAIGNS),
            "page": text("/catalog/item/{}/overview", PAGES),
            "user_id": ids[users],
            "uuid": uuids.take(users),
        }
    )
    pq.write_table(events, path, row_group_size=rows // 10, use_dictionary=[*CUBE, "page"])
    return {job: job.truth(events) for job in JOBS}
