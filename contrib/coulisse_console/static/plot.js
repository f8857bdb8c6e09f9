// A future's reference inside its limits, with the refused orders.

import { $, element, write } from "./dom.js";
import { day, decimal, minute, moment, orderTerms, placesOf, sameDay, second } from "./format.js";
import { ruleText } from "./picker.js";
import { priceScale, timeScale } from "./scales.js";

const panel = $("#plot");
const svg = $("svg", panel);
const MARGIN = { left: 10, top: 12, bottom: 24 };
const TAG_HEIGHT = 16;
const MOST_MARKS = 100;
let plot = null;
let chosenSeq = null;

export function showPlot(newPlot, name) {
  const points = newPlot.points.map(([ts, reference, low, high, watched]) => ({ ts, reference, low, high, watched }));
  plot = { ...newPlot, points };
  write($(".note", panel), name);
  draw();
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function draw() {
  if (!plot) return;
  const priced = plot.points.filter((point) => point.reference != null);
  write($(".empty", panel), priced.length ? "" : (plot.picked.problem ?? "No price yet."));
  $("#legend-unwatched").hidden = true;
  $("#legend-capped").hidden = plot.marks.length < MOST_MARKS;
  svg.replaceChildren();
  svg.setAttribute("aria-label", "No price");
  explain(priced.length > 0);
  if (!priced.length) return;
  const points = plot.points.slice(plot.points.indexOf(priced[0]));
  const last = priced.at(-1);
  const places = placesOf(priced.slice(-50).flatMap((point) => [point.low, point.reference, point.high]));
  const right = svg.clientWidth - 20 - 7 * decimal(last.high, places).length;
  const bottom = svg.clientHeight - MARGIN.bottom;
  const x = timeScale([...points, ...plot.marks].map((item) => item.ts), MARGIN.left, right - 8);
  const y = priceScale(priced, plot.marks, bottom, MARGIN.top);
  const tags = last === points.at(-1) ? tagsOf(last, y, places) : [];
  svg.append(...priceAxis(y, right, tags), ...timeAxis(x, bottom), ...series(points, x, y, right));
  svg.append(...plot.marks.flatMap((mark) => [...markShapes(mark, x, y)]), ...tags.map((tag) => tagShape(tag, right)));
  const label = `Reference ${last.reference}, limits ${last.low} to ${last.high}, ${plot.marks.length} refused`;
  svg.setAttribute("aria-label", label);
}

function* priceAxis(y, right, tags) {
  for (const tick of y.ticks) {
    const at = Math.round(y.at(tick)) + 0.5;
    yield shape("path", { class: "grid", d: `M${MARGIN.left} ${at}H${right}` });
    if (tags.every((tag) => Math.abs(tag.y - at) > TAG_HEIGHT - 2)) {
      yield shape("text", { x: right + 7, y: at + 4 }, decimal(tick, placesOf(y.ticks)));
    }
  }
}

function* timeAxis(x, bottom) {
  for (const pause of x.pauses) yield shape("path", { class: "pause", d: `M${pause} ${MARGIN.top}V${bottom}` });
  let before = null;
  for (const { ts, at } of x.ticks) {
    const time = x.brief ? second(ts) : minute(ts);
    yield shape("path", { class: "pause", d: `M${at} ${bottom}v3` });
    yield shape("text", { x: at, y: bottom + 15 }, sameDay(ts, before) ? time : `${day(ts)} ${time}`);
    before = ts;
  }
}

/** Runs of steps, each wholly watched or not. A stretch with no reference is left blank. */
function runs(points, x, right) {
  const found = [];
  points.forEach((point, n) => {
    if (point.reference == null) return;
    const next = points[n + 1];
    const step = { ...point, from: x.at(point.ts), to: next ? x.at(next.ts) : right };
    const watched = next?.watched ?? true;
    const joined = points[n - 1]?.reference != null;
    if (joined && found.at(-1).watched === watched) found.at(-1).steps.push(step);
    else found.push({ watched, steps: joined ? [{ ...points[n - 1], from: step.from, to: step.from }, step] : [step] });
  });
  return found;
}

function* series(points, x, y, right) {
  for (const { watched, steps } of runs(points, x, right)) {
    const corner = (at, price) => `${at.toFixed(1)} ${y.at(price).toFixed(1)}`;
    const corners = (name) => steps.flatMap((step) => [corner(step.from, step[name]), corner(step.to, step[name])]);
    const path = (name, list) => shape("path", { class: name + (watched ? "" : " unwatched"), d: "M" + list.join("L") });
    if (!watched) $("#legend-unwatched").hidden = false;
    yield path("band", [...corners("high"), ...corners("low").reverse()]);
    yield* [path("edge", corners("high")), path("edge", corners("low")), path("price", corners("reference"))];
  }
}

function* markShapes(mark, x, y) {
  const [across, down] = [x.at(mark.ts), y.clamped(mark.price)];
  const tip = mark.side === "buy" ? -1 : 1;
  const d = `M${across} ${down + 5 * tip}l5.5 ${-9 * tip}h-11z`;
  const node = shape("path", { class: down === y.at(mark.price) ? "mark" : "mark off-scale", d });
  node.addEventListener("pointerenter", () => choose(mark.seq));
  yield node;
  if (mark.seq === chosenSeq) yield shape("circle", { class: "chosen", cx: across, cy: down, r: 10 });
}

function tagsOf(point, y, places) {
  const middle = y.at(point.reference);
  return [
    { text: decimal(point.high, places), y: Math.min(y.at(point.high), middle - TAG_HEIGHT - 1), name: "tag" },
    { text: decimal(point.low, places), y: Math.max(y.at(point.low), middle + TAG_HEIGHT + 1), name: "tag" },
    { text: decimal(point.reference, places), y: middle, name: "tag now" },
  ];
}

function tagShape(tag, right) {
  const box = { x: right + 2, y: tag.y - TAG_HEIGHT / 2, width: svg.clientWidth - right - 8, height: TAG_HEIGHT, rx: 2 };
  return shape("g", { class: tag.name }, shape("rect", box), shape("text", { x: right + 7, y: tag.y + 4 }, tag.text));
}

function explain(drawn) {
  const mark = plot.marks.find((one) => one.seq === chosenSeq);
  const footer = $("footer", panel);
  if (mark) {
    const terms = element("b", "", `${moment(mark.ts, plot.points.at(-1)?.ts)} ${orderTerms(mark)} `);
    footer.replaceChildren(element("p", "", terms, element("span", "bad", mark.reason), " ", mark.text));
  } else if (plot.basis) footer.replaceChildren(element("p", "", `Reference: ${plot.basis.method}`), ruleText(plot.basis));
  else write(footer, drawn ? plot.picked.problem : "");
}

function choose(seq) {
  if (seq === chosenSeq) return;
  chosenSeq = seq;
  draw();
}

const body = $(".body", panel);
body.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.key === "Escape") choose(null);
  if (!step || !plot?.marks.length) return;
  event.preventDefault();
  const at = plot.marks.findIndex((mark) => mark.seq === chosenSeq);
  choose(plot.marks.at(at < 0 ? -1 : (at + step) % plot.marks.length).seq);
});
body.addEventListener("blur", () => choose(null));
panel.addEventListener("pointerleave", () => choose(null));
new ResizeObserver(draw).observe(body);
