// The controls that correct features: edits of the picked one, and seeds.

// `want(change)` asks for another scene. Returns the function that brings the controls up to date.
export function connectEditing(page, state, want) {
  const edit = (kind, ...more) => want({ edit: [kind, state.picked.id, ...more] });
  page.merge.onclick = () => edit("merge", page.other.valueAsNumber);
  page.drop.onclick = () => edit("drop");
  page.split.onclick = () => edit("split");
  page.between.onclick = () => edit("split", state.spots.map((spot) => spot.position));
  page.rename.onclick = () => edit("name", page.name.value);
  page.name.onkeydown = (event) => event.key === "Enter" && page.rename.click();
  page.undo.onclick = () => want({ edit: ["undo"] });
  page.other.oninput = refresh;

  const seedsByName = () => [...Map.groupBy(state.seeds, (seed) => seed.name)];
  page.sow.onclick = () => {
    const seeds = seedsByName().map(([name, own]) => [name, own.map((seed) => seed.position)]);
    want({ grouping: { seeds: Object.fromEntries(seeds) } });
  };
  page.weed.onclick = () => {
    state.seeds = [];
    want(state.scene.seeds ? { grouping: { materials: 0 } } : {});
  };
  addEventListener("beforeunload", (event) => state.isUnsaved && event.preventDefault());

  function refresh() {
    const { scene, picked, spots } = state;
    page.editing.hidden = page.seeding.hidden = !scene?.grouping;
    if (!scene?.grouping) return;
    for (const button of [page.drop, page.split, page.rename]) button.disabled = !picked;
    page.merge.disabled = !picked || !page.other.value;
    page.between.disabled = !picked || spots.length < 2;
    page.undo.disabled = !scene.edits.length;
    page.sow.disabled = seedsByName().length < 2;
    const count = scene.edits.length ? `${scene.edits.length} edits, the last: ${scene.edits.at(-1)}.` : "Pick a feature to edit it.";
    page.edits.textContent = count + (state.isUnsaved ? " Not saved yet." : "");
    page.seeds.textContent = seedsByName().map(([name, own]) => `${name}: ${own.length}`).join(", ") || "Give each material a few, the background too.";
  }
  return refresh;
}
