"""Says which tag presets a result rests on."""

from collections.abc import Iterable

from ambient_net.devices.preset_files import fits
from ambient_net.scenario.presets import PresetUse
from ambient_net.wording import quoted


def describe_presets(uses: Iterable[PresetUse]) -> list[str]:
    """A line for each preset: its links, whether it is ideal or fitted, and what the prototype reached."""
    return [f"{', '.join(use['links'])}: {use['note']}" for use in uses]


def presets_for_installer(uses: Iterable[PresetUse]) -> list[str]:
    """The same in plain language, which names no key."""
    return list(dict.fromkeys(map(_in_plain_words, uses)))


def presets_for_client(uses: Iterable[PresetUse]) -> list[str]:
    """The same in plain language, with the study to ask for where a prototype did worse."""
    return list(dict.fromkeys(_in_plain_words(use) + _further_study(use) for use in uses))


def _in_plain_words(use: PresetUse) -> str:
    changes = ", with changes for this study" if use["changed"] else ""
    subject = f'The tags of {quoted(use["links"])} are of the type "{use["preset"]}"{changes}.'
    if use["kind"] == "nominal":
        return f"{subject} That type has the figures of a data sheet or a standard."
    if use["kind"] == "fitted":
        return f"{subject} That type is fitted to what a research prototype achieved in one published test."
    if use["fitted_preset"] is None:
        return f"{subject} That type is ideal: no such tag has been built, and a real one may reach less far."
    return f"{subject} That type is ideal, and real tags may do much worse: {fits()[use['fitted_preset']].plainly}."


def _further_study(use: PresetUse) -> str:
    if use["kind"] != "ideal" or use["fitted_preset"] is None:
        return ""
    return (
        f' Before you decide, ask for this study with the type "{use["fitted_preset"]}", which matches the prototype.'
    )
