// The panels of a job that are text: its best design, constraints, failures and definition.

import { exactDefinition, isPareto } from "../../server/jobs.js";
import { designView, openEvaluation } from "../../ui/design.js";
import { h, live } from "../../ui/dom.js";
import { count, json, number } from "../../ui/format.js";
import { badge, button, card, hint, tableHead } from "../../ui/parts.js";

export function bestPanel() {
  const view = live(h("div.design"), (best) =>
    best ? designView(best) : hint("No successful evaluation yet."),
  );
  return {
    element: card("Best design", { size: "narrow" }, view),
    needs: ["job"],
    show: ({ job }) => view.show(job.best),
  };
}

/** A table of one list in the insights, hidden while the list is empty. */
function listPanel(title, list, { head, row, note }) {
  const body = live(h("tbody"), (items) =>
    items.map((item) =>
      h(
        "tr",
        row(item).map((cell) => h("td", cell)),
      ),
    ),
  );
  const element = card(
    title,
    { size: "half" },
    h("div.scrolling", h("table.list", tableHead(...head), body)),
    hint(note),
  );
  element.hidden = true;
  return {
    element,
    needs: ["insights"],
    show({ insights }) {
      element.hidden = !insights[list].length;
      body.show(insights[list]);
    },
  };
}

export function constraintsPanel(job) {
  return listPanel("Constraints", "margins", {
    head: ["Constraint", "Margin", "State"],
    row: ({ name, expression, slack, satisfied }) => [
      [h("code", expression), name && h("small", name)],
      number(slack, 4),
      satisfied ? badge("Met", "good") : badge("Missed", "bad"),
    ],
    note: `The room that the ${isPareto(job) ? "knee" : "best design"} leaves, in each constraint's own units.`,
  });
}

export function failuresPanel(job) {
  return listPanel("Failures", "failures", {
    head: ["Message", "Times", "Last"],
    row: (failure) => [
      h("code", failure.message),
      count(failure.count),
      button(`#${failure.number}`, () => openEvaluation(job.id, failure.number), "link"),
    ],
    note: "The most recent ones, grouped by message.",
  });
}

export function definitionPanel(job, signal) {
  const text = h("pre.scrolling", { tabIndex: 0 });
  const element = h("details.card.full", { ontoggle }, h("summary", "Definition"), text);
  let shown;
  function ontoggle() {
    shown = null;
    load();
  }
  async function load() {
    if (!element.open || shown === job.definition) return;
    shown = job.definition;
    text.textContent = await exactDefinition(job.id, signal).then(json, (error) => error.message);
  }
  return {
    element,
    needs: ["job"],
    show(data) {
      job = data.job;
      load();
    },
  };
}
