"""The fastpeec-henry command."""

import io
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from zc_mat import FASTHENRY, differences, read_zc_mat, run_fasthenry

import fastpeec as fp
from fastpeec.henry import main
from fastpeec.io.deck.reader import Reader
from fastpeec.io.deck.zc_mat import write_zc_mat

DECK = """Two bars
.default z=0 w=0.01 h=0.01
N1 x=0 y=0
N2 x=1 y=0
N3 x=0 y=0.1
N4 x=1 y=0.1
E1 N1 N2
E2 N3 N4
.external N1 N2 PortA
.external N4 N3
.freq fmin=1e5 fmax=1e6
.end
"""


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_deck(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d.inp").write_text(DECK)


def test_the_layout_is_fasthenrys():
    reader = Reader("d.inp")
    reader.read(DECK)
    own, mutual = 0.000172414 + 0.0358409j, -0.0147876j
    z = np.array([[[own, mutual - 3.03835e-20], [mutual + 1.9845e-20, own]]])
    write_zc_mat("Zc.mat", reader.externals, np.array([1e6]), z)
    assert Path("Zc.mat").read_bytes() == (
        b"Row 2:  n4  to  n3\n"
        b"Row 1:  n1  to  n2, port name: porta\n"
        b"Impedance matrix for frequency = 1e+06 2 x 2\n"
        b"   0.000172414    +0.0358409j  -3.03835e-20    -0.0147876j \n"
        b"   1.9845e-20    -0.0147876j   0.000172414    +0.0358409j \n"
    )


@pytest.mark.parametrize(
    ("arguments", "output"),
    [
        ("d.inp", "Zc.mat"),
        ("", "Zc.mat"),
        ("- -sludecomp", "Zc.mat"),
        ("-siterative -mmulti -pposdef_loc d.inp -S _Ab -S _other", "Zc_ab.mat"),
        ("-s LUDECOMP -m direct -a off -o4 -i 2 -t 1e-6 -l auto -d off -S1 d.inp", "Zc1.mat"),
    ],
)
def test_wrappers_command_lines(arguments, output, monkeypatch):
    piped = "" if "d.inp" in arguments else DECK
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped.encode("utf-16"))))
    assert main(arguments.split()) == 0
    assert {path.name for path in Path().iterdir()} == {"d.inp", output, output[:-3] + "csv"}
    frequencies, z = read_zc_mat(output)
    own = fp.self_inductance(0.01, 0.01, 1)
    mutual = fp.mutual_inductance((0, 0, 0, 0.01, 0.01, 1), (0, 0.1, 0, 0.01, 0.01, 1))
    reactance = 2 * np.pi * np.multiply.outer([1e5, 1e6], [[own, -mutual], [-mutual, own]])
    assert_allclose(frequencies, [1e5, 1e6])
    assert_allclose(z.real, [np.eye(2) / 5.8e3] * 2, rtol=1e-5, atol=1e-12)
    assert_allclose(z.imag, reactance, rtol=1e-5)


@pytest.mark.skipif(not FASTHENRY, reason="FASTHENRY is not set")
@pytest.mark.parametrize("sweep", ["fmin=3 fmax=1e7 ndec=2", "fmin=0 fmax=0"])
def test_only_digits_differ_from_fasthenrys_file(sweep):
    def skeleton(name):
        return re.sub(rb"[ \d.e+-]{13} [ \d.e+-]{13}j", b"z", Path(name).read_bytes())

    Path("d.inp").write_text(DECK.replace("fmin=1e5 fmax=1e6", sweep))
    _, expected = run_fasthenry("d.inp", ".")
    assert main(["d.inp", "-S2"]) == 0
    assert skeleton("Zc2.mat") == skeleton("Zc.mat")
    assert np.max(differences(read_zc_mat("Zc2.mat")[1], expected)) < 0.01


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("d.inp -x portb", "unknown port 'portb'"),
        ("d.inp -i 40", "number of subbars must be at most"),
        ("d.inp --rtol 2", "rtol must be"),
        ("--rtol d.inp", "value of --rtol"),
        ("d.inp --tol=1", "unknown option '--tol=1'"),
        ("d.inp -q", "unknown option '-q'"),
        ("d.inp -S", "-S needs a value"),
        ("d.inp -S /../x", "value of -S"),
        ("-s d.inp", "value of -s"),
        ("d.inp d.inp", "one deck"),
        ("missing.inp", "missing.inp: cannot read"),
    ],
)
def test_refusals_are_named_and_keep_the_old_result(arguments, message, capsys):
    Path("Zc.mat").write_text("old")
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert Path("Zc.mat").read_text() == "old"


def test_warnings_are_plain(capsys):
    Path("d.inp").write_text(DECK.replace("Two bars", ".units mm"))
    assert main(["d.inp"]) == 0
    assert capsys.readouterr().err.startswith("fastpeec-henry: warning: d.inp, line 1: ")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
@pytest.mark.parametrize(
    "statement",
    [
        "E3 N1 N3 nwinc=99999 nhinc=99999",
        "G1 x1=0 y1=0 z1=0 x2=1 y2=0 z2=0 x3=1 y3=1 z3=0 thick=1 seg1=1000000 seg2=1000000",
        ".freq fmin=1 fmax=1e9 ndec=1e9",
    ],
)
def test_huge_requests_are_refused_within_little_memory(statement, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29));"
        "from fastpeec.henry import main; raise SystemExit(main([]))"
    )
    deck = DECK.replace(".end", f"{statement}\n.end")
    run = subprocess.run([sys.executable, "-c", script], input=deck.encode(), capture_output=True)
    assert run.returncode == 2
    assert re.fullmatch(rb".*standard input, line 12: .* must be at most .*\n", run.stderr)


def test_progress_shows_on_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    assert main(["d.inp"]) == 0
    assert "%" in sys.stderr.getvalue()
