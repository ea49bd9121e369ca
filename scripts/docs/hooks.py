"""MkDocs hooks that let one Markdown source read well both in the repository and as a site.

A file outside docs/ to which the manual links becomes a page under repository/, so the site needs no other host.
The lists of names in reference.md become those names' docstrings.
"""

import json
import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
OUTSIDE = "repository/"
REFERENCE = "reference.md"

# A block of code matches as a whole, so that nothing in it is taken for a link.
_CODE_OR_LINK = re.compile(r"^```.*?^```|\]\((?!\w+:)(?P<target>[^)#\s]+)(?P<anchor>#[^)]*)?\)", re.S | re.M)
_LISTED_NAME = re.compile(r"^- `(?P<name>ambient_net[\w.]+)`(?P<members>.*(?:\n  .*)*)", re.M)
_PAGE_IN_DOCSTRING = re.compile(r"\bdocs/([\w/-]+)\.md")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for each file outside docs/ that a page links to, and so on from those."""
    unread = list(files.documentation_pages())
    while unread:
        page = unread.pop()
        for path in _linked_paths(page):
            if path.startswith("docs/") or not (ROOT / path).is_file() or _site_uri(path) in files.src_uris:
                continue
            added = File.generated(config, _site_uri(path), content=_as_page(path), inclusion=InclusionLevel.NOT_IN_NAV)
            files.append(added)
            unread.append(added)
            if not path.endswith(".md"):
                files.append(File.generated(config, OUTSIDE + path, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Point each link at its target's place in the site. MkDocs then reports those that lead nowhere."""

    def redirected(match: re.Match[str]) -> str:
        if not match["target"]:
            return match[0]
        uri = _site_uri(_repository_path(page.file, match["target"]))
        relative = posixpath.relpath(uri, posixpath.dirname(page.file.src_uri) or ".")
        return f"]({relative}{match['anchor'] or ''})"

    if page.file.src_uri == REFERENCE:
        markdown = _LISTED_NAME.sub(_docstring_directive, markdown)
    return _CODE_OR_LINK.sub(redirected, markdown)


def on_page_content(html: str, page: Page, files: Files, **_: Any) -> str:
    """Make a link of each page that a docstring names, as in "docs/network.md explains the columns"."""

    def linked(match: re.Match[str]) -> str:
        return f'<a href="{files.src_uris[match[1] + ".md"].url_relative_to(page.file)}">{match[0]}</a>'

    return _PAGE_IN_DOCSTRING.sub(linked, html) if page.file.src_uri == REFERENCE else html


def _linked_paths(page: File) -> list[str]:
    targets = [match["target"] for match in _CODE_OR_LINK.finditer(page.content_string)]
    return [_repository_path(page, target) for target in targets if target]


def _repository_path(page: File, target: str) -> str:
    """The path, from the repository's root, of what a link on that page names."""
    uri = page.src_uri
    source = uri.removeprefix(OUTSIDE) if uri.startswith(OUTSIDE) else f"docs/{uri}"
    return posixpath.normpath(posixpath.join(posixpath.dirname(source), target))


def _site_uri(path: str) -> str:
    """Where a file of the repository lies among the site's sources."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return OUTSIDE + path.removesuffix(".md") + ".md"


def _as_page(path: str) -> str:
    """A file as Markdown: itself, a notebook's cells, or else a listing."""
    file = ROOT / path
    text = file.read_text(encoding="utf-8")
    if file.suffix == ".md":
        return text
    download = f'<a href="{file.name}" download>Download {file.name}</a>'
    if file.suffix == ".ipynb":
        return "\n\n".join([*map(_cell_as_markdown, json.loads(text)["cells"]), download])
    # A listing is left out of the search, where its keys would bury the pages that explain them.
    return f"---\nsearch:\n  exclude: true\n---\n# {path}\n\n{download}\n\n{_fenced(text, file.suffix[1:])}"


def _cell_as_markdown(cell: dict[str, Any]) -> str:
    source = "".join(cell["source"])
    return source if cell["cell_type"] == "markdown" else _fenced(source, "python")


def _fenced(code: str, language: str) -> str:
    return f"```{language}\n{code.rstrip()}\n```"


def _docstring_directive(item: re.Match[str]) -> str:
    """The mkdocstrings block for a listed name. Of a class it shows only the members that the item names."""
    members = re.findall(r"`(\w+)`", item["members"])
    return f"::: {item['name']}\n    options:\n      members: {json.dumps(members or False)}\n"
