"""What a scenario's tables refer to, packed for a machine that has none of its files."""

import hashlib
import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ambient_net.errors import InputWarning, located
from ambient_net.options import finding_files
from ambient_net.runtime.files import require_file, scratch_folder
from ambient_net.runtime.user_code import PackedClass
from ambient_net.runtime.writing import replacing
from ambient_net.scenario.loading import build, rebuild
from ambient_net.scenario.scenario import Scenario
from ambient_net.schemes.registry import is_registered, register_scheme
from ambient_net.site import Site


@dataclass(frozen=True)
class ScenarioBundle:
    """A scenario's site and the contents of the files that it names, to be sent to a Dask worker."""

    site: Site | None
    files: dict[str, bytes]
    """The contents of the other files, by their paths as written."""
    file: str | None
    """The path of the scenario's own file, which gives its name and appears in messages."""
    schemes: tuple[PackedClass, ...]
    """Those of its schemes that the user registered."""

    @classmethod
    def of(cls, scenario: Scenario) -> "ScenarioBundle":
        with warnings.catch_warnings(action="ignore", category=InputWarning), noting_files() as paths:
            rebuild(scenario, scenario.document)
        return cls.pack(scenario, paths)

    @classmethod
    def pack(cls, scenario: Scenario, paths: Mapping[str, Path]) -> "ScenarioBundle":
        """`paths` are those that `noting_files` saw while the scenario was built."""
        for path in paths.values():
            require_file(path, math.inf, "")
        site = scenario.site and replace(scenario.site, files=())  # a copy without its cached indexes
        files = {written: path.read_bytes() for written, path in paths.items()}
        schemes = dict.fromkeys(type(link.scheme) for link in scenario.links.values() if is_registered(link.scheme))
        return cls(site, files, str(scenario.file) if scenario.file else None, tuple(map(PackedClass.of, schemes)))

    @contextmanager
    def unpacked(self, document: Mapping[str, Any]) -> Iterator[Scenario]:
        """The scenario of these tables. Inside the block, `rebuild` finds the files too."""
        file = Path(self.file) if self.file else None
        for scheme in self.schemes:
            register_scheme(scheme.unpacked())
        with finding_files(self._copy), located(file):
            yield build(document, Path(), file, self.site)

    def _copy(self, written: str, path: Path) -> Path:
        """The path of a local copy of a bundled file, which is written on first use."""
        if written not in self.files:
            return path
        copy = scratch_folder() / hashlib.blake2b(self.files[written], digest_size=16).hexdigest() / path.name
        if not copy.exists():
            with replacing(copy) as draft:
                draft.write_bytes(self.files[written])
        return copy


@contextmanager
def noting_files() -> Iterator[dict[str, Path]]:
    """Record the files that scenarios built inside the block refer to, apart from maps and spreadsheets."""
    paths: dict[str, Path] = {}
    with finding_files(paths.setdefault):
        yield paths
