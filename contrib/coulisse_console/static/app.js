// Ties the page together: what it asks for, and which panel each part of a frame goes to.

import { showAlerts } from "./alerts.js";
import { showChain } from "./chain.js";
import { openKill, setAccounts, setService, showKills } from "./controls.js";
import { $, fillOptions, write } from "./dom.js";
import { day, second } from "./format.js";
import { listenToKeys } from "./keys.js";
import { follow, hasToken, setToken, takeToken } from "./link.js";
import { Picker } from "./picker.js";
import { showPlot } from "./plot.js";
import { showBlotter, showExpiring, showPositions } from "./tables.js";

const SILENCE_MS = 5000;
const FIRST_VIEW = { chain: {}, plot: {}, span_minutes: 120, account: null, blotter: "all" };
const view = { ...FIRST_VIEW, ...JSON.parse(sessionStorage.getItem("view")) };
const held = {};
const have = {};
const pickers = {
  chain: new Picker($("#chain"), "option", (choice) => change({ chain: choice })),
  plot: new Picker($("#plot"), "future", (choice) => change({ plot: choice })),
};
let now = null;
let lastLive = null;
let watchdog = null;

function change(changes) {
  Object.assign(view, changes);
  sessionStorage.setItem("view", JSON.stringify(view));
  for (const name of ["chain", "plot", "blotter"]) delete have[name];
  hurry();
}

function showLink(state, label, problem) {
  document.body.dataset.link = state;
  write($("#link"), label);
  $("#offline").hidden = !problem;
  const came = lastLive?.toLocaleTimeString("en-GB");
  const age = came ? ` The figures below are old: they came at ${came}, by this computer's clock.` : "";
  write($("#offline"), problem && problem + age);
  const killed = held.status?.killed || held.status?.kills.length;
  const shard = held.service?.shards > 1 ? `shard ${held.service.shard}` : "";
  const flag = state === "live" ? killed && "Killed" : label;
  document.title = [flag, held.service?.name, shard, "Coulisse"].filter(Boolean).join(" · ");
}

function showService(service) {
  write($("#name"), service.name);
  $("#shard").hidden = service.shards === 1;
  write($("#shard"), `Shard ${service.shard} only, one of ${service.shards}`);
  $("#read-only").hidden = !service.read_only;
  document.body.classList.toggle("read-only", service.read_only);
  setService(service);
}

function showAccounts(accounts) {
  const names = [...new Set([...accounts, view.account].filter(Boolean))].sort();
  fillOptions($("#account"), [["", "All"], ...names.map((name) => [name, name])]);
  $("#account").value = view.account ?? "";
  setAccounts(accounts);
}

function showPicked(name, picked) {
  pickers[name].show(picked);
  // Once the console has chosen from the orders, the panel stays there.
  if (picked.settled) view[name] = { code: picked.code, month: picked.month };
}

function onFrame({ clock, parts, digests }) {
  Object.assign(held, parts);
  Object.assign(have, digests);
  const newDay = clock.now?.slice(0, 10) !== now?.slice(0, 10);
  now = clock.now;
  write($("#clock"), now ? `${day(now)} ${now.slice(0, 4)}, ${second(now)}` : "not set");
  if (parts.service) showService(parts.service);
  if (parts.classes) Object.values(pickers).forEach((picker) => picker.offer(parts.classes));
  if (parts.accounts) showAccounts(parts.accounts);
  if (parts.status) [showKills, showAlerts].forEach((show) => show(parts.status));
  for (const name of ["chain", "plot"]) if (parts[name]) showPicked(name, parts[name].picked);
  if (parts.chain) showChain(parts.chain);
  if (parts.plot) showPlot(parts.plot, pickers.plot.name);
  if (parts.blotter || (newDay && held.blotter)) showBlotter(held.blotter, view.blotter, now);
  if (parts.positions) showPositions(parts.positions);
  if (held.expiring) showExpiring(held.expiring, now);
  $("#sign-in").close();
  if (clock.answering && !now) {
    showLink("unset", "Waiting", "The engine's clock is not set. It starts with the first message that has a time.");
  } else if (clock.answering) {
    lastLive = new Date();
    showLink("live", "Live");
  } else showLink("stalled", "Stalled", "The service is up, but its engine is not answering.");
  clearTimeout(watchdog);
  watchdog = setTimeout(onFailure, SILENCE_MS + 1000 * held.service.refresh_seconds, {});
}

function onFailure(error) {
  clearTimeout(watchdog);
  if (error.status !== 401) {
    const cause = "status" in error ? error.message : "The service does not answer.";
    return showLink("lost", "Disconnected", `Disconnected. ${cause} Trying again.`);
  }
  showLink("lost", "Disconnected", "Disconnected. This page needs the token; reload it to give one.");
  const wrong = "The token was refused. A generated one changes each time the service starts.";
  write($("#sign-in .error"), hasToken() ? wrong : "");
  if (!$("#sign-in").open) $("#sign-in").showModal();
}

function signIn() {
  setToken($("#sign-in input").value);
  $("#sign-in input").value = "";
  hurry();
}

function showInstrument(event) {
  const [code, month] = event.target.closest("tr")?.row?.instrument?.toUpperCase().split("-") ?? [];
  const name = Object.keys(pickers).find((key) => pickers[key].has(code));
  if (name && /^\d{6}$/.test(month)) change({ [name]: { code, month } });
}

function switchTheme() {
  const root = document.documentElement.dataset;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const other = system === "dark" ? "light" : "dark";
  root.theme = root.theme === other ? "" : other;
  localStorage.setItem("theme", root.theme);
}

takeToken();
const hurry = follow(() => ({ ...view, chain: document.hidden ? null : view.chain, have }), onFrame, onFailure);
document.documentElement.dataset.theme = localStorage.getItem("theme") ?? "";
$(`[name=blotter][value=${view.blotter}]`).checked = true;
$("#span").value = view.span_minutes;
listenToKeys();
addEventListener("hashchange", () => (takeToken(), hurry()));
for (const name of ["visibilitychange", "controlled"]) document.addEventListener(name, hurry);
$("main").addEventListener("click", showInstrument);
$("#account").addEventListener("change", (event) => change({ account: event.target.value || null }));
$("#span").addEventListener("change", (event) => change({ span_minutes: Number(event.target.value) }));
$(".tabs").addEventListener("change", (event) => change({ blotter: event.target.value }));
$("#theme").addEventListener("click", switchTheme);
$("#help-open").addEventListener("click", () => $("#help").showModal());
$("#kill-open").addEventListener("click", () => openKill(view.account));
$("#sign-in .confirm").addEventListener("click", signIn);
$("#sign-in input").addEventListener("keydown", (event) => event.key === "Enter" && signIn());
for (const button of document.querySelectorAll("dialog .close")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}
