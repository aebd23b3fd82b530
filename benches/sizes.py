#!/usr/bin/env python3
"""Measure what one day's users take in Parquet, as sketches, bitmaps and plain ids.

    cargo build --release --features cli
    pip install -r benches/requirements.txt
    python benches/sizes.py target/release/hll-sql

It prints the tables of docs/choosing.md. A size is the mean over 30 days of the stored columns'
bytes, without the day itself and the file's footer.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

DAYS = 30
DAILY_USERS = (100, 1_000, 10_000, 100_000)
SPREAD_OVER = 10_000_000
CODECS = ("zstd(3)", "snappy")

SKETCH = "SELECT day, {} AS users FROM events GROUP BY 1 ORDER BY 1"
BITMAPS = (
    "SELECT day, bitmap_bucket_number({0}) AS bucket,"
    " bitmap_construct_agg(bitmap_bit_position({0})) AS users"
    " FROM events GROUP BY 1, 2 ORDER BY 1, 2"
)
FORMS = {
    "HLL": SKETCH.format("hll_sketch_agg(dense)"),
    "Compact HLL": SKETCH.format("hll_sketch_compact(hll_sketch_agg(dense))"),
    "Theta": SKETCH.format("theta_sketch_agg(dense)"),
    "Bitmaps, dense ids": BITMAPS.format("dense"),
    "Bitmaps, spread ids": BITMAPS.format("spread"),
    "The spread ids, sorted": "SELECT day, spread FROM events ORDER BY 1, 2",
}


def events(daily_users: int) -> pa.Table:
    """Each day, a random tenth of all users come. Every user has a dense id and a spread one."""
    random = np.random.default_rng(0)
    everyone = 10 * daily_users
    spread = random.choice(SPREAD_OVER, everyone, replace=False)
    came = np.concatenate(
        [random.choice(everyone, daily_users, replace=False) for _ in range(DAYS)]
    )
    day = np.repeat(np.arange(DAYS), daily_users)
    return pa.table({"day": day, "dense": came + 1, "spread": spread[came] + 1})


def daily_bytes(binary: Path, source: Path, query: str, codec: str) -> int:
    stored = source.with_name("stored.parquet")
    copy = f"COPY ({query}) TO '{stored}' OPTIONS ('format.compression' '{codec}')"
    command = [str(binary), "--partitions=1", f"--table=events={source}", "-c", copy]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    groups = pq.read_metadata(stored).to_dict()["row_groups"]
    columns = [column for group in groups for column in group["columns"][1:]]
    return round(sum(int(column["total_compressed_size"]) for column in columns) / DAYS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("binary", type=Path, help="the path of hll-sql")
    binary = parser.parse_args().binary
    with tempfile.TemporaryDirectory() as folder:
        sources = {users: Path(folder, f"{users}.parquet") for users in DAILY_USERS}
        for users, source in sources.items():
            pq.write_table(events(users), source)
        for codec in CODECS:
            print(f"\n{codec}\n\n| Users a day | {' | '.join(FORMS)} |\n|--:|{'--:|' * len(FORMS)}")
            for users, source in sources.items():
                sizes = [daily_bytes(binary, source, query, codec) for query in FORMS.values()]
                print("|", " | ".join(f"{number:,}" for number in [users, *sizes]), "|")


if __name__ == "__main__":
    main()
