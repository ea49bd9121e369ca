"""Tags read from a phone's estimates of the LTE downlink's channel.

The idea is that of Ruttik et al., "Ambient backscatter communications using LTE cell specific reference signals". The
tag, its frame and its frequency plan are those of `lte_srs`, with channel estimates in the place of soundings.
"""

from ambient_net.schemes.lte_crs.scheme import LteCrs

__all__ = ["LteCrs"]
