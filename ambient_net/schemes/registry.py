"""Finds a scheme by its name: ours, and those of the entry point group `ambient_net.schemes`."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from ambient_net.options import choose
from ambient_net.schemes.interface import Scheme

GROUP = "ambient_net.schemes"

_BUILT_IN = {
    "lte-srs": "lte_srs:LteSrs",
    "wifi-cck": "wifi.cck:WifiCck",
    "wifi-ofdm-dual": "wifi.ofdm:WifiOfdmDual",
    "wifi-ofdm-single": "wifi.ofdm:WifiOfdmSingle",
    "wifi-codeword": "wifi.codeword:WifiCodeword",
    "wifi-packet": "wifi.packet:WifiPacket",
    "pfsk": "switching:Pfsk",
    "sbpsk": "switching:Sbpsk",
    "fm-remodulation": "fm_remodulation:FmRemodulation",
    "monostatic": "monostatic:Monostatic",
    "gen2": "gen2:Gen2",
    "ambient-iot": "ambient_iot:AmbientIot",
}


@cache
def _entries() -> dict[str, EntryPoint]:
    ours = {name: EntryPoint(name, f"ambient_net.schemes.{target}", GROUP) for name, target in _BUILT_IN.items()}
    return ours | {entry.name: entry for entry in entry_points(group=GROUP) if entry.name not in ours}


def scheme_names() -> list[str]:
    return list(_entries())


def scheme_class(name: str) -> type[Scheme]:
    return _entries()[choose(name, scheme_names(), "scheme")].load()
