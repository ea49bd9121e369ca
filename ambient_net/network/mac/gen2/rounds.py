"""Inventory rounds on one antenna port: Select, Query, QueryRep, QueryAdjust, ACK and NAK, and the Q algorithm."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.reader import Reader
from ambient_net.network.clock import NEVER, ticks
from ambient_net.network.context import Process
from ambient_net.network.frames import Outcome
from ambient_net.network.mac.air import ActiveCarrier, ReplyDecoder
from ambient_net.network.mac.gen2.population import TagPopulation
from ambient_net.network.mac.interface import MacContext
from ambient_net.network.mac.q_algorithm import QAlgorithm
from ambient_net.phy.gen2 import messages
from ambient_net.phy.gen2.timing import LinkTiming
from ambient_net.schemes.gen2.interference import COMMAND_SIR, reader_leakage
from ambient_net.schemes.gen2.model import own_noise_density
from ambient_net.schemes.two_way import responds
from ambient_net.units import from_db

_DELIVERED = Outcome.DELIVERED
_COLLISION = Outcome.COLLISION
_AUDIBLE_SINR = 1.0  # under which a reader takes a slot with replies for an empty one; an assumption


class _Slot(NamedTuple):
    """Ticks from the start of a slot's command."""

    reply_start: int
    empty_end: int
    collided_end: int

    @classmethod
    def of(cls, timing: LinkTiming, command: str) -> "_Slot":
        reply_start = timing.command_time(command) + timing.t1
        return cls(ticks(reply_start), ticks(timing.empty_slot(command)), ticks(timing.collided_slot(command)))


class Port:
    """One antenna port's inventory of one link's tags. It keeps its Q and its target from one dwell to the next.

    Tags are indices into the population. Their slot counters are not stored: of n tags that are spread evenly over the
    s slots that remain, a binomial number B(n, 1/s) is in the next one, and any of them equally.
    """

    def __init__(self, context: MacContext, population: TagPopulation, source: Reader, receiver: Radio) -> None:
        self.source = source
        self.scheme = scheme = population.scheme
        self._receiver = receiver
        self._receiving = context.air.sources[receiver.name]
        self._population = population
        self._env = context.env
        self._air = context.air
        self._rng = context.random("inventory", f"{population.link.name}/{source.name}/{receiver.name}")
        self._binomial = np.random.default_rng(self._rng.getrandbits(128)).binomial
        self._timing = timing = scheme.timing
        self._noise_density = own_noise_density(timing, context.air.pair(population.link, source, receiver))
        self._rn16 = ReplyDecoder(scheme, source, messages.RN16_BITS, from_db(scheme.capture_db))
        self._epc = ReplyDecoder(scheme, source, scheme.reply_bits)

        query = messages.Query(timing.divide_ratio, timing.cycles_per_bit, timing.pilot, session=scheme.session)
        self._query = _Slot.of(timing, query.bits)
        self._query_rep = _Slot.of(timing, messages.query_rep(scheme.session))
        self._query_adjust = _Slot.of(timing, messages.query_adjust(scheme.session, 1))
        mask = messages.bits_of((scheme.select or "").encode())
        self._select_time = ticks(timing.empty_slot(messages.select(mask))) if mask else 0
        self._nak_time = ticks(timing.empty_slot(messages.NAK))
        self._acknowledgement_time = ticks(timing.acknowledgement(scheme.reply_bits))
        self._rn16_time = ticks(timing.reply_time(messages.RN16_BITS))
        self._epc_time = ticks(timing.reply_time(scheme.reply_bits))
        self._t2 = ticks(timing.t2)

        self._frame = QAlgorithm(scheme.q)
        self._target_is_b = False
        self._carrier = ActiveCarrier(source, source.carrier)
        self._seen_changes = -1
        self._stale_at = 0
        self._listening = np.zeros(0, bool)
        """Which tags are powered, selected and able to decode the commands."""
        self._snr: list[float] = []
        self._inr = 0.0

    def take_inventory(self, carrier: ActiveCarrier, until: int) -> Process:
        """Run rounds under a carrier that is on, until that tick or until the reader's schedule turns it off."""
        self._carrier = carrier
        source = self._air.sources[self.source.name]
        while self._env.now < until and source.on:
            if self._select_time:
                yield self._env.timeout(self._select_time)
            any_replied = yield from self._round(until)
            if not any_replied and self.scheme.target == "alternate":
                self._target_is_b = not self._target_is_b

    def _round(self, until: int) -> Generator[Any, Any, bool]:
        """From a Query until no slot is left. Returns whether any tag was heard.

        Nothing else can change before SimPy's next event, so the slots up to it run without a pause.
        """
        env = self._env
        population = self._population
        source = self._air.sources[self.source.name]
        adapts = self.scheme.adapt_q
        self._update_levels()
        population.expire_flags()
        counting: list[int] = np.flatnonzero(self._listening & (population.is_b == self._target_is_b)).tolist()
        missed: list[int] = []  # they have replied in vain, and are silent until they draw again
        q = self._frame.q
        slots_left = 1 << q
        slot = self._query
        any_replied = False
        now = env.now
        next_event = min(env.peek(), self._stale_at)
        while slots_left and now < until and source.on:
            if count := counting and self._binomial(len(counting), 1 / slots_left):
                now, step = self._resolve(now, slot, self._take(counting, count), missed)
                any_replied |= step >= 0
            else:
                now += slot.empty_end
                step = -1
            slots_left -= 1
            if now >= next_event:
                yield env.timeout(now - env.now)
                if self._update_levels():
                    counting = self._still_listening(counting)
                    missed = self._still_listening(missed)
                next_event = min(env.peek(), self._stale_at)
            slot = self._query_rep
            if step and adapts and q != (adapted := self._frame.adapt(step)):
                q = adapted
                slots_left = 1 << q
                slot = self._query_adjust
                counting += missed
                missed = []
        yield env.timeout(now - env.now)
        return any_replied

    def _take(self, counting: list[int], count: int) -> list[int]:
        """Take so many tags out of `counting` at random."""
        taken = []
        for _ in range(count):
            place = int(self._rng.random() * len(counting))
            taken.append(counting[place])
            counting[place] = counting[-1]
            counting.pop()
        return taken

    def _resolve(self, now: int, slot: _Slot, replying: list[int], missed: list[int]) -> tuple[int, int]:
        """A slot with replies: its end, and whether the reader saw nothing (−1), one tag (0) or a collision (1)."""
        record = self._air.record
        indices = self._population.indices
        snr = self._snr
        replying.sort(key=snr.__getitem__)
        strongest = replying.pop()
        start = now + slot.reply_start
        end = start + self._rn16_time
        others = 0.0
        for tag in replying:
            others += snr[tag]
            record(indices[tag], start, end, _COLLISION)
        missed += replying
        is_listening = self._receiving.on
        outcome = self._rn16.decide(snr[strongest], others, self._inr, self._rng) if is_listening else Outcome.RADIO_OFF
        if outcome is not _DELIVERED:
            record(indices[strongest], start, end, outcome)
            missed.append(strongest)
            if is_listening and snr[strongest] + others > _AUDIBLE_SINR * (1 + self._inr):
                return now + slot.collided_end, 1
            return now + slot.empty_end, -1

        now += slot.collided_end + self._acknowledgement_time
        end = now - self._t2
        outcome = self._epc.decide(snr[strongest], 0.0, self._inr, self._rng)
        record(indices[strongest], end - self._epc_time, end, outcome)
        if outcome is not _DELIVERED:
            missed.append(strongest)
            return now + self._nak_time, 0
        self._population.invert_flag(strongest, now)
        return now, 0

    def _still_listening(self, tags: list[int]) -> list[int]:
        """A tag that loses its power, or its reader's commands, leaves the round."""
        indices = np.array(tags, int)
        return list(indices[self._listening[indices]].tolist())

    def _update_levels(self) -> bool:
        """Find again which tags listen and how well they are heard, if that may have changed. Returns whether so."""
        air = self._air
        if air.changes == self._seen_changes and self._env.now < self._stale_at:
            return False
        population = self._population
        hardware = population.link.tag
        self._seen_changes = air.changes
        self._stale_at = self._env.now + population.steady_time
        if population.steady_time < NEVER:
            population.update_power()
        own = self._carrier
        incident, backscatter = air.levels(population.link, own, self._receiver)
        others = [other for other in air.carriers.values() if other.radio.name != self.source.name]
        self._inr = (
            sum(
                air.received(other.radio, self._receiver)
                * reader_leakage(self._timing, other.frequency - own.frequency)
                for other in others
            )
            / self._noise_density
        )
        snr = backscatter / (self._noise_density * self._timing.bit_rate)
        self._snr = snr.tolist()

        powered = hardware.is_excited(incident) & (incident > 0)
        commanded = responds(hardware, incident) & powered
        undisturbed = incident >= COMMAND_SIR * (population.incident - incident)
        self._listening = commanded & undisturbed & population.selected
        strong = commanded & (snr >= self._epc.threshold)
        clear = strong & undisturbed & (snr >= self._epc.threshold * (1 + self._inr))
        population.obstacles.note_progress(np.sum([powered, commanded, strong, clear], axis=0) + 1)
        return True
