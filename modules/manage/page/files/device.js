// SPDX-License-Identifier: GPL-3.0-or-later
// All about one device, in a dialog that follows its changes.

import { remove, rename, setFlag, undoRename, wake } from "./actions.js";
import { clearMessages } from "./dialog.js";
import { badge, button, byId, el, fact, stateLabel, sync, toggle } from "./dom.js";
import { devices, short, store } from "./store.js";
import { duration, sourceName, undotted } from "./text.js";
import { showClaims } from "./why.js";

/** @typedef {import("../replies.js").Device} Device */

const dialog = /** @type {HTMLDialogElement} */ (byId("details"));

/** The names that the device had when it was last shown; a rename keeps one of them. */
let known = [""];

/** @param {import("../replies.js").Service} service */
function buildService(service) {
  return el("li", {},
    el("div", { class: "tags" },
      el("bdi", {}, service.instance), badge(service.type), badge(`port ${service.port}`)),
    el("code", { class: "muted" }, service.txt.join(" ")));
}

/**
 * @param {Device} device
 * @param {"pin" | "public" | "critical"} flag
 * @param {boolean} on
 * @param {string} title
 * @param {string} text
 */
function buildFlag(device, flag, on, title, text) {
  // A device is public or critical if any of its names is.
  const others = on && flag !== "pin" ? device.names.filter((name) => name !== device.name) : [];
  return el("li", { class: "line" },
    toggle(title, on, (wanted) => setFlag(device.name, flag, wanted, others)),
    el("div", {}, title, el("p", { class: "muted" }, text)));
}

/** @param {{device: Device, left: string | null, renamed: boolean}} details */
function build({ device, left, renamed }) {
  const { name, sources } = device;
  const isOwn = sources.every((source) => ["owner", "operator", "router"].includes(source));
  return [
    el("div", { class: "line" },
      el("h2", { id: "details-title" }, el("bdi", {}, short(name))),
      el("span", { class: "grow" }, stateLabel(device.state)),
      button("Close", "close", () => dialog.close())),
    el("dl", {},
      ...fact("Names", [...new Set([name, ...device.names])].map(undotted), "bdi"),
      ...fact("Addresses", device.addresses, "code"),
      ...fact("MAC", [device.mac], "code"),
      ...fact("Link", [device.link], "bdi"),
      ...fact("Source", [sources.map(sourceName).join(", ")], "bdi"),
      ...fact("Ends in", [left], "bdi")),
    device.services.length > 0 && el("div", {},
      el("h3", {}, "Services"), el("ul", {}, ...device.services.map(buildService))),
    el("ul", {},
      (!isOwn || device.pinned) && buildFlag(device, "pin", device.pinned, "Pinned",
        "Keeps its name and addresses while it is away."),
      buildFlag(device, "public", device.public, "Public",
        "The internet sees it under the global name."),
      buildFlag(device, "critical", device.critical, "Critical",
        "If public, also reachable over the backup uplink.")),
    el("div", { class: "buttons" },
      device.mac !== null && button("Wake", "wake", () => wake(name)),
      !isOwn && button("Rename", "rename", () => rename(name)),
      renamed && button("Undo rename", "undo", () => undoRename(name)),
      button("Who claims it?", "claims", () => showClaims(name)),
      ...device.added.map((added) => button(`Delete ${short(added)}`, `delete ${added}`,
        () => remove(added), { class: "danger" }))),
  ];
}

/** @param {Device} device */
function show(device) {
  const { renames } = store.replies.renames || { renames: [] };
  known = [device.name, ...device.names];
  sync(byId("details-body"), [{
    device: { ...device, expires_in: null },
    left: device.expires_in === null ? null : duration(device.expires_in),
    renamed: renames.some((each) => each.name === device.name && each.state !== "overruled"),
  }], (details) => el("div", { class: "stack" }, ...build(details)));
}

export function renderDetails() {
  if (dialog.open) {
    const device = devices().find((each) => each.name === known[0]) ||
      devices().find((each) => each.names.some((name) => known.includes(name)));
    if (device) {
      show(device);
    } else {
      dialog.close();
    }
  }
}

/** @param {string} name */
export function openDetails(name) {
  const device = devices().find((each) => each.name === name);
  if (device) {
    clearMessages();
    show(device);
    dialog.showModal();
  }
}

// The row that opened the dialog may have been built anew, and the browser then has no way back.
dialog.addEventListener("close", () => {
  const opener = document.querySelector(`[data-key="${CSS.escape(`open ${known[0]}`)}"]`);
  if (opener instanceof HTMLElement) {
    opener.focus();
  }
});
