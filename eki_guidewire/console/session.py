"""One page's socket: its commands in, and the rig's state out at the pace that it can draw."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable, Coroutine
from typing import Any

from aiohttp import WSMsgType, web
from pydantic import ValidationError
from pydantic_core import to_json

from eki_guidewire.console import words
from eki_guidewire.console.actions import Actions
from eki_guidewire.console.commands import COMMAND, Goal, Jog, MakeScene, Press, Ready, Rig
from eki_guidewire.console.jog import DeadMansSwitch, PageClock
from eki_guidewire.console.pace import SPARING_PERIOD
from eki_guidewire.console.pictures import CameraFrame
from eki_guidewire.console.state import outlines, page_state
from eki_guidewire.console.view import HISTORY, STALE, LiveView
from eki_guidewire.errors import InputError
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.io.presets import PRESETS

_PERIOD = 0.1  # s between two states, at least
_POLL = 0.025  # s
_LATE = 1.0  # s on its way, after which a command is no longer what the user wants now
_STARTS_MOTION = ("goal", "enable", "clear_fault", "zero")
_MOST_PENDING = 32
_log = logging.getLogger(__name__)


class Session:
    """A state goes out only after the page has asked for one, so a slow page queues nothing."""

    def __init__(
        self,
        socket: web.WebSocketResponse,
        view: LiveView,
        rig: Rig,
        actions: Actions,
        lock_all_jogs: Callable[[], None],
    ) -> None:
        self.socket = socket
        self.switch = DeadMansSwitch(rig.move)
        self.asked_at = -math.inf
        """When the page last asked for a state. A hidden one does not."""
        self._view, self._rig, self._actions = view, rig, actions
        self._lock_all_jogs = lock_all_jogs
        self._clock = PageClock()
        self._asked = asyncio.Event()
        self._pending: set[asyncio.Task[None]] = set()
        self._history_from = time.monotonic() - HISTORY
        self._sent_frame: CameraFrame | None = None
        self._sent_scene: Scene | None = None

    async def run(self) -> None:
        """Until the socket closes, for whatever reason; then any jog of this page has ended."""
        sending = asyncio.create_task(self._send_states())
        try:
            async for message in self.socket:
                if message.type == WSMsgType.TEXT:
                    self._take(message.data)
        finally:
            self.switch.release()
            sending.cancel()
        # A Stop is carried through even if its page has gone.
        await asyncio.gather(*self._pending)

    def _take(self, text: str) -> None:
        try:
            command = COMMAND.validate_json(text)
        except ValidationError:
            self.switch.release()
            self._begin(self._answer("", False, "The console did not understand this page"))
            return
        now = time.monotonic()
        delay = self._clock.delay(command.sent, now)
        if isinstance(command, Ready):
            self.asked_at = now
            self._asked.set()
        elif isinstance(command, Jog):
            self.switch.hold(command, delay)
        elif command.do == "stop":
            self._lock_all_jogs()
            self._begin(self._perform(command), always=True)
        elif command.do in _STARTS_MOTION and delay > _LATE:
            late = f"The network held this up for {delay:.0f} s, so it was not done"
            self._begin(self._answer(command.do, False, late))
        else:
            self._begin(self._perform(command))

    def _begin(self, work: Coroutine[Any, Any, None], always: bool = False) -> None:
        """Beside the reading of the socket, so that a slow save cannot hold up a Stop."""
        if len(self._pending) >= _MOST_PENDING and not always:
            work.close()
            return
        task = asyncio.create_task(work)
        self._pending.add(task)
        task.add_done_callback(self._pending.discard)

    async def _perform(self, command: Goal | Press | MakeScene) -> None:
        try:
            done, text = True, await self._actions.perform(command)
        except InputError as error:
            done, text = False, words.plain(str(error))
        await self._answer(command.do, done, text)

    async def _answer(self, to: str, done: bool, text: str) -> None:
        with contextlib.suppress(ConnectionError):
            await self._send({"type": "answer", "to": to, "done": done, "text": text})

    async def _send(self, data: dict[str, Any]) -> None:
        await self.socket.send_str(to_json(data, inf_nan_mode="null").decode())

    async def _send_states(self) -> None:
        try:
            wires = {name: preset.title for name, preset in PRESETS.items()}
            await self._send({"type": "hello", "wires": wires})
            while await self._asked.wait():
                self._asked.clear()
                sent = time.monotonic()
                await self._send_state()
                await self._await_turn(sent)
        except ConnectionError:
            pass
        except Exception:
            # A page that froze would pass for a rig at rest; a closed socket is shown as lost.
            _log.exception("the console could not describe the rig")
            await self.socket.close()

    async def _await_turn(self, sent: float) -> None:
        """While the tracker is behind, a state waits for the next picture and its estimate."""
        view = self._view
        if not view.tracker_is_behind(sent):
            await asyncio.sleep(sent + _PERIOD - time.monotonic())
            return
        await asyncio.sleep(sent + SPARING_PERIOD - _PERIOD - time.monotonic())
        while view.lacks_picture(now := time.monotonic()) and now < sent + 2 * SPARING_PERIOD:
            await asyncio.sleep(_POLL)

    async def _send_state(self) -> None:
        view, now = self._view, time.monotonic()
        tracked = view.tracked(now)
        state = page_state(view, tracked, self._history_from, now)
        if samples := state["chart"]["samples"]:
            self._history_from = samples[-1][0]
        if (scene := view.scene) is not self._sent_scene:
            self._sent_scene, state["outlines"] = scene, outlines(scene)
        frame, newest, picture = view.camera_frame(tracked), view.pictures.nearest(None), None
        if frame is not None and frame is not self._sent_frame:
            self._sent_frame = frame
            with contextlib.suppress(InputError):  # The segmentation node says what is wrong.
                picture = await asyncio.to_thread(view.pictures.compressed, frame)
        state |= {
            "type": "state",
            "recording": self._rig.recording is not None,
            "camera_is_live": newest is not None and now - newest.arrived < STALE,
            "picture": picture and picture.size,
        }
        await self._send(state)
        if picture:
            await self.socket.send_bytes(picture.jpeg)
