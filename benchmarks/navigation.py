"""The navigator and a plain rule steer another rod through a milled vessel and random trees."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.steering import (
    MOST_STEPS,
    NEAR,
    Outcome,
    Task,
    feed_and_turn,
    least_force,
    navigate,
    photographing,
    random_task,
)
from benchmarks.table import Row
from benchmarks.twins import changed
from eki_guidewire.eki import make_executor
from eki_guidewire.estimation.scene import Clamp
from eki_guidewire.io.scene_file import read_scene
from eki_guidewire.tuning import spare_start_up_objects

TITLE = "Navigation"
METHOD = """
Simulated. The true wire is `benchmarks/chain_rod.py`, a flat chain with stick and slip that shares
no mechanics with the estimator's rod; it is our own, and it does not twist.
Where its tip lands or its force jumps, it is fed in steps down to 2 µm. The wheels slip 3%, and
each move is carried out whole. A goal is reachable if some series of 3 mm feeds and half turns
brings the true tip within 3.5 mm. The limit is 1.5 times the least force of any such series, and
at least 15 mN; 0.15 N where there is none. The milled vessel is drawn as JPEG pictures for the real
segmenter. Each tree has one goal and up to three forks, is 4.5 to 8 mm wide at the clamp, and comes
to the tracker as a mask, every other one black and white. Its wire has a tip of 25° to 60° and a
friction of 0.05 to 0.4, of which the scene says 0.01 to 0.6. Its distance maps are the true line
plus 0.15 px of noise. The plain rule is given the true tip and the route, and knows no force.
Times are CPU times within each run, against frames without a forecast, and with start-up objects
kept from the collector, as in the nodes. These trees were not used in development.
"""

TREES = range(8000, 8200)
"""Seeds. The margins were chosen on those below 7200."""
HEADROOM, TOO_LOW = 1.5, 0.7
MILLED = Path(__file__).parents[2] / "shared" / "data" / "untidy" / "vessel_milled"
_MILLED_GOALS = {"upper": (1050.0, 305.0), "lower": (1050.0, 616.0)}
_KNOWN_FRICTION = 0.05
_LEAST_FORCE, _USUAL_LIMIT = 0.01, 0.15


@dataclass(frozen=True)
class Trial:
    """Of one tree."""

    reachable: bool
    limit: float
    navigator: Outcome
    plain_rule: Outcome
    too_rough: bool
    """Whether the goal was missed, and is out of reach with the scene's greatest friction."""
    informed: Outcome | None = None
    """For a missed goal: a second run, whose scene bounds friction closely."""


def milled_task(branch: str, rotation: float = 0.0) -> Task:
    """From 60 mm in. The truth has the recording's true clamp and friction."""
    given, truth = (
        read_scene(MILLED / "scene.yaml"),
        json.loads((MILLED / "truth.json").read_text()),
    )
    clamp = Clamp(pixel=truth["frames"][0]["centerline_px"][0], angle_deg=0.0)
    wire = truth["parameters"] | {"youngs_modulus": given.parameters.youngs_modulus}
    scene = given.model_copy(update={"clamp": clamp})
    return Task(scene, wire, _MILLED_GOALS[branch], 0.06, rotation, given=given)


def milled_rows() -> list[Row]:
    """Each branch from each rotation, which the drive reads as 0, and with too low a limit."""
    found = []
    for branch in _MILLED_GOALS:
        for rotation, share in (0.0, HEADROOM), (math.pi, HEADROOM), (0.0, TOO_LOW):
            task = replace(milled_task(branch, rotation), radial_zero=-rotation)
            limit = share * (needed := least_force(task))
            run = navigate(task, limit, photographing(task.scene, task.given))
            last, steps = run.moves[-1], len(run.moves)
            what = f"milled vessel, {branch} branch, from {math.degrees(rotation):.0f}°"
            result = f"in {steps} steps, at most {run.force / limit:.0%} of the limit"
            if share == HEADROOM:
                result = f"{last.status} {1e3 * run.miss:.1f} mm off {result}"
                target, met = f"4 mm, {MOST_STEPS} steps", run.miss <= NEAR
            else:
                what += f", limit {share:.0%} of the {needed:.3f} N needed"
                result = f"{last.status} {result}; says {last.force or math.nan:.3f} N"
                target, met = "blocked", last.status == "blocked"
            found.append(Row(what, result, target, met and run.force <= limit))
    return found


def trial(seed: int) -> Trial:
    """How the navigator and the plain rule do on one tree."""
    spare_start_up_objects()
    task = random_task(seed)
    reachable = math.isfinite(needed := least_force(task))
    limit = HEADROOM * max(needed, _LEAST_FORCE) if reachable else _USUAL_LIMIT
    run = navigate(task, limit)
    roughest = replace(task, truth=task.truth | {"friction": task.scene.parameters.friction[1]})
    too_rough = reachable and run.miss > NEAR and least_force(roughest) > limit
    informed = navigate(_informed(task), limit) if reachable and run.miss > NEAR else None
    return Trial(reachable, limit, run, feed_and_turn(task), too_rough, informed)


def _informed(task: Task) -> Task:
    assert task.given
    friction = task.truth["friction"]
    bounds = max(friction - _KNOWN_FRICTION, 0.01), friction + _KNOWN_FRICTION
    return replace(task, given=changed(task.given, parameters={"friction": bounds}))


def tree_rows(trials: list[Trial]) -> list[Row]:
    """The table for some trials."""
    reachable = [one for one in trials if one.reachable]
    found = [Row("trees; goals that the true wire can reach", f"{len(trials)}; {len(reachable)}")]
    for who in "navigator", "plain_rule":
        name, judged = who.replace("_", " "), who == "navigator"
        near = np.array([getattr(one, who).miss <= NEAR for one in reachable])
        shares = np.array([getattr(one, who).force / one.limit for one in reachable])
        every = np.array([getattr(one, who).force / one.limit for one in trials])
        over = int(np.sum(every > 1))
        reached = f"{near.mean():.1%}; {np.mean(near & (shares <= 1)):.1%}"
        found += [
            Row(
                f"{name}: reachable goals reached; of them all, under the limit",
                reached,
                *("95%", near.mean() >= 0.95) * judged,
            ),
            Row(f"{name}: runs over the limit, of all", str(over), *("0", not over) * judged),
            Row(f"{name}: greatest true force", f"{every.max():.0%} of the limit"),
        ]
    failed = [one for one in trials if one.navigator.miss > NEAR]
    blocked = sum(one.navigator.moves[-1].status == "blocked" for one in failed)
    over = sum(one.navigator.force > one.limit for one in failed)
    steps = [len(one.navigator.moves) for one in trials if one.navigator.miss <= NEAR]
    missed = [one for one in failed if one.reachable]
    again = [(one.informed, one.limit) for one in missed if one.informed]
    rescued = sum(run.miss <= NEAR for run, _ in again)
    breaches = sum(run.force > limit for run, limit in again)
    trapped = sum("withdrawing from here" in one.navigator.moves[-1].reason for one in trials)
    return [
        *found,
        Row(
            "reachable goals missed; those out of reach of the roughest wire that the scene allows",
            f"{len(missed)}; {sum(one.too_rough for one in missed)}",
        ),
        Row(
            f"those missed, again with friction known to ±{_KNOWN_FRICTION}: reached; over",
            f"{rescued}; {breaches}",
        ),
        Row("runs that end with a warning that withdrawing may pass the limit", str(trapped)),
        Row(f"all {len(failed)} goals not reached: blocked; over the limit", f"{blocked}; {over}"),
        Row("steps to arrive: median; most", f"{np.median(steps):.0f}; {max(steps)}"),
        *_move_rows(trials),
    ]


def _move_rows(trials: list[Trial]) -> list[Row]:
    runs = [one.navigator for one in trials]
    times = np.concatenate([np.divide(r.move_seconds, np.mean(r.frame_seconds)) for r in runs])
    shares = [
        peak / move.upper_bound
        for one in trials
        for peak, move in zip(one.navigator.peaks, one.navigator.moves, strict=False)
        if move.upper_bound and peak > one.limit / 2
    ]
    return [
        Row(
            "moves above half the limit: share whose bound held; worst",
            f"{np.mean(np.less_equal(shares, 1)):.1%}; {max(shares):.2f} times the bound",
        ),
        Row(
            "a move's time in tracked frames: mean; 99th percentile; most",
            f"{times.mean():.2f}; {np.percentile(times, 99):.1f}; {times.max():.1f}",
            "5",
            times.max() <= 5,
        ),
    ]


def run() -> list[Row]:
    """The milled vessel, where the reference data is at hand, and every tree."""
    with make_executor() as pool:
        trials = list(pool.map(trial, TREES))
    return [*(milled_rows() if MILLED.is_dir() else ()), *tree_rows(trials)]
