import numpy as np
from numpy.typing import NDArray

from ..._base.common import Indices

def elimination_tree(starts: Indices, indices: NDArray[np.intc]) -> NDArray[np.intc]: ...
def postorder(parents: NDArray[np.intc]) -> Indices: ...
def factor_pattern(
    starts: Indices, indices: NDArray[np.intc]
) -> tuple[Indices, NDArray[np.intc]]: ...
