"""Bundles of rays, which reflect from faces and pass through them."""

from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.channel.traced.early.candidates import END

_OFF_FACE = 2e-3  # beyond the rounding of single precision across a city


@dataclass(frozen=True)
class Rays:
    origins: FloatArray
    directions: FloatArray
    sequences: IntArray
    """(n, depth) the planes and the wedge that each has met so far."""
    allowed: IntArray
    """(n,) interactions that each may still have."""
    launch: IntArray
    """(n,) number of the launched ray that each descends from."""

    def __len__(self) -> int:
        return len(self.allowed)

    def __getitem__(self, chosen: BoolArray | IntArray | slice) -> "Rays":
        return Rays(
            self.origins[chosen],
            self.directions[chosen],
            self.sequences[chosen],
            self.allowed[chosen],
            self.launch[chosen],
        )

    def transmitted(self, hits: FloatArray, normals: FloatArray) -> "Rays":
        """The rays beyond the faces that they hit. `normals` point back toward them."""
        return Rays(hits - _OFF_FACE * normals, self.directions, self.sequences, self.allowed - 1, self.launch)

    def reflected(self, hits: FloatArray, normals: FloatArray, planes: IntArray) -> "Rays":
        directions = self.directions - 2 * np.einsum("ij,ij->i", self.directions, normals)[:, None] * normals
        sequences = extended(self.sequences, planes)
        return Rays(hits + _OFF_FACE * normals, directions, sequences, self.allowed - 1, self.launch)


def extended(sequences: IntArray, codes: IntArray) -> IntArray:
    """Each sequence with one more interaction."""
    longer = sequences.copy()
    longer[np.arange(len(longer)), np.argmax(longer == END, axis=1)] = codes
    return longer
