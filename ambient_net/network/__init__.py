"""The network in time: sources, medium access, tags and their energy."""

from ambient_net.network.mac.interface import Mac
from ambient_net.network.run import Run, simulate

__all__ = ["Mac", "Run", "simulate"]
