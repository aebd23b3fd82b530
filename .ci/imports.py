#!/usr/bin/env python3
"""Checks that imports point one way: `imports.py [SRC]`.

A top-level module may name only those after it in `LAYERS`, and the children of a folder have no
cycle. A name that is only re-exported counts as an import of the module that defines it. Tests
and `src/bin` are exempt.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

LAYERS = [
    "session",
    "print",
    "views",
    "tables",
    "ffi",
    "rewrites",
    "spark",
    "optimizer",
    "planning",
    "expr_fn",
    "functions",
    "accumulate",
    "input",
    "error",
    "compat",
    "core",
]

NOT_CODE = re.compile(
    r"""//[^\n]* | /\* | \b[bc]?r(\#*)".*?"\1 | "(?:\\.|[^"\\])*" | '(?:\\.[^']*|[^'\\])'""",
    re.DOTALL | re.VERBOSE,
)
TOKEN = re.compile(
    r"""(?P<test>\#\[cfg\((?:all\()?(?:doc)?test\b[^\]]*\]\s*(?:\#\[[^\]]*\]\s*)*)?
        (?P<public>\bpub\s*(?:\([^)]*\)\s*)?)?
        (?: \bmod\s+(?P<mod>\w+)\s*[;{] | \buse\b\s*(?P<use>[^;<]+); )
      | \b(?:const\s+fn|const|enum|fn|static|struct|trait|type|macro_rules!)\s+(?P<item>\w+)
      | (?<![\w'])(?<![^.]\.)(?<!::)(?P<path>\w+(?:::\w+)*)
      | [{}]""",
    re.VERBOSE,
)

Name = tuple[str, ...]


@dataclass
class Module:
    file: Path
    items: set[str] = field(default_factory=set)
    aliases: dict[str, Name] = field(default_factory=dict)
    globs: list[Name] = field(default_factory=list)
    # The aliases that are `pub use`.
    exports: set[str] = field(default_factory=set)
    # Each path that it names, with the first line that does.
    paths: dict[Name, int] = field(default_factory=dict)


Crate = dict[Name, Module]
# From a module to its siblings, with the lines where it or one inside it names them.
Edges = dict[Name, dict[Name, dict[Path, int]]]


def code_of(text: str) -> str:
    """The text less its comments and literals, with every line where it was."""
    kept, at = [], 0
    while match := NOT_CODE.search(text, at):
        end = match.end()
        depth = int(match[0] == "/*")
        # Block comments nest.
        while depth and (mark := re.compile(r"/\*|\*/").search(text, end)):
            depth, end = depth + (1 if mark[0] == "/*" else -1), mark.end()
        kept += [text[at : match.start()], " ", "\n" * text.count("\n", match.start(), end)]
        at = end
    return "".join(kept) + text[at:]


def leaves(tree: str) -> Iterator[tuple[Name, str, int]]:
    """Each path of a `use` tree, with the name that it binds and its offset."""
    prefixes: list[Name] = [()]
    for match in re.finditer(r"((?:[\w*#]+|\s*::\s*)+)(?:\s+as\s+(\w+))?(\{)?|\{|\}", tree):
        path = prefixes[-1] + tuple(re.findall(r"[\w*]+", (match[1] or "").replace("r#", "")))
        if match[0] == "}":
            prefixes.pop()
        elif match[0].endswith("{"):
            prefixes.append(path)
        else:
            path = path[:-1] if path[-1] == "self" else path
            yield path, match[2] or path[-1], match.start()


def read(crate: Crate, name: Name, file: Path, src: Path) -> None:
    """Adds a file's module to the crate, and those that it declares."""
    code = code_of(file.read_text(encoding="utf-8"))
    crate[name] = Module(file)
    # The module that each open brace is in, or `None` in tests.
    scopes: list[Name | None] = [name]
    for token in TOKEN.finditer(code):
        here = None if token["test"] or token["mod"] == "tests" else scopes[-1]
        if token[0] == "}":
            scopes.pop()
        elif token[0].endswith("{"):
            if here is not None and token["mod"]:
                here = (*here, token["mod"])
                crate[here] = Module(file)
            scopes.append(here)
        elif here is None:
            continue
        elif token["mod"]:
            stem = src.joinpath(*here, token["mod"])
            for child in filter(Path.exists, [stem.with_suffix(".rs"), stem / "mod.rs"]):
                read(crate, (*here, token["mod"]), child, src)
        elif token["use"]:
            for path, alias, offset in leaves(token["use"]):
                if token["public"]:
                    crate[here].exports.add(alias)
                if alias == "*":
                    path = path[:-1]
                    crate[here].globs.append(path)
                else:
                    crate[here].aliases.setdefault(alias, path)
                line = code.count("\n", 0, token.start("use") + offset) + 1
                crate[here].paths.setdefault(path, line)
        elif token["item"] and scopes.count(here) == 1:
            crate[here].items.add(token["item"])
        # A lone word in lower case is more often a variable than a name from a glob.
        elif token["path"] and (re.search("::|^[A-Z]", token[0]) or code[token.end()] == "("):
            line = code.count("\n", 0, token.start()) + 1
            crate[here].paths.setdefault(tuple(token["path"].split("::")), line)


def route(crate: Crate, here: Name, path: Name, seen: tuple[object, ...] = ()) -> list[Name]:
    """The modules that a path leads through, ending where it is defined. Empty if it is foreign."""
    if not path:
        return [here]
    if (here, path[0]) in seen:
        return []
    module, first, rest, seen = crate[here], path[0], path[1:], (*seen, (here, path[0]))
    step = {"crate": (), "self": here, "super": here[:-1]}.get(first, (*here, first))
    if step in crate:
        return [step, *route(crate, step, rest, seen[:-1])]
    if first in module.items:
        return [here]
    if first in module.aliases:
        return route(crate, here, module.aliases[first] + rest, seen)
    for glob in module.globs:
        for source in route(crate, here, glob, seen)[-1:]:
            # A glob takes private imports only from an ancestor.
            is_private = first in crate[source].aliases.keys() - crate[source].exports
            is_hidden = is_private and here[: len(source)] != source
            if not is_hidden and (found := route(crate, source, path, seen)):
                return [source, *found]
    return []


def edges_of(crate: Crate) -> Edges:
    edges: Edges = defaultdict(lambda: defaultdict(dict))
    for name, module in crate.items():
        for path, line in module.paths.items():
            for target in route(crate, name, path):
                fork = next((n for n in range(len(name) + 1) if name[:n] != target[:n]), None)
                if fork and fork <= len(target):
                    edges[name[:fork]][target[:fork]].setdefault(module.file, line)
    return edges


def shortest_way(edges: Edges, start: Name, goal: Name) -> list[Name]:
    ways, seen = [[start]], {start}
    for way in ways:
        if way[-1] == goal:
            return way
        ahead = sorted(edges.get(way[-1], {}).keys() - seen)
        seen.update(ahead)
        ways += [[*way, step] for step in ahead]
    return []


def fault(edges: Edges, source: Name, target: Name) -> str | None:
    if len(source) > 1:
        back = shortest_way(edges, target, source)
        return "cycle: " + " -> ".join(name[-1] for name in [source, *back]) if back else None
    if source[0] in LAYERS and target[0] in LAYERS[: LAYERS.index(source[0])]:
        return f"`{source[0]}` names `{target[0]}`, which is above it"
    return None


def violations(crate: Crate) -> Iterator[tuple[Path, int, str]]:
    for name, module in crate.items():
        if len(name) == 1 and name[0] not in LAYERS:
            yield module.file, 1, f"`{name[0]}` is not among the layers"
    edges = edges_of(crate)
    for source, targets in edges.items():
        for target, places in targets.items():
            if message := fault(edges, source, target):
                yield from ((file, line, message) for file, line in places.items())


def main() -> int:
    src = Path(sys.argv[1] if len(sys.argv) > 1 else "src")
    crate: Crate = {}
    read(crate, (), src / "lib.rs", src)
    found = sorted(violations(crate))
    for file, line, message in found:
        print(f"{file}:{line}: {message}")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
