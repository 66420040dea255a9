"""The reference sections with steel and ferrite: their time and their error."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import fastpeec as fp

REFERENCES = Path(__file__).parents[1] / "tests" / "data" / "steel_sections.json"
CASES = {case["name"]: case for case in json.loads(REFERENCES.read_text())}


def conductor(name, shape, size, **options):
    return fp.Conductor(name, getattr(fp, shape)(*size), **options)


@pytest.mark.filterwarnings("ignore:the flux density peaks")
@pytest.mark.parametrize("name", CASES)
def test_reference_sections(race, record, name):
    case = CASES[name]
    duct, frequency = (
        fp.Busduct(conductor(**part) for part in case["conductors"]),
        case["frequency"],
    )
    (seconds,) = race(partial(fp.solve, duct, frequency), rounds=2)
    solution = fp.solve(duct, frequency)
    conducts = np.array([part.conductivity > 0 for part in duct.conductors])
    load = solution.excite(frequency, currents=(np.array(case["currents"]) @ [1, 1j])[conducts])
    error = abs(load.losses[conducts] / np.array(case["losses"])[conducts] - 1).max()
    row = {
        "Section": name.capitalize(),
        "Time": f"{seconds:.2f} s",
        "Estimate": f"{solution.error.max():.0e}",
        "Worst loss": f"{error:.0e}",
        "Reference's uncertainty": f"{case['uncertainty']:.0e}",
    }
    record("Magnetic parts", **row)
