"""The data that peers.py counts, and the true answers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray


@dataclass(frozen=True)
class Workload:
    """A Parquet file with the column `x`, and `g` if there is more than one group."""

    name: str
    path: Path
    groups: int
    distinct: int
    """The true count, which is the same in every group."""

    def query(self, count: str) -> str:
        """Reduces the counts to one row, so that no engine is timed on printing them."""
        by = " GROUP BY g" if self.groups > 1 else ""
        counts = f"SELECT CAST({count} AS BIGINT) AS e FROM t{by}"
        return f"SELECT sum(e) AS total, sum(e * e) AS squares FROM ({counts}) counts"

    def error(self, total: int, squares: int) -> float:
        """The root mean square of the groups' relative errors, from the query's answer."""
        n = self.distinct
        return math.sqrt((squares - 2 * n * total + self.groups * n * n) / self.groups) / n


def generate(folder: Path, rows: int) -> list[Workload]:
    workloads = []
    for number, (name, groups, columns) in enumerate(_columns(rows)):
        fields = [pa.field(key, c.type, nullable=c.null_count > 0) for key, c in columns.items()]
        path = folder / f"{number}.parquet"
        # Many row groups let every engine load the file into several partitions.
        pq.write_table(
            pa.table(columns, schema=pa.schema(fields)),
            path,
            row_group_size=max(1, rows // 40),
            use_dictionary=False,
        )
        # The grouped values are all different, and dealt evenly to the groups.
        distinct = rows // groups if groups > 1 else pc.count_distinct(columns["x"]).as_py()
        workloads.append(Workload(name, path, groups, distinct))
    return workloads


def _columns(rows: int) -> Iterator[tuple[str, int, dict[str, pa.Array]]]:
    rng = np.random.default_rng(1)
    values = rng.integers(-(2**63), 2**63, rows, dtype=np.int64)
    digits = np.frombuffer(values.tobytes().hex().encode(), np.uint8).reshape(rows, 16)

    yield "BIGINT", 1, {"x": pa.array(values)}
    yield "BIGINT, 10% nulls", 1, {"x": pa.array(values, mask=rng.random(rows) < 0.1)}

    emails = np.tile(np.frombuffer(b"user-0123456789abcdef@mail.org", np.uint8), (rows, 1))
    emails[:, 5:21] = digits
    yield "30-byte strings", 1, {"x": _strings(emails.ravel(), np.full(rows, 30))}

    lengths = rng.integers(4, 17, rows)
    short = digits[np.arange(16) < lengths[:, None]]
    yield "Strings of 4 to 16 bytes", 1, {"x": _strings(short, lengths)}

    for groups in (1000, rows // 10):
        keys = pa.array(rng.permutation(rows) % groups)
        yield f"BIGINT, {groups:,} groups", groups, {"g": keys, "x": pa.array(values)}


def _strings(data: NDArray[np.uint8], lengths: NDArray[np.int64]) -> pa.Array:
    offsets = np.concatenate(([0], np.cumsum(lengths)))
    return pa.LargeStringArray.from_buffers(
        len(lengths), pa.py_buffer(offsets), pa.py_buffer(data)
    ).cast(pa.string())
