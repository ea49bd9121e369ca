"""All the layers of one tile of a map."""

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.channel.band import mean_gain
from ambient_net.link.association import LinkQuality, best_pair
from ambient_net.link.channel.cascade import CascadedPaths
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.crowds.reads import Effort
from ambient_net.link.framing import lone_goodput, usual_payload
from ambient_net.link.reliability import Trials, reliability
from ambient_net.mapping.fringes import median_ber
from ambient_net.mapping.reads import crowd_layers
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.storeys import floor_height, several_storeys
from ambient_net.schemes import CascadedChannel, Performance
from ambient_net.schemes.front_end import predict
from ambient_net.site.floor import on_floor
from ambient_net.units import to_db, to_dbm

Layers = dict[str, FloatArray]

LAYERS = {
    "ber": ("Bit error rate at the cell's centre", ""),
    "reliability": ("Probability of meeting the BER target", ""),
    "snr_db": ("SNR of the tag's signal", "dB"),
    "incident_dbm": ("Power at the tag", "dBm"),
    "throughput_bps": ("Throughput", "b/s"),
    "receiver_gain_db": ("Mean path gain to the receiver", "dB"),
    "pair": ("Index of the source and receiver that serve the cell", ""),
    "over_rooftops": ("Rests on the knife-edge path over rooftops", ""),
    "backscatter_dbm": ("Mean level of the tag's signal at the receiver", "dBm"),
    "median_ber": ("Median bit error rate around the cell", ""),
    "on_floor": ("Counts in the shares of area", ""),
}
"""Caption and unit of the layers that every scheme has."""

ENTRY_LOSS_LAYERS = {"indoor_estimate": ("Inside a building: estimated from an entry loss", "")}
"""Those that a site with an `entry_loss` adds."""


def map_tile(
    scenario: Scenario,
    x: FloatArray,
    y: FloatArray,
    cell: float,
    storey: int | None = None,
    effort: Effort | None = None,
    keep: bool = True,
    draft: bool = False,
) -> list[Layers]:
    """For each link, its layers over (y, x). NaN marks a cell inside a solid or within λ/4 of an antenna.

    `cell` is the spacing of x and y, and `storey` an index into the storeys of a site that has several. With an
    `effort`, a link that a crowd takes part in gets the crowd's layers too. With `keep`, the tile's paths go to the
    cache on disk. `draft` is that of `link_layers`.
    """
    xy = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    site = scenario.site
    points = cell_centres(scenario, xy, storey)
    cells = np.flatnonzero(~site.inside_solid(points)) if site else np.arange(len(points))
    points = points[cells]
    traced = TracedPoints(scenario, points, keep=keep and not draft)
    of_site = {"on_floor": on_floor(site, points).astype(float)}
    if site and site.entry_loss:
        of_site["indoor_estimate"] = site.under_roof(points).astype(float)

    def on_grid(values: FloatArray, usable: BoolArray) -> FloatArray:
        layer = np.full(len(xy), np.nan)
        layer[cells[usable]] = values[usable]
        return layer.reshape(len(y), len(x))

    def layers_of(link: Link) -> Layers:
        usable = ~link.near_antenna(points)
        layers = (
            link_layers(link, traced, cell, draft) | of_site | (crowd_layers(link, traced, effort) if effort else {})
        )
        return {name: on_grid(values, usable) for name, values in layers.items()}

    return [layers_of(link) if len(points) else {} for link in scenario.links.values()]


def cell_centres(scenario: Scenario, xy: FloatArray, storey: int | None) -> FloatArray:
    """(n, 3) points at the map's height above the floor, over (n, 2) places."""
    site = scenario.site
    floor = floor_height(site, xy, None if storey is None else several_storeys(site)[storey])
    return np.column_stack([xy, floor + scenario.coverage.height])


def link_layers(link: Link, traced: TracedPoints, cell: float | None = None, draft: bool = False) -> Layers:
    """The layers at the n traced points, each through the pair that a tag there would be associated with.

    `cell` is the spacing of the points, if they are a map's. It adds `median_ber`. A `draft` takes that from the
    points alone, and its reliability from a few draws.
    """
    trials = [Trials(traced, link, source, receiver) for source, receiver in link.pairs]
    qualities = []
    by_pair = []
    for each in trials:
        channel = each.cascade.channel()
        performance = predict(link.scheme, each.cascade.pair, channel)
        qualities.append(LinkQuality.of(each.cascade, performance))
        by_pair.append(_pair_layers(link, each.cascade, channel, performance, traced.scenario))
    serving = best_pair(qualities)
    places = np.arange(len(serving))
    layers = {name: np.array([own[name] for own in by_pair])[serving, places] for name in by_pair[0]}
    # Where no pair can read a tag, the serving one need not have the lowest BER.
    layers["ber"] = np.min([own["ber"] for own in by_pair], axis=0)
    if draft:
        layers["median_ber"] = layers["ber"]
    elif cell:
        layers["median_ber"] = median_ber(link.scheme, [each.cascade for each in trials], traced.points, cell)
    return layers | {"pair": serving.astype(float), "reliability": reliability(trials, draft)}


def _pair_layers(
    link: Link, cascade: CascadedPaths, channel: CascadedChannel, performance: Performance, scenario: Scenario
) -> Layers:
    return {
        "ber": performance.ber,
        "snr_db": performance.snr_db,
        "incident_dbm": to_dbm(performance.incident),
        "throughput_bps": lone_goodput(link, cascade.pair.source, performance, usual_payload(scenario, link)),
        "receiver_gain_db": to_db(cascade.backscatter.power()) - link.tag.antenna_gain_db,
        "over_rooftops": (cascade.forward.over_rooftops | cascade.backscatter.over_rooftops).astype(float),
        "backscatter_dbm": to_dbm(_backscatter_power(cascade, channel, performance)),
        **link.scheme.map_layers(link.tag, performance, scenario.coverage.target_ber),
    }


def _backscatter_power(cascade: CascadedPaths, channel: CascadedChannel, performance: Performance) -> FloatArray:
    """(n,) watts that a reflecting tag puts into the receiver: the bistatic radar equation P·G_f·|Γ|²·G_b.

    G_f and G_b are the local mean gains of the forward and the backscatter link, antennas included. P is taken from the
    scheme's incident power, since a source may control its power.
    """
    least_gain = performance.incident / (cascade.pair.source.power or np.inf)  # of a hopping reader's best channel
    forward_gain = np.maximum(mean_gain(channel.to_tag), least_gain)
    sent = np.divide(performance.incident, forward_gain, out=np.zeros(len(forward_gain)), where=forward_gain > 0)
    incident = sent * cascade.forward.power()
    reflection = cascade.pair.tag.reflection * cascade.pair.tag.compression(incident)
    return incident * reflection**2 * cascade.backscatter.power()
