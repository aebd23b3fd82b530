#!/usr/bin/env python3
"""Run the accuracy study, draw its plots, and print the tables of docs/accuracy.md.

Needs matplotlib, and cargo unless --binary is given.
"""

import argparse
import csv
import math
import subprocess
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

Row = dict[str, str]
Cell = Callable[[Row], str]

ROOT = Path(__file__).resolve().parents[2]
ESTIMATORS = {
    "single": ("One sketch, lgConfigK 12", "#0072b2"),
    "merged": ("Merged sketch, lgConfigK 12", "#d55e00"),
    "approx": ("approx_count_distinct, relativeSD 0.05", "#009e73"),
}


def run_study(binary: Path | None) -> dict[str, list[Row]]:
    """Return the study's tables by name."""
    cargo = ["cargo", "run", "--release", "--example", "accuracy"]
    command = [str(binary.resolve())] if binary else cargo
    output = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    sections = (section.splitlines() for section in output.split("\n\n"))
    return {name: list(csv.DictReader(lines)) for name, *lines in sections}


def numbers(rows: list[Row], field: str) -> list[float]:
    return [float(row[field]) for row in rows]


def draw_rms(axes: Axes, rows: list[Row], label: str, color: str) -> None:
    axes.plot(numbers(rows, "size"), numbers(rows, "rms"), color=color, label=label)
    axes.axhline(float(rows[0]["theory"]), color=color, linestyle="--", linewidth=1)


def draw_bias(axes: Axes, rows: list[Row], label: str, color: str) -> None:
    sizes = numbers(rows, "size")
    noise = [2 * float(row["rms"]) / math.sqrt(float(row["trials"])) for row in rows]
    axes.plot(sizes, numbers(rows, "bias"), color=color, label=label)
    axes.fill_between(sizes, [-n for n in noise], noise, color=color, alpha=0.12, linewidth=0)


def save_plot(
    path: Path, title: str, rows: list[Row], draw: Callable[[Axes, list[Row], str, str], None]
) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.add_subplot()
    for estimator, (label, color) in ESTIMATORS.items():
        draw(axes, [row for row in rows if row["estimator"] == estimator], label, color)
    axes.set(title=title, xlabel="Distinct values", xscale="log", xlim=(1, 1e8))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    figure.savefig(path, dpi=110)


def count(field: str) -> Cell:
    return lambda row: f"{float(row[field]):,.0f}"


def percent(*fields: str, digits: int = 2) -> Cell:
    return lambda row: " / ".join(f"{float(row[field]):,.{digits}%}" for field in fields)


def ratio(field: str, baseline: str) -> Cell:
    return lambda row: f"{float(row[field]) / float(row[baseline]):.2f}"


TABLES: dict[str, dict[str, Cell]] = {
    "precision": {
        "`lgConfigK`": count("lg_k"),
        "Bytes": count("bytes"),
        "Compact": count("compact_bytes"),
        "Single, theory": percent("single_theory"),
        "Single, measured": percent("single"),
        "Merged, theory": percent("merged_theory"),
        "Merged, measured": percent("merged"),
        "Trials": count("trials"),
    },
    "relative_sd": {
        "`relativeSD`": lambda row: row["relative_sd"],
        "Bytes": count("registers"),
        "Theory": percent("theory"),
        "Measured": percent("rms"),
        "Trials": count("trials"),
    },
    "bounds": {
        "`lgConfigK`": count("lg_k"),
        "Values": count("size"),
        "Single, 1 / 2 / 3": percent("single_1", "single_2", "single_3", digits=1),
        "Merged, 1 / 2 / 3": percent("merged_1", "merged_2", "merged_3", digits=1),
    },
    "overlap": {
        "Only in `a`": count("only_a"),
        "Only in `b`": count("only_b"),
        "In both": count("both"),
        "Sketches": lambda row: row["sketches"],
        "Intersection": percent("intersection", digits=1),
        "By inclusion-exclusion": percent("intersection_by_union", digits=1),
        "Ratio": ratio("intersection", "intersection_by_union"),
        "Difference": percent("difference", digits=1),
        "By subtraction": percent("difference_by_union", digits=1),
    },
}


def markdown(columns: dict[str, Cell], rows: list[Row]) -> str:
    def line(cells: list[str]) -> str:
        return f"| {' | '.join(cells)} |"

    body = [line([cell(row) for cell in columns.values()]) for row in rows]
    return "\n".join([line(list(columns)), "|" + "--:|" * len(columns), *body])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, help="a build of the study to run in place of cargo")
    parser.add_argument(
        "--images", type=Path, default=ROOT / "docs/img", help="the folder for the plots"
    )
    args = parser.parse_args()

    study = run_study(args.binary)
    args.images.mkdir(parents=True, exist_ok=True)
    for name, title, draw in [
        ("rms", "RMS error (dashed: theory for large counts)", draw_rms),
        ("bias", "Bias (shaded: two standard errors of the measurement)", draw_bias),
    ]:
        save_plot(args.images / f"accuracy-{name}.png", title, study["cardinality"], draw)
    print("\n\n".join(markdown(columns, study[name]) for name, columns in TABLES.items()))


if __name__ == "__main__":
    main()
