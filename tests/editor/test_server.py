"""What the server refuses. Every request here goes to the test's own server."""

import http.client
import json
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

import ambient_net as an

RENAME = json.dumps({"name": "set_value", "arguments": {"address": ["name"], "value": "Changed"}})


def client(address):
    parts = urlsplit(address)

    def request(path, body=None, **headers):
        connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=120)
        path = path.replace("TOKEN", parts.query.removeprefix("token="))
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        answer = response.status, response.read().decode()
        connection.close()
        return answer

    return request


def test_only_the_printed_address_and_its_own_page_are_answered(shop, serve):
    server = serve(shop)
    request = client(server.address)
    port = urlsplit(server.address).port
    assert request("/?token=TOKEN")[0] == request("/TOKEN/news/0", Host=f"localhost:{port}")[0] == 200
    for path in ("/", "/?token=", "/?token=wrong", "/news/0", "/wrong/news/0", "/TOKENx/news/0", "/assets/main.js"):
        assert request(path)[0] == 403, path
    assert request("/call/edit", RENAME)[0] == 403
    for host in (f"other.invalid:{port}", "127.0.0.1:1", f"127.0.0.1.other.invalid:{port}", ""):
        assert request("/?token=TOKEN", Host=host)[0] == request("/TOKEN/call/edit", RENAME, Host=host)[0] == 403
    for origin in ("http://other.invalid", "null", "http://127.0.0.1:1", f"https://127.0.0.1:{port}"):
        assert request("/TOKEN/news/0", Origin=origin)[0] == 403
        assert request("/TOKEN/call/edit", RENAME, Origin=origin)[0] == 403
    assert "Changed" not in request("/TOKEN/news/0")[1]
    assert "Changed" in request("/TOKEN/call/edit", RENAME, Origin=f"http://127.0.0.1:{port}")[1]
    assert [listener.sockets[0].getsockname()[0] for listener in server.servers] == ["127.0.0.1"]


def test_paths_outside_the_folder_are_refused(shop, serve):
    outside = shop.parent.parent / "private.geojson"
    shop.with_name("link.geojson").symlink_to(outside)
    request = client(serve(shop).address)
    for name in ("../private.geojson", "..\\private.geojson", str(outside), "link.geojson"):
        add_storey = {"name": "add_storey", "arguments": {"source": "file", "file": name}}
        assert request("/TOKEN/call/open", json.dumps({"name": name}))[0] == 403
        assert request("/TOKEN/call/edit", json.dumps(add_storey))[0] == 403
        assert request("/TOKEN/call/start", json.dumps({"task": "calibrate", "survey": name}))[0] == 403
    assert request("/TOKEN/upload?name=../new.png", "content")[0] == 403
    assert request("/TOKEN/results/../../../private.geojson")[0] == 403
    assert request("/TOKEN/results/%2e%2e/%2e%2e/shop.toml")[0] == 403
    assert request("/TOKEN/assets/../workspace.py")[0] == 404
    assert "link.geojson" not in request("/TOKEN/call/files", "{}")[1]
    assert sorted(file.name for file in outside.parent.iterdir()) == ["private.geojson", "project"]


def test_a_request_that_makes_no_sense_changes_nothing(shop, serve):
    request = client(serve(shop).address)
    for body in ("", "[1]", '{"name": "move", "arguments": {"to": "x"}}', '{"name": "nothing", "arguments": {}}'):
        assert request("/TOKEN/call/edit", body)[0] == 400
    assert json.loads(request("/TOKEN/news/0")[1])["project"][1]["unsaved"] == []


def test_a_port_that_is_taken_and_a_damaged_picture_get_a_message(shop, serve):
    server = serve(shop)
    with pytest.raises(an.InputError, match=r"port \d+ cannot be used"):
        type(server)(shop, urlsplit(server.address).port)
    shop.with_name("floor.png").write_bytes(b"\x89PNG\r\n\x1a\n cut short")
    with pytest.raises(an.InputError, match=r"floor\.png: .*Export the plan again"):
        serve(shop.with_name("floor.png"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_the_command_prints_its_address_and_ends_on_ctrl_c(tmp_path):
    command = [sys.executable, "-m", "ambient_net", "edit", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as editor:
        try:
            status, page = client(editor.stdout.readline().split()[-1])("/?token=TOKEN")
        finally:
            editor.send_signal(signal.SIGINT)
        assert (status, "<canvas" in page) == (200, True)
        assert "Traceback" not in editor.communicate(timeout=120)[1]
    assert editor.returncode == 0
