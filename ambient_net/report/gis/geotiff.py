"""A link's layers as a GeoTIFF."""

from pathlib import Path

import numpy as np
import xarray as xr

from ambient_net.mapping.context import extent_of
from ambient_net.report.records import write_bytes
from ambient_net.site.model.projection import Projection


def write_geotiff(layers: xr.Dataset, projection: Projection, path: Path) -> Path:
    """A named band for each layer. It keeps the site's projection, so that no cell is resampled."""
    import rasterio

    west, _, _, north = extent_of(layers)
    cell = layers.attrs["resolution_m"]
    # As matrices, since the package affine multiplies with * before its version 3, and with @ from then on.
    rotation = np.reshape(rasterio.Affine.rotation(projection.rotation_deg)[:6], (2, 3))
    transform = rotation @ [[cell, 0, west], [0, -cell, north], [0, 0, 1]]
    profile = {
        "driver": "GTiff",
        "width": layers.sizes["x"],
        "height": layers.sizes["y"],
        "count": len(layers.data_vars),
        "dtype": "float32",
        "nodata": np.nan,
        "crs": projection.crs.to_wkt(),
        "transform": rasterio.Affine(*transform.ravel()),
        "interleave": "band",
        "tiled": True,
        "compress": "deflate",
        "zlevel": 1,
        "predictor": 3,
    }
    with rasterio.MemoryFile() as file:
        with file.open(**profile) as raster:
            raster.update_tags(link=layers.link.item(), **layers.attrs)
            for band, (name, layer) in enumerate(layers.data_vars.items(), 1):
                raster.write(layer.values[::-1].astype(np.float32), band)
                raster.set_band_description(band, name)
                raster.set_band_unit(band, layer.attrs.get("units", ""))
                raster.update_tags(band, long_name=layer.attrs["long_name"])
        return write_bytes(file.getbuffer(), path)
