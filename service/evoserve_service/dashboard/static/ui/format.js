// Numbers, times and values as people read them.

export const NOTHING = "–";

export const count = (value) => value.toLocaleString("en-US");
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const percent = (share) => `${Math.round(100 * share)}%`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
export const directed = ({ name, goal }) => `${shortened(name, 32)} ${goal === "maximize" ? "↑" : "↓"}`;

export function number(value, digits = 6) {
  if (value == null) return NOTHING;
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(value);
  if (size >= 1e7 || (size > 0 && size < 1e-4)) return rounded.toExponential().replace("e+", "e");
  return String(Number.isInteger(value) ? value : rounded);
}

/** A variable's or an output's value, of any type. */
export function value(item, formatNumber = number) {
  if (typeof item === "number") return formatNumber(item);
  if (Array.isArray(item)) return `[${item.map((element) => value(element, formatNumber)).join(", ")}]`;
  return typeof item === "string" ? item : JSON.stringify(item);
}

export function duration(seconds) {
  if (seconds < 1) return `${Math.round(1000 * seconds)} ms`;
  const units = [
    ["d", 86_400],
    ["h", 3600],
    ["min", 60],
    ["s", 1],
  ];
  const [unit, length] = units.find(([, size]) => seconds >= size);
  return `${number(seconds / length, seconds < 10 * length ? 2 : 3)} ${unit}`;
}

export const moment = (time) =>
  new Date(time).toLocaleString(undefined, {
    month: "short",
    day: "numeric",
    hour: "2-digit",
    minute: "2-digit",
  });

const JSON_WIDTH = 76;
const isNested = (item) => item !== null && typeof item === "object" && !JSON.isRawJSON?.(item);

/** JSON as a person would lay it out: what fits on a line, and any plain list, stays on one. */
export function json(item, indent = "", used = 0) {
  if (!isNested(item)) return JSON.stringify(item);
  const isList = Array.isArray(item);
  const parts = Object.entries(item).map(([key, child]) => {
    const label = isList ? "" : `${JSON.stringify(key)}: `;
    return label + json(child, `${indent}  `, label.length);
  });
  const [open, close] = isList ? "[]" : "{}";
  const line = open + parts.join(", ") + close;
  if (indent && (indent.length + used + line.length <= JSON_WIDTH || (isList && !item.some(isNested))))
    return line;
  return `${open}\n${parts.map((part) => `${indent}  ${part}`).join(",\n")}\n${indent}${close}`;
}
