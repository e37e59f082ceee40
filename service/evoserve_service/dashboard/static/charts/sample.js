// Charts of the sampled evaluations. The last number of each datum is its row in the sample.

import * as format from "../ui/format.js";
import { colors } from "../ui/theme.js";
import { axis, bottomAxis, GRID, GRID_ABOVE_SLIDER, legend, slider, tooltip } from "./chart.js";

const KIND_COLORS = { feasible: "accent", infeasible: "warn", failed: "bad", cached: "teal" };

export function givenLook(symbolSize, color = colors.teal) {
  return { symbol: "triangle", symbolSize, itemStyle: { color, opacity: 0.7 } };
}

export function sliceOption(sample, column, objective, scale) {
  const values = sample.objectives[objective.name];
  const isGiven = (row) => sample.numbers[row] < 0;
  const data = (state, given) =>
    sample.states.flatMap((own, row) =>
      own === state && isGiven(row) === given ? [[column.positions[row], scale.place(values[row]), row]] : [],
    );
  const symbolSize = values.length > 200 ? 4 : 7;
  const series = (state) => ({
    id: state,
    type: "scatter",
    data: data(state, false),
    symbolSize,
    itemStyle: { color: colors[KIND_COLORS[state]], opacity: 0.5 },
  });
  const givenSeries = (state, color) => ({
    id: `given ${state}`,
    type: "scatter",
    data: data(state, true),
    ...givenLook(symbolSize + 3, color),
  });
  return {
    grid: GRID,
    tooltip: tooltip("item", ({ value: [, , row] }) => [
      [isGiven(row) ? "given result" : "evaluation", format.count(sample.numbers[row])],
      [column.name, format.value(column.values[row])],
      [objective.name, format.number(values[row])],
    ]),
    xAxis: bottomAxis(format.shortened(column.name, 28), { splitNumber: 3, ...column.axis }),
    yAxis: axis("", { splitNumber: 3, ...scale.axis }),
    series: [
      givenSeries("infeasible", colors.warn),
      givenSeries("feasible"),
      series("infeasible"),
      series("feasible"),
    ],
  };
}

export function timelineOption(sample) {
  const kindOf = (row) => (sample.cached[row] ? "cached" : sample.states[row]);
  const span = (row) => [sample.started_at[row] ?? sample.finished_at[row], sample.finished_at[row]];
  const rows = [...sample.numbers.keys()].filter((row) => sample.finished_at[row] !== null);
  const kinds = Object.keys(KIND_COLORS).filter((kind) => rows.some((row) => kindOf(row) === kind));
  const height = Math.min(10, Math.max(2, 140 / rows.length));
  const series = (kind) => ({
    id: kind,
    name: kind,
    type: "custom",
    clip: true,
    progressive: 0,
    color: colors[KIND_COLORS[kind]],
    encode: { x: [0, 1], y: 2 },
    data: rows
      .filter((row) => kindOf(row) === kind)
      .map((row) => [...span(row).map((s) => 1000 * s), sample.numbers[row], row]),
    renderItem(_item, api) {
      const [[x, y], [end]] = [0, 1].map((edge) => api.coord([api.value(edge), api.value(2)]));
      const shape = { x, y: y - height / 2, width: Math.max(2, end - x), height };
      return { type: "rect", shape, style: { fill: colors[KIND_COLORS[kind]] } };
    },
  });
  return {
    grid: GRID_ABOVE_SLIDER,
    legend: legend(kinds),
    tooltip: tooltip("item", ({ value: [start, end, number, row] }) => [
      ["evaluation", format.count(number)],
      ["result", kindOf(row)],
      ["took", format.duration((end - start) / 1000)],
    ]),
    dataZoom: { ...slider(), filterMode: "weakFilter" },
    xAxis: bottomAxis("time", {
      type: "time",
      axisLabel: { formatter: { millisecond: "{HH}:{mm}:{ss}.{SSS}" } },
    }),
    yAxis: axis("evaluation", { minInterval: 1, axisLabel: { formatter: format.count } }),
    series: kinds.map(series),
  };
}
