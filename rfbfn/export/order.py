"""What to choose on a fab's order form, which reads none of it from the zip."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from math import isclose

from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER
from rfbfn.errors import InputError
from rfbfn.export.layers import Layers
from rfbfn.export.planar import number
from rfbfn.microstrip.resistor import CoaxialLoad
from rfbfn.spec import Spec
from rfbfn.spec.laminate import (
    FINISHES,
    Core,
    check_permittivity,
    finished_boards,
    millimetres,
    sold_thicknesses,
)
from rfbfn.spec.stackup import StackupTable
from rfbfn.spec.stock import core_to_order, offer_for, stock_codes, stock_of

ORDER_SHEET = "fab/order.txt"

_OUNCE = 35e-6
_SAME_CORE = 0.01


def order_choices(spec: Spec) -> dict[str, str]:
    """The choices that all the boards of a design share."""
    laminate, fab, stock = spec.substrate, spec.fab, stock_of(spec.fab)
    entry = spec.stackup.entry if spec.stackup else {}
    return {
        **({"Fab": stock.name} if stock else {}),
        **(_multilayer_choices(spec.stackup) if spec.stackup else _two_layer_choices(spec)),
        "Finish": FINISHES[laminate.finish],
        "Solder mask": "Any colour" if fab.mask else "None",
        "Least track and gap": f"{millimetres(fab.min_width)}, {millimetres(fab.min_gap)}",
        "Least hole": millimetres(fab.min_drill),
        "Impedance control": "No",
        **(stock.form | entry.get("form", {}) if stock else {}),
    }


def stackup_lines(spec: Spec) -> list[str]:
    """Every layer in words, from the top down."""
    stackup, lines = spec.layers, []
    for layer in stackup.layers:
        if layer.is_copper:
            use = "ground" if layer.kind == "ground" else "lines"
            if spec.array.patches == "other-face" and use == "lines" and layer.name != TOP_COPPER:
                use = "patches" if layer.name == BOTTOM_COPPER else "all etched away"
            thickness = number(round(layer.thickness * 1e6, 1))
            lines.append(f"L{stackup.number(layer.name)} copper ({use}): {thickness} µm finished")
        else:
            figures = f"Dk {layer.permittivity:.4g} and Df {layer.loss_tangent:.4g}"
            thickness = millimetres(layer.thickness)
            lines.append(f"  {layer.material}, {thickness} thick, taken as {figures}")
    return lines


def _two_layer_choices(spec: Spec) -> dict[str, str]:
    laminate, core = spec.substrate, _core(spec)
    offer = offer_for(laminate.material, spec.fab)
    family = f"{offer.family}, " if offer and offer.family else ""
    return {
        "Layers": "2",
        "Material": family + laminate.material,
        "Thickness": str(core) if core.ordered else f"{core} core",
        "Copper": _ounces(laminate.copper),
    }


def _multilayer_choices(table: StackupTable) -> dict[str, str]:
    board, ordered = table.board, table.entry.get("ordered")
    top, *inner, _ = (_ounces(layer.thickness) for layer in board.copper)
    return {
        "Layers": str(len(board.copper)),
        "Stack-up": table.name if ordered else f"{table.name}, to be quoted",
        "Material": ", ".join(dict.fromkeys(e.material for e in table.layers if e.material)),
        "Thickness": ordered or millimetres(table.as_ordered.thickness),
        "Copper": top,
        **({"Inner copper": ", ".join(dict.fromkeys(inner))} if inner else {}),
    }


def _ounces(thickness: float) -> str:
    return f"{round(2 * thickness / _OUNCE) / 2:g} oz"


def order_notes(spec: Spec) -> Iterator[str]:
    """Where the board that arrives may not be the one that was designed."""
    if spec.stackup:
        yield from _stackup_notes(spec.stackup)
        yield from _empty_layer_notes(spec)
        return
    laminate, core = spec.substrate, _core(spec)
    designed, sold = laminate.thickness, sold_thicknesses(laminate.material)
    if not isclose(core.thickness, designed, rel_tol=_SAME_CORE):
        yield f"The copper is for a core of {millimetres(designed)}, not {core}."
    elif sold and not any(isclose(designed, each, rel_tol=_SAME_CORE) for each in sold):
        nearest = min(sold, key=lambda each: abs(each - designed))
        yield (
            f"{laminate.material} is not sold {millimetres(designed)} thick. "
            f"The nearest is {millimetres(nearest)}."
        )
    elif finished_boards(laminate.material) and not core.ordered:
        yield (
            f"This needs a bare core of {core}. An order form's thickness is the finished "
            "board's, whose core is 0.1 to 0.2 mm thinner, so agree the core with the fab."
        )
    try:
        check_permittivity(laminate, spec.frequency)
    except InputError:  # only a saved build gets this far
        yield (
            f"DO NOT ORDER: {laminate.material} is not sold with a permittivity of "
            f"{laminate.permittivity:g}, for which this build is modelled."
        )


def _stackup_notes(table: StackupTable) -> Iterator[str]:
    if "ordered" in table.entry:
        yield (
            f"Choose {table.name} on the order form: any other stack-up puts the board off tune. "
            "Its figures here are second-hand, so compare them with the fab's."
        )
    else:
        yield "This stack-up is not stocked. Send the fab its layers, and ask for a quote."
    if len(table.board.copper) % 2:
        yield "Order forms count layers in pairs. Order one more, and leave that one blank."


def _empty_layer_notes(spec: Spec) -> Iterator[str]:
    if spec.array.patches != "other-face":
        return
    board = spec.layers
    empty = "".join(f"L{board.number(name)} is empty on purpose. " for name in board.signals[1:-1])
    yield (
        f"{empty}Let the fab add no copper under L{board.number(board.grounds[0])}, not even to "
        "balance the board: it would detune the patches."
    )


def order_sheet(boards: Sequence[Layers], missed: Sequence[str]) -> str:
    spec = boards[0].spec
    rows = shared = order_choices(spec)
    for each in boards:
        own = {
            key: value
            for key, value in order_choices(each.spec).items()
            if value != shared.get(key)
        }
        changes = "".join(f", but {key.lower()} {value}" for key, value in own.items())
        rows = rows | {f"{each.name}.zip": _size(each) + changes}
    width = max(map(len, rows))
    lines = [
        f"Order form for {spec.name}, revision {spec.revision}",
        "",
        *(f"{key.ljust(width)}  {value}" for key, value in rows.items()),
        *(("", "Stack-up, from the top:", *stackup_lines(spec)) if spec.stackup else ()),
        "",
        "Write in the remarks: Microwave circuit. Keep the core, the widths and the mask openings "
        "as on the drawing in the zip.",
        *dict.fromkeys(note for each in boards for note in order_notes(each.spec)),
        *(f"MISSED TARGET: {target}" for target in missed),
        *_outside_loads(boards),
        *_sourcing(boards),
    ]
    return "\n".join(lines) + "\n"


def _core(spec: Spec) -> Core:
    """What to order. A laminate's maker may press a core of any thickness, but a fab will not."""
    laminate, fab = spec.substrate, spec.fab
    listed = offer_for(laminate.material, fab) or finished_boards(laminate.material)
    return (core_to_order(laminate, fab) if listed else None) or Core(laminate.thickness)


def _outside_loads(boards: Sequence[Layers]) -> list[str]:
    leaves = (leaf for board in boards for leaf in board.artwork.leaves)
    count = sum(isinstance(leaf.primitive, CoaxialLoad) for leaf in leaves)
    line = f"Also buy the outside loads, {count} in all. assembly.txt gives the power of each."
    return ["", line] if count else []


def _sourcing(boards: Sequence[Layers]) -> list[str]:
    """Under a fab's profile, the parts that it is not known to stock."""
    codes = stock_codes(boards[0].spec.fab.profile)
    parts = Counter(
        f"{part.maker} {part.part_number} ({part.value})"
        for board in boards
        for _, _, part in board.artwork.components
        if part.part_number not in codes
    )
    if not parts or not stock_of(boards[0].spec.fab):
        return []
    heading = "The fab is not known to stock these parts. Source them by hand, or ask it to:"
    return ["", heading, *(f"  {count} x {part}" for part, count in parts.items())]


def _size(layers: Layers) -> str:
    outline = layers.artwork.outline
    return f"{number(round(outline.width, 2))} x {number(round(outline.height, 2))} mm"
