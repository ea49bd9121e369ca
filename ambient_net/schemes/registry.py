"""Finds a scheme by its name: ours, those of the entry point group `ambient_net.schemes`, and registered ones."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TypeVar

from ambient_net.errors import InputError
from ambient_net.options import choose, plain
from ambient_net.schemes.interface import Scheme
from ambient_net.schemes.plug_ins import check_declarations, check_methods

S = TypeVar("S", bound=Scheme)

GROUP = "ambient_net.schemes"

_BUILT_IN = {
    "lte-srs": "lte_srs:LteSrs",
    "lte-crs": "lte_crs:LteCrs",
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

_registered: dict[str, type[Scheme]] = {}


@cache
def _entries() -> dict[str, EntryPoint]:
    ours = {name: EntryPoint(name, f"ambient_net.schemes.{target}", GROUP) for name, target in _BUILT_IN.items()}
    return ours | {entry.name: entry for entry in entry_points(group=GROUP) if entry.name not in ours}


def register_scheme(scheme: type[S]) -> type[S]:
    """Make a scheme of your own known by its `name`, to scenarios that are loaded from now on and to `ber_curve`.

    It needs no package, and is sent to the workers of a sweep or a map. Registering a name again replaces its class.

    Args:
        scheme: A subclass of `ambient_net.schemes.Scheme`: see docs/extending.md.

    Returns:
        That class, so that this can be a decorator.

    Raises:
        InputError: If the class lacks a method or a declaration, or has the name of a built-in scheme.
    """
    check_methods(scheme)
    check_declarations(scheme)
    if plain(scheme.name) in map(plain, _BUILT_IN):
        cause = f'"{scheme.name}" is a built-in scheme'
        raise InputError(cause, "Give yours a name of its own.", place=f"{scheme.__name__}.name")
    _registered[scheme.name] = scheme
    return scheme


def is_registered(scheme: Scheme) -> bool:
    """Whether it came from `register_scheme`, so that another process does not know it."""
    return scheme.name in _registered


def scheme_names() -> list[str]:
    return list({**_entries(), **_registered})


def scheme_class(name: str) -> type[Scheme]:
    name = choose(name, scheme_names(), "scheme")
    scheme: type[Scheme] = _registered.get(name) or _entries()[name].load()
    check_methods(scheme)
    return scheme
