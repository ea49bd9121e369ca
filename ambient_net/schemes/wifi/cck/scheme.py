"""The options and declarations of `wifi-cck`."""

import re
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from pydantic import field_validator

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.phy.hamming import Hamming
from ambient_net.phy.wifi_frame import Standard
from ambient_net.schemes.interferers import ErrorDraw
from ambient_net.schemes.records import CascadedChannel
from ambient_net.schemes.wifi.cck import interference, model, multipath
from ambient_net.schemes.wifi.cck.frame import CckFrameFormat
from ambient_net.schemes.wifi.link import CHANNEL_WIDTH
from ambient_net.schemes.wifi.timing import ErrorRates
from ambient_net.schemes.wifi.translation import TranslatingWifiScheme
from ambient_net.units import from_db

if TYPE_CHECKING:
    from ambient_net.schemes.wifi.chain import PacketWaveforms

_CODES = {"hamming-7-4": Hamming(3), "hamming-15-11": Hamming(4), "hamming-31-26": Hamming(5)}


class WifiCck(TranslatingWifiScheme):
    """Eight tag bits in each CCK symbol of an 11 Mb/s packet, which any 802.11b receiver accepts."""

    name: ClassVar[str] = "wifi-cck"
    packet_rates: ClassVar[dict[Standard, tuple[float, ...]]] = {"802.11b": (11e6,)}
    snr_definition: ClassVar[str] = "Eb/N0 of the shifted packet, per bit at 11 Mb/s"
    snr_scale: ClassVar[float] = CHANNEL_WIDTH / 11e6
    curve_snr_db: ClassVar[tuple[float, float]] = (-2.0, 10.0)

    code: Literal["none", "hamming-7-4", "hamming-15-11", "hamming-31-26"] = "none"
    """The Hamming code on the tag's bits, interleaved over each packet. `"(7,4)"` and the like are read too."""

    @field_validator("code", mode="before")
    @classmethod
    def _accept_n_and_k(cls, code: Any) -> Any:
        digits = re.sub(r"hamming|[\W_]", "", str(code).lower())
        return next((name for name, known in _CODES.items() if digits == f"{known.n}{known.k}"), code or "none")

    def frame_format(self, packet_bytes: int) -> CckFrameFormat:
        """Where the tag's bits lie in a packet of that length."""
        return CckFrameFormat(packet_bytes, _CODES.get(self.code))

    def bits_per_packet(self, source: Radio) -> float:
        return self.frame_format(self.packet_bytes(source)).capacity

    def error_draw(self, source: Radio, tag: TagHardware) -> ErrorDraw | None:
        """None with a code, whose words are spread over the whole packet."""
        if self.code != "none":
            return None
        return partial(interference.draw_errors, int(self.bits_per_packet(source)))

    def curve_packet_bytes(self) -> int:
        """That makes 2048 tag bits."""
        return 276

    def error_rates(self, packet_bytes: int) -> ErrorRates:
        return model.error_rates(self.frame_format(packet_bytes))

    def equivalent_flat_channel(
        self, channel: CascadedChannel, rows: IntArray, snr_per_gain: FloatArray, margin_db: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        margin = from_db(margin_db) if self.sync == "hamming" else None
        gain, timing_offset = multipath.equivalent_path(channel.to_tag[rows], channel.offsets, margin)
        snr = (gain * snr_per_gain)[:, None] * np.abs(channel.from_tag[rows]) ** 2
        return multipath.equalized_snr(snr, channel.offsets), timing_offset

    def packet_waveforms(self, source: Radio, rng: np.random.Generator) -> "PacketWaveforms":
        from ambient_net.schemes.wifi.cck.chain import CckStream

        return CckStream(self.frame_format(self.packet_bytes(source)), rng)
