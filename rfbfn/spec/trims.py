"""The `[trims]` table: changes to single parts, made after layout and tuning."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple, TypeAlias

from pydantic import PlainSerializer, PlainValidator

from rfbfn.spec.section import KeyFault, Table, plain_key, read_key, suggestion
from rfbfn.spec.units import ANGLE, quoted

_RANGES = {"theta": ANGLE.between(-45, 45), "phase": ANGLE.between(-180, 180)}
_MOST_TRIMS = 1000
_DEEPEST = 3


class Trim(NamedTuple):
    """What is added to a part's "theta", or to the "phase" that a line lags by."""

    part: str
    setting: str
    angle: float

    def __str__(self) -> str:
        return f"{self.part} {self.setting} {ANGLE.write(self.angle):+g}°"


def read_trims(table: Any) -> tuple[Trim, ...]:
    """From `{PART: {"theta": 2}}`. A line's name has a dot, so TOML may have nested it."""
    trims: dict[tuple[str, str], Trim] = {}
    for trim in _flattened(table, ()):
        if trims.setdefault((plain_key(trim.part), trim.setting), trim) is not trim:
            raise KeyFault(trim.part, f"its {trim.setting} is given twice. Remove one.")
        if len(trims) > _MOST_TRIMS:
            raise ValueError(f"there are over {_MOST_TRIMS:,}, which is the limit.")
    return tuple(trim for trim in trims.values() if trim.angle)


def _flattened(table: Any, path: tuple[str, ...]) -> Iterator[Trim]:
    if not isinstance(table, Mapping) or len(path) > _DEEPEST:
        raise ValueError(f"{quoted(table)} will not do. Give each part's name a theta or a phase.")
    for key, value in table.items():
        part, setting = ".".join(path), plain_key(str(key))
        if isinstance(value, Mapping):
            yield from _flattened(value, (*path, str(key)))
        elif not path:
            raise KeyFault(str(key), "say what to change: its theta, or a line's phase.")
        elif setting not in _RANGES:
            raise KeyFault(f"{part}.{key}", f"there is no such key. {suggestion(key, _RANGES)}")
        else:
            yield Trim(part, setting, read_key(f"{part}.{key}", _RANGES[setting].read, value))


def trims_table(trims: tuple[Trim, ...]) -> Table:
    """The trims as tables nested at each dot of a name, so that `--set` can change them."""
    table: Table = {}
    for part, setting, angle in trims:
        inner = table
        for step in part.split("."):
            inner = inner.setdefault(step, {})
        inner[setting] = ANGLE.write(angle)
    return table


Trims: TypeAlias = Annotated[
    tuple[Trim, ...], PlainValidator(read_trims), PlainSerializer(trims_table)
]
