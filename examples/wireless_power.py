"""A pair of wireless-power coils at 6.78 MHz, and what an aluminium shield costs them."""

import numpy as np
from matplotlib.figure import Figure

import fastpeec as fp

mm, frequency = 1e-3, 6.78e6
wire = fp.Circle(0.5 * mm)
turns = {"radius": 12 * mm, "pitch": 2 * mm, "turns": 4, "conductivity": 5.8e7}


def solved(offset, shielded):
    """The receiver lies 10 mm above the sender, and the shield 6 mm above that."""
    net = fp.Network()
    for name, at in (("sender", (0, 0, 0)), ("receiver", (offset, 0, 10 * mm))):
        net.add_spiral(f"{name} in", f"{name} out", wire, at=at, name=name, **turns)
        net.add_port(name, f"{name} in", f"{name} out")
    if shielded:
        sheet = fp.Rectangle(50 * mm, 50 * mm)
        net.add_plate("shield", sheet, 0.5 * mm, at=(offset, 0, 16 * mm), conductivity=3.5e7)
    return fp.solve(net, frequency, rtol=3e-2)


print("Offset  Shield  L1 (nH)  L2 (nH)   Q1   Q2      k  Best efficiency")
for offset, shielded in ((15 * mm, False), (0, False), (0, True)):
    solution = solved(offset, shielded)
    z, inductance = solution.z[0], solution.inductance[0]
    own, quality = inductance.diagonal(), (z.imag / z.real).diagonal()
    coupling = inductance[0, 1] / np.sqrt(own.prod())
    # With the best load. The shield's loss also gives the coils a mutual resistance.
    merit = abs(z[0, 1]) ** 2 / np.linalg.det(z.real)
    efficiency = merit / (1 + np.sqrt(1 + merit)) ** 2
    print(
        f"{offset / mm:3.0f} mm  {'yes' if shielded else 'no':>6}  {own[0] * 1e9:7.0f}  "
        f"{own[1] * 1e9:7.0f}  {quality[0]:3.0f}  {quality[1]:3.0f}  {coupling:5.3f}  "
        f"{efficiency:15.1%}"
    )

# A tuned receiver's current is in quadrature with the sender's.
load = solution.excite(frequency, currents={"sender": 1, "receiver": -1j})
print(f"\n{load}")

figure = Figure(figsize=(12, 4.8), layout="constrained")
ax = fp.plot.network(load, ax=figure.add_subplot(1, 2, 1, projection="3d"))
ax.view_init(elev=-24, azim=-60)
ax.set_box_aspect(ax.get_box_aspect(), zoom=1.1)
ax.set_axis_off()
extent = np.array([-40, 40, -20, 36]) * mm
fp.plot.flux_density(load, plane=("x", 0), extent=extent, log=True, ax=figure.add_subplot(1, 2, 2))
figure.savefig("wireless_power.png", dpi=110)
