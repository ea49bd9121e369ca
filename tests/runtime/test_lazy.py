import threading
from concurrent.futures import ThreadPoolExecutor

from ambient_net.runtime.lazy import unlocked_property


def test_two_instances_compute_at_the_same_time_and_only_once():
    both = threading.Barrier(2, timeout=30)

    class Tile:
        @unlocked_property
        def traced(self):
            return both.wait()  # raises unless the other thread is here too

    tiles = [Tile(), Tile()]
    with ThreadPoolExecutor(2) as pool:
        arrivals = list(pool.map(lambda tile: tile.traced, tiles))
    assert sorted(arrivals) == [0, 1]
    assert [tile.traced for tile in tiles] == arrivals
