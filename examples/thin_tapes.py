"""Two thin tapes: where the long form of their mutual inductance starts to hold.

After Piątek, Baron, Szczegielniak, Kusiak and Pasierbek, "Mutual inductance of two thin tapes
with perpendicular widths".
"""

from fastpeec import formulas

a = 0.5e-6  # the width of both tapes
d = 2 * a

print("Mutual inductance of two 0.5 um tapes (pH)")
print(f"{'l / a':>6}{'perpendicular':>16}{'long form':>16}{'parallel':>16}")
for ratio in (0.01, 0.1, 1, 10, 100, 1000):
    length = ratio * a
    perpendicular = formulas.perpendicular_tapes(a, a, length, d)
    parallel = formulas.parallel_tapes(a, a, length, d)
    long_form = "too short"
    if ratio >= 10:
        long_form = f"{formulas.long_perpendicular_tapes(a, a, length, d) * 1e12:.8g}"
    print(f"{ratio:6g}{perpendicular * 1e12:16.8g}{long_form:>16}{parallel * 1e12:16.8g}")

staggered = formulas.perpendicular_tapes(a, a, 100 * a, d, second_length=40 * a, dz=80 * a)
print(f"\nLengths of 100a and 40a that overlap by 20a: {staggered * 1e12:.8g} pH")
