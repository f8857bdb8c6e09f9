// The kill switch, and the confirmation that every control goes through.

import { $, element, fillOptions, reconcile, write } from "./dom.js";
import { control } from "./link.js";

const kill = $("#kill");
const confirmation = $("#confirm");
const account = $("#kill-account");
const scope = (value) => $(`[name=scope][value=${value}]`, kill);
let service = null;
let known = [];
let killedAll = false;
let pending = null;

const sharded = () => service?.shards > 1;
const here = () => (sharded() ? ` on shard ${service.shard}` : "");
const whom = (name) => (name ? `account ${name}` : "all accounts");

export function setService(newService) {
  service = newService;
  write($("#kill-open"), sharded() ? `Kill switch, shard ${service.shard} only…` : "Kill switch…");
}

export function setAccounts(accounts) {
  known = accounts;
  fillOptions($("#accounts"), accounts.map((name) => [name, ""]));
}

function warnOfShards(dialog, text) {
  const warning = $(".shard-warning", dialog);
  warning.hidden = !(text && sharded());
  write(warning, sharded() ? `This acts on shard ${service.shard} only, one of ${service.shards}. ${text}` : "");
}

async function send(dialog, message) {
  if (dialog.ariaBusy === "true") return;
  dialog.ariaBusy = "true";
  write($(".error", dialog), "");
  const slow = setTimeout(() => write($(".error", dialog), "Sent, and waiting for the engine."), 1000);
  try {
    await control(message);
    dialog.close();
    document.dispatchEvent(new Event("controlled"));
  } catch (error) {
    const unknown = "No answer from the service: this may or may not have been done. Trying again is safe.";
    write($(".error", dialog), error.status < 500 ? `Not done. ${error.message}` : unknown);
    if (!dialog.open) dialog.showModal();
  } finally {
    clearTimeout(slow);
    dialog.ariaBusy = "false";
  }
}

export function openKill(name) {
  if (service?.read_only) return;
  account.value = name ?? "";
  scope("one").checked = true;
  write($(".error", kill), "");
  describeKill();
  kill.showModal();
  account.focus();
}

/** The account, null for all, or "" while none is given. */
const target = () => (scope("all").checked ? null : account.value.trim());

function describeKill() {
  const name = target();
  $(".confirm", kill).disabled = name === "";
  write($(".confirm", kill), name === "" ? "Kill" : `Kill ${whom(name)}${here()}`);
  const command = `coulisse send control.kill${name === null ? "" : " account=NAME"}`;
  warnOfShards(kill, `The other shards go on trading. To reach them all, run “${command}”.`);
  const stranger = name && !known.includes(name);
  write($(".hint", kill), stranger ? "This page has seen no such account. Check its spelling and letter case." : "");
}

account.addEventListener("input", () => (scope("one").checked = true));
kill.addEventListener("input", describeKill);
kill.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  // Enter in a field only moves to the button, and a held key never presses that.
  if (event.repeat || event.target.matches("input")) event.preventDefault();
  if (event.target.matches("input")) $(".confirm", kill).focus();
});
$(".confirm", kill).addEventListener("click", () => send(kill, { type: "control.kill", account: target() }));

export function confirmControl(title, text, action, message, shardText) {
  pending = message;
  write($("h2", confirmation), title);
  write($(".what", confirmation), text);
  write($(".confirm", confirmation), action);
  write($(".error", confirmation), "");
  warnOfShards(confirmation, shardText);
  confirmation.showModal();
  $(".close", confirmation).focus();
}

$(".confirm", confirmation).addEventListener("click", () => send(confirmation, pending));

function openResume(name) {
  let text = "New orders will be checked and sent again. Cancelled orders do not come back.";
  if (name && killedAll) text = "Its orders stay refused for as long as all accounts are killed.";
  if (!name) text += " An account that was killed by name stays killed.";
  const message = { type: "control.resume", account: name };
  confirmControl(`Resume ${whom(name)}?`, text, `Resume ${whom(name)}${here()}`, message, "A kill on another shard stays.");
}

export function showKills(status) {
  killedAll = status.killed;
  const names = [...(status.killed ? [null] : []), ...status.kills];
  reconcile($("#kills"), names, (name) => (name ?? "") + here(), (name) => {
    const resume = element("button", "control", "Resume…");
    resume.ariaLabel = `Resume ${whom(name)}…`;
    resume.addEventListener("click", () => openResume(name));
    return element("p", "banner", `Killed${here()}${sharded() ? " only" : ""}: ${whom(name)}`, resume);
  });
}
