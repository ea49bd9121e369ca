"""A hash of the code that a result depends on, so that no cache serves what older code computed."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^ *(?:from|import) (ambient_net[\w.]*)", re.MULTILINE)


@cache
def code_digest(module: str) -> str:
    """Changes with any of the `source_files` of the module."""
    digest = hashlib.blake2b(digest_size=16)
    for file in sorted(source_files(module)):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def source_files(module: str) -> set[Path]:
    """The module's file, and those of this package that it imports, directly or not. A subpackage counts whole."""
    files: set[Path] = set()
    seen = {module}
    waiting = [module]
    while waiting:
        for file in _files_of(waiting.pop()) - files:
            files.add(file)
            imported = {name.decode() for name in _IMPORT.findall(file.read_bytes())}
            waiting += imported - seen
            seen |= imported
    return files


def _files_of(module: str) -> set[Path]:
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    if path.with_suffix(".py").is_file():
        return {path.with_suffix(".py")}
    return {file for file in path.rglob("*") if file.is_file() and "__pycache__" not in file.parts}
