"""A 2 kA busduct: three phases and a neutral, two bars a phase, in an aluminium enclosure."""

import matplotlib.pyplot as plt
import numpy as np

import fastpeec as fp

bar, copper = fp.Rectangle(0.01, 0.08), fp.conductivity("copper", temperature=85)
box, aluminium = fp.HollowRectangle(0.26, 0.14, 0.003), fp.conductivity("aluminium", temperature=55)
centres = {"L1": -0.09, "L2": -0.03, "L3": 0.03, "N": 0.09}
bars = [
    fp.Conductor(phase + side, bar, at=(x + offset, 0), conductivity=copper)
    for phase, x in centres.items()
    for side, offset in (("a", -0.01), ("b", 0.01))
]
duct = fp.Busduct([*bars, fp.Conductor("enclosure", box, conductivity=aluminium)])
phases = {phase: [phase + "a", phase + "b"] for phase in ("L1", "L2", "L3")}
line = fp.solve(duct, 50).reduce(fp.Circuit(phases, return_path=["Na", "Nb"], bonded=["enclosure"]))
load = line.excite(50, currents=2000 * np.exp(-2j * np.pi / 3 * np.arange(3)))
print(f"Positive sequence: {line.sequence()[0, 1, 1] * 1e6:.2f} µΩ/m", load, sep="\n\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 2.9), layout="constrained")
fp.plot.current_density(load, ax=left)
fp.plot.flux_density(load, ax=right)
figure.savefig("three_phase_busduct.png", dpi=130)
