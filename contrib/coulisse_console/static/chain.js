// The option chain: calls left, puts right, one month.

import { $, element, fillTable, write } from "./dom.js";
import { decimal, placesOf, second } from "./format.js";
import { basisText } from "./picker.js";

const panel = $("#chain");
const [INSTRUMENT, MIN_SELL, REFERENCE, MAX_BUY, DELTA, BASIS] = [0, 1, 2, 3, 4, 5];
let bases = [];
let centredOn = null;

export function showChain(chain) {
  const series = chain.strikes.flatMap((row) => [row.call, row.put]).filter(Boolean);
  const places = {
    limit: placesOf(series.flatMap((one) => [one[MIN_SELL], one[MAX_BUY]])),
    reference: placesOf(series.map((one) => one[REFERENCE])),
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
  if (chain.spot != null) note.append("Spot ", element("b", "", decimal(chain.spot)), " ");
  if (chain.as_of) note.append(`at ${second(chain.as_of)}`);
  bases = chain.bases;
  centre(`${chain.picked.code} ${chain.picked.month}`);
  explain();
}

function side(series, places, inMoney) {
  const shade = inMoney ? " in-money" : "";
  const figure = (column, digits) => (series ? decimal(series[column], digits) || "–" : "");
  const delta = series?.[DELTA] == null ? "" : decimal(Number(series[DELTA]).toFixed(2).replace("-0.00", "0"), 2);
  return {
    delta: [delta, "soft" + shade],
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
  const said = row.series.map((one) => {
    const why = one[BASIS] == null ? "No reference." : basisText(bases[one[BASIS]]);
    return element("p", "", element("b", "", one[INSTRUMENT]), " ", why);
  });
  footer.replaceChildren(...said);
}

panel.addEventListener("focusin", explain);
