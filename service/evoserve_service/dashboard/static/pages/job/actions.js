// The buttons that steer a job.

import { download, jobPath, post, send } from "../../server/api.js";
import { hasEnded, isActive, isPareto } from "../../server/jobs.js";
import { maySteer } from "../../server/session.js";
import { openDialog } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { count, counted } from "../../ui/format.js";
import { button, errorNotice, field, hint } from "../../ui/parts.js";

const STOP_RULES = {
  max_evaluations: "Evaluations",
  max_generations: "Generations",
  max_seconds: "Seconds",
  target: "Target",
  stall_generations: "Generations without improvement",
  tolerance: "Tolerance",
};

function openExtension(job, reload) {
  const proposed = { ...job.definition.stop };
  if (job.stop_reason?.startsWith("max_")) proposed[job.stop_reason] *= 2;
  else if (job.stop_reason === "target") delete proposed.target;
  const inputs = Object.keys(STOP_RULES).map((name) =>
    h("input", { name, type: "number", step: "any", value: proposed[name] ?? "" }),
  );
  const used = `${counted(job.evaluations, "evaluation")} in ${counted(job.generation, "generation")}`;
  const content = [
    hint(`The first rule that is met ends the job. Limits count from its start, and it has had ${used}.`),
    h(
      "div.fields",
      inputs.map((input) => field(STOP_RULES[input.name], input)),
    ),
  ];
  function run() {
    const stop = Object.fromEntries(
      inputs.filter(({ value }) => value).map(({ name, value }) => [name, Number(value)]),
    );
    return post(jobPath(job.id, "/resume"), { stop }).then(() => void reload({ whole: true }));
  }
  openDialog("Extend the job", content, { label: "Extend", run });
}

function openDownloads(job) {
  const [given, alsoGiven] = job.given_evaluations
    ? ["&include=given", " Given results come first."]
    : ["", ""];
  const tables = [
    [
      "evaluations",
      "Evaluations",
      `Every paid one; of cheap ones, a sample and the best.${alsoGiven}`,
      given,
    ],
    ["history", "History", "Statistics by generation."],
    isPareto(job) ? ["front", "Pareto front", "All its points."] : ["front", "Best design", "One row."],
  ];
  const problem = errorNotice();
  const save =
    (part, query = "") =>
    async ({ currentTarget: pressed }) => {
      pressed.disabled = true;
      await download(jobPath(job.id, `/${part}?format=csv${query}`)).then(
        () => problem.report(null),
        problem.report,
      );
      pressed.disabled = false;
    };
  openDialog("Download CSV", [
    tables.map(([part, label, text, query]) =>
      h("div", button(label, save(part, query), "link"), hint(text)),
    ),
    problem,
  ]);
}

function openDeletion(job) {
  async function run() {
    await send(jobPath(job.id), { method: "DELETE" });
    location.hash = "#/";
  }
  const warning = hint(
    `Its ${count(job.evaluations)} evaluations go with it, for good. The shared cache keeps what it has.`,
  );
  openDialog("Delete the job?", warning, { label: "Delete", run });
}

export function actionBar(firstJob, reload, report) {
  let job = firstJob;
  const steer = (verb) =>
    post(jobPath(job.id, `/${verb}`))
      .then(() => report(null), report)
      .then(() => reload());
  const rate = h("a.button.primary", { href: `#/jobs/${job.id}/rate` }, "Rate by hand");
  // One button for both, so that the keyboard's focus stays on it.
  const toggle = button("", () => steer(isActive(job) ? "pause" : "resume"));
  const cancel = button("Cancel", () => steer("cancel"));
  const remove = button("Delete", () => openDeletion(job), "danger");
  const extend = button("Extend", () => openExtension(job, reload));
  const clone = h("a.button", { href: `#/jobs/${job.id}/clone` }, "Clone");
  const csv = button("CSV", () => openDownloads(job));
  return {
    element: h("div.tools", maySteer() ? [rate, toggle, extend, cancel, clone, csv, remove] : csv),
    show(current) {
      job = current;
      const verb = isActive(job) ? "Pause" : "Resume";
      if (toggle.textContent !== verb) toggle.textContent = verb;
      toggle.hidden = job.status === "succeeded";
      rate.hidden = job.definition.evaluator.type !== "external" || hasEnded(job);
      cancel.hidden = hasEnded(job);
      remove.hidden = !hasEnded(job);
    },
  };
}
