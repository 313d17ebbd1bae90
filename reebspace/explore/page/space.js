// The view of the domain: the items, the atoms, the Jacobi edges, the fiber and the polygon's parts.

import { Painter } from "./painter.js";
import { listen, redrawing } from "./pointer.js";

// While something else is in focus, an item has this share of its opacity.
const FADED = 0.12;

function boxSegments(box) {
  const corner = (bits) => [0, 1, 2].map((axis) => box[3 * ((bits >> axis) & 1) + axis]);
  const edges = [...Array(8).keys()].flatMap((bits) => [1, 2, 4].filter((bit) => !(bits & bit)).map((bit) => [bits, bits | bit]));
  return new Float32Array(edges.flat().flatMap(corner));
}

// The camera's centre and reach that fit some shapes, or nothing if they have no point.
function ballAround(shapes) {
  const [low, high] = [[Infinity, Infinity, Infinity], [-Infinity, -Infinity, -Infinity]];
  for (const { points } of shapes) {
    for (let index = 0; index < points.length; index++) {
      low[index % 3] = Math.min(low[index % 3], points[index]);
      high[index % 3] = Math.max(high[index % 3], points[index]);
    }
  }
  const reach = Math.hypot(...high.map((end, axis) => end - low[axis])) / 2;
  return reach > 0 && reach < Infinity ? { centre: low.map((start, axis) => (start + high[axis]) / 2), reach } : {};
}

export class SpaceView {
  // `state` is that of main.js, and `picked(item)` hears of clicks.
  constructor(canvas, state, picked) {
    const gl = canvas.getContext("webgl2");
    Object.assign(this, { canvas, state, painter: gl && new Painter(gl), shapes: {} });
    this.redraw = redrawing(canvas, () => gl && this.draw());
    this.reset();
    const press = (_, event) => ({
      drag: (__, step) => (event.shiftKey || event.button ? this.pan(step) : this.turn(step)),
      click: (pixel) => picked(this.itemAt(pixel)),
    });
    listen(canvas, press, (factor) => {
      this.reach *= factor;
      this.redraw();
    });
  }

  reset() {
    Object.assign(this, { azimuth: 0.5, elevation: 0.58, centre: [0, 0, 0], reach: 1 }, this.home);
    this.redraw();
  }

  get axes() {
    const [across, along] = [Math.cos(this.azimuth), Math.sin(this.azimuth)];
    const [level, rise] = [Math.cos(this.elevation), Math.sin(this.elevation)];
    return [[across, along, 0], [-along * rise, across * rise, level], [-along * level, across * level, -rise]];
  }

  turn([x, y]) {
    this.azimuth -= x / 150;
    this.elevation += y / 150;
    this.redraw();
  }

  pan([x, y]) {
    const [right, up] = this.axes;
    const unit = (2 * this.reach) / Math.min(this.canvas.clientWidth, this.canvas.clientHeight);
    this.centre = this.centre.map((at, axis) => at + unit * (y * up[axis] - x * right[axis]));
    this.redraw();
  }

  // Replaces the shapes of one kind.
  show(kind, shapes) {
    if (!this.painter) throw new Error("this browser has no WebGL 2, so the domain cannot be drawn; try another");
    this.shapes[kind]?.forEach((shape) => shape.free());
    this.shapes[kind] = shapes.map((shape) => ({ ...this.painter.upload(shape), colour: shape.colour }));
    this.redraw();
  }

  showScene({ items, atoms, box }) {
    const isFirst = !this.home;
    this.home = ballAround([...items.filter((_, row) => this.state.items[row].opacity), ...atoms]);
    if (isFirst) this.reset();
    this.show("items", items);
    this.show("atoms", atoms);
    this.show("box", [{ segments: boxSegments(box) }]);
  }

  opacityOf(item) {
    const { picked, point, polygon } = this.state;
    if (!item.isShown) return 0;
    const hasQuery = point || polygon.length > 2;
    if (item !== picked) return item.opacity * (picked || hasQuery ? FADED : 1);
    // What is picked stands out, unless the user has set its opacity.
    if (item.isFaded) return item.opacity * (hasQuery ? 0.35 : 1);
    return hasQuery || !item.opacity ? 0.35 : 1;
  }

  draw() {
    const { painter, shapes } = this;
    painter.begin(this);
    painter.draw(shapes.box?.[0], { colour: [190, 190, 190], pixels: 1 });
    shapes.atoms?.forEach((atoms) => painter.draw(atoms, { colour: atoms.colour }));
    if (this.state.hasEdges) shapes.edges?.forEach((edges) => painter.draw(edges, { colour: edges.colour, pixels: 1.5 }));
    painter.draw(shapes.parts?.[0], {});
    painter.draw(shapes.fiber?.[0], { colour: [225, 15, 15] });
    for (const item of this.state.items.toSorted((one, other) => this.opacityOf(other) - this.opacityOf(one))) {
      const opacity = this.opacityOf(item);
      if (opacity) painter.draw(shapes.items?.[item.row], { colour: item.colour, opacity });
    }
  }

  // Draws each item in a colour that spells its row. A click goes through what is see-through, if there is something behind.
  itemAt(pixel) {
    const shown = this.state.items.filter((item) => this.opacityOf(item));
    const solid = shown.filter((item) => this.opacityOf(item) > 0.5);
    this.redraw();
    for (const items of [solid, shown.filter((item) => item.opacity > 0.5), shown]) {
      const [red, green, blue] = this.painter.colourAt(pixel, () => {
        this.painter.begin(this);
        items.forEach(({ row }) => this.painter.draw(this.shapes.items?.[row], { colour: [row & 255, row >> 8, 0], isLit: false }));
      });
      if (!blue) return this.state.items[red + 256 * green];
    }
    return null;
  }
}
