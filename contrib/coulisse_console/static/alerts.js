// Open alerts, and whatever else has the market out of its normal state.

import { confirmControl } from "./controls.js";
import { $, element, reconcile, write } from "./dom.js";
import { day, decimal, minute } from "./format.js";

const panel = $("#alerts");

function* items(status) {
  const newest = [...status.alerts].sort((a, b) => b.seq - a.seq);
  const alerts = (severity, tone, word) =>
    newest.filter((one) => one.severity === severity).map((one) => ({ ...one, tone, title: `${word}: ${one.code}` }));
  yield* alerts("critical", "bad", "Critical");
  for (const [code, causes] of Object.entries(status.halts)) {
    yield { tone: "bad", title: `${code} is halted`, text: causes.join("; ") };
  }
  yield* alerts("warning", "warn", "Warning");
  for (const [code, direction] of Object.entries(status.spiking)) {
    yield { tone: "warn", title: `${code} is spiking ${direction}` };
  }
  for (const [code, phase] of Object.entries(status.phases)) {
    if (phase !== "halted") yield { tone: "warn", title: `${code} is held in the phase ${phase}` };
  }
  for (const [code, multiplier] of Object.entries(status.widening)) {
    yield { tone: "warn", title: `${code} has its limits × ${decimal(multiplier)}` };
  }
  for (const one of status.notices) {
    const text = `Notice ${one.id}: ${one.kind.replaceAll("_", " ")}, effective ${day(one.effective)}`;
    yield { title: `Corporate action on ${one.symbol}`, text };
  }
  for (const one of status.instructions) {
    const text = `${one.qty} ${one.instrument} (${one.id}), cut-off ${day(one.cutoff)} ${minute(one.cutoff)}`;
    yield { title: `${one.account} will ${one.action}`, text };
  }
}

function create(item) {
  const title = element("div", "", element("b", item.tone, item.title));
  const node = element("li", "", title);
  if (item.type === "alert") {
    title.append(element("time", "", `${day(item.ts)} ${minute(item.ts)}`));
    const clear = element("button", "control", "Clear…");
    const message = { type: "control.clear_alert", key: item.key ?? "" };
    clear.addEventListener("click", () => confirmControl("Clear this alert?", item.text, "Clear alert", message));
    node.append(clear);
  }
  if (item.text) node.append(element("p", "", item.text));
  return node;
}

export function showAlerts(status) {
  const shown = [...items(status)];
  reconcile($("ul", panel), shown, (item) => JSON.stringify(item), create);
  write($(".empty", panel), shown.length ? "" : "No alert, halt or pending notice.");
  write($(".note", panel), status.alerts.length ? `${status.alerts.length} open` : "");
}
