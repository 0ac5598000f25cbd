// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/push/origin.h"
#include "common/glue/zone_list.h"
#include "common/names/zones.h"
#include "modules/broker/lookup.h"
#include "modules/broker/survey.h"

// A name that another source holds may fall vacant.
#define RECHECK_TIME (10 * HN_SECOND)

bool origin_is_ours(int audience, const knot_dname_t *name)
{
	const hn_home_t *home = hn_home();
	if (home == NULL ||
	    (hn_zone_goes_first(hn_zone_list_find(name), name, KNOT_RRTYPE_ANY, home) &&
	     (audience == HN_TRUSTED || !hn_name_is_private(name, home->domain)))) {
		return false;
	}

	// In a zone that is wider than our prefix, the other addresses are somebody else's.
	hn_prefix_t prefix = hn_name_prefix(name);
	if (prefix.base.size > 0 && prefix.length == 8 * prefix.base.size &&
	    !hn_reverse_is_local(home, &prefix.base)) {
		return false;
	}

	for (; name[0] != 0; name = hn_name_parent(name)) {
		const hn_entry_t *entry = origin_entry(audience, name);
		if (entry != NULL && entry->apex) {
			return true;
		} else if (entry != NULL && hn_entry_delegates(entry)) {
			return false;
		}
	}
	return false;
}

static const node_t *node_of(const hn_claim_t *claim)
{
	const link_t *link =
		(claim->source == HN_SOURCE_MDNS) ? link_named(claim->link_name) : NULL;
	knot_dname_storage_t key;
	return (link != NULL &&
	        hn_name_move(key, claim->node->name, hn_home()->domain, MDNS_DOMAIN))
	               ? cache_find(&link->cache, key)
	               : NULL;
}

/*! \brief The lowest TTL that the claims under a name had for a type or an address; 0 for none. */
static uint32_t heard_ttl(const knot_dname_t *name, uint16_t type, const hn_addr_t *addr)
{
	knot_dname_storage_t room;
	const hn_node_t *listed = hn_node_find(hn_home_original(hn_home(), name, room));
	if (listed == NULL) {
		return 0;
	}

	uint32_t ttl = 0;
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, listed) {
		bool holds = listing->role == HN_LISTED_HOLDER ||
		             listing->role == HN_LISTED_ON_LINK ||
		             listing->role == HN_LISTED_REVERSE;
		const node_t *node = holds ? node_of(listing->claim) : NULL;
		for (const record_t *record = (node != NULL) ? node->records : NULL; record != NULL;
		     record = record->next) {
			if (record->type == type && (ttl == 0 || record->ttl < ttl) &&
			    (addr->size == 0 ||
			     (record->length == addr->size &&
			      memcmp(record->data, addr->bytes, addr->size) == 0))) {
				ttl = record->ttl;
			}
		}
	}
	return ttl;
}

uint32_t origin_ttl(const knot_dname_t *name, const hn_rr_t *rr)
{
	uint16_t type = hn_rr_type(rr);
	hn_addr_t addr = hn_rr_addr(rr);
	if (hn_rr_ttl(rr) != HN_DEVICE_TTL) {
		return hn_rr_ttl(rr);
	} else if (type == KNOT_RRTYPE_PTR) {
		// The cache files a PTR under what it points at.
		hn_prefix_t prefix = hn_name_prefix(name);
		addr = prefix.base;
		name = (addr.size > 0) ? name : rr->data;
		type = (addr.size == 0)              ? MENTION
		       : (addr.size == HN_IPV4_SIZE) ? KNOT_RRTYPE_A
		                                     : KNOT_RRTYPE_AAAA;
	}

	uint32_t ttl = heard_ttl(name, type, &addr);
	const hn_subnet_t *subnet = (addr.size > 0) ? hn_home_subnet(hn_home(), &addr) : NULL;
	return (ttl == 0) ? hn_rr_ttl(rr) : (subnet != NULL) ? MIN(ttl, subnet->ttl_max) : ttl;
}

/*! \brief Could mDNS change what the audience sees there? */
static bool find_subject(subject_t *subject, int audience, const knot_dname_t *name)
{
	const hn_home_t *home = hn_home();
	const hn_entry_t *entry = origin_entry(audience, name);
	if (home == NULL || subject_from_home(subject, name, home, audience) == SUBJECT_NONE) {
		return false;
	} else if (entry != NULL && entry->held) {
		return entry->discoverable;
	}

	knot_dname_storage_t wanted;
	return (subject->kind != SUBJECT_HOST && subject->kind != SUBJECT_INSTANCE) ||
	       (hn_name_move(wanted, subject->key, MDNS_DOMAIN, home->domain) &&
	        !hn_name_is_reserved(wanted));
}

static bool links_could_have(const subject_t *subject, uint16_t type)
{
	if (subject->kind == SUBJECT_HOST || subject->kind == SUBJECT_INSTANCE) {
		return type != KNOT_RRTYPE_SOA && type != KNOT_RRTYPE_NS && type != KNOT_RRTYPE_DS;
	}
	return type == KNOT_RRTYPE_PTR || type == KNOT_RRTYPE_ANY;
}

hn_time_t origin_follow(int audience, const knot_dname_t *name, uint16_t type, bool first)
{
	subject_t subject;
	if (!find_subject(&subject, audience, name) || !links_could_have(&subject, type)) {
		return hn_now() + RECHECK_TIME;
	}
	if (first && lookup_needs_all_types(&subject, type)) {
		survey_ask(&subject, ASK_ANY, PRIORITY_SPARE);
	}
	return lookup_follow(&subject, type);
}

void origin_doubt(int audience, const knot_dname_t *name, const knot_dname_t *target)
{
	const hn_home_t *home = hn_home();
	knot_dname_storage_t lower;
	knot_dname_copy_lower(lower, name);
	subject_t subject;
	if (home == NULL || subject_from_home(&subject, lower, home, audience) == SUBJECT_NONE) {
		return;
	} else if (subject_is_list(subject.kind)) {
		knot_dname_copy_lower(lower, target);
		subject_from_home(&subject, lower, home, audience);
	}

	// A client can dispute only what it sees.
	const hn_entry_t *entry = origin_entry(audience, lower);
	if (subject.kind != SUBJECT_NONE && entry != NULL && entry->held) {
		survey_doubt(&subject);
	}
}
