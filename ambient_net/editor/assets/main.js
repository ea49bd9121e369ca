// Starts the editor: joins the state to the page, the map and the server.

import { lookAtDisk, open, save, undoOrRedo } from "./actions.js";
import { byId, update } from "./dom.js";
import { followHelp } from "./forms/fields.js";
import { followInput } from "./map/input.js";
import { drawEditor } from "./map/painting.js";
import { followPictures } from "./map/pictures.js";
import { TOOLS, scaleTool, useTool } from "./map/tools.js";
import { fitView } from "./map/view.js";
import { dialog, followDrops, syncDialog } from "./panels/dialogs.js";
import { footer, readout } from "./panels/footer.js";
import { header, notices } from "./panels/header.js";
import { panel, tabs } from "./panels/side.js";
import { hint, toolbar, zoomButtons } from "./panels/toolbar.js";
import { ask, listen, whenNews } from "./server.js";
import { addressOf, change, isSame, linkShown, state, storeyShown, valueAt, whenChanged } from "./state.js";

const REMEMBERED = ["tab", "storey", "link", "layer", "live"]; // over a reload
let viewSent = "";

function showPage() {
  update(byId("dialog"), dialog());
  syncDialog();
  if (!state.project) return update(byId("notices"), notices());
  const hadFocus = byId("panel").contains(document.activeElement);
  const shownBefore = byId("panel").firstChild;
  const parts = { header, tabs, panel, toolbar, hint, notices, footer, zoom: zoomButtons };
  for (const [id, part] of Object.entries(parts)) update(byId(id), part());
  if (byId("panel").firstChild !== shownBefore) byId("panel").scrollTop = 0;
  if (hadFocus && document.activeElement === document.body) byId("panel").firstChild.focus({ preventScroll: true });
  document.title = `${state.project.unsaved.length ? "• " : ""}${state.project.file} – ambient-net`;
  sendView();
}

function showMap() {
  if (!state.project) return;
  drawEditor(byId("map"));
  readout();
}

function sendView() {
  const view = { storey: state.storey, link: linkShown(), live: state.live };
  if (JSON.stringify(view) !== viewSent) ask("view", view);
  viewSent = JSON.stringify(view);
  const choices = Object.fromEntries(REMEMBERED.map((name) => [name, state[name]]));
  sessionStorage.setItem(state.project.file, JSON.stringify(choices));
}

function projectChanged(before) {
  const { project, site, selection } = state;
  if (!project) return open();
  const isNew = project.file !== before?.file;
  if (isNew) {
    const start = { tab: project.markers.length ? "Radios" : "Floor", storey: 0, selection: null, notice: null };
    change({ ...start, ...JSON.parse(sessionStorage.getItem(project.file)) });
    if (project.recovered) change({ notice: { text: "Your unsaved work is back, as you left it." } });
  } else if (selection?.index !== undefined && !exists(selection)) {
    change({ selection: null });
  }
  change({ storey: Math.min(state.storey, site.storeys.length - 1) });
  if (!isNew) return;
  fitView();
  useTool(storeyShown().picture?.scaled === false ? scaleTool() : TOOLS.Select.make());
}

const exists = (item) => valueAt(addressOf(item)) || state.project.markers.some((marker) => isSame(marker, item));

function jobChanged(before) {
  const { job } = state;
  if (!before || job.state === "running") return;
  if (job.state === "failed") change({ notice: { text: job.error, wrong: true } });
  if (job.state === "cancelled") change({ notice: { text: `${job.title} was cancelled.` } });
  if (job.state === "done" && job.title === "Looking for walls") fitView();
}

function followShortcuts(event) {
  if (!state.project || state.dialog || event.altKey) return;
  const key = event.key.toLowerCase();
  const isTyping = event.target.matches("input:not([type=checkbox]), select");
  let action;
  if (event.ctrlKey || event.metaKey) {
    const history = () => undoOrRedo(key === "y" || event.shiftKey ? "redo" : "undo");
    const isUnsent = isTyping && event.target.value !== event.target.wanted.value; // the field has an undo of its own
    action = { s: save, o: open, ...(isUnsent ? {} : { z: history, y: history }) }[key];
  } else if (key === "escape") {
    action = () => (state.tool.name === "Select" ? change({ selection: null, notice: null }) : state.tool.escape());
  } else if (!isTyping) {
    const tool = Object.values(TOOLS).find((one) => one.key === key && !one.obstacle());
    action = tool && (() => useTool(tool.make(), true));
  }
  if (!action) return;
  event.preventDefault();
  action();
}

state.forms = await (await fetch("forms")).json();
whenChanged("page", showPage);
whenChanged("map", showMap);
whenNews("project", projectChanged);
whenNews("job", jobChanged);
followPictures();
followInput(byId("map"));
followHelp(byId("panel"), byId("help"));
followDrops(open);
addEventListener("keydown", followShortcuts);
addEventListener("focus", lookAtDisk);
listen();
