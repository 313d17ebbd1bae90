// Requests to reebspace. Their addresses are relative, so they carry the page's token.

const ARRAYS = { float32: Float32Array, uint32: Uint32Array, uint8: Uint8Array, int8: Int8Array };
// The server keeps what each tab shows.
const tab = crypto.getRandomValues(new Uint32Array(4)).join("-");

// The other half of `pack` in packets.py.
function unpack(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const text = new TextDecoder().decode(new Uint8Array(buffer, 4, length));
  return JSON.parse(text, (_, value) =>
    Object.hasOwn(ARRAYS, value?.array) ? new ARRAYS[value.array](buffer, 4 + length + value.offset, value.length) : value,
  );
}

export async function ask(name, request = {}) {
  const response = await fetch(name, { method: "POST", body: JSON.stringify({ ...request, tab }) }).catch(() => {
    throw new Error("reebspace has stopped; see its terminal");
  });
  if (!response.ok) throw new Error(await response.text());
  return unpack(await response.arrayBuffer());
}

// Makes a task run once at a time. Calls in the meantime become one more run, so a slow answer builds no queue.
// `finished()` waits for the runs that are due.
export function oneAtATime(task) {
  let running = null;
  let isWanted = false;
  const runAll = async () => {
    while (isWanted) {
      isWanted = false;
      await task();
    }
    running = null;
  };
  const run = () => {
    isWanted = true;
    running ??= runAll();
  };
  return Object.assign(run, { finished: () => running });
}
