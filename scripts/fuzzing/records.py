"""What a target's runs leave on disk."""

import json
import re
from pathlib import Path
from typing import NamedTuple


class Totals(NamedTuple):
    """Of all runs so far, without the time that they took to start."""

    cpu_seconds: float = 0.0
    executions: int = 0


class Records:
    """One target's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.corpus = folder / "corpus"
        self.files = folder / "files"  # those that the reader is given
        self.running = folder / "running"  # the input under test, in case the process dies of it
        self.log = folder / "log"
        self._findings = folder / "findings"
        self._totals = folder / "totals.json"
        for path in (self.corpus, self.files, self._findings):
            path.mkdir(parents=True, exist_ok=True)

    def totals(self) -> Totals:
        return Totals(**json.loads(self._totals.read_text())) if self._totals.exists() else Totals()

    def save(self, totals: Totals) -> None:
        draft = self._totals.with_suffix(".draft")
        draft.write_text(json.dumps(totals._asdict()))
        draft.replace(self._totals)

    def findings(self) -> list[Path]:
        return sorted(self._findings.glob("*.input"))

    def keep(self, data: bytes, signature: str, details: str) -> None:
        """Keep a failing input, unless one with this signature is kept already."""
        path = self._findings / (re.sub(r"\W+", "-", signature) + ".input")
        if not path.exists():
            path.write_bytes(data)
            path.with_suffix(".txt").write_text(details, errors="backslashreplace")
