"""The gap at which a twin feeder costs least in heat and reactive power.

Closer tubes have less inductance, but the proximity effect crowds their current and heats them.
"""

import numpy as np
from scipy import optimize

import fastpeec as fp

FREQUENCY, CURRENT = 4400, 1000  # Hz, A
# What a var of compensation costs, against a watt of heat.
VAR_COST = 0.05


def feeder(gap):
    tube = fp.HollowRectangle(10e-3, 13.5e-3, 2e-3)
    go = fp.Conductor("go", tube, conductivity=56e6)
    back = fp.Conductor("return", tube, at=(10e-3 + gap, 0), conductivity=56e6)
    return fp.Busduct([go, back], length=2.1)


def cost(solution):
    power = CURRENT**2 * solution.loop("go", "return")[0]
    return power.real + VAR_COST * power.imag


# A scan on all cores finds the valley, and SciPy finds its floor.
gaps = np.geomspace(1e-3, 40e-3, 12)
costs = [cost(solution) for solution in fp.solve_many(map(feeder, gaps), FREQUENCY)]
for gap, value in zip(gaps, costs, strict=True):
    print(f"{gap * 1e3:5.1f} mm {value:7.0f} W")
lowest = np.clip(np.argmin(costs), 1, len(gaps) - 2)
best = optimize.minimize_scalar(
    lambda gap: cost(fp.solve(feeder(gap), FREQUENCY)),
    bounds=(gaps[lowest - 1], gaps[lowest + 1]),
    options={"xatol": 1e-4},
)
print(f"Best gap: {best.x * 1e3:.1f} mm, at a cost of {best.fun:.0f} W")
