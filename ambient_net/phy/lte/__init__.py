"""LTE's reference signals of 3GPP TS 36.211, for FDD with the normal cyclic prefix.

The uplink's sounding reference signal (SRS) is here, and `downlink` has the cell's own signals. `scfdma` and `srs` hold
Sionna blocks. The rest needs NumPy alone.
"""
