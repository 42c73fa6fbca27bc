// <drawn-chart chart="JSON"> draws what `Chart.document` gives, and follows changes of that attribute.
// A click on a mark sends a "pick" event with its index.
"use strict";

const COLOURS = ["#d1560f", "#1668b8", "#1b8a6b", "#8a4fb5", "#b58a00", "#c23b7a", "#3aa6c9", "#6b4b2a"];
const GREY = "#56627344";
const AXIS = { font: "12px Inter, system-ui, sans-serif", stroke: "#566273", ticks: { show: false }, gap: 6 };
const GRID = { stroke: "#e9edf2", width: 1 };

function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) made.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) made.append(child);
  return made;
}

function hatching() {
  const tile = element("canvas", { width: 8, height: 8 }).getContext("2d");
  tile.strokeStyle = "#aab3c0";
  tile.stroke(new Path2D("M0 8L8 0"));
  return tile.createPattern(tile.canvas, "repeat");
}

class DrawnChart extends HTMLElement {
  static observedAttributes = ["chart"];
  #sizes = new ResizeObserver(() => this.#plot?.setSize(this.#size()));
  #plot;
  #chart;
  #shape;
  #zoomed = false;

  connectedCallback() {
    this.#follow();
    this.#sizes.observe(this);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
    this.#plot?.destroy();
    this.#plot = this.#shape = undefined;
  }

  attributeChangedCallback() {
    if (this.#shape) this.#follow();
  }

  get #barred() {
    return ["bars", "opposed"].includes(this.#chart.style);
  }

  get #lanes() {
    return Object.keys(this.#chart.levels).length > 0;
  }

  get #lying() {
    return this.#barred && this.#chart.scale === "names" && this.#chart.x.length <= 30;
  }

  #size() {
    const { x, series, style, x_label } = this.#chart;
    const row = style === "bars" ? 14 + 10 * series.length : 24;
    const height = this.#lying ? 44 + x.length * row : this.#lanes ? 96 : 210;
    return { width: this.querySelector(".plot").clientWidth, height: height + (x_label && !this.#lying ? 20 : 0) };
  }

  // New values go into the plot that stands, so that a reader keeps the zoom and the pointer.
  #follow() {
    const chart = (this.#chart = JSON.parse(this.getAttribute("chart")));
    const values = chart.series.map((series) => series.values);
    const empty = values.every((each) => each.every((value) => value === null));
    const shape = JSON.stringify({ ...chart, series: chart.series.map((each) => each.name), hatched: 0, empty });
    if (shape !== this.#shape) {
      this.#shape = shape;
      this.#build(values, empty);
    } else if (this.#plot) {
      this.#plot.setData([this.#plot.data[0], ...values], !this.#zoomed);
      if (this.#zoomed) this.#plot.redraw();
    }
  }

  #build(values, empty) {
    const chart = this.#chart;
    const box = element("div", { class: "plot" }, empty && element("p", { class: "note" }, "Nothing to show"));
    const heading = element("h3", {}, chart.title, element("small", {}, chart.y_label));
    this.#plot?.destroy();
    this.replaceChildren(element("figure", { class: chart.wide ? "card wide" : "card" }, heading, box));
    const axis = xAxisOf(chart, this.#lying);
    this.#plot = empty ? undefined : new uPlot(this.#options(axis), [axis.places, ...values], box);
  }

  #options(axis) {
    const [chart, lying, barred] = [this.#chart, this.#lying, this.#barred];
    const margin = barred || chart.style === "steps" || chart.scale !== "numbers" || chart.x.length < 2;
    const [first, last] = [axis.places[0], axis.places.at(-1)];
    const whole = margin ? [first - axis.width / 2, last + axis.width / 2] : [first, last];
    const levels = Object.keys(chart.levels)
      .map(Number)
      .sort((a, b) => a - b);
    const yRange = (_, low, high) =>
      levels.length
        ? [levels[0] - 0.5, levels.at(-1) + 0.5]
        : uPlot.rangeNum(barred ? Math.min(low, 0) : low, barred ? Math.max(high, 0) : high, 0.08, true);
    const xRange = (_, low, high) => {
      this.#zoomed = chart.x.length > 1 && (low > first || high < last);
      return this.#zoomed ? [low, high] : whole;
    };
    return {
      ...this.#size(),
      padding: [8, 18, 0, 0],
      legend: {
        show: chart.series.length > 1 && !levels.length,
        live: false,
        markers: { width: 0, fill: this.#colour },
      },
      cursor: { x: !lying, y: false, points: { show: false }, drag: { x: !lying, y: false, dist: 6 } },
      scales: {
        x: { time: false, range: xRange, ori: lying ? 1 : 0, dir: lying ? -1 : 1 },
        y: { range: yRange, ori: lying ? 0 : 1 },
      },
      axes: [this.#xAxis(axis), this.#yAxis(levels)],
      series: [{}, ...chart.series.map((_, n) => this.#series(axis, n))],
      hooks: { drawAxes: [(plot) => this.#backdrop(plot, axis)], ready: [(plot) => this.#listen(plot, axis)] },
    };
  }

  // The name of an opposed series already says its sign.
  #shown = (value) => (this.#chart.style === "opposed" ? Math.abs(value) : value);

  #colour = (_, index) => {
    const { series, reference } = this.#chart;
    if (series[index - 1].name === reference) return this.#barred ? AXIS.stroke : GREY;
    return series.length === 1 ? COLOURS[1] : COLOURS[(index - 1) % COLOURS.length];
  };

  #series({ width }, n) {
    const { series, style, reference, x } = this.#chart;
    const common = { label: series[n].name, stroke: this.#colour, points: { show: false } };
    if (this.#barred) {
      const [slot, slots] = style === "bars" ? [n, series.length] : [0, 1];
      return {
        ...common,
        width: 0,
        fill: this.#colour,
        paths: bars(width, slot, slots, this.#lying, this.#lanes),
      };
    }
    const dash = n >= COLOURS.length ? [8, 4] : [];
    // Where lines agree, the wider ones still show from under the others.
    const weight = series[n].name === reference ? 7 : !n && style === "steps" && series.length > 1 ? 2.5 : 1.5;
    const line = { ...common, dash, width: x.length > 200 ? Math.max(1, weight / 2) : weight };
    if (style === "steps") return { ...line, paths: steps(width) };
    return { ...line, points: { show: x.length <= 40, size: 6, fill: this.#colour } };
  }

  #xAxis({ places, ticks }) {
    const lying = this.#lying;
    const label = (!lying && this.#chart.x_label) || undefined;
    const axis = {
      ...AXIS,
      side: lying ? 3 : 2,
      grid: lying ? { show: false } : GRID,
      size: lying ? fitting(0) : 26,
    };
    Object.assign(axis, { label, labelSize: 20, labelFont: AXIS.font });
    if (!ticks) return { ...axis, space: 70, values: (_, splits) => splits.map((each) => numberText(each)) };
    let labels;
    const splits = (plot, _, low, high) => {
      const shown = [...places.keys()].filter((n) => low <= places[n] && places[n] <= high);
      labels = new Map(ticks(shown, plot.width - 80).filter(([place]) => place >= low));
      return [...labels.keys()];
    };
    return { ...axis, space: 1, splits, values: () => [...labels.values()] };
  }

  #yAxis(levels) {
    const axis = {
      ...AXIS,
      grid: GRID,
      ...(this.#lying ? { side: 2, size: 26, space: 52 } : { size: fitting(this.#chart.wide ? 74 : 40) }),
    };
    if (levels.length)
      return { ...axis, splits: () => levels, values: () => levels.map((n) => this.#chart.levels[n]) };
    const compact = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 6 });
    const values = (_, splits) => {
      const large = splits.some((each) => Math.abs(each) >= 1e5);
      return splits.map(this.#shown).map(large ? compact.format : (each) => numberText(each));
    };
    return { ...axis, values };
  }

  #backdrop(plot, { places, width }) {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.fillStyle = "#aab3c0";
    const zero = Math.round(plot.valToPos(0, "y", true));
    if (this.#lying) ctx.fillRect(zero, bbox.top, 1, bbox.height);
    else if (!this.#lanes) ctx.fillRect(bbox.left, zero, bbox.width, 1);
    ctx.fillStyle = hatching();
    for (const n of this.#lying ? [] : Object.keys(this.#chart.hatched)) {
      const [begin, end] = [-0.5, 0.5].map((side) =>
        Math.round(plot.valToPos(places[n] + side * width, "x", true)),
      );
      ctx.fillRect(begin, bbox.top, end - begin || 1, bbox.height);
    }
    ctx.restore();
  }

  #listen(plot, axis) {
    const tip = plot.over.appendChild(element("div", { class: "tip", hidden: "" }));
    plot.hooks.setCursor = [
      () => {
        const { idx, left, top } = plot.cursor;
        if ((tip.hidden = idx == null)) return;
        const { series, levels, decimals, hatched } = this.#chart;
        const lines = series
          .filter(({ values }) => values[idx] !== null)
          .map(({ name, values }) => [
            name,
            values[idx] in levels ? "" : numberText(this.#shown(values[idx]), decimals),
          ])
          .map(([name, text]) => element("div", {}, element("span", {}, name), text));
        tip.replaceChildren(element("b", {}, axis.name(idx)), ...lines, hatched[idx] ?? "");
        const fits = left + 14 + tip.offsetWidth < plot.over.clientWidth;
        tip.style.left = `${Math.max(-60, fits ? left + 14 : left - 14 - tip.offsetWidth)}px`;
        tip.style.top = `${Math.max(0, top - tip.offsetHeight - 8)}px`;
      },
    ];
    // A pick waits, lest it be the first half of the double click that ends a zoom.
    let picking;
    plot.over.addEventListener("click", ({ detail: clicks }) => {
      const pick = new CustomEvent("pick", { bubbles: true, detail: plot.cursor.idx });
      clearTimeout(picking);
      if (clicks === 1 && pick.detail != null)
        picking = setTimeout(() => this.dispatchEvent(pick), this.#zoomed ? 400 : 0);
    });
  }
}

customElements.define("drawn-chart", DrawnChart);
