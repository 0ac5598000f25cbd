// SPDX-License-Identifier: GPL-3.0-or-later
// What needs the owner, each with the buttons that settle it.

import { rename, setFlag } from "./actions.js";
import { button, byId, el, sync } from "./dom.js";
import { short, store } from "./store.js";
import { showClaims } from "./why.js";

const PRIMARY = { class: "primary" };

/**
 * Renaming the winner would settle nothing, as it keeps its own name too.
 * @param {string} name
 * @param {string} loser
 */
function conflictButtons(name, loser) {
  const canRename = loser !== "" && !/\._(tcp|udp)\./.test(loser);
  return [
    button("Who claims it?", `claims ${name}`, () => showClaims(name)),
    canRename && button(`Rename ${short(loser)}`, `rename ${loser}`, () => rename(loser), PRIMARY),
  ];
}

/**
 * @typedef {(name: string, loser: string) => import("./dom.js").Child[]} Buttons
 * @type {Record<string, {title: string, buttons: Buttons}>}
 */
const KINDS = {
  conflict: { title: "Two devices want one name", buttons: conflictButtons },
  "public-request": {
    title: "A device asks to be public",
    buttons: (name) => [
      button("Keep private", `refuse ${name}`, () => setFlag(name, "public", false)),
      button("Make public", `publish ${name}`, () => setFlag(name, "public", true), PRIMARY),
    ],
  },
  key: {
    title: "A key waits for approval",
    buttons: (name) => [
      button("Refuse", `no key ${name}`, () => setFlag(name, "away", false)),
      button("Approve key", `key ${name}`, () => setFlag(name, "away", true), PRIMARY),
    ],
  },
  upstream: {
    title: "An upstream fails",
    buttons: () => [el("a", { class: "button", href: "#map" }, "Show upstreams")],
  },
  secondary: {
    title: "A secondary fails",
    buttons: () => [el("a", { class: "button", href: "#internet" }, "Show the zone")],
  },
  warning: { title: "Warning", buttons: () => [] },
};

/** @param {import("../replies.js").Item} item */
function buildItem({ kind, name, text, loser }) {
  const { title, buttons } = KINDS[kind] || KINDS.warning;
  return el("li", { class: "item line" },
    el("div", { class: "grow" }, el("h2", {}, title), el("p", { class: "muted" }, text)),
    el("div", { class: "buttons" }, ...buttons(name || "", loser || "")));
}

export function items() {
  return store.replies.attention ? store.replies.attention.items : [];
}

export function render() {
  byId("attention-list").hidden = !store.replies.attention;
  sync(byId("attention-list"), items(), buildItem);
}
