// The keyboard. No single key changes anything in the engine.

import { $ } from "./dom.js";

const PANELS = ["chain", "plot", "blotter", "alerts", "expiring", "positions"];

function nextBlotter() {
  const tabs = [...document.getElementsByName("blotter")];
  tabs[(tabs.findIndex((tab) => tab.checked) + 1) % tabs.length].click();
}

function resume() {
  const buttons = [...document.querySelectorAll("#kills button")].filter((button) => button.offsetParent);
  buttons[0]?.focus();
  if (buttons.length === 1) buttons[0].click();
}

const SHORTCUTS = {
  ...Object.fromEntries(PANELS.map((id, n) => [n + 1, () => $(`#${id} .body`).focus()])),
  a: () => $("#account").focus(),
  b: nextBlotter,
  k: () => $("#kill-open").click(),
  r: resume,
  t: () => $("#theme").click(),
  "?": () => $("#help-open").click(),
};

function moveThroughRows(event) {
  const body = event.target.closest(".body");
  const rows = [...(body?.querySelectorAll("tbody tr") ?? [])];
  const at = rows.indexOf(event.target);
  const to = { ArrowDown: at + 1, ArrowUp: at - 1, PageDown: at + 10, PageUp: at - 10, Home: 0, End: Infinity }[event.key];
  if (to === undefined || !rows.length) return false;
  const entering = at < 0 && event.key.startsWith("Arrow");
  const row = entering ? rows.find((one) => one.offsetTop >= body.scrollTop + $("thead", body).offsetHeight) : null;
  (row ?? rows[Math.max(0, Math.min(rows.length - 1, to))]).focus();
  return true;
}

export function listenToKeys() {
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || $("dialog[open]")) return;
    if (event.target.matches("select, input:not([type=radio])")) {
      if (event.key === "Escape") event.target.blur();
      return;
    }
    // On a French keyboard the top row gives digits only with Shift, so its place counts too.
    const shortcut = SHORTCUTS[event.key.toLowerCase()] ?? SHORTCUTS[/^Digit(\d)$/.exec(event.code)?.[1]];
    if (shortcut) shortcut();
    else if (event.key === "Enter" && event.target.row) event.target.click();
    else if (!moveThroughRows(event)) return;
    event.preventDefault();
  });
}
