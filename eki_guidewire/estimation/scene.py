"""The schema of ``scene.yaml``, and its translation for the vision and rod packages."""

import base64
import difflib
import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import cv2
import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from eki_guidewire.arrays import Floats, Image
from eki_guidewire.errors import InputError
from eki_guidewire.rod.model import Wire
from eki_guidewire.vision import lens
from eki_guidewire.vision.camera import Camera
from eki_guidewire.vision.hints import ANCHOR_PX, Hints, at_border
from eki_guidewire.vision.landmarks import Disc

Positive = Annotated[float, Field(gt=0)]
Pixel = tuple[float, float]
Size = tuple[Annotated[int, Field(gt=0)], Annotated[int, Field(gt=0)]]
Known = float
Bounds = tuple[float, float]

MAX_OBSTACLES = 1000
MAX_WALL_POINTS = 50_000
_RIM_POINTS = 73
UNKNOWN = "unknown"
"""In place of the walls."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the likely one, or else all of them."""
    names = list(choices)
    close = difflib.get_close_matches(word, names, 1, 0.6) or [
        name for name in names if len(word) > 2 and (word in name or name in word)
    ]
    return f"did you mean '{close[0]}'?" if close else f"use one of {', '.join(names)}"


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Lens(_Section):
    """The part of a ROS ``camera_info`` that describes distortion."""

    image_size: Size
    camera_matrix: tuple[float, ...]
    distortion_model: str = "plumb_bob"
    distortion: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.model()
        return self

    def model(self) -> lens.Lens:
        """The lens as the vision package takes it."""
        return lens.Lens(self.camera_matrix, self.distortion_model, self.distortion)

    def for_image_size(self, size: tuple[int, int]) -> "Lens":
        """The same lens at another resolution of the same view."""
        resize = resizing(self.image_size, size, "the camera_info was calibrated")
        matrix = resize @ np.reshape(self.camera_matrix, (3, 3))
        update = {"image_size": size, "camera_matrix": tuple(matrix.ravel().tolist())}
        return self.model_copy(update=update)


class CameraSection(_Section):
    """Exactly one of `metres_per_pixel` and `homography`."""

    metres_per_pixel: Positive | None = None
    homography: tuple[tuple[float, float, float], ...] | None = None
    """3 x 3, from undistorted pixels to metres in the wire's plane."""
    camera_info: Lens | None = None
    """A file name in ``scene.yaml``; the reader puts the file's content here."""
    image_size: Size | None = None
    """(columns, rows) of the frames in which the scene's pixels were measured."""
    pixel_aspect: Annotated[float, Field(ge=0.25, le=4)] | None = None
    """A stored pixel's width over its height; None takes the file's own. Frames are made square
    as they are read, and the scene's pixels are those of the square frames."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if (self.metres_per_pixel is None) == (self.homography is None):
            raise ValueError("give exactly one of metres_per_pixel and homography")
        if self.homography is not None:
            Camera(self.homography)
        return self


class Tip(_Section):
    """An arc at rest, counter-clockwise at rotation 0."""

    length: Positive
    angle_deg: float

    @property
    def shortening(self) -> float:
        """Metres by which it reaches less far ahead than a straight one."""
        return self.length * float(1 - np.sinc(self.angle_deg / 180))


class WireSection(_Section):
    """The wire's geometry."""

    diameter: Positive
    stiffness_profile: tuple[tuple[float, Positive], ...] = ()
    tip: Tip | None = None
    appearance: Literal["dark", "bright"] | None = None
    """Against what lies behind it; None leaves that to the picture."""

    @field_validator("stiffness_profile")
    @classmethod
    def _from_the_tip(cls, profile: tuple[Bounds, ...]) -> tuple[Bounds, ...]:
        distances = [distance for distance, _ in profile]
        if min(distances, default=0) < 0 or any(a >= b for a, b in pairwise(distances)):
            raise ValueError(
                "list [distance from the tip, share of E] with distances rising from 0"
            )
        return profile


class Clamp(_Section):
    """Where the wire leaves its holder, roughly. The angle is in the wire's plane."""

    pixel: Pixel
    angle_deg: float


class Obstacle(_Section):
    """A disc."""

    pixel: Pixel
    radius: Positive


class Background(_Section):
    """The same view with no wire. The picture itself is kept, so that a stored scene is whole."""

    png: str = Field(repr=False)
    """A grey PNG file in base64."""

    @field_validator("png")
    @classmethod
    def _a_picture(cls, png: str) -> str:
        _decode(png)
        return png

    @classmethod
    def of(cls, image: Image) -> Self:
        """From a grey or BGR picture of 8 or 16 bits."""
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
        return cls(png=base64.b64encode(cv2.imencode(".png", grey)[1].tobytes()).decode())

    def image(self) -> Image:
        """(rows, columns), of 8 or 16 bits."""
        return _decode(self.png)


def _decode(png: str) -> Image:
    data = np.frombuffer(base64.b64decode(png), np.uint8)
    image = cv2.imdecode(data, cv2.IMREAD_ANYDEPTH) if len(data) else None
    if image is None:
        raise ValueError("this is no picture; name a file that shows the same view with no wire")
    return image


class Parameters(_Section):
    """A number is known; a pair of bounds is estimated."""

    youngs_modulus: Known | Bounds
    density: Known | Bounds = 0.0
    friction: Known | Bounds = 0.0
    wall_stiffness: Known | Bounds | None = None
    """N/m at each contact; None for rigid walls."""
    tip_force_x: Known | Bounds = 0.0
    tip_force_y: Known | Bounds = 0.0
    tip_moment: Known | Bounds = 0.0

    @field_validator("*")
    @classmethod
    def _sound(cls, value: Known | Bounds | None, info: ValidationInfo) -> Any:
        if value is None:
            return None
        name, bounded = str(info.field_name), isinstance(value, tuple)
        low, high = value if isinstance(value, tuple) else (value, value)
        if low > high:
            raise ValueError(f"the bounds are reversed; write [{high:g}, {low:g}]")
        if bounded and low == high:
            raise ValueError(f"the bounds are equal; widen them, or write {low:g} alone if known")
        zero_allowed = name == "friction" or (name == "density" and not bounded)
        if not name.startswith("tip_") and (low < 0 or (low == 0 and not zero_allowed)):
            rule = "not be negative" if zero_allowed else "be positive"
            raise ValueError(f"{'the bounds' if bounded else 'the value'} must {rule}, not {low:g}")
        return value


class Scene(_Section):
    """Everything that is known before the first frame. It refers to no other file."""

    camera: CameraSection
    wire: WireSection
    clamp: Clamp
    obstacles: Annotated[tuple[Obstacle, ...], Field(max_length=MAX_OBSTACLES)] = ()
    walls: tuple[tuple[Pixel, ...], ...] = ()
    """Polylines in pixels. The reader turns a mask image into these."""
    unknown_walls: bool = False
    """``walls: unknown``: the wire may touch things that are not given."""
    background: Background | None = None
    """A file name in ``scene.yaml``; the reader puts the picture here."""
    region: Annotated[tuple[Pixel, ...], Field(max_length=MAX_WALL_POINTS)] = ()
    """A polygon in pixels, outside which the wire is not looked for."""
    lid_gap: Positive = 0.01
    """Metres between the floor and the lid, which exist only with obstacles or walls."""
    gravity: Literal["down", "none"] = "down"
    parameters: Parameters
    tolerances: dict[str, float] = {}
    """Relative standard deviations of ``scale``, ``diameter`` and known parameters."""

    @model_validator(mode="before")
    @classmethod
    def _walls_unknown(cls, fields: Any) -> Any:
        walls = fields.get("walls") if isinstance(fields, dict) else None
        if isinstance(walls, str) and walls == UNKNOWN:
            return fields | {"walls": (), "unknown_walls": True}
        return fields

    @field_validator("region")
    @classmethod
    def _polygon(cls, region: tuple[Pixel, ...]) -> Any:
        if region and (len(region) < 3 or np.linalg.matrix_rank(np.diff(region, axis=0)) < 2):
            raise ValueError("list three or more corners of a polygon round the wire")
        return region

    @field_validator("walls")
    @classmethod
    def _polylines(cls, walls: tuple[tuple[Pixel, ...], ...]) -> Any:
        if sum(map(len, walls)) > MAX_WALL_POINTS:
            raise ValueError(f"more than the limit of {MAX_WALL_POINTS:,} points; use fewer")
        if any(len(set(wall)) < 2 for wall in walls):
            raise ValueError("each wall needs at least two different points")
        # A point given twice in a row is a segment without a direction.
        return tuple((wall[0], *(b for a, b in pairwise(wall) if a != b)) for wall in walls)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.gravity == "down" and not self.parameters.density:
            raise ValueError(
                "gravity acts but the wire has no density; give parameters.density (a number or "
                "[low, high], in kg/m³), or 'gravity: none' for a wire that lies flat"
            )
        if self.confined and self.lid_gap <= self.wire.diameter:
            raise ValueError("lid_gap leaves no room for the wire; make it more than the diameter")
        if self.region:
            corners = np.array(self.region, np.float32)
            if cv2.pointPolygonTest(corners, self.clamp.pixel, True) < -ANCHOR_PX:
                raise ValueError("region: the clamp lies outside it; draw it round the whole wire")
        names = ["scale", "diameter", *Parameters.model_fields]
        for name, share in self.tolerances.items():
            if name not in names:
                raise ValueError(f"tolerances: unknown name '{name}'; {suggestion(name, names)}")
            if isinstance(getattr(self.parameters, name, None), tuple):
                raise ValueError(f"tolerances: '{name}' is estimated, not known; remove it here")
            if not 0 <= share <= 0.5:
                raise ValueError(
                    f"tolerances.{name}: {share:g} is not a share from 0 to 0.5; write 0.01 for 1%"
                )
        return self

    @property
    def confined(self) -> bool:
        """Whether it gives anything that the wire can touch."""
        return bool(self.obstacles or self.walls)

    def outlines(self) -> list[Floats]:
        """Each obstacle at rest as a polyline (n, 2) of pixels, in the order of their numbers."""
        camera, turn = self.camera_model(), np.linspace(0, math.tau, _RIM_POINTS)
        circle = np.column_stack([np.cos(turn), np.sin(turn)])
        rims = (camera.to_plane(disc.pixel) + disc.radius * circle for disc in self.obstacles)
        return [*map(camera.to_pixels, rims), *map(np.array, self.walls)]

    def has_entry(self, image_size: tuple[int, int] | None = None) -> bool:
        """Whether the clamp is so near the border that the holder may be out of view.

        `image_size` is (columns, rows) of the frames; by default the scene's own, if it has one.
        """
        size = self.camera.image_size or image_size
        return size is not None and at_border(self.clamp.pixel, size)

    def rod_wire(self) -> Wire:
        """The wire as the rod models take it."""
        tip = self.wire.tip
        return Wire(
            stiffness_profile=self.wire.stiffness_profile,
            tip_length=tip.length if tip else 0.0,
            tip_angle=math.radians(tip.angle_deg) if tip else 0.0,
        )

    def camera_model(self) -> Camera:
        """The map between this scene's pixels and metres in the wire's plane."""
        info, size = self.camera.camera_info, self.camera.image_size
        optics = (info.for_image_size(size) if size else info).model() if info else None
        if self.camera.metres_per_pixel:
            return Camera.scaled(self.camera.metres_per_pixel, optics)
        return Camera(np.array(self.camera.homography), optics)

    def hints(self) -> Hints:
        """What the segmentation may know."""
        camera = self.camera_model()
        discs = ((camera.to_plane(disc.pixel).tolist(), disc.radius) for disc in self.obstacles)
        return Hints(
            camera=camera,
            clamp_pixel=self.clamp.pixel,
            clamp_angle=math.radians(self.clamp.angle_deg),
            diameter=self.wire.diameter,
            discs=tuple(Disc(x, y, radius) for (x, y), radius in discs),
            walls=self.walls,
            hanging=self.gravity == "down",
            bright={"dark": False, "bright": True, None: None}[self.wire.appearance],
            region=self.region,
            background=self.background.image() if self.background else None,
        )

    def with_lens(self, found: Lens | None) -> "Scene":
        """This scene with a lens from a bag or a topic, unless it has one of its own."""
        if found is None or self.camera.camera_info:
            return self
        camera = self.camera.model_copy(update={"camera_info": found})
        return self.model_copy(update={"camera": camera})

    def for_image_size(self, size: tuple[int, int]) -> "Scene":
        """This scene in frames of (columns, rows). Raises InputError if they show another view.

        A scene that states no `image_size` is taken to be measured in such frames.
        """
        size = (int(size[0]), int(size[1]))
        old = self.camera
        resize = resizing(old.image_size or size, size, "the scene was measured")
        camera: dict[str, Any] = {"image_size": size}
        if old.camera_info:
            camera["camera_info"] = old.camera_info.for_image_size(size)
        if old.metres_per_pixel:
            camera["metres_per_pixel"] = old.metres_per_pixel / float(resize[0, 0])
        else:
            homography = np.array(old.homography) @ np.linalg.inv(resize)
            camera["homography"] = tuple(map(tuple, homography.tolist()))

        def moved(pixel: Pixel) -> Pixel:
            column, row, _ = (resize @ (*pixel, 1.0)).tolist()
            return column, row

        def placed(thing: Clamp | Obstacle) -> BaseModel:
            return thing.model_copy(update={"pixel": moved(thing.pixel)})

        return self.model_copy(
            update={
                "camera": old.model_copy(update=camera),
                "clamp": placed(self.clamp),
                "obstacles": tuple(map(placed, self.obstacles)),
                "walls": tuple(tuple(map(moved, wall)) for wall in self.walls),
                "region": tuple(map(moved, self.region)),
            }
        )


def resizing(old: tuple[int, int], new: tuple[int, int], what: str) -> np.ndarray:
    """3 x 3, from old pixels to new. It is the picture's corner that stays put, not pixel 0."""
    x, y = new[0] / old[0], new[1] / old[1]
    if abs(x - y) > 1 / old[0] + 1 / old[1] + max(x, y) / min(old):
        raise InputError(
            f"the frames are {new[0]} x {new[1]} but {what} at {old[0]} x {old[1]}, which has "
            "another shape and so another view; use that camera mode, or calibrate in this one"
        )
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])
