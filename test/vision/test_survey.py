"""What `init` doubts about the held end."""

import cv2
import numpy as np
import pytest

from eki_guidewire.vision.camera import Camera
from eki_guidewire.vision.survey import survey


@pytest.mark.parametrize("shown, doubted", [(25, True), (120, False)])
def test_a_scrap_of_wire_behind_a_cover_is_no_sure_start(shown, doubted):
    image = np.full((300, 640), 200, np.uint8)
    cv2.line(image, (40, 150), (560, 150), 30, 5, cv2.LINE_AA)
    image[110:190, :40] = 70
    image[90:210, 40 + shown : 100 + shown] = 130
    noise = np.random.default_rng(0).normal(0, 1.5, image.shape)
    found = survey((cv2.GaussianBlur(image, (0, 0), 0.8) + noise).astype("u1"), Camera.scaled(2e-4))
    assert found.outlet.pixel == pytest.approx((39.5, 150), abs=2)
    assert any("may be its holder" in doubt for doubt in found.doubts) == doubted
