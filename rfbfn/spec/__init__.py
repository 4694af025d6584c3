"""What the user asks for, validated and in SI units. Importing it loads no numerical library."""

from rfbfn.spec.load import SpecSource, load_spec, preset_names, preset_text
from rfbfn.spec.model import Spec

__all__ = ["Spec", "SpecSource", "load_spec", "preset_names", "preset_text"]
