"""Whether the boards that a spec describes can be ordered as they are modelled."""

from __future__ import annotations

from rfbfn.spec.laminate import Laminate, check_permittivity
from rfbfn.spec.model import Spec
from rfbfn.spec.stock import check_stackup_stock, check_stock


def check_orderable(spec: Spec) -> None:
    """Refuse at once what would otherwise come to light after the layout, or at the fab."""
    check_supply(spec)
    for table, laminate in _laminates(spec).items():
        check_permittivity(laminate, spec.frequency, table)


def check_supply(spec: Spec) -> None:
    """Refuse a board that the fab does not stock, or that its connectors do not suit."""
    for table, laminate in _laminates(spec).items():
        if spec.stackup and table == "stackup":
            check_stackup_stock(spec.stackup, spec.fab)
        else:
            check_stock(laminate, spec.fab, table)
    if spec.layout.connectors:
        spec.check_rating("edge")
    if spec.fab.coupon:
        spec.check_rating("vertical")


def _laminates(spec: Spec) -> dict[str, Laminate]:
    own = spec.array.substrate
    return {spec.board_table: spec.substrate} | ({"array.substrate": own} if own else {})
