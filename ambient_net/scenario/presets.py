"""Which tag presets a scenario's links use, and whether each is ideal or fitted to a prototype."""

from collections.abc import Iterable
from typing import Literal, TypedDict

from ambient_net.devices.preset_files import Fit, fits
from ambient_net.devices.tag import TagHardware
from ambient_net.scenario.tables.link import Link
from ambient_net.wording import joined

_NEVER_BUILT = ("ideal", "switching")  # ideal presets that have no prototype to be fitted to


class PresetUse(TypedDict):
    """One preset as some links use it: an entry of `presets` in summary.json."""

    links: list[str]
    preset: str
    kind: Literal["ideal", "fitted", "nominal"]
    """A nominal preset has the figures of a data sheet or a standard."""
    changed: list[str]
    """The keys in which the links depart from the preset."""
    fitted_preset: str | None
    """The preset that matches the prototype, if there is one."""
    note: str
    """All that in words, with what the prototype reached."""


def preset_uses(links: Iterable[Link]) -> list[PresetUse]:
    """An entry for each preset, shared by the links of which the same is to be said."""
    uses: dict[str, PresetUse] = {}
    for link in links:
        use = _use_by(link)
        names = uses.setdefault(use["note"], use)["links"]
        if link.name not in names:
            names.append(link.name)
    return list(uses.values())


def _use_by(link: Link) -> PresetUse:
    name = link.tag.preset
    fit = _fit_for(link)
    changed = _changed_keys(link.tag)
    kind: Literal["ideal", "fitted", "nominal"]
    if fit is None:
        kind = "ideal" if name in _NEVER_BUILT else "nominal"
        remark = "No prototype's range backs it." if kind == "ideal" else "Its figures are not fitted to a measurement."
    elif fit.name == name:
        kind = "fitted"
        remark = _what_was_fitted(fit, link, changed)
    else:
        kind = "ideal"
        remark = _what_the_prototype_reached(fit, link, changed)
    own = f", with its own {joined(changed)}" if changed else ""
    note = f'The tag is the {kind} preset "{name}"{own}. {remark}'
    fitted = fit.name if fit else None
    return PresetUse(links=[], preset=name, kind=kind, changed=changed, fitted_preset=fitted, note=note)


def _fit_for(link: Link) -> Fit | None:
    """The fit of the link's preset. A tag of no particular hardware has that of its scheme's paper."""
    name = link.tag.preset
    for fit in fits().values():
        if name in (fit.name, *fit.replaces) or (name == "ideal" and link.scheme.name == fit.scheme):
            return fit
    return None


def _changed_keys(tag: TagHardware) -> list[str]:
    preset = TagHardware.parse(tag.preset)
    fields = TagHardware.model_fields.items()
    return [field.alias or name for name, field in fields if getattr(tag, name) != getattr(preset, name)]


def _what_was_fitted(fit: Fit, link: Link, changed: list[str]) -> str:
    if set(changed) & set(fit.keys):
        return f"That replaces a fitted value, so it no longer matches the prototype of {fit.authors.rstrip('.')}."
    verb = "is" if len(fit.keys) == 1 else "are"
    return f"Its {joined(fit.keys)} {verb} fitted to {_prototype(fit, link)}, which {fit.measured}. {fit.caveat}"


def _what_the_prototype_reached(fit: Fit, link: Link, changed: list[str]) -> str:
    ideal = "this preset" if link.tag.preset == fit.replaces[0] else f'"{fit.replaces[0]}"'
    setting = f'preset = "{fit.name}" in the link\'s tag' if changed else f'tag = "{fit.name}" in the link'
    return (
        f"In its paper's set-up {_prototype(fit, link)} {fit.measured}, where {ideal} gives {fit.ideal_gives}: "
        f"to match the prototype, set {setting}."
    )


def _prototype(fit: Fit, link: Link) -> str:
    """Names the experiment's scheme where the link has another."""
    scheme = "" if link.scheme.name == fit.scheme else f"{fit.scheme} "
    return f"the {scheme}prototype of {fit.authors}"
