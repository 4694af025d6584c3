"""Finding a spec, as a file or a preset, and reading it however it was saved."""

from __future__ import annotations

import codecs
import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from rfbfn.errors import InputError
from rfbfn.spec.model import Spec
from rfbfn.spec.overrides import overridden
from rfbfn.spec.section import Table, find_name, plain_key
from rfbfn.spec.units import quoted

SpecSource: TypeAlias = Spec | str | PathLike[str] | Mapping[str, Any]
"""A spec, a preset's name, a file, or the tables of one as a dictionary."""

LARGEST_FILE = 1_000_000
"""In bytes. Complex weights for 64 beams and 64 elements take a fifth of it."""

_PRESETS = Path(__file__).parent / "presets"
_MOST_REPAIRS = 100
_ASSIGNMENT = re.compile(r"\s*(?P<key>[\w.-]+)\s*=\s*(?P<value>[^#]*?)\s*(#.*)?")
_WORD_PROCESSED = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " "})


def load_spec(source: SpecSource, overrides: Sequence[str] = ()) -> Spec:
    """Read a spec, and apply overrides such as "substrate.permittivity=3.6".

    Raises `InputError`, which names the key at fault and how to mend it.
    """
    if isinstance(source, Spec):
        return source.with_overrides(overrides) if overrides else source
    if isinstance(source, Mapping):
        return Spec.from_dict(overridden(dict(source), overrides, Spec))
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"a {type(source).__name__} is not a spec. Give a preset, a file or a dictionary."
        )
    path = _locate(Path(source) if isinstance(source, PathLike) else source)
    table = _parse(_decode(_read(path), path), path)
    if "name" not in map(plain_key, table):
        table["name"] = path.stem
    folder = Path() if path.parent == _PRESETS else path.parent
    return Spec.from_dict(overridden(table, overrides, Spec), folder=folder)


def preset_names() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def preset_text(name: str) -> str:
    """A preset's commented spec, to start one's own from."""
    if (path := _preset(name)) is None:
        raise InputError(f"{quoted(name)} is not a preset. {_preset_list()}")
    return path.read_text("utf-8")


def _preset(name: str) -> Path | None:
    spelt = name.replace("×", "x")
    found = find_name(spelt, preset_names()) if re.fullmatch(r"[\w -]+", spelt) else None
    return _PRESETS / f"{found}.toml" if found else None


def _preset_list() -> str:
    return f"The presets are {', '.join(preset_names())}."


def _locate(source: str | Path) -> Path:
    """A file wins over a preset of its name, but a folder, such as an earlier build, does not."""
    path = Path(source)
    try:
        exists, is_folder = path.exists(), path.is_dir()
    except OSError as error:
        raise InputError(f"cannot read {quoted(str(source))}: {error.strerror}.") from error
    if exists and not is_folder:
        return path
    if preset := _preset(str(source)):
        return preset
    fault = "is a folder, not a spec file" if is_folder else "is neither a file nor a preset"
    raise InputError(f"{source} {fault}. {_preset_list()}")


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} is over {LARGEST_FILE:,} bytes, too large for a spec.")
    return data


def _decode(data: bytes, path: Path) -> str:
    """Text from UTF-8, -16 or -32, or else from the Windows code page that holds µ and °."""
    encoding = json.detect_encoding(data)
    for attempt in (encoding, "cp1252") if encoding == "utf-8" else (encoding,):
        try:
            text = data.decode(attempt)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip(codecs.BOM_UTF8.decode()).rstrip("\x1a")
    raise InputError(f"{path} is not a text file. A spec is TOML: see `rfbfn init 4x4`.")


def _parse(text: str, path: Path) -> Table:
    """Parse TOML, mending lines such as `frequency = 3 GHz` that can mean only one thing."""
    lines = re.split(r"\r\n|\r|\n", text)
    for _ in range(_MOST_REPAIRS):
        try:
            return tomllib.loads("\n".join([*lines, ""]))
        except RecursionError:
            raise InputError(f"{path} nests too deeply to be a spec.") from None
        except ValueError as error:
            reason, place = str(error).partition(" (at ")[::2]
        if not (found := re.match(r"line (\d+)", place)):
            raise InputError(f"{path}: {reason}. Look for an unclosed quote or bracket.")
        index = int(found[1]) - 1
        mended = _mended(lines[index])
        if mended == lines[index]:
            break
        lines[index] = mended
    twice = "overwrite" in reason or "twice" in reason
    mend = "It is given twice: remove one" if twice else 'Write key = "value", or [table]'
    raise InputError(f"{path}, line {index + 1}: cannot read {quoted(lines[index])}. {mend}.")


def _mended(line: str) -> str:
    """`line` with plain quotes and spaces, or else with its value in quotes."""
    plain = line.translate(_WORD_PROCESSED)
    match = _ASSIGNMENT.fullmatch(plain) if len(plain) < 2000 else None
    if plain != line or match is None:
        return plain
    key, value = match["key"], match["value"]
    if re.fullmatch(r'"[^"\']*\\[^"\']*"', value):
        return f"{key} = '{value[1:-1]}'"  # a Windows path
    if not value or re.search("[\"'={]", value) or value.count("[") != value.count("]"):
        return line
    return f"{key} = '{value}'"
