"""The entries of a tracker's latest frames, in little memory."""

import zlib
from collections import deque

from eki_guidewire.estimation.result import FrameEstimate

_UNPACKED = 100
"""The first so many are kept as they are, which spares a short run the packing."""


class History:
    """At most `size` entries; None keeps all. A packed one takes a tenth of the memory."""

    def __init__(self, size: int | None) -> None:
        self._entries: deque[FrameEstimate | bytes] = deque(maxlen=size)
        self._added = 0

    def add(self, entry: FrameEstimate) -> None:
        """Keep it, and drop the oldest if need be."""
        self.pack()
        self._added += 1
        self._entries.append(entry)

    def pack(self) -> None:
        """Pack the newest entry now, and not when the next one comes."""
        if self._added > _UNPACKED and self._entries:
            newest = self._entries[-1]
            if isinstance(newest, FrameEstimate):
                self._entries[-1] = zlib.compress(newest.model_dump_json().encode(), 1)

    def entries(self) -> list[FrameEstimate]:
        """The oldest first."""
        return [
            FrameEstimate.model_validate_json(zlib.decompress(one))
            if isinstance(one, bytes)
            else one
            for one in self._entries
        ]
