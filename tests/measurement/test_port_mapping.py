import numpy as np
import pytest

from rfbfn import InputError
from rfbfn.circuit.networks import as_network
from rfbfn.measurement.mapping import assign, find_sweeps
from rfbfn.measurement.names import ports_in_name
from rfbfn.touchstone import touchstone_text
from tests.measurement.vna import save

NAMES = ("2L", "1L", "1R", "2R", *(f"A{number}" for number in range(1, 13)))
POINTS = np.array([1e9, 2e9])


def sweep(folder, name, ports=2):
    return save(folder / name, POINTS, np.full((ports, ports, 2), 0.01 + 0j))


@pytest.mark.parametrize(
    "name, expected",
    [
        ("1R_A2.s2p", "1R A2"),
        ("board3-2l-a1.s2p", "2L A1"),
        ("p1_12.s2p", "2L A8"),
        ("P1P5.s2p", "2L A1"),
        ("A12 to 1R (2).S2P", "A12 1R"),
        ("1RA02.s2p.txt", "1R A2"),
        ("1LtoA3.csv", "1L A3"),
        ("2026-03-04_port 3_port 6_run2.s2p", "1R A2"),
        ("ports_4_5.s2p", "2R A1"),
        ("3-7.s2p", "1R A3"),
        ("p2_1R_A1.s2p", "1R A1"),
        ("1R-p8.ts", "1R A4"),
        ("A11R.s2p", "A1 1R"),
    ],
)
def test_a_name_gives_its_ports_in_order(name, expected):
    assert " ".join(NAMES[port] for port in ports_in_name(name, NAMES, 2)) == expected


@pytest.mark.parametrize(
    "name",
    [
        *("trace7.s2p", "S21.s2p", "p15.s2p", "1R.s2p", "board_3_5.s2p", "2026_1_5.s2p"),
        *("rev-A2_1R_A1.s2p", "p1_5_2.s2p", "p1_17.s2p", "p0_1.s2p", "A1_A1.s2p"),
        *("1R_A2_p1_p2.s2p", "1R_A13.s2p", "3R_A1.s2p"),
    ],
)
def test_a_doubtful_name_is_never_guessed_at(name):
    with pytest.raises(ValueError, match="name gives"):
        ports_in_name(name, NAMES, 2)


def test_names_that_run_together_in_two_ways_are_doubtful():
    with pytest.raises(ValueError, match="more than one"):
        ports_in_name("A112L.s2p", ("12L", "2L", "A1", "A11"), 2)


def test_ports_that_have_only_numbers_are_read_as_numbers():
    assert ports_in_name("p1_3.s2p", ("P1", "P2", "P3"), 2) == (0, 2)


def test_a_port_name_may_hold_a_separator():
    assert ports_in_name("c1_in_b-out_a.s2p", ("in_a", "in_b", "out_a", "out_b"), 2) == (1, 2)


def test_every_doubtful_file_is_listed_with_the_mend(tmp_path):
    files = [sweep(tmp_path, name) for name in ("one.s2p", "1R_A1.s2p", "two.s2p")]
    with pytest.raises(InputError, match=r"(?s)one\.s2p.*two\.s2p.*--map.*2L, 1L"):
        assign(files, NAMES)


@pytest.mark.parametrize(
    "text",
    [
        "my sweep.s2p, A2, 1R\n",
        "# notes\nMY SWEEP.S2P = a2 1r\n",
        "my sweep.s2p: 6, 3\n",
        "my sweep.s2p p6 p3 rest\nabsent.s2p A1 A2\n",
        'File;Note;VNA port 1;VNA port 2\r\n"my sweep.s2p";"A1; redone";A2;1R\r\n',
        "my sweep\tA2\t1R\n",
        "Port 2,Port 1,File name\n1R,A2,my sweep.s2p\n",
        "my sweep.s2p, A2, 1R # bent; skip\n",
        "File,Port 1,Port 2,Notes\nmy sweep.s2p,A2,1R,bent;\tsee old.s2p = skip\n",
        'File,Port 1,Port 2,Report\nmy sweep.s2p,A2,1R,"skip the\nfirst, file"\n',
        "Notes,File,Port 1,Port 2\n#3 redone,my sweep.s2p,A2,1R\n",
        "File,From,To,Comment\nmy sweep,A2,1R,file\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_mapping_file_as_people_write_it(tmp_path, text, encoding):
    (tmp_path / "map.txt").write_bytes(text.encode(encoding))
    [found] = assign([sweep(tmp_path, "my sweep.s2p")], NAMES, tmp_path / "map.txt")
    assert (found.ports, found.source) == ((5, 2), "mapping")


def test_a_mapping_overrides_names_skips_files_and_gives_states(tmp_path):
    files = [sweep(tmp_path, "1R_A1.s2p"), sweep(tmp_path, "thru.s2p"), sweep(tmp_path, "x.s4p", 4)]
    (tmp_path / "map").write_text("1R_A1.s2p 1R A2 shifted\nthru.s2p skip\nx.s4p 2L - A1 A2")
    found = [(each.ports, each.shifted) for each in assign(files, NAMES, tmp_path / "map")]
    assert found == [((2, 5), True), ((0, None, 4, 5), False)]


@pytest.mark.parametrize(
    "text, message",
    [
        ("x.s2p, 1R, B7", "line 1: 'B7' is not a port"),
        ("x.s2p, 1R, 1R", "line 1: '1R' is given twice"),
        ("\nx.s2p, 1R", "line 2: it gives 1 port"),
        ("x.s2p, 1R, A1\nx.s2p, 1R, A2", "line 2: x.s2p is also on line 1"),
        ("y.s2p, 1R, A1", "lists none of the files"),
        ("x.s2p, 1R, A1, skip it next time", "'skip' is not a port.*Start a note with #"),
        ("Note,File,Port 1,Port 2\nbent, redone,x.s2p,1R,A1", "line 2: x.s2p is not in the files'"),
    ],
)
def test_a_bad_mapping_is_refused(tmp_path, text, message):
    (tmp_path / "map.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        assign([sweep(tmp_path, "x.s2p")], NAMES, tmp_path / "map.csv")


def test_comments_give_the_order_of_a_whole_network(tmp_path):
    network = as_network(np.zeros((3, 3, 2), complex), POINTS, ["A1", "A2", "1R"], "")
    (tmp_path / "x.s3p").write_text(touchstone_text(network))
    files = [tmp_path / "x.s3p", sweep(tmp_path, "y.s3p", 3)]
    found = [(each.ports, each.source) for each in assign(files, ("1R", "A1", "A2"))]
    assert found == [((1, 2, 0), "comments"), ((0, 1, 2), "order in file")]


def test_a_folder_gives_each_sweep_once_and_its_state(tmp_path):
    wanted = sweep(tmp_path / "shifted", "1R_A1.S2P")
    for clutter in ("._1R_A1.S2P", "photo.jpg", "notes.txt"):
        (wanted.parent / clutter).write_text("clutter")
    assert find_sweeps([wanted.parent, wanted, wanted.parent / "1R*"]) == [wanted]
    assert assign([wanted], NAMES)[0].shifted
