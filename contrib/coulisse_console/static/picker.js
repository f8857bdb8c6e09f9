// The class and month above the chain and the plot.

import { $, element, fillOptions } from "./dom.js";
import { dayOfMonth, monthName } from "./format.js";

export class Picker {
  #names = new Map();
  #picked = {};

  constructor(panel, kind, onChoice) {
    this.kind = kind;
    this.code = $(".code", panel);
    this.month = $(".month", panel);
    this.code.addEventListener("focus", () => this.code.select());
    this.code.addEventListener("blur", () => this.#showCode());
    this.code.addEventListener("change", () => {
      const code = this.code.value.trim().toUpperCase();
      this.code.setAttribute("aria-invalid", !this.#names.has(code));
      if (this.#names.has(code)) onChoice({ code });
    });
    this.month.addEventListener("change", () => onChoice({ code: this.#picked.code, month: this.month.value }));
  }

  offer(classes) {
    this.#names = new Map(classes.filter(([, , kind]) => kind === this.kind).map(([code, name]) => [code, name]));
    fillOptions(this.code.list, [...this.#names]);
  }

  has(code) {
    return this.#names.has(code);
  }

  get name() {
    return this.#names.get(this.#picked.code) ?? "";
  }

  show(picked) {
    const moved = picked.code !== this.#picked.code || picked.month !== this.#picked.month;
    this.#picked = picked;
    if (document.activeElement !== this.code) this.#showCode();
    const label = (expiry) => `${monthName(expiry.month)} (${dayOfMonth(expiry.last_trading_day)})`;
    fillOptions(this.month, picked.months.map((expiry) => [expiry.month, label(expiry)]));
    this.month.hidden = !picked.months.length;
    if (moved || document.activeElement !== this.month) this.month.value = picked.month;
  }

  #showCode() {
    this.code.value = this.#picked.code ?? "";
    this.code.removeAttribute("aria-invalid");
  }
}

/** Which rule gave the limits, and whether the exchange publishes it. */
export function ruleText(basis) {
  const status = element("b", basis.status === "published" ? "plain" : "warn", basis.status);
  return element("p", "", "Limits, ", status, `: ${basis.rule}`);
}
