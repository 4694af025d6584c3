"""`network.matrix` in any of its forms, as the waves from the beam ports to the antennas.

A spec keeps those waves and not the file's name, so that a build opens without the file.
"""

from __future__ import annotations

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import skrf

from rfbfn.arrays import Complexes
from rfbfn.errors import InputWarning
from rfbfn.spec.network import MOST_BEAMS, MOST_ELEMENTS, check_beam_names
from rfbfn.spec.section import KeyFault, Table, read_count, read_key, read_list
from rfbfn.spec.units import FREQUENCY
from rfbfn.spec.weights import read_weight
from rfbfn.spec.wiring import PART_NAME
from rfbfn.touchstone.between import s_at
from rfbfn.touchstone.ports import are_numbers, file_order, known_ports, plain_names, port_order
from rfbfn.touchstone.reader import read_reciprocal

_MOST_PORTS = MOST_BEAMS + MOST_ELEMENTS
_NEGLIGIBLE = 0.1
"""Reflections and leakage below this, which is -20 dB, are negligible."""
_KEY = "network.beams"


def with_matrix_read(table: Table, frequency: float, folder: Path) -> Table:
    """The `[network]` table with `matrix` as rows of numbers, and with the counts that follow."""
    source = table["matrix"]
    if isinstance(source, PathLike) or (isinstance(source, str) and source.strip()[:1] != "["):
        source = read_key("matrix", _opened, folder / source)
    if isinstance(source, skrf.Network):
        s, ports = read_key("matrix", _at, source, frequency), source.port_names
        ports = ports and list(plain_names(ports))
    else:
        s, ports = read_key("matrix", _typed, source), None
        beams = _beam_count(table, len(s))
        if beams is None and "elements" not in table and _is_whole(s):
            raise KeyFault(
                "beams", "the matrix may be a whole S-matrix. Say how many beam ports come first."
            )
        if len(s) != len(s.T) or not 0 < (beams or 0) < len(s):
            return {"beams": len(s.T), "elements": len(s), **table}
    block, names = read_key("matrix", _transmission, s, ports, _beam_count(table, len(s)))
    if "beam_names" in table:
        block = block[:, read_key("beam_names", _columns, names, table["beam_names"])]
    table = {"beam_names": names, **table} if _are_usable(names) else table
    return {"beams": len(names), "elements": len(block), **table, "matrix": block.tolist()}


def _opened(path: Path) -> skrf.Network:
    sweep = read_reciprocal(path)
    network = sweep.network(path.stem)
    network.s = np.moveaxis(sweep.marked, -1, 0)
    return network


def _typed(source: Any) -> Complexes:
    rows = [read_list(row, _MOST_PORTS) for row in read_list(source, _MOST_PORTS)]
    waves = np.zeros((len(rows), len(rows[0])), complex)
    for row, entries in enumerate(rows):
        if len(entries) != len(rows[0]):
            raise ValueError(f"row {row + 1} has {len(entries)} values, and row 1 {len(rows[0])}.")
        for column, entry in enumerate(entries):
            try:
                waves[row, column] = read_weight(entry).wave
            except ValueError as error:
                raise ValueError(f"row {row + 1}, column {column + 1}: {error}") from None
    return waves


def _at(network: skrf.Network, frequency: float) -> Complexes:
    """S in 50 Ω at one frequency."""
    if np.isfinite(network.s).all() and (network.z0 != 50).any():
        network = network.copy()
        network.renormalize(50)
    low, high = network.f[[0, -1]]
    if not low * (1 - 1e-9) <= frequency <= high * (1 + 1e-9):
        raise ValueError(
            f"it runs from {FREQUENCY.write(low)} to {FREQUENCY.write(high)}, which leaves out the "
            f"design's {FREQUENCY.write(frequency)}. Change one, or give the matrix as numbers."
        )
    return s_at(np.moveaxis(network.s, 0, -1), network.f, frequency)


def _beam_count(table: Table, ports: int) -> int | None:
    """The number of beam ports in a whole S-matrix, if the table gives it."""
    if "beams" in table:
        return read_key("beams", read_count, table["beams"], 1, MOST_BEAMS)
    if "beam_names" in table:
        return len(read_key("beam_names", read_list, table["beam_names"], MOST_BEAMS))
    if "elements" in table:
        return ports - read_key("elements", read_count, table["elements"], 2, MOST_ELEMENTS) or None
    return None


def _transmission(
    s: Complexes, names: list[str] | None, beams: int | None
) -> tuple[Complexes, list[str]]:
    """The block [antenna, beam] of a whole S-matrix, and its beam ports' names."""
    names = [*(names or (f"port {number}" for number in range(1, len(s) + 1)))]
    order, count = port_order(names, beams, "it", _KEY)
    s, names = s[np.ix_(order, order)], [names[port] for port in order]
    for antenna, beam in np.argwhere(np.isnan(s[count:, :count]))[:1]:
        raise ValueError(f"it has no value from {names[beam]} to {names[count + antenna]}.")
    if (stray := _largest_leakage(s, count)) > _NEGLIGIBLE:
        message = (
            f"network.matrix has reflections or leaks of up to {20 * np.log10(stray):.0f} dB. They "
            f"are left out. Check that its beam ports are {', '.join(names[:count])}."
        )
        warnings.warn(message, InputWarning, stacklevel=1)
    return s[count:, :count], names[:count]


def _columns(labels: list[str], beam_names: Any) -> list[int]:
    """The file's beam port for each of `beam_names`. Names that it lacks rename its ports."""
    names = [str(name) for name in read_list(beam_names, MOST_BEAMS)]
    known = {} if are_numbers(labels) and set(labels) != set(names) else known_ports(labels, names)
    if len(names) != len(labels) or all(place == port for place, port in known.items()):
        return list(range(len(labels)))
    try:
        return file_order(labels, names)
    except ValueError:
        raise ValueError(
            f"the matrix's beam ports are {', '.join(labels)}, and these are some of those names "
            "in other places. Give all of them, in any order, or none of them."
        ) from None


def _largest_leakage(s: Complexes, beams: int) -> float:
    """The largest reflection or leakage among the beam ports, or among the antenna ports."""
    sides = s[:beams, :beams], s[beams:, beams:]
    return max(float(abs(np.nan_to_num(side)).max()) for side in sides)


def _is_whole(matrix: Complexes) -> bool:
    """Whether it is reciprocal, and some of its first ports could be matched, isolated beams."""
    if len(matrix) != len(matrix.T) or abs(matrix - matrix.T).max() > _NEGLIGIBLE:
        return False
    return any(_largest_leakage(matrix, beams) < _NEGLIGIBLE for beams in range(1, len(matrix) - 1))


def _are_usable(names: list[str]) -> bool:
    try:
        check_beam_names(names)
    except ValueError:
        return False
    return all(map(PART_NAME.fullmatch, names))
