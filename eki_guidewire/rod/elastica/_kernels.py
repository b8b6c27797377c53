"""PyElastica's compiled kernels, callable from a compiled loop.

At a few dozen elements, `PositionVerlet().step` spends most of its time in Python. These wrappers
call the same kernels on the same arrays without it. The kernels are private to PyElastica, so this
is the only module that names them, and a test holds the result to that of the public stepper.
"""

from typing import Any, NamedTuple

import numpy as np
from elastica import CosseratRod
from elastica._rotations import _get_rotation_matrix
from elastica.rod.cosserat_rod import (
    _compute_internal_forces,
    _compute_internal_torques,
    _update_accelerations,
)
from elastica.rod.data_structures import overload_operator_kinematic_numba
from numba import njit
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from eki_guidewire.arrays import Floats

Array = NDArray[Any]


class RodArrays(NamedTuple):
    """The arrays of a `CosseratRod`, under its names. The last axis runs along the rod."""

    position_collection: Array
    director_collection: Array
    velocity_collection: Array
    omega_collection: Array
    acceleration_collection: Array
    alpha_collection: Array
    mass: Array
    mass_second_moment_of_inertia: Array
    inv_mass_second_moment_of_inertia: Array
    shear_matrix: Array
    bend_matrix: Array
    volume: Array
    radius: Array
    lengths: Array
    rest_lengths: Array
    rest_voronoi_lengths: Array
    tangents: Array
    dilatation: Array
    dilatation_rate: Array
    voronoi_dilatation: Array
    sigma: Array
    rest_sigma: Array
    kappa: Array
    rest_kappa: Array
    internal_stress: Array
    internal_couple: Array
    internal_forces: Array
    internal_torques: Array
    external_forces: Array
    external_torques: Array
    ghost_elems_idx: Array
    ghost_voronoi_idx: Array


def arrays_of(rod: CosseratRod) -> RodArrays:
    """The rod's arrays, all in C order so that each kernel is compiled only once."""
    return RodArrays(*(np.ascontiguousarray(getattr(rod, name)) for name in RodArrays._fields))


@intrinsic
def borrowed(typing_context: Any, rod: Any) -> Any:
    """The same arrays without their reference counts, for as long as the caller holds `rod`.

    The kernels hand them on some 250 times in a step, and counting that takes a third of its time.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = []
        for kind, value in zip(rod, cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            array = context.make_array(kind)(context, builder, value)
            array.meminfo = cgutils.get_null_value(array.meminfo.type)
            arrays.append(array._getvalue())
        return context.make_tuple(builder, rod, arrays)

    return rod(rod), generate


def rotation_matrices(turns: Floats) -> Floats:
    """The matrices (3, 3, n) that turn directors by these rotation vectors (3, n)."""
    return np.asarray(_get_rotation_matrix(np.float64(1), np.ascontiguousarray(turns)))


@njit(cache=True, inline="always")
def drift(rod: RodArrays, time_step: float) -> None:
    """Move the nodes and turn the directors at their present rates."""
    overload_operator_kinematic_numba(
        np.float64(time_step),
        rod.position_collection,
        rod.director_collection,
        rod.velocity_collection,
        rod.omega_collection,
    )


@njit(cache=True, inline="always")
def elastic_loads(rod: RodArrays) -> None:
    """Fill in the strains and the internal forces and torques."""
    _compute_internal_forces(
        rod.position_collection,
        rod.volume,
        rod.lengths,
        rod.tangents,
        rod.radius,
        rod.rest_lengths,
        rod.rest_voronoi_lengths,
        rod.dilatation,
        rod.voronoi_dilatation,
        rod.director_collection,
        rod.sigma,
        rod.rest_sigma,
        rod.shear_matrix,
        rod.internal_stress,
        rod.internal_forces,
        rod.ghost_elems_idx,
    )
    _compute_internal_torques(
        rod.position_collection,
        rod.velocity_collection,
        rod.tangents,
        rod.lengths,
        rod.rest_lengths,
        rod.director_collection,
        rod.rest_voronoi_lengths,
        rod.bend_matrix,
        rod.rest_kappa,
        rod.kappa,
        rod.voronoi_dilatation,
        rod.mass_second_moment_of_inertia,
        rod.omega_collection,
        rod.internal_stress,
        rod.internal_couple,
        rod.dilatation,
        rod.dilatation_rate,
        rod.internal_torques,
        rod.ghost_voronoi_idx,
    )


@njit(cache=True, inline="always")
def kick(rod: RodArrays, time_step: float) -> None:
    """Accelerate the rod under its internal and external loads, with its first element clamped."""
    _update_accelerations(
        rod.acceleration_collection,
        rod.internal_forces,
        rod.external_forces,
        rod.mass,
        rod.alpha_collection,
        rod.inv_mass_second_moment_of_inertia,
        rod.internal_torques,
        rod.external_torques,
        rod.dilatation,
    )
    for axis in range(3):
        for node in range(1, len(rod.mass)):
            rod.velocity_collection[axis, node] += (
                time_step * rod.acceleration_collection[axis, node]
            )
        for element in range(1, len(rod.lengths)):
            rod.omega_collection[axis, element] += time_step * rod.alpha_collection[axis, element]


@njit(cache=True)
def intact(strains: Floats) -> bool:
    """Whether the rod has not diverged. It can do so and stay finite, so strain is the sign."""
    for strain in strains.flat:  # noqa: SIM110 (numba has no generators)
        if not abs(strain) < 0.5:
            return False
    return True
