// A Pareto front, as a scatter of two objectives and as parallel coordinates.

import * as format from "../ui/format.js";
import { colors } from "../ui/theme.js";
import { axis, bottomAxis, GRID, legend, tooltip } from "./chart.js";
import { givenLook } from "./sample.js";

/** The feasible ones of a sample of given results. Each datum is [x, y, row in the sample]. */
function givenSeries(sample, objectives, across, up) {
  const value = ({ name }, row) => sample.objectives[name][row];
  return {
    id: "given",
    name: "given",
    type: "scatter",
    data: sample.states.flatMap((state, row) =>
      state === "feasible" ? [[value(across, row), value(up, row), row]] : [],
    ),
    tooltip: tooltip("item", ({ value: [, , row] }) => [
      ["given result", format.count(sample.numbers[row])],
      ...objectives.map((objective) => [objective.name, format.number(value(objective, row))]),
    ]),
    // Larger than a point of the front, so that it shows around one.
    ...givenLook(13),
  };
}

/** Each datum is [x, y, row in `points`]. `kept` holds the rows inside the brushes. */
export function scatterOption({ points, given, objectives, across, up, knee, picked, kept }) {
  const datum = (row) => [points[row].outputs[across.name], points[row].outputs[up.name], row];
  const series = (id, rows, look) => ({
    id,
    type: "scatter",
    data: rows.filter((row) => row >= 0).map(datum),
    ...look,
  });
  const rows = [...points.keys()];
  const isKept = (row) => kept.has(row);
  const emptySide = up.goal === "maximize" ? "top" : "bottom";
  const label = {
    show: true,
    formatter: "knee",
    position: emptySide,
    distance: 10,
    color: colors.warn,
    fontWeight: 600,
  };
  const ring = { color: "transparent", borderColor: colors.text, borderWidth: 2, opacity: 1 };
  return {
    grid: GRID,
    legend: legend(given ? ["given"] : []),
    tooltip: tooltip("item", ({ value }) =>
      objectives.map(({ name }) => [name, format.number(points[value[2]].outputs[name])]),
    ),
    xAxis: bottomAxis(format.directed(across)),
    yAxis: axis(format.directed(up)),
    series: [
      ...(given ? [givenSeries(given, objectives, across, up)] : []),
      series(
        "outside",
        rows.filter((row) => !isKept(row)),
        { symbolSize: 6, itemStyle: { color: colors.muted, opacity: 0.2 } },
      ),
      series("front", rows.filter(isKept), {
        symbolSize: 7,
        itemStyle: { color: colors.accent, opacity: 0.75 },
      }),
      series("knee", [knee], {
        symbol: "diamond",
        symbolSize: 16,
        z: 5,
        label,
        itemStyle: { color: colors.warn, opacity: 1 },
      }),
      series("picked", [picked], { symbolSize: 20, z: 6, silent: true, itemStyle: ring }),
    ],
  };
}

export function parallelOption({ columns, knee, picked }) {
  const datum = (row) => columns.map(({ positions }) => positions[row]);
  const marked = (id, row, color) => {
    const look = { lineStyle: { color, width: 2.5, opacity: 1 }, inactiveOpacity: 0.3, silent: true, z: 3 };
    return { id, type: "parallel", data: row < 0 ? [] : [datum(row)], ...look };
  };
  return {
    parallel: { left: 44, right: 60, top: 36, bottom: 14 },
    parallelAxis: columns.map((column, dim) => {
      const shared = axis(format.shortened(column.name, 18), column.axis);
      return {
        ...shared,
        id: String(dim),
        dim,
        realtime: false,
        nameTextStyle: { color: colors.text },
        splitLine: { show: false },
        axisLine: { show: true, lineStyle: { color: colors.muted } },
        axisLabel: { ...shared.axisLabel, fontSize: 11, textBorderColor: colors.surface, textBorderWidth: 3 },
        areaSelectStyle: { width: 22, color: colors.accent, borderColor: colors.accent, opacity: 0.25 },
      };
    }),
    series: [
      {
        id: "front",
        type: "parallel",
        progressive: 0,
        data: columns[0].positions.map((_, row) => datum(row)),
        lineStyle: { color: colors.accent, width: 1, opacity: 0.22 },
        activeOpacity: 0.6,
        inactiveOpacity: 0.03,
      },
      marked("knee", knee, colors.warn),
      marked("picked", picked === knee ? -1 : picked, colors.text),
    ],
  };
}
