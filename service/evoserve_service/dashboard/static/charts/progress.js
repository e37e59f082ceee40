// Charts of a job's history: convergence, diversity, and several jobs side by side.

import * as format from "../ui/format.js";
import { colors } from "../ui/theme.js";
import { axis, evaluationAxis, GRID, GRID_ABOVE_SLIDER, legend, slider, tooltip } from "./chart.js";

const FEW_POINTS = 30;

function line(name, color, rows, valueOf, { width = 2, ...rest } = {}) {
  const data = rows.map((row) => [row.evaluations, valueOf(row)]);
  const showSymbol = data.filter(([, value]) => value !== null).length < FEW_POINTS;
  const look = {
    color,
    showSymbol,
    symbol: "circle",
    symbolSize: 5,
    lineStyle: { width },
    emphasis: { disabled: true },
  };
  return { id: name, name, type: "line", data, ...look, ...rest };
}

function spreadBand(rows, scale) {
  const edge = (value) => scale.place(scale.confine(value));
  const data = rows
    .filter((row) => row.mean !== null && row.spread !== null)
    .map((row) => [row.evaluations, edge(row.mean - row.spread), edge(row.mean + row.spread)]);
  function renderItem({ dataIndexInside }, api) {
    if (dataIndexInside > 0) return null; // the first item draws the whole band
    const side = (column) => data.map((item) => api.coord([item[0], item[column]]));
    const points = [...side(1), ...side(2).reverse()];
    return { type: "polygon", shape: { points }, style: { fill: colors.teal, opacity: 0.16 } };
  }
  const encode = { x: 0, y: [1, 2] };
  return {
    id: "spread",
    name: "spread",
    type: "custom",
    itemStyle: { color: colors.teal, opacity: 0.3 },
    clip: true,
    silent: true,
    data,
    encode,
    renderItem,
  };
}

function rowTooltip(rows, fields) {
  return tooltip("axis", ([{ axisValue }]) => {
    const row = rows.findLast((candidate) => candidate.evaluations <= axisValue) ?? rows[0];
    return ["evaluations", "generation", ...fields].map((name) => [name, format.number(row[name])]);
  });
}

/** The measure's best value so far and, where there is one objective value, the population's mean and spread. */
export function convergenceOption(rows, measure, scale) {
  const { field } = measure;
  const series = [line(field, colors.accent, rows, (row) => scale.place(row[field]), { step: "end", z: 4 })];
  if (field === "best") {
    series.push(
      line("mean", colors.teal, rows, (row) => scale.place(row.mean), { width: 1.25 }),
      spreadBand(rows, scale),
    );
  }
  const names = series.map(({ name }) => name);
  return {
    grid: GRID_ABOVE_SLIDER,
    legend: { ...legend(names), show: names.length > 1 },
    tooltip: rowTooltip(rows, names),
    dataZoom: slider(),
    xAxis: evaluationAxis(),
    yAxis: axis(format.directed(measure), scale.axis),
    series,
  };
}

export function diversityOption(rows) {
  return {
    grid: GRID,
    tooltip: rowTooltip(rows, ["diversity"]),
    xAxis: { ...evaluationAxis(), splitNumber: 3 },
    yAxis: axis("", { min: 0 }),
    series: [
      line("diversity", colors.violet, rows, (row) => row.diversity, {
        width: 1.5,
        areaStyle: { opacity: 0.1 },
      }),
    ],
  };
}

/** `runs` are `{id, title, color, rows}`. */
export function comparisonOption(runs, measure, scale) {
  const reachedBy = (rows, evaluations) =>
    rows.findLast((row) => row.evaluations <= evaluations)?.[measure.field];
  return {
    grid: GRID_ABOVE_SLIDER,
    tooltip: tooltip("axis", ([{ axisValue }]) => [
      ["evaluations", format.count(axisValue)],
      ...runs.map(({ title, rows }) => [
        format.shortened(title, 40),
        format.number(reachedBy(rows, axisValue)),
      ]),
    ]),
    dataZoom: slider(),
    xAxis: evaluationAxis(),
    yAxis: axis(format.directed(measure), scale.axis),
    series: runs.map(({ id, color, rows }) =>
      line(id, colors[color], rows, (row) => scale.place(row[measure.field]), { step: "end" }),
    ),
  };
}
