"""The short-circuit forces on three busbars that turn through a right angle."""

import numpy as np
from matplotlib.figure import Figure

import fastpeec as fp

bar = fp.Rectangle(10e-3, 60e-3)  # upright
spacing, leg, fault = 0.08, 0.5, 50e3  # m, m, and A RMS

# Each phase comes in along x and leaves along y. Their currents add up to zero.
net = fp.Network()
phases = {"L1": -spacing, "L2": 0, "L3": spacing}
for name, outward in phases.items():
    net.add_node(f"{name} in", (-leg, -outward, 0))
    net.add_node(f"{name} out", (outward, leg, 0))
    corner = (outward, -outward, 0)
    net.add_polyline(
        f"{name} in", f"{name} out", bar, through=[corner], conductivity=5.6e7, name=name
    )
    net.add_port(name, f"{name} in", f"{name} out")

currents = fault * np.exp(-2j * np.pi / 3 * np.arange(3))
load = fp.solve(net, 50, rtol=1e-2).excite(50, currents=currents)

print("Phase  Mean Fx (N)  Mean Fy (N)  Peak (N)  Loss (kW)")
for name, mean, peak, loss in zip(
    phases, load.mean_forces, load.peak_forces, load.losses, strict=True
):
    print(f"{name:5}  {mean[0]:11.0f}  {mean[1]:11.0f}  {peak:8.0f}  {loss / 1e3:9.1f}")

# The middle of three long, thin wires feels √3·μ0·I²/(2π·spacing) for each metre.
straight = np.sqrt(3) * 2e-7 * fault**2 / spacing * leg
print(f"\nTwo such legs of endless thin wires would give L2 {np.sqrt(2) * straight:.0f} N.")
print("A fully offset current, with a peak factor of 1.8, gives about 1.8² times these peaks.")

figure = Figure(figsize=(12, 4.8), layout="constrained")
ax = fp.plot.network(load, ax=figure.add_subplot(1, 2, 1, projection="3d"))
ax.view_init(elev=35, azim=-60)
ax.set_box_aspect(ax.get_box_aspect(), zoom=1.2)
ax.set_axis_off()
fp.plot.flux_density(load, ax=figure.add_subplot(1, 2, 2))
figure.savefig("three_phase_bend.png", dpi=110)
