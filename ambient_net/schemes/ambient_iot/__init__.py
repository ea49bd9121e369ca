"""3GPP Release 19 Ambient IoT: battery-free devices that a reader pages, and that backscatter a carrier."""

from ambient_net.schemes.ambient_iot.scheme import AmbientIot

__all__ = ["AmbientIot"]
