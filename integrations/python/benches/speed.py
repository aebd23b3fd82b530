"""Times the aggregates beside DataFusion's own approx_distinct, and prints a Markdown table.

Install a release build first: pip install ./integrations/python numpy
"""

import argparse
import time

import numpy as np
import pyarrow as pa
from datafusion import SessionConfig, SessionContext

import datafusion_hll

PARTITIONS = 2
BATCH_ROWS = 8192

BASELINE = "approx_distinct({})"
OURS = {
    "hll_sketch_agg": "hll_sketch_estimate(hll_sketch_agg({}))",
    "approx_count_distinct": "approx_count_distinct({})",
}
# Name, counted column, grouping column.
WORKLOADS = [
    ("BIGINT", "id", None),
    ("30-byte strings", "text", None),
    ("BIGINT, 1,000 groups", "id", "few"),
    ("BIGINT, 1,000,000 groups", "id", "many"),
]


def events(rows: int) -> pa.Table:
    random = np.random.default_rng(1)
    letters = random.integers(ord("a"), ord("z") + 1, (rows, 30), dtype=np.uint8)
    text = pa.Array.from_buffers(pa.binary(30), rows, [None, pa.py_buffer(letters)])
    return pa.table(
        {
            "id": random.integers(0, 2**63, rows),
            "text": text.cast(pa.binary()).cast(pa.string()),
            "few": random.integers(0, 1_000, rows),
            "many": random.integers(0, 1_000_000, rows),
        }
    )


def context(table: pa.Table) -> SessionContext:
    config = SessionConfig().with_target_partitions(PARTITIONS).with_batch_size(BATCH_ROWS)
    ctx = SessionContext(config)
    datafusion_hll.register(ctx)
    batches = table.to_batches(BATCH_ROWS)
    ctx.register_record_batches("events", [batches[i::PARTITIONS] for i in range(PARTITIONS)])
    return ctx


def best_seconds(ctx: SessionContext, count: str, group: str | None, runs: int) -> float:
    query = f"SELECT {count} FROM events" + (f" GROUP BY {group}" if group else "")

    def once() -> float:
        start = time.perf_counter()
        ctx.sql(query).collect()
        return time.perf_counter() - start

    return min(once() for _ in range(runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--runs", type=int, default=7, help="the fastest run counts")
    args = parser.parse_args()
    ctx = context(events(args.rows))

    print(f"{args.rows:,} rows, {datafusion_hll.kernel()} kernel. Above 1x, ours is faster.\n")
    print("| Input | `approx_distinct` | " + " | ".join(f"`{name}`" for name in OURS) + " |")
    print("|---|--:|" + "--:|" * len(OURS))
    for name, column, group in WORKLOADS:
        baseline = best_seconds(ctx, BASELINE.format(column), group, args.runs)
        cells = [name, f"{baseline * 1000:.1f} ms"]
        for count in OURS.values():
            seconds = best_seconds(ctx, count.format(column), group, args.runs)
            cells.append(f"{seconds * 1000:.1f} ms ({baseline / seconds:.2f}x)")
        print("| " + " | ".join(cells) + " |")


if __name__ == "__main__":
    main()
