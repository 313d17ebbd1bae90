// The page's state, and what each control asks the server for.

import { RangeView } from "./range.js";
import { ask, oneAtATime } from "./server.js";
import { SpaceView } from "./space.js";
import { watched } from "./status.js";
import { fillTable, markRow } from "./table.js";

const HINTS = {
  pick: "Click a footprint, and again for the one beneath. Drag to move, scroll to zoom.",
  fiber: "Drag the point, and its fiber follows. Shift-drag to move, scroll to zoom.",
  polygon: "Click to add a corner. Drag a corner, or the middle of a side. Right-click a corner to remove it.",
};
const SETTLE_MILLISECONDS = 250;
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
  // The step or the grouping to ask for next.
  wanted: {},
};
const task = (work) => oneAtATime(watched(work));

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

// In a study, a track keeps its style and stays picked from step to step.
function itemsOf(scene) {
  const before = new Map(state.items.map((item) => [item.track, item]));
  return scene.ids.map((id, row) => {
    const track = scene.columns.track?.[row];
    const old = track >= 0 && before.get(track);
    const style = old || { opacity: scene.opacities[row], isShown: true };
    return { row, id, track, colour: scene.colours[row], opacity: style.opacity, isShown: style.isShown };
  });
}

function showControls(scene) {
  document.title = page.title.textContent = scene.steps[scene.step];
  page.time.hidden = scene.steps.length < 2;
  page.step.max = scene.steps.length - 1;
  if (state.wanted.step === undefined) page.step.value = scene.step;
  page.grouping.hidden = !scene.grouping;
  for (const [name, value] of Object.entries(scene.grouping ?? {})) page[name].value = value ?? "";
  page.warnings.textContent = scene.warnings.join("\n");
}

const updateScene = task(async () => {
  const { wanted } = state;
  state.wanted = {};
  const scene = await ask("scene", wanted);
  const shapes = await ask("shapes");
  const items = itemsOf(scene);
  const picked = items.find((item) => item.track >= 0 && item.track === state.picked?.track);
  if (String(state.view) === String(state.scene?.box) || !state.view) state.view = scene.box;
  Object.assign(state, { scene, items });
  showControls(scene);
  fillTable(page.items, state, tell);
  tell.picked(picked ?? null);
  if (!wanted.grouping) [updateImages, updateFiber, updateParts].forEach((update) => update());
  space.showScene(shapes);
});

const exportShown = task(async () => {
  const opacities = state.items.map((item) => space.opacityOf(item));
  const { folder, commands } = await ask("export", { opacities, at: state.point, ...regionRequest() });
  page.commands.textContent = [`# Written to ${folder}, which "reebspace view" opens.`, ...commands].join("\n");
});

let settling;
const tell = {
  picked(item) {
    state.picked = item;
    markRow(page.items, item);
    tell.restyled();
  },
  restyled() {
    range.paintFootprints();
    space.redraw();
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

function want(change) {
  Object.assign(state.wanted, change);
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
  Object.assign(state, { point: null, polygon: [] });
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
  want({ grouping: { ...state.wanted.grouping, [target.id]: value } });
};
page.step.oninput = () => want({ step: page.step.valueAsNumber });
page.curves.onchange = updateImages;
page.least.onchange = updateParts;
page.export.onclick = exportShown;
updateScene();
