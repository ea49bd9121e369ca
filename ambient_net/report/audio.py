"""What a scheme's receiver would play, as WAV files."""

from pathlib import Path

import numpy as np
from scipy.io import wavfile

from ambient_net.mapping.probe import Probe
from ambient_net.report.records import file_names
from ambient_net.runtime.writing import replacing
from ambient_net.scenario import Scenario
from ambient_net.schemes import front_end

_BITS = 64  # that the tag sends during a recording


def write_tag_recordings(scenario: Scenario, folder: Path) -> list[Path]:
    """Write the audio of the first tag of each link whose scheme produces any."""
    files = []
    stems = file_names(list(scenario.links))
    for link in scenario.links.values():
        points = [tag.point for tag in scenario.tags if tag.link == link.name]
        if points and link.scheme.produces_audio() and not link.near_antenna(points[0][None]):
            files += write_recordings(Probe.at(scenario, link, points[0]), stems[link.name], folder)
    return files


def write_recordings(probe: Probe, stem: str, folder: Path) -> list[Path]:
    """Write the audio that the receiver plays for a tag at the probed position. Most schemes produce none."""
    rng = np.random.default_rng(probe.scenario.seed)
    recordings = front_end.recordings(probe.link.scheme, probe.cascade.pair, probe.signal(_BITS, rng), rng)
    files = []
    for key, (rate, samples) in recordings.items():
        path = folder / f"{stem}_{key}.wav"
        full_scale = np.abs(samples).max(initial=1.0)
        with replacing(path) as draft:
            wavfile.write(draft, round(rate), (samples / full_scale * 32767).astype(np.int16))
        files.append(path)
    return files
