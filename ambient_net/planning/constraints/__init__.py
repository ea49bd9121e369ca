"""The rules that a tag's spot must obey: where it can be mounted, and how far from antennas and other tags."""
