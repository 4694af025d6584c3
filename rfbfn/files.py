"""Writing output safely: whole or not at all, and never over a file that rfbfn did not write."""

from __future__ import annotations

import hashlib
import json
import os
import re
import secrets
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from rfbfn.errors import InputError

LEDGER = ".rfbfn-files.json"
"""Lists the files that rfbfn wrote in a folder, each with a digest of its content."""

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def safe_stem(name: str) -> str:
    """`name` reduced to ASCII letters, digits, `-` and `_`, for use in a file name."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9_-]+", "-", plain).strip("-_")[:80] or "board"
    return f"{stem}_" if _RESERVED_ON_WINDOWS.fullmatch(stem) else stem


def write_file(path: Path, content: str | bytes) -> None:
    """Write one file. An existing one is replaced only if it is as rfbfn left it."""
    write_files(path.parent, {path.name: content})


def write_files(
    folder: Path, files: Mapping[str, str | bytes], *, owner: str | None = None
) -> None:
    """Write `files`, keyed by their paths inside `folder`, after checking that all may be written.

    Files that an earlier call with the same `owner` wrote, and that this call does not, are
    removed unless the user has changed them.
    """
    data = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
    with _reported(folder):
        ledger = _read_ledger(folder)
        for name, content in data.items():
            _refuse_foreign(folder, name, content, ledger)
        stale = [n for n, e in ledger.items() if owner and e["owner"] == owner and n not in data]
        staged: dict[Path, Path] = {}
        try:
            for name, content in data.items():
                staged[folder / name] = _stage(folder / name, content)
                ledger[name] = {"owner": owner or "", "sha256": _digest(content)}
            for name in stale:
                _remove_unchanged(folder, name, ledger.pop(name)["sha256"])
            listing = json.dumps(ledger, indent=1, sort_keys=True).encode()
            staged[folder / LEDGER] = _stage(folder / LEDGER, listing)
            for path, temporary in staged.items():
                temporary.replace(path)
        finally:
            for temporary in staged.values():
                temporary.unlink(missing_ok=True)


def replace_atomically(path: Path, content: bytes) -> None:
    """Write a file in a place that only rfbfn uses, such as a cache."""
    with _reported(path.parent):
        _stage(path, content).replace(path)


@contextmanager
def _reported(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from error


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_ledger(folder: Path) -> dict[str, dict[str, str]]:
    """The folder's ledger. A damaged one claims no files, which errs on the safe side."""
    try:
        entries = json.loads((folder / LEDGER).read_bytes())
        return {n: {"owner": e["owner"], "sha256": e["sha256"]} for n, e in entries.items()}
    except (FileNotFoundError, ValueError, TypeError, KeyError, AttributeError):
        return {}


def _refuse_foreign(
    folder: Path, name: str, content: bytes, ledger: Mapping[str, Mapping[str, str]]
) -> None:
    path = folder / name
    if not os.path.lexists(path):
        return
    ours = {_digest(content), ledger.get(name, {}).get("sha256")}
    if path.is_symlink() or not path.is_file() or _digest(path.read_bytes()) not in ours:
        why = "has changed since rfbfn wrote it" if name in ledger else "was not written by rfbfn"
        raise InputError(f"{path} {why}, so nothing was written. Move it, or write elsewhere.")


def _stage(path: Path, content: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".rfbfn-{secrets.token_hex(6)}.tmp")
    try:
        temporary.write_bytes(content)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise
    return temporary


def _remove_unchanged(folder: Path, name: str, digest: str) -> None:
    root, path = folder.resolve(), (folder / name).resolve()
    if root in path.parents and path.is_file() and _digest(path.read_bytes()) == digest:
        path.unlink()
