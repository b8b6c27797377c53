"""The way from any place among the walls to the goal. Knows no mechanics.

Points are metres in the wire's plane, as the scene's camera gives them.
"""

import math

import cv2
import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import distance_transform_edt, label
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from eki_guidewire.arrays import Bools, Floats, Ints
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import Scene
from eki_guidewire.vision.polylines import resample

_MOST_CELLS = 600
"""Along the grid's longer side. Below that, a cell is as wide as the wire's radius."""
_ROOM = 0.02
"""Metres round the discs, the clamp and the goal, where the picture's size is not known."""
_LONGEST_WIRE = 5.0
_MIDDLE = 0.003
"""The drawn route keeps about this many metres from the walls, where there is room."""
_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))


class Route:
    """Distances to the pixel `goal` round the scene's walls and discs.

    Raises InputError if the goal is not in the same open space as the wire.
    """

    def __init__(self, scene: Scene, goal: tuple[float, float]) -> None:
        self.camera = scene.camera_model()
        where = f"the goal ({goal[0]:g}, {goal[1]:g})"
        size = scene.camera.image_size
        if size and not all(-0.5 <= goal[axis] <= size[axis] - 0.5 for axis in (0, 1)):
            raise InputError(f"{where} is outside the picture of {size[0]} x {size[1]} pixels")
        self.goal = self.camera.to_plane(goal)
        clamp, angle = self.camera.to_plane(scene.clamp.pixel), math.radians(scene.clamp.angle_deg)
        ahead = np.array([math.cos(angle), math.sin(angle)])
        walls = [self.camera.to_plane(line) for line in scene.outlines()]
        if not math.dist(clamp, self.goal) < _LONGEST_WIRE:
            raise InputError(f"{where} is over {_LONGEST_WIRE:g} m from the clamp; give a pixel")
        border = _border(scene, walls, clamp, self.goal)
        self._corner, extent = border.min(axis=0), np.ptp(border, axis=0)
        self.cell = max(scene.wire.diameter / 2, float(extent.max()) / _MOST_CELLS)
        """Metres."""
        self._shape = tuple(np.ceil(extent[::-1] / self.cell).astype(int) + 1)
        solid = self._drawn(walls)
        solid |= self._drawn([border, *self._mouth(solid, clamp - 2 * self.cell * ahead, ahead)])
        spaces = label(~solid)[0]
        start = self._nearest_open(solid, clamp + 2 * self.cell * ahead)
        inside = spaces == spaces[start]
        end = self._nearest_open(solid, self.goal)
        in_box = size or ((self._corner <= self.goal) & (self.goal <= border.max(axis=0))).all()
        if not (inside[end] and in_box):
            raise InputError(
                f"{where} is outside the vessel, inside a disc or behind the clamp; "
                "choose a place that the wire can get to"
            )
        self._number_cells(inside)
        self._to_go = dijkstra(self._graph(inside), False, self._number[end])
        clearance = self.cell * distance_transform_edt(inside)[inside]
        graph = self._graph(inside, 1 + (_MIDDLE / clearance) ** 2)
        self._onward = dijkstra(graph, False, self._number[end], return_predecessors=True)[1]

    def to_go(self, points: ArrayLike) -> Floats:
        """Metres (...) to the goal from points (..., 2). One in a wall counts as beside it."""
        return np.asarray(self._to_go[self._number[self._cells(points)]])

    def pixels_from(self, point: Floats) -> Floats:
        """(n, 2) pixels from a point to the goal, along the middle of the channels."""
        cells = [self._number[self._cells(point)]]
        while (following := self._onward[cells[-1]]) >= 0:
            cells.append(following)
        # Every few cells, since the steps of the grid mean nothing.
        return self.camera.to_pixels(np.vstack([point, self._centres[cells[4:-2:4]], self.goal]))

    def _cells(self, points: ArrayLike) -> tuple[Ints, Ints]:
        """Rows and columns."""
        place = np.rint((np.asarray(points) - self._corner) / self.cell)
        cells = np.clip(place, 0, np.subtract(self._shape[::-1], 1)).astype(int)
        return cells[..., 1], cells[..., 0]

    def _drawn(self, lines: list[Floats]) -> Bools:
        """Lines whose cells join edge to edge, so that no diagonal step crosses them."""
        image = np.zeros(self._shape, np.uint8)
        cells = [np.rint((line - self._corner) / self.cell).astype(np.int32) for line in lines]
        cv2.polylines(image, cells, False, (1,), 1, cv2.LINE_4)
        return image > 0

    def _mouth(self, solid: Bools, behind: Floats, ahead: Floats) -> list[Floats]:
        """A line that shuts the channel behind the clamp, if there is a wall on both sides."""
        steps = self.cell / 2 * np.arange(2 * sum(self._shape))[:, None] * ahead[::-1] * (1, -1)
        ends = []
        for ray in behind + steps, behind - steps:
            hits = np.flatnonzero(solid[self._cells(ray)])
            if not len(hits):
                return []
            ends.append(ray[hits[0]])
        return [np.array(ends)]

    def _nearest_open(self, solid: Bools, point: Floats) -> tuple[int, int]:
        cells = np.argwhere(~solid)
        if not len(cells):
            raise InputError("the walls leave no room for the wire; check the scene's scale")
        misses = cells[:, ::-1] * self.cell + self._corner - point
        row, column = cells[np.einsum("ij,ij->i", misses, misses).argmin()]
        return int(row), int(column)

    def _number_cells(self, inside: Bools) -> None:
        """Each open cell gets a number, and each other cell that of the nearest open one."""
        numbers = np.cumsum(inside).reshape(inside.shape) - 1
        nearest = distance_transform_edt(~inside, return_distances=False, return_indices=True)
        self._number = numbers[tuple(nearest)]
        self._centres = np.argwhere(inside)[:, ::-1] * self.cell + self._corner

    def _graph(self, inside: Bools, toll: Floats | None = None) -> csr_array:
        """Steps between open cells, in metres times the mean `toll` of their ends."""
        rows, columns = np.nonzero(inside)
        padded, edges = np.pad(inside, 1), []
        for down, right in _NEIGHBOURS:
            first = np.flatnonzero(padded[rows + down + 1, columns + right + 1])
            second = self._number[rows[first] + down, columns[first] + right]
            weight = np.ones(len(first)) if toll is None else (toll[first] + toll[second]) / 2
            edges.append((self.cell * math.hypot(down, right) * weight, first, second))
        weights, firsts, seconds = map(np.concatenate, zip(*edges, strict=True))
        ends = firsts.astype(np.int32), seconds.astype(np.int32)
        return csr_array((weights, ends), shape=(len(rows), len(rows)))


def _border(scene: Scene, walls: list[Floats], clamp: Floats, goal: Floats) -> Floats:
    """The picture's edge, or else a box that ends with the walls, so as to shut open channels."""
    if size := scene.camera.image_size:
        edge = np.subtract(size, 1) * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
        return scene.camera_model().to_plane(resample(edge, min(size) / 16))
    points, room = np.vstack([*walls, clamp]), 0.0
    among_walls = (points.min(axis=0) < clamp) & (clamp < points.max(axis=0))
    if not (scene.walls and among_walls.all()):
        points, room = np.vstack([points, goal]), _ROOM
    (left, low), (right, high) = points.min(axis=0) - room, points.max(axis=0) + room
    return np.array([[left, low], [right, low], [right, high], [left, high], [left, low]])
