"""Sheath losses of three cables in trefoil: case 0 of CIGRE Technical Brochure 880.

With the sheaths bonded at both ends, field solutions give 0.337 times the loss of the cores, and
the formulas of IEC 60287 give 0.366.
"""

import numpy as np

import fastpeec as fp
from fastpeec import lines

frequency, currents = 50, 1000 * np.exp(-2j * np.pi / 3 * np.arange(3))
places = dict(zip("abc", lines.bundle(3, 0.0755, at=(0, -1)), strict=True))
core = {"radius": 0.01515, "conductivity": 38.432e6}
sheath = {"radius": 0.03425, "wall": 0.0008, "conductivity": 28.427e6}
phases, sheaths = {name: name for name in places}, [f"sheath {name}" for name in places]
both_ends = fp.Circuit(phases, bonded=sheaths)

# A busduct has the eddy currents that each cable drives in its neighbours.
rod, tube = fp.Circle(core["radius"]), fp.Tube(sheath["radius"], sheath["wall"])
conductors = [
    fp.Conductor(prefix + name, shape, at=at, conductivity=metal["conductivity"])
    for prefix, shape, metal in (("", rod, core), ("sheath ", tube, sheath))
    for name, at in places.items()
]
solution = fp.solve(fp.Busduct(conductors), frequency)
for bonding, circuit in (("both ends", both_ends), ("one end", fp.Circuit(phases))):
    losses = solution.reduce(circuit).excite(frequency, currents=currents).losses
    in_cores, ratio = losses[:3].sum(), losses[3:].sum() / losses[:3].sum()
    print(f"Bonded at {bonding}: cores {in_cores:.1f} W/m, sheaths {ratio:.3f} of that")

# A line leaves those out, but has the earth.
wires = [lines.Wire(name, at=at, **core) for name, at in places.items()]
wires += [lines.Wire(f"sheath {name}", at=at, **sheath) for name, at in places.items()]
line = lines.series_impedance(wires, frequency, earth_resistivity=100).reduce(both_ends)
zero, positive, _ = line.sequence()[0].diagonal()
alone = lines.series_impedance(wires[:1], frequency, earth_resistivity=None).resistance.item()
print(f"As a buried line, without proximity effect: sheaths {positive.real / alone - 1:.3f}")
print(f"  Z1 = {positive * 1e3:.4f} ohm/km\n  Z0 = {zero * 1e3:.4f} ohm/km")
