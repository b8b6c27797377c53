"""A frame with what is known to be scenery taken out of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal

import cv2
import numpy as np
from scipy.spatial import cKDTree

from eki_guidewire.arrays import Bools, Floats, Image
from eki_guidewire.vision.eraser import Eraser
from eki_guidewire.vision.grey import median, sample
from eki_guidewire.vision.polylines import heights
from eki_guidewire.vision.ridges import Ridges, Window

Shade = Literal["dark", "bright", "coloured"]
"""How the wire differs from its ground. A coloured one may be partly brighter and partly darker."""
_SHADOW_PX = 10.0
"""How far beside a disc or wall its outline and its shadow may lie."""
_BLUR_PX = 1.5
_LEAST_TINT = 25
"""Grey levels between two channels: a camera's white balance and noise give less."""


@dataclass(frozen=True, eq=False)
class Picture:
    """One frame, and the forms of it in which a wire is looked for."""

    image: Image
    """As it came."""
    grey: Floats
    """float32 grey levels."""
    erasers: Sequence[Eraser] = ()
    """For the discs and walls that were seen in it."""
    difference: Floats | None = None
    """Less the background, where there is one that matches."""
    region: Floats | None = None
    """A polygon (n, 2) that holds the wire."""
    window: Window | None = None
    """Where to look first, if the last frame showed the wire."""
    _plain: dict[Shade, Floats] = field(default_factory=dict)
    _ridges: dict[tuple[Shade, float], Ridges] = field(default_factory=dict)

    @cached_property
    def colour(self) -> Image | None:
        """The BGR frame, if it has colours and no scenery is to be taken out of it."""
        if not self._is_bgr or self.erasers or self.difference is not None:
            return None
        blue, green, red = cv2.split(np.ascontiguousarray(self.image[::5, ::5]))
        tint = max(cv2.norm(one, green, cv2.NORM_INF) for one in (blue, red))
        return np.ascontiguousarray(self.image) if tint >= _LEAST_TINT else None

    @cached_property
    def with_background(self) -> "Picture":
        """The same frame with nothing subtracted: the holder is part of the background."""
        if self.difference is None or self.image is self.grey:
            return self
        return Picture(self.image, self.grey, self.erasers)

    def within(self, window: Window) -> "Picture":
        """The same frame, with lines looked for only in a window."""
        return replace(self, window=window, _ridges={})

    def shades(self, bright: bool | None) -> tuple[Shade, ...]:
        """How a wire may stand out here, if it is known to be `bright` or dark, or not."""
        if bright is not None:
            return ("bright" if bright else "dark",)
        return ("dark", "bright") if self.colour is None else ("dark", "bright", "coloured")

    def plain(self, shade: Shade) -> Floats:
        """float32 levels in which the wire is dark, and the scenery is gone."""
        if shade not in self._plain:
            levels = self.grey if self.difference is None else self.difference
            if shade == "coloured" and self.colour is not None:
                levels = -_unlike_ground(self.colour)
            elif self.difference is None and self.erasers:
                levels = -levels if shade == "bright" else self._fresh_grey()
                for eraser in self.erasers:
                    eraser.erase(levels, -1.0 if shade == "bright" else 1.0)
            elif shade == "bright":
                levels = -levels
            self._plain[shade] = levels
        return self._plain[shade]

    def _fresh_grey(self) -> Floats:
        """Reading bytes is quicker than copying floats."""
        is_same = self.image.dtype == np.uint8 and self.image.ndim == 2
        return self.image.astype(np.float32, order="C") if is_same else self.grey.copy()

    def removed(self, shade: Shade) -> Callable[[Floats], Floats] | None:
        """Reads how much scenery was taken out of `plain` at pixels (n, m, 2), if any was."""
        if not self.erasers and (self.difference is None or self.image is self.grey):
            return None
        sign = -1 if shade == "bright" else 1
        return lambda pixels: sample(self.plain(shade), pixels) - sign * sample(self.grey, pixels)

    def ridges(self, shade: Shade, width: float) -> Ridges:
        """The response to lines of about a width."""
        if (shade, width) not in self._ridges:
            if len(self._ridges) > 3:
                del self._ridges[next(iter(self._ridges))]
            self._ridges[shade, width] = Ridges(self.plain(shade), width, self.region, self.window)
        return self._ridges[shade, width]

    def layers(self, shade: Shade) -> Callable[[Floats], Floats]:
        """What best tells things apart: it reads (n, m, channels) at pixels (n, m, 2)."""

        def read(pixels: Floats) -> Floats:
            if self.colour is not None:
                return sample(self.colour, pixels)
            levels = sample(self.plain(shade), pixels)[..., None]
            if not self._is_bgr or self.difference is not None:
                return levels
            # The scenery is taken out of the grey alone, so its colour must not count.
            colours = sample(np.ascontiguousarray(self.image), pixels)
            tints = colours[..., ::2] - colours[..., 1:2]
            solid = self._heights(pixels.reshape(-1, 2)).reshape(pixels.shape[:2]) < 2 * _BLUR_PX
            return np.dstack([levels, np.where(solid[..., None], np.nan, tints)])

        return read

    @property
    def _is_bgr(self) -> bool:
        return self.image.dtype == np.uint8 and self.image.shape[2:] == (3,)

    @property
    def size(self) -> tuple[int, int]:
        """Columns and rows."""
        return self.grey.shape[1], self.grey.shape[0]

    def noise(self) -> float:
        """A pixel's standard deviation, from pixels two apart in some of the rows."""
        some = self.grey[:: 1 + len(self.grey) // 8]
        return median(np.abs(some[:, 2:] - some[:, :-2]).ravel())

    def is_scenery(self, points: Floats) -> bool:
        """Whether most of some points (n, 2) lie on a disc's or wall's outline or shadow."""
        return median(np.abs(self._heights(points))) < _SHADOW_PX

    def is_rim(self, points: Floats) -> bool:
        """Whether most lie on such an outline or behind it, where no wire can be."""
        return median(self._heights(points)) < _BLUR_PX

    def behind_rim(self, points: Floats) -> Bools:
        """(n,) which lie in a disc or behind a wall."""
        return self._heights(points) < -_BLUR_PX

    def _heights(self, points: Floats) -> Floats:
        """(n,) pixels to the nearest outline, negative straight behind it."""
        if not self.erasers:
            return np.full(len(points), np.inf)
        _, above, aside = heights(points, *_joined(tuple(self.erasers)))
        return np.where(aside < _SHADOW_PX, above, np.hypot(above, aside))


@lru_cache(maxsize=1)
def _joined(erasers: tuple[Eraser, ...]) -> tuple[Floats, Floats, cKDTree]:
    """The points and normals of all their rims, which seldom change from frame to frame."""
    points = np.nan_to_num(np.vstack([eraser.rim.points for eraser in erasers]), nan=-1e6)
    return points, np.vstack([eraser.rim.normals for eraser in erasers]), cKDTree(points)


def _unlike_ground(colour: Image) -> Floats:
    """Half the distance of each pixel's colour from the usual one round it."""
    size = colour.shape[1::-1]
    small = cv2.resize(colour, (size[0] // 8 + 1, size[1] // 8 + 1), interpolation=cv2.INTER_AREA)
    ground = cv2.resize(cv2.medianBlur(small, 9), size, interpolation=cv2.INTER_LINEAR)
    apart = cv2.absdiff(colour, ground).astype(np.float32)
    return np.asarray(cv2.sqrt(cv2.transform(apart * apart, np.full((1, 3), 0.25, np.float32))))
