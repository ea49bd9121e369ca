"""The state of one tag: its reports, its energy, and the frame that it is sending. The MAC decides when it sends."""

import math
from collections.abc import Callable

from ambient_net.network.clock import NEVER, SECOND, ticks
from ambient_net.network.frames import INTERFERER_ONLY, PENDING, Outcome, TagFrame, pack_frame
from ambient_net.network.sources.source import Source
from ambient_net.network.tags.energy import Capacitor
from ambient_net.network.tags.reports import ReportQueue


class TagNode:
    """A tag during one replication. Times are in ticks.

    Args:
        index: Its place in `scenario.tags`.
        source: The radio that excites it.
        receiver: The radio that reads it.
        on_frame: Takes each frame that it finishes, and the noise density that other radios put on that frame.
            It is `ReceptionModel.add`.
    """

    def __init__(self, index: int, source: Source, receiver: Source, on_frame: Callable[[bytes, float], None]) -> None:
        self.index = index
        self.source = source
        self.receiver = receiver
        self._on_frame = on_frame
        self.reports: ReportQueue | None = None
        """Without a queue the tag is saturated: it always has a report."""
        self.capacitor: Capacitor | None = None
        """Without a capacitor it never runs out of energy."""
        self.active_power = 0.0
        """Watts that it draws during a frame."""
        self.sleep_power = 0.0
        """Watts that it draws between frames."""
        self.longest_sleep = NEVER
        """While it has no energy, it checks its capacitor at least this often."""
        self.has_one_pair = True
        """Whether only its own source and receiver can read it. If not, reception finds out which radios were on."""
        self.frame_start = NEVER
        """When the frame that it is sending began. `NEVER` between frames."""
        self.first_packet = 0
        """Under a WiFi source, the number of the packet with which that frame began."""
        self.noise_density = 0.0
        """The most watts per hertz that other radios have put on that frame."""
        self._report_created = 0
        self._last_frame_end = 0
        self._sequence = 0

    def time_until_ready(self, now: int) -> int:
        """Ticks until it is worth asking again whether the tag has energy and a report. Zero if it has both."""
        powered_since = 0
        if capacitor := self.capacitor:
            capacitor.advance(now / SECOND)
            if not capacitor.on:
                return min(ticks(capacitor.time_to_switch()) + 1, self.longest_sleep)
            powered_since = ticks(capacitor.since)
        return self.reports.ready_at(now, powered_since) - now if self.reports else 0

    def begin_frame(self, now: int, retransmit: bool = False) -> bool:
        """Start a frame with the next report, or with the last one again. False without energy or such a report."""
        if self.frame_start != NEVER:
            raise RuntimeError(f"The MAC started a frame of tags[{self.index}] while that tag was still sending.")
        if retransmit:
            if not self._holds_last_report(now):
                return False
        elif not (self.capacitor or self.reports):
            self._report_created = self._last_frame_end
            self._sequence += 1
        elif self.time_until_ready(now):
            return False
        else:
            self._report_created = self.reports.take(now) if self.reports else self._ready_since()
            self._sequence += 1
        self.frame_start = now
        self.noise_density = 0.0
        if self.capacitor:
            self.capacitor.set_draw(now / SECOND, self.active_power)
        return True

    def end_frame(self, end: int) -> None:
        """Finish the frame and pass it on. It is already lost if a radio was off or the tag's energy ran out."""
        start = self.frame_start
        source = self.source
        receiver = self.receiver
        radios_were_on = source.on and receiver.on and source.since <= start and receiver.since <= start
        outcome = PENDING if radios_were_on or not self.has_one_pair else Outcome.RADIO_OFF
        if capacitor := self.capacitor:
            capacitor.advance(end / SECOND)
            if capacitor.first_brown_out < math.inf:
                outcome = Outcome.BROWN_OUT
                end = max(ticks(capacitor.first_brown_out), start)
            capacitor.set_draw(capacitor.time, self.sleep_power)
        self.frame_start = NEVER
        self._last_frame_end = end
        frame = pack_frame(self.index, start, end, self._report_created, self._sequence, self.first_packet, outcome)
        self._on_frame(frame, self.noise_density)

    def frame_so_far(self, now: int) -> TagFrame:
        """The part of its current frame that has been on the air, as an interferer to frames that have ended."""
        end = now
        if capacitor := self.capacitor:
            end = min(now, max(ticks(capacitor.brown_out_time()), self.frame_start))
        return TagFrame(
            self.index, self.frame_start, end, self._report_created, self._sequence, self.first_packet, INTERFERER_ONLY
        )

    def close(self, now: int) -> None:
        """Bring its energy and its reports up to the end of the run."""
        powered_since = 0
        if capacitor := self.capacitor:
            capacitor.close(now / SECOND)
            powered_since = ticks(capacitor.since) if capacitor.on else now
        if self.reports:
            self.reports.ready_at(now - 1, powered_since)

    def _ready_since(self) -> int:
        """When a saturated tag made its next report: as its last frame ended, or as its power came back."""
        return max(self._last_frame_end, ticks(self.capacitor.since)) if self.capacitor else self._last_frame_end

    def _holds_last_report(self, now: int) -> bool:
        """Whether it has sent a report, and has had power ever since. A brown-out clears its memory."""
        if capacitor := self.capacitor:
            capacitor.advance(now / SECOND)
            if not capacitor.on or ticks(capacitor.since) > self._report_created:
                return False
        return self._sequence > 0
