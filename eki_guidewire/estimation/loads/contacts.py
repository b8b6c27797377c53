"""Regressed loads in the user's terms: contacts, on the given obstacles or on unknown ones."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.describe import NO_FORCE, pixels
from eki_guidewire.estimation.inference.gaussian import Z95
from eki_guidewire.estimation.loads.regression import Loads
from eki_guidewire.estimation.model.placed import Placed
from eki_guidewire.estimation.model.stub import end_on_allowance, with_allowance
from eki_guidewire.estimation.problem import FrameProblem
from eki_guidewire.estimation.result import OK, Contact, FrameEstimate, Interval

_MODEL_ERROR = 0.04
"""Standard deviation, as a share, of taking a stretch of touch for a point in the plane."""
_ONE_CONTACT_DIAMETERS = 6.0
"""Loads from one side that lie this near to one place are one contact."""
_JAMMED = 3.0
"""Times the force that a buckled wire may carry, once walls keep it from bowing further."""
_LIKELY = 0.75
"""Share of the draws in which a contact must appear, to be listed."""


def describe_loads(
    problem: FrameProblem, placed: Placed, loads: Loads, source: str
) -> FrameEstimate:
    """The frame's entry. Its upper bound is never zero: a load may be too faint to show."""
    model, line, scale = problem.model, loads.line, float(placed.scale[0])
    diameter = float(placed.cases.diameter[0]) / scale
    near = max(1, round(_ONE_CONTACT_DIAMETERS * diameter / line.step))
    sides = np.stack([loads.across, -loads.across]).clip(0.0)
    sides[..., -1] = 0.0
    sides[int(loads.across[:, -1].mean() < 0), :, -1] = np.hypot(loads.across[:, -1], loads.head_on)
    sums = uniform_filter1d(sides, 2 * near + 1, mode="constant").clip(0.0) * (2 * near + 1)
    contacts, left = [], sides.mean(axis=1)
    while left.any():
        side, peak = np.unravel_index(left.argmax(), left.shape)
        stretch = slice(max(int(peak) - near, 0), int(peak) + near + 1)
        if np.mean(sums[side, :, peak] > 1e-9) > _LIKELY:
            node = round(np.average(np.arange(left.shape[1])[stretch], weights=left[side, stretch]))
            push = (2 * side - 1) * line.normals[node] * np.abs(loads.across[:, stretch]).sum()
            push -= (node == left.shape[1] - 1) * line.tangents[-1] * loads.head_on.sum()
            push /= max(math.hypot(*push), 1e-300)
            edge = line.nodes[1:][stretch] + push * diameter / 2
            place = line.nodes[1 + node] + push * diameter / 2
            contact = Contact(
                obstacle=int(model.touched(placed, edge).max()),
                pixel=pixels(model.plane, place[None])[0],
                position=((place - placed.clamp[0]) * scale).tolist(),
                direction=push.tolist(),
                force=_interval(sums[side, :, peak]),
            )
            contacts.append((node, contact))
            stretch = slice(max(int(peak) - 2 * near, 0), int(peak) + 2 * near + 1)
        left[side, stretch] = 0.0
    listed = [contact for _, contact in sorted(contacts, key=lambda pair: pair[0])]
    force = _interval(sums.max(axis=(0, 2)))
    high = max(force.high * (_JAMMED if loads.jammed else 1.0), Z95 * loads.faintest)
    felt = -(loads.across @ line.normals + loads.along @ line.tangents) @ line.tangents[0]
    length, half = line.length * scale, Z95 * 0.5 * scale
    stations = np.column_stack([line.at * scale, loads.residuals[: len(line.at)]])
    kept = np.append(np.arange(0, len(line.angles), 2), len(line.angles))
    entry = FrameEstimate(
        source=source,
        status=OK,
        rms_px=float(problem.misfit(loads.residuals)),
        centerline_px=pixels(model.plane, line.nodes[kept]),
        band_px=[round(Z95 * loads.white, 3)] * len(kept),
        residuals_px=np.round(stations, 5).tolist(),
        length=Interval(estimate=length, low=length - half, high=length + half),
        wall_force=force.model_copy(update={"high": high}),
        axial_force=_interval(felt + problem.sensor_zero, positive=False),
        sees_ahead=False,
        contacts=listed,
        obstacle_forces=[_greatest(listed, k) for k in range(model.obstacles)],
    )
    places = np.array([[one.position for one in listed]])
    pushes = np.array([[np.multiply(one.direction, one.force.estimate) for one in listed]])
    wire = (line.nodes[None] - placed.clamp[0]) * scale
    return with_allowance(entry, float(end_on_allowance(model.given, wire, places, pushes)[0]))


def _greatest(contacts: list[Contact], obstacle: int) -> Interval:
    forces = (contact.force for contact in contacts if contact.obstacle == obstacle)
    return max(forces, key=lambda force: force.estimate, default=NO_FORCE)


def _interval(draws: Floats, positive: bool = True) -> Interval:
    low, middle, high = np.quantile(draws, (0.025, 0.5, 0.975)).tolist()
    margin = Z95 * _MODEL_ERROR * middle
    low, high = (
        middle - math.hypot(middle - low, margin),
        middle + math.hypot(high - middle, margin),
    )
    return Interval(estimate=middle, low=max(low, 0.0) if positive else low, high=high)
