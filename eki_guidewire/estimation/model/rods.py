"""The rod model that the settings name, in the scene's surroundings."""

import math
from contextlib import ExitStack
from dataclasses import replace

from eki_guidewire.estimation.plane import Plane
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.estimation.settings import Settings
from eki_guidewire.rod.model import RodModel, Surroundings

GRAVITY = 9.81


def build_rod(
    scene: Scene,
    plane: Plane,
    settings: Settings,
    resources: ExitStack,
    twists: bool = True,
    flat: bool = False,
) -> RodModel:
    """The model, whose worker processes end when `resources` is closed.

    Unless it `twists`, the implicit rod is 20 times stiffer in torsion than in bending.
    A `flat` one is held in its plane.
    """
    surroundings = Surroundings(
        gravity=(0.0, -GRAVITY if scene.gravity == "down" else 0.0, 0.0),
        walls=tuple(plane.from_pixels(wall) * plane.unit for wall in scene.walls),
        lid_gap=scene.lid_gap if scene.confined else math.inf,
    )
    rod: RodModel
    if settings.model == "implicit":
        from eki_guidewire.rod.implicit import ImplicitRod

        wire = scene.rod_wire() if twists else replace(scene.rod_wire(), poisson_ratio=-0.95)
        rod = ImplicitRod(wire, surroundings, flat=flat)
    else:
        from eki_guidewire.eki import make_executor
        from eki_guidewire.rod.elastica import PyElasticaRod

        executor = None
        if settings.workers != 0 or settings.dask_address:
            workers = settings.workers or None
            executor = resources.enter_context(make_executor(workers, settings.dask_address))
        rod = PyElasticaRod(scene.rod_wire(), surroundings, executor=executor)
    resources.callback(rod.close)
    return rod
