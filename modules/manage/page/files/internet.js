// SPDX-License-Identifier: GPL-3.0-or-later
// What the internet sees: a switch for each name, its records, and why some are held back.

import { setFlag } from "./actions.js";
import { call, namePath } from "./api.js";
import { perform } from "./dialog.js";
import { badge, button, byId, el, field, pager, sync, toggle } from "./dom.js";
import { globalName, renderGlobalName } from "./global-name.js";
import { devices, home, short, store } from "./store.js";
import { below, collator, fold, matcher, undotted } from "./text.js";

/** @typedef {import("../replies.js").Entry} Entry */

/**
 * @typedef {object} Row
 * @property {string} label
 * @property {string | null} name In the domain; null where the owner has no say.
 * @property {boolean} [isRouter] It has a router's addresses, for those who are away.
 * @property {Entry[]} entries
 */

const pages = pager(byId("more-private"), render);

/**
 * @param {string} name
 * @param {Entry} entry
 * @returns {Element | false} The button that lets a held record out, if there is one.
 */
function remedyButton(name, { remedy, data }) {
  if (remedy === "approve-address") {
    return button("Approve address", `address ${name} ${data}`, () =>
      perform(call("POST", namePath(name, "public"), { address: data }), `Approved ${data}.`));
  } else if (remedy === "approve-device") {
    return button("Approve device", `device ${name}`, () => setFlag(name, "public", true));
  }
  return remedy === "make-critical" &&
    button("Make critical", `critical ${name} ${data}`, () => setFlag(name, "critical", true));
}

/**
 * @param {Row} row
 * @param {boolean} on
 */
function buildRow({ label, name, isRouter, entries }, on) {
  return el("li", {},
    el("div", { class: "line" },
      name !== null &&
        toggle(`${short(name)} is public`, on, (wanted) => setFlag(name, "public", wanted)),
      el(on ? "strong" : "span", {}, el("bdi", {}, label)),
      isRouter === true && badge("a router, for those away")),
    entries.length > 0 && el("ul", { class: "records" }, ...entries.map((entry) =>
      el("li", { class: entry.reason ? "held" : "" },
        entry.type !== null && el("code", {}, `${entry.type} ${entry.data || ""}`),
        entry.reason ? badge(`held back: ${entry.reason}`, "warn") : badge("visible", "on"),
        name !== null && remedyButton(name, entry)))));
}

/**
 * @param {import("../replies.js").Public} reply
 * @param {string} global
 */
function publicRows(reply, global) {
  /** @type {Map<string, Row>} */
  const rows = new Map();
  /** @param {string} outside */
  const rowOf = (outside) => {
    const key = fold(outside);
    const labels = below(key, global);
    const isRouter = reply.resolvers.includes(key);
    const name = labels && !isRouter ? `${labels}.${home().domain}` : null;
    const row = rows.get(key) || { label: undotted(key), name, isRouter, entries: [] };
    rows.set(key, row);
    return row;
  };
  for (const entry of [...reply.records, ...reply.held]) {
    if (entry.remedy !== "approve-name") {
      rowOf(entry.name).entries.push(entry);
    }
  }
  for (const { name } of reply.decisions.filter((decision) => decision.approved)) {
    rowOf(`${short(name)}.${global}`);
  }
  return [...rows.values()].sort((a, b) =>
    Number(!a.name) - Number(!b.name) || collator.compare(a.label, b.label));
}

/**
 * @param {import("../replies.js").Public} reply
 * @param {Row[]} shown
 * @returns {Row[]}
 */
function privateRows(reply, shown) {
  const matches = matcher(field("private-search").value);
  const names = new Map([
    ...reply.decisions.map((decision) => decision.name),
    ...devices().flatMap((device) =>
      [device.name, ...device.names, ...device.services.map((service) => service.name)]),
  ].map((name) => [fold(name), name]));
  shown.forEach((row) => names.delete(row.name || ""));
  return [...names].filter(([key]) => key.endsWith(`.${home().domain}`))
    .map(([key, name]) => ({ label: short(name), name: key, entries: [] }))
    .filter(({ label }) => matches(label.toLowerCase()))
    .sort((a, b) => collator.compare(a.label, b.label));
}

/** @param {{name: string, fingerprint: string}} key */
function buildKey({ name, fingerprint }) {
  return el("li", { class: "line" },
    el("div", { class: "grow" },
      el("strong", {}, el("bdi", {}, short(name))),
      el("p", { class: "muted" }, el("code", {}, fingerprint))),
    button("Revoke", `revoke ${name}`, () => setFlag(name, "away", false), { class: "danger" }));
}

export function render() {
  const global = globalName();
  const { public: reply, away = { enabled: false, keys: [] } } = store.replies;
  renderGlobalName();
  byId("exposure").hidden = !global || !reply;
  const shown = global && reply ? publicRows(reply, global) : [];
  sync(byId("public-list"), shown, (row) => buildRow(row, true));
  sync(byId("private-list"), pages.cut(reply ? privateRows(reply, shown) : []),
    (row) => buildRow(row, false));
  byId("keys").hidden = !away.enabled && away.keys.length === 0;
  sync(byId("key-list"), away.keys, buildKey);
}

byId("private-search").addEventListener("input", pages.restart);
