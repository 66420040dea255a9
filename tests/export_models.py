"""Small models for the tests of exports."""

import fastpeec as fp

COPPER = 5.8e7
ODD_NAMES = [
    "bus bar",
    "Bus Bar",
    "=1+1",
    "'single' \"double\"",
    '"quoted"',
    "a\n.control\necho injected\n.endc\r# GHz Y MA R 1",
    " Ω-Brücke\u2028\\\\",
    "Ω ! $ ; --> <&> ]]>",
    "\0\ud800",
]
PHASES = fp.Circuit({"A": ["a1", "a2"], "B": "b", "C": "c"}, return_path="n", bonded=["lid"])


def twin(spacing=13e-3, length=2.1):
    tube = fp.HollowRectangle(10e-3, 13.5e-3, 2e-3)
    places = {"go": (0, 0), "return": (spacing, 0)}
    tubes = [fp.Conductor(name, tube, at=at, conductivity=56e6) for name, at in places.items()]
    return fp.Busduct(tubes, length=length)


def row(names, *, pitch=3e-3, length=0.5):
    """Square bars of 2 mm side by side."""
    bar = fp.Rectangle(2e-3, 2e-3)
    bars = [
        fp.Conductor(name, bar, at=(k * pitch, 0), conductivity=COPPER)
        for k, name in enumerate(names)
    ]
    return fp.Busduct(bars, length=length)


def three_phases():
    """Per metre, to be wired by PHASES."""
    lid = fp.Conductor("lid", fp.Rectangle(16e-3, 1e-3), at=(6e-3, 3e-3), conductivity=3e7)
    return fp.Busduct([*row(["a1", "a2", "b", "c", "n"]).conductors, lid])


def fork(*, dependent=False, **options):
    """Two ports that share a bar, and a third beside them."""
    net = fp.Network()
    net.add_node("a", (0, 0, 0))
    net.add_node("b", (0.1, 0, 0))
    net.add_node("c", (0.1, 0.05, 0))
    net.add_node("d", (0.2, 0, 0.02))
    net.add_node("e", (0, 0.01, 0))
    net.add_node("f", (0.09, 0.01, 0))
    for start, end in ("ab", "bc", "bd", "ef"):
        net.add_segment(start, end, fp.Rectangle(6e-3, 2e-3), conductivity=COPPER, **options)
    for plus, minus in ["ac", "ad", "ef"] + ["cd", "ca"] * dependent:
        net.add_port(plus + minus, plus, minus)
    return net
