"""A lucky frame among several of a resting wire."""

import pytest

from eki_guidewire.navigation.looks import Looks


@pytest.mark.parametrize(
    ("bounds", "shortfall"),
    [
        ([0.2], 0.0),
        ([0.30, 0.33, 0.31, 0.25], 0.05),
        ([0.9, 0.01], 0.0),
        ([0.01, 0.9, 0.01], 0.0),
        ([0.2, 0.2, 0.4], 0.0),
        ([0.5] * 20 + [0.2] * 3, 0.0),
    ],
    ids=["alone", "lucky", "after a wild one", "around it", "high", "it has relaxed"],
)
def test_the_last_frame_is_held_to_most_of_them(bounds, shortfall):
    looks = Looks()
    for bound in bounds:
        looks.add(bound)
    assert looks.shortfall == pytest.approx(shortfall)
