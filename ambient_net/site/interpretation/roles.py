"""What the words on a map mean: which things are walls, doors, rooms or solids."""

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache

from ambient_net.site.interpretation.scripts import roles_in_other_scripts


class Role(Enum):
    """What a map feature is. Each value lists the keywords for that role, in the usual languages of drawings."""

    ANNOTATION = (
        "anno annotation text txt label dim dimension tag iden grid axis title defpoints note symbol legend patt "
        "elev swing bemassung beschriftung cota cotation wymiary"
    )
    OPEN_AREA = "area corridor hallway walkway open opentobelow unenclosedarea geometry void lobby zone aisle balcony"
    DOOR = "door doorway gate tur tuer turen tueren porte puerta porta deur ovi ovet drzwi dvere dorr ajto kapi"
    WINDOW = (
        "window wind win glaz glazing curtain fenster fenetre ventana finestra finestre raam ikkuna "
        "okno okna fonster janela"
    )
    GAP = "opening gap"
    PILLAR = "column col pillar pier stutze stutzen poteau poteaux pilar pilares"
    FITTING = "rack racking shelf shelves shelving cabinet locker machine container solid obstacle"
    WALL = (
        "wall partition wand wande waende mauer mur cloison muro muri pared paredes parete pareti parede muur seina "
        "seinat wanden muren tabique sciana sciany stena steny vagg vaggar vegg vegger duvar duvarlar perete pereti "
        "dinding qiang"
    )
    OUTLINE = "outline footprint shell level floor storey"
    ROOM = "room office bathroom restroom toilet stair stairs stairwell elevator lift inaccessible unit kitchen storage"
    FURNITURE = "furniture furn desk table chair plant sanitary fixture mobel moebel mobilier mobiliario meble arredi"


_ROLES = {word: role for role in Role for word in role.value.split()}


def words(name: str) -> list[str]:
    """The words of a name such as "A-WALL-EXT", "innerWalls" or "Wände_2", in lower case and without accents.

    In "Grid plan$0$A-WALL" the first part is left out: it names the drawing that was bound into this one.
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"\$\d+\$", name[:300])[-1])
    return re.findall(r"[a-z]+", unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower())


def folded(name: str) -> str:
    """The name in lower case and without accents, in any script. A bound drawing's prefix is left out."""
    letters = unicodedata.normalize("NFKD", re.split(r"\$\d+\$", name[:300])[-1].casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f\u064b-\u0655]", "", letters))


@lru_cache(maxsize=4096)
def _role(name: str) -> Role | None:
    found = {_ROLES.get(word) or _ROLES.get(word.removesuffix("s")) for word in words(name)}
    if any(word.endswith(("wall", "walls", "wand", "wande", "waende")) for word in words(name)):
        found.add(Role.WALL)
    found |= {Role[role] for role in roles_in_other_scripts(folded(name))}
    if Role.WALL in found:  # as in "corridor wall"
        found.discard(Role.OPEN_AREA)
    return next((role for role in Role if role in found), None)


def role_of(names: Iterable[str]) -> Role | None:
    """The role of the first name that has one. Within a name, roles win in the order that `Role` lists them."""
    return next(filter(None, map(_role, names)), None)
