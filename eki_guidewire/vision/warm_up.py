"""Runs the segmentation's compiled kernels once, so that a first frame does not wait for them."""

import cv2
import numpy as np

from eki_guidewire.vision.camera import Camera
from eki_guidewire.vision.hints import Hints
from eki_guidewire.vision.segmenter import Segmenter


def warm_up() -> None:
    """Segment a wire beside a wall, with and without a scene, which takes every kernel."""
    image = np.full((120, 200), 200, np.uint8)
    image[90:] = 120
    cv2.rectangle(image, (0, 40), (30, 75), (60,), -1)
    cv2.line(image, (30, 58), (170, 70), (30,), 5, cv2.LINE_AA)
    wall = ((0.0, 89.5), (199.0, 89.5))
    segmenter = Segmenter(Hints(Camera.scaled(1.0), (30.0, 58.0), 0.0, 6.0, walls=(wall,)))
    for _ in range(2):  # The second frame is tracked.
        segmenter.segment(image)
    Segmenter().segment(image)
