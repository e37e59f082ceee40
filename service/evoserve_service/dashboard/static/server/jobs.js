// Following a job, and reading what its definition implies.

import { ApiError, get, jobPath } from "./api.js";
import { paced } from "./pacing.js";
import { onlyRates } from "./session.js";
import { listen } from "./stream.js";

const MOST_SINGLE_READS = 5;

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

/** Whether an edit after the first `changes` was of the definition. An evaluate-only key may not read the log. */
async function redefinedSince(changes, job, signal) {
  if (job.changes <= changes) return false;
  if (onlyRates()) return true;
  const log = await get(jobPath(job.id, "/changes"), { signal });
  return log.changes.slice(changes).some(({ kind }) => kind === "definition");
}

/** New stop rules are not logged, but show in a job that goes on after it had stopped, or passes its budget. */
function mayBeExtended(before, now, { stop }) {
  if (!isActive(before)) return now.status !== before.status || now.finished_at !== before.finished_at;
  return before.evaluations <= stop.max_evaluations && stop.max_evaluations < now.evaluations;
}

/**
 * Calls `show` with the whole job, now and at each change. The definition can be megabytes, so it is fetched only if
 * it may have changed. Returns a function that has the job read again, and with `{whole: true}` its definition too.
 */
export function watchJob(id, show, report, signal) {
  let definition, changes, lastState, newerState;
  let outdated = true;

  function publish(state) {
    outdated ||= Boolean(lastState) && mayBeExtended(lastState, state, definition);
    lastState = state;
    if (outdated || state.changes > changes) reload();
    show({ ...state, definition });
  }

  async function read() {
    if (!outdated) {
      const state = await get(jobPath(id, "?view=summary"), { signal });
      if (!(await redefinedSince(changes, state, signal))) return state;
    }
    const job = await get(jobPath(id), { signal });
    [definition, lastState, outdated] = [job.definition, job, false];
    return job;
  }

  const reload = paced(
    async () => {
      newerState = null;
      const job = await read();
      changes = job.changes;
      publish(newerState ?? job);
    },
    report,
    signal,
  );

  function onState(state) {
    if (state.id !== id) return;
    newerState = state;
    if (definition) publish(state);
  }

  listen("job", onState, signal);
  listen("deleted", (job) => job.id === id && report(new ApiError(404, "the job has been deleted")), signal);
  listen("sync", reload, signal);
  reload();
  return ({ whole = false } = {}) => {
    outdated ||= whole;
    return reload();
  };
}

// What a list needs of each job's definition, by id, with the number of edits for which that holds.
const outlines = new Map();

function keepOutline({ id, changes, definition: { objectives, algorithm, evaluator } }) {
  outlines.set(id, { changes, definition: { objectives, algorithm, evaluator: { type: evaluator.type } } });
}

async function withOutline(job, signal) {
  const known = outlines.get(job.id);
  if (known && !(await redefinedSince(known.changes, job, signal))) known.changes = job.changes;
  else keepOutline(await get(jobPath(job.id), { signal }));
  return { ...job, definition: outlines.get(job.id).definition };
}

/** A page of the list of jobs. Each one's definition is fetched once, and again only if it is edited. */
export async function listJobs(query, signal) {
  const page = await get(`v1/jobs?${query}&view=summary`, { signal });
  if (page.jobs.filter(({ id }) => !outlines.has(id)).length > MOST_SINGLE_READS)
    (await get(`v1/jobs?${query}`, { signal })).jobs.forEach(keepOutline);
  const unlessDeleted = (error) => (error.status === 404 ? null : Promise.reject(error));
  const jobs = await Promise.all(page.jobs.map((job) => withOutline(job, signal).catch(unlessDeleted)));
  return { ...page, jobs: jobs.filter(Boolean) };
}

/** The definition for display, with numbers as the server wrote them: JavaScript would round a 64-bit seed. */
export async function exactDefinition(id, signal) {
  const reviver = (_key, value, context) =>
    typeof value === "number" && context ? JSON.rawJSON(context.source) : value;
  return (await get(jobPath(id), { signal, reviver })).definition;
}
