"""The same spec in the other technology: stripline for a microstrip board, and the reverse."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator

from rfbfn.advice import MOST_PATHS, Option
from rfbfn.design import make_design
from rfbfn.errors import InputError, InputWarning
from rfbfn.spec import Spec
from rfbfn.spec.orderable import check_orderable
from rfbfn.spec.overrides import overridden, without_defaults
from rfbfn.spec.section import catalogue
from rfbfn.stripline.library import StriplineLibrary
from rfbfn.synthesis import synthesise

_LOSSY = 0.008
"""A laminate with a higher loss tangent is likened to FR-4."""
_TWO_LAYERS = ("FR-4", "0.8 mm"), ("RO4003C", "0.508 mm")


def other_technology(spec: Spec) -> list[Option]:
    """The spec on each stack-up of the other kind that can take it. The most alike comes first."""
    base, options = without_defaults(spec), []
    for changes in _changes(spec):
        try:
            other = Spec.from_dict(overridden(base, (*changes, "trims="), Spec))
            check_orderable(other)
            if other.stackup:
                library = StriplineLibrary(other)
                for sheet in synthesise(other).sheets:
                    library.check(sheet)
        except InputError:
            continue
        options.append(Option(changes, other))
    return sorted(options, key=lambda option: _is_lossy(option.spec) != _is_lossy(spec))


def stripline_advice(spec: Spec, progress: Callable[[str], None] = lambda _: None) -> str:
    """A sentence that names a stack-up on which a microstrip spec meets its targets, if any."""
    if spec.stackup and spec.stackup.is_stripline:
        return ""
    for option in other_technology(spec):
        if spec.network.beams * spec.network.elements > MOST_PATHS:
            return (
                f"Stripline is smaller and has a wider band. This board was not tried with {option}"
            )
        progress(f"Trying {option.spec.layers.name}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            try:
                if make_design(option.spec).verdict().passed:
                    return f"In stripline it meets every target, with {option}"
            except InputError:
                continue
    return ""


def _changes(spec: Spec) -> Iterator[tuple[str, ...]]:
    if spec.stackup and spec.stackup.is_stripline:
        for material, thickness in _TWO_LAYERS:
            yield "stackup=", f"substrate.material={material}", f"substrate.thickness={thickness}"
        return
    own = "stackup=" if spec.stackup else "substrate="
    fabs = set()
    for name, entry in catalogue("stackups").items():
        kinds = [layer["kind"] for layer in entry["layers"] if "kind" in layer]
        if "signal" in kinds[1:-1] and entry["fab"] not in fabs:  # each fab's first is its tightest
            fabs.add(entry["fab"])
            yield (
                own,
                f"stackup.name={name}",
                *["fab.profile="] * (spec.fab.profile != entry["fab"]),
            )


def _is_lossy(spec: Spec) -> bool:
    return spec.substrate.loss_tangent > _LOSSY
