"""The reflection of an on-off tag that sends several frames in one waveform."""

from collections.abc import Sequence

from ambient_net.schemes.records import TagSignal


def on_off_states(frames: Sequence[TagSignal]) -> list[tuple[float, float]]:
    """For each frame, its Γ while the tag reflects and while it absorbs, so that a tag's frames add up to that tag.

    A tag scatters even while it absorbs, which must count once and not once a frame. So its first frame has the
    hardware's states, and the others only the difference. Frames are one tag's if their channels and clocks are equal.
    """
    seen = set()
    states = []
    for frame in frames:
        on, off = frame.hardware.on_off
        tag = (frame.to_tag.gains.tobytes(), frame.from_tag.gains.tobytes(), frame.clock_error_ppm)
        states.append((on - off, 0.0) if tag in seen else (on, off))
        seen.add(tag)
    return states
