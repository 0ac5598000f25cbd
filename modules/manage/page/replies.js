// SPDX-License-Identifier: GPL-3.0-or-later
// What the page reads of the API's replies. Only for the type check; doc/openapi.yaml has all.

/**
 * @typedef {object} Service
 * @property {string} name
 * @property {string} instance
 * @property {string} type
 * @property {number} port
 * @property {string[]} txt
 */

/**
 * @typedef {object} Device
 * @property {string} name
 * @property {string[]} names
 * @property {string[]} added
 * @property {string[]} addresses
 * @property {string | null} mac
 * @property {string | null} link
 * @property {number | null} link_number
 * @property {string[]} sources
 * @property {"awake" | "asleep" | "gone"} state
 * @property {number | null} expires_in
 * @property {boolean} pinned
 * @property {boolean} public
 * @property {boolean} critical
 * @property {Service[]} services
 */

/**
 * @typedef {object} Claim
 * @property {string} name
 * @property {string} source
 * @property {number | null} link_number
 * @property {string | null} mac
 * @property {string} state
 * @property {string} reason
 */

/**
 * @typedef {object} GlobalName
 * @property {string | null} name
 * @property {"command" | "option" | null} source
 * @property {string | null} provider
 * @property {string[]} ds
 * @property {{name: string, expires: string} | null} certificate
 * @property {string[]} warnings
 */

/**
 * @typedef {object} Link
 * @property {string} name
 * @property {number} number
 * @property {string} state
 * @property {boolean} isolated
 * @property {{prefix: string, deprecated: boolean}[]} prefixes
 */

/**
 * @typedef {object} Item
 * @property {string} id
 * @property {string} kind
 * @property {string | null} name
 * @property {string} text
 * @property {string | null} [loser]
 */

/** @typedef {{id: string, name: string | null, self: boolean, reachable: boolean}} Router */
/** @typedef {{address: string, state: string, transport: string}} Upstream */

/**
 * @typedef {object} Status
 * @property {string} release
 * @property {{
 *   "mod-homenet": {domain: string, router: string, links: Link[]},
 *   "mod-homenet-forward"?: {upstreams: Upstream[]},
 *   "mod-homenet-peer"?: {routers: Router[]},
 * }} modules
 */

/**
 * @typedef {object} Entry
 * @property {string} name
 * @property {string | null} type
 * @property {string | null} data
 * @property {string} [reason]
 * @property {"approve-address" | "approve-device" | "approve-name" | "make-critical"} [remedy]
 */

/**
 * @typedef {object} Public
 * @property {{name: string, serial: number | null, signing: string | null}[]} zones
 * @property {Entry[]} records
 * @property {Entry[]} held
 * @property {{name: string, approved: boolean, revoked: boolean}[]} decisions
 * @property {string[]} resolvers
 * @property {string[]} warnings
 */

/**
 * @typedef {object} Replies
 * @property {Status} status
 * @property {{devices: Device[]}} devices
 * @property {{items: Item[]}} attention
 * @property {{renames: {name: string, own: string, state: string}[]}} renames
 * @property {Public} public
 * @property {{enabled: boolean, keys: {name: string, fingerprint: string}[]}} away
 * @property {GlobalName} global-name
 */

export {};
