"""A site from a DXF drawing: which layers and which plan are built, and as what."""
