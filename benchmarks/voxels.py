"""A loop of two conductors through PyPEEC."""

import tarfile
from importlib import resources

import numpy as np


def voxel_model(go, back, spacing, conductivity, frequency):
    """PyPEEC's geometry and problem, with sources on the first and last slice along z.

    `go` and `back` say which voxels each conductor has. They must mirror each other.
    """
    z, domains = np.indices(go.shape)[2], {}
    first, last = z == 0, z == z.max()
    for name, metal in (("go", go), ("back", back)):
        for part, inside in (("_in", first), ("_out", last), ("", ~first & ~last)):
            domains[name + part] = np.flatnonzero((metal & inside).ravel(order="F")).tolist()
    grid = {"n": list(go.shape), "d": list(spacing), "c": [0.0, 0.0, 0.0]}
    geometry = {
        "mesh_type": "voxel",
        "data_voxelize": {"param": grid, "domain_index": domains},
        "data_point": {"check_cloud": False, "filter_cloud": False, "pts_cloud": []},
        "data_resampling": {
            "use_reduce": False,
            "use_resample": False,
            "resampling_factor": [1, 1, 1],
        },
        "data_conflict": {"resolve_rules": False, "resolve_random": False, "conflict_rules": []},
        "data_integrity": {"check_integrity": False, "domain_connected": {}, "domain_adjacent": {}},
    }
    # Stiff voltage sources keep each end at one potential, as fastpeec's ports do.
    drives = {"go_in": 1.0, "go_out": 0.0, "back_in": -1.0, "back_out": 0.0}
    lumped = {"var_type": "lumped"}
    copper = {"material_type": "electric", "orientation_type": "isotropic"} | lumped
    values = {
        "freq": frequency,
        "material_val": {"copper": {"rho_re": 1 / conductivity, "rho_im": 0.0}},
        "source_val": {
            name: {"V_re": volts, "V_im": 0.0, "Z_re": 1e-9, "Z_im": 0.0}
            for name, volts in drives.items()
        },
    }
    problem = {
        "material_def": {"copper": {"domain_list": list(domains)} | copper},
        "source_def": {
            name: {"domain_list": [name], "source_type": "voltage"} | lumped for name in drives
        },
        "sweep_solver": {"ac": {"init": None, "param": values}},
    }
    return geometry, problem


def default_tolerances():
    """Those of PyPEEC's own examples."""
    import yaml

    with tarfile.open(resources.files("pypeec.data") / "examples.tar.xz") as examples:
        name = next(name for name in examples.getnames() if name.endswith("tolerance.yaml"))
        return yaml.safe_load(examples.extractfile(name))


def loop_impedance(geometry, problem, tolerances):
    import pypeec

    solution = pypeec.run_solver_data(pypeec.run_mesher_data(geometry), problem, tolerances)
    source = solution.get("data", solution)["data_sweep"]["ac"]["source_values"]["go_in"]
    return 2 * source["V"] / source["I"]
