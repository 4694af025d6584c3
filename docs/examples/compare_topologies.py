# %% [markdown]
# # Design and compare topologies
#
# Two tapered beams from four antennas. Every figure here is of the circuit model.

# %%
import rfbfn

spec = rfbfn.load_spec(
    {
        "name": "two-beam",
        "frequency": "5 GHz",
        "network": {"beams": 2, "elements": 4},
        "taper": {"sidelobe_level": -25},
        "sweep": {"points": 21},
    }
)
spec

# %% [markdown]
# Each topology is laid out and tuned. Those that meet every target come first, by efficiency.

# %%
ranking = rfbfn.rank_topologies(spec)
ranking

# %%
design = ranking.best.design
rfbfn.plot_s_parameters(design, port="1R")

# %% [markdown]
# Its beams with patch elements, set closer than the default half wavelength:

# %%
rfbfn.study_beams(design, ["array.spacing=0.45"])
