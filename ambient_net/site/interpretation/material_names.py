"""Resolves the material names on a map, and the user's choice for each layer, to materials."""

from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatchcase

from ambient_net.errors import InputError, located, suggest
from ambient_net.options import plain
from ambient_net.site.interpretation.clutter_kinds import KINDS, chosen_kind
from ambient_net.site.model.feature import Feature
from ambient_net.site.model.materials import ITU_MATERIALS, Material, PowerLaw
from ambient_net.site.options import MaterialOptions, SiteOptions

IGNORE = "ignore"

# Synonyms. A material that P.2040 lacks is assumed to be like the one that it is listed under.
_SYNONYMS = {
    "concrete": ("reinforced_concrete", "cement", "cement_block", "plaster", "asphalt", "masonry"),
    "brick": ("bricks", "brickwork", "roof_tiles", "tiles"),
    "plasterboard": ("drywall", "gypsum", "gypsum_board", "sheetrock"),
    "wood": ("timber", "timber_framing", "wooden"),
    "glass": ("glazing", "mirror"),
    "marble": ("stone", "granite", "limestone", "sandstone", "slate"),
    "metal": ("steel", "aluminium", "aluminum", "iron", "copper", "tin", "zinc", "metal_sheet", "metal_plates"),
}
_ITU_NAMES = {other: name for name, others in _SYNONYMS.items() for other in others}
# Assumed thicknesses in metres. Any other material is 0.1 m thick.
_USUAL_THICKNESS = {"concrete": 0.2, "brick": 0.2, "wood": 0.04, "glass": 0.01, "metal": 0.01}


def _own_material(name: str, own: MaterialOptions, thickness: float) -> Material:
    """A slab of a material of `[site.materials]`. One given by its loss is assumed to vary as concrete does."""
    if own.loss_db is None or own.frequency is None:
        assert own.permittivity is not None
        return Material(name, PowerLaw(own.permittivity, 0.0, own.conductivity, 0.0), thickness, own.scattering)
    law = ITU_MATERIALS["concrete"]
    if own.permittivity is not None:
        law = law._replace(a=own.permittivity, c=0.0)
    return Material(name, law, thickness, own.scattering).with_loss(own.loss_db, own.frequency)


def with_stated_loss(material: Material, feature: Feature) -> Material:
    """The material with the loss that the feature's properties `loss` and `frequency` state, if they do."""
    loss = feature.word("loss", "loss_db", "attenuation", "attenuation_db")
    if not loss:
        return material
    written = {"loss": loss, "frequency": feature.word("loss_frequency", "frequency") or None}
    with located(place=feature.place):
        stated = MaterialOptions.parse(written)
    assert stated.loss_db is not None and stated.frequency is not None
    named = replace(material, name=f"{material.name}, {stated.loss_db:g} dB")
    return named.with_loss(stated.loss_db, stated.frequency)


class MaterialLibrary:
    """The ITU materials and the user's own, and the user's choice of them for each layer."""

    def __init__(self, options: SiteOptions) -> None:
        self._known = {name: Material.itu(name, _USUAL_THICKNESS.get(name, 0.1)) for name in ITU_MATERIALS}
        for name, own in options.materials.items():
            self._known[plain(name)] = _own_material(name, own, own.thickness)
        self._own = options.materials
        self._layers = options.layers
        self._present: set[str] = set()
        self.more_maps_follow = False
        chosen = {"floor": options.floor, "ceiling": options.ceiling}
        for place, word in (chosen | {f"layers.{layer}": word for layer, word in options.layers.items()}).items():
            with located(place=place):
                is_clutter = place.startswith("layers.") and chosen_kind(word)
            if plain(word) != IGNORE and not is_clutter:
                self.get(word, place=place)
        if options.material:
            self.get(options.material, place="material")

    def find(self, word: object) -> Material | None:
        """The material with this name or synonym, or None. Sionna's prefixes `mat-` and `itu_` are ignored."""
        name = plain(word).removeprefix("mat_").removeprefix("itu_")
        return self._known.get(plain(word)) or self._known.get(name) or self._known.get(_ITU_NAMES.get(name, ""))

    def get(self, word: str, thickness: float | None = None, place: str | None = None) -> Material:
        """Like `find`, with another thickness if one is given. An unknown name is an error at `place`."""
        material = self.find(word)
        if material is None:
            cure = f"{suggest(word, self._known)} Your own go under [site.materials]."
            raise InputError(f'"{word[:60]}" is not a known material', cure, place=place)
        return self.with_thickness(material, thickness) if thickness else material

    def with_thickness(self, material: Material, thickness: float) -> Material:
        """A slab of another thickness. One of the user's that is given by its loss keeps that loss."""
        if material.name in self._own:
            return _own_material(material.name, self._own[material.name], thickness)
        return replace(material, thickness=thickness)

    def for_layer(self, *names: str) -> str | None:
        """The material or `IGNORE` that the user gave to one of these names. A full name beats a pattern."""
        for matches in (str.__eq__, fnmatchcase):
            for pattern, word in self._layers.items():
                if any(matches(plain(name), plain(pattern)) for name in names):
                    return IGNORE if plain(word) == IGNORE else word
        return None

    def note_layers(self, present: Iterable[str]) -> None:
        """Remember layers that the map has, so that `layers` may name them even if they are not read."""
        self._present.update(present)

    def require_layers(self, present: Iterable[str]) -> None:
        """Refuse a choice for a layer that the map does not have, since it is probably misspelt.

        While `more_maps_follow`, the layers are only remembered: a storey need not have those of the others.
        """
        self.note_layers(present)
        if self.more_maps_follow:
            return
        names = sorted(self._present)
        for pattern in self._layers:
            if "*" not in pattern and plain(pattern) not in (*map(plain, names), *KINDS):
                cure = suggest(pattern, names[:40]) if names else "Remove it."
                raise InputError(f'`layers` names "{pattern}", which the map does not have', cure)
