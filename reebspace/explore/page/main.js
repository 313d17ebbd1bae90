// The page's state, and what each control asks the server for.

import { connectEditing } from "./editing.js";
import { RangeView } from "./range.js";
import { ask, oneAtATime } from "./server.js";
import { SliceView } from "./slices.js";
import { SpaceView } from "./space.js";
import { watched } from "./status.js";
import { element, fillTable, markRow } from "./table.js";

const HINTS = {
  pick: "Click a footprint, and again for the one beneath. Drag to move, scroll to zoom.",
  fiber: "Drag the point, and its fiber follows. Shift-drag to move, scroll to zoom.",
  polygon: "Click to add a corner. Drag a corner, or the middle of a side. Right-click a corner to remove it.",
};
const SETTLE_MILLISECONDS = 250;
// More Jacobi edges than this would hide everything else in space, so there they start switched off.
const MOST_EDGES_IN_SPACE = 20000;
const page = Object.fromEntries([...document.querySelectorAll("[id]")].map((element) => [element.id, element]));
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
  // What the slices show. A spot, one of the last two clicks on them, is {axis, index, at, position}. A seed has a name too.
  field: 0,
  hasLabels: true,
  spots: [],
  seeds: [],
  // The steps, groupings and edits to ask for next; and whether any edit or seed has not been saved.
  wanted: [],
  isUnsaved: false,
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
  page.fiber.textContent = fiber ? `Fiber at ${at.join(", ")}: ${fiber.components} components` : "";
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
    page.parts.textContent = parts ? `${parts.count} parts${parts.count ? ", of volume " : ""}${parts.volumes.join(", ")}${more}` : "";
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
  page.tally.textContent = `${count.toLocaleString("en")} edges${drawn < count ? `, of which ${drawn.toLocaleString("en")} are drawn` : ""}`;
  space.show("edges", kinds);
});

function itemsOf(scene) {
  return scene.ids.map((id, row) => {
    const track = scene.columns.track?.[row];
    const style = state.styles.get(track) ?? { opacity: scene.opacities[row], isShown: true };
    return { row, id, track, colour: scene.colours[row], ...style };
  });
}

function showControls(scene) {
  document.title = page.title.textContent = scene.steps[scene.step];
  page.time.hidden = scene.steps.length < 2;
  page.step.max = scene.steps.length - 1;
  if (!state.wanted.length) page.step.value = scene.step;
  page.grouping.hidden = !scene.grouping;
  for (const [name, value] of Object.entries(scene.grouping ?? {})) page[name].value = value ?? "";
  page.notes.textContent = scene.notes.join("\n");
  page.field.replaceChildren(...scene.fields.map((name, axis) => element("option", { selected: axis === state.field }, name)));
}

async function showScene(change) {
  const scene = await ask("scene", change);
  const shapes = await ask("shapes");
  const [items, before, { picked }] = [itemsOf(scene), state.scene, state];
  if (String(state.view) === String(before?.box) || !state.view) state.view = scene.box;
  if (!before) state.seeds = Object.entries(scene.seeds ?? {}).flatMap(([name, points]) => points.map((position) => ({ name, position })));
  state.isUnsaved ||= Boolean(change.edit || change.grouping?.seeds);
  Object.assign(state, { scene, items });
  fillTable(page.items, state, tell);
  const keepsPicked = ["name", "split"].includes(change.edit?.[0]);
  showPicked((keepsPicked ? items[picked?.row] : items.find((item) => item.track >= 0 && item.track === state.pickedTrack)) ?? null);
  if (scene.step !== before?.step) [updateImages, updateEdges, updateFiber, updateParts].forEach((update) => update());
  slices.forEach((slice) => slice.showScene(scene));
  space.showScene(shapes);
}

// Whether it fails or not, the controls then say what the page shows.
const updateScene = attempt(async () => {
  try {
    while (state.wanted.length) await showScene(state.wanted.shift());
  } finally {
    state.wanted = [];
    if (state.scene) showControls(state.scene);
  }
});

// A control that loses the focus to a button has just asked for another scene, which comes first.
const exportShown = attempt(async () => {
  await updateScene.finished();
  const opacities = state.items.map((item) => space.opacityOf(item));
  const { folder, commands } = await ask("export", { serial: state.scene.serial, opacities, at: state.point, ...regionRequest() });
  page.commands.textContent = [`# Written to ${folder}, which "reebspace view" opens.`, ...commands].join("\n");
});

const saveFeatures = attempt(async () => {
  await updateScene.finished();
  page.commands.textContent = `# Saved to ${(await ask("save", { serial: state.scene.serial })).folder}`;
  state.isUnsaved = false;
  refreshEditing();
});

// A click on a slice places a seed, or else shows that point in all views.
function clickSlice(click) {
  const name = page.placing.checked ? page.material.value.trim() : null;
  return watched(async () => {
    if (name === "") throw new Error("type the material's name first");
    const { position, values, row } = await ask("spot", click);
    if (!position) return;
    const short = (number) => Number(number.toPrecision(6));
    const readings = state.scene.fields.map((field, axis) => `${field} = ${short(values[axis])}`);
    page.spot.textContent = `At ${position.map(short).join(", ")}: ${readings.join(", ")}`;
    if (name) state.seeds.push({ ...click, position, name });
    else Object.assign(state, { spots: [...state.spots.slice(-1), { ...click, position }], point: values });
    tell.picked(name ? state.picked : (state.items[row] ?? null));
    if (!name) tell.movedPoint();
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
  },
  restyled(item) {
    if (item?.track >= 0) state.styles.set(item.track, { opacity: item.opacity, isShown: item.isShown, isFaded: item.isFaded });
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
const refreshEditing = connectEditing(page, state, want);

// Of several moves between steps that are waiting, only the last matters.
function want(change) {
  if ("step" in change && "step" in (state.wanted.at(-1) ?? {})) state.wanted.pop();
  state.wanted.push(change);
  updateScene();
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
  Object.assign(state, { point: null, polygon: [], spots: [] });
  tell.picked(state.picked);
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
  const value = target.type === "number" ? target.valueAsNumber : target.value;
  want({ grouping: { [target.id]: value } });
};
page.step.oninput = () => want({ step: page.step.valueAsNumber });
page.curves.onchange = updateImages;
page.least.onchange = updateParts;
page.export.onclick = exportShown;
page.save.onclick = saveFeatures;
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
