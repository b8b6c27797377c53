"""Array type aliases, and the way from an array to a result's list."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Image = NDArray[Any]
"""(rows, columns) grey or (rows, columns, 3) BGR; uint8 or uint16."""


def pairs(rows: Floats, decimals: int) -> list[tuple[float, float]]:
    """Rows (n, 2) as rounded tuples."""
    return list(zip(*rows.round(decimals).T.tolist(), strict=True))
