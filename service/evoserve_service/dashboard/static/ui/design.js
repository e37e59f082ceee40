// A design and what it gave.

import { get, jobPath } from "../server/api.js";
import { openDialog } from "./dialog.js";
import { fill, h } from "./dom.js";
import * as format from "./format.js";
import { badge, errorNotice, facts, hint } from "./parts.js";

/** Named values under a heading. A long vector scrolls in a box of its own. */
export function valueList(title, values, { errors, formatNumber } = {}) {
  const rows = Object.entries(values).map(([name, value]) => {
    const text = format.value(value, formatNumber);
    const error =
      errors && Object.hasOwn(errors, name)
        ? ` ± ${format.value(errors[name], (e) => format.number(e, 2))}`
        : "";
    if (!Array.isArray(value)) return [name, h("span", { title: String(value) }, text + error)];
    return [
      [name, h("small", ` × ${format.count(value.length)}`)],
      h("div.vector", { tabIndex: 0 }, text + error),
    ];
  });
  return rows.length ? [h("h3", title), facts(rows)] : [];
}

export function designView(result) {
  const broken = !result.error && !result.outside && !result.feasible;
  return [
    result.error && h("p.notice.bad", result.error),
    result.outside && h("p.notice.warn", `Outside the variables: ${result.outside}`),
    broken && h("p", badge(`Infeasible by ${format.number(result.violation, 3)}`, "warn")),
    valueList("Outputs", result.outputs, { errors: result.standard_errors }),
    result.samples
      ? hint(`The mean of ${format.counted(result.samples, "measurement")}, ± its standard error.`)
      : null,
    valueList("Variables", result.variables),
  ];
}

export function openEvaluation(jobId, number) {
  const body = h("div.design", hint("Loading…"));
  const problem = errorNotice();
  openDialog(`${number < 0 ? "Given result" : "Evaluation"} ${format.count(number)}`, [problem, body]);
  get(jobPath(jobId, `/evaluations?include=given&cursor=${number}&limit=1`)).then(
    ({ evaluations: [found] }) => {
      fill(
        body,
        found?.number === number
          ? designView(found)
          : hint("It is no longer in the sample that this job keeps."),
      );
    },
    problem.report,
  );
}
