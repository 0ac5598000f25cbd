// SPDX-License-Identifier: GPL-3.0-or-later
// What the owner can do to a name, from any view.

import { call, namePath } from "./api.js";
import { ask, perform } from "./dialog.js";
import { devices, home, refresh, short } from "./store.js";
import { undotted } from "./text.js";

const OUTCOMES = {
  pin: ["is pinned", "is no longer pinned"],
  public: ["is public", "is private"],
  critical: ["is critical", "is no longer critical"],
  away: ["may ask from outside", "may not ask from outside"],
};

/**
 * That fails for the names which never had the flag, so the device's new state decides.
 * @param {string[]} names
 * @param {"public" | "critical"} flag
 */
async function clearAll(names, flag) {
  const failures = await Promise.all(names.map((name) =>
    call("DELETE", namePath(name, flag)).then(() => "", (error) => error.message)));
  await refresh(["devices"]);
  if (failures.some(Boolean) && devices().some((each) => each.name === names[0] && each[flag])) {
    throw new Error([...new Set(failures.filter(Boolean))].join("; "));
  }
}

/**
 * @param {string} name
 * @param {keyof OUTCOMES} flag
 * @param {boolean} on
 * @param {string[]} others The device's further names, which lose the flag too.
 */
export function setFlag(name, flag, on, others = []) {
  const done = (others.length > 0 && !on && flag !== "pin" && flag !== "away")
    ? clearAll([name, ...others], flag) : call(on ? "POST" : "DELETE", namePath(name, flag));
  return perform(done, `${short(name)} ${OUTCOMES[flag][on ? 0 : 1]}.`);
}

/** @param {string} name */
export function wake(name) {
  return perform(call("POST", namePath(name, "wake")), `Sent a wake packet to ${short(name)}.`);
}

/** @param {string} name */
export function rename(name) {
  ask({
    title: `Rename ${short(name)}`,
    text: "Use letters, digits and hyphens. The device's own name keeps working.",
    fields: [["New name", { required: "", maxlength: "63" }]],
    verb: "Rename",
    async submit([to]) {
      await call("POST", namePath(name, "rename"), { to });
      return `${short(name)} is now named ${to.toLowerCase()}.`;
    },
  });
}

/** @param {string} name */
export function undoRename(name) {
  return perform(call("DELETE", namePath(name, "rename")), `Took back the name ${short(name)}.`);
}

export function add() {
  ask({
    title: "Add a name",
    text: `It goes under ${undotted(home().domain)}, and no device can take it.`,
    fields: [
      ["Name", { required: "", placeholder: "nas" }],
      ["Addresses", { required: "", placeholder: "192.168.1.5, fd00:1::5" }],
    ],
    verb: "Add",
    async submit([name, addresses]) {
      const records = addresses.split(/[\s,]+/).filter(Boolean)
        .map((address) => `${address.includes(":") ? "AAAA" : "A"} ${address}`);
      await call("POST", "names", { name, records });
      return `Added ${name}.`;
    },
  });
}

/** @param {string} name */
export function remove(name) {
  ask({
    title: `Delete ${short(name)}?`,
    text: "The name and its records go from every router.",
    fields: [],
    verb: "Delete",
    async submit() {
      await call("DELETE", namePath(name));
      return `Deleted ${short(name)}.`;
    },
  });
}
