"""The bill of materials: the tags and the radios that a deployment needs, in a client's words."""

from collections import defaultdict
from typing import NamedTuple

from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.reader import Reader
from ambient_net.planning import Plan
from ambient_net.report.outline import antenna_in_words
from ambient_net.report.page.tag_results import TagResult
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.placing import is_distant
from ambient_net.units import show
from ambient_net.wording import quoted

_KINDS = {
    "lte-ue": "Mobile phone",
    "lte-bs": "Mobile base station",
    "wifi": "WiFi radio",
    "fm-station": "FM station",
    "fm-receiver": "FM receiver",
    "reader": "Reader",
    "sdr": "Software-defined radio",
}
_SIGNALS = {
    "lte-ue": "a phone's signal",
    "lte-bs": "a base station's signal",
    "wifi": "WiFi",
    "fm-station": "FM broadcasts",
}
_OF_OTHERS = ("lte-ue", "lte-bs", "fm-station")


class Item(NamedTuple):
    """A line of the bill. Of its `number`, `added` are new in the plan, and the others were given to the study."""

    what: str
    detail: str
    number: int
    added: int


def kind_in_words(radio: Radio) -> str:
    return _KINDS.get(radio.kind, radio.kind)


def signal_in_words(link: Link) -> str:
    """What a link's tags reflect."""
    return _SIGNALS.get(link.sources[0].kind, "a reader's own signal")


def is_mounted(radio: Radio) -> bool:
    """Whether it has one place on the site."""
    return not is_distant(radio) and radio.route is None


def is_added(radio: Radio, plan: Plan | None) -> bool:
    return plan is not None and radio.name not in plan.request.radios


def reader_of(radio: Radio) -> str:
    """The name of the unit that drives this antenna."""
    return radio.unit if isinstance(radio, Reader) else radio.name


def bill_of_materials(scenario: Scenario, plan: Plan | None, results: list[TagResult]) -> list[Item]:
    """The tags, the radios, and any antennas that are parts of their own. Like things share a line."""
    lines: dict[tuple[str, str], list[bool]] = defaultdict(list)
    given = {tag.name for tag in (plan.request if plan else scenario).tags}
    for tag in (result.tag for result in results if result.tag and result.tag.link):
        link = scenario.links[str(tag.link)]
        lines[f"Tag that reflects {signal_in_words(link)}", _tag_in_words(link)].append(tag.name not in given)
    radios = [radio for radio in scenario.radios.values() if not _is_relied_on(radio, plan)]
    for radio in radios:
        if reader_of(radio) == radio.name:
            ports = sum(reader_of(other) == radio.name for other in radios)
            lines[kind_in_words(radio), _unit_in_words(radio, ports)].append(is_added(radio, plan))
    for radio in radios:
        if radio.antenna.label != "isotropic" or radio.kind == "reader":
            lines["Antenna", antenna_in_words(radio.antenna)].append(is_added(radio, plan))
    return [Item(what, detail, len(added), sum(added)) for (what, detail), added in lines.items()]


def _tag_in_words(link: Link) -> str:
    design = (
        "an ideal tag, which no product matches" if link.tag.preset == "ideal" else f'the design "{link.tag.preset}"'
    )
    return f'for the method "{link.scheme.name}", modelled on {design}'


def _unit_in_words(radio: Radio, ports: int) -> str:
    details = [f"modelled on the {radio.preset.upper()}"] if isinstance(radio, Reader) and radio.preset else []
    details.append(f"at {show(radio.frequency, 'Hz', digits=4)}" if radio.frequency else "receives only")
    return ", ".join(details + [f"with {ports} antennas"] * (ports > 1))


def _is_relied_on(radio: Radio, plan: Plan | None) -> bool:
    return radio.kind in _OF_OTHERS and not is_added(radio, plan)


def relied_on(scenario: Scenario, plan: Plan | None) -> list[str]:
    """The phones, base stations, FM stations and crowds that the tags need and that nobody buys for them."""
    names = defaultdict(list)
    for radio in scenario.radios.values():
        if _is_relied_on(radio, plan):
            names[kind_in_words(radio)].append(radio.name)
    lines = [f"{kind}{'s' * (len(own) > 1)}: {quoted(own)}." for kind, own in names.items()]
    return lines + [f"The radios that people carry: {quoted(scenario.crowds)}."] * bool(scenario.crowds)
