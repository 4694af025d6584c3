"""Reading port names and numbers out of a file's name, without guessing."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

_EXTENSION = re.compile(
    r"\.(s\d+p|snp|ts|csv|txt|dat|tab|tsv|prn|ci?ti|mdi?f)(?![a-z0-9])", re.IGNORECASE
)
_NUMBERED = re.compile(r"(?:ports?|p)(\d{1,4})")


class Mention(NamedTuple):
    """A port, counted from 0. One that was given by number may be past the last."""

    port: int
    by_name: bool


def name_words(name: str) -> list[str]:
    """The words of a name in lower case, without extensions or leading zeros."""
    plain = re.sub(r"(?<!\d)0+(?=\d)", "", _EXTENSION.sub(" ", name).lower())
    return re.findall(r"[^\W_]+", plain)


def find_port(word: str, names: Sequence[str]) -> int | None:
    """The port that one word gives: by name, or by number as 5, p5 or port5."""
    key = "".join(name_words(word))
    if key in (keys := _keys(names)):
        return keys[key]
    number = re.fullmatch(r"(?:port|p)?(\d{1,4})", key)
    return int(number[1]) - 1 if number and 1 <= int(number[1]) <= len(names) else None


def ports_in_name(name: str, names: Sequence[str], count: int) -> tuple[int, ...]:
    """The `count` ports that a file's name gives, in order. Raises ValueError if it is unclear."""
    keys = _keys(names)
    words = _joined(name_words(name), keys)
    mentions: list[Mention] = []
    bare: list[int] = []
    for place, word in enumerate(words):
        readings = set(_readings(word, keys)) if len(word) <= 40 else set()
        if len(readings) > 1:
            raise ValueError(f"{word!r} can be read as more than one list of ports")
        if readings and (found := readings.pop()):
            mentions += found
            if not found[-1].by_name:
                bare += _numbers(words[place + 1 :])
    named, numbered = ([m.port for m in mentions if m.by_name == kind] for kind in (True, False))
    options = {tuple(ports) for ports in (named, numbered) if len(ports) == count}
    if len(mentions) == count:
        options.add(tuple(mention.port for mention in mentions))
    elif len(mentions) == len(numbered) == 1:
        options.add((*numbered, *bare))
    elif not mentions and all(map(str.isdecimal, words)):
        options.add(tuple(_numbers(words)))
    options = {ports for ports in options if len(ports) == count}
    if len(options) != 1:
        found_count = len(mentions) + len(bare)
        raise ValueError(f"its name gives {found_count or 'no'} port(s) for {count}-port data")
    ports = options.pop()
    if outside := [port for port in ports if not 0 <= port < len(names)]:
        raise ValueError(f"its name gives port {outside[0] + 1}, and there are {len(names)}")
    if len(set(ports)) < count:
        raise ValueError("its name gives one port twice")
    return ports


def without_beam(name: str, beams: Sequence[str]) -> tuple[str, int | None]:
    """A name less the one of `beams` that it gives, and which that is. ValueError if several."""
    words = _joined(name_words(name), keys := _keys(beams))
    if len(given := {keys[word] for word in words if word in keys}) > 1:
        raise ValueError("its name gives more than one state of the beam switch")
    return " ".join(word for word in words if word not in keys), next(iter(given), None)


def _keys(names: Sequence[str]) -> dict[str, int]:
    """The spelling by which each port's name is matched.

    Ambiguous names and numbers are left out.
    """
    keys = ["".join(name_words(name)) for name in names]
    keys = ["" if k in (f"p{n}", f"port{n}") else k for n, k in enumerate(keys, 1)]
    return {k: p for p, k in enumerate(keys) if k and not k.isdecimal() and keys.count(k) == 1}


def _joined(words: list[str], keys: dict[str, int]) -> list[str]:
    """`words`, with those joined that together make one port, as in "port 1" and "in_a"."""
    joined, start = [], 0
    while start < len(words):
        size = next((n for n in (4, 3, 2) if "".join(words[start : start + n]) in keys), 1)
        if words[start] in ("p", "port", "ports") and _numbers(words[start + 1 : start + 2]):
            size = 2
        joined.append("".join(words[start : start + size]))
        start += size
    return joined


def _readings(word: str, keys: dict[str, int]) -> Iterator[tuple[Mention, ...]]:
    """Every way in which the whole word is a run of ports, such as "p1p5" or "1rtoa2"."""
    if not word:
        yield ()
    for end in range(1, len(word) + 1):
        if word[:end] in keys:
            mention = Mention(keys[word[:end]], True)
        elif number := _NUMBERED.fullmatch(word[:end]):
            mention = Mention(int(number[1]) - 1, False)
        else:
            continue
        for rest in _readings(word[end:].removeprefix("to"), keys):
            yield mention, *rest


def _numbers(words: list[str]) -> list[int]:
    """The ports that the leading words give as plain numbers."""
    numbers = takewhile(str.isdecimal, (word for word in words if word != "to"))
    return [int(word) - 1 for word in numbers]
