"""From the user's files to one assembled network for each switch state."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rfbfn.errors import InputError
from rfbfn.measurement.fixtures import Adapter, Extension, read_adapter, read_extension
from rfbfn.measurement.mapping import Assignment, FileName, assign, find_sweeps
from rfbfn.measurement.merging import Assembly, assemble
from rfbfn.measurement.names import name_words
from rfbfn.measurement.reference import Copper, Recorded
from rfbfn.measurement.sweep_plan import PLAN_FILE


@dataclass(frozen=True)
class Setup:
    """How the sweeps were made, where their names and contents do not say.

    `mapping` is a file whose lines give a sweep's name and then its ports. Each of `extensions`
    is "[PORT=]DELAY[,LOSS]" and each of `fixtures` "[PORT=]FILE", where PORT is one of the board's,
    or vna1, vna2 and so on. `board` names the one board, of several, that was measured alone.
    `assume_50_ohms` takes files with an odd reference, such as 1 Ω, to be calibrated in 50 Ω.
    """

    mapping: FileName | None = None
    extensions: Sequence[str] = ()
    fixtures: Sequence[str] = ()
    board: str | None = None
    assume_50_ohms: bool = False


@dataclass(frozen=True, eq=False)
class Measurement:
    """The files as they were understood, and the network of each switch state, at rest first."""

    names: tuple[str, ...]
    assignments: tuple[Assignment, ...]
    fixtures: tuple[Extension | Adapter, ...]
    states: tuple[Assembly, ...]
    coupon_files: tuple[Path, ...]

    @property
    def notes(self) -> list[str]:
        """Warnings about the files. A note that many files share is given once."""
        files: dict[str, list[str]] = {}
        for each in self.assignments:
            for note in each.sweep.notes:
                files.setdefault(note, []).append(each.path.name)
        notes = [
            f"{first}{f' and {len(more)} more' * bool(more)}: {note}"
            for note, (first, *more) in files.items()
        ]
        for state in self.states:
            notes += [f"{'shifted: ' * state.shifted}{n}" for n in (*state.notes, *state.active)]
        return notes

    def port_names(self, assignment: Assignment) -> list[str | None]:
        return [None if port is None else self.names[port] for port in assignment.ports]

    def to_dict(self) -> dict[str, Any]:
        mapping = [
            {
                "file": str(each.path),
                "ports": self.port_names(each),
                "shifted": each.shifted,
                "from": each.source,
            }
            for each in self.assignments
        ]
        return {"mapping": mapping, "removed": [fixture.label for fixture in self.fixtures]}


def gather(
    reference: Copper | Recorded,
    files: FileName | Iterable[FileName],
    setup: Setup,
    ignore: Iterable[Path] = (),
) -> Measurement:
    """Read, map and assemble the sweeps. Files with "coupon" in their name are set aside."""
    names = reference.ports
    adapters = [read_adapter(text, names) for text in _listed(setup.fixtures)]
    extensions = [read_extension(t, names, reference.frequency) for t in _listed(setup.extensions)]
    fixtures: tuple[Extension | Adapter, ...] = (*extensions, *adapters)
    mapping = Path(setup.mapping) if setup.mapping else None
    others = [*ignore, *(adapter.path for adapter in adapters), *filter(None, [mapping])]
    paths = _without(find_sweeps(files), others)
    if isinstance(reference, Recorded):
        paths = _without(paths, [reference.path]) or paths
    coupons = tuple(path for path in paths if "coupon" in name_words(path.name))
    beams = reference.switch_states
    assignments = assign([path for path in paths if path not in coupons], names, mapping, beams)
    assignments = [_in_50_ohms(each, setup) for each in assignments]
    if blank := [each.path for each in assignments if not each.sweep.measured.any()]:
        raise InputError(
            f"{blank[0]} holds nothing but zeros or placeholder values. Save the sweep again."
        )
    if not reference.switched:
        assignments = [replace(each, shifted=False) for each in assignments]
    for fixture in fixtures:
        pairs = (pair for each in assignments for pair in enumerate(each.ports))
        if assignments and not any(fixture.place.holds(*pair) for pair in pairs):
            raise InputError(f"{fixture.label!r} is on a port that no file uses. Leave it out.")
    by_state = ([each for each in assignments if each.shifted == state] for state in (False, True))
    groups = (_antennas_in_one_state(group, beams) for group in by_state if group)
    states = tuple(replace(assemble(g, names, fixtures), switch_states=beams) for g in groups)
    return Measurement(names, tuple(assignments), fixtures, states, coupons)


def _antennas_in_one_state(assignments: list[Assignment], beams: int) -> list[Assignment]:
    """The antenna ports' own waves change with a beam switch's state. Only the first counts."""

    def state(each: Assignment) -> int:
        return min(port for port in (*each.ports, beams) if port is not None)

    def common_only(each: Assignment) -> Assignment:
        common = np.equal(np.array(each.ports, float), state(each))
        measured = each.sweep.measured & (common | common[:, None])
        return replace(each, sweep=replace(each.sweep, measured=measured))

    first = min(map(state, assignments))
    return [common_only(each) if first < state(each) < beams else each for each in assignments]


def _without(paths: list[Path], others: Iterable[Path]) -> list[Path]:
    unwanted = {path.resolve() for path in others}
    return [path for path in paths if path.resolve() not in unwanted and path.name != PLAN_FILE]


def _listed(texts: Sequence[str]) -> Sequence[str]:
    return [texts] if isinstance(texts, str) else [str(text) for text in texts]


def _in_50_ohms(each: Assignment, setup: Setup) -> Assignment:
    if not (odd := each.sweep.odd_reference):
        return each
    if not setup.assume_50_ohms:
        raise InputError(
            f"{each.path} has a reference of {odd}, which instruments write for uncalibrated "
            "ratios. Calibrate and sweep again, or give --assume-50-ohms if it was calibrated."
        )
    sweep = replace(each.sweep, z0=np.full_like(each.sweep.z0, 50))
    return replace(each, sweep=sweep.noted(f"its reference of {odd} was taken to mean 50 ohms"))
