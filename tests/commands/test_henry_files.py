"""The files and flags of fastpeec-henry beyond Zc.mat.

three_ports.*.mat are from `fasthenry -s ludecomp -m direct -a off -x pb -x pa -d grids`.
"""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat
from zc_mat import differences, read_zc_mat

import fastpeec as fp
from fastpeec.henry import main

DECKS = Path(__file__).parents[1] / "data" / "decks"
DECK = (DECKS / "three_ports.inp").read_text()
ENTRY = r"[ \d.e+-]{13} [ \d.e+-]{13}j"


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_deck(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d.inp").write_text(DECK)


def run(options):
    assert main(["d.inp", "-aoff", *options.split(" ")]) == 0


def entries(path):
    return np.array([complex(z.replace(" ", "")) for z in re.findall(ENTRY, path.read_text())])


def test_the_table_and_the_progress(capsys):
    Path("d.inp").write_text(DECK.replace("fmin=1e3 fmax=1e5 ndec=.5", "fmin=.001 fmax=1 ndec=.34"))
    run("-S_A")
    printed = capsys.readouterr()
    assert re.findall("Frequency = (.*)", printed.out) == ["0.001", "0.873326"]
    assert not printed.err
    rows = [line.split() for line in Path("Zc_a.csv").read_text().splitlines()]
    assert [row[0] for row in rows] == ["0.001"] * 3 + ["0.873326"] * 3
    values = np.array([[word.removesuffix("j") for word in row[1:]] for row in rows], float)
    assert np.array_equal(values.view(complex).reshape(2, 3, 3), read_zc_mat("Zc_a.mat")[1])


def test_columns_of_the_admittance():
    run("-x PB -xpa -x pb")
    ours, theirs = Path("Zc.mat"), DECKS / "three_ports.x.Zc.mat"
    assert re.sub(ENTRY, "y", ours.read_text()) == re.sub(ENTRY, "y", theirs.read_text())
    assert_allclose(entries(ours), entries(theirs), rtol=2e-3)
    assert Path("Zc.csv").read_text().startswith("1000.00 ")


def test_naming_every_port_gives_the_impedance():
    run("-S1")
    run("-xpc -xpa -xpb")
    assert Path("Zc.mat").read_text() == Path("Zc1.mat").read_text()


def test_current_densities():
    def by_place(rows):
        return rows[np.lexsort((abs(rows[:, 4]) > 0, *rows[:, :3].round(9).T))]

    run("-d grids")
    written = [np.loadtxt(f"J{part}.mat") for part in ("real", "imag", "mag")]
    for ours, part in zip(written, ("real", "imag"), strict=False):
        ours, theirs = by_place(ours), by_place(np.loadtxt(DECKS / f"three_ports.J{part}.mat"))
        assert_allclose(ours[:, :3], theirs[:, :3], atol=1e-9)
        assert_allclose(ours[:, 3:], theirs[:, 3:], atol=2e-3 * abs(theirs).max())
    assert_allclose(abs(written[2][:, 3:]), np.hypot(*written[:2])[:, 3:], rtol=1e-5)
    together = np.hstack([written[0], *(each[:, 3:] for each in written[1:])])
    assert_allclose(np.fromfile("Jcurrents.bin").reshape(-1, 12), together, rtol=1e-5)


def test_a_planes_grid_carries_the_ports_currents():
    Path("d.inp").write_text(DECK.replace("seg2=2", "seg2=2 nhinc=3"))
    run("-dgrids -xpc -S_s")
    assert sorted(path.name for path in Path().glob("Grid*")) == ["Grid_s3_0.mat", "Grid_s3_1.mat"]
    grids = loadmat("Grid_s3_1.mat")
    first, second = grids["grid1g1"], grids["grid2g1"]
    # What leaves each node through the plane is what the ports bring to it.
    leaving = np.diff(first, axis=1, prepend=0) + np.diff(second, axis=0, prepend=0)
    pa, _, pc = entries(Path("Zc_s.mat"))[3:]
    expected = np.zeros((3, 4), complex)
    expected[0, 3], expected[2, 0] = pc - pa, pa - pc
    assert_allclose(leaving, expected, atol=1e-5 * abs(pc))


def test_dependent_ports_have_no_admittance(capsys):
    Path("d.inp").write_text(DECK.replace(".freq", ".external nb na pd\n.freq"))
    assert main(["d.inp", "-xpa"]) == 2
    assert "no admittance matrix at 1000 Hz" in capsys.readouterr().err
    run("-dgrids")
    assert "-d grids are not written" in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["Zc.csv", "Zc.mat", "d.inp"]


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_reduced_model_holds_beyond_the_decks_frequencies():
    run("-S1")
    Path("d.inp").write_text(DECK.replace("fmin=1e3 fmax=1e5", "fmin=1 fmax=1"))
    run("-r 4 -M -S_x")
    assert not Path("Zc_x.mat").exists()
    Path("test.cir").write_text(
        "title\n.include equiv_circuitROM_x.spice\nX1 a 0 b 0 c 0 ROMequiv_x\nI1 0 a ac 1\n"
        ".control\nac lin 1 1e5 1e5\nwrdata out.txt v(a) v(b) v(c)\nquit\n.endc\n.end\n"
    )
    subprocess.run(["ngspice", "-n", "test.cir"], capture_output=True, timeout=60, check=True)
    _, real, imaginary = np.loadtxt("out.txt").reshape(3, 3).T
    z = read_zc_mat("Zc1.mat")[1][-1]
    assert_allclose(real + 1j * imaginary, z[0], atol=1e-3 * abs(z[0, 0]))


def test_names_stay_text_in_the_reduced_model():
    Path("d.inp").write_text(DECK.replace(" pa", " µ\x1b.end"), "utf-8")
    run("-r1 -S;{a}\n.end")
    (path,) = Path().glob("*.spice")
    lines = path.read_text("ascii").splitlines()
    assert [line for line in lines if line[0] == "."][:2] == [
        ".subckt ROMequiv__a__.end  p0 m0 p1 m1 p2 m2",
        ".ends ROMequiv__a__.end",
    ]
    assert all(line.isprintable() for line in lines)
    assert len(list(Path().glob("Zc*"))) == 2


def test_the_listing_is_the_same_deck(capsys):
    run("-v")
    Path("listed.inp").write_text(capsys.readouterr().out)
    job = fp.read("listed.inp", as_written=True)
    found = differences(fp.solve(job.model, job.frequencies).z, read_zc_mat("Zc.mat")[1])
    assert np.max(found) < 1e-5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-f simple", "-f are not written; `fastpeec solve DECK --plot"),
        ("-d MRL -k text", "-d mrl are not written; in Python"),
        ("-D on", "-D is not written; -x"),
        ("-d grids --rtol=.1", "-d grids are not written"),
    ],
)
def test_a_flag_that_is_not_served_does_not_stop_the_solve(options, message, capsys):
    run(options)
    assert message in capsys.readouterr().err
    assert read_zc_mat("Zc.mat")[1].shape == (2, 3, 3)
