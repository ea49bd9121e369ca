"""Sionna's own solvers on a site: the slow references that tests and benchmarks hold the traced channel to."""

from typing import Any

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.runtime.engines import ray_tracer
from ambient_net.site import Site


class PathSolverField:
    """One transmitter on a site. All antennas are isotropic, and vertical until `polarize` is called."""

    def __init__(
        self,
        site: Site,
        source: FloatArray,
        frequency: float,
        depth: int,
        diffraction: bool = False,
    ) -> None:
        self._rt = rt = ray_tracer()
        self.scene = site.to_sionna(frequency)
        self.polarize(0, 0)
        self.scene.add(rt.Transmitter("source", position=[float(x) for x in source]))
        self._solver = rt.PathSolver()
        self._options = {"max_depth": depth, "refraction": site.kind != "outdoor", "diffraction": diffraction}

    def polarize(self, source_slant_deg: float, receiver_slant_deg: float) -> None:
        """Give both ends isotropic antennas with these slant angles."""
        self.scene.tx_array = self._array(source_slant_deg)
        self.scene.rx_array = self._array(receiver_slant_deg)

    def _array(self, slant_deg: float) -> Any:
        name = f"slant {slant_deg:g}"
        self._rt.register_polarization(name, [float(np.radians(slant_deg))])
        return self._rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization=name)

    def __call__(self, points: FloatArray, rays: int = 10**6) -> tuple[ComplexArray, FloatArray]:
        """The field and the sum of the paths' powers at (n, 3) points, solved as one batch of receivers.

        A batch can lose paths, so the exact reference is one point at a time.
        """
        for name in list(self.scene.receivers):
            self.scene.remove(name)
        for index, point in enumerate(points):
            self.scene.add(self._rt.Receiver(f"point-{index}", position=[float(x) for x in point]))
        paths = self._solver(self.scene, samples_per_src=rays, **self._options)
        gains = paths.cir(normalize_delays=False, out_type="numpy")[0].reshape(len(points), -1)
        return gains.sum(axis=1), np.sum(np.abs(gains) ** 2, axis=1)

    def mean_power(
        self, box: FloatArray, height: float, cell: float, rays: int, seed: int
    ) -> tuple[FloatArray, FloatArray]:
        """(n, 3) cell centres in the level (2, 2) box, and their mean path gains by Sionna's `RadioMapSolver`.

        It sums both polarisations at the cell.
        """
        plane = {
            "center": [*box.mean(axis=0).tolist(), height],
            "orientation": [0, 0, 0],
            "size": np.ptp(box, axis=0).tolist(),
        }
        solver = self._rt.RadioMapSolver()
        found = solver(self.scene, **plane, cell_size=[cell, cell], samples_per_tx=rays, seed=seed, **self._options)
        return found.cell_centers.numpy().reshape(-1, 3).astype(float), found.path_gain.numpy().ravel().astype(float)


def field_error_db(field: ComplexArray, reference: ComplexArray, power_sum: FloatArray) -> FloatArray:
    """The error against the local mean power, so that a null of the reference does not inflate it."""
    ratio = np.abs(field - reference) ** 2 / np.maximum(power_sum, 1e-30)
    return 10 * np.log10(np.maximum(ratio, 1e-30))
