// The top of a job's page: what it is, where it stands, and why it waits or has ended.

import {
  hasEnded,
  isActive,
  isPareto,
  measureOf,
  methodOf,
  objectivesOf,
  scoreOf,
  titleOf,
} from "../../server/jobs.js";
import { h, live } from "../../ui/dom.js";
import {
  count,
  counted,
  directed,
  duration,
  moment,
  NOTHING,
  number,
  percent,
  sentence,
} from "../../ui/format.js";
import { errorNotice, notice, statusBadge, tagLink, tile } from "../../ui/parts.js";
import { actionBar } from "./actions.js";

// Between two batches a busy job waits for an instant, which is not worth a notice.
const STANDSTILL_MS = 3000;

const NO_RESULT = "The job ended before any design had a result, so there is no best one.";

const STOP_REASONS = {
  max_evaluations: "used all its evaluations",
  max_generations: "ran all its generations",
  max_seconds: "used all its time",
  target: "reached its target",
  stalled: "stopped improving",
  converged: "converged",
  space_exhausted: "tried every design",
};

function description(job) {
  const { evaluator, stages } = job.definition;
  return [
    job.id,
    [evaluator.type, evaluator.name].filter(Boolean).join(" "),
    methodOf(job),
    stages && job.stage !== null && `stage ${job.stage + 1} of ${stages.length}`,
    STOP_REASONS[job.stop_reason] ?? job.stop_reason,
    job.updating && "updating after an edit",
  ]
    .filter(Boolean)
    .join(" · ");
}

function scoreDetail(job) {
  const yet = hasEnded(job) ? "" : " yet";
  if (!job.best) return `no result${yet}`;
  if (!job.best.feasible) return `nothing feasible${yet}`;
  const unconfirmed = objectivesOf(job).some(({ noisy }) => noisy) && !job.best.samples;
  if (unconfirmed) return "a single noisy sample";
  return isPareto(job) ? counted(objectivesOf(job).length, "objective") : directed(measureOf(job));
}

function figures(job, insights) {
  const budget = job.definition.stop.max_evaluations;
  const pending =
    job.pending_evaluations && isActive(job) ? `${count(job.pending_evaluations)} pending` : null;
  const seconds = (new Date(job.finished_at ?? Date.now()) - new Date(job.started_at)) / 1000;
  const saved = insights?.seconds_saved
    ? `saved about ${duration(insights.seconds_saved)}`
    : `${counted(job.objective_calls, "call")} made`;
  return [
    [isPareto(job) ? "Hypervolume" : "Best", number(scoreOf(job)), scoreDetail(job)],
    [
      "Evaluations",
      count(job.evaluations),
      [budget && `of ${count(budget)}`, pending].filter(Boolean).join(", "),
    ],
    ...(job.given_evaluations ? [["Given", count(job.given_evaluations), "outside the budget"]] : []),
    [
      "Generation",
      count(job.generation),
      insights?.seconds_per_call ? `${duration(insights.seconds_per_call)} a call` : "",
    ],
    ["Cache hits", count(job.cache_hits), saved],
    [
      "Failed",
      count(job.failed_evaluations),
      job.evaluations ? `${percent(job.failed_evaluations / job.evaluations)} of all` : "",
    ],
    [
      "Elapsed",
      job.started_at ? duration(Math.max(0, seconds)) : NOTHING,
      job.started_at ? `from ${moment(job.started_at)}` : "not started",
    ],
  ];
}

export function summaryPanel(firstJob, reload) {
  const refusal = errorNotice();
  const actions = actionBar(firstJob, reload, refusal.report);
  const status = live(h("span", { role: "status", ariaLabel: "Job status" }), statusBadge);
  const about = h("span");
  const progress = h("progress", { ariaLabel: "Progress" });
  const failure = notice("bad");
  const waiting = notice("warn");
  const fruitless = notice("warn");
  const warnings = notice("warn");
  const tiles = live(h("section.tiles.six", { ariaLabel: "Figures" }), (all) =>
    all.map((parts) => tile(...parts)),
  );
  const name = live(h("h1"), (text) => text);
  const tags = live(h("span"), (all) => all.map(tagLink));
  const title = h("div", h("div.title", name, status), h("p.hint", about, tags));
  let moved = { evaluations: firstJob.evaluations, at: -Infinity };
  return {
    element: h(
      "div.stack.full",
      h("div.heading", title, actions.element),
      refusal,
      failure,
      waiting,
      fruitless,
      warnings,
      h("div", tiles, progress),
    ),
    needs: ["job", "insights"],
    show({ job, insights }) {
      if (job.evaluations !== moved.evaluations) moved = { evaluations: job.evaluations, at: Date.now() };
      const standing = Date.now() - moved.at > STANDSTILL_MS;
      const reason = isActive(job) && (job.waiting ?? (standing && insights?.waiting));
      if (about.textContent !== description(job)) about.textContent = description(job);
      progress.value = job.progress;
      name.show(titleOf(job));
      tags.show(job.tags);
      status.show(job.status);
      actions.show(job);
      failure.show(job.error && sentence(job.error));
      waiting.show(reason && `Waiting: ${reason}`);
      fruitless.show(hasEnded(job) && !job.best && !job.error && NO_RESULT);
      warnings.show(job.warnings.map(sentence).join("\n"));
      tiles.show(figures(job, insights));
    },
  };
}
