// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/routers.h"
#include "modules/homenet/public/held.h"

// The flags, protocol and algorithm of a DNSKEY come before its key.
#define DNSKEY_HEAD_SIZE 4

bool routers_have_name(const hn_home_t *home, const knot_dname_t *name)
{
	bool found = knot_dname_is_equal(name, home->resolver);
	for (unsigned i = 0; i < home->peer_count; i++) {
		found |= knot_dname_is_equal(name, home->peers[i].resolver);
	}
	return found;
}

static void offer_resolver(const sources_t *sources, derived_t *out, const own_address_t *own)
{
	const hn_home_t *home = sources->addresses.home;
	const hn_peer_t *peer = (own->router != 0) ? hn_home_peer(home, own->router) : NULL;
	const knot_dname_t *name = (peer != NULL) ? peer->resolver : home->resolver;
	if ((own->router != 0 && peer == NULL) || name[0] == 0) {
		return;
	}

	hn_time_t halving;
	uint32_t ttl = hn_ttl_until(own->valid_end, sources->addresses.settings->ttl, &halving);
	out->review = MIN(out->review, own->preferred_end);
	out->review = MIN(out->review, (ttl > 0) ? halving : own->valid_end);

	// Whoever is away needs the router most when only the backup link is left.
	const char *obstacle = address_obstacle(&sources->addresses, &own->addr, true, &ttl);
	hn_records_t one = { 0 };
	if (hn_records_add_addr(&one, ttl, &own->addr) != KNOT_EOK) {
		out->records.error = KNOT_ENOMEM;
		return;
	}
	const hn_rr_t *rr = hn_records_next(&one, NULL);
	if (obstacle == NULL && sources->zone->seen.is_walkable) {
		obstacle = "the zone uses NSEC, which would show this name to anyone";
	} else if (obstacle == NULL) {
		obstacle = zone_obstacle(sources->zone, name, hn_rr_type(rr));
	}

	if (obstacle != NULL) {
		held_add(out->held, name, rr, obstacle);
	} else {
		rrmap_add_rr(&out->records, name, rr);
	}
	hn_records_clear(&one);
}

void routers_derive_names(const sources_t *sources, derived_t *out)
{
	const own_addresses_t *own = sources->addresses.own;
	for (unsigned i = 0; i < own->count; i++) {
		if (MIN(own->each[i].preferred_end, own->each[i].valid_end) > hn_now()) {
			offer_resolver(sources, out, &own->each[i]);
		}
	}
}

void routers_derive_keys(const sources_t *sources, derived_t *out)
{
	const zone_t *zone = sources->zone;
	const hn_rr_t *theirs =
		hn_records_find(rrmap_get(&zone->theirs, zone->name), KNOT_RRTYPE_DNSKEY);
	if (!zone->seen.is_signed || theirs == NULL) {
		return;
	}

	const hn_records_t *keys = sources->keys;
	HN_RR_FOREACH (rr, keys) {
		rrmap_add_rr(&out->confirmed, zone->name, rr);
	}
	if (keys->size == 0) {
		keys = rrmap_get(sources->carried, zone->name);
	}
	HN_RR_FOREACH (rr, keys) {
		if (hn_rr_type(rr) == KNOT_RRTYPE_DNSKEY && hn_rr_length(rr) > DNSKEY_HEAD_SIZE) {
			rrmap_add(&out->records, zone->name, KNOT_RRTYPE_DNSKEY, hn_rr_ttl(theirs),
			          rr->data, hn_rr_length(rr));
		}
	}
}
