"""Microstrip beamforming networks, from a short spec to artwork, models and bench comparison."""

from rfbfn.errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError"]
