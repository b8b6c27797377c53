"""Whether a path goes on beyond its end: fainter, or on the far side of a gap.

A wire that leaves a catheter is as faint as a wall's outline, graph paper or a shadow. What tells
it from them is that it begins at the end, and that nothing like it runs beside it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from eki_guidewire.arrays import Bools, Floats
from eki_guidewire.vision.earlier import Earlier
from eki_guidewire.vision.picture import Picture
from eki_guidewire.vision.ridges import Path, Ridges, fan

SURE_SIGMAS = 4.0
"""The evidence from which a faint line is taken for wire."""
_DOUBT_SIGMAS = 2.5
_CLEAR_SIGMAS = 10.0
"""From here on, a line like it that is seen nearby is no trick of the texture."""
_ASIDES, _TURNS = np.linspace(-1, 1, 5), np.linspace(-1.3, 1.3, 27)
_BEND = 0.55
"""Radians. A faint line that leaves at a sharper angle needs twice the evidence."""
_CURL_FROM, _LONGEST_CURL = 4, 24
"""Steps before the end from which a curled tip is sought, and the most that it may have."""
_ALIKE = 0.3
"""The share by which a curled tip's contrast may differ from the shaft's."""
_OUTLINE_PX = 15
_BLUNT, _BAND_STEPS = 0.6, 5
"""The share of the wire's sharpness under which a line is a band, and the steps that show it."""
_FAINTEST = 0.12
"""Of the wire's contrast: JPEG and sharpening leave lines this faint round anything."""
_LONGEST_GAP = 0.3
"""Of the picture's longer side."""


@dataclass(frozen=True)
class Sequel:
    """More of the wire, or what may be."""

    path: Path
    sure: bool


def with_curl(ridges: Ridges, path: Path) -> Path | None:
    """A path with a tip that is too tightly curled for the search along the shaft; else None.

    A seam or an outline that the tip touches goes on, or is not as dark as the wire.
    """
    if len(path) < 3 * _CURL_FROM:
        return None
    wire = Path(path.rows[-3 * _CURL_FROM : -_CURL_FROM]).contrast
    if wire < _CLEAR_SIGMAS * ridges.noise:
        return None
    curl = ridges.curl(path.rows[-_CURL_FROM, :3], wire, _LONGEST_CURL)
    if not _CURL_FROM < len(curl) < _LONGEST_CURL:
        return None
    alike = np.abs(curl.rows[1:-1, 3] / wire - 1).max() < _ALIKE
    if not alike or np.ptp(curl.rows[:-1, 2]) < _BEND:
        return None
    return Path(np.vstack([path.rows[: 1 - _CURL_FROM], curl.rows[1:]]))


def fainter(
    ridges: Ridges, path: Path, taken: Path, is_scenery: Callable[[Path], bool]
) -> Sequel | None:
    """A line that starts at the end of a path: straight on, or else round a bend."""
    asides = _ASIDES * (0.7 + ridges.width / 4)
    rays = fan(path.end, np.array([ridges.width / 2 + 1, -ridges.step]), asides, _TURNS)
    # A ray that starts a step back can leave a corner that the path overshot, but only sideways.
    rays[1, ..., 0] += (ridges.width + 2) * np.cos(rays[1, 0, :, 2])
    rays[1, ..., 1] += (ridges.width + 2) * np.sin(rays[1, 0, :, 2])
    rays, wire = rays.reshape(-1, len(_TURNS), 3), path.last(12).contrast
    values = ridges.steady(rays.reshape(-1, 3), 6 + 2 * ridges.width).reshape(len(rays), -1)
    values[values < max(_FAINTEST * wire, ridges.floor)] = 0
    if not values.any():
        return None
    doubtful = None
    for sector in (np.abs(_TURNS) < _BEND, _TURNS >= _BEND, _TURNS <= -_BEND):
        if (strengths := values * sector).any():
            best = np.unravel_index(strengths.argmax(), strengths.shape)
            more = ridges.trace(rays[best], float(values[best]), taken)
            sequel = _judged(ridges, path, more, abs(_TURNS[best[1]]) >= _BEND, is_scenery)
            if sequel and sequel.sure:
                return sequel
            doubtful = doubtful or sequel
    return doubtful


def _judged(
    ridges: Ridges, path: Path, more: Path, bent: bool, is_scenery: Callable[[Path], bool]
) -> Sequel | None:
    first = Path(more.rows[: round(40 / ridges.step)])
    alike = float(more.rows[0, 3]) > 0.5 * path.last(12).contrast
    evidence = ridges.evidence(more) / (2 if bent and not alike else 1)
    if more.length < (2 + ridges.width if alike else 10 + 2 * ridges.width):
        return None
    if evidence < _DOUBT_SIGMAS or is_scenery(first):
        return None
    weaker, stronger = ridges.sides(first).T
    if np.mean(_is_outline(weaker, stronger, ridges)) > 0.5:
        return None
    if _has_company(ridges, first) or _passes_by(ridges, first, path):
        return None
    clear = first.contrast > _CLEAR_SIGMAS * ridges.noise
    if clear and _runs_beside(ridges, path, first.contrast):
        return Sequel(more, False)
    # In a clear picture, a faint line that leaves the tip at an angle is drawn on the ground.
    return Sequel(more, alike or (evidence > SURE_SIGMAS and not (bent and clear)))


def through_clutter(ridges: Ridges, path: Path) -> Path | None:
    """A path that goes on as a fine line along an edge or among broad shadows; else None.

    Such things hide a thin wire from the usual response, and fine texture may pass for it here.
    """
    if len(path) < 3 * _CURL_FROM:
        return None
    flat, head = ridges.flattened, Path(path.rows[:-_CURL_FROM])
    wire = Path(flat.with_response(path.last(24).rows)).contrast
    more = flat.trace(path.rows[-_CURL_FROM, :3], wire, head)
    whole = head.then(Path(ridges.with_response(more.rows)))
    whole = short_of_band(ridges, whole) or whole
    gained = flat.with_response(whole.rows[len(path) :])
    return whole if len(gained) > _BAND_STEPS and Path(gained).contrast > 0.5 * wire else None


def short_of_outline(ridges: Ridges, path: Path) -> Path | None:
    """A path without its last part, if that follows the outline of something large; else None."""
    weaker, stronger = ridges.sides(path).T
    # Along a wall, a wire is still as dark against its free side as it was before.
    as_before = np.abs(stronger - path.contrast) < 0.25 * path.contrast
    wire = as_before & (weaker > np.maximum(0.15 * stronger, _CLEAR_SIGMAS * ridges.noise))
    outline = _is_outline(weaker, stronger, ridges) & ~wire
    return path.short_of(outline, _OUTLINE_PX / ridges.step, pardon=2)


def short_of_band(ridges: Ridges, path: Path) -> Path | None:
    """A path without its last part, if that follows something far broader, as a tube; else None."""
    near, far = ridges.depths(path).T
    first = slice(max(len(path) // 3, 1))
    if not near[first].sum() > 0 or not far[first].sum() > 0:
        return None
    sharp = near > _BLUNT * near[first].sum() / far[first].sum() * np.maximum(far, ridges.floor)
    short = path.short_of(~sharp, _BAND_STEPS)
    return short if short and len(short) >= first.stop else None


def short_of_scenery(path: Path, earlier: Earlier) -> Path | None:
    """A path without its last part, if that is a fainter line that was there before; else None."""
    if (short := path.short_of(earlier.had(path), 4)) is None:
        return None
    rest = Path(path.rows[len(short) :])
    return short if rest.contrast < 0.8 * short.last(24).contrast else None


def _is_outline(weaker: Floats, stronger: Floats, ridges: Ridges) -> Bools:
    """(n,) where the step from one side to the other dwarfs the line between them."""
    return np.asarray(stronger > 2.2 * weaker + ridges.noise / 2)


def beyond_gap(
    ridges: Ridges, path: Path, taken: Path, picture: Picture, is_blocked: Callable[[Path], bool]
) -> Path | None:
    """A line like the path, and not yet `taken`, that begins farther on and faces its end."""
    size = max(picture.grey.shape)
    wire = path.last(24).contrast
    if wire < 3 * ridges.floor:
        return None
    blocked = is_blocked(path)
    spread = 0.7 if blocked else 0.25
    rays = _arcs(path.end, ridges, _LONGEST_GAP * size, spread)
    rays = rays[ridges.along(rays, 1)[:, 0] > 0.4 * wire]
    values = ridges.steady(rays, 6 + ridges.width)
    rays = rays[(values > 0.45 * wire) & (values < 2.5 * wire)]
    if len(rays):
        fresh = cKDTree(taken.points).query(rays[:, :2])[0] > ridges.width + 2
        rays = rays[fresh & ~picture.behind_rim(rays[:, :2])]
    for ray in rays[:40:8]:
        back = ridges.trace(ray + (0, 0, np.pi), wire, taken, _LONGEST_GAP * size)
        more = back.reversed().then(ridges.trace(ray, wire, back.reversed().after(taken)))
        chord = more.points[0] - path.points[-1]
        gap, way = float(np.hypot(*chord)), np.arctan2(chord[1], chord[0])
        facing = np.cos(way - np.array([path.end[2], more.reversed().end[2] + np.pi])).min()
        long = more.length > (max(gap / 12, 2 * ridges.width + 4) if blocked else gap / 2 + 10)
        alike = 0.55 < more.contrast / wire < 1.8
        if long and alike and (facing > np.cos(spread + 0.15) or gap < 2 * ridges.step):
            return more
    return None


def _arcs(end: Floats, ridges: Ridges, reach: float, spread: float) -> Floats:
    """Rays (n, 3) ahead of an end, nearest first, each heading as an arc from the end would."""
    pitch = max(1.5, ridges.width / 2)
    distances = np.arange(ridges.width + 6, reach, 8 + ridges.width)
    counts = (spread * distances / pitch).astype(int)
    radii = np.repeat(distances, 2 * counts + 1)
    middles = np.repeat(np.cumsum(2 * counts + 1) - counts - 1, 2 * counts + 1)
    turns = (np.arange(len(radii)) - middles) * pitch / radii
    x, y, heading = end
    ways = heading + turns
    return np.column_stack([x + radii * np.cos(ways), y + radii * np.sin(ways), ways + 0.7 * turns])


def _has_company(ridges: Ridges, line: Path) -> bool:
    """Whether lines as clear run beside it, as on ruled paper or in a tube's double wall."""
    offsets = np.arange(ridges.width + 3, 60, 0.5 + ridges.width / 4)
    dx, dy = line.points[-1] - line.points[len(line) // 2]
    origin = np.array([*line.points[len(line) // 2], np.arctan2(dy, dx)])
    rays = fan(origin, np.zeros(1), np.append(offsets, -offsets), np.array([-0.06, 0, 0.06]))
    values = ridges.steady(rays.reshape(-1, 3), 20).reshape(-1, 3).max(axis=1)
    beside = values.reshape(2, -1) > 0.55 * max(line.contrast, ridges.floor)
    return bool(beside.any(axis=1).all())


def _passes_by(ridges: Ridges, line: Path, wire: Path) -> bool:
    """Whether a line, followed backward, goes on beside the wire instead of becoming it."""
    back = ridges.trace(line.reversed().rows[0, :3], line.contrast, wire, line.length + 70)
    points = back.points[len(line) :]
    if len(points) < 4:
        return False
    gaps = np.linalg.norm(points[:, None] - wire.points[-60:], axis=2).min(axis=1)
    apart = (gaps > ridges.width / 2 + 2.5) & (back.rows[len(line) :, 3] > 0.5 * line.contrast)
    return bool(apart.sum() * ridges.step > 12)


def _runs_beside(ridges: Ridges, wire: Path, contrast: float) -> bool:
    """Whether a line of a contrast lies beside the wire's end, as a rim does that its tip meets."""
    offsets = ridges.width / 2 + np.arange(4.0, 24)
    aside, turns = np.append(offsets, -offsets), np.linspace(-0.8, 0.8, 11)
    back = wire.last(round(50 / ridges.step)).reversed().rows[2::3, :3]
    if not len(back):
        return False
    rays = np.vstack([fan(row, np.zeros(1), aside, turns).reshape(-1, 3) for row in back])
    rays = rays[ridges.steady(rays, 12) > 0.6 * contrast]
    middles = rays[:, :2] + 6 * np.column_stack([np.cos(rays[:, 2]), np.sin(rays[:, 2])])
    return bool((cKDTree(wire.points).query(middles)[0] > ridges.width / 2 + 5).any())
