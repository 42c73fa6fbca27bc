// Where a chart's x values stand, and what its ticks say. Times are read from their text, so the browser's own
// time zone plays no part.
"use strict";

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

function numberText(value, decimals) {
  const digits = { minimumFractionDigits: decimals ?? 0, maximumFractionDigits: decimals ?? 6 };
  return (value || 0).toLocaleString("en", digits);
}

function dayText(iso) {
  return `${Number(iso.slice(8, 10))} ${MONTHS[iso.slice(5, 7) - 1]}`;
}

function shortened(name, most) {
  const half = Math.floor(most / 2);
  return name.length > most ? `${name.slice(0, half)}…${name.slice(1 - half)}` : name;
}

// From the finest to the coarsest: which times get a tick, and its label.
const CALENDAR = [
  ...[5, 15, 30, 60, 120, 180, 240, 360, 720].map((minutes) => ({
    takes: (iso) => iso.length > 10 && (iso.slice(11, 13) * 60 + Number(iso.slice(14, 16))) % minutes === 0,
    label: (iso) => (iso.slice(11, 16) === "00:00" ? dayText(iso) : iso.slice(11, 16)),
  })),
  ...[1, 2, 7, 14].map((days) => ({
    takes: (iso) => startsDay(iso) && (Date.parse(iso.slice(0, 10)) / 864e5 - 4) % days === 0,
    label: dayText,
  })),
  ...[1, 2, 3, 6, 12].map((months) => ({
    takes: (iso) => startsDay(iso) && iso.slice(8, 10) === "01" && (iso.slice(5, 7) - 1) % months === 0,
    label: (iso) => (iso.slice(5, 7) === "01" ? iso.slice(0, 4) : MONTHS[iso.slice(5, 7) - 1]),
  })),
];

function startsDay(iso) {
  return iso.length === 10 || iso.slice(11, 16) === "00:00";
}

function thinned(ticks, most) {
  return ticks.filter((_, n) => n % Math.ceil(ticks.length / most) === 0);
}

// `places` are the middles of the marks, and `width` is the room that each has. `ticks` gives pairs of a place
// and a label, for the indexes in view and the pixels that they share; numbers get uPlot's own.
function xAxisOf({ scale, x }, lying) {
  const starts = x.map((each, n) => (scale === "names" ? n : scale === "numbers" ? each : Date.parse(each) / 1e3));
  const least = starts.reduce((gap, start, n) => Math.min(gap, start - starts[n - 1] || gap), Infinity);
  const width = least < Infinity ? least : ({ times: 900, days: 86400 }[scale] ?? 1);
  if (scale === "numbers") return { places: starts, width, name: (n) => numberText(x[n]) };
  if (scale === "names") {
    const longest = Math.min(
      18,
      x.reduce((most, name) => Math.max(most, name.length), 1),
    );
    const ticks = (shown, pixels) =>
      thinned(shown, lying ? shown.length : Math.max(1, Math.floor(pixels / (longest * 7 + 14)))).map((n) => [
        n,
        shortened(x[n], 18),
      ]);
    return { places: starts, width, ticks, name: (n) => x[n] };
  }
  const ticks = (shown, pixels) => {
    const most = Math.max(2, Math.floor(pixels / 56));
    const taken = ({ takes }) => shown.filter((n) => takes(x[n]));
    const step = CALENDAR.find((each) => taken(each).length && taken(each).length <= most);
    // In autumn the repeated hour would put two ticks side by side.
    const once = (n, k, all) =>
      step.takes(`${x[n].slice(0, 11)}01:00`) || x[all[k - 1]]?.slice(0, 16) !== x[n].slice(0, 16);
    return step
      ? taken(step)
          .filter(once)
          .map((n) => [starts[n], step.label(x[n])])
      : thinned(shown, most / 2).map((n) => [starts[n], x[n].slice(0, 10)]);
  };
  const offset = (iso) => (iso.length > 16 ? ` (UTC${iso.slice(16)})` : "");
  const name = (n) => `${dayText(x[n])} ${x[n].slice(0, 4)} ${x[n].slice(11, 16)}${offset(x[n])}`;
  return { places: starts.map((start) => start + width / 2), width, ticks, name };
}

// The size of an axis whose labels stand beside it.
function fitting(least) {
  return (_, labels) => Math.max(least, ...(labels ?? []).map((label) => String(label).length * 7.4 + 14));
}
