// What the two canvases share: their size, and how presses become clicks and drags.

const CLICK_PIXELS = 4;

// Calls `draw` before the next frame, once however often it is asked, with the canvas as fine as the screen.
export function redrawing(canvas, draw) {
  let isDue = false;
  const redraw = () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      draw();
    });
  };
  new ResizeObserver(redraw).observe(canvas);
  return redraw;
}

// `press(pixel, event)` returns {drag(pixel, step), click(pixel)}, either of which may be missing.
export function listen(canvas, press, zoom) {
  const pixelOf = (event) => {
    const frame = canvas.getBoundingClientRect();
    return [event.clientX - frame.left, event.clientY - frame.top];
  };
  let gesture = null;
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    gesture = { last: pixelOf(event), hasMoved: false, ...press(pixelOf(event), event) };
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!gesture) return;
    const pixel = pixelOf(event);
    const step = [pixel[0] - gesture.last[0], pixel[1] - gesture.last[1]];
    gesture.hasMoved ||= Math.hypot(...step) > CLICK_PIXELS;
    if (!gesture.hasMoved) return;
    gesture.last = pixel;
    gesture.drag?.(pixel, step);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (gesture && !gesture.hasMoved) gesture.click?.(pixelOf(event));
    gesture = null;
  });
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(Math.exp(Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY), 100) / 400), pixelOf(event));
  });
}
