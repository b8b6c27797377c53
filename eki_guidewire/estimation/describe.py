"""A frame's solved members in the user's terms: pixels, metres and newtons, with intervals."""

import math

import numpy as np

from eki_guidewire.arrays import Floats, pairs
from eki_guidewire.estimation.inference.gaussian import Z95
from eki_guidewire.estimation.inference.intervals import of_members, of_positive
from eki_guidewire.estimation.model.model import Model
from eki_guidewire.estimation.model.placed import turned
from eki_guidewire.estimation.plane import Plane
from eki_guidewire.estimation.problem import FrameProblem, Wires
from eki_guidewire.estimation.result import OK, Contact, FrameEstimate, Geometry, Interval, Point
from eki_guidewire.estimation.status import NO_FIT
from eki_guidewire.vision.centring import normals_of

NO_FORCE = Interval(estimate=0.0, low=0.0, high=0.0)
_CONTACT_ERROR = 0.015
"""Standard deviation, as a share, of a contact's force where the rod lies on the wire."""
_ENTRY_ERROR = 0.04
"""The same of a wire that enters the picture, whose first stretch repeats its errors."""
_ERROR_PER_PX = 0.1
"""The same for each pixel by which it misses: a contact bends a wire by some tens of pixels."""


def describe(problem: FrameProblem, wires: Wires, source: str) -> FrameEstimate:
    """From the estimate and the members after it. A model that misses the wire gives no forces."""
    model, seen, placed = problem.model, problem.observation.centerline, wires.placed
    along = (np.hypot(*(seen.points[0] - placed.clamp[0])) + seen.arc) * placed.scale[0]
    across = wires.residuals[0, : len(seen.stations)]
    entry = FrameEstimate(
        source=source,
        status=NO_FIT,
        rms_px=float(problem.misfit(wires.residuals[0])),
        centerline_px=pixels(model.plane, wires.shown.lines[0]),
        residuals_px=pairs(np.column_stack([along, across]), 5),
    )
    if len(wires.points) < 3:
        return entry
    found = {
        "band_px": np.round(_band(wires.shown.lines), 3).tolist(),
        "length": of_members(placed.cases.length),
        "rotation": of_members(placed.cases.rotation) if model.turns else None,
    }
    if not problem.explains(wires):
        return entry.model_copy(update=found)
    sizes, obstacles = (
        np.linalg.norm(wires.rest.contact_force, axis=-1),
        wires.rest.contact_obstacle,
    )
    share = math.hypot(_CONTACT_ERROR, _ERROR_PER_PX * (entry.rms_px or 0.0))
    share = math.hypot(share, _ENTRY_ERROR * model.given.enters)
    each = [_force(np.where(obstacles == k, sizes, 0.0), share) for k in range(model.obstacles)]
    forces = {"wall_force": _force(sizes, share), "obstacle_forces": each}
    forces["contacts"] = _contacts(model.plane, wires, sizes, share)
    forces["axial_force"] = of_members(wires.shown.axial_force) if model.confined else None
    return entry.model_copy(update=found | forces | {"status": OK})


def pixels(plane: Plane, line: Floats) -> list[Point]:
    """Flat pixels (n, 2) as the [column, row] pairs of a result."""
    return pairs(plane.to_pixels(line), 3)


def geometry(model: Model, point: Floats) -> Geometry:
    """The clamp and the discs at a point of the unknowns."""
    values, clamp = model.unknowns.values(point), model.clamp(point)
    names = [name for name in model.unknowns.names if name.startswith("disc_")]
    discs = values.columns(names).reshape(-1, 3) - (*clamp, 0.0)
    return Geometry(
        clamp_pixel=pixels(model.plane, clamp[None])[0],
        clamp_angle_deg=math.degrees(values["clamp_angle"][0]),
        obstacles=(discs * values["scale"][0]).tolist(),
    )


def _band(lines: Floats) -> Floats:
    x, y = normals_of(lines[0]).T
    return np.asarray(Z95 * (lines[1:, :, 0] * x + lines[1:, :, 1] * y).std(axis=0, ddof=1))


def _force(sizes: Floats, share: float) -> Interval:
    """Of each member's greatest among (J, k)."""
    greatest = sizes.max(axis=1, initial=0.0)
    return of_positive(greatest, share) if greatest.any() else NO_FORCE


def _contacts(plane: Plane, wires: Wires, sizes: Floats, share: float) -> list[Contact]:
    rest, turn, contacts = wires.rest, wires.placed.turn[0], []
    in_image = pixels(plane, wires.placed.flat(rest.contact_point)[0]) if sizes[0].any() else []
    for slot in np.flatnonzero((rest.contact_obstacle[0] >= 0) & (sizes[0] > 0)):
        obstacle, place = rest.contact_obstacle[0, slot], rest.contact_point[0, slot]
        # A member's slots may differ from the estimate's, so each contact is matched by its place.
        apart = np.linalg.norm(rest.contact_point - place, axis=-1)
        apart[rest.contact_obstacle != obstacle] = np.inf
        nearest = np.take_along_axis(sizes, apart.argmin(axis=1)[:, None], axis=1)
        place, force = turned(np.array([place, rest.contact_force[0, slot]])[:, :2], turn)
        in_plane = max(math.hypot(*force), 1e-300)
        contacts.append(
            Contact(
                obstacle=int(obstacle),
                pixel=in_image[slot],
                position=(place[0], place[1]),
                direction=(force[0] / in_plane, force[1] / in_plane),
                force=_force(
                    np.where(np.isfinite(apart.min(axis=1))[:, None], nearest, 0.0), share
                ),
            )
        )
    return contacts
