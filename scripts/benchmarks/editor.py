"""The time from dropping a dragged radio to its new coverage on the screen, in Chromium, on the office.

The server is the command itself, with an empty cache. One drag warms it up. Each of the others takes the access point
to a new place in ten steps. The page's own clock runs from the release of the mouse until the canvas shows each pass
for that place. The targets are for the medians. CPU time is the server's, over the same spans, read from outside.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
from playwright.sync_api import Page, sync_playwright

PLACES = [(16, 7), (18.5, 4), (12.5, 7), (19, 10), (6, 7), (13, 3), (21, 6.5), (10, 10.5)]
TARGETS = {"draft": 0.5, "refined": 3.0, "full": None}  # seconds
STEPS = 10

WATCH = """async () => {
  const { state } = await import(new URL("assets/state.js", document.baseURI));
  const { whenNews } = await import(new URL("assets/server.js", document.baseURI));
  const canvas = document.getElementById("map");
  const places = new Map();  // of the radio, at each revision
  const firstShown = new Map();
  let dropped = 0;
  const placeNow = () => String(state.project.markers[0].at);
  places.set(state.project.revision, placeNow());
  whenNews("project", () => places.set(state.project.revision, placeNow()));
  canvas.addEventListener("pointerup", (event) => (dropped = event.timeStamp));
  new MutationObserver(() => {
    const key = `${canvas.dataset.stage} ${places.get(Number(canvas.dataset.revision))}`;
    if (!firstShown.has(key)) firstShown.set(key, performance.now());
  }).observe(canvas, { attributeFilter: ["data-stage", "data-revision"] });
  window.radioPlace = () => state.project.markers[0].at;
  window.pointOf = (place) => {
    const { left, top } = canvas.getBoundingClientRect();
    return state.view.pointOf(place).map((value, axis) => value + [left, top][axis]);
  };
  window.secondsTo = async (stage) => {
    while (state.moved || !firstShown.has(`${stage} ${placeNow()}`)) await new Promise((go) => setTimeout(go, 10));
    return (firstShown.get(`${stage} ${placeNow()}`) - dropped) / 1000;
  };
}"""


def drag(page: Page, server: psutil.Process, place: tuple[float, float]) -> dict[str, tuple[float, float]]:
    """The wall time and the server's CPU time until each pass is shown."""
    page.mouse.move(*page.evaluate("pointOf(radioPlace())"))
    page.mouse.down()
    page.mouse.move(*page.evaluate(f"pointOf({list(place)})"), steps=STEPS)
    before = sum(server.cpu_times()[:2])
    page.mouse.up()
    return {stage: (page.evaluate(f"secondsTo('{stage}')"), sum(server.cpu_times()[:2]) - before) for stage in TARGETS}


def measure(folder: Path) -> list[dict[str, tuple[float, float]]]:
    command = [sys.executable, "-m", "ambient_net"]
    subprocess.run([*command, "init", "office", "-o", folder], check=True, stdout=subprocess.DEVNULL)
    environment = os.environ | {"AMBIENT_NET_CACHE": str(folder / "cache")}
    command += ["edit", str(folder / "office.toml"), "--no-browser"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as playwright:
                path = shutil.which("chromium") or shutil.which("google-chrome")
                browser = playwright.chromium.launch(executable_path=path)
                page = browser.new_page(viewport={"width": 1366, "height": 820})
                page.goto(server.stdout.readline().split()[-1])
                page.locator("#map[data-stage=full]").wait_for(timeout=600_000)
                page.evaluate(WATCH)
                return [drag(page, psutil.Process(server.pid), place) for place in PLACES][1:]
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        drags = measure(Path(scratch))
    met = True
    for stage, target in TARGETS.items():
        wall, cpu = zip(*(times[stage] for times in drags), strict=True)
        figures = f"median {statistics.median(wall):.2f} s, worst {max(wall):.2f} s; CPU {statistics.median(cpu):.2f} s"
        print(f"{stage:8}{figures}" + (f"; target {target:g} s" if target else ""))
        met &= target is None or statistics.median(wall) <= target
    sys.exit(not met)
