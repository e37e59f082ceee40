// The panels that show a job over time.

import { Chart } from "../../charts/chart.js";
import { convergenceOption, diversityOption } from "../../charts/progress.js";
import { timelineOption } from "../../charts/sample.js";
import { scaleSwitch } from "../../charts/scales.js";
import { isPareto, measureOf } from "../../server/jobs.js";
import { openEvaluation } from "../../ui/design.js";
import { count, number } from "../../ui/format.js";
import { card, hint } from "../../ui/parts.js";

const VIOLATION = { field: "violation", name: "least violation", goal: "minimize" };

const has = (rows, field) => rows.some((row) => row[field] !== null);

export function convergencePanel(job, signal) {
  const chart = new Chart("Convergence", signal, { size: isPareto(job) ? "medium" : "tall" });
  const scales = scaleSwitch(draw);
  const note = hint();
  let rows = [];

  function draw() {
    // Until a design is feasible, progress means missing the constraints by less.
    const measure = [measureOf(job), VIOLATION].find(({ field }) => has(rows, field));
    if (!measure) return chart.explain("No successful evaluation yet.");
    const fields = measure.field === "best" ? ["best", "mean"] : [measure.field];
    const scale = scales.scaleFor(rows.flatMap((row) => fields.map((field) => row[field])));
    const last = rows.at(-1);
    chart.element.ariaLabel = `Convergence: ${measure.name} is ${number(last[measure.field])} after ${count(last.evaluations)} evaluations`;
    note.textContent = job.definition.stages ? "Values from different stages do not compare." : "";
    chart.draw(() => convergenceOption(rows, measure, scale), measure.field);
  }

  return {
    element: card(
      isPareto(job) ? "Hypervolume" : "Convergence",
      { size: "wide", tools: scales.element },
      chart.element,
      note,
    ),
    needs: ["history"],
    show({ history }) {
      rows = history.history;
      draw();
    },
  };
}

export function diversityPanel(_job, signal) {
  const chart = new Chart("The population's diversity against evaluations", signal);
  return {
    element: card(
      "Diversity",
      { size: "narrow" },
      chart.element,
      hint("About 1 for random designs, and 0 when all are alike."),
    ),
    needs: ["history"],
    show({ history: { history: rows } }) {
      if (has(rows, "diversity")) chart.draw(() => diversityOption(rows));
      else chart.explain("No generation is complete yet.");
    },
  };
}

export function timelinePanel(job, signal) {
  const click = ({ value: [, , number] }) => openEvaluation(job.id, number);
  const chart = new Chart("When each paid evaluation started and finished", signal, { handlers: { click } });
  const note = hint();
  const element = card("Timeline", { size: "wide" }, chart.element, note);
  element.hidden = true;
  return {
    element,
    needs: ["insights"],
    show({ job: { evaluations }, insights: { sample } }) {
      element.hidden = !sample.finished_at.some(Boolean);
      const sampled =
        sample.numbers.length < evaluations
          ? `${count(sample.numbers.length)} of ${count(evaluations)} evaluations. `
          : "";
      note.textContent = `${sampled}Click one to see its design.`;
      if (!element.hidden) chart.draw(() => timelineOption(sample));
    },
  };
}
