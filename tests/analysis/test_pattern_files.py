"""Element patterns as solvers, chambers and makers save them."""

import warnings

import numpy as np
import pytest

from rfbfn import InputError, InputWarning
from rfbfn.analysis.elements import read_element
from tests.conftest import ROOT

CASES = ROOT / "tests" / "data" / "input-cases"
SEEN = np.radians(np.arange(-75, 76, 15))


def gain(degrees):
    """A lobe that leans to one side, so that a mirrored reading shows."""
    return 6 + 20 * np.log10(np.maximum(np.cos(np.radians(np.asarray(degrees) - 5)), 0.1))


def rows(form, angles, offset=0):
    return "".join(form.format(a=a, g=gain(a - offset), r=np.radians(a)) + "\n" for a in angles)


def sphere(form, facing):
    """Every 15° of an antenna whose wanted cut is `gain`, and whose other cut is narrower."""
    theta, phi = np.mgrid[0:181:15, 0:360:15].reshape(2, -1)
    t, p = np.radians([theta, phi])
    x, y, z = np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)
    along, across, ahead = {"z": (x, y, z), "x": (y, z, x), "y": (-x, z, y)}[facing]
    levels = gain(np.degrees(np.arctan2(along, ahead))) - 30 * across**2
    return "".join(
        form.format(t=t, p=p, e=90 - t, g=g, v=10 ** (g / 20)) + "\n"
        for t, p, g in zip(theta, phi, levels, strict=True)
    )


CIRCLE, FRONT = range(0, 361, 5), range(-90, 91, 5)
NEC = "FREQUENCY= {} MHZ\n- - - RADIATION PATTERNS - - -\nTHETA PHI VERT. HOR. TOTAL\nDEGREES DB\n"
NEC_ROW = "{a} 0.00 -999.99 {g} {g} 0.0 90.0 LINEAR 0 0 1 0"
KINDS = {
    "no headings": rows("{a} {g}", FRONT),
    "other words": "Winkel;Gewinn (dB)\n" + rows("{a};{g}", FRONT).replace(".", ","),
    "radians": "theta [rad],gain [dBi]\n" + rows("{r},{g}", FRONT),
    "path loss": "Position,Path loss (dB)\n" + "".join(f"{a},{50 - gain(a)}\n" for a in CIRCLE),
    "linear": "angle,gain (linear)\n" + "".join(f"{a},{10 ** (gain(a) / 10)}\n" for a in FRONT),
    "chamber": "Time,Azimuth,S21 (dB),Phase (deg)\n" + rows("12:00,{a},{g},17", CIRCLE),
    "co and cross": "Angle\tX-pol (dB)\tCo-pol (dB)\n" + rows("{a}\t-30\t{g}", FRONT),
    "two polarisations": "theta,gain_vert,gain_horiz\n" + rows("{a},-999.99,{g}", FRONT),
    "elevation": "Elevation (deg),Gain (dBi)\n" + rows("{a},{g}", FRONT),
    "other plane": "Phi,Theta,Gain (dB)\n" + rows("90,{a},{g}", FRONT),
    "frequencies in rows": "Freq [MHz],Angle,dB\n"
    + rows("2000,{a},-1", FRONT)
    + rows("3000,{a},{g}", FRONT),
    "frequencies in columns": "Angle,Gain 2 GHz,Gain 3.1 GHz\n" + rows("{a},-1,{g}", FRONT),
    "frequencies in blocks": '#Frequency: 2e9\n# "Theta" "Phi" "Gain(Total)"\n'
    + rows("{a} 0 -1", FRONT)
    + '#Frequency: 3e9\n# "Theta" "Phi" "Gain(Total)"\n'
    + rows("{a} 0 {g}", FRONT),
    "grid of frequencies": "Angle \\ MHz;2000;3000,0\n"
    + rows("{a};-1;{g}", FRONT).replace(".", ","),
    "grid with units": "Theta (deg)\t2 GHz\t3 GHz\n" + rows("{a}\t-1\t{g}", FRONT),
    "grid of bare gigahertz": "deg 2.4 3.0 5.8\n" + rows("{a} -1 {g} -1", FRONT),
    "grid with angles across": f"Freq (GHz),{','.join(map(str, FRONT))}\n"
    + "".join(f"{f},{','.join(map(str, gain(FRONT) * (f - 2) - 9))}\n" for f in (2, 3)),
    **{
        heading: f"angle,{heading}\n" + "".join(f"{a},{10 ** (gain(a) / db)}\n" for a in FRONT)
        for heading, db in [
            ("Level (mV)", 20),
            ("Power [uW]", 10),
            ("Gain (ratio)", 10),
            ("mag(rETotal) [V]", 20),
            ("S21 Lin Mag (U)", 20),
            ("Field strength (%)", 20),
        ]
    },
    **{
        f"{weak} beside {strong}": f"Theta,mag(rETheta) [{weak}],mag(rEPhi) [{strong}]\n"
        + "".join(f"{a},{level},{form(gain(a))}\n" for a in FRONT)
        for weak, level, strong, form in [
            ("uV", 90, "V", lambda level: 10 ** (level / 20)),
            ("dBuV/m", 50, "dBV/m", float),
            ("mV", 0.09, "dBV", float),
        ]
    },
    "nec": NEC.format(2000)
    + rows("{a} 0 0 0 0", FRONT)
    + NEC.format("3.0000E+03")
    + rows(NEC_ROW, FRONT)
    + "\nRUN TIME = 0.1\n",
}
ASSUMED = {
    "at 90°": "angle,gain_db\n" + rows("{a},{g}", range(0, 181, 5), 90),
    "at 180°": "angle,gain_db\n" + rows("{a},{g}", CIRCLE, 180),
    "at -90°": "phi,gain_db\n" + rows("{a},{g}", CIRCLE, 270),
    "phi = 0°": "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n"
    + sphere("{p} {t} 0 0 0 {v}", "z"),
    "horizontal plane": "az,el,gain_db\n" + sphere("{p},{e},{g}", "x"),
    "horizontal plane.*at 90°": "Theta,Phi,Gain (dB)\n" + sphere("{t},{p},{g}", "y"),
    "phi = 0° is taken": "theta/phi,90,0\n" + rows("{a},-9,{g}", FRONT),
    "pattern for 5 GHz": "Freq [GHz],angle,gain_db\n" + rows("5,{a},{g}", FRONT),
}


def read(tmp_path, text):
    (tmp_path / "e.txt").write_text(text, "utf-8")
    cut = read_element(tmp_path / "e.txt", 3e9).cut(SEEN)
    return 10 * np.log10(cut / cut[len(cut) // 2])


@pytest.mark.parametrize("path", sorted(CASES.glob("pattern_*")), ids=lambda path: path.name)
def test_each_program_s_file_gives_the_same_cosine(path):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        assert read_element(path, 3e9).cut(SEEN) == pytest.approx(np.cos(SEEN) ** 2, abs=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_of_file_gives_its_cut(tmp_path, kind):
    assert read(tmp_path, KINDS[kind]) == pytest.approx(gain(np.degrees(SEEN)) - gain(0))


@pytest.mark.parametrize("said", ASSUMED)
def test_broadside_and_the_plane_are_found_and_said(tmp_path, said):
    with pytest.warns(InputWarning) as caught:
        assert read(tmp_path, ASSUMED[said]) == pytest.approx(gain(np.degrees(SEEN)) - gain(0))
    warned = " ".join(str(each.message) for each in caught)
    assert all(part in warned for part in said.split(".*"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("angle,dB\n" + "".join(f"{a},{6 - gain(a)}\n" for a in FRONT), "attenuations"),
        ("angle,dB\n" + "".join(f"{a},{6 - gain(a)}\n" for a in CIRCLE), "attenuations"),
        ("angle,gain_db\n" + rows("{a},{g}", CIRCLE, 38), "leans .* broadside is unclear"),
        ("theta,phi,gain_db\n" + rows("30,{a},{g}", CIRCLE), "cone"),
        ("angle,E-plane (dB),H-plane (dB)\n" + rows("{a},{g},-1", FRONT), "unclear whether"),
        ("angle,phase (deg)\n" + rows("{a},{g}", FRONT), "no column is headed as a gain"),
        ("0 180 37\n0 360 5\n1 0 0 0\n1 0 0 0\n", "2 rows of fields follow, for 37 x 5"),
    ],
    ids=range(7),
)
def test_what_is_unclear_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
