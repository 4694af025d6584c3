"""From tapers and beams to a plan."""

from rfbfn.synthesis.topologies import synthesise

__all__ = ["synthesise"]
