"""The channel of a site as built, extrapolated from the paths of its drawing."""

from ambient_net.channel.uncertainty.perturbation import LATE_PHASES, SURFACE_OFFSETS, Deviations, as_built, changes
from ambient_net.channel.uncertainty.summation import response

__all__ = ["LATE_PHASES", "SURFACE_OFFSETS", "Deviations", "as_built", "changes", "response"]
