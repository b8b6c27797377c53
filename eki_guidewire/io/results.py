"""``result.json`` and a tracker's saved state."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from eki_guidewire.errors import InputError
from eki_guidewire.estimation.result import Result
from eki_guidewire.io.atomic import write_text
from eki_guidewire.io.limits import MAX_RESULT_BYTES
from eki_guidewire.io.text import read_text

if TYPE_CHECKING:
    from eki_guidewire.estimation import TrackerState

RESULT_NAME = "result.json"

_Model = TypeVar("_Model", bound=BaseModel)
_REMEDY = "name a file that eki_guidewire wrote, unedited"
_LARGEST = 1e308
_PIXEL_DECIMALS = 3


def write_result(path: str | Path, result: Result) -> None:
    """Write strict JSON, atomically: a line for each parameter, note and frame."""
    head = _strict(result.model_dump(exclude={"frames"}))
    sections = [f"{json.dumps(key)}: {_section(key, value)}" for key, value in head.items()]
    sections.append('"frames": ' + _block("[]", _frame_lines(result)))
    write_text(path, "{\n" + ",\n".join(sections) + "\n}\n")


def read_result(path: str | Path) -> Result:
    """The result in a file, or in a folder's ``result.json``."""
    path = Path(path)
    path = path / RESULT_NAME if path.is_dir() else path
    result = _read(path, Result, "result")
    for name, entry in result.parameters.items():
        if not all(map(math.isfinite, (entry.estimate, entry.low, entry.high))):
            raise InputError(f"{path} is not a result (parameters.{name} is no number); {_REMEDY}")
    return result


def write_state(path: str | Path, state: "TrackerState") -> None:
    """Write a tracker's state atomically, with every digit."""
    write_text(path, state.model_dump_json())


def read_state(path: str | Path) -> "TrackerState":
    """The state that `write_state` saved."""
    # Imported here because it loads the solver, which reading a result does not need.
    from eki_guidewire.estimation import TrackerState

    return _read(Path(path), TrackerState, "saved state")


def _read(path: Path, model: type[_Model], what: str) -> _Model:
    text = read_text(path, f"the {what}", MAX_RESULT_BYTES)
    try:
        return model.model_validate_json(text)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    for problem in problems:
        if problem["loc"] == ("format",) and isinstance(problem["input"], int):
            raise InputError(
                f"{path} has format {problem['input']}, and this version reads format "
                f"{model.model_fields['format'].default}; upgrade eki_guidewire to read it"
            )
    if problems[0]["type"] == "json_invalid":
        raise InputError(f"{path} is damaged or is not a {what} ({problems[0]['msg']}); {_REMEDY}")
    place = ".".join(map(str, problems[0]["loc"])) or "its content"
    raise InputError(f"{path} is not a {what} ({place}: {problems[0]['msg']}); {_REMEDY}")


def _frame_lines(result: Result) -> Iterator[str]:
    for frame in result.frames:
        entry = frame.model_dump()
        for key, value in entry.items():
            if key.endswith("_px") and isinstance(value, list):
                # The first of a residual's two numbers is in metres, and needs more places.
                entry[key] = _rounded(value, 5 if key == "residuals_px" else _PIXEL_DECIMALS)
        try:
            yield _compact(entry)
        except ValueError:
            yield _compact(_strict(entry))


def _rounded(values: list[Any], places: int) -> list[Any]:
    scale = 10.0 ** np.array([places, _PIXEL_DECIMALS] if np.ndim(values[:1]) > 1 else places)
    return list((np.rint(np.multiply(values, scale)) / scale).tolist())


def _section(key: str, value: Any) -> str:
    if key == "parameters":
        return _block("{}", (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in value.items()))
    return _block("[]", map(_compact, value)) if isinstance(value, list) else _compact(value)


def _block(brackets: str, lines: Iterator[str]) -> str:
    body = ",\n  ".join(lines)
    return f"{brackets[0]}\n  {body}\n{brackets[1]}" if body else brackets


def _compact(value: Any) -> str:
    return json.dumps(
        value, separators=(",", ":"), allow_nan=False, ensure_ascii=False, default=str
    )


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: the first becomes null, the second the largest power of ten."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else math.copysign(_LARGEST, value)
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return value
