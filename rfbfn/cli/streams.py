"""Output that survives any encoding, such as the code page of a redirected Windows console."""

from __future__ import annotations

import codecs
import io
import sys

_HANDLER = "rfbfn-spelt-out"
_SPELT = {
    **{"θ": "theta", "Φ": "Phi", "φ": "phi", "λ": "lambda", "σ": "sigma", "ε": "eps", "π": "pi"},
    **{"Ω": "ohm", "Δ": "delta", "δ": "delta", "µ": "u", "μ": "u", "°": "deg", "√": "sqrt"},
    **{"≤": "<=", "≥": ">=", "±": "+/-", "×": "x", "−": "-", "–": "-", "→": "->", "≈": "~"},
}


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """The field's symbols in plain letters, and any other character as its escape."""
    assert isinstance(error, UnicodeEncodeError)
    text = "".join(_SPELT.get(each, each) for each in error.object[error.start : error.end])
    return text.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(_HANDLER, _spelt_out)


def spell_out_symbols() -> None:
    """Keep the streams' own encoding, which is what the reader of a pipe expects."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def as_printed(text: str) -> str:
    """`text` as standard output will show it, so that columns can be measured."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)
