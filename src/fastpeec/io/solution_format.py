"""Saved results. docs/exports.md defines the format, and every later release must read it.

Each field is named here and not taken from the classes, which are free to change.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import __version__
from .._base import checks, limits
from .._base.common import Floats
from .._base.errors import InputError, bad_input, prefixed, wrong_type
from ..geometry.materials import MATERIAL, Materials
from ..geometry.two_fluids import reference_conductivities
from ..kernels.elements import shapes_of
from ..mesh.subbars import Mesh, Solids
from ..results.impedance import Impedance
from ..results.solution import AppliedCircuit, Solution
from ..solver.algebra import product
from ..solver.extrapolation import Extrapolation, SolvedMesh
from ..solver.responses import Modes, Samples
from .archive import Archive, write_archive
from .atomic import atomic_write
from .saved_polynomials import polynomial_arrays, read_expansion
from .saved_subbars import SUBBAR_FORMATS
from .text import FilePath, path_text

_FORMAT, _VERSION = "fastpeec result", 3

_Arrays = dict[str, np.ndarray]


def write_solution(path: FilePath, result: Impedance) -> None:
    """Save a result whole, as a NumPy `.npz` file for `read_solution`.

    This is the lasting form of a result: later releases will read it. A pickle serves only to
    pass objects between processes of one release.

    Parameters
    ----------
    path : str or path-like
        The file to write. One that exists is replaced whole or not at all.
    result : Solution or Impedance
        What to save. A solution keeps its meshes and modes.

    Raises
    ------
    InputError
        If `result` is of another kind, or the file cannot be written.

    Examples
    --------
    >>> import fastpeec as fp
    >>> bar = fp.Conductor("bar", fp.Rectangle(0.01, 0.002), conductivity=50e6)
    >>> fp.io.write_solution("bar.npz", fp.solve(fp.Busduct([bar]), 50))
    >>> print(fp.io.read_solution("bar.npz").excite(0, currents=[100]).losses)  # I²/(σA)
    [10.]
    """
    if not isinstance(result, Impedance):
        raise wrong_type("the result to save", "a Solution or an Impedance", result)
    if isinstance(result, Solution):
        result = _as_stored(result)
    header = {
        "format": _FORMAT,
        "version": 1,
        "writer": f"fastpeec {__version__}",
        "kind": "solution" if isinstance(result, Solution) else "impedance",
        "ports": result.ports,
        "per_metre": result.per_metre,
        "includes_return": bool(result._includes_return),
    }
    arrays: _Arrays = {
        "frequencies": result.frequencies,
        "resistance": result.resistance,
        "inductance": result.inductance,
    }
    if isinstance(result, Solution):
        header |= _solution_fields(result, arrays)
    with atomic_write(path) as file:
        write_archive(file, header, arrays)


def _as_stored(solution: Solution) -> Solution:
    """A file holds modes where it can, and a table that agrees with them."""
    result = solution._result
    if all(isinstance(solved.response, Modes | Samples) for solved in result.meshes):
        return solution
    meshes = tuple(
        replace(solved, response=solved.response.modes or solved.response)
        for solved in result.meshes
    )
    asked = solution.frequencies, solution._band, solution._rtol, solution._circuits
    return Solution(replace(result, meshes=meshes), *asked)


def _solution_fields(solution: Solution, arrays: _Arrays) -> dict[str, Any]:
    """The rest of the header. The rest of the arrays are added to `arrays`."""
    result = solution._result
    finest = result.meshes[-1]
    arrays |= {"weights": result.weights, "error_weights": result.error_weights}
    arrays["residuals"] = np.array([solved.residual for solved in result.meshes], float)
    for k, solved in enumerate(result.meshes):
        for name, array in (_mesh_arrays(solved.mesh) | _response_arrays(solved)).items():
            arrays[f"mesh{k}/{name}"] = array
    for k, circuit in enumerate(solution._circuits):
        arrays[f"circuit{k}/connection"] = circuit.connection
    expansion = getattr(finest.response, "expansion", None)
    # A file has the lowest version that can hold it, so that earlier releases read all they can.
    newer: dict[str, Any] = {}
    if beams := getattr(expansion, "beams", None):
        newer = {"version": 3, "beam_cells": beams.cells}
    elif isinstance(finest.mesh.subbars, Solids):
        newer = {"version": 3}
    elif interiors := getattr(expansion, "interiors", None):
        assert expansion is not None
        pieces = len(expansion.metal.pieces)
        newer = {"version": 3, "pieces": pieces, "magnetic_pieces": len(interiors)}
    elif expansion:
        newer = {"version": 2, "pieces": len(expansion.pieces)}
    if finest.mesh.materials is not None:
        newer |= {"version": 3, "superconductors": True}
    return newer | {
        "band": solution._band,
        "rtol": solution._rtol,
        "model": result.elements.kind,
        "length": getattr(finest.mesh.subbars, "length", None),
        "response": "modes" if isinstance(finest.response, Modes) else "samples",
        "conductors": finest.mesh.conductors,
        "model_ports": finest.mesh.ports,
        "circuits": [
            {"ports": circuit.ports, "includes_return": bool(circuit.includes_return)}
            for circuit in solution._circuits
        ],
    }


def _mesh_arrays(mesh: Mesh) -> _Arrays:
    arrays: _Arrays = {
        "conductivities": mesh.conductivities,
        "owners": mesh.owners,
        "nodes": mesh.nodes,
        "terminals": mesh.terminals,
    }
    if mesh.materials is not None:
        arrays["normal_conductivities"] = mesh.materials["conductivity"]
        arrays["penetration_depths"] = mesh.materials["penetration_depth"]
    return arrays | SUBBAR_FORMATS[shapes_of(mesh.subbars).kind].arrays(mesh.subbars)


def _response_arrays(solved: SolvedMesh) -> _Arrays:
    response: Any = solved.response
    if isinstance(response, Samples):
        return {
            "frequencies": response.frequencies,
            "resistance": response.resistance,
            "inductance": response.inductance,
            "currents": response.patterns,
        }
    arrays = polynomial_arrays(response) | {
        "dc_resistance": response.resistance,
        "dc_inductance": response.inductance,
        "dc_currents": response.direct,
        "time_constants": response.time_constants,
        "gains": response.gains,
    }
    if hasattr(response, "magnetic_form"):
        from .saved_magnetic import magnetic_arrays

        arrays |= magnetic_arrays(response)
    if response.sampled_errors:
        from .saved_states import state_arrays

        return arrays | state_arrays(response)
    return arrays | {"mode_currents": product(response.rotation.T, response.basis)}


def read_solution(path: FilePath) -> Any:
    """Load a result that `write_solution` saved. No code in the file is run.

    Parameters
    ----------
    path : str or path-like
        A file written by this release or an earlier one.

    Returns
    -------
    Solution or Impedance
        What was saved, with everything that it could do before.

    Raises
    ------
    InputError
        If the file cannot be read, or is damaged, inconsistent or of a newer format.

    Examples
    --------
    >>> import fastpeec as fp
    >>> fp.io.write_solution("coil.npz", fp.Impedance([50], ["coil"], [[[2.0]]], [[[0.01]]]))
    >>> print(fp.io.read_solution("coil.npz").inductance)
    [[[0.01]]]
    """
    source = path_text(path)
    try:
        with open(source, "rb") as file, np.errstate(over="raise", invalid="raise"):
            return _read(Archive(file))
    except OSError as error:
        raise InputError(f"{source}: cannot read the file: {error.strerror}") from None
    except InputError as error:
        raise prefixed(source, error) from None
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        raise InputError(
            f"{source}: the file's values are not those of a solve ({error})"
        ) from None


def _read(archive: Archive) -> Impedance:
    header = archive.header()
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise InputError("the file is not a saved fastpeec result")
    if (version := checks.count("the format's version", header.get("version"))) > _VERSION:
        raise InputError(
            f"the file has format version {version}, but fastpeec {__version__} reads only up to "
            f"{_VERSION}; use a newer fastpeec"
        )
    table = Impedance(
        archive.array("frequencies", None),
        _names(header, "ports"),
        archive.array("resistance", None, None, None),
        archive.array("inductance", None, None, None),
        per_metre=_choice(header, "per_metre", True, False),
    )
    table._includes_return = _choice(header, "includes_return", True, False)
    if _choice(header, "kind", "impedance", "solution") == "impedance":
        return table
    solution = _read_solution(archive, header, table)
    _check_agreement(solution, table)
    return solution


def _choice(header: dict[str, Any], key: str, *choices: Any) -> Any:
    value = header.get(key)
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        raise bad_input(key, " or ".join(map(repr, choices)), value)
    return value


def _names(header: dict[str, Any], key: str) -> tuple[str, ...]:
    names = header.get(key)
    if not isinstance(names, list) or not names:
        raise bad_input(key, "a non-empty list of names", names)
    checks.distinct(key, (checks.name(f"each of {key}", name) for name in names))
    return tuple(names)


def _read_solution(archive: Archive, header: dict[str, Any], table: Impedance) -> Solution:
    band = checks.real("band", header.get("band"))
    if not table.frequencies.max() <= band * (1 + 1e-9) <= 2 * limits.LARGEST_FREQUENCY:
        raise bad_input("band", "the highest frequency solved", band)
    weights = archive.array("weights", None)
    if abs(weights.sum() - 1) > 1e-9:
        raise bad_input("the sum of weights", "1", weights.sum())
    residuals = archive.array("residuals", len(weights))
    checks.require("residuals", "zero or more", residuals, residuals >= 0)
    conductors, ports = _names(header, "conductors"), _names(header, "model_ports")
    limits.check_count("ports", len(ports), limits.PORTS)
    sampled = _choice(header, "response", "modes", "samples") == "samples"
    cells = header.get("beam_cells") if header["version"] > 2 else None
    plain_only = sampled or header["version"] < 3 or len(weights) > 1
    if (plain_only or header.get("model") == "busduct") and (
        header.get("model") == "plates" or cells is not None
    ):
        raise InputError("a model of plates or beams must have version 3, one mesh, and modes")
    if "magnetic_pieces" in header and (plain_only or "superconductors" in header):
        raise InputError("magnetic parts need version 3, one mesh, modes, and no superconductors")
    meshes = []
    for k, residual in enumerate(residuals.tolist()):
        mesh = _read_mesh(archive, f"mesh{k}/", header, conductors, ports)
        if sampled:
            response: Modes | Samples = _read_samples(archive, f"mesh{k}/", mesh)
        elif "magnetic_pieces" in header:
            from .saved_magnetic import read_magnetic_modes

            counts = header.get("pieces"), header["magnetic_pieces"]
            response = read_magnetic_modes(archive, f"mesh{k}/", mesh, *counts)
        else:
            pieces = header.get("pieces") if header["version"] > 1 else None
            response = _read_modes(archive, f"mesh{k}/", mesh, pieces, cells)
        meshes.append(SolvedMesh(mesh, response, residual))
    error_weights = archive.array("error_weights", None, len(weights))
    return Solution(
        Extrapolation(tuple(meshes), weights, error_weights),
        table.frequencies,
        band,
        checks.tolerance(header.get("rtol")),
        _read_circuits(archive, header.get("circuits"), len(ports)),
    )


def _read_mesh(
    archive: Archive,
    folder: str,
    header: dict[str, Any],
    conductors: tuple[str, ...],
    ports: tuple[str, ...],
) -> Mesh:
    conductivities = archive.positive(folder + "conductivities", None)
    count = checks.count("the number of subbars", len(conductivities))
    kind = _choice(header, "model", *SUBBAR_FORMATS)
    subbars = SUBBAR_FORMATS[kind].read(archive, folder, header, count)
    checks.require(f"the areas in {folder}", "positive", subbars.areas, subbars.areas > 0)
    plain = len(subbars.bars) if isinstance(subbars, Solids) else count
    return Mesh(
        subbars=subbars,
        conductivities=conductivities,
        owners=archive.indices(folder + "owners", len(conductors), count),
        conductors=conductors,
        nodes=archive.indices(folder + "nodes", 2**31, plain, 2),
        ports=ports,
        terminals=archive.indices(folder + "terminals", 2**31, len(ports), 2),
        materials=_read_materials(archive, folder, header, conductivities),
    )


def _read_materials(
    archive: Archive, folder: str, header: dict[str, Any], references: Floats
) -> Materials | None:
    if header["version"] < 3 or "superconductors" not in header:
        return None
    _choice(header, "superconductors", True)
    materials = np.ones(len(references), MATERIAL)
    for key, name, largest in (
        ("conductivity", "normal_conductivities", limits.LARGEST_CONDUCTIVITY),
        ("penetration_depth", "penetration_depths", limits.LARGEST_LENGTH),
    ):
        materials[key] = values = archive.array(folder + name, len(references))
        good = (values >= 0) & (values <= largest)
        checks.require(folder + name, f"from 0 to {largest:g}", values, good)
    if not np.allclose(reference_conductivities(materials), references, rtol=1e-9, atol=0):
        raise InputError(f"the conductivities in {folder} do not agree with its penetration_depths")
    return materials


def _read_modes(archive: Archive, folder: str, mesh: Mesh, pieces: object, cells: object) -> Modes:
    ports, times = len(mesh.ports), archive.array(folder + "time_constants", None)
    checks.require(folder + "time_constants", "zero or more", times, times >= 0)
    if isinstance(mesh.subbars, Solids) or cells is not None:
        from .saved_states import read_states

        currents = read_states(archive, folder, mesh, len(times), cells)
    else:
        currents = _read_mode_currents(archive, folder, mesh, len(times), pieces)
    return Modes(
        resistance=archive.array(folder + "dc_resistance", ports, ports),
        inductance=archive.array(folder + "dc_inductance", ports, ports),
        time_constants=times,
        gains=archive.array(folder + "gains", len(times), ports),
        rotation=np.eye(len(times)),
        **currents,
    )


def _read_mode_currents(
    archive: Archive, folder: str, mesh: Mesh, modes: int, pieces: object
) -> dict[str, Any]:
    """The fields of `Modes` that depend on the kind of its unknowns."""
    ports, count, expansion = len(mesh.ports), len(mesh.subbars), None
    if pieces is not None:
        expansion = read_expansion(archive, folder, mesh, checks.count("pieces", pieces))
        count = sum(piece.unknowns for piece in expansion.pieces)
    # The normal electrons of a superconductor have modes of their own.
    if modes > (most := count if mesh.materials is None else 2 * count):
        raise bad_input(f"the number of modes in {folder}", f"at most {most}", modes)
    rows, estimated = ports + modes, expansion and mesh.materials is None
    return {
        "tail_forms": archive.array(folder + "error_forms", 2, rows, rows) if estimated else None,
        "direct": archive.array(folder + "dc_currents", ports, count),
        "basis": archive.array(folder + "mode_currents", modes, count),
        "expansion": expansion,
    }


def _read_samples(archive: Archive, folder: str, mesh: Mesh) -> Samples:
    frequencies = checks.frequencies(archive.array(folder + "frequencies", None))
    if frequencies[0] or (np.diff(frequencies) <= 0).any():
        raise bad_input(folder + "frequencies", "ascending from 0", frequencies)
    rows = (len(frequencies), len(mesh.ports))
    return Samples(
        frequencies=frequencies,
        resistance=archive.array(folder + "resistance", *rows, len(mesh.ports)),
        inductance=archive.array(folder + "inductance", *rows, len(mesh.ports)),
        patterns=archive.array(folder + "currents", *rows, len(mesh.subbars), kind="c"),
    )


def _read_circuits(archive: Archive, entries: object, count: int) -> tuple[AppliedCircuit, ...]:
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise bad_input("circuits", "a list of objects", entries)
    circuits = []
    for k, entry in enumerate(entries):
        name, ports = f"circuit{k}/connection", _names(entry, "ports")
        connection = archive.array(name, count, None)
        if not len(ports) <= connection.shape[1] <= count:
            rule = f"from {len(ports)} to {count}"
            raise bad_input(f"the number of columns of {name}", rule, connection.shape[1])
        circuits.append(
            AppliedCircuit(connection, ports, _choice(entry, "includes_return", True, False))
        )
        count = len(ports)
    return tuple(circuits)


def _check_agreement(solution: Solution, table: Impedance) -> None:
    """The meshes must give the table that was saved beside them."""
    labels = [(each.ports, each.per_metre, each._includes_return) for each in (solution, table)]
    if labels[0] != labels[1]:
        raise InputError("ports, per_metre or includes_return do not agree with the file's meshes")
    unwired = solution._result.impedance(table.frequencies)[0]
    for name, scale in zip(
        ("resistance", "inductance"), abs(unwired).max(axis=(2, 3)), strict=True
    ):
        changes = abs(getattr(solution, name) - getattr(table, name)).max(axis=(1, 2))
        if (changes > 1e-6 * scale).any():
            raise InputError(f"the {name} does not agree with the file's meshes")
