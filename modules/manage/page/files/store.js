// SPDX-License-Identifier: GPL-3.0-or-later
// The router's latest replies, fetched again whenever its stream of events says so.

import { API, call, explain } from "./api.js";
import { below, inPrefix, undotted } from "./text.js";

/** @typedef {import("../replies.js").Replies} Replies */
/** @typedef {keyof Replies} Resource */

/** @type {Record<string, Resource[]>} */
const OUTDATED_BY = {
  names: ["devices", "renames", "public", "away"],
  attention: ["attention"],
  status: ["status", "global-name", "public", "away"],
};

const RECONNECT_DELAY = 3000;

// Leases run down without any event.
const REFRESH_INTERVAL = 60000;

export const store = {
  /** @type {Partial<Replies>} */
  replies: {},
  /** @type {Partial<Record<Resource, string>>} */
  errors: {},
  live: false,
  changed: () => {},
};

/** @type {Resource[]} */
let followed = [];
/** @type {EventSource | null} */
let stream = null;
let timer = 0;

/** @type {Map<Resource, Promise<void>>} */
const fetching = new Map();
/** @type {Set<Resource>} */
const outdated = new Set();

/** @param {Resource} resource */
async function fetchOnce(resource) {
  const { replies, errors } = store; // After a logout these are no longer shown.
  try {
    replies[resource] = await call("GET", resource);
    delete errors[resource];
  } catch (error) {
    errors[resource] = explain(error);
  }
  store.changed();
}

/**
 * At most one request for a resource is under way, and one more follows it.
 * @param {Resource} resource
 * @returns {Promise<void>}
 */
async function load(resource) {
  outdated.add(resource);
  await fetching.get(resource);
  if (outdated.delete(resource) && followed.includes(resource)) {
    fetching.set(resource, fetchOnce(resource));
  }
  await fetching.get(resource);
}

/** @param {Resource[]} resources */
export async function refresh(resources = followed) {
  await Promise.all(resources.map(load));
}

/** @param {boolean} live */
function setLive(live) {
  store.live = live;
  store.changed();
}

function disconnect() {
  clearTimeout(timer);
  if (stream) {
    stream.close();
    stream = null;
  }
}

function tick() {
  timer = setTimeout(tick, REFRESH_INTERVAL);
  refresh();
}

function connect() {
  disconnect();
  if (followed.length === 0 || document.hidden) {
    return;
  }
  stream = new EventSource(`${API}events`);
  for (const [event, resources] of Object.entries(OUTDATED_BY)) {
    stream.addEventListener(event, () => refresh(resources));
  }
  stream.addEventListener("open", () => {
    setLive(true);
    tick();
  });
  stream.addEventListener("error", () => {
    disconnect();
    setLive(false);
    timer = setTimeout(connect, RECONNECT_DELAY);
    refresh(["status"]); // The stream does not tell whether the session has ended.
  });
}

/** @param {Resource[]} resources What to keep current from now on. */
export function follow(resources) {
  const added = resources.filter((resource) => !followed.includes(resource));
  const isFirst = followed.length === 0;
  followed = resources;
  refresh(added);
  if (isFirst) {
    connect();
  }
}

export function forget() {
  followed = [];
  disconnect();
  Object.assign(store, { replies: {}, errors: {}, live: false });
}

/** Made anew when one of the two replies has changed. */
let derived = derive();

/** Another router's link may have the name of one of ours, and then gets its number too. */
function derive() {
  const { status, devices: listed } = store.replies;
  const own = (status && status.modules["mod-homenet"]) || { domain: "", router: "", links: [] };
  const links = own.links.map((link) => {
    const isTwin = link.state === "remote" &&
      own.links.some((other) => other !== link && other.name === link.name);
    return isTwin ? { ...link, name: `${link.name} (${link.number})` } : link;
  });
  const titles = new Map(links.map((link) => [link.number, link.name]));
  return {
    status,
    listed,
    titles,
    home: { ...own, links },
    devices: (listed ? listed.devices : []).map((device) =>
      ({ ...device, link: titles.get(device.link_number || 0) || device.link })),
  };
}

function current() {
  if (derived.status !== store.replies.status || derived.listed !== store.replies.devices) {
    derived = derive();
  }
  return derived;
}

export function devices() {
  return current().devices;
}

export function home() {
  return current().home;
}

/** @param {number | null} number */
export function linkTitle(number) {
  return current().titles.get(number || 0);
}

/**
 * @param {import("../replies.js").Device} device
 * @param {import("../replies.js").Link} link
 */
export function isOnLink(device, link) {
  return device.addresses.some((address) =>
    link.prefixes.some(({ prefix }) => inPrefix(address, prefix)));
}

/** @param {string} name Gives it without the home's domain. */
export function short(name) {
  return below(name, home().domain) || undotted(name);
}

// A tab that nobody looks at costs the router nothing.
document.addEventListener("visibilitychange", connect);
