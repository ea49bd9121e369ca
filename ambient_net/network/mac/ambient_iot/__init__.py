"""The inventory of 3GPP Ambient IoT. docs/schemes/ambient-iot-inventory.md describes it."""

from ambient_net.network.mac.ambient_iot.inventory import AmbientIotInventory

__all__ = ["AmbientIotInventory"]
