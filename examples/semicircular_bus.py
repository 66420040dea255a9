"""A furnace's flexible cable, hanging in a semicircle, and the straight bus that feeds it.

After Koide, Kotani and Takehira, Yamaguchi University engineering reports 20(2) (1969).
"""

import numpy as np

from fastpeec import formulas

radii = np.array([0.5, 1, 2])
lengths = np.array([1, 2, 5, 10])
mutual = formulas.semicircle_straight(radii, lengths[:, None])

print("Mutual inductance (nH) by length of the bus and radius of the cable's arc")
print(" " * 6 + "".join(f"{radius:8g} m" for radius in radii))
for length, row in zip(lengths, mutual, strict=True):
    print(f"{length:4g} m" + "".join(f"{value * 1e9:10.2f}" for value in row))
