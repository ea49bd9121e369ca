import importlib.util
from pathlib import Path

import grimp

from ambient_net.runtime.code_digest import source_files


def test_the_tracers_digest_covers_every_module_that_an_import_graph_finds():
    tracer = "ambient_net.channel.traced.tracer"
    imported = grimp.build_graph("ambient_net", cache_dir=None).find_upstream_modules(tracer)
    assert "ambient_net.channel.traced.interactions.slab" in imported
    assert {Path(importlib.util.find_spec(name).origin) for name in imported} <= source_files(tracer)


def test_the_packages_digest_covers_its_presets_and_tables(root):
    data = {file for pattern in ("*.toml", "*.json", "*.npz") for file in (root / "ambient_net").rglob(pattern)}
    assert data
    assert data <= source_files("ambient_net")
