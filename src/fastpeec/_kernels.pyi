from typing import Any

import numpy as np

from ._base.common import Complexes, Floats, Indices

KIND_BOXES: int
KIND_CELLS: int
KIND_BARS: int
SIZE_RANGE: tuple[float, float]

F: np.ufunc
F1: np.ufunc
F2: np.ufunc

class Entries:
    data: Floats
    kind: int
    def __init__(
        self, kind: int, data: Floats, length: float = 0, tolerances: tuple[float, ...] = ...
    ) -> None: ...
    def __len__(self) -> int: ...
    def take(self, order: Indices) -> Entries: ...

def variants() -> list[str]: ...
def use_variant(name: str) -> None: ...
def surface_variant() -> Any: ...
def one_pair(a: object, b: object) -> Any: ...
def pairs(a: Floats, b: Floats, out: Floats) -> bool: ...
def fill(
    a: Entries,
    b: Entries,
    out: Floats,
    top: int,
    bottom: int,
    left: int,
    right: int,
    symmetric: bool,
) -> bool: ...
def flux(
    cells: Entries,
    currents: Complexes,
    averaged: bool,
    points: Floats,
    out: Floats,
    start: int,
    stop: int,
) -> None: ...
