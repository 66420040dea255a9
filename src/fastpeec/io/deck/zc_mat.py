"""FastHenry's result file, Zc.mat, and the Zc.csv that one of its forks adds."""

from collections.abc import Iterator, Sequence

from ..._base.common import Complexes, Floats
from ..atomic import atomic_write
from ..text import FilePath
from .reader import External


def port_label(external: External) -> str:
    """A port as FastHenry describes it."""
    name = f", port name: {external.name}" if external.name else ""
    return f"{external.port.plus}  to  {external.port.minus}{name}"


def write_zc_mat(
    path: FilePath,
    externals: Sequence[External],
    frequencies: Floats,
    matrices: Complexes,
    columns: Sequence[tuple[int, str]] = (),
) -> None:
    """Write impedances (F, P, P) in ohms, in FastHenry's layout to the byte.

    With `columns`, the numbers from 0 and the names of C ports, write admittances (F, P, C).
    """
    kind = "ADMITTANCE" if columns else "Impedance"
    with atomic_write(path) as file:
        for number in range(len(externals), 0, -1):
            file.write(f"Row {number}:  {port_label(externals[number - 1])}\n".encode())
        for place, (_, name) in sorted(enumerate(columns, 1), key=lambda pair: -pair[1][0]):
            file.write(f"Col {place}: port name: {name}\n".encode())
        for frequency, matrix in zip(frequencies, matrices, strict=True):
            # The space after the heading's line break indents the first row only.
            size = "{} x {}".format(*matrix.shape)
            file.write(f"{kind} matrix for frequency = {frequency:g} {size}\n ".encode())
            file.writelines(row.encode() for row in _rows(matrix))


def write_zc_csv(path: FilePath, frequencies: Floats, matrices: Complexes) -> None:
    """Write each row of Zc.mat after its frequency. Spaces separate them, despite the name."""
    with atomic_write(path) as file:
        for frequency, matrix in zip(frequencies.tolist(), matrices, strict=True):
            # Readers divide by the frequency, so a low one gets more than the usual two decimals.
            label = f"{frequency:.2f}"
            if abs(float(label) - frequency) > 5e-6 * frequency:
                label = f"{frequency:g}"
            file.writelines(f"{label} {row}".encode() for row in _rows(matrix))


def _rows(matrix: Complexes) -> Iterator[str]:
    for row in matrix.tolist():
        # Adding zero turns -0 into 0.
        yield "".join(f"{entry.real + 0:13.6g} {entry.imag + 0:+13.6g}j " for entry in row) + "\n"
