"""Finding a spec, as a file or a preset, and reading it however it was saved."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from rfbfn.errors import InputError
from rfbfn.spec.model import Spec
from rfbfn.spec.overrides import overridden
from rfbfn.spec.section import find_name, plain_key
from rfbfn.spec.syntax import parse_spec
from rfbfn.spec.units import quoted
from rfbfn.text import open_text

SpecSource: TypeAlias = Spec | str | PathLike[str] | Mapping[str, Any]
"""A spec, a preset's name, a file, or the tables of one as a dictionary."""

MOST_CHARACTERS = 1_000_000
"""The size limit of a spec. Complex weights for 64 beams and 64 elements take a fifth of it."""

_PRESETS = Path(__file__).parent / "presets"


def load_spec(source: SpecSource, overrides: Sequence[str] = ()) -> Spec:
    """Read a spec, and apply overrides such as "substrate.permittivity=3.6".

    Raises `InputError`, which names the key at fault and what to try.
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
    table = parse_spec(_read(path), path)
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


def _read(path: Path) -> str:
    with open_text(path, "A spec is TOML: see `rfbfn init 4x4`.") as file:
        text = file.read(MOST_CHARACTERS + 1)
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{path} is over {MOST_CHARACTERS:,} characters, too large for a spec.")
    return text.lstrip("\ufeff").rstrip("\x1a")
