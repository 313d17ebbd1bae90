// The view of the range: the scatterplot, footprints and curves, with the fiber's point and the polygon over them.

import { listen, redrawing } from "./pointer.js";

const MARGIN = { left: 72, right: 16, top: 10, bottom: 46 };
const GRIP_PIXELS = 9;

function ticks(low, high) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / 7));
  const step = [1, 2, 5, 10].map((factor) => factor * unit).find((size) => size >= (high - low) / 7);
  const first = Math.ceil(low / step);
  const count = Math.min(Math.floor(high / step) - first + 1, 12);
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

export class RangeView {
  // `state` is that of main.js. `tell` has picked(item), movedPoint(), movedPolygon() and movedView().
  constructor(canvas, state, tell) {
    Object.assign(this, { canvas, state, tell, pen: canvas.getContext("2d") });
    this.redraw = redrawing(canvas, () => state.scene && this.draw());
    listen(canvas, (pixel, event) => state.scene && this.press(pixel, event), (by, pixel) => state.scene && this.zoom(by, pixel));
  }

  get frame() {
    const { clientWidth, clientHeight } = this.canvas;
    return [MARGIN.left, MARGIN.top, clientWidth - MARGIN.left - MARGIN.right, clientHeight - MARGIN.top - MARGIN.bottom];
  }

  toPixel([a, b]) {
    const [[left, top, width, height], [a0, a1, b0, b1]] = [this.frame, this.state.view];
    return [left + ((a - a0) / (a1 - a0)) * width, top + ((b1 - b) / (b1 - b0)) * height];
  }

  toValues([x, y]) {
    const [[left, top, width, height], [a0, a1, b0, b1]] = [this.frame, this.state.view];
    return [a0 + ((x - left) / width) * (a1 - a0), b1 - ((y - top) / height) * (b1 - b0)];
  }

  // With no more digits than a pixel is worth, so that an exported command reads well.
  toRoundValues(pixel) {
    const { view } = this.state;
    return this.toValues(pixel).map((value, axis) => {
      const unit = 10 ** Math.floor(Math.log10((view[2 * axis + 1] - view[2 * axis]) / 1000));
      return Number((Math.round(value / unit) * unit).toPrecision(14));
    });
  }

  zoom(factor, pixel) {
    const centre = this.toValues(pixel);
    const view = this.state.view.map((side, index) => centre[index >> 1] + factor * (side - centre[index >> 1]));
    const isDistinct = (low, high) => high - low > 1e-9 * Math.max(Math.abs(low), Math.abs(high));
    if (isDistinct(view[0], view[1]) && isDistinct(view[2], view[3])) this.state.view = view;
    this.tell.movedView();
  }

  pan(step) {
    const [from, to] = [this.toValues([0, 0]), this.toValues(step)];
    this.state.view = this.state.view.map((side, index) => side + from[index >> 1] - to[index >> 1]);
    this.tell.movedView();
  }

  press(pixel, event) {
    const panning = { drag: (_, step) => this.pan(step) };
    if (event.shiftKey || event.button === 1) return panning;
    if (this.state.tool === "pick") return { ...panning, click: () => this.pick(pixel) };
    if (this.state.tool === "polygon") return { ...panning, ...this.pressPolygon(pixel, event.button === 2) };
    const drag = (at) => {
      this.state.point = this.toRoundValues(at);
      this.tell.movedPoint();
    };
    drag(pixel);
    return { drag };
  }

  // A corner is dragged or removed, the middle of a side becomes a corner, and a click elsewhere adds the last one.
  pressPolygon(pixel, isRemoving) {
    const { polygon } = this.state;
    const isNear = (point) => Math.hypot(...this.toPixel(point).map((at, axis) => at - pixel[axis])) < GRIP_PIXELS;
    const change = (...splice) => {
      polygon.splice(...splice);
      this.tell.movedPolygon();
    };
    let corner = polygon.findIndex(isNear);
    if (isRemoving) return { click: () => corner >= 0 && change(corner, 1) };
    const side = this.middles().findIndex(isNear);
    if (corner < 0 && side < 0) return { click: () => change(polygon.length, 0, this.toRoundValues(pixel)) };
    if (corner < 0) change((corner = side + 1), 0, this.toRoundValues(pixel));
    return { drag: (at) => change(corner, 1, this.toRoundValues(at)) };
  }

  middles() {
    const { polygon } = this.state;
    if (polygon.length < 3) return [];
    return polygon.map((corner, index) => corner.map((value, axis) => (value + polygon[(index + 1) % polygon.length][axis]) / 2));
  }

  // The visible items over a cell, the one with the greatest claim first.
  claimants(cell) {
    const { scene, items } = this.state;
    const claim = (item) => scene.claims[item.row * scene.size ** 2 + cell];
    return items.filter((item) => item.isShown && claim(item)).sort((one, other) => claim(other) - claim(one));
  }

  // Another click goes on to the footprint beneath.
  pick(pixel) {
    const { box, size } = this.state.scene;
    const [column, row] = this.toValues(pixel).map((value, axis) =>
      Math.floor(((value - box[2 * axis]) / (box[2 * axis + 1] - box[2 * axis])) * size),
    );
    const under = Math.min(column, row) >= 0 && Math.max(column, row) < size ? this.claimants(row * size + column) : [];
    this.tell.picked(under[under.indexOf(this.state.picked) + 1] ?? null);
  }

  paintFootprints() {
    const { scene: { size, box }, picked } = this.state;
    const pixels = new ImageData(size, size);
    for (let cell = 0; cell < size * size; cell++) {
      const under = this.claimants(cell);
      const item = under.includes(picked) ? picked : under[0];
      const strength = item === picked ? 255 : picked ? 45 : 110 + 70 * item?.opacity;
      if (item) pixels.data.set([...item.colour, strength], 4 * ((size - 1 - Math.floor(cell / size)) * size + (cell % size)));
    }
    const image = new OffscreenCanvas(size, size);
    image.getContext("2d").putImageData(pixels, 0, 0);
    this.footprints = { image, box };
    this.redraw();
  }

  draw() {
    const { pen, state } = this;
    pen.reset();
    pen.scale(devicePixelRatio, devicePixelRatio);
    this.drawAxes();
    pen.rect(...this.frame);
    pen.clip();
    pen.globalCompositeOperation = "multiply";
    pen.imageSmoothingEnabled = false;
    for (const layer of [state.scatterplot, state.hasFootprints && this.footprints, state.curves].filter(Boolean)) {
      const [[left, top], [right, bottom]] = [this.toPixel([layer.box[0], layer.box[3]]), this.toPixel([layer.box[1], layer.box[2]])];
      pen.drawImage(layer.image, left, top, right - left, bottom - top);
    }
    pen.globalCompositeOperation = "source-over";
    Object.assign(pen, { lineWidth: 2, strokeStyle: "#111", fillStyle: "#fff4" });
    pen.beginPath();
    state.polygon.forEach((corner) => pen.lineTo(...this.toPixel(corner)));
    pen.closePath();
    pen.fill();
    pen.stroke();
    this.middles().forEach((middle) => this.drawDot(middle, 2.5, "#111"));
    state.polygon.forEach((corner) => this.drawDot(corner, 5, "#fff"));
    if (state.point) this.drawDot(state.point, 6, "#e11");
  }

  drawDot(point, radius, colour) {
    this.pen.fillStyle = colour;
    this.pen.beginPath();
    this.pen.arc(...this.toPixel(point), radius, 0, 2 * Math.PI);
    this.pen.fill();
    this.pen.stroke();
  }

  drawAxes() {
    const [{ pen }, [left, top, width, height], [a0, a1, b0, b1]] = [this, this.frame, this.state.view];
    Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle", fillStyle: "#222" });
    pen.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
    for (const a of ticks(a0, a1)) {
      pen.fillRect(this.toPixel([a, b0])[0], top + height, 1, 5);
      pen.fillText(a, this.toPixel([a, b0])[0], top + height + 14);
    }
    pen.fillText(this.state.scene.fields[0], left + width / 2, top + height + 34, width);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(this.state.scene.fields[1], -top - height / 2, 12, height);
    pen.restore();
    pen.textAlign = "right";
    for (const b of ticks(b0, b1)) {
      pen.fillRect(left - 5, this.toPixel([a0, b])[1], 5, 1);
      pen.fillText(b, left - 8, this.toPixel([a0, b])[1], 44);
    }
  }
}
