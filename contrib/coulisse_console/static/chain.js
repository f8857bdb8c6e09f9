// The option chain: calls left, puts right, one month.

import { $, element, fillTable, write } from "./dom.js";
import { decimal, placesOf, rounded, second } from "./format.js";
import { ruleText } from "./picker.js";

const panel = $("#chain");
const [INSTRUMENT, MIN_SELL, REFERENCE, MAX_BUY, DELTA, BASIS] = [0, 1, 2, 3, 4, 5];
let bases = [];
let centredOn = null;

export function showChain(chain) {
  const series = chain.strikes.flatMap((row) => [row.call, row.put]).filter(Boolean);
  const limit = placesOf(series.flatMap((one) => [one[MIN_SELL], one[MAX_BUY]]));
  const places = {
    limit,
    // A model's value has more digits than anyone reads; the footer gives them all.
    reference: Math.max(limit, Math.min(Math.max(limit + 1, 2), placesOf(series.map((one) => one[REFERENCE])))),
    strike: placesOf(chain.strikes.map((row) => row.strike)),
  };
  const spot = chain.spot == null ? NaN : Number(chain.spot);
  const firstAbove = chain.strikes.find((row) => Number(row.strike) > spot);
  const rows = chain.strikes.map((row) => {
    const call = side(row.call, places, Number(row.strike) < spot);
    const put = side(row.put, places, Number(row.strike) > spot);
    const strike = [decimal(row.strike, places.strike) + (row.version ? ` V${row.version}` : ""), "strike"];
    return {
      key: `${row.strike} ${row.version}`,
      className: row === firstAbove ? "above-spot" : "",
      cells: [call.delta, ...call.prices, strike, ...put.prices, put.delta],
      series: [row.call, row.put].filter(Boolean),
    };
  });
  fillTable(panel, rows, chain.picked.problem ?? "No series is listed in this month.");
  const note = $(".note", panel);
  note.replaceChildren();
  if (chain.spot != null) note.append("Spot ", element("b", "", decimal(chain.spot, 2)), " ");
  if (chain.as_of) note.append(`at ${second(chain.as_of)}`);
  bases = chain.bases;
  centre(`${chain.picked.code} ${chain.picked.month}`);
  explain();
}

function side(series, places, inMoney) {
  const shade = inMoney ? " in-money" : "";
  const figure = (column, digits) => (series ? rounded(series[column], digits) || "–" : "");
  return {
    delta: [rounded(series?.[DELTA], 2), "soft" + shade],
    prices: [
      [figure(MIN_SELL, places.limit), shade],
      [figure(REFERENCE, places.reference), "strong" + shade],
      [figure(MAX_BUY, places.limit), shade],
    ],
  };
}

/** Once for each month, so that it never fights the reader's scrolling. */
function centre(month) {
  const row = $("tr.above-spot", panel);
  if (month === centredOn || !row) return;
  const body = $(".body", panel);
  body.scrollTop = row.offsetTop - (body.clientHeight + $("thead", panel).offsetHeight) / 2;
  centredOn = month;
}

function explain() {
  const row = ($("tbody tr:focus", panel) ?? $("tr.above-spot", panel) ?? $("tbody tr", panel))?.row;
  const footer = $("footer", panel);
  if (!row) return write(footer, "");
  const references = row.series.flatMap((one) => {
    const basis = bases[one[BASIS]];
    const reference = basis ? ` ${decimal(one[REFERENCE])}, ${basis.method}. ` : " has no reference. ";
    return [element("b", "", one[INSTRUMENT]), reference];
  });
  const used = new Map(row.series.map((one) => bases[one[BASIS]]).filter(Boolean).map((basis) => [basis.rule, basis]));
  footer.replaceChildren(element("p", "", ...references), ...[...used.values()].map(ruleText));
}

panel.addEventListener("focusin", explain);
