import threading
from concurrent.futures import CancelledError

import pytest

import ambient_net as an
from ambient_net.channel.traced.early.search import Sightings
from ambient_net.runtime.parallel import cancelled_by, check_cancelled, cores, in_threads


def test_an_interruption_ends_the_work_in_other_threads_and_in_theirs():
    started = threading.Event()
    steps = []

    def long_search(_):
        for step in range(2000):
            started.set()
            check_cancelled()
            steps.append(step)
            threading.Event().wait(0.01)

    def work(item):
        if item == "interrupted":
            started.wait()
            raise KeyboardInterrupt
        list(in_threads(long_search, [0]))

    with pytest.raises(KeyboardInterrupt):
        list(in_threads(work, ["interrupted", "long"], workers=2))
    assert 1999 not in steps


def test_cancelled_work_starts_no_further_item():
    cancel = threading.Event()
    done = []
    with pytest.raises(CancelledError), cancelled_by(cancel):
        list(in_threads(lambda item: (done.append(item), cancel.set()), range(10), workers=1))
    assert done == [0]


def test_a_deep_search_for_paths_ends_at_its_next_cast(root, monkeypatch):
    cancel = threading.Event()
    casts = []
    add = Sightings.add
    monkeypatch.setattr(Sightings, "add", lambda *arguments: (casts.append(1), cancel.set(), add(*arguments)))
    radio = {"name": "ap", "kind": "wifi", "position": [17.5, 7, 2.6], "frequency": "2437 MHz"}
    tables = {"site": {"map": str(root / "maps/office.geojson")}, "channel": {"max_depth": 8}, "radios": [radio]}
    with pytest.raises(CancelledError), cancelled_by(cancel):
        an.field(tables, "ap", [[3, 3, 1]])
    assert len(casts) <= cores()
