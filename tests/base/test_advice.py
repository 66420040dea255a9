"""A newcomer's mistakes draw a warning or an error that says what to do."""

import math

import pytest
from networks import add_track, track

import fastpeec as fp

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = fp.Rectangle(0.01, 0.01)


def conductor(conductivity=58e6, **options):
    return fp.Conductor("L1", SQUARE, conductivity=conductivity, **options)


def segment(conductivity):
    network = track([(0, 0, 0), (1, 0, 0)])
    network.add_segment("p0", "p1", SQUARE, conductivity=conductivity)


def wire(conductivity):
    return fp.lines.Wire("a", at=(0, 9), radius=0.01, conductivity=conductivity)


@pytest.mark.parametrize("make", [conductor, segment, wire])
def test_conductivities_in_other_units(make):
    for value, advice in [(58, "copper has 58e6"), (1.72e-8, "looks like a resistivity")]:
        with pytest.warns(fp.InputWarning, match=advice) as caught:
            make(value)
        assert [warning.filename for warning in caught] == [__file__]
    make(5)  # Sea water.
    with pytest.raises(fp.InputError, match=r'use fp\.conductivity\("copper"\)'):
        make("copper")


@pytest.mark.parametrize("value", [58, 1.72e-8])
def test_a_file_warns_once_with_its_line(tmp_path, value):
    bar = '[[conductor]]\nname = "{0}"\nshape = "circle"\nradius = 0.01\nat = [{0}, 0]\n'
    path = tmp_path / "duct.toml"
    path.write_text(f"frequencies = 50\nconductivity = {value}\n{bar.format(1)}{bar.format(2)}")
    with pytest.warns(fp.InputWarning, match=r"duct\.toml, line 2") as caught:
        fp.read(path)
    assert len(caught) == 1


@pytest.mark.parametrize("make", [conductor, lambda **turn: fp.lines.bundle(2, 0.4, **turn)])
def test_rotations_in_degrees(make):
    for degrees in (90, -45.0):
        with pytest.warns(fp.InputWarning, match="is in radians"):
            make(rotation=degrees)
    for radians in (6, 3 * math.pi):
        make(rotation=radians)


def test_errors_say_what_to_do():
    solution = fp.solve(fp.Busduct([conductor()]), 0)
    broken = track([(0, 0, 0), (1, 0, 0)], port=False)
    broken.add_node("end", (1, 0, 0))
    broken.add_port("p", "p0", "end")
    for mistake, advice in [
        (lambda: fp.conductivity("brass"), "give conductivity, and any permeability"),
        (lambda: fp.conductivity("coper"), r"did you mean 'copper'\?$"),
        (lambda: fp.solve([conductor()], 50), "but is 'list'$"),
        (lambda: solution.excite(0, currents={"l1": 1}), "did you mean 'L1'"),
        (lambda: solution.excite(0, currents={"L1": math.nan}), r"currents\['L1'\]"),
        (lambda: fp.solve(broken, 0), "no conducting path.*connect"),
        (lambda: fp.Tube(1, 2), "wall must be at most"),
    ]:
        with pytest.raises(fp.InputError, match=advice) as caught:
            mistake()
        assert caught.type is fp.InputError


def test_errors_do_not_ask_for_what_they_were_given(tmp_path):
    namesake = type("Network", (), {"__module__": "skrf.network"})()
    with pytest.raises(fp.InputError, match=r"a Network, but is 'skrf\.Network'"):
        fp.solve(namesake, 50)
    with pytest.raises(fp.InputError, match=r"each entry .* an Excitation, but is 'Solution'"):
        fp.io.write_csv(tmp_path / "z.csv", [fp.solve(fp.Busduct([conductor()]), 0)])


@pytest.mark.parametrize(
    ("back", "cause"),
    [
        ([(1, 1, 0), (0, 1, 0)], "separate nets.*close the loop"),
        # The port's own terminals coincide, and joining them would only short it.
        ([(1, 1, 0), (0, 0, 0)], "separate nets.*close the loop"),
        ([(1 + 1e-15, 0, 0), (0, 1, 0)], "node 'p1' and node 'q0' coincide"),
    ],
)
def test_an_open_port_is_told_its_own_cause(back, cause):
    network = add_track(track([(0, 0, 0), (1, 0, 0)], port=False), "q", back, port=False)
    add_track(network, "stray", [(1, 0, 0), (1, 0, 1)], port=False)
    network.add_port("loop", "p0", "q1")
    with pytest.raises(fp.InputError, match=cause) as caught:
        fp.solve(network, 0)
    assert ("at one place" in str(caught.value)) == ("coincide" in cause)


def test_a_port_on_a_bare_node_is_told_so():
    network = track([(0, 0, 0), (1, 0, 0)], port=False)
    network.add_node("bare", (0, 1, 0))
    network.add_port("loop", "p0", "bare")
    with pytest.raises(fp.InputError, match="no conductor ends at node 'bare'; close the loop"):
        fp.solve(network, 0)


def test_a_network_shows_what_was_added():
    network = track([(0, 0, 0), (1, 0, 0), (1, 1, 0)])
    corners = [(0, 0, -1), (1, 0, -1), (1, 1, -1)]
    network.add_plate("plate", corners, 0.01, conductivity=58e6, grid=(4, 4))
    assert repr(network) == "<Network: conductors=2, nodes=3, ports=1>"
