// The results that users brought, a page at a time, and the dialog that corrects one.

import { get, jobPath, send } from "../../server/api.js";
import { objectivesOf } from "../../server/jobs.js";
import { paced } from "../../server/pacing.js";
import { maySteer } from "../../server/session.js";
import { openEvaluation } from "../../ui/design.js";
import { openDialog } from "../../ui/dialog.js";
import { h, live } from "../../ui/dom.js";
import * as format from "../../ui/format.js";
import { checkedInput, numberInput, toNumbers } from "../../ui/inputs.js";
import { badge, button, card, errorNotice, field, hint, tableHead } from "../../ui/parts.js";

const PAGE_SIZE = 8;
const MOST_CHARACTERS = 90;

const isNumber = (value) => typeof value === "number";
const isVector = (value) => Array.isArray(value) && value.length > 0 && value.every(isNumber);

function listed(values) {
  const pairs = Object.entries(values).map(([name, value]) => `${name} = ${format.value(value)}`);
  return format.shortened(pairs.join(", "), MOST_CHARACTERS);
}

function outputInput(value) {
  if (!isVector(value)) return numberInput({ value: isNumber(value) ? String(value) : "" });
  // A decimal comma would make two elements of one.
  const parse = (text) => (toNumbers(text)?.length === value.length ? toNumbers(text) : undefined);
  const advice = `Type a list of ${format.counted(value.length, "number")}, such as [1.5, 2].`;
  return checkedInput(parse, advice, { value: format.value(value, String) });
}

function openCorrection(job, { number, variables, outputs }, neededNames) {
  const numeric = Object.keys(outputs).filter((name) => isNumber(outputs[name]) || isVector(outputs[name]));
  const missing = neededNames.filter((name) => outputs[name] == null);
  const names = new Set([...objectivesOf(job).map(({ name }) => name), ...numeric, ...missing]);
  const inputs = [...names].map((name) => [name, outputInput(outputs[name])]);
  const note = h("input", { autocomplete: "off" });
  function run() {
    // A correction replaces all outputs, so those without a field are sent back as they are.
    const typed = Object.fromEntries(inputs.map(([name, input]) => [name, input.read()]));
    const body = { outputs: { ...outputs, ...typed }, note: note.value.trim() || null };
    return send(jobPath(job.id, `/evaluations/${number}`), { method: "PUT", body });
  }
  const fields = inputs.map(([name, input]) => field(name, input));
  const content = [hint(listed(variables)), fields, field("Note", note)];
  openDialog(`Correct given result ${format.count(number)}`, content, { label: "Save", run });
}

function marks({ error, outside, feasible, revisions }) {
  return [
    outside && h("div", { title: outside }, badge("Outside", "warn")),
    error ? h("div", badge("Failed", "bad")) : !outside && !feasible && h("div", badge("Infeasible", "warn")),
    revisions.length > 0 && h("small", "corrected"),
  ];
}

export function givenPanel(firstJob, signal) {
  const mayCorrect = maySteer() && firstJob.definition.evaluator.type !== "expression";
  let job, insights, loadedFor;
  let page = 1;

  function row(result) {
    const correct = () => openCorrection(job, result, insights?.needed_outputs ?? []);
    return h(
      "tr",
      h(
        "td",
        button(`#${result.number}`, () => openEvaluation(job.id, result.number), "link"),
      ),
      h("td", result.error ?? listed(result.outputs), h("small", listed(result.variables))),
      h("td", marks(result)),
      mayCorrect && h("td", button("Correct", correct, "link")),
    );
  }

  const problem = errorNotice();
  const body = live(h("tbody"), (results) => results.map(row));
  const previous = button("Previous", () => turnTo(page - 1), "link");
  const next = button("Next", () => turnTo(page + 1), "link");
  const place = h("input.page", { type: "number", min: 1, value: page, ariaLabel: "Page" });
  const total = h("span.hint");
  const pager = h("div.tools", previous, place, total, next);
  const head = tableHead("No.", "Result", "State", ...(mayCorrect ? [h("span.unseen", "Action")] : []));
  const element = card(
    "Given results",
    { size: "wide", tools: pager },
    problem,
    h("table.given", head, body),
  );
  const pageCount = () => Math.ceil(job.given_evaluations / PAGE_SIZE);
  place.onchange = () => turnTo(Math.round(place.valueAsNumber) || page);
  element.hidden = true;

  async function load() {
    // They count down from -1, and the server lists them upwards.
    const wanted = page;
    const last = Math.min(job.given_evaluations, page * PAGE_SIZE);
    const query = `include=given&cursor=${-last}&limit=${last - (page - 1) * PAGE_SIZE}`;
    const { evaluations } = await get(jobPath(job.id, `/evaluations?${query}`), { signal });
    if (wanted === page) body.show(evaluations.toReversed());
  }
  const reload = paced(load, problem.report, signal);

  function showPager() {
    pager.hidden = pageCount() < 2;
    previous.disabled = page === 1;
    next.disabled = page === pageCount();
    total.textContent = `of ${format.count(pageCount())}`;
  }

  function turnTo(wanted) {
    place.value = page = Math.max(1, Math.min(pageCount(), wanted));
    showPager();
    load().then(() => problem.report(null), problem.report);
  }

  return {
    element,
    needs: ["job", "insights"],
    show(data) {
      ({ job, insights } = data);
      // A retry's result comes after its edit, and sets `updating` again.
      const version = `${job.given_evaluations} ${job.changes} ${job.updating}`;
      element.hidden = !job.given_evaluations;
      if (element.hidden || version === loadedFor) return;
      loadedFor = version;
      showPager();
      reload();
    },
  };
}
