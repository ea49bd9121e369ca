"""Serves a workspace on the loopback address."""

import mimetypes
import os
import secrets
import socket
from pathlib import Path

import uvicorn

from ambient_net.editor.project.folder import Folder
from ambient_net.editor.project.opening import open_project
from ambient_net.editor.web.routes import application
from ambient_net.editor.workspace import Workspace
from ambient_net.errors import InputError
from ambient_net.runtime.files import require_writable
from ambient_net.site.formats import is_venue

_LOOPBACK = "127.0.0.1"


class EditorServer(uvicorn.Server):
    """It listens from the moment it is made, and answers while `run_until_stopped` runs.

    Args:
        file: A scenario, a map or a picture, whose folder is the project's. Or that folder itself.
        port: 0 takes any that is free.
    """

    def __init__(self, file: Path, port: int = 0) -> None:
        is_folder = file.is_dir() and not is_venue(file)
        folder = Folder(file if is_folder else file.resolve().parent)
        if not folder.root.is_dir():
            raise InputError("there is no such file", "Check the path.", file)
        require_writable(folder.root, "Copy the project to a folder of your own.")
        self._socket = _listening(port)
        try:
            project = None if is_folder else open_project(folder, file.resolve().name, trusted=True)
        except BaseException:
            self._socket.close()
            raise
        port = self._socket.getsockname()[1]
        token = secrets.token_urlsafe(24)
        self.address = f"http://{_LOOPBACK}:{port}/?token={token}"
        self.workspace = Workspace(folder, project)
        mimetypes.add_type("text/javascript", ".js")  # Windows may have it as plain text, which browsers do not run
        app = application(self.workspace, token, port)
        super().__init__(uvicorn.Config(app, log_config=None, access_log=False, lifespan="off", ws="none"))

    def run_until_stopped(self) -> None:
        """Ctrl-C stops it, and so does setting `should_exit`."""
        try:
            self.run([self._socket])
        finally:
            self.workspace.close()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.workspace.news.close()  # pages that wait for news would hold the server up
        await super().shutdown(sockets)


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InputError(f"port {port} cannot be used ({reason})", "Name another, or leave --port out.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer may wait 40 ms for an ACK
    return listener
