# %% [markdown]
# # A network of your own
#
# Sum and difference beams from four antennas: a hybrid, and then an unequal split on each side.
# Parts are joined by the names of their wires. Every figure here is of the circuit model.

# %%
import rfbfn

parts = [
    {"kind": "hybrid", "inputs": ["sum", "difference"], "outputs": ["early", "right"]},
    {"kind": "line", "phase": 90, "inputs": "early", "outputs": "left"},
]
for side, antennas in {"left": ["A2", "A1"], "right": ["A3", "A4"]}.items():
    parts.append(
        {"kind": "divider", "name": side, "theta": 55, "inputs": side, "outputs": antennas}
    )

network = {"beam_names": ["sum", "difference"], "elements": 4, "parts": parts}
spec = {"name": "comparator", "frequency": "5 GHz", "network": network, "sweep": {"points": 41}}
rfbfn.synthesise(spec)

# %%
design = rfbfn.make_design(spec)
design

# %%
rfbfn.plot_beams(design)

# %% [markdown]
# Every part has a name, and a coupler's or a divider's θ can be trimmed on the finished copper.

# %%
trimmed = design.trimmed({"left": {"theta": 2}})
trimmed.parts["left"]

# %% [markdown]
# The untrimmed board goes to the fab: `comparator/fab/` has its zip.

# %%
result = rfbfn.build(design, "comparator")
result
