// Figures and times as text. A price stays a string, so no digit is lost, and times come in Paris time.

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const DAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

/** Without an exponent: "7.8E+3" is "7800". */
function plain(figure) {
  const [, sign, whole, fraction = "", exponent] = /^(-?)(\d+)(?:\.(\d*))?E([-+]?\d+)$/i.exec(figure) ?? [];
  if (exponent === undefined) return figure;
  const digits = whole + fraction;
  const point = whole.length + Number(exponent);
  if (point <= 0) return `${sign}0.${"0".repeat(-point)}${digits}`;
  return sign + digits.slice(0, point).padEnd(point, "0") + (point < digits.length ? "." + digits.slice(point) : "");
}

/** The decimals that show every one of these figures in full. */
export function placesOf(figures) {
  const needed = (figure) => (plain(figure).split(".")[1] ?? "").replace(/0+$/, "").length;
  return Math.max(0, ...figures.filter((figure) => figure != null).map(needed));
}

/** With at least `places` decimals. It pads, and never rounds. */
export function decimal(figure, places = 0) {
  if (figure == null) return "";
  const [whole, fraction = ""] = plain(figure).split(".");
  const decimals = fraction.replace(/0+$/, "").padEnd(places, "0");
  return whole.replace("-", "−") + (decimals && "." + decimals);
}

/** For reading at a glance: what has more decimals than `places` is rounded. */
export function rounded(figure, places) {
  if (figure == null || placesOf([figure]) <= places) return decimal(figure, places);
  return decimal(Number(figure).toFixed(places).replace(/^-([0.]+)$/, "$1"), places);
}

export const signed = (lots) => (lots > 0 ? "+" : "−") + Math.abs(lots);
export const minute = (ts) => ts?.slice(11, 16) ?? "";
export const second = (ts) => ts?.slice(11, 19) ?? "";
export const monthName = (month) => `${MONTHS[month.slice(4) - 1]} ${month.slice(0, 4)}`;
export const dayOfMonth = (ts) => `${Number(ts.slice(8, 10))} ${MONTHS[ts.slice(5, 7) - 1]}`;
export const day = (ts) => `${DAYS[new Date(ts.slice(0, 10)).getUTCDay()]} ${dayOfMonth(ts)}`;
export const sameDay = (ts, other) => ts.slice(0, 10) === other?.slice(0, 10);

/** The time, led by the day unless that is today. */
export const moment = (ts, now) => (sameDay(ts, now) ? "" : dayOfMonth(ts) + " ") + second(ts);

/** Rounded down, so that nobody thinks there is more time than there is. */
export function duration(milliseconds) {
  const minutes = Math.floor(milliseconds / 60_000);
  const hours = Math.floor(minutes / 60);
  if (hours >= 24) return `${Math.floor(hours / 24)}d ${String(hours % 24).padStart(2, "0")}h`;
  if (hours) return `${hours}h ${String(minutes % 60).padStart(2, "0")}m`;
  return minutes ? `${minutes}m` : `${Math.floor(milliseconds / 1000)}s`;
}

/** Characters that would hide or reorder the text around them are shown by their code. */
export function visible(text) {
  return String(text).replace(/[\p{Cc}\p{Cf}]/gu, (c) => `‹${c.codePointAt(0).toString(16).toUpperCase()}›`);
}

export function orderTerms(order) {
  const terms = [order.side, order.qty, order.instrument, order.price && "at " + decimal(order.price, 2)];
  return [order.account, order.id, ...terms].filter((word) => word != null).join(" ");
}
