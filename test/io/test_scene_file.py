import tracemalloc

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eki_guidewire.errors import InputError
from eki_guidewire.io.camera_info import read_camera_info
from eki_guidewire.io.scene_file import read_scene, write_scene
from eki_guidewire.io.scene_values import doubts
from test.io.samples import SCENE

CALIBRATION = """\
image_width: 640
image_height: 480
camera_matrix: {rows: 3, cols: 3, data: [500, 0, 319.5, 0, 510, 239.5, 0, 0, 1]}
distortion_model: plumb_bob
distortion_coefficients: {rows: 1, cols: 5, data: [-0.2, 0.05, 5e-4, 0, 0]}
"""
FULL = SCENE.replace("0.0005}", "0.0005, camera_info: lens.yaml, image_size: [640, 480]}") + (
    "obstacles: [{pixel: [400, 300], radius: 0.011}]\n"
    "walls: [[[0, 100], [600, 120]]]\n"
    "tolerances: {scale: 0.002}\n"
)


@pytest.fixture
def read(tmp_path):
    (tmp_path / "lens.yaml").write_text(CALIBRATION)

    def read(text, encoding="utf-8"):
        (tmp_path / "scene.yaml").write_bytes(text.encode(encoding))
        return read_scene(tmp_path / "scene.yaml")

    return read


def test_exponents_and_whole_numbers_are_numbers(read):
    scene = read(SCENE.replace("0.0005", "5e-6").replace("angle_deg: 0", "angle_deg: 020"))
    assert scene.camera.metres_per_pixel == 5e-6
    assert scene.parameters.youngs_modulus == (1e9, 1e11)
    assert scene.clamp.angle_deg == 20.0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert read("# à 20 °C\r\n" + SCENE.replace("\n", "\r\n"), encoding) == read(SCENE)


@pytest.mark.parametrize(
    "text",
    [
        SCENE.upper(),
        SCENE.replace("  ", "\t"),
        f"```yaml\n{SCENE}```\n",
        SCENE.replace("metres", "meters").replace("youngs_modulus", "Young's modulus"),
        SCENE.replace("0.00089", "0,00089").replace("2400", "'2400'"),
        SCENE.replace("2400", "2.4 g/cm³").replace("[1e9, 1e11]", "[1 GPa, 100GPa]"),
        SCENE.replace("0.0005", "0.5 mm").replace("angle_deg: 0", "angle_deg: 0°"),
        SCENE + "obstacles:\nwalls: []\ntolerances:\n  scale:\n",
    ],
)
def test_forms_of_the_same_scene(read, text):
    assert read(text) == read(SCENE)


@pytest.mark.parametrize("word", ["none", "None", "false", "off"])
def test_ways_to_say_no_gravity(read, word):
    assert read(SCENE.replace("down", word).replace("density: 2400", "")).gravity == "none"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("diameter", "diamter", "unknown key 'wire.diamter'; did you mean 'diameter'"),
        ("youngs_modulus", "modulus", "did you mean 'youngs_modulus'"),
        ("radius", "raduis", r"'obstacles\[0\].raduis'; did you mean 'radius'"),
        ("  density", "density", "'density'; it belongs under 'parameters'"),
        ("gravity: down", "gravity: down\nGravity: none", "line 6: .* also given on line 5"),
        ("[1e9, 1e11]", "[1e11, 1e9]", r"youngs_modulus: the bounds are reversed; write \[1e\+09,"),
        ("[1e9, 1e11]", "[0, 1e11]", "youngs_modulus: the bounds must be positive"),
        ("[1e9, 1e11]", "[1e9, 1e9]", "bounds are equal"),
        (
            "[1e9, 1e11]",
            "[1e9, 1e10, 1e11]",
            r"youngs_modulus: expected a number, or \[low, high\]",
        ),
        ("[1e9, 1e11]", "1e9 to 1e11", r"write bounds as \[low, high\]"),
        ("[1e9, 1e11]", "[1, 100 GPa]", "both bounds with their unit"),
        ("[1e9, 1e11]", "[1, 100]", "did you mean '100 GPa'"),
        ("[1e9, 1e11]", "9500", "did you mean '9500 MPa'"),
        ("[1e9, 1e11]", "9.5e12", "a thousand times off"),
        ("2400", "2.4", "did you mean '2.4 g/cm3'"),
        ("2400", "2,400", "decimal mark or a thousands separator"),
        ("2400", "true", "density: expected a number"),
        ("2400", ".nan", "not a number"),
        ("  density: 2400", "", "gravity acts but the wire has no density"),
        ("0.00089", "0.89", "wire.diameter: .* did you mean '0.89 mm'"),
        ("0.00089", "-0.00089", "wire.diameter: must be positive"),
        ("0.00089", "0.89 kg", "'kg' is not a known unit"),
        ("0.0005", "0.5", "metres_per_pixel: .* did you mean '0.5 mm'"),
        ("0.0005", "0,0005", "decimal comma"),
        ("0.011", "11", "radius: .* did you mean '11 mm'"),
        ("metres_per_pixel: 0.0005", "homography: [0.5,0,0, 0,-0.5,0, 0,0,1]", "both in metres"),
        ("metres_per_pixel: 0.0005", "homography: [[1,0,0], [1,0,0], [0,0,1]]", "invertible"),
        ("metres_per_pixel: 0.0005,", "", "exactly one of"),
        ("0.00089", "0.00089\n  stiffness_profile: [[0, 0.03], [140, 1]]", "distance in metres"),
        ("0.00089", "0.00089\n  stiffness_profile: [[0.1, 1], [0, 0.1]]", "rising"),
        ("{scale:", "{scael:", "unknown name 'scael'; did you mean 'scale'"),
        ("{scale:", "{youngs_modulus:", "estimated, not known"),
        ("0.002", "2", "write 0.01 for 1%"),
        ("[20, 11]", "[20]", r"clamp.pixel: expected \[column, row\]"),
        (", angle_deg: 0", "", "'clamp.angle_deg' is missing"),
        ("gravity: down", "gravity: up", "gravity: expected down or none"),
        ("[600, 120]", "[0, 100]", "two different points"),
        ("lens.yaml", "gone.yaml", "gone.yaml does not exist"),
        ("[640, 480]", "[1280, 720]", "camera_info was calibrated at 640 x 480"),
        ("[20, 11]", "[20, 11", "line 4"),
    ],
)
def test_each_mistake_gets_one_message(read, old, new, words):
    assert old in FULL
    with pytest.raises(InputError, match=words) as caught:
        read(FULL.replace(old, new))
    assert "scene.yaml" in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="the scene .*gone.yaml does not exist"):
        read_scene(tmp_path / "gone.yaml")


def test_an_unusual_value_is_believed_with_its_unit_or_only_doubted(read):
    assert read(SCENE.replace("0.00089", "0.05 m")).wire.diameter == 0.05
    assert read(SCENE + "tolerances: {density: 2%}").tolerances == {"density": 0.02}
    assert doubts(read(SCENE)) == []
    assert "thousand" in doubts(read(SCENE.replace("[1e9, 1e11]", "9.5e6")))[0]


@given(
    st.sampled_from(["0.0005", "lens.yaml", "[20, 11]", "2400", "down", "0.002", "[400, 300]"])
    | st.sampled_from(["[[[0, 100], [600, 120]]]", "{scale: 0.002}", "[640, 480]", "[1e9, 1e11]"]),
    st.sampled_from(
        ["[]", "{}", "[[]]", "~", "x", "1", "-1", "[1, [2]]", "{a: 1}", "[x, 1]", "[~]"]
    )
    | st.sampled_from(
        ["1e999", "!!binary aGk=", "!!set {a}", "{[1]: 2}", "''", "[{}, {}]", '"\\0"']
    ),
)
def test_no_value_in_any_place_gives_a_traceback(tmp_path_factory, old, new):
    folder = tmp_path_factory.getbasetemp()
    (folder / "lens.yaml").write_text(CALIBRATION)
    (folder / "odd.yaml").write_text(FULL.replace(old, new))
    try:
        assert read_scene(folder / "odd.yaml").wire.diameter == 0.00089
    except InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("walls: " + "[" * 100_000, "nest"),
        ("walls: " + "[" * 20 + "]" * 20, "limit of 20 levels"),
        ("walls: &a [*a, *a]", "counting aliases"),
        (
            "a0: &a0 [1, 1]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60)),
            "counting aliases",
        ),
        ("#" * 3_000_000, "larger than the limit of 2 MB"),
    ],
    ids=["very deep", "deep", "circular", "doubling", "large"],
)
def test_limits_are_refused_in_little_memory(tmp_path, text, words):
    (tmp_path / "scene.yaml").write_text(text)
    tracemalloc.start()
    with pytest.raises(InputError, match=words):
        read_scene(tmp_path / "scene.yaml")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6


def test_a_written_scene_needs_no_other_file(read, tmp_path):
    scene = read(FULL)
    assert scene.camera.camera_info.distortion == (-0.2, 0.05, 5e-4, 0, 0)
    write_scene(tmp_path / "moved" / "scene.yaml", scene)
    assert read_scene(tmp_path / "moved" / "scene.yaml") == scene


def test_a_calibration_may_be_an_echoed_message(tmp_path):
    (tmp_path / "file.yaml").write_text(CALIBRATION)
    (tmp_path / "echo.yaml").write_text(
        "width: 640\nheight: 480\nd: [-0.2, 0.05, 5e-4, 0, 0]\n"
        "k: [500, 0, 319.5, 0, 510, 239.5, 0, 0, 1]\n---\n"
    )
    assert read_camera_info(tmp_path / "echo.yaml") == read_camera_info(tmp_path / "file.yaml")
    (tmp_path / "file.yaml").write_text(CALIBRATION.replace("500", "0"))
    with pytest.raises(InputError, match="focal length"):
        read_camera_info(tmp_path / "file.yaml")


def test_real_calibrations_and_scenes(shared):
    lens = read_camera_info(shared / "data/real/camera_info/raspicam_v2_1280x720.yaml")
    assert (lens.image_size, lens.camera_matrix[0]) == ((1280, 720), 1276.704618338571)
    assert (
        read_camera_info(shared / "data/real/camera_info/usb_cam.yaml").distortion[0] == -0.361976
    )
    paths = [p for p in shared.glob("data/*/*/scene.yaml") if p.parent.name != "other-calibration"]
    scenes = [read_scene(path) for path in paths]
    assert 0.00089 in {scene.wire.diameter for scene in scenes}


@pytest.mark.parametrize("scale", ["metres_per_pixel: 0.0005", None])
def test_another_resolution_shows_the_same_places(read, scale):
    tilted = "homography: [[5e-4, 1e-5, 0], [0, -5e-4, 0], [1e-4, 2e-4, 1]]"
    scene = read(FULL.replace("metres_per_pixel: 0.0005", scale or tilted))
    half = scene.for_image_size((320, 240))
    assert half.clamp.pixel == (9.75, 5.25)

    def places(scene):
        camera = scene.camera_model()
        pixels = [scene.obstacles[0].pixel, *scene.walls[0]]
        return camera.to_plane(pixels) - camera.to_plane(scene.clamp.pixel)

    assert np.allclose(places(half), places(scene), atol=1e-10)
    with pytest.raises(InputError, match="frames are 640 x 360 but the scene was measured at 640"):
        scene.for_image_size((640, 360))


def test_hints_are_in_the_plane(read):
    hints = read(FULL.replace("camera_info: lens.yaml,", "").replace("g: 0", "g: 90")).hints()
    disc = hints.discs[0]
    assert (disc.x, disc.y, disc.radius) == pytest.approx((0.2, -0.15, 0.011))
    assert hints.clamp_angle == pytest.approx(np.pi / 2)


@pytest.mark.parametrize(
    ("lumen", "soft", "limit"), [(255, 0, 0.25), (1, 0, 0.25), (-255, 1, 0.08)]
)
def test_a_mask_gives_walls_between_pixels(read, tmp_path, lumen, soft, limit):
    rows, columns = np.mgrid[:200, :400]

    def depth(column, row):
        channel = 70.3 - np.abs(row - 100.2 - 0.03 * (column - 200))
        return np.minimum(channel, np.hypot(column - 200.4, row - 99.7) - 30.2)

    inside = np.clip(depth(columns, rows) + 0.5, 0, 1) if soft else depth(columns, rows) > 0
    mask = (inside * lumen + max(-lumen, 0)).astype(np.uint8)
    mask[100, 20] = mask[0, 0]
    cv2.imwrite(str(tmp_path / "vessel.png"), mask)
    scene = read(SCENE + "walls: vessel.png")
    walls = [np.array(wall) for wall in scene.walls]
    assert sorted(bool((wall[0] == wall[-1]).all()) for wall in walls) == [False, False, True]
    points = np.vstack([*walls, *((wall[1:] + wall[:-1]) / 2 for wall in walls)])
    assert np.sqrt(np.mean(depth(*points.T) ** 2)) < limit
    assert scene.camera.image_size == (400, 200)


@pytest.mark.parametrize("soft", [False, True])
def test_a_mask_keeps_the_ridge_of_a_fork(read, tmp_path, soft):
    rows, columns = np.mgrid[:480, :640]
    ahead, aside = columns - 303.3, np.abs(rows - 240.2)
    # A wedge of 60 degrees, whose point is rounded by a circle of 3 px and lies at column 300.3.
    on_flank = ahead * np.cos(np.pi / 6) + aside / 2 > 0
    outside = np.where(on_flank, aside * np.cos(np.pi / 6) - ahead / 2, np.hypot(ahead, aside)) - 3
    mask = np.clip(outside + 0.5, 0, 1) if soft else outside > 0
    cv2.imwrite(str(tmp_path / "fork.png"), (255 * mask).astype(np.uint8))
    (wall,) = read(SCENE + "walls: {mask: fork.png}").walls
    assert np.min(wall, axis=0)[0] == pytest.approx(300.3, abs=0.3 if soft else 0.5)


def test_a_blank_mask_is_refused(read, tmp_path):
    cv2.imwrite(str(tmp_path / "vessel.png"), np.zeros((20, 20), np.uint8))
    with pytest.raises(InputError, match="vessel.png is not a wall mask"):
        read(SCENE + "walls: {mask: vessel.png}")


AIDED = """
camera: {metres_per_pixel: 0.00014, pixel_aspect: 1.1}
wire: {diameter: 0.89 mm, appearance: Bright}
clamp: {pixel: [2, 30], angle_deg: 0}
background: empty.png
region: [[0, 0], [70, 0], [70, 50], [0, 50]]
walls: Unknown
gravity: none
parameters: {youngs_modulus: 9.5e9}
"""


def aided(folder, text=AIDED):
    cv2.imwrite(str(folder / "empty.png"), np.arange(4800, dtype=np.uint16).reshape(60, 80))
    (folder / "scene.yaml").write_text(text)
    return read_scene(folder / "scene.yaml")


def test_the_aids_survive_being_stored_and_written(tmp_path):
    scene = aided(tmp_path)
    (tmp_path / "empty.png").unlink()
    assert (scene.unknown_walls, scene.walls, scene.hints().bright) == (True, (), True)
    assert scene.hints().background[59, 79] == 4799
    assert type(scene).model_validate(scene.model_dump(mode="json")) == scene
    write_scene(tmp_path / "copy.yaml", scene)
    assert read_scene(tmp_path / "copy.yaml") == scene
    assert scene.for_image_size((80, 60)).for_image_size((160, 120)).region[2] == (140.5, 100.5)


@pytest.mark.parametrize(("column", "entry"), [(2, True), (6, False), (73, False), (74, True)])
def test_a_clamp_at_the_border_is_an_entry(tmp_path, column, entry):
    assert aided(tmp_path, AIDED.replace("[2,", f"[{column},")).has_entry((80, 60)) == entry


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Bright", "shiny", "dark or bright"),
        ("1.1}", "0}", "width over its height"),
        ("empty.png", "gone.png", "background: .*gone.png"),
        ("empty.png", "[1, 2]", "name of a picture"),
        (", [70, 50], [0, 50]", "", "three or more"),
        ("[2, 30]", "[200, 30]", "clamp lies outside"),
        ("gravity: none", "gravity:", "gravity is blank"),
    ],
)
def test_a_bad_aid_is_named(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        aided(tmp_path, AIDED.replace(old, new))
