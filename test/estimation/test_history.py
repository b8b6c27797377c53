import weakref

import pytest

from eki_guidewire.estimation import FrameEstimate
from eki_guidewire.estimation.history import History


@pytest.mark.parametrize("packs", [0, 1, 2])
def test_it_gives_back_the_latest_entries_whether_packed_or_not(packs):
    entries = [FrameEstimate(source=str(k), status="ok", rms_px=k / 7) for k in range(130)]
    history = History(60)
    for entry in entries:
        history.add(entry)
        for _ in range(packs):
            history.pack()
    assert history.entries() == entries[-60:]


@pytest.mark.parametrize("then", [History.pack, lambda history: history.add(an_entry())])
def test_a_long_run_lets_go_of_an_entry_when_asked_or_at_the_next(then):
    history = History(None)
    for _ in range(200):
        history.add(entry := an_entry())
    held = weakref.ref(entry)
    del entry
    assert held() is not None
    then(history)
    assert held() is None


def an_entry():
    return FrameEstimate(source="", status="ok")
