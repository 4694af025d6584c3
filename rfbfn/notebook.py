"""How specs, plans, designs, parts and results show themselves: in one line, and in Jupyter."""

from __future__ import annotations

import base64
from collections.abc import Iterator

import numpy as np

from rfbfn.analysis.deepening import ideal_radiation
from rfbfn.analysis.lobes import wave_db
from rfbfn.analysis.verdict import Verdict
from rfbfn.building import Build
from rfbfn.core.tree import Part
from rfbfn.design import Design, SinglePart
from rfbfn.em.verify import Verification
from rfbfn.errors import InputError
from rfbfn.explore import Ranking
from rfbfn.export.artwork import Artwork
from rfbfn.export.boards import board_layers
from rfbfn.export.svg import svg_text
from rfbfn.measurement.comparison import Comparison
from rfbfn.measurement.diagnosis import Diagnosis
from rfbfn.report import bench_tables
from rfbfn.report.beams import beam_chart, pattern_table
from rfbfn.report.bench import compared_curves, fitted_curves
from rfbfn.report.build_report import MODEL, description
from rfbfn.report.chart import Chart
from rfbfn.report.chart_svg import chart_svg
from rfbfn.report.markup import Markup, tag
from rfbfn.report.merit_tables import beam_table, target_table
from rfbfn.report.page import Block
from rfbfn.report.schematic import schematic
from rfbfn.report.sweeps import merit_charts
from rfbfn.report.table import Table, number
from rfbfn.report.yields import yield_charts, yield_tables
from rfbfn.spec import Spec
from rfbfn.studies import BeamStudy
from rfbfn.synthesis.ideal import efficiency
from rfbfn.synthesis.plan import Plan
from rfbfn.tolerance import Yield
from rfbfn.tolerance.summary import with_curves

_MOST_PICTURES = 4
_PICTURE_STYLE = "width:540px;max-width:100%;max-height:540px;object-fit:contain"


def short_repr(thing: object) -> str:
    return f"<{type(thing).__name__} {_summary(thing)}>"


def html(thing: object) -> str:
    """Its summary, pictures and main figures, with no script and no style sheet."""
    heading = tag("p", tag("b", type(thing).__name__), f" {_summary(thing)}")
    return tag("div", heading, *map(_rendered, _blocks(thing)))


def _summary(thing: object) -> str:
    match thing:
        case Spec():
            return f"{thing.name}: {description(thing)}"
        case Plan():
            ports = f"{len(thing.beams)} beams × {len(thing.antennas)} antennas"
            return f"{thing.topology}: {ports}, on {_counted(len(thing.sheets), 'board')}"
        case Design():
            largest = max((board.size for board in thing.etched), key=lambda s: s[0] * s[1])
            boards = (
                f"{_counted(len(thing.etched), 'board')} of {'up to ' * (len(thing.etched) > 1)}"
            )
            frequency = f"{thing.spec.frequency / 1e9:g} GHz"
            return (
                f"{thing.spec.name}: {thing.plan.topology} at {frequency}, {boards}{_mm(*largest)}"
            )
        case SinglePart():
            return f"{_summary(thing.layout)}, at {thing.spec.frequency / 1e9:g} GHz"
        case Part():
            size = _mm(thing.bounds.width, thing.bounds.height)
            return f"{thing.kind}: {size}, with {_counted(len(thing.pins), 'port')}"
        case Verdict():
            return f"{len(thing.failures)} of {_counted(len(thing.findings), 'target')} missed"
        case Build():
            check = "passes" if thing.check.artwork_passed else "fails"
            return f"in {thing.folder}: {_summary(thing.verdict)}, and the artwork {check}"
        case Ranking():
            best = thing.best.design.plan.topology if thing.best else "none"
            return f"of {len(thing.candidates)} topologies: {best} serves best"
        case BeamStudy():
            return f"{thing.name}: {len(thing.radiation.return_losses)} beams, {thing.source}"
        case Yield():
            return f"{thing.design.spec.name}: {thing.overall.value:.1%}"
        case Comparison():
            return f"with {thing.reference.name}: {bench_tables.comparison_headline(thing)}"
        case Diagnosis():
            headline = bench_tables.diagnosis_headline(thing)
            return f"of {thing.copper.name}: {headline}; permittivity {thing.permittivity:.3f}"
        case Verification():
            return f"of {thing.subject.built.spec.name}: {thing.method}"
    raise TypeError(f"a {type(thing).__name__} has no display")


def _blocks(thing: object) -> Iterator[Block]:
    """Markup is an SVG picture."""
    match thing:
        case Spec():
            yield from _ideal_beams(thing)
        case Plan():
            yield from map(schematic, thing.sheets[:_MOST_PICTURES])
            yield f"Its ideal efficiency is {efficiency(thing):.1%}."
        case Design():
            yield from _boards(thing)
            frequency = thing.spec.frequency
            centre = thing.figures(thing.feed.network([frequency])).at(frequency)
            yield beam_table(centre, f"{MODEL} at {frequency / 1e9:g} GHz")
        case SinglePart():
            yield from _blocks(thing.layout)
            yield _waves(thing)
        case Part():
            yield Markup(svg_text(Artwork.of_part(thing)))
        case Verdict():
            yield from merit_charts(thing.states[0].swept, "the network", thing.frequency)[:1]
            yield target_table(thing.findings)
        case Build():
            yield from _boards(thing.design)
            yield target_table(thing.verdict.findings, MODEL)
        case Ranking():
            yield from _boards(thing.best.design) if thing.best else ()
            yield _ranking(thing)
        case BeamStudy():
            yield beam_chart(thing.radiation, thing.source)
            yield pattern_table(thing.radiation, thing.source)
        case Yield():
            summary = with_curves(thing)
            yield from (yield_charts(summary)[0], yield_tables(summary)[0])
        case Comparison():
            for compared in thing.states[:1]:
                yield from compared_curves(thing, compared)[:1]
            yield target_table(thing.verdict.findings, bench_tables.MEASURED)
        case Diagnosis():
            for state in thing.measurement.states[:1]:
                yield from fitted_curves(thing, state)[:1]
            yield bench_tables.estimate_table(thing)
            yield from (*bench_tables.fault_sentences(thing), *bench_tables.fit_sentences(thing))
        case Verification():
            yield from _blocks(thing.verdict) if thing.verdict else ()


def _ideal_beams(spec: Spec) -> list[Block]:
    """The ideal beams, or the reason why the spec cannot be made."""
    try:
        radiation = ideal_radiation(spec)
    except InputError as error:
        return [f"It cannot be made: {error}"]
    return [beam_chart(radiation, "ideal network"), pattern_table(radiation, "ideal network")]


def _boards(design: Design) -> list[Markup]:
    return [Markup(svg_text(each.artwork)) for each in board_layers(design)[:_MOST_PICTURES]]


def _waves(part: SinglePart) -> Table:
    names, waves = list(part.layout.ports), part.network([part.spec.frequency]).s[0, :, 0]
    rows = [
        [name, number(level, 2), number(phase)]
        for name, level, phase in zip(names, wave_db(waves), np.angle(waves, deg=True), strict=True)
    ]
    return Table(f"From {names[0]}", ["To", "Level (dB)", "Phase (°)"], rows, MODEL)


def _ranking(ranking: Ranking) -> Table:
    rows = [
        [
            each.design.plan.topology,
            number(100 * each.figure("efficiency")),
            number(each.figure("sidelobe_level")),
            number(each.to_dict()["area_cm2"], 0),
            "; ".join(each.faults) or "none",
        ]
        for each in ranking.candidates
    ]
    headings = ["Topology", "Efficiency (%)", "Sidelobes (dB)", "Area (cm²)", "Faults"]
    return Table("Topologies", headings, rows, MODEL)


def _rendered(block: Block) -> Markup:
    """A picture is an image, so that a notebook neither strips nor restyles it."""
    if isinstance(block, Table):
        rows = [tag("tr", *(tag("td", cell) for cell in row)) for row in block.rows]
        head = tag("thead", tag("tr", *(tag("th", cell) for cell in block.headings)))
        caption = tag("caption", block.title + f" ({block.source})" * bool(block.source))
        return tag("table", caption, head, tag("tbody", *rows))
    if isinstance(block, Chart | Markup):
        picture = chart_svg(block) if isinstance(block, Chart) else block
        data = base64.b64encode(picture.encode()).decode()
        return Markup(f'<img style="{_PICTURE_STYLE}" src="data:image/svg+xml;base64,{data}">')
    return tag("p", block)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _mm(width: float, height: float) -> str:
    return f"{width * 1e3:.1f} × {height * 1e3:.1f} mm"
