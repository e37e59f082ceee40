// Inputs for numbers. A browser's own number field may read `72,5` as 725.

import { h } from "./dom.js";

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

const toNumber = (text) =>
  DECIMAL.test(text.trim()) && Number.isFinite(Number(text)) ? Number(text) : undefined;

export function toNumbers(text) {
  const elements = text
    .trim()
    .match(/^\[(.*)\]$/)?.[1]
    .split(",")
    .map(toNumber);
  return elements && !elements.includes(undefined) ? elements : toNumber(text);
}

/** An input whose `read()` gives its value, and which the browser refuses with `advice` while it has none. */
export function checkedInput(parse, advice, properties) {
  const input = h("input", { required: true, autocomplete: "off", ...properties });
  input.read = () => parse(input.value);
  input.addEventListener("input", () => input.setCustomValidity(input.read() === undefined ? advice : ""));
  return input;
}

export const numberInput = (properties) =>
  checkedInput(toNumber, "Type a number, such as 7.5 or -2e-3.", properties);
