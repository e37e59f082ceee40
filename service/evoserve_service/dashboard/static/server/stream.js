// The one event stream that all pages share. Besides the server's events there is `lost`, when it breaks,
// and `polled`, when a job was read in its place.

import { get, jobPath, send } from "./api.js";
import { sleep, untilVisible } from "./pacing.js";

// The server reports every few seconds, so a connection that is silent for this long is dead.
const SILENCE_MS = 20_000;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 8000;
const POLL_MS = 2000;

const events = new EventTarget();
let retryMs = FIRST_RETRY_MS;

/** The last `server` event, for a page that opens between two. */
export let serverState = null;

export function listen(type, handle, signal) {
  events.addEventListener(type, (event) => handle(event.detail), { signal });
}

function announce(type, detail) {
  if (type === "server") serverState = detail;
  events.dispatchEvent(new CustomEvent(type, { detail }));
}

function announceFrame(frame) {
  const field = (name) =>
    frame
      .split("\n")
      .find((line) => line.startsWith(`${name}: `))
      ?.slice(name.length + 2);
  if (field("data")) announce(field("event"), JSON.parse(field("data")));
}

async function read(connection) {
  const watch = () => setTimeout(() => connection.abort(), SILENCE_MS);
  let watchdog = watch();
  const response = await send("v1/events", { signal: connection.signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    clearTimeout(watchdog);
    watchdog = watch();
    retryMs = FIRST_RETRY_MS;
    const frames = (unfinished + chunk.value).split("\n\n");
    unfinished = frames.pop();
    frames.forEach(announceFrame);
  }
}

export async function follow(signal) {
  for (;;) {
    await untilVisible();
    if (signal.aborted) return;
    const connection = new AbortController();
    // A browser allows six connections to a host, over all its tabs, so a hidden tab gives up its own.
    document.addEventListener("visibilitychange", () => connection.abort("hidden"), {
      signal: connection.signal,
    });
    signal.addEventListener("abort", () => connection.abort(), { signal: connection.signal });
    await Promise.allSettled([read(connection)]);
    connection.abort();
    if (signal.aborted || connection.signal.reason === "hidden") continue;
    announce("lost");
    await sleep(retryMs * (0.5 + Math.random() / 2));
    retryMs = Math.min(2 * retryMs, LONGEST_RETRY_MS);
  }
}

/** In place of `follow`, for a key that may read one job and no stream. */
export async function poll(id, signal) {
  while (!signal.aborted) {
    try {
      announce("job", await get(jobPath(id, "?view=summary"), { signal }));
      announce("polled");
    } catch (error) {
      if (error.status === 404) return announce("deleted", { id });
      if (!signal.aborted) announce("lost");
    }
    await sleep(POLL_MS);
    await untilVisible();
  }
}
