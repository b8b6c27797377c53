"""The records that the kernels work on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eki_guidewire.arrays import Floats

Record = Any
Records = NDArray[Any]

NONE = -1
"""In place of an obstacle's number: no obstacle, or the floor or lid."""


def _record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def _lined_up(**fields: Any) -> np.dtype[Any]:
    """A record that begins with rows of equations, and fills whole cache lines."""
    return _record(**fields, padding=(np.uint8, _LINE - _record(**fields).itemsize % _LINE))


def on_cache_lines(count: int, record: np.dtype[Any]) -> Records:
    """Zeroed records that start on a cache line: a row that straddles two is slow to reread."""
    memory = np.zeros(count * record.itemsize + _LINE, np.uint8)
    return memory[-memory.ctypes.data % _LINE :][: count * record.itemsize].view(record)


_LINE = 64  # bytes
_VECTOR = (float, 3)
WIDTH = 16
"""Of a row of equations, with room to spare so that it fills whole vector registers."""

JOB = _lined_up(
    # Scratch.
    row=(float, WIDTH),
    column=(float, WIDTH),
    last_node=(float, (7, WIDTH)),  # its move and spin, then 1, by an element's unknowns
    beyond=(float, (6, WIDTH)),  # the loads there from the rest of the rod, by the same
    reduced=(float, (12, WIDTH)),
    # The model.
    gravity=_VECTOR,
    lid_gap=float,
    flat=bool,  # the wire is held in its plane
    twist_ratio=float,  # GJ / EI
    tip_length=float,
    tip_curvature=float,
    fixed_count=int,  # of elements; 0 if each member chooses
    even=bool,  # loads may be concentrated anywhere, so the shaft's elements are of one length
    holds_at=int,  # in a state
    tolerance=float,  # radians in the last Newton step at a case's pose
    # The member.
    stiffness=float,  # EI, the unit of force
    radius=float,
    weight=_VECTOR,  # per length
    force=_VECTOR,
    moment=_VECTOR,
    friction=float,  # signed: positive while feeding
    sliding=float,
    remembers=bool,  # touches stick after a reversal
    wall_stiffness=float,
    shift=_VECTOR,
    discs=int,
    obstructed=bool,
    planar=bool,
    uniform=bool,  # one stiffness all along, and straight but for the curved tip
    curved=bool,  # at rest, so that turning it matters
    sway=float,  # how far from the axis the rest shape may hold the tip
    most_work=float,
    # The solve so far.
    fed=bool,  # far enough that nobody is differencing this member
    count=int,  # of elements that the nodes are spread for
    tip_node=int,  # where the curved tip begins; the last node of a straight wire
    reversing=bool,  # some touches do not yet slide the way of the feed
    slid=float,  # metres fed since the tip came steeply onto a wall, in this solve
    length=float,
    rotation=float,
    angle=float,
    horizon=float,  # obstacles are seen within it, and no Newton step moves a point further
    touches=int,
    holds=int,
    crossed=bool,  # the centre line passes through a wall
    lagged=bool,  # friction comes from the last step's normal forces
    gripping=int,  # the touch that bears the anchor's friction
    anchored=int,  # the obstacle on which the tip is anchored
    anchor=_VECTOR,  # where, from that obstacle's origin
    anchor_from_tip=float,  # and which point of the wire
    sticking=bool,
    grip=_VECTOR,  # the friction force on an anchored tip
    peak=float,
    work=float,
)

NODE = _record(
    along_shaft=float,  # s = along_shaft * the shaft's length + along_tip * the curved tip's
    along_tip=float,
    s=float,
    position=_VECTOR,
    tangent=_VECTOR,
    director=_VECTOR,  # the side toward which the tip curves
    move=_VECTOR,  # Newton's step in position
    spin=_VECTOR,  # and in orientation
    last_spin=_VECTOR,
    slide=float,  # of the nearest touch
)

ELEMENT = _lined_up(
    # Unknowns: the first node's move, then the three nodes' spins. The next column is the load.
    system=(float, (12, WIDTH)),
    pivots=(float, (6, WIDTH)),  # the later two nodes' spins, by the unknowns before each
    bending=_VECTOR,  # for the node pairs (0, 1), (0, 2), (1, 2)
    curving=(float, (3, 2)),
    dead=(float, (3, 3)),  # the given loads, as they act on its three tangents
    carried=_VECTOR,  # contact forces beyond the element
    pull=(float, (3, 3)),  # contact forces within it, as they act on its three tangents
)

# A circle's arc or a straight piece, in the walls' frame. A disc is an arc with no ends.
ARC = _record(
    start=_VECTOR,
    end=_VECTOR,
    start_tangent=_VECTOR,
    end_tangent=_VECTOR,
    normal=_VECTOR,  # at the start
    curvature=float,  # toward the normal
    middle=_VECTOR,  # of a circle that holds the arc
    bound=float,
    obstacle=int,
    solid=bool,  # touched only from the normal's side
)

# A run of arcs within a circle. Their tangents lie within an angle of `way`, whose cosine and sine
# are given; a cosine of 0 if that is no acute one.
GROUP = _record(
    middle=_VECTOR, bound=float, way=_VECTOR, cosine=float, sine=float, first=int, stop=int
)

# A place where the wire touches an obstacle, or may within one Newton step.
TOUCH = _record(
    element=int,
    u=float,
    s=float,
    obstacle=int,
    at_tip=bool,
    point=_VECTOR,
    tangent=_VECTOR,
    normal=_VECTOR,  # from the obstacle to the wire
    push=_VECTOR,  # force on the wire for a unit normal force
    gap=float,
    curvature=float,  # of the obstacle, grown to reach the point
    parting=float,  # second derivative of the gap where the place slides along the wire, else 0
    weight=float,  # share of the full stiffness
    stiffness=float,
    stretch=int,
    active=bool,
    slide=float,  # while reversing: the share of friction that acts, positive against feeding
    stuck=bool,
    overrun=float,  # metres slipped that `slide` does not yet answer
    held=float,  # normal force before this Newton step
    feasible=float,  # on the way, while the touches are exchanged
    force=float,  # after the whole step
    kept=float,  # after the share of it that is taken
)

STRETCH = _record(
    obstacle=int,
    s=float,
    normal=_VECTOR,
    deepest=float,
    depths=float,
    total=float,
    force=_VECTOR,
    point=_VECTOR,
)

# A normal force that is handed from one Newton step or solve to the next.
HOLD = _record(s=float, force=_VECTOR, slide=float, stuck=bool)

# A state is these numbers, then each node's tangent, director and slide. The holds follow
# at a fixed place, so that one size of state serves every count of elements.
LENGTH, ROTATION, ANGLE, FRICTION, HOLDS, ANCHORED, ANCHOR_FROM_TIP, STICKING, ANCHOR = range(9)
GRIP = ANCHOR + 3
CURVED = GRIP + 3
COUNT, EVEN, FRAMES = CURVED + 1, CURVED + 2, CURVED + 3
SLIDE, PER_NODE = 6, 7

# The rows of a table of material.
KNOT, SHARE, REST = range(3)


class Work(NamedTuple):
    """One thread's memory. Element e has the nodes 2e, 2e + 1 and 2e + 2."""

    job: Record
    nodes: Records
    before: Records
    """Room for the nodes of the last state."""
    elements: Records
    arcs: Records
    """The discs, then the walls."""
    groups: Records
    """Runs of arcs; the first holds the discs."""
    nearby: Records
    """(2, arcs + 1) room for a list of groups, and one of arcs."""
    touches: Records
    stretches: Records
    holds: Records
    profile: Floats
    """(2, knots): the material that all members share."""
    material: Floats
    """(3, knots): the member's own."""
    point_loads: Floats
    """(loads, 3), in metres and newtons."""
