"""How far obstacles that the scene calls rigid give under the wire."""

import numpy as np

from eki_guidewire.estimation.measurement.observation import Observation
from eki_guidewire.estimation.model.material import quantity
from eki_guidewire.estimation.model.unknowns import Draft, Effect, Given, Group, Unknown, Values

_MOST = 64.0
"""In diameter³ / EI, so that a give says nothing of EI. It is 0.15 mm a newton for a usual wire;
softer walls need `wall_stiffness` in the scene."""


class Give(Group):
    """A tenth of a pixel of it changes the shape more than all of friction does."""

    def __init__(self, given: Given) -> None:
        super().__init__(given)
        scene = given.scene
        if scene.confined and scene.parameters.wall_stiffness is None:
            self.unknowns["give"] = Unknown(_MOST / 2, _MOST, _MOST / 2, reach=20 * _MOST)

    def load(self, values: Values, observation: Observation, draft: Draft) -> None:
        if self.unknowns:
            unit = quantity(values, "bending_stiffness") / values["diameter"] ** 3
            draft.rod["wall_stiffness"] = unit / np.maximum(values["give"], _MOST / 1000)

    def effects(self, observation: Observation, touched: set[int]) -> dict[str, Effect]:
        return super().effects(observation, touched) if touched else {}
