"""A rod's shape in a form that outlives a change of length, rotation or material."""

import math
from dataclasses import dataclass, field

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats
from eki_guidewire.rod.elastica._kernels import RodArrays, rotation_matrices
from eki_guidewire.rod.elastica._similar import Chain, Loading, carried
from eki_guidewire.rod.elastica._spline import at_knots


@dataclass(frozen=True, eq=False)
class Pose:
    """One row of `Equilibria.state`, unpacked."""

    length: float
    rotation: float
    spans: Floats
    bend: Floats
    """(3, spans) radians that each span is turned from its rest shape, about its directors."""
    contact: Floats
    """(2, 3, nodes) normal force and friction on each node, over EI."""
    tip: Floats = field(default_factory=lambda: np.zeros((2, 3)))
    """Its place and its heading if the clamp pointed along x; zero until the rod has rested."""

    @classmethod
    def unloaded(cls, length: float, rotation: float, spans: Floats) -> "Pose":
        """The wire in its rest shape."""
        count = len(spans)
        return cls(length, rotation, spans, np.zeros((3, count)), np.zeros((2, 3, count + 2)))

    @classmethod
    def of_row(cls, row: Floats) -> "Pose":
        """The inverse of `row`."""
        count, tip, rest = int(row[2]), row[3:9].reshape(2, 3), row[9:]
        spans, bend, contact = rest[:count], rest[count : 4 * count], rest[4 * count :]
        contact = contact[: 6 * (count + 2)]
        return cls(row[0], row[1], spans, bend.reshape(3, -1), contact.reshape(2, 3, -1), tip)

    def row(self, room: int) -> Floats:
        """The pose as one vector, whose size serves up to `room` spans."""
        count = len(self.spans)
        head, unused = (self.length, self.rotation, count), np.zeros(10 * (room - count))
        parts = self.tip, self.spans, self.bend, self.contact
        return np.concatenate([head, *(part.ravel() for part in parts), unused])

    def recut(self, spans: Floats) -> "Pose":
        """The same shape and loads on other spans of the same total length."""
        old, new = (np.cumsum(np.append(0.0, at_knots(each))) for each in (self.spans, spans))
        place = np.interp(old, new, np.arange(len(new)))
        shares = np.maximum(1 - np.abs(place[:, None] - np.arange(len(new))), 0.0)
        bend = respanned(self.bend, self.spans, spans)
        return Pose(self.length, self.rotation, spans, bend, self.contact @ shares, self.tip)


@njit(cache=True, error_model="numpy")
def respanned(turn: Floats, spans: Floats, new_spans: Floats) -> Floats:
    """The same turn at the same distance from the clamp, on other spans; none beyond the tip."""
    new_turn, old, start, new_start = np.zeros((3, len(new_spans))), 0, 0.0, 0.0
    for new in range(len(new_spans)):
        new_end = new_start + new_spans[new]
        while old < len(spans):
            end = start + spans[old]
            share = (min(end, new_end) - max(start, new_start)) / spans[old]
            for axis in range(3):
                new_turn[axis, new] += share * turn[axis, old]
            if end > new_end:
                break
            old, start = old + 1, end
        new_start = new_end
    return new_turn


def lay(rod: RodArrays, chain: Chain, turn: Floats, clamp_angle: float, contact: Floats) -> None:
    """Put the rod in space, each span turned by `turn`, and sheared as its loads will shear it."""
    cos, sin = math.cos(clamp_angle), math.sin(clamp_angle)
    directors = rod.director_collection
    directors[..., 0] = (0.0, 0.0, 1.0), (sin, -cos, 0.0), (cos, sin, 0.0)
    _chain_directors(directors, rotation_matrices(turn))
    rod.rest_voronoi_lengths[:] = chain.spans
    rod.kappa[:] = turn / chain.spans
    load = carried(chain.dead_load + contact[0] + contact[1])
    _chain_nodes(rod.position_collection, directors, rod.shear_matrix, chain.spans, turn, load)


def tip_of(rod: RodArrays) -> Floats:
    """(2, 3) the tip's place and heading."""
    return np.array([rod.position_collection[:, -1], rod.director_collection[2, :, -1]])


def turned(vectors: Floats, angle: float) -> Floats:
    """Vectors (n, 3), counter-clockwise about z."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.asarray(vectors @ ((cos, sin, 0.0), (-sin, cos, 0.0), (0.0, 0.0, 1.0)))


def pose_of(rod: RodArrays, chain: Chain, loading: Loading, contact: Floats) -> Pose:
    """The inverse of `lay`."""
    bend = rod.kappa * rod.rest_voronoi_lengths - chain.rest_turn
    contact, tip = contact / loading.rigidity, turned(tip_of(rod), -loading.clamp_angle)
    return Pose(loading.length, loading.rotation, chain.spans, bend, contact, tip)


def seen_turn(points: Floats, spans: Floats, clamp_angle: float) -> Floats:
    """Each span's turn in the plane, for a rod that follows the polyline `points` (n, 2)."""
    arc = np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    places = np.cumsum(at_knots(spans))
    nodes = np.interp(places, arc, points @ (1, 1j))
    # Whatever is seen, the first element leaves the clamp in the clamp's direction.
    nodes[0] = places[0] * np.exp(1j * clamp_angle)
    seen = np.diff(nodes)[places[:-1] + spans / 4 < arc[-1]]
    turn = np.diff(np.unwrap([clamp_angle, *np.angle(seen)]))
    return np.pad(turn, (0, len(spans) - len(turn)))


@njit(cache=True, error_model="numpy")
def _chain_nodes(
    nodes: Floats, directors: Floats, shear: Floats, spans: Floats, turn: Floats, load: Floats
) -> None:
    nodes[0, 0] = nodes[1, 0] = nodes[2, 0] = 0.0
    for k in range(len(spans) + 1):
        length = tension = 0.0
        for span in range(max(k - 1, 0), min(k + 1, len(spans))):
            length += spans[span] / 2 * (1 + (turn[0, span] ** 2 + turn[1, span] ** 2) / 12)
        for axis in range(3):
            tension += load[axis, k] * directors[2, axis, k]
        for axis in range(3):
            ahead = directors[2, axis, k]
            sheared = ahead + (load[axis, k] - ahead * tension) / shear[0, 0, k]
            nodes[axis, k + 1] = nodes[axis, k] + length * sheared


@njit(cache=True)
def _chain_directors(directors: Floats, rotations: Floats) -> None:
    for k in range(rotations.shape[2]):
        for i in range(3):
            for j in range(3):
                directors[i, j, k + 1] = 0.0
                for m in range(3):
                    directors[i, j, k + 1] += rotations[i, m, k] * directors[m, j, k]
