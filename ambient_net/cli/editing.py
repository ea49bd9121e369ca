"""`edit`: the editor in the browser."""

import contextlib
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from ambient_net.cli.console import note

_FILE_HELP = "A scenario, a map, or a PNG, JPEG or PDF of a floor. Default: choose one in the current folder."


def edit(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help=_FILE_HELP, show_default=False)] = Path(),
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="Default: any that is free.", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Print the address, and open nothing.")] = False,
) -> None:
    """Draw a site, place radios and plan tags in the browser."""
    from ambient_net.editor.web.server import EditorServer

    server = EditorServer(file, port)
    print(f"The editor is at {server.address}", flush=True)
    note(f"It works in {server.workspace.folder.root}. Press Ctrl-C to stop it: unsaved work is kept.")
    if not no_browser:
        threading.Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt):
        server.run_until_stopped()
