// The blotter, the positions, and the coming expiries and cut-offs.

import { $, element, fillTable, focusedRow, write } from "./dom.js";
import { day, decimal, duration, minute, moment, orderTerms, placesOf, rounded, signed } from "./format.js";

const blotter = $("#blotter");
const HOUR_MS = 3_600_000;
const NOTHING = {
  all: "No recent order.",
  working: "No working order.",
  refused: "No recent refusal.",
  fills: "No recent fill.",
};

export function showBlotter({ lines, more }, kind, now) {
  const rows = lines.map((line) => ({
    key: line.key,
    line,
    instrument: line.instrument,
    className: line.tone === "bad" ? "refusal" : "",
    cells: [
      [line.ts && moment(line.ts, now), "text soft"],
      [line.account, "text"],
      [line.id, "text soft"],
      [line.what, `text ${line.tone ?? ""} ${line.tone === "good" || !line.tone ? "" : "strong"}`],
      [line.side, `text ${line.side ?? ""}`],
      [line.qty],
      [line.instrument, "text"],
      [decimal(line.price, 2)],
      [line.reason, `text ${line.tone ?? "soft"}`],
      [line.text, `text rest ${line.tone === "bad" ? "" : "soft"}`],
    ],
  }));
  blotter.classList.toggle("timeless", kind === "working");
  fillTable(blotter, rows, NOTHING[kind]);
  const count = kind === "working" ? `${more ? "The oldest " : ""}${lines.length} working` : "";
  write($(".note", blotter), count || (more ? `The latest ${lines.length}` : "Newest first"));
}

function explainLine() {
  const line = focusedRow(blotter)?.line;
  const footer = $("footer", blotter);
  footer.replaceChildren();
  if (line) footer.append(element("p", "", element("b", "", `${orderTerms(line)} ${line.what}. `), line.text ?? ""));
}

blotter.addEventListener("focusin", explainLine);

export function showPositions({ rows, more }) {
  const panel = $("#positions");
  const cells = (row) => [
    [row.account, "text"],
    [row.instrument, "text"],
    [signed(row.qty), `strong ${row.qty > 0 ? "buy" : "sell"}`],
    [average(row.price), "soft"],
  ];
  const key = (row) => `${row.account} ${row.instrument}`;
  const shown = rows.map((row) => ({ key: key(row), instrument: row.instrument, cells: cells(row) }));
  fillTable(panel, shown, "No position.");
  write($(".note", panel), more ? `The first ${rows.length}; choose an account` : rows.length || "");
}

/** An average need not end, so a long one is rounded and marked as such. */
function average(price) {
  return placesOf([price]) > 4 ? "≈" + rounded(price, Math.abs(price) < 100 ? 4 : 2) : decimal(price, 2);
}

export function showExpiring(expiring, now) {
  const panel = $("#expiring");
  const rows = expiring.map((row) => {
    const waits = [row.trading_ends, row.cutoff].map((ts) => Date.parse(ts) - Date.parse(now));
    const next = waits.find((wait) => wait > 0);
    const passed = waits.some((wait) => wait <= 0);
    const urgency = next < HOUR_MS ? "strong bad" : next < 24 * HOUR_MS ? "strong warn" : "soft";
    return {
      key: `${row.class}-${row.month}`,
      instrument: `${row.class}-${row.month}`,
      cells: [
        [`${row.class}-${row.month}`, "text"],
        [day(row.last_trading_day), "text"],
        [minute(row.trading_ends) || "–", waits[0] > 0 ? "" : "soft"],
        [minute(row.cutoff) || "–", waits[1] > 0 ? "" : "soft"],
        [next ? duration(next) : passed ? "ended" : "–", urgency],
      ],
    };
  });
  fillTable(panel, rows, "Nothing that is listed or held expires in the next five weeks.");
}
