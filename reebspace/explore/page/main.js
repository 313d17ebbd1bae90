// The page's state, and what each control asks the server for.

import { connectEditing } from "./editing.js";
import { RangeView } from "./range.js";
import { ask, oneAtATime } from "./server.js";
import { SliceView } from "./slices.js";
import { SpaceView } from "./space.js";
import { watched } from "./status.js";
import { element, fillTable, markRow } from "./table.js";
import { counted, listed, rounded } from "./words.js";

const HINTS = {
  pick: "Click a footprint, and again for the one beneath. Drag to move, scroll to zoom.",
  fiber: "Drag the point, and its fiber follows. Shift-drag to move, scroll to zoom.",
  polygon: "Click to add a corner. Drag a corner, or the middle of a side. Right-click a corner to remove it.",
};
const SETTLE_MILLISECONDS = 250;
// More Jacobi edges than this would hide everything else in space, so there they start switched off.
const MOST_EDGES_IN_SPACE = 20000;
const page = Object.fromEntries([...document.querySelectorAll("[id]")].map((element) => [element.id, element]));
const SPOT_HINT = page.spot.textContent;
const state = {
  // The server's answer, and for each of its rows {row, id, colour, opacity, isShown}.
  scene: null,
  items: [],
  picked: null,
  // The rectangle of the range that is in view, and the images {image, box} in it.
  view: null,
  scatterplot: null,
  curves: null,
  hasFootprints: true,
  tool: "pick",
  point: null,
  polygon: [],
  hasEdges: null,
  // What the slices show. A spot, one of the last two clicks on them, has its position and its place: the
  // indices of the slices through it. A seed has a name too.
  field: 0,
  hasLabels: true,
  spots: [],
  seeds: [],
  lastClick: null,
  // The steps, groupings and edits to ask for next; and the controls whose typed value has not been asked for yet.
  wanted: [],
  typed: new Set(),
  // How often edits or seeds have changed, by now and by the last Save.
  changes: 0,
  savedChanges: 0,
  // In a study, the style of each track and the one that is picked, also while a step lacks it.
  styles: new Map(),
  pickedTrack: null,
};
const task = (work) => oneAtATime(watched(work, { lasts: true }));
const attempt = (work) => oneAtATime(watched(work));

const updateFiber = task(async () => {
  const at = state.point;
  const fiber = at && (await ask("fiber", { at }));
  space.show("fiber", fiber ? [fiber] : []);
  page.fiber.textContent = fiber ? `Fiber at ${listed(at)}: ${counted(fiber.components, "component")}` : "";
});

function regionRequest() {
  return state.polygon.length > 2 ? { polygon: state.polygon, min_volume: page.least.valueAsNumber || 0 } : null;
}

const updateParts = task(async () => {
  let parts = null;
  try {
    parts = regionRequest() && (await ask("parts", regionRequest()));
  } finally {
    space.show("parts", parts ? [parts] : []);
    const more = parts?.count > parts?.volumes.length ? ", ..." : "";
    page.parts.textContent = parts ? `${counted(parts.count, "part")}${parts.count ? ", of volume " : ""}${parts.volumes.join(", ")}${more}` : "";
  }
});

const updateImages = task(async () => {
  const box = String(state.view) === String(state.scene.box) ? null : state.view;
  for (const name of ["scatterplot", "curves"]) {
    const answer = (name === "scatterplot" || page.curves.checked) && (await ask(name, { box }));
    state[name] = answer && { image: await createImageBitmap(new Blob([answer.png])), box: answer.box };
    range.redraw();
  }
});

const updateEdges = task(async () => {
  const { kinds, count } = await ask("edges");
  page.edges.checked = state.hasEdges ??= count <= MOST_EDGES_IN_SPACE;
  const drawn = kinds.reduce((sum, { segments }) => sum + segments.length / 6, 0);
  page.tally.textContent = `${counted(count, "edge")}${drawn < count ? `, of which ${drawn.toLocaleString("en")} are drawn` : ""}`;
  space.show("edges", kinds);
});

// What the user has set, if anything.
function styleOf(item) {
  return item?.isStyled ? { opacity: item.opacity, isShown: item.isShown, isFaded: item.isFaded, isStyled: true } : undefined;
}

function itemsOf(scene) {
  return scene.ids.map((id, row) => {
    const track = scene.columns.track?.[row];
    // After an edit, an item looks like the one that it came from.
    const style = state.styles.get(track) ?? styleOf(state.items[scene.former[row]]) ?? { opacity: scene.opacities[row], isShown: true };
    return { row, id, track, colour: scene.colours[row], ...style };
  });
}

function showControls(scene) {
  document.title = page.title.textContent = scene.steps[scene.step];
  page.heading.textContent = scene.heading;
  page.time.hidden = scene.steps.length < 2;
  page.step.max = scene.steps.length - 1;
  if (!state.wanted.length) page.step.value = scene.step;
  page.grouping.hidden = !scene.grouping;
  for (const [name, value] of Object.entries(scene.grouping ?? {})) if (!state.typed.has(name)) page[name].value = value ?? "";
  page.notes.textContent = scene.notes.join("\n");
  page.field.replaceChildren(...scene.fields.map((name, axis) => element("option", { selected: axis === state.field }, name)));
}

async function showScene(change) {
  const scene = await ask("scene", change);
  const shapes = await ask("shapes");
  const [items, before, { picked }] = [itemsOf(scene), state.scene, state];
  if (String(state.view) === String(before?.box) || !state.view) state.view = scene.box;
  if (!before || change.load) Object.assign(state, { seeds: scene.seeds, savedChanges: state.changes });
  if (change.edit || change.grouping?.seeds) state.changes++;
  Object.assign(state, { scene, items });
  fillTable(page.items, state, tell);
  const keepsPicked = ["name", "split"].includes(change.edit?.[0]);
  showPicked((keepsPicked ? items[scene.former.indexOf(picked?.row)] : items.find((item) => item.track >= 0 && item.track === state.pickedTrack)) ?? null);
  if (scene.step !== before?.step || change.load) [updateImages, updateEdges, updateFiber, updateParts, updateReadout].forEach((update) => update());
  slices.forEach((slice) => slice.showScene(scene));
  space.showScene(shapes);
}

// Whether it fails or not, the controls then say what the page shows.
const updateScene = attempt(async () => {
  let failure;
  while (state.wanted.length) await showScene(state.wanted.shift()).catch((error) => (failure ??= error));
  if (state.scene) showControls(state.scene);
  if (failure) throw failure;
});

// A control that loses the focus to a button has just asked for another scene, which comes first.
const exportShown = attempt(async () => {
  await updateScene.finished();
  const opacities = state.items.map((item) => space.opacityOf(item));
  const { folder, commands } = await ask("export", { serial: state.scene.serial, opacities, at: state.point, ...regionRequest() });
  page.commands.textContent = [`# Written to ${folder}, which "reebspace view" opens.`, ...commands].join("\n");
});

function showReadout({ position, values }) {
  const readings = () => state.scene.fields.map((field, axis) => `${field} = ${rounded(values[axis])}`).join(", ");
  page.spot.textContent = position ? `At ${listed(position)}: ${readings()}` : SPOT_HINT;
}

// Another step has other values there, and may lack that slice.
const updateReadout = attempt(async () => {
  if (state.lastClick) showReadout(await ask("spot", state.lastClick).catch(() => ({})));
});

// A slice that misses the picked item moves to its middle.
const followPick = attempt(async () => {
  const { picked } = state;
  const missing = slices.filter((slice) => picked && !slice.shows(picked));
  if (!missing.length) return;
  const { place } = await ask("middle", { row: picked.row });
  if (picked === state.picked) missing.forEach((slice) => slice.moveTo(place));
});

// A click on a slice places a seed, or else shows that point in all views.
function clickSlice(click) {
  const name = page.placing.checked ? page.material.value.trim() : null;
  return watched(async () => {
    if (name === "") throw new Error("type the material's name first");
    const { position, place, values, row } = await ask("spot", click);
    if (!position) return;
    state.lastClick = click;
    showReadout({ position, values });
    if (name) {
      state.seeds = [...state.seeds, { position, place, name }];
      tell.changedSeeds();
      return;
    }
    Object.assign(state, { spots: [...state.spots.slice(-1), { position, place }], point: values });
    tell.picked(state.items[row] ?? null);
    tell.movedPoint();
  })();
}

function showPicked(item) {
  state.picked = item;
  markRow(page.items, item);
  refreshEditing();
  tell.restyled();
}

let settling;
const tell = {
  picked(item) {
    state.pickedTrack = item?.track;
    if (state.scene) showPicked(item);
    if (item) followPick();
  },
  changedSeeds() {
    state.changes++;
    showPicked(state.picked);
  },
  showPlace: (place) => slices.forEach((slice) => slice.moveTo(place)),
  settled: () => updateScene.finished(),
  want,
  restyled(item) {
    if (item) item.isStyled = true;
    if (item?.track >= 0) state.styles.set(item.track, styleOf(item));
    range.paintFootprints();
    [space, ...slices].forEach((view) => view.redraw());
  },
  movedPoint() {
    range.redraw();
    updateFiber();
  },
  movedPolygon() {
    range.redraw();
    updateParts();
  },
  movedView() {
    range.redraw();
    clearTimeout(settling);
    settling = setTimeout(updateImages, SETTLE_MILLISECONDS);
  },
};
const range = new RangeView(page.range, state, tell);
const space = new SpaceView(page.space, state, tell.picked);
const slices = [0, 1, 2].map((axis) => new SliceView(page.slices, axis, state, clickSlice));
const refreshEditing = connectEditing(page, state, tell);

// Of several moves between steps that are waiting, only the last matters.
function want(change) {
  if ("step" in change && "step" in (state.wanted.at(-1) ?? {})) state.wanted.pop();
  state.wanted.push(change);
  // A run that is under way takes it too.
  if (!updateScene.finished()) updateScene();
}

for (const button of document.getElementsByName("tool")) {
  button.onchange = () => {
    state.tool = button.value;
    page.hint.textContent = HINTS[button.value];
  };
}
page.hint.textContent = HINTS.pick;
page.footprints.onchange = () => {
  state.hasFootprints = page.footprints.checked;
  range.redraw();
};
page.clear.onclick = () => {
  if (!state.scene) return;
  Object.assign(state, { point: null, polygon: [], spots: [] });
  showPicked(state.picked);
  tell.movedPoint();
  tell.movedPolygon();
};
page.reset.onclick = () => {
  state.view = state.scene?.box;
  tell.movedView();
  space.reset();
};
// Another scale or grouping has its own default count.
page.grouping.onchange = ({ target }) => {
  state.typed.delete(target.id);
  const value = target.type === "number" ? target.valueAsNumber : target.value;
  want({ grouping: { [target.id]: value } });
};
page.grouping.addEventListener("input", ({ target }) => state.typed.add(target.id));
page.step.oninput = () => want({ step: page.step.valueAsNumber });
page.curves.onchange = updateImages;
page.least.onchange = updateParts;
page.export.onclick = exportShown;
page.grouping.onsubmit = (event) => event.preventDefault();
page.edges.onchange = () => {
  state.hasEdges = page.edges.checked;
  space.redraw();
};
page.field.onchange = () => {
  state.field = page.field.selectedIndex;
  slices.forEach((slice) => slice.update());
};
page.labels.onchange = () => {
  state.hasLabels = page.labels.checked;
  slices.forEach((slice) => slice.redraw());
};
addEventListener("keydown", (event) => event.key === "Escape" && tell.picked(null));
want({});
