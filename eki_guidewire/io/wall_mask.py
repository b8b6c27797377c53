"""Vessel walls from a mask image."""

from pathlib import Path

import contourpy
import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from eki_guidewire.arrays import Floats
from eki_guidewire.errors import InputError
from eki_guidewire.io.images import read_image

_SPECK = 20.0
"""Pixels of outline below which a blob is a slip of the brush."""
_SMOOTHING, _AT_CORNERS = 4.0, 1.6
"""Pixels. The wider one would cut a pixel off the ridge of a fork, which is where a tip jams."""
_CORNER = 0.2, 0.4
"""Radians in `_SMOOTHING` pixels, over which a bend becomes a corner. Pixel steps turn less."""
_TOLERANCE = 0.05
_MOST_EDGE_PIXELS = 500_000


def read_wall_mask(path: Path) -> tuple[list[Floats], tuple[int, int]]:
    """The borders between a mask's light and dark, each (points, 2) in pixels, and its size.

    A wire touches a wall from either side, so it does not matter which colour the lumen has.
    """
    image = read_image(path)
    grey = (cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image).astype("f4")
    light = grey > (grey.min() + grey.max()) / 2
    edges = np.count_nonzero(light[1:] != light[:-1]) + np.count_nonzero(np.diff(light))
    walls = []
    if 0 < edges <= _MOST_EDGE_PIXELS and min(grey.shape) > 1:
        level = (np.median(grey[light]) + np.median(grey[~light])) / 2
        lines = map(
            np.asarray, contourpy.contour_generator(z=grey, line_type="Separate").lines(level)
        )
        walls = [_smooth(line) for line in lines if _arc_length(line)[-1] >= _SPECK]
    if not walls:
        raise InputError(
            f"{path} is not a wall mask; paint the lumen in one colour and the rest in another"
        )
    return walls, (grey.shape[1], grey.shape[0])


def _arc_length(line: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])


def _smooth(line: Floats) -> Floats:
    """Take the pixel steps out of a contour, since a wire would catch on each of them."""
    closed = bool((line[0] == line[-1]).all())
    arc = _arc_length(line)
    places = np.linspace(0, arc[-1], round(arc[-1]), endpoint=not closed)
    even = np.column_stack([np.interp(places, arc, axis) for axis in line.T])
    margin = round(8 * _SMOOTHING)
    padding = ((margin, margin), (0, 0))
    if closed:
        padded = np.pad(even, padding, "wrap")
    else:
        padded = np.pad(even, padding, "reflect", reflect_type="odd")
    wide, fine = _blurred(padded, _SMOOTHING), _blurred(padded, _AT_CORNERS)
    smooth = (wide + _cornered(wide)[:, None] * (fine - wide))[margin:-margin]
    kept = cv2.approxPolyDP(smooth.astype(np.float32), _TOLERANCE, closed)[:, 0].astype(float)
    return np.round(np.vstack([kept, kept[:1]]) if closed else kept, 3)


def _blurred(line: Floats, sigma: float) -> Floats:
    """Smoothing pulls a curve toward its centre; adding back a second pass's pull undoes that."""
    once = gaussian_filter1d(line, sigma, axis=0)
    return np.asarray(2 * once - gaussian_filter1d(once, sigma, axis=0))


def _cornered(line: Floats) -> Floats:
    """(points,) 1 round each corner of a line whose points are a pixel apart, and 0 elsewhere."""
    x, y = np.gradient(line, axis=0).T
    turn = _SMOOTHING * np.abs(np.gradient(np.unwrap(np.arctan2(y, x))))
    near = maximum_filter1d(np.interp(turn, _CORNER, (0.0, 1.0)), 2 * round(_SMOOTHING) + 1)
    return np.asarray(gaussian_filter1d(near, _SMOOTHING / 2))
