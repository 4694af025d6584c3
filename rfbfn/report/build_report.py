"""`report.html`: a build, laid out for a design review."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from rfbfn.analysis.beam_switch import selected
from rfbfn.analysis.plan_summary import compromises
from rfbfn.analysis.power import power_budget
from rfbfn.analysis.radiation import radiate
from rfbfn.analysis.targets import centre_targets
from rfbfn.analysis.verdict import State, Verdict
from rfbfn.arrays import Complexes
from rfbfn.check import Check, check_build
from rfbfn.design import Design, open_build
from rfbfn.design.parasitics import parasitic_coupling, radiated, unchecked
from rfbfn.export.boards import board_layers
from rfbfn.export.svg import svg_text
from rfbfn.files import write_file
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.report.beams import beam_blocks
from rfbfn.report.budget import budget_bars, budget_table
from rfbfn.report.crosstalk import coupling_marks, coupling_table
from rfbfn.report.dimensions import dimension_table
from rfbfn.report.evidence import Evidence, check_blocks, fullwave_blocks, gather, tolerance_blocks
from rfbfn.report.markup import Markup, tag
from rfbfn.report.merit_tables import (
    band_sentence,
    beam_table,
    loss_table,
    radiated_table,
    setting_table,
    target_table,
    weight_table,
)
from rfbfn.report.page import Block, Section, banner, collapsible, page, zoomable
from rfbfn.report.power_rating import rating_blocks
from rfbfn.report.schematic import schematic
from rfbfn.report.stackup import stackup_blocks
from rfbfn.report.sweeps import antenna_match_chart, merit_charts, smith_charts, transmission_chart
from rfbfn.report.table import Table
from rfbfn.report.yields import yield_sentences
from rfbfn.spec import Spec
from rfbfn.spec.units import FREQUENCY

REPORT_FILE = "report.html"
UNFINISHED = "<!DOCTYPE html>\n<title>Unfinished</title>The build did not finish. Run it again.\n"
"""Replaces the report while the artwork is checked, so that an interrupted build has no old one."""
MODEL = "circuit model with losses"

_MOST_REASONS = 20
_MOST_PATHS = 128
"""A network with more paths from beams to antennas gets no chart of each."""


def report_html(design: Design, evidence: Evidence) -> str:
    """The whole page."""
    spec, verdict = design.spec, design.verdict()
    radiation = radiate([state.swept for state in verdict.states], spec.frequency, spec.array)
    sections = [
        Section("Verdict", list(_verdict(design, verdict, evidence))),
        Section("Board", list(_boards(design))),
        Section("Schematic", list(_schematics(design))),
        Section(
            "Beams",
            [*beam_blocks(radiation, MODEL), _PATCH_NOTE if design.patches else _GRATING_NOTE],
        ),
        Section("Over frequency", [b for state in verdict.states for b in _sweeps(spec, state)]),
        Section("Power", list(_power(design, verdict))),
        Section("Checks", list(check_blocks(design, evidence.check))),
        Section("Full-wave", list(fullwave_blocks(design, verdict, evidence.fullwave))),
        Section("Tolerance", list(tolerance_blocks(evidence.tolerance))),
        Section("Spec", [collapsible("Every key, as built", tag("pre", spec.to_toml()))]),
    ]
    return page(spec.name, description(spec), sections)


def write_report(folder: Path, design: Design, check: Check) -> Path:
    write_file(folder / REPORT_FILE, report_html(design, gather(folder, design, check)))
    return folder / REPORT_FILE


def refresh_report(folder: Path, design: Design | None = None) -> Path:
    """Write a build's report again, with the results that have since been added to its folder.

    `design` saves reading `design.json`, and modelling it a second time.
    """
    design = design or open_build(folder)
    check = check_build(folder, design, package=False)
    return write_report(folder, design, check)


_GRATING_NOTE = (
    "These sidelobes include the element, which lowers a scanned beam's peak. The targets are "
    "for the array factor alone. `rfbfn patterns` finds the spacing that holds grating lobes "
    "down, and the taper that makes up for the element."
)

_PATCH_NOTE = (
    "These beams include the patches' match and mutual coupling, the board's edges, and what any "
    "lines on their face radiate. The targets are judged on them."
)

_LENGTH_NOTE = (
    "A straight is measured between its junctions' edges, and a line along its centre. "
    "Degrees are those of a plain line of that length, without the junctions and bends."
)


def description(spec: Spec) -> str:
    network, laminate, taper = spec.network, spec.substrate, spec.taper
    level = "" if taper.sidelobe_level is None else f"{taper.sidelobe_level:g} dB "
    own = not network.follows_taper
    core = f"{laminate.material}, {laminate.thickness * 1e3:g} mm, εr {laminate.permittivity:g}"
    return " · ".join(
        [
            f"Revision {spec.revision}",
            f"{network.topology}, {network.beams} beams × {network.elements} elements",
            str(FREQUENCY.write(spec.frequency)),
            "each beam's own weights" if own else f"{level}{taper.kind.capitalize()} taper",
            f"{spec.stackup.name}, {len(spec.layers.copper)} layers" if spec.stackup else core,
        ]
    )


def _verdict(design: Design, verdict: Verdict, evidence: Evidence) -> Iterator[Block]:
    yield _banner(design, evidence)
    for result in evidence.fullwave:
        solved = result.verdict
        details = [*solved.reasons, *solved.gaps]
        headline = solved.headline(f"full-wave, solved {result.how}")
        yield banner(solved.passed if solved.failed or not solved.gaps else None, headline, details)
    source = f"{MODEL} at {verdict.frequency / 1e9:g} GHz"
    yield target_table(verdict.findings, source)
    for state in verdict.states:
        yield beam_table(state.centre, source, f"Figures of merit{_suffix(state)}")
        yield radiated_table(state.centre, source, f"Radiated beams{_suffix(state)}")
        yield loss_table(state.centre, source, f"Insertion loss of each path{_suffix(state)}")
    if design.plan.switched:
        yield setting_table(design.plan)
    if design.beam_switch:
        yield Table("Control levels for each beam", *design.beam_switch.truth_table)
        yield design.beam_switch.wiring


def _banner(design: Design, evidence: Evidence) -> Block:
    """The build's own verdict, which also fails if the yield or a full-wave result does."""
    verdict, tolerance = evidence.check.verdict, evidence.tolerance
    others = [
        f"The full-wave result, solved {each.how}, misses its targets."
        for each in evidence.fullwave
        if each.verdict.failed
    ]
    if tolerance and not tolerance["passed"]:
        known = {*verdict.reasons}
        missed = [reason for reason in tolerance.get("failures", ()) if reason not in known]
        others += missed or ["The tolerance study fails."] * verdict.passed
    verdict = verdict.adding(faults=others)
    details = [*verdict.reasons[:_MOST_REASONS], *verdict.notes, *compromises(design.plan)]
    details += ["The artwork passes every check."] * evidence.check.artwork_passed
    details += unchecked(design.spec, [board.layout for board in design.boards])
    details += [band_sentence(state) for state in verdict.states]
    details += [" ".join(yield_sentences(tolerance))] if tolerance else []
    return banner(verdict.passed, verdict.headline("in the circuit model"), details)


def _boards(design: Design) -> Iterator[Block]:
    surveys = {board.name: parasitic_coupling(design.spec, board.layout) for board in design.boards}
    for layers in board_layers(design):
        medium = Medium(Substrate.from_spec(layers.spec), design.spec.frequency)
        artwork = layers.artwork
        places = surveys[artwork.name].places if artwork.name in surveys else ()
        title = f"{artwork.name}: {artwork.outline.width:.1f} × {artwork.outline.height:.1f} mm"
        caption = (
            "Source: the artwork, from above. Point at a part for its name. "
            "Double-click or Ctrl+wheel zooms, and dragging pans."
        )
        caption += " Rings mark the places that couple most." * bool(places)
        marks = coupling_marks(places, artwork.outline)
        yield zoomable(title, Markup(svg_text(artwork, marks)), caption)
        if layers.spec.stackup:
            yield from stackup_blocks(layers)
        if places:
            yield collapsible("The places that couple most", coupling_table(places, MODEL))
        parts = dimension_table(artwork.name, artwork.layout, medium)
        yield collapsible("Every part's dimensions and impedances", parts, _LENGTH_NOTE)


def _schematics(design: Design) -> Iterator[Block]:
    caption = (
        "Source: the ideal plan. A coupler splits each wave into sin θ and cos θ, a line "
        "adds Φ, and Σ is a combiner. The copper's values are tuned from these."
    )
    for sheet in design.plan.sheets:
        yield zoomable(f"Schematic of {sheet.name}", schematic(sheet), caption)
    if (cables := design.cables) and design.spec.layout.connectors:
        rows = [
            [str(n), *c.source, *c.target, f"{cables[c] * 1e3:.5g}"]
            for n, c in enumerate(cables, 1)
        ]
        headings = ["Cable", "From board", "Port", "To board", "Port", "Length (mm)"]
        yield collapsible(f"{len(cables)} phase-matched cables", Table("Cables", headings, rows))


def _sweeps(spec: Spec, state: State) -> Iterator[Block]:
    swept, frequency, suffix = state.swept, spec.frequency, _suffix(state)
    band = (state.band.low.frequency, state.band.high.frequency) if state.band else None
    yield f"{band_sentence(state)} It is shaded. Each limit is the band's, where that has one."
    at_centre = centre_targets(spec, state.centre, state.shifted)
    limits = {target.merit.name: target.loosest for target in (*at_centre, *state.band_targets)}
    limits.pop("efficiency", None)  # a target for the mean, and not for each beam
    yield from merit_charts(swept, MODEL, frequency, limits=limits, band=band, suffix=suffix)
    yield from smith_charts(swept, MODEL, frequency, suffix)
    source = f"{MODEL} at {frequency / 1e9:g} GHz"
    more: list[Block] = [weight_table(state.centre, source, f"Amplitudes and steps{suffix}")]
    if len(swept.beams) * swept.elements <= _MOST_PATHS:
        more += [transmission_chart(swept, n, MODEL, frequency) for n in range(len(swept.beams))]
    more.append(antenna_match_chart(swept, MODEL + suffix, frequency))
    yield collapsible(f"Each path, and the antenna ports{suffix}", *more)


def _power(design: Design, verdict: Verdict) -> Iterator[Block]:
    yield from rating_blocks(design.power_rating)
    spec, names = design.spec, [beam.name for beam in design.plan.beams]
    nominal, switch = Substrate.from_spec(spec), design.beam_switch

    def cascade(substrate: Substrate) -> Complexes:
        medium = Medium(substrate, spec.frequency)
        s = design.cascade(medium)
        return (selected(switch.s(medium, {}, nominal), s).by_beam if switch else s)[..., 0]

    lost = radiated(spec, design.plan, design.boards)
    if switch:
        lost *= (
            abs(switch.s(Medium(nominal, spec.frequency), {}, nominal)[:, 1:, 0, 0].diagonal()) ** 2
        )
    budget = power_budget(verdict.states[0].centre.s, lost, cascade, nominal)
    source = f"{MODEL} at {spec.frequency / 1e9:g} GHz{', at rest' * design.plan.switched}"
    yield budget_bars(budget, names, source)
    yield collapsible("As a table", budget_table(budget, names, source))
    yield (
        "Components are the resistors, switches and cables, with what they take on lossless lines. "
        "Copper and dielectric are what each adds to that. Returned power leaves by a beam port. "
        "Radiated power leaves as space and surface waves."
    )


def _suffix(state: State) -> str:
    return ", shifted" * state.shifted
