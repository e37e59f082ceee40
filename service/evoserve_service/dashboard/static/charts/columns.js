// A column is `{name, values}`: one variable or objective over many designs. This puts one on an axis.

import { categoryAxis } from "./chart.js";

/** The variable that a label such as `width` or `x[3]` names, and the index in it if it is a vector. */
export function locate(job, label) {
  const named = (name) => job.definition.variables.find((variable) => variable.name === name);
  if (named(label)) return { variable: named(label) };
  const [, name, index] = label.match(/^(.*)\[(\d+)\]$/s);
  return { variable: named(name), index: Number(index) };
}

/** Choices get all their categories, in the definition's order, so that the axis holds still as results arrive. */
export function variableColumn(job, name, values) {
  const { variable } = locate(job, name);
  const categories = variable.type === "boolean" ? [false, true] : variable.values;
  if (!categories) return { name, values, positions: values, axis: variable.log ? { type: "log" } : {} };
  // The server's sample rounds numbers and cuts long text.
  const key = (value) =>
    JSON.stringify(typeof value === "string" ? [...value].slice(0, 80) : (value?.toPrecision?.(7) ?? value));
  const places = new Map(categories.map((category, position) => [key(category), position]));
  const positions = values.map((value) => places.get(key(value)) ?? null);
  return { name, values, positions, axis: categoryAxis(categories.map(String)) };
}

/** The job's own sample and that of its given results as one. The given ones have negative numbers. */
export function wholeSample({ sample, given }) {
  if (!given) return sample;
  const joined = (own, other) =>
    Array.isArray(own)
      ? [...own, ...other]
      : Object.fromEntries(Object.entries(own).map(([name, part]) => [name, joined(part, other[name])]));
  return joined(sample, given);
}

/** The labels of the sampled variables, those that matter most to these objectives first. */
export function rankedVariables({ sample, importances }, objectiveNames) {
  const weights = new Map(Object.keys(sample.variables).map((label) => [label, 0]));
  for (const { shares } of importances.filter(({ objective }) => objectiveNames.includes(objective))) {
    for (const [label, share] of Object.entries(shares)) {
      if (weights.has(label)) weights.set(label, weights.get(label) + share);
    }
  }
  return [...weights.keys()].sort((a, b) => weights.get(b) - weights.get(a));
}
