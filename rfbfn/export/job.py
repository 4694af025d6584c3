"""The Gerber job file: the stack-up and the list of files, for a fab's software."""

from __future__ import annotations

import json

from rfbfn import __version__
from rfbfn.export.excellon import drill_name, drills
from rfbfn.export.gerber import FUNCTIONS, gerber_name, polarity, project_guid
from rfbfn.export.layers import Layers
from rfbfn.export.planar import MM
from rfbfn.spec.laminate import FINISHES

_JOB_FUNCTIONS = {"Soldermask": "SolderMask", "Paste": "SolderPaste", "Profile,NP": "Profile"}
"""Where the job format's spelling differs from the layer format's."""
_JOB_FINISHES = FINISHES | {"hasl": "HAL lead-free"}


def job_name(board: str) -> str:
    return f"{board}-job.gbrjob"


def job_text(layers: Layers) -> str:
    spec, outline = layers.spec, layers.artwork.outline
    laminate, fab = spec.substrate, spec.fab
    foil = {"Type": "Copper", "Thickness": _mm(laminate.copper)}
    masks = [{"Type": "SolderMask"}] * fab.mask
    dielectric = {
        "Type": "Dielectric",
        "Material": laminate.material,
        "Thickness": _mm(laminate.thickness),
        "DielectricConstant": laminate.permittivity,
        "LossTangent": laminate.loss_tangent,
    }
    files = [(gerber_name(layers.name, n), _spelt(f), polarity(n)) for n, f in FUNCTIONS.items()]
    files += [(drill_name(layers.name, f), f, "Positive") for f in drills(layers.artwork)]
    gaps = dict.fromkeys(("PadToPad", "PadToTrack", "TrackToTrack"), _mm(fab.min_gap))
    job = {
        "Header": {
            "GenerationSoftware": {
                "Vendor": "rfbfn",
                "Application": "rfbfn",
                "Version": __version__,
            }
        },
        "GeneralSpecs": {
            "ProjectId": {
                "Name": layers.title,
                "GUID": project_guid(layers),
                "Revision": spec.revision,
            },
            "Size": {"X": round(outline.width, 3), "Y": round(outline.height, 3)},
            "LayerNumber": 2,
            "BoardThickness": round(layers.thickness, 3),
            "Finish": _JOB_FINISHES[laminate.finish],
        },
        "DesignRules": [{"Layers": "Outer", **gaps, "MinLineWidth": _mm(fab.min_width)}],
        "FilesAttributes": [
            {"Path": path, "FileFunction": function, "FilePolarity": sign}
            for path, function, sign in files
        ],
        "MaterialStackup": [
            {"Type": "Legend"},
            *masks,
            {**foil, "Name": "F.Cu"},
            dielectric,
            {**foil, "Name": "B.Cu"},
            *masks,
        ],
    }
    return json.dumps(job, indent=2) + "\n"


def _mm(length: float) -> float:
    return round(length * MM, 4)


def _spelt(function: str) -> str:
    for usual, spelt in _JOB_FUNCTIONS.items():
        function = function.replace(usual, spelt)
    return function
