"""The base of every table in a spec, and the kinds of value that are not quantities."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeAlias, TypeVar, cast, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

from rfbfn.spec.units import NUMBER, quoted, tidy

Table: TypeAlias = dict[str, Any]

_T = TypeVar("_T")
_LONGEST_TEXT = 200


class KeyFault(ValueError):
    """An error from a table's own check, with the key that caused it."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class UnknownKey(KeyFault):
    """A key that its table does not have."""

    def __init__(self, key: str, known: tuple[str, ...]) -> None:
        super().__init__(key, f"there is no such key. {suggestion(key, known)}")
        self.known = known


class Section(BaseModel):
    """A frozen table that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    displaces: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """For each key, the keys that an override of it removes from the spec."""

    @classmethod
    def displaced(cls, key: str, value: object) -> tuple[str, ...]:
        return cls.displaces.get(key, ())

    @classmethod
    def completed(cls, table: Table) -> Table:
        """`table` with the values that follow from it, such as a catalogue entry's."""
        return table

    @model_validator(mode="before")
    @classmethod
    def _prepare(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        table = plain_keys(table)
        for key in table:
            if key not in cls.model_fields:
                raise UnknownKey(key, tuple(cls.model_fields))
        return cls.completed(table)


def subsection(section: type[Section] | None, key: str) -> type[Section] | None:
    """The kind of table that `key` holds, if it holds one."""
    field = section.model_fields.get(key) if section else None
    kinds = (field.annotation, *get_args(field.annotation)) if field else ()
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)


@lru_cache(maxsize=1024)
def plain_key(key: str) -> str:
    return re.sub(r"[ -]", "_", tidy(key))


def plain_keys(table: Mapping[str, Any]) -> Table:
    """`table` with keys such as `Sidelobe-Level` in their usual spelling."""
    plain: Table = {}
    for key, value in table.items():
        if (name := plain_key(str(key))) in plain:
            raise KeyFault(name, "it is given twice, in two spellings. Remove one.")
        plain[name] = value
    return {key: value for key, value in plain.items() if value is not None}


@cache
def catalogue(name: str) -> Table:
    """One of the TOML files in `data/`."""
    return tomllib.loads((Path(__file__).parent / "data" / f"{name}.toml").read_text("utf-8"))


def _squashed(name: object) -> str:
    return re.sub(r"[\W_]", "", tidy(str(name)))


def find_name(value: object, names: Iterable[str]) -> str | None:
    """The name that `value` spells, whatever its case and punctuation."""
    return next((name for name in names if _squashed(name) == _squashed(value)), None)


def suggestion(value: object, names: Iterable[str]) -> str:
    """A sentence that offers the nearest of `names`, or else all of them."""
    spelt = {_squashed(name): name for name in names}
    near = get_close_matches(_squashed(value)[:_LONGEST_TEXT], spelt, n=1, cutoff=0.7)
    return f'Did you mean "{spelt[near[0]]}"?' if near else f"Use {_listed(spelt.values())}."


def _listed(names: Iterable[str]) -> str:
    return either(f'"{name}"' for name in names)


def either(choices: Iterable[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def one_of(*names: str, **aliases: str) -> BeforeValidator:
    """Accept any spelling of one of `names`, or of an alias for it."""

    def read(value: object) -> str:
        name = find_name(value, [*names, *aliases])
        if name is None:
            raise ValueError(f"{quoted(value)} is not known. {suggestion(value, names)}")
        return aliases.get(name, name)

    return BeforeValidator(read)


def read_choice(choices: BeforeValidator, value: object) -> str:
    """Apply a `one_of` ahead of validation, where other defaults depend on the choice."""
    return cast(Callable[[object], str], choices.func)(value)


def read_count(value: object, low: int, high: int) -> int:
    try:
        number = NUMBER.between(low, high).read(value)
    except ValueError:
        number = None
    if number is None or not number.is_integer():
        raise ValueError(f"{quoted(value)} will not do. Use a whole number from {low} to {high}.")
    return int(number)


def count(low: int, high: int) -> BeforeValidator:
    return BeforeValidator(lambda value: read_count(value, low, high))


def read_list(value: object, longest: int) -> list[Any]:
    """A list, or one typed as text, such as "-45°, 135°" or "0,5; 1; 0,5"."""
    if isinstance(value, str):
        text = value.strip().strip("[]()")
        separator = ";" if ";" in text else r",\s" if re.search(r",\s", text) else ","
        items = [item.strip(" ,\"'") for item in re.split(separator, text) if item.strip()]
    elif isinstance(value, Iterable) and not isinstance(value, Mapping) and _has_axes(value):
        items = list(value)
    else:
        items = [value]
    if not 1 <= len(items) <= longest:
        raise ValueError(f"it lists {len(items)} values. Give from 1 to {longest}.")
    return items


def _has_axes(value: object) -> bool:
    """A NumPy array of no dimensions claims to be iterable, but is one number."""
    return getattr(value, "ndim", 1) > 0


def listed(longest: int) -> BeforeValidator:
    return BeforeValidator(lambda value: read_list(value, longest))


def read_flag(value: object) -> bool:
    word = tidy(str(value))
    if word not in {"true", "yes", "on", "1", "false", "no", "off", "0"}:
        raise ValueError(f"{quoted(value)} is neither true nor false. Use one of those.")
    return word in {"true", "yes", "on", "1"}


def _read_text(value: object) -> str:
    text = " ".join(str(value).split()) if isinstance(value, str | int | float) else ""
    if not 0 < len(text) <= _LONGEST_TEXT or not text.isprintable():
        raise ValueError(
            f"{quoted(value)} will not do. Use 1 to {_LONGEST_TEXT} printable characters."
        )
    return text


def read_path(value: object, info: ValidationInfo) -> str:
    """A file's full path. A relative one starts from the spec's own folder."""
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise ValueError(f"{quoted(value)} is not a path. Give a file's name in quotes.")
    folder: Path = (info.context or {}).get("folder", Path())
    return str((folder / value).absolute())


Flag: TypeAlias = Annotated[bool, BeforeValidator(read_flag)]
Text: TypeAlias = Annotated[str, BeforeValidator(_read_text)]
FilePath: TypeAlias = Annotated[str, BeforeValidator(read_path)]


def read_key(key: str, reader: Callable[..., _T], *arguments: Any) -> _T:
    """Call `reader` from a table's own check, and report any error under `key`."""
    try:
        return reader(*arguments)
    except ValueError as error:
        raise KeyFault(key, str(error)) from error
