// The line at the top: what went wrong, and the progress of long work.

import { ask } from "./server.js";

const [message, busy, stage, progress] = ["message", "busy", "stage", "progress"].map((id) => document.getElementById(id));
const POLL_MILLISECONDS = 300;
let running = 0;
// For each task that failed, its message and whether that lasts.
const failures = new Map();

function showFailures() {
  message.textContent = [...new Set([...failures.values()].map(({ text }) => text))].join(" ");
}

// Wraps a task. The message of one that shows a state, such as a polygon, lasts until it succeeds.
// Any other is of one attempt, and goes when the user does the next thing.
export function watched(task, { lasts = false } = {}) {
  return async () => {
    document.body.dataset.running = ++running;
    try {
      await task();
      failures.delete(task);
    } catch (error) {
      failures.set(task, { text: error.message, lasts });
    }
    showFailures();
    document.body.dataset.running = --running;
    busy.hidden ||= !running;
  };
}

for (const kind of ["pointerdown", "input", "keydown"]) {
  addEventListener(kind, () => {
    failures.forEach(({ lasts }, task) => lasts || failures.delete(task));
    showFailures();
  }, { capture: true });
}

setInterval(async () => {
  if (!running) return;
  const now = await ask("progress").catch(() => null);
  busy.hidden = !running || !now;
  if (busy.hidden) return;
  const isKnown = now.done < now.total;
  stage.textContent = isKnown ? now.stage : "Working";
  if (isKnown && now.done) progress.value = now.done / now.total;
  else progress.removeAttribute("value");
}, POLL_MILLISECONDS);
