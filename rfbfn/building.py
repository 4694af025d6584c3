"""The main job: from a spec to a folder of everything needed to make and judge a network."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import skrf

from rfbfn import __version__
from rfbfn.advice import laminate_advice
from rfbfn.analysis.radiation import check_array
from rfbfn.analysis.verdict import Verdict
from rfbfn.antenna import spec_of_patches
from rfbfn.antenna.alone import patch_in, patch_pattern
from rfbfn.check.results import Check
from rfbfn.check.run import BUILD_OWNER, check_build, check_outputs
from rfbfn.design import Design, SinglePart, make_design
from rfbfn.design.records import Record
from rfbfn.design.saved import DESIGN_FILE, design_text, overview
from rfbfn.design.single import PART_FILE, part_text
from rfbfn.displayed import displayed
from rfbfn.errors import InputError, InputWarning, LaminateError, SizeError
from rfbfn.export.order import order_choices
from rfbfn.export.package import Files, artwork_files, fab_files, part_files
from rfbfn.files import (
    SET_ASIDE,
    in_the_way,
    locked,
    moved_aside,
    refuse,
    write_file,
    write_files,
    written_by,
)
from rfbfn.measurement.sweep_plan import plan_files
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.report.build_report import REPORT_FILE, UNFINISHED, write_report
from rfbfn.spec import Spec, SpecSource, load_spec
from rfbfn.spec.laminate import millimetres
from rfbfn.spec.orderable import check_orderable, check_supply
from rfbfn.technologies import stripline_advice
from rfbfn.text import read_json
from rfbfn.touchstone import touchstone_text

_MODEL = "circuit model, with losses"
_SHIFTED = f"{_MODEL}, shifted state"
_ON_BEAM = _MODEL + ", switched to beam {}"


@displayed
@dataclass(frozen=True)
class Build:
    """A design as it was written to `folder`, with its circuit model and the verdict on that."""

    folder: Path
    design: Design
    network: skrf.Network
    check: Check

    @property
    def verdict(self) -> Verdict:
        """The verdict on the circuit model's figures and on the artwork."""
        return self.check.verdict

    @property
    def passed(self) -> bool:
        return self.verdict.passed

    def to_dict(self) -> Record:
        figures = self.verdict.to_dict()
        return {
            "folder": str(self.folder),
            "passed": self.passed,
            **overview(self.design),
            "figures": figures,
            "order": order_choices(self.design.spec),
            "check": self.check.to_dict(),
        }


def build(
    source: SpecSource | Design,
    folder: str | Path,
    overrides: Sequence[str] = (),
    *,
    progress: Callable[[str], None] = lambda _: None,
    set_aside: bool = False,
) -> Build:
    """Lay out a spec, a spec file or a preset, or take a design as it is, and write it all out.

    Files in the way that are not rfbfn's stop the build, or with `set_aside` move to a subfolder.
    """
    if isinstance(source, Design):
        design = source.under(overrides)
        _check_design(design)
    else:
        spec = load_spec(source, overrides)
        check_array(spec)
        check_orderable(spec)
        design = _laid_out(spec, progress)
    folder = Path(folder)

    progress("Simulating")
    network, shifted, verdict = _simulated(design)
    files: Files = {DESIGN_FILE: design_text(design, verdict.to_dict())}
    files |= _touchstone_files(design, network, shifted)

    progress("Writing")
    missed = [str(finding) for finding in verdict.failures]
    files |= artwork_files(design) | fab_files(design, missed) | plan_files(design)
    files[REPORT_FILE] = UNFINISHED
    with locked(folder, create=True):
        _replace_build(folder, files, check_outputs(folder, design), set_aside)

        progress("Checking")
        check = check_build(folder, design)

        progress("Writing the report")
        write_report(folder, design, check)
    return Build(folder, design, network, check)


def _check_design(design: Design) -> None:
    """Make the checks that its spec would get, but let a saved build be written as it was."""
    spec, saved = design.spec, design.opened
    check_array(spec)
    if saved is None or saved.boards is not design.boards:
        check_orderable(spec)
    elif _ordered_as(spec) != _ordered_as(saved.spec):
        check_supply(spec)


def _ordered_as(spec: Spec) -> list[dict[str, str]]:
    return [order_choices(spec), order_choices(spec_of_patches(spec))]


def _laid_out(spec: Spec, progress: Callable[[str], None]) -> Design:
    """The design. If its laminate is refused, the error suggests one that was tried and works."""

    def first_fault(other: Spec) -> str | None:
        progress(f"Trying {other.substrate.material}, {millimetres(other.substrate.thickness)}")
        check_orderable(other)
        with TemporaryDirectory() as folder:
            trial = build(make_design(other), folder)
        return next(map(str, (*trial.verdict.faults, *trial.verdict.failures)), None)

    try:
        return make_design(spec, progress=progress)
    except LaminateError as error:
        raise LaminateError(error.fault, laminate_advice(spec, first_fault)) from None
    except SizeError as error:
        raise SizeError(f"{error} {stripline_advice(spec, progress)}".strip()) from None


def _replace_build(folder: Path, files: Files, checked: list[str], set_aside: bool) -> None:
    """Write a build's files, and withdraw what the last one's check wrote. Or change nothing.

    The user's files are refused, or else moved. A damaged record is always moved.
    """
    blocking = in_the_way(folder, files | dict.fromkeys(checked, b""))
    if not set_aside:
        refuse(
            folder,
            [name for name in blocking if name != DESIGN_FILE or not _damaged_record(folder)],
            f"Add --set-aside to move {{it}} into {folder / SET_ASIDE}, or build elsewhere.",
        )
    with moved_aside(folder, blocking) as place:
        write_files(folder, files, owner=BUILD_OWNER, outdated=checked)
    if blocking:
        warnings.warn(f"moved {', '.join(blocking)} into {place}.", InputWarning, stacklevel=3)


def _damaged_record(folder: Path) -> bool:
    """Whether rfbfn wrote a `design.json` here that is no longer JSON, such as one cut short."""
    try:
        read_json(folder / DESIGN_FILE)
    except (OSError, ValueError):
        return DESIGN_FILE in written_by(folder)
    return False


def build_part(part: SinglePart, folder: str | Path) -> None:
    """Write one part's artwork, circuit model and dimensions, and a patch's pattern."""
    network = part.network()
    files: Files = {PART_FILE: part_text(part), f"part.s{network.nports}p": model_text(network)}
    if patch := patch_in(part.layout):
        medium = Medium(Substrate.from_spec(part.spec), part.spec.frequency)
        files["pattern.csv"] = patch_pattern(patch, medium).csv()
    write_files(
        Path(folder), files | part_files(part.layout, stackup=part.spec.layers), owner="part"
    )


def write_simulation(
    design: Design, path: Path, *, shifted: bool = False, beam: str | None = None
) -> tuple[Path, Verdict]:
    """Write one state's Touchstone file. A name without an extension is given the right one."""
    suffix = f".s{len(design.port_names)}p"
    if path.is_dir() or path.suffix.lower() not in ("", suffix):
        raise InputError(f"{path}: name a file that ends in {suffix}, for this network's ports.")
    if shifted and not design.plan.switched:
        raise InputError(f"{design.spec.name} has no switched lines. Leave out --shifted.")
    network, state = design.network(shifted=shifted, beam=beam), _SHIFTED if shifted else _MODEL
    if switch := design.beam_switch:
        state = _ON_BEAM.format(switch.beams[switch.state(beam)])
    path = path.with_suffix(path.suffix or suffix)
    write_file(path, model_text(network, state))
    return path, design.verdict()


def _simulated(design: Design) -> tuple[skrf.Network, skrf.Network | None, Verdict]:
    networks = design.feed_networks
    if design.carries_patches or design.beam_switch:
        networks = tuple(design.network(shifted=bool(state)) for state in range(len(networks)))
    rest, *shifted = networks
    return rest, next(iter(shifted), None), design.verdict()


def model_text(network: skrf.Network, what: str = _MODEL) -> str:
    """A Touchstone file that says where its numbers came from."""
    return touchstone_text(network, [f"rfbfn {__version__}: {network.name}, {what}"])


def _touchstone_files(design: Design, network: skrf.Network, shifted: skrf.Network | None) -> Files:
    networks = {"network": (network, _MODEL), "ideal": (design.ideal(), "ideal parts")}
    if shifted is not None:
        networks["network-shifted"] = shifted, _SHIFTED
        networks["ideal-shifted"] = design.ideal(shifted=True), "ideal parts, shifted state"
    if switch := design.beam_switch:
        for beam, state in design.beam_networks().items():
            networks[f"network-{beam}"] = state, _ON_BEAM.format(beam)
        networks["network"] = networks[f"network-{switch.beams[0]}"]
    cuts = ["after the switch"] * bool(switch) + ["before the patches"] * design.carries_patches
    if cuts:
        networks["feed"] = design.feed_networks[0], f"{_MODEL}, cut off {' and '.join(cuts)}"
    if design.array:
        networks["array"] = design.array.network(), f"{_MODEL}, the patches alone"
    return {
        f"touchstone/{name}.s{each.nports}p": model_text(each, what)
        for name, (each, what) in networks.items()
    }
