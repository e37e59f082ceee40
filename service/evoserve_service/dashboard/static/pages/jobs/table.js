// Rows of jobs. A row is updated in place, so that live changes never take the focus from it.

import { measureOf, methodOf, scoreOf, titleOf } from "../../server/jobs.js";
import { fill, h, live } from "../../ui/dom.js";
import { count, directed, moment, number } from "../../ui/format.js";
import { statusBadge, tableHead, tagLink } from "../../ui/parts.js";

function jobRow(job, selected, onSelect) {
  function onchange({ target }) {
    if (target.checked) selected.add(job.id);
    else selected.delete(job.id);
    onSelect();
  }
  const box = h("input", {
    type: "checkbox",
    checked: selected.has(job.id),
    onchange,
  });
  const status = live(h("td"), (name, waiting) => [
    statusBadge(name),
    waiting && h("small", { title: waiting }, "waiting"),
  ]);
  const progress = live(h("td"), (evaluations, value) => [
    count(evaluations),
    h("progress", { value, ariaLabel: "Progress" }),
  ]);
  const score = live(h("td"), (value, measure) => [number(value), h("small", directed(measure))]);
  const method = live(h("td"), (text) => [text, h("small", job.definition.evaluator.type)]);
  const name = live(h("td"), (title, tags) => [
    h("a.name", { href: `#/jobs/${job.id}` }, title),
    h("small", title !== job.id && h("span.id", job.id), tags.map(tagLink)),
  ]);
  return {
    element: h("tr", h("td", box), name, status, progress, score, method, h("td", moment(job.created_at))),
    update(state) {
      job = { ...job, ...state };
      box.ariaLabel = `Select ${titleOf(job)}`;
      name.show(titleOf(job), job.tags);
      status.show(state.status, state.waiting);
      progress.show(state.evaluations, state.progress);
      score.show(scoreOf(job), measureOf(job));
      method.show(methodOf(job));
    },
  };
}

export function jobTable(onSelect) {
  const selected = new Set();
  const body = h("tbody");
  const head = tableHead(
    h("span.unseen", "Select"),
    "Job",
    "Status",
    "Evaluations",
    "Best",
    "Algorithm",
    "Submitted",
  );
  const element = h("table.jobs", { hidden: true }, head, body);
  let rows = new Map();
  return {
    element,
    selected,
    update: (state) => rows.get(state.id)?.update(state),
    show(jobs) {
      const focused = document.activeElement;
      rows = new Map(jobs.map((job) => [job.id, rows.get(job.id) ?? jobRow(job, selected, onSelect)]));
      for (const job of jobs) rows.get(job.id).update(job);
      const wanted = [...rows.values()].map((row) => row.element);
      if (wanted.length !== body.rows.length || wanted.some((row, index) => row !== body.rows[index])) {
        fill(body, wanted);
        focused?.focus({ preventScroll: true });
      }
      element.hidden = !jobs.length;
    },
  };
}
