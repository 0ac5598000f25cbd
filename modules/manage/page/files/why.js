// SPDX-License-Identifier: GPL-3.0-or-later
// Who claims a name, and who has won it.

import { call, explain, namePath } from "./api.js";
import { tell } from "./dialog.js";
import { badge, button, byId, el } from "./dom.js";
import { linkTitle, short } from "./store.js";
import { sourceName } from "./text.js";

/** @param {import("../replies.js").Claim} claim */
function buildClaim({ name, source, link_number: number, mac, state, reason }) {
  const link = linkTitle(number);
  return el("li", {},
    el("div", { class: "tags" },
      el("strong", {}, el("bdi", {}, short(name))), badge(state, state === "won" ? "on" : "warn")),
    el("p", {}, reason),
    el("p", { class: "muted" }, [sourceName(source), link, mac].filter(Boolean).join(" · ")));
}

/** @param {string} name */
export async function showClaims(name) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("question"));
  try {
    /** @type {{claims: import("../replies.js").Claim[], reason: string}} */
    const { claims, reason } = await call("GET", namePath(name, "why"));
    dialog.replaceChildren(el("div", { class: "stack" },
      el("div", { class: "line" },
        el("h2", { id: "question-title", class: "grow" }, `Who claims ${short(name)}`),
        button("Close", "close claims", () => dialog.close())),
      claims.length > 0 ? el("ul", { class: "stack" }, ...claims.map(buildClaim))
        : el("p", {}, reason)));
    dialog.showModal();
  } catch (error) {
    tell(explain(error), true);
  }
}
