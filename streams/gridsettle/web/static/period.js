// One period: how its prices and a BRP's amount came about, and what each revision changed.
import { gridAreaCard, supplierCard } from "./grid.js";
import * as parts from "./parts.js";
import { stackCards } from "./stack.js";

const { card, figure, figures, link, note, table } = parts;

const NOTATION = {
  U: "U is the up-regulating price.",
  D: "D is the down-regulating price.",
  S: "S is the day-ahead price.",
  par_price: "par_price is the mean price of the dearest PAR MWh of the net imbalance volume.",
  no_BPA: "no_BPA: the buy price adjuster was not given.",
  no_SPA: "no_SPA: the sell price adjuster was not given.",
  raise: "raise(P, f) is the greater of P × f and P / f.",
  lower: "lower(P, f) is the lesser of P × f and P / f.",
};

// `working` is the API's explanation, or a refusal to give one.
export function periodView(day, period, working) {
  const back = { start: null, day: day.day };
  const crumbs = [!day.holder && link({ ...back, brp: null }, day.area), day.brp && link(back, day.brp)];
  const head = [parts.toolbar(day, `${period.label}, ${parts.longDay(day)}`, crumbs), neighbours(day, period)];
  if (working instanceof Error) return [head, parts.notice("Nothing to explain", note(working.message))];
  const named = (title, { portfolio }) => (portfolio === "total" ? title : `${title}, ${portfolio} portfolio`);
  const priced = working.prices.map((price) => ({ ...price, result: price.rounded }));
  const cards = [
    working.records.map((record) => [
      record.steps.length > 0 && card(named("The amount", record), day.brp, steps(record.steps), gaps(record)),
      revisions(named("Revisions of the record", record), record.revisions, day),
    ]),
    priced.length > 0 &&
      card("The prices", `${day.currency}/MWh`, steps(priced), notation(priced), group(working), rules(working.rules)),
    revisions("Revisions of the prices", working.price_revisions, day),
    schedules(working.records[0]?.schedules ?? []),
    !working.stack && bids(working),
  ];
  const brp = { heading: "BRP", wraps: true, cell: (record) => link({ brp: record.brp }, record.brp) };
  return [
    head,
    // It keeps its place while hidden, or the cards below would be drawn anew, and an open list would close.
    element(
      "p",
      { class: "card stale", hidden: !working.stale },
      "Facts have come since the last revision. The working shows what they give now.",
    ),
    working.waiting ? waiting(working.waiting) : totals(day, period),
    element("div", { class: "cards" }, cards),
    working.stack && stackCards(working),
    !day.brp &&
      day.records.length > 0 &&
      card("Records", "pick a BRP to see its working", table([brp, ...parts.recordColumns(day)], day.records)),
    gridAreaCard(day),
    supplierCard(day),
  ];
}

function neighbours({ periods }, period) {
  const before = periods.findLast(({ start, status }) => status && start < period.start);
  const after = periods.find(({ start, status }) => status && start > period.start);
  return element(
    "p",
    { class: "neighbours" },
    parts.badges(period),
    element("span", { class: "note minor" }, period.start),
    before && link({ start: before.start }, `‹ ${before.label}`),
    after && link({ start: after.start }, `${after.label} ›`),
  );
}

function waiting({ lacks, detail }) {
  const next = note("The period is priced as soon as that comes. Until then it counts in no total.");
  return parts.notice(`Waiting for ${lacks}`, detail !== `no ${lacks}` && note(detail), next);
}

function totals({ brp, currency, records }, period) {
  const perMwh = `${currency}/MWh`;
  const system = [
    "System",
    period.direction ?? "–",
    `${figure(period.up_mwh)} MWh up, ${figure(period.down_mwh)} down`,
  ];
  const dayAhead = ["Day-ahead", figure(period.day_ahead_price), perMwh];
  if (!brp) {
    return parts.tiles(
      system,
      ["Short pays", figure(period.price_short), perMwh],
      ["Long gets", figure(period.price_long), perMwh],
      dayAhead,
    );
  }
  const own = records.flatMap(({ portfolio, imbalance_mwh, price }) => {
    const which = portfolio === "total" ? "" : `, ${portfolio}`;
    return [
      [`Imbalance${which}`, figure(imbalance_mwh), "MWh; positive when long"],
      [`Price${which}`, figure(price), perMwh],
    ];
  });
  return parts.tiles(...own, ["Paid to BRP", figure(period.amount), currency], system);
}

function steps(list) {
  const step = ({ name, formula, numbers, exact, result }) => {
    const distinct = [...new Set([formula, numbers, exact])].filter(
      (text) => text && Number(text) !== Number(result),
    );
    const lines = distinct.map((text) => element("dd", {}, text));
    return element("div", {}, element("dt", {}, name), lines, element("dd", {}, element("b", {}, result)));
  };
  return element("dl", { class: "steps" }, list.map(step));
}

function notation(prices) {
  const used = new Set(prices.flatMap(({ formula }) => formula.match(/\w+/g) ?? []));
  const meanings = Object.keys(NOTATION)
    .filter((symbol) => used.has(symbol))
    .map((symbol) => NOTATION[symbol]);
  return meanings.length > 0 && note(meanings.join(" "));
}

function group({ area, group: areas }) {
  const others = areas?.filter((name) => name !== area).join(", ");
  return areas && note(others ? `Priced together with ${others}.` : "A bottleneck parts it from its coupled areas.");
}

function gaps({ missing_meters, estimated_meters }) {
  return [
    missing_meters > 0 && note(`No reading from ${parts.counted(missing_meters, "meter")}, counted as 0.`),
    estimated_meters > 0 && note(`The reading of ${parts.counted(estimated_meters, "meter")} is an estimate.`),
  ];
}

function rules({ name, version, title, parameters }) {
  const text = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));
  const columns = [
    { heading: "Parameter", cell: ([key]) => key },
    { heading: "Value", wraps: true, cell: ([, value]) => text(value) },
  ];
  const summary = element("summary", {}, `Rules: ${name}, version ${version}`);
  return element("details", {}, summary, note(title), table(columns, Object.entries(parameters)));
}

function revisions(title, list, { timezone }) {
  const local = (time) =>
    new Date(time).toLocaleString("en-GB", { timeZone: timezone, dateStyle: "medium", timeStyle: "medium" });
  const headline = ["direction", "price_short", "price_long", "imbalance_mwh", "price", "amount"];
  const entry = ({ revision, revised_at, status, withdrawn, changes }) => {
    const shown = Object.entries(changes).filter(([name]) => revision > 1 || headline.includes(name));
    const change = ([name, [before, after]]) =>
      element(
        "div",
        {},
        element("span", {}, name),
        revision > 1 && `${before ?? "–"} → `,
        element("b", {}, String(after ?? "–")),
      );
    const about = [
      element("b", {}, `Revision ${revision}`),
      parts.badges({ status }),
      withdrawn && "withdrawn",
      element("small", {}, local(revised_at)),
    ];
    return element(
      "li",
      {},
      element("p", {}, about),
      shown.map(change),
      !shown.length && note("No figure changed."),
    );
  };
  return (
    list.length > 0 &&
    card(title, "newest first", element("ol", { class: "revisions" }, list.toReversed().map(entry)))
  );
}

// A column of names is left out where no row has one.
function names(rows, headings, minor = []) {
  return Object.entries(headings)
    .filter(([field]) => rows.some((row) => row[field]))
    .map(([field, heading]) => ({
      heading,
      wraps: true,
      minor: minor.includes(field),
      cell: (row) => row[field],
    }));
}

function schedules(list) {
  const columns = [
    ...names(list, { kind: "Kind", counterparty: "Counterparty", series: "Series" }),
    figures("MWh", "mwh"),
  ];
  return list.length > 0 && card("Schedules", "as reported; a purchase is positive", table(columns, list));
}

function bids({ bids: list, currency }) {
  const price = (bid) => figure(bid.price?.replace(/^-?\d+$/, "$&.0").replace(/\.\d$/, "$&0"));
  const columns = [
    ...names(list, { bid: "Bid", area: "Area", bsp: "Provider", product: "Product" }, ["bsp", "product"]),
    { heading: "Direction", cell: (bid) => bid.direction },
    figures("MWh", "mwh"),
    {
      heading: `${currency}/MWh`,
      right: true,
      cell: (bid) => (bid.sets_price ? element("b", {}, `★ ${price(bid)}`) : price(bid)),
    },
  ];
  return (
    list.length > 0 &&
    card("Balancing bids", list.some((bid) => bid.sets_price) && "★ sets the price", table(columns, list))
  );
}
