"""A cheap test that a landmark has not moved, which spares measuring it in every frame."""

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats, Image

_STILL_PX = 0.05


class Watch:
    """Some pixels (n, 2) on a landmark's edges, as one frame showed them."""

    def __init__(self, grey: Image, pixels: Floats, spared: float = 0.0) -> None:
        """A share of the pixels is `spared`: it may change in any way."""
        self._spared = float(spared * len(pixels))
        rows, columns = grey.shape
        x, y = np.clip(np.nan_to_num(pixels).round(), 1, (columns - 2, rows - 2)).astype(int).T
        self._at = at = y * columns + x
        flat = grey.reshape(-1)
        slopes = [(flat[at + step].astype(float) - flat[at - step]) / 2 for step in (1, columns)]
        self._design = np.column_stack([flat[at], np.ones(len(at)), *slopes])
        normal = self._design.T @ self._design
        self._solver = np.linalg.solve(normal + 1e-6 * np.eye(4), self._design.T).copy()
        self._tolerance = 0.12 * float(flat[at].std())

    def holds(self, grey: Image) -> bool:
        """Whether another frame shows the same there, but for noise and a small change of light."""
        levels = grey.take(self._at).astype(float)
        gain, shift, misfit = _fit(
            self._design, self._solver, levels, self._tolerance, self._spared
        )
        return 0.7 < gain < 1.4 and shift < _STILL_PX * gain and misfit < gain * self._tolerance


@njit(cache=True, nogil=True, fastmath={"reassoc"}, error_model="numpy")
def _fit(
    design: Floats, solver: Floats, levels: Floats, tolerance: float, spared: float
) -> tuple[float, float, float]:
    """The gain, the greater of the two shifts times it, and the RMS of what they leave."""
    fitted, squares = np.zeros(4), 0.0
    for _ in range(2):
        fitted[:], squares, odd = 0.0, 0.0, 0
        for k in range(4):
            for i in range(len(levels)):
                fitted[k] += solver[k, i] * levels[i]
        for i in range(len(levels)):
            misfit = levels[i]
            for k in range(4):
                misfit -= design[i, k] * fitted[k]
            squares += misfit * misfit
            if abs(misfit) > 2 * tolerance:  # The wire may have come to touch it, or have left.
                levels[i], odd = levels[i] - misfit, odd + 1
        if not 0 < odd < spared:
            break
    return fitted[0], max(abs(fitted[2]), abs(fitted[3])), np.sqrt(squares / len(levels))
