"""Ten times the usual size, in each direction that has a limit."""

import pytest

BAR = "fp.Conductor(str(k), bar, at=(k % 10 / 50, k // 10 / 10), conductivity=5e7)"
OVAL = "np.exp(2j * np.pi * np.arange(2000) / 2000).view(float).reshape(-1, 2) * [0.02, 0.01]"
JOBS = {
    "A busduct of 100 bars, 50 Hz": f"fp.solve(fp.Busduct([{BAR} for k in range(100)]), 50)",
    "A polygon of 2,000 vertices, 1 kHz": (
        f"fp.solve(fp.Busduct([fp.Conductor('a', fp.Polygon({OVAL}), conductivity=5e7)]), 1e3)"
    ),
    "The twin busduct at 100,000 frequencies": "fp.solve(twin_busduct(), np.arange(10**5) / 10)",
    "Reading a deck of 100,000 segments": "fp.read(deck)",
}
DECK = """
import tempfile
folder = tempfile.TemporaryDirectory()
fp.io.write_deck(deck := folder.name + "/long.inp", meander(10**6), 1)
"""


@pytest.mark.parametrize("name", JOBS)
def test_time_and_memory(benchmark, record, in_new_process, name):
    setup = DECK if "deck" in name else "bar = fp.Rectangle(0.01, 0.08)"
    seconds, peak = benchmark.pedantic(in_new_process, (JOBS[name], setup), rounds=1)
    record("Outsize", Job=name, Time=f"{seconds:.1f} s", Memory=f"{peak / 1e9:.2f} GB")
