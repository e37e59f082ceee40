// Keeps a live page from asking more of the server than a person can see.

import { ApiError } from "./api.js";

const LEAST_REST_MS = 1000;
const REST_PER_WORK = 3;
export const RETRY_MS = 3000;

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

export function every(ms, action, signal) {
  const timer = setInterval(action, ms);
  signal.addEventListener("abort", () => clearInterval(timer));
}

/**
 * Returns a function that asks for `load` to run. Runs never overlap, wait while the tab is hidden, and are followed
 * by a rest that grows with their duration. `report` gets each run's error, or null; temporary ones are retried.
 */
export function paced(load, report, signal) {
  let wanted = false;
  let busy = false;

  async function run() {
    const began = performance.now();
    try {
      await load();
      report(null);
    } catch (error) {
      if (signal.aborted) return 0;
      if (!(error instanceof ApiError)) reportError(error);
      report(error);
      wanted ||= error.temporary;
      return RETRY_MS;
    }
    return Math.max(LEAST_REST_MS, REST_PER_WORK * (performance.now() - began));
  }

  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    while (wanted && !signal.aborted) {
      await untilVisible();
      wanted = false;
      await sleep(await run());
    }
    busy = false;
  };
}
