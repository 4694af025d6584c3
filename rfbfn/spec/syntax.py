"""Parsing a spec's TOML as people type it, within limits that keep the parser fast."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path

from rfbfn.errors import InputError
from rfbfn.spec.section import Table
from rfbfn.spec.units import quoted

MOST_LINES = 20_000
"""A 64 × 64 matrix with one value on each line takes 4,200."""
MOST_VALUES = 50_000
"""The most values in a spec.

They are counted by their punctuation, so a decimal or a dotted key counts more than once.
"""
DEEPEST = 16
"""The most levels of nested tables and lists. A spec needs five."""

_LONGEST_REPAIRED_LINE = 2000
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)|\'\'\'.*?(?:'{3,5}|\Z)'''
    r"""|"(?:[^"\\\n]|\\[^\n])*+"?|'[^'\n]*+'?|#[^\n]*""",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{DEEPEST}}}")
_ASSIGNMENT = re.compile(r"\s*+(?P<key>[\w.-]++)\s*+=(?P<value>[^#]*+)(#.*)?")
_WORD_PROCESSED = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " "})


def parse_spec(text: str, path: Path) -> Table:
    """Parse TOML, repairing lines such as `frequency = 3 GHz` that can mean only one thing."""
    if text.count("\n") > MOST_LINES:
        raise InputError(f"{path} is over {MOST_LINES:,} lines, too large for a spec.")
    check_limits(text, str(path))
    try:
        return tomllib.loads(text)
    except ValueError:
        lines = text.split("\n")
    # The lines of a multi-line string are the user's own text, and are left as they are.
    outside = _STRING_OR_COMMENT.sub(lambda found: "\n\0" * found[0].count("\n"), text).split("\n")
    repaired = "\n".join(
        line if rest.startswith("\0") else _repaired(line)
        for line, rest in zip(lines, outside, strict=True)
    )
    check_limits(repaired, str(path))
    try:
        return tomllib.loads(repaired + "\n")
    except ValueError as error:
        reason, _, place = str(error).partition(" (at ")
    if not (found := re.match(r"line (\d+)", place)):
        raise InputError(f"{path}: {reason[:200]}. Look for an unclosed quote or bracket.")
    number = min(int(found[1]), len(lines))
    twice = "overwrite" in reason or "twice" in reason
    advice = "It is given twice: remove one" if twice else 'Write key = "value", or [table]'
    raise InputError(f"{path}, line {number}: cannot read {quoted(lines[number - 1])}. {advice}.")


def check_limits(text: str, source: str) -> None:
    """Refuse TOML that nests too deeply or holds too much, before it is parsed."""
    bare = _STRING_OR_COMMENT.sub("s", text)
    if sum(map(bare.count, ",=[{.")) > MOST_VALUES:
        raise InputError(f"{source} holds over {MOST_VALUES:,} values, too many for a spec.")
    depth = deepest = 0
    for bracket in re.findall(r"[][{}]", bare):
        depth = max(0, depth + (1 if bracket in "[{" else -1))
        deepest = max(deepest, depth)
    if deepest > DEEPEST or _LONG_KEY.search(bare):
        raise _too_deep(source)


def check_depth(table: Table) -> None:
    """Refuse tables that nest too deeply, or that contain themselves."""
    level: list[object] = [table]
    for _ in range(DEEPEST + 1):
        nested = {id(each): each for each in level if isinstance(each, Mapping | list | tuple)}
        level = [
            value
            for each in nested.values()
            for value in (each.values() if isinstance(each, Mapping) else each)
        ]
    if level:
        raise _too_deep("the spec")


def _too_deep(source: str) -> InputError:
    return InputError(
        f"{source} nests too deeply: the limit is {DEEPEST} levels of tables, lists or dotted "
        "keys. Look for unclosed brackets."
    )


def _repaired(line: str) -> str:
    """`line` as it is if it is valid, or else with plain quotes, or with its value in quotes."""
    plain = line.translate(_WORD_PROCESSED)
    if plain != line and _is_valid(line):
        return line
    match = _ASSIGNMENT.fullmatch(plain) if len(plain) < _LONGEST_REPAIRED_LINE else None
    if match is None or _is_valid(plain):
        return plain
    key, value = match["key"], match["value"].strip()
    if re.fullmatch(r'"[^"\']*"', value) and "\\" in value:
        return f"{key} = '{value[1:-1]}'"  # a Windows path
    if not value or re.search("[\"'={]", value) or value.count("[") != value.count("]"):
        return plain
    return f"{key} = '{value}'"


def _is_valid(line: str) -> bool:
    """Whether a line is TOML, by itself or as part of a list."""
    for text in (line, f"list = [\n{line}\n]")[: 1 if _ASSIGNMENT.match(line) else 2]:
        try:
            check_limits(text, "")
            tomllib.loads(text)
        except ValueError:
            continue
        return True
    return False
