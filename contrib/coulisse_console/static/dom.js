// Building the page. Text only ever goes in as text, and rows are kept so that focus and selection last.

import { visible } from "./format.js";

export const $ = (selector, within = document) => within.querySelector(selector);

export function write(node, text) {
  const shown = visible(text ?? "");
  if (node.textContent !== shown) node.textContent = shown;
}

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.map((child) => (child instanceof Node ? child : visible(child))));
  return node;
}

/** Makes the parent's children match the items, moving as few as it can. */
export function reconcile(parent, items, keyOf, create, update = () => {}) {
  const keys = new Set(items.map(keyOf));
  const kept = new Map();
  for (const child of [...parent.children]) {
    if (keys.has(child.dataset.key) && !kept.has(child.dataset.key)) {
      kept.set(child.dataset.key, child);
      continue;
    }
    if (child.contains(document.activeElement)) parent.closest(".body")?.focus({ preventScroll: true });
    child.remove();
  }
  let next = parent.firstElementChild;
  for (const item of items) {
    const node = kept.get(keyOf(item)) ?? create(item);
    node.dataset.key = keyOf(item);
    update(node, item);
    if (node === next) next = next.nextElementSibling;
    else parent.insertBefore(node, next);
  }
}

/** `options` are pairs of a value and its label. */
export function fillOptions(list, options) {
  reconcile(list, options, ([value]) => value, ([value]) => new Option("", value), (node, [, label]) => write(node, label));
}

/** Each row has a `key`, `cells` as [text, class], and may have a `className` and an `instrument`. */
export function fillTable(panel, rows, emptyText) {
  const create = (row) => Object.assign(element("tr", "", ...row.cells.map(() => element("td"))), { tabIndex: -1 });
  reconcile($("tbody", panel), rows, (row) => row.key, create, (node, row) => {
    node.row = row;
    if (node.className !== (row.className ?? "")) node.className = row.className ?? "";
    row.cells.forEach(([text, className = ""], column) => {
      const cell = node.children[column];
      write(cell, text);
      if (cell.className !== className) cell.className = className;
    });
  });
  write($(".empty", panel), rows.length ? "" : emptyText);
}

export const focusedRow = (panel) => $("tbody tr:focus", panel)?.row;
