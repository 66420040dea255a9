"""A laminated DC link as a SPICE subcircuit, with a test bench for ngspice."""

from pathlib import Path

import fastpeec as fp

# Two copper sheets of 100 mm × 1 mm, 0.3 m long, with 0.25 mm of insulation between them.
sheet, copper = fp.Rectangle(0.1, 1e-3), fp.conductivity("copper", temperature=60)
plus = fp.Conductor("plus", sheet, at=(0, 1.25e-3), conductivity=copper)
minus = fp.Conductor("minus", sheet, conductivity=copper)
solution = fp.solve(fp.Busduct([plus, minus], length=0.3), [0, 1e3, 1e4, 1e5, 1e6])

link = solution.reduce(fp.Circuit({"link": "plus"}, return_path="minus"))
print(link)
fp.io.write_spice("dc_link.cir", link, name="dc_link")

Path("dc_link_bench.cir").write_text("""\
Overshoot when 200 A through a DC link is turned off in 1 us
.include dc_link.cir
Vcapacitor supply 0 600
Xlink supply switch dc_link
Iswitch switch 0 pwl(0 200 1u 200 2u 0)
.options method=gear
.tran 2n 4u
.measure tran peak max v(switch)
.end
""")
print("\nWrote dc_link.cir. To simulate it: ngspice -b dc_link_bench.cir")
