# %% [markdown]
# # From the VNA's files to a respin
#
# The circuit model stands in for the bench here. The board is "made" on a laminate of
# permittivity 3.9, well above the design's, and swept two ports at a time, with noise.

# %%
from itertools import combinations
from pathlib import Path

import numpy as np

import rfbfn

network = {"topology": "nolen", "beams": 2, "elements": 2}
design = rfbfn.make_design({"frequency": "5 GHz", "network": network, "sweep": {"points": 41}})
as_made = ["substrate.permittivity=3.9"]

board, random = design.under(as_made).network(), np.random.default_rng(1)
board.s += random.normal(scale=5e-4, size=(*board.s.shape, 2)) @ [1, 1j]
Path("sweeps").mkdir(exist_ok=True)
for pair in combinations(range(board.nports), 2):
    name = "_".join(board.port_names[port] for port in pair)
    board.subnetwork(pair).write_touchstone(f"sweeps/{name}.s2p")

# %% [markdown]
# Each file's name gives its ports. With a real board, start here, and give its build's folder.

# %%
comparison = rfbfn.compare(design, "sweeps", limits=["return_loss=28"])
comparison

# %%
diagnosis = rfbfn.diagnose(design, "sweeps")
diagnosis

# %% [markdown]
# The respin is the same spec at the next revision, on the laminate as it was measured.

# %%
rfbfn.write_respin(diagnosis, "respin.toml")
respun = rfbfn.make_design("respin.toml")
respun.under(as_made)
