"""Long rectangular busbars: the long forms beside the exact values, and two kinds of line.

After Piątek, Baron, Szczegielniak, Kusiak and Pasierbek, "Inductance of a long two-rectangular
busbar single-phase line".
"""

import numpy as np

import fastpeec as fp
from fastpeec import formulas

width, height, dx = 0.08, 0.007, 0.16

print("Two 80 x 7 mm bars, 160 mm between centres (nH)")
print(f"{'length':>8}{'self':>12}{'long form':>12}{'mutual':>12}{'long form':>12}")
for length in (0.8, 8, 80):
    inductances = (
        fp.self_inductance(width, height, length),
        formulas.long_bar_self(width, height, length),
        fp.mutual_inductance((0, 0, 0, width, height, length), (dx, 0, 0, width, height, length)),
        formulas.long_bar_mutual(width, height, length, dx),
    )
    print(f"{length:6g} m" + "".join(f"{value * 1e9:12.3f}" for value in inductances))

print("\nSingle-phase line of bars 7 mm wide, 14 mm between centres")
for millimetres in (7, 16, 36, 60):
    inductance = formulas.single_phase_line(7e-3, millimetres * 1e-3, 14e-3)
    print(f"{millimetres:3} mm high: {inductance * 1e9:.3f} nH/m")

print("\nFlat three-phase line, 10 m of 7 x 60 mm bars at a pitch of 50 mm, 1 kA at 50 Hz")
currents = 1000 * np.exp(-2j * np.pi / 3 * np.arange(3))
drops = formulas.three_phase_drops(7e-3, 60e-3, 10, 50e-3, 50, currents)
for phase, drop in enumerate(drops, 1):
    print(f"L{phase}: {abs(drop):.4f} V at {np.angle(drop, deg=True):6.1f} degrees")
