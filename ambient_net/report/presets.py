"""Says which tag presets a result rests on."""

from collections.abc import Iterable

from ambient_net.scenario.presets import PresetUse


def describe_presets(uses: Iterable[PresetUse]) -> list[str]:
    """A line for each preset: its links, whether it is ideal or fitted, and what the prototype reached."""
    return [f"{', '.join(use['links'])}: {use['note']}" for use in uses]
