// The workers and the queue at a glance.

import { h, live } from "../../ui/dom.js";
import { count, counted, duration, NOTHING } from "../../ui/format.js";
import { tile } from "../../ui/parts.js";

export function healthTiles() {
  return live(h("section.tiles", { ariaLabel: "Server health" }), (state) => {
    if (!state)
      return ["Workers", "Queue", "Active jobs", "Server"].map((label) => tile(label, NOTHING, "unknown"));
    const slots = state.workers.reduce((sum, worker) => sum + worker.slots, 0);
    const workers = tile(
      "Workers",
      count(state.workers.length),
      slots ? counted(slots, "search slot") : "jobs cannot run",
    );
    workers.classList.toggle("bad", !slots);
    workers.title = state.workers.map((worker) => worker.name).join("\n");
    const { running = 0, queued = 0, paused = 0 } = state.jobs;
    return [
      workers,
      tile(
        "Queue",
        count(state.queue_depth),
        state.queue_depth ? `longest wait ${duration(state.queue_wait_seconds)}` : "no job waits for a slot",
      ),
      tile("Active jobs", count(running + queued), `${count(paused)} paused`),
      tile("Server", state.version, "version"),
    ];
  });
}
