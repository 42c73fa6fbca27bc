// What the views are made of. `element` takes text only as text, so no name can become markup.
import { linkTo, place } from "./place.js";

const STATES = {
  final: "Final: closed for invoicing",
  preliminary: "Preliminary: settled, and open to corrections",
  incomplete: "Incomplete: some meters have no reading, and count as 0",
  waiting: "Waiting: cannot be priced until an input comes",
};

// Figures come as exact text, and stay text.
export function figure(text) {
  return text == null ? "–" : String(text).replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

export function counted(number, noun) {
  return `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function link(changes, ...children) {
  return element("a", { href: linkTo(changes) }, children);
}

export function card(title, remark, ...children) {
  return element("div", { class: "card" }, element("h3", {}, title, element("small", {}, remark)), children);
}

export function note(...children) {
  return element("p", { class: "note" }, children);
}

export function notice(title, ...children) {
  return element("div", { class: "card notice" }, element("h2", {}, title), children);
}

export function tiles(...entries) {
  const tile = ([label, value, remark]) =>
    element("div", {}, element("dt", {}, label), element("dd", {}, value, element("small", {}, remark)));
  return element("dl", { class: "tiles" }, entries.map(tile));
}

export function charts(list) {
  return element(
    "div",
    { class: "charts" },
    list.map((chart) => element("drawn-chart", { chart: JSON.stringify(chart) })),
  );
}

// The one state to show where there is room for no more.
export function stateOf({ status, missing_meters }) {
  return missing_meters ? "incomplete" : status;
}

export function badge(state) {
  const mark = element("i", { class: `mark ${state}` });
  return element("span", { class: "badge", title: STATES[state] }, mark, element("span", {}, state));
}

export function badges({ status, missing_meters }) {
  return element("span", { class: "badges" }, status && badge(status), missing_meters > 0 && badge("incomplete"));
}

// A column has a `heading` and a `cell`. One that is `minor` gives way on a narrow screen.
export function table(columns, rows) {
  const kind = ({ right, minor, wraps }) => ({
    class: [right && "figure", minor && "minor", wraps && "wraps"].filter(Boolean).join(" "),
  });
  const head = element(
    "tr",
    {},
    columns.map((column) => element("th", kind(column), column.heading)),
  );
  const line = (row) =>
    element(
      "tr",
      {},
      columns.map((column) => element("td", kind(column), column.cell(row))),
    );
  const whole = element("table", {}, element("thead", {}, head), element("tbody", {}, rows.map(line)));
  const button = element("button", { class: "save", title: "Download this table" }, "CSV");
  return element("div", { class: "saveable" }, element("div", { class: "scroll" }, whole), button);
}

export function figures(heading, field, minor = false) {
  return { heading, field, minor, right: true, cell: (row) => figure(row[field]) };
}

export function recordColumns({ currency, records }) {
  return [
    records.some((record) => record.portfolio && record.portfolio !== "total") && {
      heading: "Portfolio",
      cell: (row) => row.portfolio,
    },
    figures("Imbalance MWh", "imbalance_mwh"),
    figures(`Price ${currency}/MWh`, "price", true),
    figures(`Paid to BRP ${currency}`, "amount"),
    figures(`Fees ${currency}`, "fees", true),
    figures("Missing readings", "missing_meters", true),
    figures("Revision", "revision", true),
    { heading: "Status", cell: badges },
  ].filter(Boolean);
}

export function periodGrid({ periods, timezone }) {
  const hours = Map.groupBy(periods, ({ label }) => label.replace(/:\d\d/, ":00"));
  const cell = (period) => {
    const mark = element("i", { class: `mark ${stateOf(period) ?? "none"}` });
    const words = [
      period.status ?? "no figures",
      period.lacks && `for ${period.lacks}`,
      period.missing_meters && "and incomplete",
    ];
    const title = `${period.label}: ${words.filter(Boolean).join(" ")}`;
    const href = period.status && linkTo({ start: period.start });
    return element(href ? "a" : "span", { href, title, "aria-label": href && title }, mark);
  };
  const hour = ([label, own]) =>
    element("div", {}, element("small", {}, label), element("div", {}, own.map(cell)));
  const key = Object.keys(STATES).map((state) => {
    const count = periods.filter((period) => stateOf(period) === state).length;
    return element("span", {}, badge(state), element("b", {}, String(count)));
  });
  const remark = `${counted(hours.size, "hour")}, ${timezone}`;
  return card(
    "Periods",
    remark,
    element("p", { class: "key" }, key),
    element("div", { class: "hours" }, [...hours].map(hour)),
  );
}

export function downloads(kinds, span = "day") {
  const button = (kind) => element("button", { "data-download": kind }, `${kind}.csv`);
  return element(
    "p",
    { class: "downloads" },
    element("span", { class: "note" }, `Download this ${span}`),
    kinds.map(button),
  );
}

// The way back, and the pickers of area, day and view. Only a month has `days`.
export function toolbar(day, title, ...crumbs) {
  const span = day.days ? "month" : "day";
  const [year, month, date] = day.day.split("-").map(Number);
  const moved = (by) =>
    new Date(day.days ? Date.UTC(year, month - 1 + by) : Date.UTC(year, month - 1, date + by)).toISOString().slice(0, 10);
  const otherView = { view: day.days ? null : "month", start: null, day: place().start ? day.day : place().day };
  const step = (label, text, to) =>
    element("a", { class: "button", href: linkTo({ day: to, start: null }), "aria-label": label }, text);
  const option = (name) => element("option", { value: name, selected: name === day.area && "" }, name);
  const follows = !place().day && !place().start;
  const pickers = element(
    "div",
    { class: "pickers" },
    element("select", { name: "area", "aria-label": "Area" }, day.areas.map(option)),
    step(`The ${span} before`, "‹", moved(-1)),
    element("input", { name: "day", type: "date", "aria-label": "Day", value: day.day, required: "" }),
    step(`The ${span} after`, "›", moved(1)),
    element(
      "a",
      { class: "button", href: linkTo({ day: null, start: null }), "aria-current": follows && "true" },
      "Latest",
    ),
    element("a", { class: "button", href: linkTo(otherView) }, day.days ? "Day" : "Month"),
  );
  const steps = crumbs.flat().map((crumb) => crumb && element("span", {}, crumb));
  const way = element("nav", { class: "crumbs" }, steps);
  return element("div", { class: "toolbar" }, element("div", {}, way, element("h1", {}, title)), pickers);
}

export function longDay({ day }) {
  return new Date(day).toLocaleDateString("en-GB", { dateStyle: "full", timeZone: "UTC" });
}
