// Which outputs a result must hold.

import { get, jobPath } from "../../server/api.js";
import { onlyRates } from "../../server/session.js";

const BUILT_IN = ["pi", "e", "if", "else", "and", "or", "not", "in", "True", "False", "true", "false"];
const TEXT = /"[^"]*"|'[^']*'/g;
// A name that is no part of a number such as 1e3, and is not called.
const NAME = /(?<![\p{L}\d_.])[\p{L}_][\p{L}\d_]*(?![\p{L}\d_]|\s*\()/gu;

function namedByConstraints({ variables, constants = {}, constraints = [] }) {
  const known = new Set([...BUILT_IN, ...variables.map(({ name }) => name), ...Object.keys(constants)]);
  return constraints
    .flatMap((constraint) => (constraint.expression ?? constraint).replace(TEXT, "").match(NAME) ?? [])
    .filter((name) => !known.has(name));
}

/** The server lists them in the insights, which an evaluate-only key may not read. */
export async function neededOutputs(job, signal) {
  if (onlyRates()) return namedByConstraints(job.definition);
  return (await get(jobPath(job.id, "/insights"), { signal })).needed_outputs;
}
