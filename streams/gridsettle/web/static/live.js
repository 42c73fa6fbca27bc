// What goes on in an area now: its feed, the period under way, and whether our prices are the operator's.
import * as parts from "./parts.js";

const { card, figure, figures, link, note, table } = parts;

function local(time, timezone, dateStyle) {
  return new Date(time).toLocaleString("en-GB", { timeZone: timezone, dateStyle, timeStyle: "short" });
}

// Each of these keeps its place while it is hidden, or all below it would be drawn anew.
function slot(name, content) {
  return element("div", { class: name, hidden: !content }, content);
}

export function feedNotice({ feed, timezone }) {
  if (!feed) return slot("feed", null);
  const { title, state, priced_until, error, advice, credit } = feed;
  const reach = priced_until
    ? `Its prices reach to ${local(priced_until, timezone, "medium")}.`
    : "It has given no price yet.";
  const words = [element("b", {}, `The feed from ${title} is ${state}.`), ` ${reach} `];
  if (state === "live") return slot("feed", note(words, credit));
  return slot("feed", element("p", { class: "card stale", role: "status" }, words, error ? `${error}.` : advice));
}

function heard(share) {
  return share == null ? "–" : `${Math.floor(Math.round(share * 1000) / 10)}%`;
}

export function runningCard({ running, newest, feed, brp, timezone, currency }) {
  const { start, end, as_of, positions, price_short, price_long, day_ahead_price, lacks } = running;
  const isKnown = feed || positions.length > 0 || running.direction || price_short || day_ahead_price;
  const unit = `${currency}/MWh`;
  const own = brp && positions[0];
  const clock = new Date(as_of).toLocaleTimeString("en-GB", { timeZone: timezone });
  const entries = [
    ["System", running.direction ?? "–", "so far"],
    ["Short pays", figure(price_short), unit],
    ["Long gets", figure(price_long), unit],
    own ? ["Imbalance so far", figure(own.imbalance_mwh), "MWh"] : ["Day-ahead", figure(day_ahead_price), unit],
    ["Meters heard", heard((own || running).share_heard), own ? `of ${brp}` : "of the area"],
  ];
  const columns = [
    { heading: "BRP", wraps: true, cell: ({ brp }) => link({ brp }, brp) },
    figures("Produced MWh", "production_mwh", true),
    figures("Consumed MWh", "consumption_mwh", true),
    figures("Bought less sold MWh", "scheduled_mwh", true),
    figures("Imbalance so far MWh", "imbalance_mwh"),
    { heading: "Meters heard", right: true, cell: ({ share_heard }) => heard(share_heard) },
  ];
  const why = feed ? `${feed.title} has published nothing of this period` : lacks;
  const last = ({ start, direction, price_short }) =>
    `The newest, of ${local(start, timezone, "medium")}, is ${figure(price_short)} ${unit}` +
    (direction ? `, with the system ${direction}.` : ".");
  return slot(
    "running",
    isKnown &&
      card(
        `Under way: ${local(start, timezone, "medium")} to ${local(end, timezone)}`,
        `an estimate as of ${clock}, never billed`,
        parts.tiles(...entries),
        note(
          lacks && `No price yet: ${why}. `,
          lacks && newest && `${last(newest)} `,
          positions.length > 0 && "An imbalance sets the readings so far against the whole period's schedules.",
        ),
        !brp &&
          positions.length > 0 &&
          element("details", {}, element("summary", {}, "Positions of the BRPs"), table(columns, positions)),
      ),
  );
}

export function agreementCard({ agreement, periods, currency }) {
  if (!agreement) return slot("agreement", null);
  const { rules, compared, matched, differences, as_published } = agreement;
  const labels = new Map(periods.map(({ start, label }) => [start, label]));
  const columns = [
    { heading: "Period", cell: ({ start }) => link({ start }, labels.get(start)) },
    { heading: "Price", minor: true, cell: ({ price }) => price },
    figures(`Ours ${currency}/MWh`, "ours"),
    figures(`Published ${currency}/MWh`, "theirs"),
    figures("Difference", "difference"),
  ];
  return slot(
    "agreement",
    card(
      differences.length ? "Our price differs from the operator's" : "Our price agrees with the operator's",
      `${matched} of ${parts.counted(compared, "period")} agree, to the cent`,
      note(`Ours is computed under ${rules}. The amounts here use ${as_published ? "the published one" : "ours"}.`),
      differences.length > 0 && table(columns, differences),
    ),
  );
}
