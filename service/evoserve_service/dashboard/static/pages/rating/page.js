// A person as the evaluator of an `external` job: one design at a time, with the best so far beside it.

import { hasEnded, isPareto, objectivesOf, titleOf, watchJob } from "../../server/jobs.js";
import { paced } from "../../server/pacing.js";
import { onlyRates } from "../../server/session.js";
import { designView, valueList } from "../../ui/design.js";
import { fill, h, live } from "../../ui/dom.js";
import { count, counted } from "../../ui/format.js";
import { card, emptyState, hint, jobFrame, notice, setTitle } from "../../ui/parts.js";
import { Desk } from "./desk.js";
import { ratingForm } from "./form.js";
import { neededOutputs } from "./needs.js";

const NOT_NEEDED = "That design was answered elsewhere, or had timed out.";

const backTo = (id) => !onlyRates() && h("a.button", { href: `#/jobs/${id}` }, "Back to the job");

function idleMessage(status) {
  if (hasEnded({ status }))
    return emptyState(
      status === "succeeded" ? "All done" : "The job has ended",
      "There is nothing more to rate.",
    );
  if (status === "paused")
    return emptyState("The job is paused", "The next design appears when it is resumed.");
  return emptyState(
    "Waiting for a design",
    "The search is choosing one, or all that are ready are with other evaluators.",
  );
}

function ratingView(firstJob, report, signal) {
  const { id } = firstJob;
  const news = notice("accent");
  const tally = hint();
  const idle = live(h("div"), idleMessage);
  const design = h("div.design.large");
  const work = h("div.rating", { hidden: true }, design);
  const best = live(h("div.design"), (result) => (result ? designView(result) : hint("No results yet.")));
  let form;

  function show(assignment) {
    work.hidden = !assignment;
    idle.hidden = !work.hidden;
    if (!assignment) return;
    const exactly = { formatNumber: String };
    fill(
      design,
      valueList("Variables", assignment.variables, exactly),
      valueList("Params", assignment.params ?? {}, exactly),
    );
    form.reset();
  }

  async function answer(result) {
    const { accepted } = await desk.answer(result);
    news.show(accepted ? null : NOT_NEEDED);
  }

  async function prepare() {
    const needed = await neededOutputs(firstJob, signal);
    form = ratingForm(objectivesOf(firstJob), needed, { answer, skip: () => desk.skip() });
    work.append(form.element);
    desk.seek();
  }

  const desk = new Desk(id, { show, report, lost: () => news.show(NOT_NEEDED) }, signal);
  paced(prepare, report, signal)();
  const heading = h("div.heading", h("div", h("h1", `Rate ${titleOf(firstJob)}`), tally), backTo(id));
  const cards = [
    card("Design to rate", { size: "wide" }, idle, work),
    card(isPareto(firstJob) ? "Best compromise so far" : "Best so far", { size: "narrow" }, best),
  ];
  return {
    element: [heading, news, h("div.grid", cards)],
    show(job) {
      const budget = job.definition.stop.max_evaluations;
      tally.textContent = budget
        ? `${count(job.evaluations)} of ${counted(budget, "evaluation")}`
        : counted(job.evaluations, "evaluation");
      idle.show(job.status);
      best.show(job.best);
      if (form && !hasEnded(job)) desk.seek();
    },
  };
}

export function ratingPage({ id, signal }) {
  const frame = jobFrame();
  let view;
  function show(job) {
    if (job.definition.evaluator.type !== "external") {
      return fill(
        frame.body,
        emptyState(
          "Nothing to rate",
          "Only a job with an external evaluator hands out its designs.",
          backTo(id),
        ),
      );
    }
    if (!view) {
      setTitle(`Rate ${titleOf(job)}`);
      view = ratingView(job, frame.report, signal);
      fill(frame.body, view.element);
    }
    view.show(job);
  }
  watchJob(id, show, frame.report, signal);
  return frame.element;
}
