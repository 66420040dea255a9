"""A laminated DC link, from its outline to the overshoot when a power module switches off."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastpeec as fp

mm = 1e-3
copper = {"thickness": 1.5 * mm, "conductivity": 5.8e7}
outline = [(300, 0), (300, 80), (180, 80), (180, 150), (0, 150), (0, 0)]
capacitors = [(40, 40), (120, 40), (200, 40), (40, 110), (120, 110), (260, 40)]
pad, clearance = fp.Circle(5 * mm), fp.Circle(9 * mm)
net = fp.Network()


def add_pole(name, outline, z, tab_y, side):
    """A plate with a pad and a clearance hole for each capacitor, and a tab folded down."""
    holes = [(clearance, np.array([x - side, y, z]) * mm) for x, y in capacitors]
    net.add_plate(
        name, fp.Polygon(np.array(outline) * mm), at=(0, 0, z * mm), holes=holes, **copper
    )
    for k, (x, y) in enumerate(capacitors, 1):
        net.add_contact(f"{name} {k}", name, np.array([x + side, y, z]) * mm, shape=pad)
    tab = np.array([(130, tab_y, -30), (170, tab_y, -30), (170, tab_y, z)]) * mm
    net.add_plate(f"{name} tab", tab, **copper)
    net.join(name, f"{name} tab")
    net.add_contact(f"{name} end", f"{name} tab", tab[0], to=tab[1])


# The minus plate lies on top, and reaches out so that its tab passes the plus plate.
add_pole("plus", outline, z=0, tab_y=0, side=-20)
add_pole("minus", [*outline, (130, 0), (130, -2), (170, -2), (170, 0)], z=2, tab_y=-2, side=20)

# The module closes the loop across the tabs, and each capacitor is a port.
net.connect("plus end", "minus end")
for k in range(1, 7):
    net.add_port(f"C{k}", f"plus {k}", f"minus {k}")
# The default tolerance of 1 % takes about three times as long.
solution = fp.solve(net, [0, 1e3, 1e4, 1e5, 1e6, 1e7], rtol=2e-2)

# The stray inductance that the module sees, with the capacitors in parallel.
link = solution.reduce(fp.Circuit({"link": list(solution.ports)}))
print(link)

# At 1 kHz the current fills the thickness. At 1 MHz it keeps to the faces between the plates.
slow, fast = (link.excite(frequency, currents=[300]) for frequency in (1e3, 1e6))
figure = Figure(figsize=(12, 5.6), layout="constrained")
grid = figure.add_gridspec(2, 2, width_ratios=[3, 2], height_ratios=[3, 2])
ax = fp.plot.network(slow, log=True, ax=figure.add_subplot(grid[:, 0], projection="3d"))
ax.view_init(elev=36, azim=-68)
ax.set_box_aspect(ax.get_box_aspect(), zoom=1.3)
ax.set_axis_off()
ax = figure.add_subplot(grid[0, 1])
fp.plot.current_density(fast, conductor="plus", face="upper", log=True, ax=ax)

# Every port's loop runs through the module, so their minus pins meet at it.
# For a microsecond, a capacitor is a voltage source with its own R and L.
fp.io.write_spice("dc_link.cir", solution, name="dc_link", rtol=1e-2)
bank = "\n".join(f"V{k} a{k} 0 600\nR{k} a{k} b{k} 3m\nL{k} b{k} c{k} 15n" for k in range(1, 7))
Path("dc_link_bench.cir").write_text(f"""\
300 A is turned off in 50 ns, beside a snubber of 100 nF
.include dc_link.cir
{bank}
Xlink c1 module c2 module c3 module c4 module c5 module c6 module dc_link
Iswitch module 0 pwl(0 300 0.2u 300 0.25u 0)
Csnubber module snubber 100n
Rsnubber snubber 0 30m
.control
tran 1n 1.5u
wrdata dc_link_bench.txt v(module)
quit
.endc
.end
""")
if shutil.which("ngspice"):
    subprocess.run(["ngspice", "-n", "dc_link_bench.cir"], check=True, capture_output=True)
    time, voltage = np.loadtxt("dc_link_bench.txt").T
    print(f"\nThe module's voltage peaks at {voltage.max():.0f} V.")
    ax = figure.add_subplot(grid[1, 1])
    ax.plot(time * 1e6, voltage)
    ax.set(title="Turning off 300 A, in ngspice", xlabel="Time (µs)", ylabel="Module voltage (V)")
    ax.grid(alpha=0.3)
else:
    print("\nInstall ngspice to simulate dc_link_bench.cir.")
figure.savefig("dc_link.png", dpi=130)
