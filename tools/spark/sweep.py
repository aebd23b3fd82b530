"""Records Spark's answers to sql/spark/AREA.txt in sql/spark/AREA.jsonl.

    python3 tools/spark/sweep.py record AREA...

It needs pyspark and Java. sql/spark/README.md describes both files.
"""

import argparse
import base64
import itertools
import json
import logging
import math
import random
import re
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).resolve().parents[2] / "sql" / "spark"
MOST_CASES = 40

# Where Spark raises one of these, any other error of ours would be an accident.
RUN_TIME_CLASSES = {
    "ARITHMETIC_OVERFLOW",
    "BINARY_ARITHMETIC_OVERFLOW",
    "CANNOT_PARSE_TIMESTAMP",
    "CAST_INVALID_INPUT",
    "CAST_OVERFLOW",
    "DIVIDE_BY_ZERO",
    "INVALID_ARRAY_INDEX",
    "INVALID_ARRAY_INDEX_IN_ELEMENT_AT",
    "INVALID_INDEX_OF_ZERO",
    "NUMERIC_VALUE_OUT_OF_RANGE",
    "REMAINDER_BY_ZERO",
}
# These do not depend on a table's values, so they are the answer for each of its rows.
ANALYSIS_CLASSES = ("DATATYPE_MISMATCH", "PARSE_", "UNRESOLVED_", "WRONG_NUM_ARGS")

Json = Any
# A statement's {"columns": [[name, type]], "rows": [[value]]}, or its {"error": class}.
Reply = dict[str, Json]
# Runs statements in a session time zone.
Ask = Callable[[list[str], str], list[Reply]]

QUOTED = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`""")
POOL = re.compile(r"(?!(?:null|true|false) )([a-z_][a-z0-9_]*) += (.*)")
HOLE = re.compile(r"\{([a-z_][a-z0-9_]*)\}")
MARKS = re.compile(r"((?:[?~] +)*)(.*?)(?:\s+@ ([\w/+:-]+))?")
QUERY = re.compile(r"(SELECT|WITH|VALUES|FROM)\b", re.IGNORECASE)


def split(text: str, separator: str, brackets: str) -> list[str]:
    """Splits outside quotes and outside a pair of brackets."""
    bare = QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text)
    parts, start, depth = [], 0, 0
    for at, letter in enumerate(bare):
        depth += (letter in brackets[::2]) - (letter in brackets[1::2])
        if depth == 0 and at >= start and bare.startswith(separator, at):
            parts.append(text[start:at].strip())
            start = at + len(separator)
    return [*parts, text[start:].strip()]


@dataclass
class Case:
    values: tuple[str, ...]
    sql: str
    answer: Json = None
    # In the column form: which of the line's tables it is in, as what row, and the answer.
    table: int = 0
    row: str = ""
    column_answer: Json = None


@dataclass
class Line:
    text: str
    marks: str = ""
    zone: str = "UTC"
    # The SQL around the holes, and the pool of each hole.
    pieces: list[str] = field(default_factory=list)
    pools: list[list[str]] = field(default_factory=list)
    cases: list[Case] = field(default_factory=list)

    @property
    def is_query(self) -> bool:
        return bool(self.pieces and QUERY.match(self.pieces[0]))

    @property
    def columns(self) -> list[str]:
        return [] if self.is_query else [f"p{at}" for at in range(len(self.pools))]

    def filled(self, values: tuple[str, ...] | list[str]) -> str:
        sql = self.pieces[0]
        for value, piece in zip(values, self.pieces[1:], strict=True):
            # Two minus signs would start a comment.
            sql += " " * (sql.endswith("-") and value.startswith("-")) + value + piece
        return sql


def combinations(pools: list[list[str]]) -> list[tuple[str, ...]]:
    """All of them if they are few, or else a fixed sample that has each value."""
    sizes = [len(pool) for pool in pools]
    if math.prod(sizes) <= MOST_CASES:
        return list(itertools.product(*pools))
    # Of Python's generator, only `random` is promised to stay the same.
    draw = random.Random(0).random
    orders = [sorted(range(size), key=lambda _: draw()) for size in sizes]
    picks = {tuple(it[at % len(it)] for it in orders) for at in range(max(sizes))}
    while len(picks) < MOST_CASES:
        picks.add(tuple(int(draw() * size) for size in sizes))
    return [tuple(pool[at] for pool, at in zip(pools, it, strict=True)) for it in sorted(picks)]


def read(path: Path) -> Iterator[Line]:
    pools: dict[str, list[str]] = {}
    for text in map(str.strip, path.read_text(encoding="utf-8").split("\n")):
        if pool := POOL.fullmatch(text):
            pools[pool[1]] = split(pool[2], " | ", "()")
            yield Line(text)
        elif text and not text.startswith("#") and (parts := MARKS.fullmatch(text)):
            marks, sql, zone = parts.groups()
            if unknown := set(HOLE.findall(QUOTED.sub("", sql))) - set(pools):
                sys.exit(f"{path.name}: no pool is named {min(unknown)}: {text}")
            line, start = Line(text, marks, zone or "UTC"), 0
            for hole in HOLE.finditer(sql):
                if hole[1] in pools:
                    line.pieces.append(sql[start : hole.start()])
                    line.pools.append(pools[hole[1]])
                    start = hole.end()
            line.pieces.append(sql[start:])
            line.cases = [Case(it, line.filled(it)) for it in combinations(line.pools)]
            yield line


def as_json(query: str, names: list[str]) -> str:
    """Each row as JSON, then its columns for their types alone.

    A column whose name is known is left NULL, since the driver cannot decode every date.
    """
    columns = ", ".join(f"if(false, {it}, NULL)" for it in names) or "*"
    time = "yyyy-MM-dd HH:mm:ss.SSSSSS"
    options = (
        "map('ignoreNullFields', 'false', 'timeZone', 'UTC', "
        f"'timestampFormat', '{time}', 'timestampNTZFormat', '{time}')"
    )
    return f"SELECT to_json(struct(*), {options}), {columns} FROM ({query}\n)"


def interval(text: str) -> str:
    """From `INTERVAL '1 02' DAY TO HOUR` or `1 days 2 hours`. A day is 24 hours."""
    units = ["year", "month", "day", "hour", "minute", "second"]
    if ansi := re.match(r"INTERVAL '(-?)(.*)' (\w+)", text):
        numbers = [ansi[1] + it for it in re.split("[-: ]", ansi[2])]
        given = dict(zip(units[units.index(ansi[3].lower()) :], numbers, strict=False))
    else:
        given = {unit: it for it, unit in re.findall(r"(\S+) (\w+)s", text)}
    years, months, days, hours, minutes, seconds = (Decimal(given.get(unit, 0)) for unit in units)
    seconds += ((days * 24 + hours) * 60 + minutes) * 60
    return f"{int(years * 12 + months)} months {int(seconds * 10**6)} us"


def canonical(value: Json, kind: str) -> Json:
    """A value of `to_json`, with numbers as text and objects as pairs, as it is recorded."""
    name, _, inner = kind.removesuffix(">").partition("<")
    parts = split(inner, ",", "<>()") if inner else []
    if value is None:
        return None
    if name == "array":
        return [canonical(it, inner) for it in value]
    if name == "map":
        if value and re.match("date|time|interval|binary|array|struct", parts[0]):
            sys.exit(f"JSON garbles the keys of a {kind}, so ask for its map_entries.")
        return [[canonical(k, parts[0]), canonical(v, parts[1])] for k, v in value]
    if name == "struct":
        return [
            canonical(it, part[len(key) + 1 :])
            for (key, it), part in zip(value, parts, strict=True)
        ]
    if name in ("tinyint", "smallint", "int", "bigint"):
        return int(value)
    if name in ("float", "double"):
        number = float(value)
        if name == "float":
            (number,) = struct.unpack("f", struct.pack("f", number))
        return repr(number) if math.isfinite(number) else value
    if name == "boolean":
        return value in (True, "true")
    if name == "binary":
        return base64.b64decode(value).hex()
    if name.startswith("decimal"):
        return f"{Decimal(value):f}"
    if name.startswith("timestamp"):
        return value.removesuffix(".000000")
    return interval(value) if name.startswith("interval") else value


def table(reply: Reply) -> tuple[list[str], list[list[Json]]]:
    """The types and the rows of a reply to `as_json`."""
    kinds = [kind for _, kind in reply["columns"][1:]]
    rows = []
    for text, *_ in reply["rows"]:
        pairs = json.loads(text, object_pairs_hook=list, parse_float=str, parse_int=str)
        rows.append([canonical(it, kind) for (_, it), kind in zip(pairs, kinds, strict=True)])
    return [re.sub(r"\binterval( \w+)+", "interval", kind) for kind in kinds], rows


@dataclass
class Batch:
    """Cases that are asked in one statement."""

    line: Line
    cases: list[Case]
    in_columns: bool = False

    def statement(self) -> str:
        line = self.line
        if line.is_query:
            return as_json(self.cases[0].sql, [])
        if self.in_columns:
            rows = ", ".join(f"({case.row})" for case in self.cases)
            source = f"VALUES {rows} AS t({', '.join(line.columns)})"
            query = f"SELECT {line.filled(line.columns)} AS v FROM {source}"
            return as_json(query, ["v"])
        names = [f"v{at}" for at in range(len(self.cases))]
        items = (f"{case.sql} AS {name}" for case, name in zip(self.cases, names, strict=True))
        # Spark needs no job to read VALUES, which makes it much quicker.
        return as_json(f"SELECT {', '.join(items)} FROM VALUES (0)", names)

    def answers(self, reply: Reply) -> list[Json] | None:
        """One for each case, unless the reply does not tell them apart."""
        if error := reply.get("error"):
            if error == "EXPRESSION_DECODING_FAILED":
                sys.exit(f"Cast the result of this query to a string: {self.line.text}")
            is_shared = self.in_columns and error.startswith(ANALYSIS_CLASSES)
            if len(self.cases) > 1 and not is_shared:
                return None
            name = error.partition(".")[0]
            answer = {"raises" if name in RUN_TIME_CLASSES else "fails": name}
            return [answer] * len(self.cases)
        kinds, rows = table(reply)
        if self.line.is_query:
            return [[", ".join(kinds), rows]]
        cells = [[kind, it] for row in rows for kind, it in zip(kinds, row, strict=True)]
        if len(cells) == len(self.cases):
            return cells
        if len(self.cases) == 1:
            sys.exit(f"This has no single value, so make it a query: {self.line.text}")
        return None

    def parts(self) -> list["Batch"]:
        size = 4 if len(self.cases) > 12 else 1
        starts = range(0, len(self.cases), size)
        return [replace(self, cases=self.cases[at : at + size]) for at in starts]


def settle(batches: list[Batch], ask: Ask) -> None:
    """Gives each case its answer, splitting a batch in which some case fails."""
    while batches:
        zone = batches[0].line.zone
        asked = [it for it in batches if it.line.zone == zone]
        batches = [it for it in batches if it.line.zone != zone]
        for batch, reply in zip(asked, ask([it.statement() for it in asked], zone), strict=True):
            answers = batch.answers(reply)
            if answers is None:
                batches += batch.parts()
                continue
            for case, answer in zip(batch.cases, answers, strict=True):
                if batch.in_columns:
                    case.column_answer = answer
                else:
                    case.answer = answer


def types_of_values(lines: list[Line], ask: Ask) -> dict[str, str]:
    pools = {tuple(pool): None for it in lines if it.columns for pool in it.pools}
    cases = [[Case((it,), f"typeof({it})") for it in pool] for pool in pools]
    settle([Batch(Line("a pool"), it) for it in cases], ask)
    for case in itertools.chain(*cases):
        if isinstance(case.answer, dict):
            sys.exit(f"Spark rejects a pool's value, {case.values[0]}: {case.answer}")
    return {case.values[0]: case.answer[1] for case in itertools.chain(*cases)}


def typed(value: str, pool: list[str], types: dict[str, str]) -> tuple[str, str]:
    """A value as a cell of VALUES, and its type. A NULL has that of the first other value."""
    model = next((it for it in pool if types[it] != "void"), None)
    if types[value] != "void" or model is None:
        return value, types[value]
    kind = types[model]
    if "<" in kind or " " in kind:
        return f"CASE WHEN false THEN {model} END", kind
    return f"CAST(NULL AS {kind.upper()})", kind


def column_batches(line: Line, types: dict[str, str]) -> Iterator[Batch]:
    """Cases share a table only if their types agree, so that VALUES coerces nothing."""
    tables: dict[tuple[str, ...], list[Case]] = {}
    for case in line.cases:
        cells, kinds = zip(
            *map(typed, case.values, line.pools, itertools.repeat(types)), strict=True
        )
        tables.setdefault(kinds, []).append(case)
        case.table, case.row = list(tables).index(kinds), ", ".join(cells)
    for cases in tables.values():
        for fails in (False, True):
            if alike := [it for it in cases if isinstance(it.answer, dict) == fails]:
                yield Batch(line, alike, in_columns=True)


def entries(line: Line) -> Iterator[Json]:
    has_order = line.is_query and len(split(line.cases[0].sql.upper(), "ORDER BY", "()")) > 1
    heading = {
        "line": line.text,
        "zone": line.zone != "UTC" and line.zone,
        "may_refuse": "?" in line.marks,
        "approximate": "~" in line.marks,
        "query": line.is_query,
        "ordered": has_order,
        "columns": ", ".join(line.columns),
        "select": line.columns and line.filled(line.columns),
    }
    yield {key: value for key, value in heading.items() if value}
    for case in line.cases:
        entry = [case.sql, case.answer]
        if line.is_query and not has_order and isinstance(case.answer, list):
            case.answer[1].sort(key=json.dumps)
        if line.columns:
            entry += [case.table, case.row]
            entry += [case.column_answer] * (case.column_answer != case.answer)
        yield entry


def record(area: str, ask: Ask) -> list[Line]:
    lines = list(read(FOLDER / f"{area}.txt"))
    types = types_of_values(lines, ask)
    queries = [Batch(it, [case]) for it in lines if it.is_query for case in it.cases]
    expressions = [Batch(it, it.cases) for it in lines if it.cases and not it.is_query]
    settle(queries + expressions, ask)
    settle([b for it in lines if it.columns for b in column_batches(it, types)], ask)
    text = "".join(
        json.dumps(entry, ensure_ascii=False, separators=(",", ":")) + "\n"
        for line in lines
        for entry in entries(line)
    )
    # As in Spark's own output, half of a surrogate pair becomes a question mark.
    (FOLDER / f"{area}.jsonl").write_bytes(text.encode(errors="replace"))
    print(f"{area}: {sum(len(it.cases) for it in lines)} cases")
    return lines


def local_spark() -> Ask:
    from pyspark.sql import SparkSession

    spark = (
        SparkSession.builder.master("local[1]")
        .config("spark.ui.enabled", "false")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.sql.shuffle.partitions", "1")
        .config("spark.sql.warehouse.dir", tempfile.gettempdir())
        .config("spark.sql.codegen.wholeStage", "false")
        .getOrCreate()
    )
    spark.sparkContext.setLogLevel("OFF")
    logging.disable()

    def reply(sql: str) -> Reply:
        try:
            frame = spark.sql(sql)
            rows = frame.select(frame[0]).collect()
        except Exception as error:
            name = re.search(r"\[([A-Z_0-9.]+)\]", str(error))
            return {"error": name[1] if name else type(error).__name__}
        columns = [[it.name, it.dataType.simpleString()] for it in frame.schema.fields]
        return {"columns": columns, "rows": rows}

    def ask(statements: list[str], zone: str) -> list[Reply]:
        spark.conf.set("spark.sql.session.timeZone", zone)
        return [reply(sql) for sql in statements]

    return ask


def main() -> None:
    parser = argparse.ArgumentParser(description="Records Spark's answers.")
    parser.add_argument("command", choices=["record"])
    parser.add_argument("areas", nargs="+", metavar="AREA")
    areas = parser.parse_args().areas
    ask = local_spark()
    for area in areas:
        record(area, ask)


if __name__ == "__main__":
    main()
