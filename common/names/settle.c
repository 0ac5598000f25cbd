// SPDX-License-Identifier: GPL-3.0-or-later

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/text.h"
#include "common/names/name.h"
#include "common/names/settle.h"

/*! \brief What decides between two devices; less is better, in this order. */
typedef struct {
	unsigned authority;
	bool absent;
	uint64_t since;
} rank_t;

uint64_t hn_address_since(const hn_claim_t *claim, const hn_addr_t *addr)
{
	size_t index = 0;
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t own = hn_rr_addr(rr);
		if (own.size > 0 && hn_addr_equal(&own, addr)) {
			return (claim->gained != NULL) ? claim->gained[index] : claim->since;
		}
		index += own.size > 0;
	}
	return 0;
}

const knot_dname_t *hn_claim_sector(const hn_home_t *home, const hn_claim_t *claim)
{
	if (claim->source != HN_SOURCE_CORE || claim->host == NULL) {
		return NULL;
	}
	HN_RR_FOREACH (rr, &claim->subtypes) {
		if (hn_name_shape(rr->data, home->domain) == HN_SHAPE_HOST &&
		    !hn_name_is_reserved(rr->data)) {
			return rr->data;
		}
	}
	return NULL;
}

hn_address_case_t hn_address_case(const hn_home_t *home, const hn_claim_t *claim,
                                  const hn_addr_t *addr)
{
	const hn_subnet_t *subnet = hn_home_subnet(home, addr);
	hn_scope_t scope = hn_addr_scope(addr);
	if (scope == HN_SCOPE_LINK) {
		return HN_ADDRESS_LINK_LOCAL;
	} else if ((subnet != NULL && subnet->deprecated) || hn_home_retired(home, addr)) {
		return HN_ADDRESS_OUTDATED;
	} else if (!hn_claim_is_device(claim)) {
		return HN_ADDRESS_FITS;
	} else if (scope == HN_SCOPE_NONE || scope == HN_SCOPE_LOOPBACK) {
		return HN_ADDRESS_OF_NO_HOST;
	} else if (claim->source == HN_SOURCE_UPDATE) {
		return HN_ADDRESS_FITS;
	} else if (claim->source == HN_SOURCE_REMOTE) {
		// Our own links are better heard at first hand.
		return (subnet != NULL && subnet->link != HN_NO_LINK) ? HN_ADDRESS_ELSEWHERE
		                                                      : HN_ADDRESS_FITS;
	} else if (claim->link_name[0] == '\0') {
		return (subnet != NULL) ? HN_ADDRESS_FITS : HN_ADDRESS_FOREIGN;
	}

	// A border router announces its Thread devices, whose ULA prefix we do not know.
	bool behind_router =
		subnet == NULL && scope == HN_SCOPE_PRIVATE && addr->size == HN_IPV6_SIZE;
	if (behind_router || hn_home_on_link(home, claim->link, addr)) {
		return HN_ADDRESS_FITS;
	}
	return (subnet != NULL || scope == HN_SCOPE_PRIVATE) ? HN_ADDRESS_ELSEWHERE
	                                                     : HN_ADDRESS_FOREIGN;
}

hn_fit_t hn_address_fit(const hn_home_t *home, const hn_claim_t *claim, const hn_addr_t *addr)
{
	hn_address_case_t found = hn_address_case(home, claim, addr);
	return (found == HN_ADDRESS_FITS)        ? HN_FIT_FULL
	       : (found == HN_ADDRESS_ELSEWHERE) ? HN_FIT_HEARSAY
	                                         : HN_FIT_NONE;
}

static void assess_addresses(const hn_home_t *home, hn_claim_t *claim)
{
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		hn_fit_t fit = (addr.size > 0) ? hn_address_fit(home, claim, &addr) : HN_FIT_NONE;
		if (fit > claim->fit) {
			claim->fit = fit;
			if (claim->link_name[0] == '\0') {
				// A proxy's address fits although it is in no prefix of ours.
				const hn_subnet_t *subnet = hn_home_subnet(home, &addr);
				claim->link = (subnet != NULL) ? subnet->link : HN_NO_LINK;
			}
		}
	}
}

/*! \brief An alias that mDNS gives for a host of the home. */
static bool is_host_alias(const hn_home_t *home, const hn_claim_t *claim)
{
	const hn_rr_t *cname = hn_records_find(&claim->records, KNOT_RRTYPE_CNAME);
	return cname != NULL && hn_name_shape(cname->data, home->domain) == HN_SHAPE_HOST;
}

static void assess_fit(const hn_home_t *home, hn_claim_t *claim)
{
	claim->fit = HN_FIT_NONE;
	claim->link = (home != NULL) ? hn_home_link_named(home, claim->link_name) : HN_NO_LINK;
	if (home == NULL || claim->expired) {
		return;
	} else if (!hn_claim_is_device(claim)) {
		claim->fit = HN_FIT_FULL;
		return;
	} else if (claim->source == HN_SOURCE_UPDATE) {
		// With only its key left it still holds the name, but a service needs its host.
		bool orphan = claim->host == NULL &&
		              hn_name_shape(claim->name, home->domain) == HN_SHAPE_INSTANCE &&
		              hn_records_find(&claim->records, KNOT_RRTYPE_SRV) != NULL;
		claim->fit = (!orphan && hn_name_is_registrable(claim->name)) ? HN_FIT_FULL
		                                                              : HN_FIT_NONE;
		return;
	} else if (hn_name_is_reserved(claim->name) ||
	           (claim->link_name[0] != '\0' && claim->link == HN_NO_LINK &&
	            claim->source != HN_SOURCE_REMOTE)) {
		return;
	}

	if (is_host_alias(home, claim)) {
		claim->fit = HN_FIT_FULL;
	} else if (claim->host == claim ||
	           hn_name_shape(claim->name, home->domain) != HN_SHAPE_INSTANCE) {
		assess_addresses(home, claim);
	} else if (claim->host != NULL && hn_claim_is_served(claim->host)) {
		claim->fit = claim->host->fit;
		claim->link = claim->host->link;
	}
}

void hn_assess(const hn_home_t *home, hn_claim_t *claim)
{
	assess_fit(home, claim);
	claim->isolated = home != NULL && hn_claim_is_guests(home, claim, claim->link);
}

static bool same_mac(const uint8_t *a, const uint8_t *b)
{
	return memcmp(a, b, HN_MAC_SIZE) == 0 && hn_mac_is_known(a);
}

static bool same_owner(const hn_claim_t *a, const hn_claim_t *b)
{
	size_t id_size = a->owner.client_id_size;
	return same_mac(a->owner.mac, b->owner.mac) || same_mac(a->owner.mac, b->seen_mac) ||
	       same_mac(a->seen_mac, b->owner.mac) || same_mac(a->seen_mac, b->seen_mac) ||
	       (id_size > 0 && id_size == b->owner.client_id_size &&
	        memcmp(a->owner.client_id, b->owner.client_id, id_size) == 0);
}

/*! \brief An address from another link proves nothing: anyone could list it beside their own. */
static bool is_known_by(const hn_home_t *home, const hn_claim_t *claim, const hn_addr_t *addr)
{
	if (addr->size > 0 && hn_addr_equal(addr, &claim->owner.address)) {
		return true;
	} else if (!hn_records_have_addr(&claim->records, addr) ||
	           !hn_address_counts(home, claim, addr)) {
		return false;
	}
	return claim->source != HN_SOURCE_UPDATE || hn_home_subnet(home, addr) == NULL ||
	       hn_home_on_link(home, claim->link, addr);
}

/*! \brief A MAC is easily forged, and would let a guest add to a trusted host's name. */
static bool may_be_one(const hn_home_t *home, const hn_claim_t *guest, const hn_claim_t *other)
{
	if (!guest->isolated || guest->link == other->link) {
		return true;
	} else if (hn_claim_is_device(other)) {
		// The responder on the router has an address on each link.
		return guest->source == HN_SOURCE_MDNS && other->source == HN_SOURCE_MDNS &&
		       guest->owner.client_id_size > 0 && same_owner(guest, other);
	}

	HN_RR_FOREACH (rr, &other->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (addr.size > 0 && hn_home_on_link(home, guest->link, &addr)) {
			return true;
		}
	}
	return false;
}

bool hn_same_host(const hn_home_t *home, const hn_claim_t *a, const hn_claim_t *b)
{
	if (!may_be_one(home, a, b) || !may_be_one(home, b, a)) {
		return false;
	}

	HN_RR_FOREACH (rr, &a->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (is_known_by(home, b, &addr) && is_known_by(home, a, &addr)) {
			return true;
		}
	}
	return same_owner(a, b) || is_known_by(home, b, &a->owner.address);
}

static bool same_device(const hn_home_t *home, const hn_claim_t *a, const hn_claim_t *b)
{
	if (!hn_claim_is_device(a) || !hn_claim_is_device(b)) {
		// Nobody shares a name with a registration but its own device.
		return (!hn_claim_is_device(a) && !hn_claim_is_device(b)) ||
		       (a->source != HN_SOURCE_UPDATE && b->source != HN_SOURCE_UPDATE &&
		        hn_same_host(home, a, b));
	}

	// A service is the device that its host is.
	const hn_claim_t *host_a = (a->host != NULL) ? a->host : a,
			 *host_b = (b->host != NULL) ? b->host : b;
	if (host_a != a && host_b != b && host_a->node == host_b->node) {
		return host_a->device == host_b->device;
	}
	return hn_same_host(home, host_a, host_b);
}

static rank_t rank_of(const hn_claim_t *claim)
{
	// After registrations, all sources are equal. Isolated links come after all of those.
	unsigned authority = MIN(claim->source, HN_SOURCE_LEASE);
	return (rank_t){ authority + (claim->isolated ? HN_SOURCE_COUNT : 0), claim->absent,
		         claim->since };
}

/*! \brief A device has the best of what its claims have. */
static rank_t best_of(const rank_t *a, const rank_t *b)
{
	return (rank_t){ MIN(a->authority, b->authority), a->absent && b->absent,
		         MIN(a->since, b->since) };
}

static hn_ground_t ground_of(const rank_t *a, const rank_t *b)
{
	if (a->authority > b->authority) {
		return HN_GROUND_NONE;
	} else if (a->authority < b->authority) {
		return (a->authority < HN_SOURCE_COUNT && b->authority >= HN_SOURCE_COUNT)
		               ? HN_GROUND_TRUST
		               : HN_GROUND_SOURCE;
	} else if (a->absent != b->absent) {
		return b->absent ? HN_GROUND_PRESENCE : HN_GROUND_NONE;
	}

	// Of two that have left, the newer is the likelier to come back: phones change their MAC.
	if (a->absent) {
		return (a->since > b->since) ? HN_GROUND_NEWER : HN_GROUND_NONE;
	}
	return (a->since < b->since) ? HN_GROUND_EARLIER : HN_GROUND_NONE;
}

static bool ranks_before(const rank_t *a, const rank_t *b)
{
	return ground_of(a, b) != HN_GROUND_NONE;
}

static rank_t rank_of_device(hn_claim_t *const ranked[], size_t count, int device)
{
	rank_t best = { UINT_MAX, true, UINT64_MAX };
	for (size_t i = 0; i < count; i++) {
		rank_t own = rank_of(ranked[i]);
		best = (ranked[i]->device == device) ? best_of(&best, &own) : best;
	}
	return best;
}

hn_ground_t hn_ground(hn_claim_t *const ranked[], size_t count, int first, int second)
{
	rank_t a = rank_of_device(ranked, count, first), b = rank_of_device(ranked, count, second);
	return ground_of(&a, &b);
}

/*! \brief Gives all claims of a device the index of one of them, as their `device`. */
static void group(const hn_home_t *home, hn_claim_t *claims[], size_t count)
{
	for (size_t i = 0; i < count; i++) {
		claims[i]->device = i;
		for (size_t j = 0; j < i; j++) {
			int joining = claims[j]->device;
			if (joining == (int)i || !same_device(home, claims[i], claims[j])) {
				continue;
			}
			for (size_t k = 0; k < i; k++) {
				if (claims[k]->device == joining) {
					claims[k]->device = i;
				}
			}
		}
	}
}

/*! \brief Turns the indexes into ranks. */
static void rank_devices(hn_claim_t *claims[], size_t count)
{
	rank_t ranks[HN_RIVALS_MAX];
	bool exists[HN_RIVALS_MAX] = { false };
	for (size_t i = 0; i < count; i++) {
		int device = claims[i]->device;
		rank_t own = rank_of(claims[i]);
		ranks[device] = exists[device] ? best_of(&ranks[device], &own) : own;
		exists[device] = true;
	}

	for (size_t i = 0; i < count; i++) {
		int better = 0;
		for (size_t other = 0; other < count; other++) {
			better += exists[other] &&
			          ranks_before(&ranks[other], &ranks[claims[i]->device]);
		}
		claims[i]->device = better;
	}
}

static int compare_ranked(const void *left, const void *right, void *home)
{
	const hn_claim_t *a = *(hn_claim_t *const *)left, *b = *(hn_claim_t *const *)right;
	if (a->device != b->device) {
		return a->device - b->device;
	}
	bool given = a->source == HN_SOURCE_OPERATOR && b->source == HN_SOURCE_OPERATOR;
	if (given && hn_claim_is_fallback(a) != hn_claim_is_fallback(b)) {
		return hn_claim_is_fallback(a) - hn_claim_is_fallback(b);
	} else if (given && a->decided != b->decided) {
		return b->decided - a->decided;
	} else if (given && a->router != b->router) {
		return hn_home_seniority(home, a->router) - hn_home_seniority(home, b->router);
	}
	rank_t rank_a = rank_of(a), rank_b = rank_of(b);
	return ranks_before(&rank_b, &rank_a) - ranks_before(&rank_a, &rank_b);
}

size_t hn_settle(const hn_home_t *home, hn_claim_t *claims[], size_t count)
{
	hn_fit_t needed = HN_FIT_HEARSAY;
	for (size_t i = 0; i < count; i++) {
		needed = MAX(needed, claims[i]->fit);
	}

	size_t kept = 0;
	for (size_t i = 0; i < count; i++) {
		claims[i]->device = HN_UNRANKED;
		claims[i]->variant = HN_UNRANKED;
		if (claims[i]->fit == needed) {
			claims[kept++] = claims[i];
		}
	}

	group(home, claims, kept);
	rank_devices(claims, kept);
	qsort_r(claims, kept, sizeof(claims[0]), compare_ranked, (void *)home);

	return kept;
}

bool hn_claim_is_served(const hn_claim_t *claim)
{
	return claim->device == 0 || claim->variant != HN_UNRANKED;
}

bool hn_numbered_name(const hn_claim_t *claim, knot_dname_storage_t out)
{
	if (claim->variant == HN_UNRANKED) {
		return false;
	}

	char letter[] = { (claim->variant > 0) ? 'a' + claim->variant : '\0', '\0' };
	char suffix[24];
	size_t suffix_size =
		snprintf(suffix, sizeof(suffix), (claim->host != NULL) ? " (%d%s)" : "-%d%s",
	                 claim->number, letter);

	uint8_t label[KNOT_DNAME_MAXLABELLEN];
	size_t size = hn_text_cut(claim->name + 1, claim->name[0], sizeof(label) - suffix_size);
	memcpy(label, claim->name + 1, size);
	memcpy(label + size, suffix, suffix_size);

	return hn_name_child(out, label, size + suffix_size, hn_name_parent(claim->name));
}

void hn_won_name(const hn_claim_t *claim, knot_dname_storage_t out)
{
	if (claim->device == 0 || !hn_numbered_name(claim, out)) {
		memcpy(out, claim->name, knot_dname_size(claim->name));
	}
}
