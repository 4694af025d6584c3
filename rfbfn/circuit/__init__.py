"""The cascade: from a tree of primitives to its S-parameters."""

from rfbfn.circuit.reduction import connect
from rfbfn.circuit.solver import Overrides, solve

__all__ = ["Overrides", "connect", "solve"]
