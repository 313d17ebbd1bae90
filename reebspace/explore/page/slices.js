// Three slices of a field, with the items over it. Each has a slider, and the wheel moves it too.

import { listen, redrawing } from "./pointer.js";
import { ask, oneAtATime } from "./server.js";
import { watched } from "./status.js";
import { element } from "./table.js";

// How much of the grey an item's colour covers: within it, within the picked one, and at its rim.
const [TINT, PICKED_TINT, RIM] = [0.2, 0.5, 0.9];

export class SliceView {
  // `state` is that of main.js, and `clicked({axis, index, at})` hears of clicks, at shares of the width and height.
  constructor(parent, axis, state, clicked) {
    const canvas = element("canvas", { id: `slice${axis}`, ariaLabel: `Slice ${axis + 1}` });
    const slider = element("input", { id: `index${axis}`, type: "range", min: 0, ariaLabel: `Place of slice ${axis + 1}` });
    Object.assign(this, { axis, state, canvas, slider, name: element("span"), pen: canvas.getContext("2d") });
    parent.append(element("div", {}, canvas, element("label", {}, slider, this.name)));
    this.redraw = redrawing(canvas, () => this.slice && this.draw());
    this.update = slider.oninput = oneAtATime(watched(() => this.fetch(), { lasts: true }));
    const click = (pixel) => {
      const at = this.slice && this.toShares(pixel);
      if (at?.every((share) => share >= 0 && share < 1)) clicked({ axis, index: this.slice.index, at });
    };
    listen(canvas, () => ({ click }), (factor) => {
      slider.valueAsNumber += factor > 1 ? -1 : 1;
      this.update();
    });
  }

  // A slice stays where it is, unless the mesh has another size.
  showScene({ slices, telling }) {
    const last = slices[this.axis] - 1;
    if (!this.slice || Number(this.slider.max) !== last) Object.assign(this.slider, { max: last, value: telling[this.axis] });
    this.update();
  }

  shows(item) {
    return this.slice?.rows.includes(item.row + 1);
  }

  moveTo(place) {
    if (!place) return;
    this.slider.value = place[this.axis];
    this.update();
  }

  async fetch() {
    if (!this.state.scene) return;
    const index = this.slider.valueAsNumber;
    this.slice = { index, ...(await ask("slice", { axis: this.axis, index, field: this.state.field })) };
    this.name.textContent = this.slice.name;
    this.redraw();
  }

  get frame() {
    const { clientWidth, clientHeight } = this.canvas;
    const width = Math.min(clientWidth, clientHeight / this.slice.aspect);
    return [(clientWidth - width) / 2, (clientHeight - width * this.slice.aspect) / 2, width, width * this.slice.aspect];
  }

  toShares([x, y]) {
    const [left, top, width, height] = this.frame;
    return [(x - left) / width, 1 - (y - top) / height];
  }

  // At the screen's pixels, so that a rim is thin however coarse the data is.
  paint(width, height) {
    const { size: [columns, lines], shades, rows } = this.slice;
    const { items, picked, hasLabels } = this.state;
    const image = new ImageData(width, height);
    const across = Array.from({ length: width + 1 }, (_, x) => Math.min(Math.floor((x * columns) / width), columns - 1));
    const lineAt = (y) => columns * Math.max(lines - 1 - Math.floor((y * lines) / height), 0);
    for (let y = 0; y < height; y++) {
      const [above, line, below] = [Math.max(y - 1, 0), y, y + 1].map(lineAt);
      for (let x = 0; x < width; x++) {
        const [grey, row] = [shades[line + across[x]], rows[line + across[x]]];
        const item = hasLabels && items[row - 1];
        const isInner = rows[line + across[x + 1]] === row && rows[line + across[x ? x - 1 : 0]] === row
          && rows[above + across[x]] === row && rows[below + across[x]] === row;
        const isDrawn = item?.isShown && (item.opacity || item === picked);
        const cover = !isDrawn ? 0 : !isInner ? RIM : item === picked ? PICKED_TINT : TINT;
        const at = 4 * (y * width + x);
        for (let channel = 0; channel < 3; channel++) image.data[at + channel] = cover ? grey + cover * (item.colour[channel] - grey) : grey;
        image.data[at + 3] = 255;
      }
    }
    return image;
  }

  draw() {
    const { pen } = this;
    const [left, top, width, height] = this.frame.map((length) => Math.round(length * devicePixelRatio));
    pen.reset();
    if (!width || !height) return;
    pen.putImageData(this.paint(width, height), left, top);
    for (const { place, name } of [...this.state.seeds, ...this.state.spots]) {
      if (place?.[this.axis] !== this.slice.index) continue;
      const at = place.map((index, axis) => (index + 0.5) / this.state.scene.slices[axis]).toSpliced(this.axis, 1);
      Object.assign(pen, { fillStyle: name ? "#fe0" : "#e11", strokeStyle: "#000" });
      pen.beginPath();
      pen.arc(left + at[0] * width, top + (1 - at[1]) * height, 3.5 * devicePixelRatio, 0, 2 * Math.PI);
      pen.fill();
      pen.stroke();
    }
  }
}
