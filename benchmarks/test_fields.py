"""The fields and forces of a large network."""

import time

import numpy as np
from models import trace_over_plane

import fastpeec as fp


def test_a_trace_over_a_plane(benchmark, record):
    points = np.random.default_rng(0).uniform(0, 1, (10_000, 3)) * (0.04, 0.04, 1e-3)

    def seconds(cells):
        marks = [time.perf_counter()]
        load = fp.solve(trace_over_plane(cells), 1e8).excite(1e8, currents=[1])
        marks.append(time.perf_counter())
        load.flux_density(points)
        marks.append(time.perf_counter())
        assert load.force_on("plane")[0][2] < 0
        return len(load.subbars), np.diff([*marks, time.perf_counter()])

    for count, times in (seconds(70), benchmark.pedantic(seconds, (220,), rounds=1)):
        columns = zip(("Solve", "10,000 points", "Forces"), times, strict=True)
        record("Fields", Subbars=f"{count:,}", **{name: f"{t:.1f} s" for name, t in columns})
