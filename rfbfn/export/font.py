"""A single-stroke font for the silkscreen."""

from __future__ import annotations

import unicodedata

import numpy as np

from rfbfn.arrays import Floats

# Each stroke is a run of corners, and each corner two digits: x from 0 to 4, and y from 0 to 6.
_GLYPHS = {
    "A": "0004264440 0242",
    "B": "00063645443303 3342413000",
    "C": "4536160501103041",
    "D": "00063645413000",
    "E": "46060040 0333",
    "F": "460600 0333",
    "G": "45361605011030414323",
    "H": "0006 4046 0343",
    "I": "1636 2620 1030",
    "J": "4641301001",
    "K": "0006 4602 1340",
    "L": "060040",
    "M": "0006234640",
    "N": "00064046",
    "O": "100105163645413010",
    "P": "00063645443303",
    "Q": "100105163645413010 2240",
    "R": "00063645443303 2340",
    "S": "453616050413334241301001",
    "T": "0646 2620",
    "U": "060110304146",
    "V": "062046",
    "W": "0610233046",
    "X": "0046 0640",
    "Y": "062346 2320",
    "Z": "06460040",
    "0": "100105163645413010 1234",
    "1": "152620 1030",
    "2": "05163645440040",
    "3": "05163645443323 334241301001",
    "4": "30360242",
    "5": "460604344341301001",
    "6": "36160501103041423303",
    "7": "064610",
    "8": "13040516364544331302011030414233",
    "9": "10304145361605041343",
    " ": "",
    "-": "1333",
    "+": "0343 2125",
    "=": "0242 0444",
    "_": "0040",
    ".": "2021",
    ",": "2110",
    ":": "2122 2425",
    "/": "0046",
    "(": "36252130",
    ")": "16252110",
    "'": "2624",
    '"': "1614 3634",
    "*": "2125 0244 0442",
    "%": "0046 0506 4041",
    "#": "1016 3036 0242 0444",
    "?": "051636454422 2021",
}
_ROWS, _ADVANCE, _SMALL = 6, 6, 0.72


def plain(words: str) -> str:
    """`words` in ASCII: without accents, and with a question mark for what has no likeness."""
    apart = unicodedata.normalize("NFKD", words.replace("×", "x"))
    bare = "".join(letter for letter in apart if not unicodedata.combining(letter))
    return bare.encode("ascii", "replace").decode()


def strokes(words: str, height: float) -> list[Floats]:
    """The centre lines of text that starts at the origin. Lower case is set in small capitals."""
    lines, x = [], 0.0
    for letter in plain(words):
        scale = height / _ROWS * (_SMALL if letter.islower() else 1)
        for stroke in _GLYPHS.get(letter.upper(), _GLYPHS["?"]).split():
            lines.append(np.array(list(stroke), float).reshape(-1, 2) * scale + (x, 0))
        x += _ADVANCE * scale
    return lines
