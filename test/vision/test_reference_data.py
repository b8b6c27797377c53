import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from benchmarks import real_pictures
from eki_guidewire.io.scene_file import read_scene
from eki_guidewire.io.source import open_source
from eki_guidewire.sim.map_errors import map_errors
from eki_guidewire.vision.segmenter import Segmenter
from test.vision.scenes import Bench, reference_series


@pytest.mark.parametrize("name", ["hanging", "weighted", "tapered", "phantom"])
def test_every_simulated_frame(shared, name):
    scene, frames = reference_series(shared, name)
    hints = scene.hints()
    segmenter, errors = Segmenter(hints), []
    for image, line in frames:
        seen = segmenter.segment(image)
        across, tip = map_errors(seen.distance_map, line, hints.width / 2)
        errors.append(across)
        assert abs(tip) < 0.4
        assert np.isfinite(seen.distance_map).all()
        assert seen.landmarks.holder == pytest.approx(line[0], abs=0.2)
    assert np.sqrt(np.mean(np.concatenate(errors) ** 2)) < 0.05
    radii = [disc.radius for disc in seen.landmarks.discs]
    assert radii == pytest.approx([disc.radius for disc in hints.discs], abs=0.05 * 0.00014)


def test_real_rods_match_their_labels(shared):
    segmenter, overlaps = Segmenter(), []
    for path in sorted((shared / "data/real/rods").glob("*.jpg")):
        mask = segmenter.segment(cv2.imread(str(path))).mask
        label = cv2.imread(str(path.with_suffix(".mask.png")), cv2.IMREAD_GRAYSCALE) > 127
        overlaps.append((mask & label).sum() / (mask | label).sum())
    assert len(overlaps) == 6
    assert min(overlaps) > 0.9


@pytest.mark.parametrize("name", real_pictures.XRAYS + real_pictures.PHOTOGRAPHS)
def test_real_wires_are_found_whole_and_a_missed_tip_is_doubted(shared, name):
    scores = [
        real_pictures.score(case) for case in real_pictures.cases(shared / "data/real" / name)
    ]
    assert scores
    for score in scores:
        assert score.whole
        assert not score.misleads
        assert name in real_pictures.XRAYS or not score.doubted


@pytest.mark.parametrize(
    "name",
    ["bench_all", "discs_clear", "discs_all", "vessel_silicone", "vessel_xray", "vessel_beating"],
)
def test_untidy_frames_with_and_without_their_walls(shared, name):
    folder = shared / "data/untidy" / name
    given = read_scene(folder / "scene.yaml").hints()
    frames = json.loads((folder / "truth.json").read_text())["frames"]
    for hints in [given] + [replace(given, discs=(), walls=())] * (not given.hanging):
        segmenter = Segmenter(hints)
        for index in range(0, len(frames), 3):
            seen = segmenter.segment(cv2.imread(str(folder / f"frame_{index:03}.jpg"), 0))
            across, tip = map_errors(
                seen.distance_map, frames[index]["centerline_px"], hints.width / 2
            )
            assert np.sqrt(np.mean(across**2)) < 0.25
            assert abs(tip) < 1.5
            assert np.isfinite(seen.distance_map).all()


def test_the_papers_photograph_has_a_wire_and_no_holder(shared):
    folder = shared / "data/real/paper"
    hints = read_scene(folder / "scene.yaml").hints()
    seen = Segmenter(hints).segment(cv2.imread(str(folder / "photo.jpeg")))
    line = json.loads((folder / "truth.json").read_text())["frames"][0]["centerline_px"]
    across, _ = map_errors(seen.distance_map, line[3:-3:4], hints.width / 2)
    assert np.sqrt(np.mean(across**2)) < 0.35
    assert seen.landmarks.holder is None


@pytest.mark.parametrize("hints", [None, Bench().hints()])
def test_real_pictures_of_other_things_hold_no_wire(shared, hints):
    bags = shared / "data/real/bags"
    sources = [open_source(bags / "aruco_images.bag")]
    sources += [
        open_source(bags / "tiny.bag", topic=f"/{name}/image_raw") for name in ("dvs", "dvs1")
    ]
    for source in sources:
        assert not Segmenter(hints).segment(next(iter(source)).image).found


def test_a_fold_that_passes_the_clamp_is_no_wire_whatever_the_noise(shared):
    image = next(iter(open_source(shared / "data/real/bags/aruco_images.bag"))).image
    rng = np.random.default_rng(0)
    for _ in range(8):
        noisy = (image + rng.normal(0.5, 0.4, image.shape)).clip(0, 255).astype(np.uint8)
        assert not Segmenter(Bench().hints()).segment(noisy).found
