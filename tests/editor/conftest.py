import json
import threading

import pytest

from ambient_net.editor.project.folder import Folder
from ambient_net.editor.project.opening import open_project
from ambient_net.editor.web.server import EditorServer
from ambient_net.editor.workspace import Workspace

SHOP = """\
# Drawn for the tender.
name = "Shop"

[site]
map = "shop.geojson"  # from the landlord

[channel]
model = "free-space"

# The reader over the till.
[[radios]]
name = "till"
kind = "reader"
frequency = "915 MHz"
position = [2, 3, 2]  # on the wall
antenna = { pattern = "panel", azimuth = 90 }

# Price labels.
[[links]]
name = "labels"
scheme = "monostatic"
source = "till"

[coverage]
resolution = 0.5
"""
SHELL = {"type": "LineString", "coordinates": [[0, 0], [10, 0], [10, 6], [0, 6], [0, 0]]}


@pytest.fixture
def shop(tmp_path):
    """A scenario's file, in a folder that has a neighbour."""
    folder = tmp_path / "project"
    folder.mkdir()
    wall = {"type": "Feature", "properties": {"type": "wall", "material": "brick"}, "geometry": SHELL}
    plan = {"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": [wall]}
    (folder / "shop.geojson").write_text(json.dumps(plan))
    (folder / "shop.toml").write_text(SHOP)
    (tmp_path / "private.geojson").write_text(json.dumps(plan))
    return folder / "shop.toml"


class Session:
    """A workspace without a server, and without live coverage unless it is asked for."""

    def __init__(self, file, live=False):
        folder = Folder(file.parent)
        self.project = open_project(folder, file.name, trusted=True)
        self.workspace = Workspace(folder, self.project)
        if live:
            self.workspace.view(0, None, live=True)

    def edit(self, name, /, **arguments):
        self.workspace.edit(name, arguments)

    def shown(self, topic, until=lambda value: True):
        update = 0
        while news := json.loads(self.workspace.news.since(update, 120, only=[topic])):
            update, value = news[topic]
            if until(value):
                return value
        raise TimeoutError(topic)

    def finish(self):
        return self.shown("job", lambda job: job["state"] != "running")


@pytest.fixture
def session():
    started = []
    yield lambda *arguments, **options: started.append(Session(*arguments, **options)) or started[-1]
    for one in started:
        one.workspace.close()


@pytest.fixture
def serve():
    """Starts the editor's server on a free port."""
    running = []

    def start(file):
        server = EditorServer(file)
        running.append((server, threading.Thread(target=server.run_until_stopped)))
        running[-1][1].start()
        return server

    yield start
    for server, thread in running:
        server.should_exit = True
        thread.join()
