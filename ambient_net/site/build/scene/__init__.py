"""A site from a Sionna scene: which way is up, where the ground is, and which shapes are walls."""
