"""Contention-based random access (TS 38.391 clause 5): a page, access triggers, and Msg1 to Msg3."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, IntArray
from ambient_net.network.context import Process
from ambient_net.network.frames import OUTCOME_NAMES, Outcome
from ambient_net.network.mac.air import ReplyDecoder
from ambient_net.network.mac.ambient_iot.durations import Command, Durations, Reply
from ambient_net.network.mac.ambient_iot.reader_link import ReaderLink
from ambient_net.network.mac.interface import MacContext
from ambient_net.network.mac.q_algorithm import QAlgorithm

_EMPTY, _SINGLE, _COLLIDED = -1, 0, 1  # what the reader makes of an occasion, as `QAlgorithm.adapt` takes it


class _Heard(NamedTuple):
    """A device whose Msg1 was decoded, and which waits for Msg2."""

    device: int
    trigger: int
    """The number of triggers since the page, when it sent."""


class _Slot(NamedTuple):
    """The result of one D2R time slot."""

    decoded: list[int]
    lost: list[int]
    seen: list[int]
    """For each shift: `_EMPTY`, `_SINGLE` or `_COLLIDED`."""


class RandomAccess:
    """One reader's paging rounds. The standard says what devices do; what the reader does when is an assumption."""

    def __init__(self, context: MacContext, reader: ReaderLink) -> None:
        self._reader = reader
        self._devices = reader.devices
        self._scheme = scheme = reader.scheme
        self._env = context.env
        self._air = context.air
        self._rng = context.random("access", f"{reader.devices.link.name}/{reader.source.name}/{reader.receiver.name}")
        self._draws = np.random.default_rng(self._rng.getrandbits(128))
        self._durations = Durations.of(scheme)
        self._shifts = len(scheme.offered_shifts)
        self._leakage = scheme.shift_couplings() * (1 - np.eye(self._shifts))
        self._per_trigger = self._shifts * scheme.time_slots
        least = min(self._per_trigger, scheme.occasions)  # fewer occasions than a page opens would save no time
        self._frame = QAlgorithm(scheme.occasions.bit_length() - 1, least.bit_length() - 1)
        self._paged_at = 0.0
        self._to_nack = 0
        """The entries of the last Msg2 that still need a NACK."""
        self._lost_msg3: list[int] = []
        """Those of their devices that sent Msg3, and so take it to have arrived."""

    def paging_round(self) -> Process:
        """From a page until its 2ⁿ occasions have passed, or until the reader wants another n, which needs a page."""
        devices = self._devices
        self._reader.update()
        n = self._frame.q
        yield from self._nack()
        self._paged_at = devices.now
        yield from self._send(self._durations.page)
        is_paged = devices.on_since(self._paged_at) & devices.unanswered() & self._reader.is_commanded
        devices.note_paged(is_paged)
        counting = np.flatnonzero(is_paged)
        counting = counting[self._decodes(counting, self._durations.page)]
        counters = self._draws.integers(1 << n, size=len(counting))
        is_triggered = np.ones(len(counting), bool)
        last_trigger = ((1 << n) - 1) // self._per_trigger
        waiting: list[_Heard] = []
        for trigger in range(last_trigger + 1):
            if trigger:
                yield from self._send(self._durations.trigger)
                is_triggered = self._decodes(counting, self._durations.trigger)
                counters -= self._per_trigger * is_triggered
            is_due = is_triggered & (counters < self._per_trigger)
            opened = min(self._per_trigger, (1 << n) - trigger * self._per_trigger)
            heard = yield from self._msg1(counting[is_due], counters[is_due], opened)
            waiting += [_Heard(device, trigger) for device in heard]
            counting = counting[~is_due]
            counters = counters[~is_due]
            is_last = trigger == last_trigger or abs(self._frame.q - n) > 1 or not self._reader.is_on
            while waiting and not self._to_nack and (is_last or self._msg2_is_due(waiting, trigger)):
                yield from self._msg2_and_msg3([each.device for each in waiting[: self._shifts]])
                del waiting[: self._shifts]
            # A page would fail the devices that wait for Msg2, so a change of n by one waits until there are none.
            if is_last or self._to_nack or (self._frame.q != n and not waiting):
                return

    def _msg2_is_due(self, waiting: list[_Heard], trigger: int) -> bool:
        """Whether Msg3 would fill every shift, or a device would give up at the next trigger."""
        return len(waiting) >= self._shifts or trigger + 1 - waiting[0].trigger >= self._scheme.msg2_window

    def _msg1(self, senders: IntArray, occasions: IntArray, opened: int) -> Generator[Any, Any, list[int]]:
        """The occasions after a page or a trigger, counted through the shifts first. Returns the decoded devices."""
        origin = self._env.now
        slots, shifts = np.divmod(occasions, self._shifts)
        heard = []
        seen = []
        for number, reply in enumerate(self._durations.msg1):
            own = slots == number
            shift_of = dict(zip(senders[own].tolist(), shifts[own].tolist(), strict=True))
            slot = yield from self._receive(shift_of, origin, reply, self._reader.msg1)
            heard += slot.decoded
            seen += slot.seen
        yield from self._wait_until(origin + self._durations.msg1[-1].reader_resumes)
        for direction in seen[:opened] if self._scheme.adapt_occasions else ():
            self._frame.adapt(direction)
        return heard

    def _msg2_and_msg3(self, named: list[int]) -> Process:
        """Echo some random IDs, take those devices' data, and send a NACK to the devices whose data did not come."""
        durations = self._durations
        devices = self._devices
        named.sort(key=self._reader.snr.__getitem__)  # so that neighbouring shifts differ least in power
        msg2 = durations.msg2[len(named)]
        yield from self._send(msg2)
        origin = self._env.now
        answers = self._decodes(np.array(named), msg2)
        shift_of = {device: shift for shift, device in enumerate(named) if answers[shift]}
        slot = yield from self._receive(shift_of, origin, durations.msg3, self._reader.msg3)
        is_on = devices.on_since(self._paged_at)
        for device in slot.decoded + slot.lost:
            devices.set_answered(device, bool(is_on[device]))
        for device in slot.decoded:
            self._record(device, origin, durations.msg3, Outcome.DELIVERED)
        yield from self._wait_until(origin + durations.msg3.reader_resumes)
        self._to_nack = len(named) - len(slot.decoded)
        self._lost_msg3 = [device for device in slot.lost if is_on[device]]
        yield from self._nack()

    def _nack(self) -> Process:
        """Name the devices whose Msg3 did not come. A reader that is off does so when it is back, before it pages."""
        if not self._to_nack:
            return
        nack = self._durations.nack[self._to_nack]
        yield from self._send(nack)
        was_sent = self._reader.was_on_since(self._env.now - nack.ticks)
        for device, is_told in zip(self._lost_msg3, self._decodes(np.array(self._lost_msg3, int), nack), strict=True):
            if is_told:
                self._devices.set_answered(device, False)
            elif was_sent:
                self._devices.note_setback(device, "command_not_decoded")
        if was_sent:
            self._to_nack = 0

    def _receive(
        self, shift_of: dict[int, int], origin: int, reply: Reply, decoder: ReplyDecoder
    ) -> Generator[Any, Any, _Slot]:
        """One time slot, in which devices answer on their shifts the R2D that ended at `origin`. Counts the losses."""
        devices = self._devices
        slot = _Slot([], [], [_EMPTY] * self._shifts)
        if not shift_of:
            return slot
        yield from self._wait_until(origin + reply.start)
        is_on = devices.on_since(self._paged_at)
        shift_of = {device: shift for device, shift in shift_of.items() if is_on[device]}
        devices.set_sending(shift_of, True)
        yield from self._wait_until(origin + reply.end)
        devices.set_sending(shift_of, False)
        is_on = devices.on_since(self._paged_at)

        snr = self._reader.snr
        totals = np.bincount(list(shift_of.values()), [snr[device] for device in shift_of], self._shifts)
        inr = (self._leakage @ totals).tolist()
        for device, shift in sorted(shift_of.items(), key=lambda each: snr[each[0]], reverse=True):
            others = max(float(totals[shift]) - snr[device], 0.0)
            if not self._reader.was_on_since(origin):
                outcome = Outcome.RADIO_OFF
            elif not is_on[device]:
                outcome = Outcome.BROWN_OUT
            elif slot.seen[shift] == _SINGLE:
                outcome = Outcome.COLLISION
            else:
                outcome = decoder.decide(snr[device], others, inr[shift], self._rng)
            if outcome is Outcome.DELIVERED:
                slot.decoded.append(device)
                slot.seen[shift] = _SINGLE
                continue
            slot.lost.append(device)
            self._record(device, origin, reply, Outcome.INTERFERENCE if outcome is Outcome.OTHER_TRAFFIC else outcome)
            if slot.seen[shift] == _EMPTY and totals[shift] > decoder.threshold * (1 + inr[shift]):
                slot.seen[shift] = _COLLIDED
        return slot

    def _record(self, device: int, origin: int, reply: Reply, outcome: Outcome) -> None:
        self._air.record(self._devices.indices[device], origin + reply.start, origin + reply.end, outcome)
        if outcome is not Outcome.DELIVERED:
            self._devices.note_setback(device, OUTCOME_NAMES[outcome])

    def _send(self, command: Command) -> Process:
        yield self._env.timeout(command.ticks)
        if self._reader.is_on:
            self._reader.update()

    def _decodes(self, devices: IntArray, command: Command) -> BoolArray:
        """Whether each of these devices has decoded the R2D that has just ended, were it on."""
        reader = self._reader
        if not (len(devices) and reader.was_on_since(self._env.now - command.ticks)):
            return np.zeros(len(devices), bool)
        success = (1 - reader.command_ber[devices]) ** command.bits
        return reader.is_commanded[devices] & (self._draws.random(len(devices)) < success)

    def _wait_until(self, tick: int) -> Process:
        yield self._env.timeout(tick - self._env.now)
