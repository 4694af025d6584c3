"""Why a board differs from its model, and the spec that would correct it."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import hypot, sqrt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import skrf
from scipy.sparse.csgraph import connected_components

from rfbfn.arrays import Floats
from rfbfn.circuit.networks import as_network, swept
from rfbfn.displayed import displayed
from rfbfn.errors import InputError
from rfbfn.export.boards import coupon_lines
from rfbfn.measurement.bench import Measurement, Setup, gather
from rfbfn.measurement.coupon import Coupon, read_coupon
from rfbfn.measurement.fit import Fit, Problem, fit
from rfbfn.measurement.mapping import FileName
from rfbfn.measurement.observed import Observed
from rfbfn.measurement.reference import Copper, Source, open_reference
from rfbfn.measurement.resample import within
from rfbfn.measurement.search import Suspect, search
from rfbfn.measurement.uncertainty import GEOMETRY, model_covariance
from rfbfn.microstrip.medium import Medium
from rfbfn.spec import Spec

_POOR_FIT = -15.0
"""The largest residual, in dB of the measured power, at which the model describes the board."""
_CORRELATED = 4.0
"""A value is correlated with others if knowing those would cut its variance by this factor."""
_LINKED = 0.3
_POOR_CONNECTOR = 0.1
_LOSSY_CONNECTOR = 0.5
_UNDETERMINED = 0.7
"""A value is undetermined if its uncertainty is still this share of its prior spread."""
_SIGNIFICANT = 3.0
"""A value is changed only if it is off by this many standard uncertainties."""
_OVERRIDES: dict[str, Callable[[float], str]] = {
    "permittivity": lambda value: f"permittivity={value:.4f}",
    "loss tangent": lambda value: f"loss_tangent={np.clip(value, 0, 0.1):.5f}",
    "etch": lambda value: f"etch={value * 1e6:.1f} um",
    "thickness": lambda value: f"thickness={value * 1e3:.4f} mm",
}


class Shown(NamedTuple):
    """How a fitted value is displayed, and the largest uncertainty at which it is useful."""

    label: str
    unit: str
    key: str
    scale: float
    digits: int
    resolution: float


LAMINATE = (
    Shown("permittivity", "", "permittivity", 1, 4, 0.01),
    Shown("loss tangent", "", "loss_tangent", 1, 5, 5e-4),
    Shown("etch", "µm", "etch_um", 1e6, 1, 5e-6),
    Shown("thickness", "mm", "thickness_mm", 1e3, 4, 5e-6),
)
DELAY = Shown("delay", "ps", "delays_ps", 1e12, 2, 5e-12)


class Estimate(NamedTuple):
    """A fitted value and its standard uncertainty, the model's error included, in SI units."""

    shown: Shown
    label: str
    nominal: float
    value: float
    sigma: float
    model_sigma: float
    """The part of `sigma` that no better measurement would remove."""
    determined: bool
    """False where the data says little, so that the value is mostly the nominal one."""

    def scaled(self, value: float) -> float:
        return round(value * self.shown.scale, self.shown.digits + 2) + 0.0


@displayed
@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The result of `diagnose`.

    Its public members are `permittivity`, `healthy`, `notes`, `network`, `changes`, `respin` and
    `to_dict`.
    """

    copper: Copper
    measurement: Measurement
    fit: Fit
    suspects: tuple[Suspect, ...]

    @property
    def permittivity(self) -> float:
        return self.laminate[0].value

    @property
    def healthy(self) -> bool:
        """Whether the laminate and the cables alone explain the data."""
        return self.explained and not self.suspects

    @property
    def explained(self) -> bool:
        return self.leftover is None or self.leftover <= _POOR_FIT

    @cached_property
    def leftover(self) -> float | None:
        """The residual's power over the data's, in dB. None if only a coupon was measured."""
        if (data := self.fit.problem.fitted) is None:
            return None
        return float(10 * np.log10(self.fit.misfit / np.nansum(abs(data.s) ** 2) + 1e-30))

    @property
    def levels(self) -> tuple[float, float]:
        """The residual and the noise of one S-parameter, in dB."""
        misfit, noise = 10 * np.log10([self.fit.misfit / self.fit.count + 1e-30, self.fit.noise])
        return float(misfit), float(noise)

    @cached_property
    def laminate(self) -> list[Estimate]:
        return [self._estimate(index, shown, shown.label) for index, shown in enumerate(LAMINATE)]

    @cached_property
    def delays(self) -> dict[str, Estimate]:
        """The delay of each port that was measured."""
        if (data := self.fit.problem.observed) is None:
            return {}
        known = np.isfinite(data.s)
        first = len(self.fit.values) - len(known)
        return {
            name: self._estimate(first + port, DELAY, f"delay of {name}")
            for port, name in enumerate(self.copper.ports)
            if known[port].any() or known[:, port].any()
        }

    @cached_property
    def inseparable(self) -> list[list[str]]:
        """Groups of values that the data cannot tell apart, where that leaves one of them
        uncertain.
        """
        delays = len(self.fit.values) - len(self.copper.ports)
        every = dict(enumerate(self.laminate))
        every |= {delays + self.copper.ports.index(n): e for n, e in self.delays.items()}
        sigmas = np.sqrt(self.fit.covariance.diagonal()[[*every]])
        correlation = self.fit.covariance[np.ix_([*every], [*every])] / np.outer(sigmas, sigmas)
        correlated = np.linalg.inv(correlation).diagonal() > _CORRELATED
        links = (abs(correlation) > _LINKED) & np.outer(correlated, correlated)
        found = connected_components(links)[1]
        vague = sigmas > [each.shown.resolution for each in every.values()]
        labels = np.array([each.label for each in every.values()])
        groups = (found == group for group in np.unique(found[vague]))
        return [labels[group].tolist() for group in groups if group.sum() > 1]

    @property
    def mismatch(self) -> dict[str, float]:
        """How much each measured port reflects beyond its model, at the design frequency."""
        sizes = dict(zip(self.copper.ports, self.fit.mismatch.sizes.tolist(), strict=False))
        return {name: sizes[name] for name in self.delays}

    @property
    def notes(self) -> list[str]:
        """Notes on what limits the accuracy of the result."""
        notes = self.measurement.notes
        notes += [f"the data cannot separate {_listed(group)}" for group in self.inseparable]
        if unlearnt := [each.label for each in self.laminate if not each.determined]:
            notes.append(f"the data hardly determines {_listed(unlearnt)}")
        notes += [
            f"{name} reflects {size:.2f} more than its model. Check its connector and adapter"
            for name, size in self.mismatch.items()
            if size > _POOR_CONNECTOR
        ]
        notes += [
            f"{name} loses {loss:.1f} dB more than its model. Check its cable and connector"
            for name, loss in zip(self.copper.ports, self.fit.mismatch.losses, strict=False)
            if loss > _LOSSY_CONNECTOR
        ]
        notes.append("the loss tangent includes any error in the copper's roughness")
        if not self.explained:
            notes.append(
                "the model does not explain this data, so do not trust the values or the faults. "
                "Check the mapping, the loads, the calibration and that this is the right design"
            )
        return notes

    def network(self, *, shifted: bool = False) -> skrf.Network:
        """The fitted model with its faults, connectors and cables, on the measured frequencies."""
        states = [state for state in self.measurement.states if state.shifted == shifted]
        points = states[0].frequencies if states else self.copper.spec.frequencies
        s = swept(lambda f: self.fit.model(Medium(self.fit.substrate, f, shifted), {}), points)
        return as_network(self.fit.seen(s, points), points, self.copper.ports, "fitted")

    @cached_property
    def changes(self) -> dict[str, float]:
        """The laminate's values that are off by more than their uncertainty, by label, in SI units.

        An etch or a thickness that may be nominal is held so. The other values are then fitted
        again, with the fitted laminate's radiation and crosstalk, so that the model meets the data.
        """
        sigmas_off = [abs(each.value - each.nominal) / each.sigma for each in self.laminate]
        if not self.explained or max(sigmas_off) <= 1:
            return {}
        copper = replace(self.copper, coupling_substrate=self.fit.substrate)

        @cache
        def holding(*places: int) -> Fit:
            return fit(replace(self.fit.problem, copper=copper, held=places), self.fit.faults)

        # The nominal laminate's fields pull the first fit towards it, so a second one decides.
        second = holding(*(place for place in GEOMETRY if sigmas_off[place] < _SIGNIFICANT / 2))
        offs = [
            abs(x - e.nominal) / e.sigma for e, x in zip(self.laminate, second.values, strict=False)
        ]
        again = holding(*(place for place in GEOMETRY if offs[place] < _SIGNIFICANT))
        left = np.sqrt((again.covariance + model_covariance(again)).diagonal())
        return {
            each.label: value
            for each, value, sigma in zip(self.laminate, again.values.tolist(), left, strict=False)
            if min(abs(value - each.nominal), abs(each.value - each.nominal)) > each.sigma
            and abs(value - each.nominal) > _SIGNIFICANT * sigma
        }

    def respin(self) -> Spec:
        """The spec with `changes`, at the next revision. It trims the copper of a saved build."""
        permittivity = self.laminate[0]
        if not (self.explained and permittivity.sigma < 0.02 * permittivity.value):
            raise InputError(
                "the data does not fix the permittivity, so there is nothing to respin for. "
                "Measure more pairs or the coupon, and repair any fault first."
            )
        spec = self.copper.array_of or self.copper.spec
        table = "array.substrate" if self.copper.array_of else spec.board_table
        values = [_OVERRIDES[label](value) for label, value in self.changes.items()]
        if table == "stackup":
            values = [value.replace("thickness", "dielectric_thickness") for value in values]
        elif "thickness" in self.changes:
            values.append("bare_core=true")
        changes = [f"{table}.{value}" for value in (*values, "measured=true")]
        if self.copper.folder:
            changes.append(f"layout.trim_from={json.dumps(str(self.copper.folder))}")
        return spec.for_same_copper([*changes, f'revision="{_next_revision(spec.revision)}"'])

    def to_dict(self) -> dict[str, Any]:
        """As `rfbfn diagnose --json` prints it."""

        def values(field: str) -> dict[str, Any]:
            return {
                **{e.shown.key: e.scaled(getattr(e, field)) for e in self.laminate},
                DELAY.key: {n: e.scaled(getattr(e, field)) for n, e in self.delays.items()},
            }

        faults = [
            {**fault.to_dict(), "or": [other.to_dict() for other in alike]}
            for fault, alike in self.suspects
        ]
        return {
            "healthy": self.healthy,
            **values("value"),
            "uncertainty": values("sigma"),
            "model_uncertainty": values("model_sigma"),
            "changes": {
                each.shown.key: each.scaled(self.changes[each.label])
                for each in self.laminate
                if each.label in self.changes
            },
            "connector_mismatch": {name: round(size, 4) for name, size in self.mismatch.items()},
            "undetermined": [each.label for each in self.laminate if not each.determined],
            "inseparable": self.inseparable,
            "faults": faults,
            "leftover_db": None if self.leftover is None else round(self.leftover, 1),
            "coupon": self.coupon_summary,
            **self.measurement.to_dict(),
            "notes": self.notes,
        }

    @property
    def coupon_summary(self) -> dict[str, float] | None:
        """The line's figures from the coupon alone, with no model, at the design frequency."""
        if (coupon := self.fit.problem.coupon) is None:
            return None
        frequency = self.copper.frequency
        return {
            "effective_permittivity": round(coupon.effective_permittivity(frequency), 4),
            "loss_db_per_m": round(coupon.loss(frequency), 3),
        }

    @cached_property
    def _model_covariance(self) -> Floats:
        return model_covariance(self.fit)

    def _estimate(self, index: int, shown: Shown, label: str) -> Estimate:
        unknown, value = self.fit.unknowns[index], float(self.fit.values[index])
        own, model = (sqrt(c[index, index]) for c in (self.fit.covariance, self._model_covariance))
        learnt = own < _UNDETERMINED * unknown.spread
        return Estimate(shown, label, unknown.nominal, value, hypot(own, model), model, learnt)


def diagnose(
    reference: Source,
    files: FileName | Iterable[FileName] = (),
    setup: Setup | None = None,
    *,
    coupon: Sequence[FileName] = (),
    coupon_size: tuple[float, float] | None = None,
    calibrated: bool = False,
) -> Diagnosis:
    """Fit the model of a design, or of a build or part folder, to a VNA's files.

    `coupon` is the sweeps of two lines, which are also found among `files` by "coupon" in their
    names. `coupon_size` is their width and difference in length, if they are not the design's
    own. `calibrated` says that nothing stood between the calibration plane and the connectors.
    """
    setup = setup or Setup()
    copper = open_reference(reference, setup.board)
    if not isinstance(copper, Copper):
        raise InputError(f"{copper.name} has no copper to fit. Give a `build` or `part` folder.")
    lines = [Path(path) for path in coupon]
    measurement = gather(copper, files, setup, lines)
    lines = lines or list(measurement.coupon_files)
    if not (measurement.states or lines):
        raise InputError("there is nothing to fit. Name the sweeps, their folder, or a coupon.")
    observed = Observed.of(measurement.states, copper.band) if measurement.states else None
    measured = _coupon(copper, lines, coupon_size) if lines else None
    fitted, suspects = search(Problem(copper, observed, measured, calibrated))
    return Diagnosis(copper, measurement, fitted, tuple(suspects))


def _coupon(copper: Copper, lines: list[Path], size: tuple[float, float] | None) -> Coupon:
    if len(lines) != 2:
        names = ", ".join(path.name for path in lines)
        raise InputError(f"a coupon is two sweeps, a short line and a long one, not {names}.")
    if size is None:
        if copper.design is None or (own := coupon_lines(copper.design)) is None:
            raise InputError(
                f"{copper.name} has no coupon of its own. Give --coupon-size the width of your "
                "lines and their difference in length."
            )
        size = own.width, own.long - own.short
    if not all(20e-6 <= length <= 10 for length in size):
        raise InputError("a coupon's width and difference in length must be from 20 um to 10 m.")
    coupon = read_coupon(lines[0], lines[1], *size)
    found = coupon.effective_permittivity(copper.frequency)
    if not within(coupon.frequencies, *copper.band).any():
        raise InputError("the coupon has no point in the design's sweep. Sweep it more finely.")
    if not 0.4 < found / float(copper.substrate.permittivity) < 1.25:
        raise InputError(
            f"the coupon gives an effective permittivity of {found:.2f}, which a laminate of "
            f"{copper.substrate.permittivity:g} cannot. If its lines do not differ by "
            f"{size[1] * 1e3:.1f} mm, give --coupon-size."
        )
    return coupon


def _listed(labels: Sequence[str]) -> str:
    ports = [label.removeprefix("delay of ") for label in labels if label.startswith("delay of ")]
    words = [label for label in labels if not label.startswith("delay of ")]
    words += [f"the delays of {', '.join(ports)}"] * bool(ports)
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _next_revision(revision: str) -> str:
    if revision.isdecimal():
        return str(int(revision) + 1)
    if len(revision) == 1 and "A" <= revision.upper() < "Z":
        return chr(ord(revision) + 1)
    return "respin"
