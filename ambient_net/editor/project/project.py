"""One open scenario: its drafts, undo and redo, saving, and the recovery of unsaved work."""

import contextlib
import hashlib
import json
import tomllib
from dataclasses import replace
from pathlib import Path

from ambient_net.editor.project import drawing
from ambient_net.editor.project.checking import Checked, Checker
from ambient_net.editor.project.draft import Draft
from ambient_net.editor.project.folder import Folder
from ambient_net.errors import InputError
from ambient_net.runtime.files import read_text
from ambient_net.runtime.writing import all_or_nothing, replacing
from ambient_net.scenario.io.toml_text import read_toml, strict_toml

_MOST_UNDONE = 200


class Project:
    """A scenario file and the floor plans that it names. Files are named as the scenario would write them.

    Args:
        folder: The project's folder.
        file: The scenario's file, which need not exist yet.
        start: The draft of a new scenario.
        trusted: Whether the user named the file on the command line. See `Checker.check`.
    """

    def __init__(self, folder: Folder, file: Path, start: Draft | None = None, trusted: bool = False) -> None:
        self.folder = folder
        self.file = file
        self.recovered = False
        self._checker = Checker(folder, file)
        self._saved: dict[str, str] = {}
        self._digests: dict[str, str | None] = {}  # of each file when it was last read or written
        self._not_editable: set[tuple[Path, int]] = set()  # with the time of their last change
        self._undo: list[Draft] = []
        self._redo: list[Draft] = []
        self._gesture: str | None = None
        self.draft = start or Draft("")
        if file.exists() or not (start or recovery_file(folder, file).exists()):
            self.draft = Draft(self._read_scenario())
        if trusted:
            for _, name in self.draft.maps():
                folder.grant(file.parent / name)
        self.draft = self._with_its_drawings(self.draft)
        self.checked: Checked = self._checker.check(self.draft, trusted)
        self._recover()
        self._keep_unsaved_work()

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def commit(self, draft: Draft, gesture: str | None = None) -> None:
        """Make this the current draft. Those of one `gesture`, such as a drag, are undone together."""
        if draft == self.draft:
            return
        earlier = self.draft
        self._show(draft)
        if gesture is None or gesture != self._gesture:
            self._undo = [*self._undo[-_MOST_UNDONE:], earlier]
        self._redo = []
        self._gesture = gesture

    def undo(self) -> None:
        self._step(self._undo, self._redo)

    def redo(self) -> None:
        self._step(self._redo, self._undo)

    def unsaved(self) -> dict[str, str]:
        """The text of each file that differs from what was last read or written."""
        texts = {self.file.name: self.draft.toml} | self.draft.drawings
        return {name: text for name, text in texts.items() if text != self._saved.get(name)}

    def changed_on_disk(self) -> list[str]:
        """The files that another program has written since they were last read or written."""
        names = (self.file.name, *self.draft.drawings)
        return [name for name in names if _digest(self._readable(name)) not in (None, self._digests.get(name))]

    def save(self, overwrite: bool = False) -> list[str]:
        """Write the files that have changed, or else return those that changed on disk too and write nothing.

        With `overwrite`, these are written as well, and what they held is kept beside them as NAME.bak.
        """
        conflicts = self.changed_on_disk()
        if conflicts and not overwrite:
            return conflicts
        texts = {self.file.name: self.draft.toml} | self.draft.drawings
        wanted = {*self.unsaved(), *conflicts, *(name for name in texts if not self._readable(name).exists())}
        paths = {name: self.folder.inside(self.file.parent / name) for name in wanted if self._is_ours(name)}
        with all_or_nothing(self.folder.root):
            for name, path in paths.items():
                earlier = path.read_bytes() if path.exists() else b""
                if name in conflicts:
                    backup = next(Folder(path.parent).free_names(path.name, ".bak"))
                    with replacing(path.with_name(backup)) as copy:
                        copy.write_bytes(earlier)
                with replacing(path) as written:
                    written.write_text(texts[name], encoding="utf-8", newline="\r\n" if b"\r\n" in earlier else "\n")
        for name, path in paths.items():
            self._saved[name] = texts[name]
            self._digests[name] = _digest(path)
        self.recovered = False
        self._gesture = None
        if len(paths) < len(wanted):  # a plan outside the folder has changed, and is never written
            self._show(
                Draft(self.draft.toml, {name: texts[name] for name in self.draft.drawings if self._is_ours(name)})
            )
        self._keep_unsaved_work()
        return []

    def reload(self) -> None:
        """Take the files as they are on disk. That can be undone."""
        self.commit(self._with_its_drawings(Draft(self._read_scenario())))
        self.recovered = False
        self._keep_unsaved_work()

    def _is_ours(self, name: str) -> bool:
        return self.folder.holds(self.file.parent / name)

    def _readable(self, name: str) -> Path:
        return self.folder.readable(self.file.parent / name)

    def _step(self, source: list[Draft], destination: list[Draft]) -> None:
        if source:
            destination.append(self.draft)
            self._show(source.pop())
            self._gesture = None

    def _show(self, draft: Draft) -> None:
        draft = self._with_its_drawings(draft)
        self.checked = self._checker.check(draft)
        self.draft = draft
        self._keep_unsaved_work()

    def _read_scenario(self) -> str:
        read_toml(self.file)  # for its messages
        self._digests[self.file.name] = _digest(self.file)
        self._saved[self.file.name] = strict_toml(read_text(self.file))
        return self._saved[self.file.name]

    def _with_its_drawings(self, draft: Draft) -> Draft:
        """The draft with the text of each editable plan that it names, and of no other."""
        texts = {name: draft.drawings.get(name) or self._read_drawing(name) for _, name in draft.maps()}
        drawings = {name: text for name, text in texts.items() if text}
        return draft if drawings == draft.drawings else replace(draft, drawings=drawings)

    def _read_drawing(self, name: str) -> str | None:
        """None for a map that cannot be edited. If it cannot be read either, the check of the draft says why."""
        with contextlib.suppress(InputError, OSError):
            path = self._readable(name)
            version = (path, path.stat().st_mtime_ns)
            is_geojson = path.suffix.lower() in (".geojson", ".json")
            if is_geojson and path.stat().st_size <= drawing.MOST_BYTES and version not in self._not_editable:
                digest = _digest(path)
                if drawing.is_editable(text := read_text(path)):
                    self._digests[name] = digest
                    self._saved[name] = text
                    return text
                self._not_editable.add(version)
        return None

    def _keep_unsaved_work(self) -> None:
        """Write what is unsaved where the next start finds it, with the digests of the files that it grew from."""
        path = recovery_file(self.folder, self.file)
        if not (unsaved := self.unsaved()):
            path.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                path.parent.rmdir()
            return
        record = {
            "scenario": self.folder.name_of(self.file),
            "texts": unsaved,
            "digests": {name: self._digests.get(name) for name in unsaved},
        }
        with replacing(path) as written:
            written.write_text(json.dumps(record), encoding="utf-8")

    def _recover(self) -> None:
        path = recovery_file(self.folder, self.file)
        if not path.exists():
            return
        try:
            record = json.loads(path.read_text(encoding="utf-8"))
            texts = dict(record["texts"])
            digests = dict(record["digests"])
            toml = texts.pop(self.file.name, self.draft.toml)
            tomllib.loads(toml)
        except (ValueError, TypeError, KeyError):
            path.replace(path.with_suffix(".damaged"))
            return
        drawings = {name: text for name, text in texts.items() if self._is_ours(name) and drawing.is_editable(text)}
        self._digests |= digests
        self.commit(Draft(toml, self.draft.drawings | drawings))
        self._undo = self._undo if self.file.exists() else []
        self.recovered = True


def recovery_file(folder: Folder, scenario: Path) -> Path:
    name_digest = hashlib.blake2b(folder.name_of(scenario).encode(errors="replace"), digest_size=4).hexdigest()
    return folder.own(f"{scenario.stem[:40]}-{name_digest}.json")


def never_saved(folder: Folder) -> list[str]:
    """The scenarios that exist only as unsaved work."""
    names = []
    for path in sorted(folder.own().glob("*.json")):
        with contextlib.suppress(ValueError, TypeError, KeyError, OSError):
            name = json.loads(folder.inside(path).read_text(encoding="utf-8"))["scenario"]
            names += [] if folder.inside(name).exists() else [name]
    return names


def _digest(path: Path) -> str | None:
    return hashlib.blake2b(path.read_bytes(), digest_size=16).hexdigest() if path.is_file() else None
