import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest

import ambient_net as an
from ambient_net.mapping.preview import preview
from ambient_net.runtime.parallel import cancelled_by
from ambient_net.runtime.progress import track


def test_a_draft_resembles_the_full_map_and_a_refined_preview_equals_it(root):
    coarse = {"coverage.resolution": 2, "coverage.area": [[1.3, 1.3], [23.3, 13.3]], "radios.ap.position": [16, 6, 2.6]}
    office = an.load(root / "scenarios/office.toml").replace(coarse)
    draft = preview(office, 0, 1000, draft=True)
    refined = preview(office, 0, 1000, draft=False)
    with pytest.warns(an.InputWarning):
        full = an.coverage(an.load(root / "scenarios/office.toml").replace(coarse))
    np.testing.assert_allclose(refined.snr_db, full.snr_db, atol=0.01)
    assert float(abs(draft.reliability - full.reliability).mean()) < 0.05


def test_cancelled_work_ends_between_two_tracked_steps():
    signal = threading.Event()
    done = []
    with cancelled_by(signal), pytest.raises(CancelledError):
        for step in track(range(5), "Counting", 5):
            done.append(step)
            if step == 1:
                signal.set()
    assert done == [0, 1]
