"""SPICE subcircuits, judged by what ngspice makes of them."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from export_models import COPPER, ODD_NAMES, PHASES, fork, row, three_phases, twin
from scipy import constants, integrate

import fastpeec as fp
from fastpeec.cli import main

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
LOOP = fp.Circuit({"loop": "go"}, return_path="return")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(circuit, analysis, vectors):
    """The scale and the vectors of an analysis of model.cir, as columns."""
    control = ["set numdgt=16", "set wr_singlescale", analysis, f"wrdata out {' '.join(vectors)}"]
    lines = ["test", ".include model.cir", *circuit, ".control", *control, "quit", ".endc", ".end"]
    Path("test.cir").write_text("\n".join(lines) + "\n")
    run = subprocess.run(["ngspice", "-n", "test.cir"], capture_output=True, text=True, timeout=60)
    assert not re.search("error|warning|singular|injected", run.stdout + run.stderr, re.I), run
    return np.loadtxt("out", ndmin=2)


def simulated_impedance(ports, analysis):
    """One copy of the subcircuit for each driven port."""
    numbers = range(ports)
    circuit = [f"I{j} 0 t{j}_{j} dc 1 ac 1" for j in numbers]
    circuit += [f"X{j} {' '.join(f't{i}_{j} 0' for i in numbers)} fastpeec" for j in numbers]
    table = simulate(circuit, analysis, [f"v(t{i}_{j})" for i in numbers for j in numbers])
    z = table[:, 1:] if analysis == "op" else table[:, 1::2] + 1j * table[:, 2::2]
    return table[:, 0], z.reshape(-1, ports, ports)


def assert_close(found, expected, rtol):
    """Each entry against its diagonal ones, and each loop against itself."""
    own = np.diagonal(expected, axis1=1, axis2=2)
    assert (abs(found - expected) <= rtol * np.sqrt(own[:, None] * own[:, :, None])).all()
    for i, j in zip(*np.triu_indices(own.shape[1], 1), strict=True):
        loops = [m[:, i, i] + m[:, j, j] - 2 * m[:, i, j] for m in (found, expected)]
        np.testing.assert_allclose(*loops, rtol=rtol)


def check_in_ngspice(solution, rtol=1e-3, metres=1):
    ports, top = len(solution.ports), solution.frequencies.max()
    direct = simulated_impedance(ports, "op")[1]
    assert_close(direct, metres * solution.at(0).resistance, 1e-7)
    frequencies, z = simulated_impedance(ports, f"ac dec 7 0.01 {top}")
    assert frequencies[-1] > 0.7 * top
    expected = solution.at(np.minimum(frequencies, top))
    assert_close(z.real, metres * expected.resistance, rtol)
    omegas = 2 * np.pi * frequencies[:, None, None]
    assert_close(z.imag / omegas, metres * expected.inductance, rtol)


def laminated_link():
    sheet = fp.Rectangle(0.05, 1e-3)
    sheets = [
        fp.Conductor(name, sheet, at=(0, y), conductivity=COPPER)
        for name, y in (("go", 0), ("return", 1.25e-3))
    ]
    return fp.Busduct(sheets, length=0.3)


def elements(letter):
    lines = Path("model.cir").read_text().splitlines()
    return [line.split() for line in lines if line.startswith(letter)]


def assert_passive(ports):
    """No currents draw power from it, far above the band too; and its own parts are positive."""
    assert all(float(part[-1]) > 0 for part in elements(tuple("RLC")))
    frequencies, z = simulated_impedance(ports, "ac dec 2 1e-3 1e13")
    for matrices in (z.real, z.imag / frequencies[:, None, None]):
        values = np.linalg.eigvalsh(matrices + matrices.swapaxes(1, 2))
        assert (values[:, 0] > 0).all()


def add_ltspice_resistance():
    """1 mΩ in series with each inductor that no K line names."""
    coupled = {name for part in elements("K") for name in part[1:-1]}
    text = Path("model.cir").read_text()
    for name, start, end, value in elements("L"):
        if name not in coupled:
            lossy = f"Rser{name} {start} x{name} 1m\n{name} x{name} {end} {value}"
            text = text.replace(f"{name} {start} {end} {value}", lossy)
    Path("model.cir").write_text(text)


def traces(conductivity):
    """Two films of 10 µm × 1 µm, 1 mm long."""
    film = fp.Rectangle(10e-6, 1e-6)
    films = [
        fp.Conductor(name, film, at=(0, y), conductivity=conductivity)
        for name, y in (("go", 0), ("return", 2e-6))
    ]
    return fp.Busduct(films, length=1e-3)


def nested():
    first = fp.solve(three_phases(), 1e5, cell_size=0.5e-3).reduce(PHASES)
    return first.reduce(fp.Circuit({"x": "A", "y": "B"}, bonded=["C"]))


CASES = {
    "twin": lambda: fp.solve(twin(), 1e4, rtol=3e-3),
    "uniform twin": lambda: fp.solve(twin(), 1e4, cell_size=0.5e-3),
    "link": lambda: fp.solve(laminated_link(), 1e6, rtol=1e-2),
    "link as a loop": lambda: fp.solve(laminated_link(), 3e6, rtol=3e-2).reduce(LOOP),
    "three phases": lambda: fp.solve(three_phases(), 1e4, rtol=1e-2).reduce(PHASES),
    "two circuits": nested,
    "network": lambda: fp.solve(fork(), 1e4, rtol=1e-2),
    "dependent ports": lambda: fp.solve(fork(dependent=True, divisions=(5, 3)), 1e6),
    "1e19 Hz": lambda: fp.solve(fork(divisions=(20, 3), grading=2), 1e19),
    "loop to 1e19 Hz": lambda: fp.solve(twin(), 1e19, cell_size=1e-3).reduce(LOOP),
    "no eddy currents": lambda: fp.solve(fork(divisions=(1, 1)), 1e6),
}


@needs_ngspice
@pytest.mark.parametrize("case", CASES)
def test_ngspice_reproduces_r_and_l(case):
    solution = CASES[case]()
    fp.io.write_spice("model.cir", solution)
    check_in_ngspice(solution)
    assert_passive(len(solution.ports))


LEVELS = {
    "µΩ": lambda: fp.solve(twin(length=0.02), 1e4, cell_size=1e-3),
    "mΩ": lambda: fp.solve(twin(), 1e4, cell_size=1e-3),
    "Ω to 10 GHz": lambda: fp.solve(traces(COPPER), 1e10, cell_size=0.5e-6),
    "kΩ to 10 GHz": lambda: fp.solve(traces(2e4), 1e10, cell_size=0.5e-6),
}


@needs_ngspice
@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(("one_port", "rtol"), [(True, 1e-2), (True, 1e-7), (False, 1e-7)])
def test_the_series_resistance_of_ltspice_changes_nothing(level, one_port, rtol):
    solution = LEVELS[level]().reduce(LOOP) if one_port else LEVELS[level]()
    fp.io.write_spice("model.cir", solution, rtol=rtol)
    add_ltspice_resistance()
    check_in_ngspice(solution, rtol)


@needs_ngspice
@pytest.mark.parametrize("option", ["rshunt=1e9", "cshunt=1e-12"])
def test_shunts_that_aid_convergence_leave_the_inner_nodes_alone(option):
    solution = LEVELS["mΩ"]().reduce(LOOP)
    fp.io.write_spice("model.cir", solution)
    circuit = ["I1 0 in ac 1", "X1 in 0 fastpeec", f".options {option}"]
    _, real, imaginary = simulate(circuit, "ac lin 1 1e4 1e4", ["v(in)"])[0]
    assert real + 1j * imaginary == pytest.approx(solution.z[0, 0, 0], rel=1e-3)


@needs_ngspice
def test_thermal_noise_is_that_of_the_dc_resistance():
    solution = LEVELS["mΩ"]().reduce(LOOP)
    fp.io.write_spice("model.cir", solution)
    circuit = ["I1 0 in dc 0 ac 1", "X1 in 0 fastpeec"]
    analysis = "noise v(in) I1 dec 1 1 1e4\nsetplot noise1"
    volts = simulate(circuit, analysis, ["onoise_spectrum"])[:, 1]
    resistance = solution.at(0).resistance[0, 0, 0]
    np.testing.assert_allclose(volts**2, 4 * constants.k * 300.15 * resistance, rtol=1e-3)


@needs_ngspice
def test_dependent_ports_can_be_wired_in_parallel():
    solution = CASES["dependent ports"]()
    fp.io.write_spice("model.cir", solution)
    # The ports are ac, ad, ef, cd and ca: this wires them as the conductors are, with c grounded.
    circuit = ["V1 a 0 dc 1 ac 1", "X1 a 0 a d e 0 0 d 0 a fastpeec"]
    _, real, imaginary = simulate(circuit, "ac lin 1 1e6 1e6", ["i(V1)"])[0]
    assert -1 / (real + 1j * imaginary) == pytest.approx(solution.z[0, 0, 0], rel=1e-3)


@needs_ngspice
def test_ports_at_right_angles_are_safe_in_ltspice():
    net = fp.Network()
    for name, at in {"o": (0, 0, 0), "x": (0.1, 0, 0), "y": (0, 0.1, 0)}.items():
        net.add_node(name, at)
    for end in "xy":
        net.add_segment("o", end, fp.Rectangle(6e-3, 2e-3), conductivity=COPPER, divisions=(1, 1))
        net.add_port(end, "o", end)
    solution = fp.solve(net, 1e4)
    fp.io.write_spice("model.cir", solution)
    add_ltspice_resistance()
    check_in_ngspice(solution)


@needs_ngspice
def test_the_size_follows_the_tolerance():
    solution, sizes = fp.solve(twin(), 1e4, cell_size=0.5e-3), []
    for rtol in (1e-1, 1e-3, 1e-6):
        fp.io.write_spice("model.cir", solution, rtol=rtol)
        check_in_ngspice(solution, rtol)
        sizes.append(len(elements("C")))
    assert sizes[0] < sizes[1] < sizes[2] < 25


@needs_ngspice
@pytest.mark.parametrize("one_port", [False, True])
def test_a_voltage_step_settles_with_the_dc_time_constant(one_port):
    solution = fp.solve(twin(), 1e5, cell_size=1e-3)
    loop = solution.reduce(LOOP).at([0, 1e5])
    fp.io.write_spice("model.cir", loop if one_port else solution)
    add_ltspice_resistance()
    pins = "in 0" if one_port else "in far 0 far"
    circuit = ["V1 in 0 pwl(0 0 1n 1)", f"X1 {pins} fastpeec"]
    time, current = simulate(circuit, "tran 0.4u 20m", ["i(V1)"]).T
    resistance, inductance = loop.resistance[:, 0, 0], loop.inductance[:, 0, 0]
    rise = -current * resistance[0]
    assert (np.diff(rise) > -1e-9).all()
    assert rise[-1] == pytest.approx(1, abs=1e-6)
    # The area above the curve is L/R at DC; the first slope is that of the smaller L at the top.
    area = integrate.trapezoid(1 - rise, time)
    assert area == pytest.approx(inductance[0] / resistance[0], rel=1e-3)
    assert np.interp(1e-6, time, -current) == pytest.approx(1e-6 / inductance[1], rel=0.05)


@needs_ngspice
def test_a_dc_solution_keeps_its_inductance():
    solution = fp.solve(twin(), 0)
    fp.io.write_spice("model.cir", solution)
    z = simulated_impedance(2, "ac lin 1 1 1")[1]
    assert_close(z.real, solution.resistance, 1e-12)
    assert_close(z.imag / (2 * np.pi), solution.inductance, 1e-12)


@needs_ngspice
def test_a_length_scales_values_per_metre():
    solution = fp.solve(twin(length=None), 1e3, cell_size=1e-3)
    fp.io.write_spice("model.cir", solution, length=40)
    check_in_ngspice(solution, metres=40)
    assert "sum to zero" in Path("model.cir").read_text()
    fp.io.write_spice("model.cir", solution.reduce(LOOP), length=40)
    check_in_ngspice(solution.reduce(LOOP), metres=40)
    assert "sum to zero" not in Path("model.cir").read_text()


def test_an_indefinite_inductance_needs_a_return():
    solution = fp.solve(row(["go", "return"], pitch=5e3, length=None), 50, cell_size=1e-3)
    assert np.linalg.eigvalsh(solution.inductance).min() < 0
    with pytest.raises(fp.InputError, match="include a return"):
        fp.io.write_spice("model.cir", solution)
    fp.io.write_spice("model.cir", solution.reduce(LOOP))


@needs_ngspice
def test_odd_names_stay_names():
    solution = fp.solve(row(ODD_NAMES), 1e3, cell_size=1e-3)
    fp.io.write_spice("model.cir", solution)
    assert [
        json.loads(name) for name in re.findall(": port (.*)", Path("model.cir").read_text())
    ] == ODD_NAMES
    check_in_ngspice(solution)


@needs_ngspice
def test_a_tolerance_out_of_reach_warns_and_gives_the_best_circuit():
    solution = fp.solve(fork(), 1e4, rtol=1e-2, method="sweep")
    with pytest.warns(fp.AccuracyWarning, match="rtol = 1e-12 is not reached"):
        fp.io.write_spice("model.cir", solution, rtol=1e-12)
    check_in_ngspice(solution, 1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"name": "a b"}, "name must"),
        ({"name": "a\n"}, "name must"),
        ({"name": None}, "name must"),
        ({"rtol": 0}, "rtol must"),
        ({"length": 2}, "its own length"),
    ],
)
def test_bad_options_leave_no_file(options, cause):
    with pytest.raises(fp.InputError, match=cause):
        fp.io.write_spice("model.cir", fp.solve(twin(), 0), **options)
    assert not list(Path().iterdir())


def test_results_without_modes_are_refused():
    with pytest.raises(fp.InputError, match="method='dense'"):
        fp.io.write_spice("model.cir", fp.solve(twin(), 50, cell_size=2e-3, method="dense"))
    with pytest.raises(fp.InputError, match="a Solution"):
        fp.io.write_spice("model.cir", fp.Impedance(0, ["a"], [[[1]]], [[[1]]]))


@needs_ngspice
def test_the_command_writes_every_export_at_the_ports_of_its_circuit():
    import skrf

    model = Path(__file__).parents[2] / "examples" / "three_phase_busduct.toml"
    files = ["--spice", "model.cir", "--save", "z.npz", "--touchstone", "z.s3p", "--vtk", "z.vtu"]
    assert main(["solve", str(model), "--cell-size", "5mm", *files]) == 0
    solution = fp.io.read_solution("z.npz")
    assert solution.ports == ("L1", "L2", "L3")
    check_in_ngspice(solution)
    np.testing.assert_allclose(skrf.Network("z.s3p").z, solution.z, rtol=1e-12)
    assert b"loss_density" in Path("z.vtu").read_bytes()
