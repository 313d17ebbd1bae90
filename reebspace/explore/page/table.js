// The table of items. Names come from files, so they go in as text and never as markup.

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// The arrows move from row to row, and Enter or the space bar picks.
function pressKey(event, item, tell) {
  const actions = {
    ArrowDown: () => event.target.nextElementSibling?.focus(),
    ArrowUp: () => event.target.previousElementSibling?.focus(),
    Enter: () => tell.picked(item),
    " ": () => tell.picked(item),
  };
  if (!actions[event.key]) return;
  event.preventDefault();
  actions[event.key]();
}

function setTabIndex(row, tabIndex) {
  for (const stop of [row, ...row.querySelectorAll("input")]) stop.tabIndex = tabIndex;
}

// `tell` has picked(item) and restyled(item).
export function fillTable(table, { scene, items }, tell) {
  const columns = Object.keys(scene.columns);
  const rows = items.map((item) => {
    const swatch = element("span", { className: "swatch" });
    swatch.style.background = `rgb(${item.colour})`;
    const shown = element("input", { type: "checkbox", checked: item.isShown, ariaLabel: `Show ${item.id}` });
    const fade = element("input", { type: "range", min: 0, max: 1, step: 0.01, value: item.opacity, ariaLabel: `Opacity of ${item.id}` });
    shown.oninput = fade.oninput = ({ target }) => {
      Object.assign(item, { isShown: shown.checked }, target === fade && { opacity: fade.valueAsNumber, isFaded: true });
      tell.restyled(item);
    };
    const cells = [[shown], [swatch, item.id], ...columns.map((name) => [scene.columns[name][item.row]]), [fade]];
    const row = element("tr", {}, ...cells.map((children) => element("td", {}, ...children)));
    row.addEventListener("click", (event) => event.target.tagName === "INPUT" || tell.picked(item));
    row.addEventListener("keydown", (event) => event.target === row && pressKey(event, item, tell));
    row.addEventListener("focusin", () => stopTabAt(row));
    setTabIndex(row, -1);
    return row;
  });
  // Tab visits one row and its controls, and then leaves the table.
  let current = rows[0];
  if (current) setTabIndex(current, 0);
  function stopTabAt(row) {
    setTabIndex(current, -1);
    setTabIndex((current = row), 0);
  }
  const head = element("tr", {}, ...["", scene.kind, ...columns, "opacity"].map((name) => element("th", {}, name)));
  table.replaceChildren(element("thead", {}, head), element("tbody", {}, ...rows));
}

export function markRow(table, picked) {
  [...table.tBodies[0].rows].forEach((row, index) => {
    row.ariaSelected = index === picked?.row;
    if (index === picked?.row) row.scrollIntoView({ block: "nearest" });
  });
}
