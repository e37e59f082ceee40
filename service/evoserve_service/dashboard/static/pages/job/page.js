// One job, live. Its state comes with each event; history, front and insights are fetched at a gentler pace.

import { get, jobPath } from "../../server/api.js";
import { isActive, isPareto, titleOf, watchJob, widthOf } from "../../server/jobs.js";
import { every, paced } from "../../server/pacing.js";
import { fill, h } from "../../ui/dom.js";
import { jobFrame, setTitle } from "../../ui/parts.js";
import { bestPanel, constraintsPanel, definitionPanel, failuresPanel } from "./findings.js";
import { frontPanel } from "./front.js";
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
function panelsFor(job, reload, signal) {
  const leading = isPareto(job)
    ? [frontPanel, convergencePanel, diversityPanel, variablesPanel]
    : [convergencePanel, bestPanel, variablesPanel, diversityPanel];
  const usual = [...leading, timelinePanel, constraintsPanel, failuresPanel, definitionPanel];
  const ordered = job.status === "failed" ? [...new Set([failuresPanel, ...usual])] : usual;
  return [summaryPanel(job, reload), ...ordered.map((panel) => panel(job, signal))];
}

export function jobPage({ id, signal }) {
  const frame = jobFrame();
  const data = {};
  const errors = new Map();
  let panels;

  function publish(part, value) {
    data[part] = value;
    for (const panel of panels) if (panel.needs.includes(part)) panel.show(data);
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

  function show(job) {
    if (!panels) {
      setTitle(titleOf(job));
      panels = panelsFor(job, reload, signal);
      fill(
        frame.body,
        h(
          "div.grid",
          panels.map((panel) => panel.element),
        ),
      );
    }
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
