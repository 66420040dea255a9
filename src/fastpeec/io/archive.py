"""A ZIP file of one JSON header and NumPy arrays, read without trusting any of it."""

import contextlib
import json
import math
import zipfile
from collections.abc import Iterator, Mapping
from typing import BinaryIO

import numpy as np

from .._base import checks
from .._base.errors import InputError, bad_input
from .._base.memory import require_memory

_HEADER = "header.json"
_KINDS = {"f": np.float64, "c": np.complex128, "i": np.int64, "single": np.float32}


def write_archive(file: BinaryIO, header: object, arrays: Mapping[str, np.ndarray]) -> None:
    # ZipInfo has a fixed date, so equal content gives equal files. Higher levels of
    # compression take several times as long for a few per cent.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1, allow_nan=False))
        for name, array in arrays.items():
            kind = "single" if array.dtype == np.float32 else array.dtype.kind
            values = np.ascontiguousarray(array, np.dtype(_KINDS[kind]).newbyteorder("<"))
            # Arrays are single where they are large, and those would hardly shrink.
            entry = zipfile.ZipInfo(f"{name}.npy") if kind == "single" else f"{name}.npy"
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values, (1, 0), allow_pickle=False)


@contextlib.contextmanager
def _parsing(fault: str) -> Iterator[None]:
    """On damaged bytes zipfile, zlib, json and NumPy raise a dozen unrelated errors."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{fault} ({error})") from None


class Archive:
    def __init__(self, file: BinaryIO) -> None:
        with _parsing("the file is cut short, or is not a saved fastpeec result"):
            self._zip = zipfile.ZipFile(file)
        self._sizes = {member.filename: member.file_size for member in self._zip.infolist()}
        require_memory("the file's content", 2.0 * sum(self._sizes.values()), "is it damaged?")

    def header(self) -> object:
        """The parsed header, or None if there is none."""
        if _HEADER not in self._sizes:
            return None
        with _parsing("the header is damaged"):
            return json.loads(self._zip.read(_HEADER))

    def array(self, name: str, *shape: int | None, kind: str = "f") -> np.ndarray:
        """A read-only array of finite values; None in `shape` allows any size."""
        if f"{name}.npy" not in self._sizes:
            raise InputError(f"the array {name} is missing")
        with _parsing(f"the array {name} is damaged"), self._zip.open(f"{name}.npy") as member:
            if (version := np.lib.format.read_magic(member)) != (1, 0):
                raise bad_input(f"the .npy version of {name}", "(1, 0)", version)
            found, by_columns, dtype = np.lib.format.read_array_header_1_0(member)
            if dtype.newbyteorder("=") != _KINDS[kind]:
                raise bad_input(f"the type of {name}", _KINDS[kind].__name__, str(dtype))
            pairs = zip(shape, found, strict=False)
            if len(found) != len(shape) or any(size not in (None, got) for size, got in pairs):
                raise bad_input(f"the shape of {name}", str(shape).replace("None", "any"), found)
            if math.prod(found) * dtype.itemsize != self._sizes[f"{name}.npy"] - member.tell():
                raise InputError(f"the array {name} is damaged (its size is not that of its shape)")
            array = np.frombuffer(member.read(), dtype)
            array = array.reshape(found, order="F" if by_columns else "C")
        checks.require(name, "finite", array, np.isfinite(array))
        held = {"i": np.intp, "c": np.complex128}.get(kind, np.float64)
        return checks.read_only(array.astype(held, order="C"))

    def indices(self, name: str, limit: int, *shape: int | None, least: int = 0) -> np.ndarray:
        values = self.array(name, *shape, kind="i")
        good = (values >= least) & (values < limit)
        checks.require(name, f"from {least} to {limit - 1}", values, good)
        return values

    def positive(self, name: str, *shape: int | None) -> np.ndarray:
        values = self.array(name, *shape)
        checks.require(name, "positive", values, values > 0)
        return values
