// SPDX-License-Identifier: GPL-3.0-or-later

#include "common/names/admit.h"
#include "common/names/given.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/render.h"
#include "common/net/neighbour.h"

static hn_evict_f evictor;

static bool holder_has_left(const hn_home_t *home, const hn_claim_t *claim)
{
	bool left =
		claim->source == HN_SOURCE_LEASE && !claim->decided && claim->link != HN_NO_LINK;
	if (left && home->links[claim->link].remote) {
		return claim->absent;
	}
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (left && hn_neighbour(home->links[claim->link].ifindex, &addr).state !=
		                    HN_NEIGHBOUR_ABSENT) {
			hn_neighbour_provoke(&addr);
			left = false;
		}
	}
	return left;
}

/*! \brief Is a claim, or any that it has merged with, this device's? */
static bool belongs_to(const hn_home_t *home, const hn_claim_t *claim, const hn_claim_t *device)
{
	const hn_claim_t *host = (claim->host != NULL) ? claim->host : claim, *merged;
	HN_CLAIM_FOREACH (merged, host->node) {
		if (merged->device == host->device && hn_same_host(home, merged, device)) {
			return true;
		}
	}
	return false;
}

/*! \brief The first rank at a given name is for its device alone. */
static bool has_registration(const hn_node_t *node, bool first)
{
	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->source == HN_SOURCE_UPDATE &&
		    (first ? claim->device == 0 : claim->device > 0)) {
			return true;
		}
	}
	return false;
}

/*! \brief A registrant's key is not known here, so no new registration gets a given name. */
static bool is_kept_from(const knot_dname_t *name, const hn_node_t *node, hn_claim_t *device)
{
	return (device->source == HN_SOURCE_UPDATE)
	               ? hn_name_is_given(name) && (node == NULL || !has_registration(node, true))
	               : hn_name_is_given_away(name, device);
}

static bool is_listed_for_another(const knot_dname_t *name, hn_role_t role, hn_source_t own_source,
                                  const hn_statement_t *statement)
{
	hn_namespace_settle();
	const hn_home_t *home = hn_home();
	const hn_node_t *node = hn_node_find(name);
	if (node == NULL && !hn_name_is_given(name)) {
		return false;
	}

	hn_claim_t device = {
		.source = own_source,
		.owner = statement->owner,
		.records = statement->records,
		.link = (statement->link != NULL) ? hn_home_link_named(home, statement->link)
		                                  : HN_NO_LINK,
		.fit = HN_FIT_FULL,
	};
	device.isolated = hn_home_isolates(home, device.link);
	if (is_kept_from(name, node, &device)) {
		return true;
	} else if (node == NULL) {
		return false;
	}

	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		const hn_claim_t *claim = listing->claim;
		if (listing->role != role || listing->given ||
		    (role == HN_LISTED_HOLDER && claim->source == own_source) ||
		    (role == HN_LISTED_HOLDER && claim->isolated && !device.isolated)) {
			continue;
		}

		// These are neither shared nor given up: the operator's and the router's names, a
		// numbered one, and for a guest a trusted link's.
		bool exclusive = role == HN_LISTED_HOLDER &&
		                 (!hn_claim_is_device(claim) || claim->node != node ||
		                  (device.isolated && !claim->isolated));
		if (exclusive ||
		    (!belongs_to(home, claim, &device) && !holder_has_left(home, claim))) {
			hn_claim_challenge(claim);
			return true;
		}
	}
	return false;
}

bool hn_name_is_taken(const knot_dname_t *name, hn_source_t own_source,
                      const hn_statement_t *device)
{
	return is_listed_for_another(name, HN_LISTED_HOLDER, own_source, device);
}

bool hn_address_is_taken(const hn_addr_t *addr, hn_source_t own_source,
                         const hn_statement_t *device)
{
	knot_dname_storage_t reverse;
	hn_name_reverse(reverse, addr, 8 * addr->size);
	return is_listed_for_another(reverse, HN_LISTED_REVERSE, own_source, device);
}

bool hn_name_is_configured(const knot_dname_t *name)
{
	const hn_node_t *node = hn_node_find(name);
	if (node != NULL) {
		const hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, node) {
			if (!hn_claim_is_device(claim)) {
				return true;
			}
		}
	}
	return false;
}

bool hn_name_is_fixed(const knot_dname_t *name)
{
	const hn_node_t *node = hn_node_find(name);
	return hn_name_is_configured(name) ||
	       (node != NULL && hn_name_is_given(name) && has_registration(node, false) &&
	        !has_registration(node, true));
}

int hn_served_records(int audience, const knot_dname_t *name, hn_records_t *records)
{
	hn_namespace_settle();
	knot_dname_storage_t room;
	const hn_node_t *node = hn_node_find(hn_home_original(hn_home(), name, room));
	hn_rendering_t rendering = { 0 };
	int ret = (node != NULL) ? hn_render(hn_home(), audience, node, &rendering) : KNOT_EOK;
	*records = rendering.records;
	if (ret == KNOT_ENOMEM) {
		hn_records_clear(records);
		return ret;
	}
	return KNOT_EOK;
}

void hn_evictions_serve(hn_evict_f evict)
{
	evictor = evict;
}

int hn_evict(const knot_dname_t *name, void (*done)(int result))
{
	return (evictor != NULL) ? evictor(name, done) : KNOT_ENOENT;
}
