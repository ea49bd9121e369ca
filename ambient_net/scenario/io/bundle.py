"""What a scenario's tables refer to, packed for a machine that has none of its files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ambient_net.errors import located
from ambient_net.options import finding_files
from ambient_net.runtime.user_code import PackedClass
from ambient_net.scenario.loading import build
from ambient_net.scenario.named_files import local_copy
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
        site = scenario.site and replace(scenario.site, files=())  # a copy without its cached indexes
        files = {written: file.content() for written, file in scenario.named_files.items()}
        schemes = dict.fromkeys(type(link.scheme) for link in scenario.links.values() if is_registered(link.scheme))
        return cls(site, files, str(scenario.file) if scenario.file else None, tuple(map(PackedClass.of, schemes)))

    @contextmanager
    def unpacked(self, document: Mapping[str, Any]) -> Iterator[Scenario]:
        """The scenario of these tables. Inside the block, `rebuild` finds the files too."""
        file = Path(self.file) if self.file else None
        for scheme in self.schemes:
            register_scheme(scheme.unpacked())
        with finding_files(self._find), located(file):
            yield build(document, Path(), file, self.site)

    def _find(self, written: str, path: Path) -> Path:
        return local_copy(path.name, self.files[written]) if written in self.files else path
