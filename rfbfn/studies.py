"""Further questions about a network: the beams that it radiates, and its yield."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import skrf

from rfbfn.analysis.deepening import Deepened, can_deepen, deepen_taper, ideal_radiation
from rfbfn.analysis.foreign import beam_figures, read_network
from rfbfn.analysis.radiation import Radiation, radiate
from rfbfn.analysis.unused_keys import refuse_unused_keys
from rfbfn.design import Design, make_design, open_build
from rfbfn.design.saved import DESIGN_FILE
from rfbfn.displayed import displayed
from rfbfn.errors import InputError, InputWarning
from rfbfn.files import write_file, write_files
from rfbfn.report.beams import beam_blocks, beam_chart, column_items, pattern_table
from rfbfn.report.build_report import MODEL, refresh_report
from rfbfn.report.chart import Chart
from rfbfn.report.chart_files import saved_files
from rfbfn.report.hemisphere import cut_chart, hemisphere_picture
from rfbfn.report.merit_tables import beam_table, weight_table
from rfbfn.report.page import Section, page
from rfbfn.report.sweeps import merit_charts
from rfbfn.report.table import Table
from rfbfn.spec import Spec, SpecSource, load_spec, preset_names
from rfbfn.spec.overrides import overridden
from rfbfn.synthesis import synthesise
from rfbfn.tolerance import Yield, estimate_yield
from rfbfn.tolerance.summary import TOLERANCE_FILE, saved_text

_IDEAL = "ideal network"
_ROUNDING = 0.05


@displayed
@dataclass(frozen=True, eq=False)
class BeamStudy:
    """A network's beams. `source` says where the network came from."""

    name: str
    source: str
    radiation: Radiation
    spec: Spec | None = field(repr=False)
    """None for a network that rfbfn did not design."""

    @property
    def sidelobe_target(self) -> float | None:
        spec = self.spec
        return (spec.targets.sidelobe_level or spec.taper.sidelobe_level) if spec else None

    @property
    def needs_deepening(self) -> bool:
        """Whether the radiated sidelobes miss the target, and a deeper taper could fix that."""
        if self.radiation.planar or (self.spec and self.spec.array.patches != "none"):
            return False  # patches' sidelobes are set by their coupling and their feed
        level, target = self.radiation.centre.worst("sidelobe_level"), self.sidelobe_target
        return bool(self.spec and can_deepen(self.spec) and target and level > target + _ROUNDING)

    def widest_spacing(self, grating_lobe_level: float) -> float:
        """In wavelengths, the widest that holds every grating lobe to a level in dB."""
        if not 0 < abs(grating_lobe_level) <= 100:
            raise InputError(f"{grating_lobe_level:g} dB is no level for grating lobes. Try -20.")
        return self.radiation.centre.widest_spacing(-abs(grating_lobe_level))

    def deepened(self, progress: Callable[[str], None] = lambda _: None) -> Deepened:
        """The spec with a taper deep enough for the radiated sidelobes to meet their target.

        Unless the study is of the ideal network, the answer is laid out and simulated.
        """
        if self.spec is None:
            raise InputError(f"{self.name} has no taper to deepen. Give a build or a spec instead.")

        def build(spec: Spec) -> Radiation:
            progress(f"Laying out a {spec.taper.sidelobe_level:g} dB taper")
            return _modelled(make_design(spec))

        level = self.sidelobe_target or 0.0
        return deepen_taper(self.spec, level, None if self.source == _IDEAL else build)

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "source": self.source, **self.radiation.to_dict()}

    def write(
        self, folder: str | Path, kind: Literal["svg", "png"] = "svg", deepened: Spec | None = None
    ) -> list[Path]:
        """Write each plot as a picture and as CSV, each table as CSV, and `patterns.html`."""
        radiation, source = self.radiation, self.source
        items: list[Chart | Table] = [
            beam_chart(radiation, source),
            pattern_table(radiation, source),
        ]
        if radiation.planar:
            items.insert(1, cut_chart(radiation, source, 1))
        items += column_items(radiation, source)
        beams = len(items)
        for swept, suffix in zip(radiation.states, ("", ", shifted"), strict=False):
            centre = swept.at(radiation.frequency)
            items.append(weight_table(centre, source, f"Amplitudes and steps{suffix}"))
            if self.spec and source != _IDEAL:
                items.append(beam_table(centre, source, f"Figures of merit{suffix}"))
                items += merit_charts(swept, source, radiation.frequency, suffix=suffix)
        files = saved_files(items, kind)
        sections = [
            Section("Beams", beam_blocks(radiation, source)),
            Section("Network", items[beams:]),
        ]
        files["patterns.html"] = page(f"{self.name}: patterns", f"Source: {source}", sections)
        if radiation.planar:
            files[f"hemisphere.{kind}"] = hemisphere_picture(radiation, kind)
        if deepened:
            files["deepened.toml"] = deepened.to_toml()
        write_files(Path(folder), files, owner="patterns")
        return [Path(folder) / name for name in files]


def study_beams(
    source: SpecSource | Design | skrf.Network,
    overrides: Sequence[str] = (),
    *,
    frequency: float | None = None,
    beams: int | None = None,
) -> BeamStudy:
    """The beams of a build or design, of a spec's ideal network, or of any S-parameters.

    `overrides` set keys such as `array.spacing`. A network's ports are its beams and then its
    antennas; `beams` counts the first, unless the ports are named. Its `frequency` is by
    default the middle of its sweep.
    """
    if isinstance(source, str | Path):
        source = _opened(source, overrides)
    elif isinstance(source, Mapping):
        source = load_spec(source, overrides)
    if not isinstance(source, Spec | Design):
        return _foreign(source, overrides, frequency, beams)
    if beams is not None:
        warnings.warn("the number of beams is the spec's own.", InputWarning, stacklevel=2)
    if isinstance(source, Design):
        design = source.under(overrides)
        spec, origin, radiation = design.spec, MODEL, _modelled(design, frequency)
    else:
        spec = source.with_overrides(overrides)
        refuse_unused_keys(spec, synthesise(spec))
        origin, radiation = _IDEAL, ideal_radiation(spec, frequency)
    return BeamStudy(spec.name, origin, radiation.moved_to(frequency or spec.frequency), spec)


def study_yield(
    folder: str | Path,
    overrides: Sequence[str] = (),
    *,
    progress: Callable[[str], None] = lambda _: None,
) -> Yield:
    """Estimate a build's yield, and add it to the build's report."""
    folder = Path(folder)
    built = open_build(folder)
    study = estimate_yield(built.under(overrides), progress)
    progress("Writing the report")
    write_file(folder / TOLERANCE_FILE, saved_text(study, folder, overrides))
    refresh_report(folder, built)
    return study


def _opened(source: str | Path, overrides: Sequence[str]) -> Spec | Design | skrf.Network:
    path = Path(source)
    is_preset = str(source) in preset_names()
    if path.name == DESIGN_FILE:
        return open_build(path.parent)
    with suppress(OSError):  # whichever reader comes next says what is wrong with the path
        if path.is_dir() and (not is_preset or (path / DESIGN_FILE).exists()):
            return open_build(path)
    if is_preset or path.suffix.lower() in ("", ".toml"):
        return load_spec(source, overrides)
    return read_network(path)


def _modelled(design: Design, frequency: float | None = None) -> Radiation:
    states = [
        design.figures(design.feed.network(shifted=shifted), shifted=shifted, frequency=frequency)
        for shifted in (False, True)[: 1 + design.plan.switched]
    ]
    return radiate(states, design.spec.frequency, design.spec.array)


def _foreign(
    network: skrf.Network, overrides: Sequence[str], frequency: float | None, beams: int | None
) -> BeamStudy:
    frequency = frequency or float(network.f[0] + network.f[-1]) / 2
    swept = beam_figures(network, frequency, beams)
    table = overridden({}, overrides, Spec)
    if others := sorted(table.keys() - {"array"}):
        raise InputError(f"{others[0]}: only keys of [array] apply to a Touchstone file.")
    if own := sorted(table.get("array", {}).keys() & {"patches", "substrate", "shape", "beams"}):
        raise InputError(f"array.{own[0]}: it needs a spec or a build, and not a Touchstone file.")
    stand_in = {"frequency": frequency, "network": {"beams": 2, "elements": 2}}
    radiation = radiate([swept], frequency, Spec.from_dict(stand_in | table).array)
    name = network.name or "network"
    return BeamStudy(name, f"S-parameters of {name}", radiation, None)
