"""A bundled overhead line, first transposed and then as built, over a real earth.

The transposed line follows S. Krishna, "Teaching calculation of inductance of power transmission
lines".
"""

import numpy as np

import fastpeec as fp
from fastpeec import lines

radius, frequency = 0.015, 50
bundles = {name: lines.bundle(2, 0.45, at=(x, 20)) for name, x in (("a", -9), ("b", 0), ("c", 9))}

transposed = lines.transposed_line(list(bundles.values()), radius)
reactance = 2 * np.pi * frequency * transposed.positive_sequence_inductance
print(f"Transposed: Ds = {transposed.self_gmd:.5f} m, Dm = {transposed.mutual_gmd:.4f} m")
print(f"  X1 = {reactance * 1e3:.4f} ohm/km")

wires = [
    lines.Wire(f"{name}{k}", at=at, radius=radius, conductivity=2.7e7)
    for name, centres in bundles.items()
    for k, at in enumerate(centres, 1)
]
wires.append(lines.Wire("earth wire", at=(0, 28), gmr=2e-3, resistance=0.6e-3))
circuit = fp.Circuit({name: [f"{name}1", f"{name}2"] for name in bundles}, bonded=["earth wire"])
line = lines.series_impedance(wires, frequency, earth_resistivity=100).reduce(circuit)

zero, positive, _ = line.sequence()[0].diagonal() * 1e3
print("Untransposed, with an earth wire, over earth of 100 ohm m:")
print(f"  Z1 = {positive:.4f} ohm/km\n  Z0 = {zero:.4f} ohm/km")
