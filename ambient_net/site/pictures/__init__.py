"""Floor plans that come as pictures: reading them, and suggesting their walls."""

from ambient_net.site.pictures.picture import Picture, read_picture
from ambient_net.site.pictures.walls import SuggestedWall, suggest_walls

__all__ = ["Picture", "SuggestedWall", "read_picture", "suggest_walls"]
