// What all charts share: their look, their size, and redrawing without disturbing the person who uses them.

import * as echarts from "../vendor/echarts/echarts.esm.min.js";
import { h } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { facts } from "../ui/parts.js";
import { colors } from "../ui/theme.js";

export const GRID = { left: 0, right: 12, top: 4, bottom: 4, outerBoundsMode: "same" };
export const GRID_ABOVE_SLIDER = { ...GRID, bottom: 30 };

export function axis(name, { axisLabel, ...rest } = {}) {
  return {
    type: "value",
    scale: true,
    name,
    nameTextStyle: { color: colors.muted, align: "left" },
    axisLine: { show: false, onZero: false },
    axisTick: { show: false },
    splitLine: { lineStyle: { color: colors.line } },
    axisLabel: {
      color: colors.muted,
      hideOverlap: true,
      formatter: (value) => format.number(value),
      ...axisLabel,
    },
    ...rest,
  };
}

export function bottomAxis(name, rest) {
  const placing = { nameLocation: "middle", nameGap: 26, nameTextStyle: { color: colors.muted } };
  return axis(name, { ...placing, splitLine: { show: false }, ...rest });
}

export function evaluationAxis() {
  return bottomAxis("evaluations", {
    min: "dataMin",
    max: "dataMax",
    minInterval: 1,
    axisLabel: { formatter: format.count },
  });
}

/** For values that are not numbers. Data on it are positions in `categories`. */
export function categoryAxis(categories) {
  return {
    type: "category",
    data: categories,
    axisLabel: { formatter: (text) => format.shortened(text, 14) },
  };
}

export function legend(names) {
  const text = { textStyle: { color: colors.muted }, inactiveColor: colors.line };
  return {
    data: names,
    top: 0,
    right: 8,
    padding: 2,
    icon: "roundRect",
    itemWidth: 12,
    itemHeight: 4,
    ...text,
  };
}

/** `describe` gives [name, text] pairs. They become elements, since ECharts would read a string as HTML. */
export function tooltip(trigger, describe) {
  return {
    trigger,
    confine: true,
    transitionDuration: 0,
    backgroundColor: colors.surface,
    borderColor: colors.line,
    textStyle: { color: colors.text, fontSize: 12 },
    axisPointer: { lineStyle: { color: colors.muted } },
    className: "tooltip",
    formatter: (hovered) => facts(describe(hovered)),
  };
}

export function slider() {
  return {
    type: "slider",
    height: 12,
    bottom: 8,
    showDetail: false,
    showDataShadow: false,
    brushSelect: false,
    borderColor: "transparent",
    backgroundColor: "transparent",
    fillerColor: colors.line,
    handleSize: 14,
    handleIcon: "circle",
    handleStyle: { color: colors.surface, borderColor: colors.muted },
  };
}

export class Chart {
  #canvas = h("div.canvas");
  #message = h("p.hint", "Loading…");
  #echart;
  #build;
  #view;
  #drawnView;
  #zoom;
  #stale = false;
  #visible = false;
  #held = false;

  /** `handlers` maps ECharts' event names to functions. */
  constructor(label, signal, { size = "medium", handlers = {} } = {}) {
    this.element = h(`div.chart.${size}`, { role: "img", ariaLabel: label }, this.#canvas, this.#message);
    this.handlers = { datazoom: () => this.#pinZoom(), ...handlers };
    const sight = new IntersectionObserver(
      (entries) => {
        this.#visible = entries.at(-1).isIntersecting;
        this.#render();
      },
      { rootMargin: "300px" },
    );
    const room = new ResizeObserver(() => this.#canvas.clientWidth && this.#echart?.resize());
    sight.observe(this.element);
    room.observe(this.#canvas);
    this.element.addEventListener("pointerdown", () => (this.#held = true));
    for (const type of ["pointerup", "pointercancel"])
      addEventListener(type, () => this.#release(), { signal });
    addEventListener("themechange", () => this.#build && this.draw(this.#build, this.#view), { signal });
    signal.addEventListener("abort", () => {
      sight.disconnect();
      room.disconnect();
      this.#visible = false;
      this.#echart?.dispose();
    });
  }

  /** `build` returns ECharts options. Zoom, brushes and hidden series are kept for as long as `view` is the same. */
  draw(build, view = "") {
    this.#build = build;
    this.#view = view;
    this.#stale = true;
    this.#message.hidden = true;
    this.#render();
  }

  /** Shows a message in the chart's place. */
  explain(text) {
    this.#build = null;
    Object.assign(this.#message, { textContent: text, hidden: false });
  }

  // A chart that is out of sight, or being dragged, is drawn later.
  #render() {
    if (!this.#build || !this.#stale || !this.#visible || this.#held) return;
    if (!this.#echart) {
      this.#echart = echarts.init(this.#canvas);
      for (const [type, handle] of Object.entries(this.handlers)) this.#echart.on(type, handle);
    }
    const fresh = this.#view !== this.#drawnView;
    if (fresh) this.#zoom = null;
    const option = {
      animation: false,
      textStyle: { fontFamily: getComputedStyle(document.body).fontFamily },
      ...this.#build(),
    };
    if (option.dataZoom) Object.assign(option.dataZoom, this.#zoom);
    this.#echart.setOption(option, fresh ? { notMerge: true } : { replaceMerge: "series" });
    this.#drawnView = this.#view;
    this.#stale = false;
  }

  #release() {
    if (!this.#held) return;
    this.#held = false;
    setTimeout(() => this.#render()); // after the click that this may be part of
  }

  // ECharts keeps a zoom as percentages, which would drift as the data grow. An end left at the edge follows them.
  #pinZoom() {
    const [{ start, end, startValue, endValue }] = this.#echart.getOption().dataZoom;
    this.#zoom = { ...(start > 0 ? { startValue } : { start }), ...(end < 100 ? { endValue } : { end }) };
  }
}
