// One job, live. Its state comes with each event; history, front and insights are fetched at a gentler pace.

import { get, jobPath } from "../../server/api.js";
import { isActive, isPareto, objectivesOf, titleOf, watchJob, widthOf } from "../../server/jobs.js";
import { every, paced } from "../../server/pacing.js";
import { fill, h } from "../../ui/dom.js";
import { jobFrame, setTitle } from "../../ui/parts.js";
import { bestPanel, constraintsPanel, definitionPanel, failuresPanel } from "./findings.js";
import { frontPanel } from "./front.js";
import { givenPanel } from "./given.js";
import { convergencePanel, diversityPanel, timelinePanel } from "./progress.js";
import { summaryPanel } from "./summary.js";
import { variablesPanel } from "./variables.js";

// A job that waits sends no events, and yet the reason may change.
const QUIET_REFRESH_MS = 5000;
const MOST_FRONT_POINTS = 300;
const MOST_FRONT_VALUES = 30_000;

function frontLimit(job) {
  return Math.max(20, Math.min(MOST_FRONT_POINTS, Math.floor(MOST_FRONT_VALUES / widthOf(job.definition))));
}

// A panel is `{element, needs, show}`. `show` gets all data when a part that it `needs` changes.
function panelsFor(job, signal) {
  const leading = isPareto(job)
    ? [frontPanel, convergencePanel, diversityPanel, variablesPanel]
    : [convergencePanel, bestPanel, variablesPanel, diversityPanel];
  const usual = [...leading, givenPanel, timelinePanel, constraintsPanel, failuresPanel, definitionPanel];
  const ordered = job.status === "failed" ? [...new Set([failuresPanel, ...usual])] : usual;
  return ordered.map((panel) => panel(job, signal));
}

/** False for insights that were made just before or after an edit of the objectives. */
const fitsObjectives = ({ sample }, job) => objectivesOf(job).every(({ name }) => name in sample.objectives);

export function jobPage({ id, signal }) {
  const frame = jobFrame();
  const grid = h("div.grid");
  const errors = new Map();
  let data = {};
  let summary, panels, builtFor, building;

  function publish(part, value) {
    if (part === "insights" && !fitsObjectives(value, data.job)) return;
    data[part] = value;
    for (const panel of [summary, ...panels]) if (panel.needs.includes(part)) panel.show(data);
  }

  const reporter = (part) => (error) => {
    errors.set(part, error);
    frame.report([...errors.values()].find(Boolean));
  };

  function refresher(part, query = () => "") {
    const load = async () => publish(part, await get(jobPath(id, `/${part}${query()}`), { signal }));
    return paced(load, reporter(part), signal);
  }
  const refreshHistory = refresher("history");
  const refreshInsights = refresher("insights");
  const refreshFront = refresher("front", () => `?limit=${frontLimit(data.job)}`);

  // The panels take their axes from the variables and objectives, and so are replaced if those change.
  function build(job) {
    const axes = JSON.stringify([job.definition.variables, job.definition.objectives]);
    if (axes === builtFor) return;
    building?.abort();
    [builtFor, building, data] = [axes, new AbortController(), {}];
    summary ??= summaryPanel(job, reload);
    panels = panelsFor(job, AbortSignal.any([signal, building.signal]));
    fill(
      frame.body,
      fill(
        grid,
        summary.element,
        panels.map((panel) => panel.element),
      ),
    );
  }

  function show(job) {
    if (job.definition !== data.job?.definition) build(job);
    setTitle(titleOf(job));
    publish("job", job);
    refreshHistory();
    refreshInsights();
    if (isPareto(job)) refreshFront();
  }

  const reload = watchJob(id, show, reporter("job"), signal);
  every(
    QUIET_REFRESH_MS,
    () => data.job && isActive(data.job) && !errors.get("job") && refreshInsights(),
    signal,
  );
  return frame.element;
}
