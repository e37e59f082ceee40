// Each variable against an objective, and which variables matter most.

import { Chart } from "../../charts/chart.js";
import { rankedVariables, variableColumn, wholeSample } from "../../charts/columns.js";
import { sliceOption } from "../../charts/sample.js";
import { scaleSwitch } from "../../charts/scales.js";
import { objectivesOf, widthOf } from "../../server/jobs.js";
import { openEvaluation } from "../../ui/design.js";
import { h, live } from "../../ui/dom.js";
import { counted, percent } from "../../ui/format.js";
import { button, card, choice, hint } from "../../ui/parts.js";

const CHARTS_A_PAGE = 6;
const MOST_BARS = 12;
const RESULTS_A_VARIABLE = 5;

function importanceBars(importance, scant) {
  if (!importance) return hint("There are too few results to tell.");
  const shares = Object.entries(importance.shares)
    .sort(([, a], [, b]) => b - a)
    .slice(0, MOST_BARS);
  const bar = ([name, share]) => [
    h("span", { title: name }, name),
    h("progress", { value: share, ariaLabel: name }),
    h("span", percent(share)),
  ];
  const explained = `One by one, the variables explain ${percent(importance.explained)} of how ${importance.objective} varies in the designs tried.`;
  return [
    h("div.bars", shares.map(bar)),
    hint(explained, importance.explained < 0.5 && " The rest is interaction or noise."),
    scant && h("p.notice.warn", "The sample is small for this many variables, so the ranking may be chance."),
  ];
}

export function variablesPanel(job, signal) {
  const objectives = objectivesOf(job);
  let insights, sample;
  let page = 0;

  const click = ({ value: [, , row] }) => openEvaluation(job.id, sample.numbers[row]);
  const charts = Array.from(
    { length: CHARTS_A_PAGE },
    () => new Chart("", signal, { size: "short", handlers: { click } }),
  );
  const multiples = h(
    "div.multiples",
    charts.map((chart) => chart.element),
  );
  const picker = choice(
    "Objective",
    objectives.map(({ name }) => name),
    draw,
  );
  const scales = scaleSwitch(draw);
  const more = button("More variables", turnPage, "link");
  const note = hint("Loading…");
  const importance = live(h("div.stack"), importanceBars);
  picker.hidden = objectives.length < 2;
  for (const element of [more, ...charts.map((chart) => chart.element)]) element.hidden = true;

  function turnPage() {
    page += 1;
    draw();
  }

  function draw() {
    if (!insights) return;
    const { importances } = insights;
    const objective = objectives[picker.selectedIndex];
    const values = sample.objectives[objective.name];
    const scale = scales.scaleFor(values);
    const ranked = values.some((value) => value !== null) ? rankedVariables(insights, [objective.name]) : [];
    if (page * CHARTS_A_PAGE >= ranked.length) page = 0;
    // In the definition's order, so that charts do not swap places as the ranking shifts.
    const onPage = ranked.slice(page * CHARTS_A_PAGE, (page + 1) * CHARTS_A_PAGE);
    const labels = Object.keys(sample.variables).filter((label) => onPage.includes(label));
    charts.forEach((chart, place) => {
      const label = labels[place];
      chart.element.hidden = label === undefined;
      if (chart.element.hidden) return;
      chart.element.ariaLabel = `${objective.name} against ${label}`;
      chart.draw(
        () => sliceOption(sample, variableColumn(job, label, sample.variables[label]), objective, scale),
        label,
      );
    });
    multiples.dataset.count = labels.length;
    more.hidden = ranked.length <= CHARTS_A_PAGE;
    more.textContent = `More variables (${page + 1}/${Math.ceil(ranked.length / CHARTS_A_PAGE)})`;
    note.textContent = caption(sample, objective, labels);
    importance.show(
      importances.find((entry) => entry.objective === objective.name),
      insights.sample.numbers.length < RESULTS_A_VARIABLE * widthOf(job.definition),
    );
  }

  return {
    element: [
      card("Variables", { size: "wide", tools: [more, picker, scales.element] }, multiples, note),
      card("What matters most", { size: "narrow" }, importance),
    ],
    needs: ["insights"],
    show(data) {
      insights = data.insights;
      sample = wholeSample(insights);
      draw();
    },
  };
}

function caption(sample, objective, labels) {
  if (!Object.keys(sample.variables).length) return "This job's variables have no place on an axis.";
  if (!labels.length) return "No successful evaluation yet.";
  const infeasible = sample.states.includes("infeasible") ? " Orange ones are infeasible." : "";
  const given = sample.numbers.filter((number) => number < 0).length;
  const triangles = given ? ` and, as triangles, ${counted(given, "given result")}` : "";
  return `The vertical axis is ${objective.name}, over ${counted(sample.numbers.length - given, "evaluation")}${triangles}.${infeasible} Click one to see its design.`;
}
