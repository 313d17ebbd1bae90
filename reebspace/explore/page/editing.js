// The controls that correct features: edits of the picked one, seeds, and saving both.

import { ask, oneAtATime } from "./server.js";
import { watched } from "./status.js";
import { element } from "./table.js";
import { counted, listed } from "./words.js";

// "Metal" and "metal" are one material, with the first spelling.
function seedsByName(seeds) {
  const groups = Map.groupBy(seeds, (seed) => seed.name.normalize("NFKC").toLowerCase());
  return [...groups.values()].map((own) => [own[0].name, own.map((seed) => seed.position)]);
}

// `tell.want(change)` asks for another scene, and `tell.settled()` waits for it. `tell.showPlace(place)` moves the slices.
// Returns the function that brings the controls up to date.
export function connectEditing(page, state, tell) {
  // The serial says which scene the ids are of. The second click of a double click would edit the next scene.
  const onEdit = (button, kind, more = () => []) => {
    button.onclick = ({ detail }) => {
      if (detail < 2) tell.want({ edit: [kind, state.picked.id, ...more()], serial: state.scene.serial });
    };
  };
  onEdit(page.merge, "merge", () => [page.other.valueAsNumber]);
  onEdit(page.drop, "drop");
  onEdit(page.split, "split");
  onEdit(page.between, "split", () => [state.spots.map((spot) => spot.position)]);
  onEdit(page.rename, "name", () => [page.name.value]);
  page.name.addEventListener("keydown", (event) => event.key === "Enter" && page.rename.click());
  page.other.addEventListener("keydown", (event) => event.key === "Enter" && page.merge.click());
  page.undo.onclick = () => tell.want({ edit: ["undo"] });
  page.other.oninput = refresh;

  const namedSeeds = () => Object.fromEntries(seedsByName(state.seeds));
  const keepSeeds = (seeds) => {
    state.seeds = seeds;
    tell.changedSeeds();
  };
  page.sow.onclick = () => tell.want({ grouping: { seeds: namedSeeds() } });
  page.seed.onchange = () => tell.showPlace(state.seeds[page.seed.selectedIndex].place);
  page.pull.onclick = () => keepSeeds(state.seeds.toSpliced(page.seed.selectedIndex, 1));
  page.weed.onclick = () => {
    keepSeeds([]);
    if (state.scene.is_seeded) tell.want({ grouping: { materials: 0 } });
  };

  // A control that loses the focus to a button has just asked for another scene, which comes first.
  const saving = (elsewhere) => oneAtATime(watched(async () => {
    await tell.settled();
    const { changes } = state;
    const { folder, refused } = await ask("save", { serial: state.scene.serial, seeds: namedSeeds(), elsewhere });
    page.refused.hidden = !refused;
    page.refusal.textContent = refused ? `Not saved: ${refused}.` : "";
    page.commands.textContent = refused ? "" : `# Saved to ${folder}`;
    if (!refused) state.savedChanges = changes;
    refresh();
  }));
  page.save.onclick = saving(false);
  page.elsewhere.onclick = saving(true);
  page.load.onclick = () => {
    page.refused.hidden = true;
    tell.want({ load: true });
  };
  const isUnsaved = () => state.changes !== state.savedChanges;
  addEventListener("beforeunload", (event) => isUnsaved() && event.preventDefault());

  let listedSeeds = null;
  function refreshSeeds() {
    const byName = seedsByName(state.seeds);
    page.sow.disabled = byName.length < 2;
    page.seed.hidden = page.pull.hidden = !byName.length;
    page.seeds.textContent = byName.map(([name, own]) => `${name}: ${own.length}`).join(", ") || "Give each material a few, the background too.";
    if (listedSeeds === state.seeds) return;
    listedSeeds = state.seeds;
    page.seed.replaceChildren(...state.seeds.map(({ name, position }) => element("option", {}, `${name} at ${listed(position)}`)));
    page.seed.selectedIndex = state.seeds.length - 1;
  }

  function refresh() {
    const { scene, picked, spots } = state;
    page.editing.hidden = page.seeding.hidden = !scene?.grouping;
    if (!scene?.grouping) return;
    for (const button of [page.drop, page.split, page.rename]) button.disabled = !picked;
    page.merge.disabled = !picked || !page.other.value;
    page.between.disabled = !picked || spots.length < 2;
    page.undo.disabled = !scene.edits.length;
    const count = scene.edits.length ? `${counted(scene.edits.length, "edit")}, the last: ${scene.edits.at(-1)}.` : "Pick a feature to edit it.";
    page.edits.textContent = count + (isUnsaved() ? " Not saved yet." : "");
    refreshSeeds();
  }
  return refresh;
}
