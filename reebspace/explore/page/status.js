// The line at the top: what went wrong, and the progress of long work.

import { ask } from "./server.js";

const [message, busy, stage, progress] = ["message", "busy", "stage", "progress"].map((id) => document.getElementById(id));
const POLL_MILLISECONDS = 300;
let running = 0;
let failed = null;

// Wraps a task. Its message stays until the same task succeeds.
export function watched(task) {
  return async () => {
    document.body.dataset.running = ++running;
    try {
      await task();
      if (failed === task) message.textContent = "";
    } catch (error) {
      message.textContent = error.message;
      failed = task;
    }
    document.body.dataset.running = --running;
    busy.hidden ||= !running;
  };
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
