// Several jobs' convergence side by side. Jobs share a chart if they are measured by the same thing.

import { Chart } from "../charts/chart.js";
import { comparisonOption } from "../charts/progress.js";
import { scaleSwitch } from "../charts/scales.js";
import { get, jobPath } from "../server/api.js";
import { measureOf, methodOf, scoreOf, titleOf, watchJob } from "../server/jobs.js";
import { paced } from "../server/pacing.js";
import { h, live } from "../ui/dom.js";
import { count, number } from "../ui/format.js";
import { card, deadEnd, errorNotice, hint, setTitle, statusBadge, tableHead } from "../ui/parts.js";

const COLORS = ["accent", "warn", "teal", "pink", "violet", "good", "bad", "muted"];
export const MOST_COMPARED = COLORS.length;

function comparison(measure, signal) {
  const runs = [];
  const chart = new Chart(`${measure.name} of each job against its evaluations`, signal, { size: "tall" });
  const scales = scaleSwitch(draw);
  const body = h("tbody");

  function draw() {
    const values = runs.flatMap(({ rows }) => rows.map((row) => row[measure.field]));
    if (values.every((value) => value === null))
      return chart.explain("None of these jobs has a feasible result yet.");
    const scale = scales.scaleFor(values);
    chart.draw(() => comparisonOption(runs, measure, scale));
  }

  function add(run) {
    runs.push(run);
    runs.sort((a, b) => a.place - b.place);
    body.replaceChildren(...runs.map(({ row }) => row));
  }

  const element = card(
    `${measure.goal === "maximize" ? "Highest" : "Lowest"} ${measure.name} so far`,
    { tools: scales.element },
    chart.element,
    measure.field === "hypervolume" &&
      hint("Hypervolumes compare only if the jobs set the same reference for each objective."),
    h("table.compared", tableHead("Job", "Status", "Algorithm", "Evaluations", "Best"), body),
  );
  return { element, add, draw };
}

function runRow(job, color) {
  const name = h(
    "td",
    h(`span.swatch.${color}`),
    h("a.name", { href: `#/jobs/${job.id}` }, titleOf(job)),
    // Runs of one file share their name.
    titleOf(job) !== job.id && h("small", job.id),
  );
  return live(h("tr"), (status, ...cells) => [
    name,
    h("td", statusBadge(status)),
    cells.map((cell) => h("td", cell)),
  ]);
}

export function comparePage({ query, signal }) {
  const ids = [...new Set(query.get("jobs")?.match(/[\w-]+/g))].slice(0, MOST_COMPARED);
  if (!ids.length) return deadEnd("Nothing to compare", "Select two or more jobs in the list.");
  setTitle("Compare");
  const page = h("div.stack", h("div.heading", h("h1", "Compare jobs")));
  const comparisons = new Map();

  function comparisonFor(measure) {
    const key = JSON.stringify(measure);
    if (!comparisons.has(key)) {
      comparisons.set(key, comparison(measure, signal));
      page.append(comparisons.get(key).element);
    }
    return comparisons.get(key);
  }

  ids.forEach((id, place) => {
    const problem = page.appendChild(errorNotice());
    const run = { id, place, color: COLORS[place], rows: [] };
    let group;
    async function loadHistory() {
      run.rows = (await get(jobPath(id, "/history"), { signal })).history;
      group.draw();
    }
    const refresh = paced(loadHistory, problem.report, signal);
    function show(job) {
      if (!group) {
        group = comparisonFor(measureOf(job));
        group.add(Object.assign(run, { title: titleOf(job), row: runRow(job, run.color) }));
      }
      run.row.show(job.status, methodOf(job), count(job.evaluations), number(scoreOf(job)));
      refresh();
    }
    watchJob(id, show, problem.report, signal);
  });
  return page;
}
