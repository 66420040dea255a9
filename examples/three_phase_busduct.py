"""A 2 kA busduct: three phases and a neutral, two bars a phase, in aluminium or in sheet steel."""

import matplotlib.pyplot as plt
import numpy as np

import fastpeec as fp

bar, copper = fp.Rectangle(0.01, 0.08), fp.conductivity("copper", temperature=85)
centres = {"L1": -0.09, "L2": -0.03, "L3": 0.03, "N": 0.09}
bars = [
    fp.Conductor(phase + side, bar, at=(x + offset, 0), conductivity=copper)
    for phase, x in centres.items()
    for side, offset in (("a", -0.01), ("b", 0.01))
]
phases = {phase: [phase + "a", phase + "b"] for phase in ("L1", "L2", "L3")}
circuit = fp.Circuit(phases, return_path=["Na", "Nb"], bonded=["enclosure"])

loads = {}
print("Enclosure   Positive sequence    Its loss  Total loss  Field 0.3 m above")
for metal, wall in (("aluminium", 0.003), ("mild steel", 0.002)):
    enclosure = fp.Conductor(
        "enclosure",
        fp.HollowRectangle(0.26, 0.14, wall),
        conductivity=fp.conductivity(metal, temperature=55),
        permeability=fp.permeability(metal),
    )
    line = fp.solve(fp.Busduct([*bars, enclosure]), 50).reduce(circuit)
    load = loads[metal] = line.excite(50, currents=2000 * np.exp(-2j * np.pi / 3 * np.arange(3)))
    z, field = line.sequence()[0, 1, 1] * 1e6, np.linalg.norm(load.flux_density((0, 0.3))) * 1e6
    losses = f"{load.losses[-1]:5.0f} W/m {load.losses.sum():7.0f} W/m"
    print(f"{metal:11} {z:11.1f} µΩ/m  {losses} {field:7.0f} µT")
print(f"The steel peaks at {loads['mild steel'].peak_flux_densities['enclosure']:.2f} T.")
print("\nIn aluminium:", loads["aluminium"], sep="\n\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 2.9), layout="constrained")
fp.plot.current_density(loads["aluminium"], ax=left)
fp.plot.flux_density(loads["aluminium"], ax=right)
figure.savefig("three_phase_busduct.png", dpi=130)
