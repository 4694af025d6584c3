"""Applying `--set KEY=VALUE` to the tables of a spec."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence
from copy import deepcopy
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from rfbfn.errors import InputError
from rfbfn.spec.section import Section, Table, plain_key, subsection
from rfbfn.spec.syntax import check_depth, check_limits
from rfbfn.spec.units import quoted

_VERBATIM = ("name", "revision")


def overridden(table: Table, overrides: Sequence[str], root: type[Section]) -> Table:
    """A copy of `table` with each override applied. An empty value restores the default."""
    check_depth(table)
    table = deepcopy(table)
    given: set[tuple[str, ...]] = set()
    for override in [overrides] if isinstance(overrides, str) else overrides:
        check_limits(override, f"--set {quoted(override)}")
        name, equals, text = override.partition("=")
        *path, key = steps = [plain_key(step) for step in name.split(".")]
        if not equals or not all(steps):
            raise InputError(
                f"--set {quoted(override)} is not KEY=VALUE. "
                "Write it like --set substrate.permittivity=3.6."
            )
        inner, section = _descend(table, path, root)
        value = _value(key, text.strip())
        displaced = section.displaced(key, value) if section and text.strip() else ()
        for old in list(inner):
            spelt = plain_key(old)
            if spelt == key or (spelt in displaced and (*path, spelt) not in given):
                del inner[old]
        if text.strip():
            inner[key] = value
            given.add((*path, key))
            replaced = set(root.displaced(".".join(steps), value)) - {each[0] for each in given}
            table = {name: held for name, held in table.items() if plain_key(name) not in replaced}
    check_depth(table)
    return table


def _descend(
    table: Table, path: Sequence[str], section: type[Section] | None
) -> tuple[Table, type[Section] | None]:
    for step in path:
        key = next((key for key in table if plain_key(key) == step), step)
        table, section = table.setdefault(key, {}), subsection(section, step)
        if not isinstance(table, dict):
            raise InputError(f"{step} has no keys inside it. Write --set {step}=VALUE.")
    return table, section


def _value(key: str, text: str) -> Any:
    """A TOML value, or else the text itself, since a shell strips quotes."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return text
    return text if key in _VERBATIM and not text.startswith(('"', "'")) else value


def without_defaults(spec: Section) -> Table:
    """The fewest keys that give `spec`, so that defaults can follow the keys they depend on."""
    return deepcopy(_without_defaults(spec))


@lru_cache(maxsize=16)
def _without_defaults(spec: Section) -> Table:
    table = spec.model_dump(mode="json", exclude_none=True)

    def gives_the_spec() -> bool:
        try:
            return spec.model_validate(table) == spec
        except ValidationError:
            return False

    def prune(inner: Table) -> None:
        """Most tables hold only defaults, so all of a table's keys are tried at once first."""
        for key, value in list(inner.items()):
            if isinstance(value, dict):
                inner[key] = _emptied(value)
            else:
                del inner[key]
            if not gives_the_spec():
                inner[key] = value
                if isinstance(value, dict):
                    prune(value)

    prune(table)
    return table


def _emptied(table: Table) -> Table:
    return {key: _emptied(value) for key, value in table.items() if isinstance(value, dict)}
