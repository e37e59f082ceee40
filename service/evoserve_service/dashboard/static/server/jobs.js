// Following a job, and reading what its definition implies.

import { ApiError, get, jobPath } from "./api.js";
import { paced } from "./pacing.js";
import { listen } from "./stream.js";

export const STATUSES = ["running", "queued", "paused", "succeeded", "failed", "cancelled"];

export const isActive = (job) => job.status === "queued" || job.status === "running";
export const hasEnded = (job) => !isActive(job) && job.status !== "paused";
export const titleOf = (job) => job.name?.trim() || job.id;
export const objectivesOf = (job) => job.definition.objectives ?? [{ name: "cost", goal: "minimize" }];
export const widthOf = ({ variables }) => variables.reduce((sum, variable) => sum + (variable.size ?? 1), 0);

/** The algorithm that the job names and, while it runs, the part of it that is at work. */
export function methodOf(job) {
  const { name } = job.definition.algorithm;
  const atWork = (isActive(job) && job.algorithm) || name;
  return atWork.split(":")[0] === name ? atWork : `${name}, now ${atWork}`;
}

export function isPareto(job) {
  const objectives = objectivesOf(job);
  return objectives.length > 1 && objectives[0].weight === undefined;
}

/** The one number that says how far a job has come: its field in the statistics, its name and its direction. */
export function measureOf(job) {
  const objectives = objectivesOf(job);
  if (isPareto(job)) return { field: "hypervolume", name: "hypervolume", goal: "maximize" };
  const goal = objectives.every((objective) => objective.goal === "maximize") ? "maximize" : "minimize";
  return { field: "best", name: objectives.length > 1 ? "weighted sum" : objectives[0].name, goal };
}

/** The measure's value now. A noisy job's answer is in `best`, while its statistics hold the luckiest sample. */
export function scoreOf(job) {
  const { field, name } = measureOf(job);
  if (objectivesOf(job).length > 1) return job.statistics?.[field];
  return job.best?.feasible ? job.best.outputs[name] : null;
}

/** Calls `show` with the whole job, now and at each change. Returns a function that has it read again. */
export function watchJob(id, show, report, signal) {
  let definition, status, newerState;

  function publish(state) {
    status = state.status;
    show({ ...state, definition });
  }

  const reload = paced(
    async () => {
      newerState = null;
      const job = await get(jobPath(id), { signal });
      definition = job.definition;
      publish(newerState ?? job);
    },
    report,
    signal,
  );

  function onState(state) {
    if (state.id !== id) return;
    newerState = state;
    if (!definition) return;
    if (state.status !== status) reload(); // resuming may have replaced the stop rules
    publish(state);
  }

  listen("job", onState, signal);
  listen("deleted", (job) => job.id === id && report(new ApiError(404, "the job has been deleted")), signal);
  listen("sync", reload, signal);
  reload();
  return reload;
}

/** The definition for display, with numbers as the server wrote them: JavaScript would round a 64-bit seed. */
export async function exactDefinition(id, signal) {
  const reviver = (_key, value, context) =>
    typeof value === "number" && context ? JSON.rawJSON(context.source) : value;
  return (await get(jobPath(id), { signal, reviver })).definition;
}
