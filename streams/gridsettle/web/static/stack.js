// A period's stack of bids: its steps, each side in merit order, and what each step took from each bid.
import { card, figure, note, table } from "./parts.js";

const SIDES = { up: "Buys", down: "Sells" };
// A few bids lie thousands away from the rest. The scale leaves out this share of the volume at each end.
const OUTLYING = 0.02;

export function stackCards({ stack, currency, prices }) {
  const taking = stack.steps.filter((step) => step.takes);
  const step = ({ title, note: text }) => element("li", {}, element("b", {}, title), `: ${text}`);
  return [
    card(
      "The stack",
      `${currency}/MWh over MWh, from cheap to dear`,
      stack.rows.length > 0 && picture(stack.rows, taking, prices[0].rounded),
      element("ol", { class: "stack-steps" }, stack.steps.map(step)),
    ),
    stack.rows.length > 0 &&
      card("Bids", "the MWh that each step took; ★ sets the price", table(columns(taking, currency), stack.rows)),
  ];
}

// Figures become numbers only to be drawn.
function picture(rows, taking, price) {
  const sides = Object.keys(SIDES).map((side) => rows.filter((row) => row.direction === side));
  const widest = Math.max(...sides.map(total));
  const [low, high] = scaleOf(rows, Number(price));
  const height = (value) => (100 * (Math.min(Math.max(value, low), high) - low)) / (high - low);
  const bar = (row, [kind, title, mwh]) => {
    const ends = row.price == null ? [0, 100] : [height(0), height(Number(row.price))].sort((a, b) => a - b);
    const words = `${row.bid} at ${row.price ?? "no price"}: ${title}, ${figure(mwh)} MWh`;
    const style = `width:${(100 * mwh) / widest}%;--from:${ends[0]}%;--to:${ends[1]}%`;
    return element("i", { class: kind, style, title: words });
  };
  const side = (own, n) =>
    element(
      "div",
      {},
      element("small", {}, `${Object.values(SIDES)[n]}: ${figure(total(own).toFixed(3))} MWh`),
      element(
        "div",
        { class: "bars", role: "img", "aria-label": `${Object.values(SIDES)[n]} from cheap to dear` },
        own.map((row) => pieces(row, taking).map((piece) => bar(row, piece))),
        element("span", { class: "level", style: `bottom:${height(Number(price))}%` }),
        element("small", { class: "high" }, figure(high)),
        element("small", { class: "low" }, figure(low)),
      ),
    );
  const key = (kind, text) => element("span", {}, element("i", { class: kind }), text);
  return element(
    "div",
    { class: "stack" },
    sides.map(side),
    element(
      "p",
      { class: "stack-key" },
      taking.map((step, n) => key(`taken-${n % 4}`, step.title)),
      key("counts", "Sets the price"),
      key("level", `The price, ${figure(price)}`),
    ),
    rows.some((row) => row.price == null || row.price < low || row.price > high) &&
      note("Bids without a price, or beyond the scale, are drawn to its edge."),
  );
}

function total(rows) {
  return rows.reduce((sum, row) => sum + Number(row.mwh), 0);
}

function scaleOf(rows, price) {
  const priced = rows.filter((row) => !Number.isNaN(Number(row.price ?? NaN))).toSorted((a, b) => a.price - b.price);
  const outlying = OUTLYING * total(priced);
  const end = (list) => {
    let passed = 0;
    return Number(list.find((row) => (passed += Number(row.mwh)) > outlying)?.price ?? price);
  };
  return [Math.floor(Math.min(0, price, end(priced))), Math.ceil(Math.max(1, price, end(priced.toReversed())))];
}

// As they lie in the stack: the step before the last takes from the dear end, and the last from the cheap one.
function pieces(row, taking) {
  const taken = taking.map((step, n) => [`taken-${n % 4}`, `taken by ${step.title}`, row.taken_mwh[step.name]]);
  const counts = ["counts", "sets the price", row.left_mwh[taking.at(-1).name]];
  return [...taken.slice(0, -2), taken.at(-1), counts, ...taken.slice(-2, -1)].filter(([, , mwh]) => Number(mwh));
}

function columns(taking, currency) {
  const mwh = (text) => (Number(text) ? figure(text) : "");
  const last = taking.at(-1).name;
  const counts = (row) =>
    row.sets_price && element("b", {}, `★ ${figure(row.left_mwh[last])} at ${figure(row.final_price)}`);
  return [
    { heading: "Bid", wraps: true, cell: (row) => row.bid },
    { heading: "Direction", minor: true, cell: (row) => row.direction },
    { heading: "Flags", minor: true, cell: (row) => row.flags.join(" ") },
    { heading: `${currency}/MWh`, right: true, cell: (row) => figure(row.price) },
    { heading: "MWh", right: true, cell: (row) => figure(row.mwh) },
    ...taking.map(({ name, title }) => ({ heading: title, right: true, cell: (row) => mwh(row.taken_mwh[name]) })),
    { heading: "Counts", right: true, cell: counts },
  ];
}
