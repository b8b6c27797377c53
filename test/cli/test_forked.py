"""A function that moves to a copy of the process."""

import os
import signal
from contextlib import closing

import cv2
import numpy as np
import pytest

from eki_guidewire.cli.forked import Forked
from eki_guidewire.tuning import usable_cores

pytestmark = pytest.mark.skipif(usable_cores() < 2, reason="one core needs no copy")


class Counter:
    def __init__(self):
        self.calls = 0

    def __call__(self, image):
        self.calls += 1
        return os.getpid(), self.calls, cv2.resize(image, None, fx=2, fy=2)


@pytest.mark.parametrize("room", [0, 1 << 24], ids=["through the pipe", "through shared memory"])
def test_the_copy_carries_on_and_its_results_stay_as_they_were(room):
    images = np.random.default_rng(0).integers(0, 255, (3, 700, 900), np.uint8)
    with closing(Forked(Counter(), room)) as function:
        results = [function(images[0])]
        function.fork()
        results += [function(image) for image in images[1:]]
    assert [(pid == os.getpid(), calls) for pid, calls, _ in results] == [(1, 1), (0, 2), (0, 3)]
    for image, (_, _, large) in zip(images, results, strict=True):
        assert np.array_equal(large, cv2.resize(image, None, fx=2, fy=2))
    with pytest.raises(ProcessLookupError):
        os.kill(results[1][0], 0)


def test_a_copy_that_dies_costs_no_call_and_an_error_comes_through():
    image = np.ones((4, 4), np.uint8)
    with closing(Forked(Counter(), 0)) as function:
        function.fork()
        os.kill(function(image)[0], signal.SIGKILL)
        assert function(image)[0] == os.getpid()
        function.fork()
        with pytest.raises(cv2.error):
            function(None)
