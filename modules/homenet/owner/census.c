// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/given.h"
#include "common/names/name.h"
#include "modules/homenet/owner/census.h"
#include "modules/homenet/owner/gone.h"
#include "modules/homenet/report.h"

/*! \brief Of the claims that share a trait, each is compared with so many. */
#define NEIGHBOURS_MAX 8

typedef struct {
	uint32_t hash, member;
} trait_t;

typedef struct {
	size_t count;
	trait_t *each;
} traits_t;

static bool is_a_routers_name(const hn_home_t *home, const knot_dname_t *name)
{
	for (unsigned i = 0; i < home->peer_count; i++) {
		if (knot_dname_is_case_equal(name, home->peers[i].name)) {
			return true;
		}
	}
	return knot_dname_is_case_equal(name, home->router);
}

static bool is_member(const hn_home_t *home, const hn_claim_t *claim)
{
	hn_shape_t shape = hn_name_shape(claim->name, home->domain);
	if (!hn_claim_is_served(claim) || shape == HN_SHAPE_FOREIGN || shape == HN_SHAPE_APEX) {
		return false;
	} else if (claim->source == HN_SOURCE_ROUTER) {
		return is_a_routers_name(home, claim->name);
	}
	return claim->decided || hn_records_have_addresses(&claim->records) ||
	       (claim->source == HN_SOURCE_UPDATE && shape == HN_SHAPE_HOST);
}

static int compare_claims(const void *left, const void *right)
{
	return report_compare_claims(&((const member_t *)left)->claim,
	                             &((const member_t *)right)->claim);
}

/*! \brief Until the end, `device` is the index of an earlier member of the device, or its own. */
static uint32_t root_of(member_t *members, uint32_t index)
{
	while (members[index].device != index) {
		index = members[index].device = members[members[index].device].device;
	}
	return index;
}

static void join(member_t *members, uint32_t a, uint32_t b)
{
	a = root_of(members, a);
	b = root_of(members, b);
	members[MAX(a, b)].device = MIN(a, b);
}

static void collect(census_t *census, const hn_home_t *home)
{
	member_t *members = census->members;
	const hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		const hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, HN_OWNER(item, hn_node_t, item)) {
			if (is_member(home, claim)) {
				members[census->count++].claim = claim;
			}
		}
	}
	qsort(members, census->count, sizeof(*members), compare_claims);
	for (size_t i = 0; i < census->count; i++) {
		bool merged = i > 0 && members[i].claim->node == members[i - 1].claim->node &&
		              members[i].claim->device == members[i - 1].claim->device;
		members[i].device = merged ? members[i - 1].device : i;
	}
}

/*! \brief Is a name that of a member? A registration with only its key left shows no more. */
static bool is_in_use(const hn_home_t *home, const knot_dname_t *name)
{
	const hn_node_t *node = hn_node_find(name);
	if (node != NULL) {
		const hn_listing_t *listing;
		HN_LISTING_FOREACH (listing, node) {
			if (listing->role == HN_LISTED_HOLDER && is_member(home, listing->claim)) {
				return true;
			}
		}
	}
	return false;
}

static void collect_gone(census_t *census, const hn_home_t *home)
{
	const hn_claim_t *gone[GONE_MAX];
	size_t count = gone_list(gone);
	for (size_t i = 0; i < count; i++) {
		if (!is_in_use(home, gone[i]->name)) {
			census->members[census->count] = (member_t){ gone[i], census->count };
			census->count++;
		}
	}
}

/*! \brief With no array, only counts. */
static void add_trait(traits_t *traits, uint32_t member, const void *bytes, size_t size)
{
	if (traits->each != NULL) {
		traits->each[traits->count] = (trait_t){ hn_hash(bytes, size), member };
	}
	traits->count++;
}

static void add_traits(traits_t *traits, uint32_t member, const hn_claim_t *claim)
{
	if (hn_mac_is_known(report_mac_of(claim))) {
		add_trait(traits, member, report_mac_of(claim), HN_MAC_SIZE);
	}
	if (claim->owner.client_id_size > 0) {
		add_trait(traits, member, claim->owner.client_id, claim->owner.client_id_size);
	}
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (hn_addr_scope(&addr) >= HN_SCOPE_PRIVATE) {
			add_trait(traits, member, &addr, sizeof(addr));

			// The operator's name may list several hosts, which it must not make one.
			if (claim->source == HN_SOURCE_OPERATOR) {
				return;
			}
		}
	}
}

static int compare_traits(const void *left, const void *right)
{
	const trait_t *a = left, *b = right;
	return (a->hash != b->hash) ? (a->hash > b->hash) - (a->hash < b->hash)
	                            : (a->member > b->member) - (a->member < b->member);
}

static bool have_other_keys(const hn_claim_t *a, const hn_claim_t *b)
{
	const hn_rr_t *first = hn_records_find(&a->records, KNOT_RRTYPE_KEY),
		      *second = hn_records_find(&b->records, KNOT_RRTYPE_KEY);
	return first != NULL && second != NULL &&
	       (hn_rr_length(first) != hn_rr_length(second) ||
	        memcmp(first->data, second->data, hn_rr_length(first)) != 0);
}

static bool are_one(const hn_home_t *home, const hn_claim_t *a, const hn_claim_t *b)
{
	// DHCP hands an address on, and settling has had its say on namesakes.
	const uint8_t *mac_a = report_mac_of(a), *mac_b = report_mac_of(b);
	bool other_macs = hn_mac_is_known(mac_a) && hn_mac_is_known(mac_b) &&
	                  memcmp(mac_a, mac_b, HN_MAC_SIZE) != 0;
	return (a->node != b->node || claim_is_gone(a)) && !other_macs && !have_other_keys(a, b) &&
	       hn_same_host(home, a, b);
}

static int join_by_traits(census_t *census, const hn_home_t *home)
{
	member_t *members = census->members;
	traits_t traits = { 0 };
	for (size_t i = 0; i < census->count; i++) {
		add_traits(&traits, i, members[i].claim);
	}
	traits = (traits_t){ 0, malloc((traits.count + 1) * sizeof(trait_t)) };
	if (traits.each == NULL) {
		return KNOT_ENOMEM;
	}
	for (size_t i = 0; i < census->count; i++) {
		add_traits(&traits, i, members[i].claim);
	}

	qsort(traits.each, traits.count, sizeof(trait_t), compare_traits);
	for (size_t i = 0; i < traits.count; i++) {
		const trait_t *own = &traits.each[i];
		for (size_t back = 1;
		     back <= MIN(i, NEIGHBOURS_MAX) && (own - back)->hash == own->hash; back++) {
			if (are_one(home, members[own->member].claim,
			            members[(own - back)->member].claim)) {
				join(members, own->member, (own - back)->member);
			}
		}
	}
	free(traits.each);
	return KNOT_EOK;
}

/*! \brief Less is better. What the owner chose goes first, and an alias of the operator's last. */
static unsigned naming_rank(const hn_claim_t *claim)
{
	if (hn_claim_is_pin(claim) || claim->source == HN_SOURCE_ROUTER) {
		return hn_given_name(claim) == NULL;
	} else if (hn_given_name(claim) != NULL) {
		return 0;
	} else if (hn_name_shape(claim->name, hn_home()->domain) != HN_SHAPE_HOST) {
		return HN_SOURCE_COUNT + 1;
	}
	return (claim->source == HN_SOURCE_OPERATOR) ? HN_SOURCE_COUNT : claim->source;
}

static int compare_members(const void *left, const void *right)
{
	const member_t *a = left, *b = right;
	if (a->device != b->device) {
		return (a->device > b->device) - (a->device < b->device);
	}
	int order = (int)naming_rank(a->claim) - (int)naming_rank(b->claim);
	return (order != 0) ? order : knot_dname_cmp(a->claim->name, b->claim->name);
}

int census_take(census_t *census, const hn_home_t *home)
{
	*census = (census_t){ 0, malloc((hn_claims_count() + GONE_MAX) * sizeof(member_t)) };
	member_t *members = census->members;
	if (members == NULL) {
		return KNOT_ENOMEM;
	}
	collect(census, home);
	size_t present = census->count;
	collect_gone(census, home);
	int ret = join_by_traits(census, home);
	for (size_t i = 0; i < census->count; i++) {
		members[i].device = root_of(members, i);
	}

	size_t kept = present;
	for (size_t i = present; i < census->count; i++) {
		if (members[i].device >= present) {
			members[kept++] = members[i];
		}
	}
	census->count = kept;
	qsort(members, census->count, sizeof(*members), compare_members);
	return ret;
}

size_t census_device_size(const census_t *census, size_t first)
{
	size_t end = first + 1;
	while (end < census->count &&
	       census->members[end].device == census->members[first].device) {
		end++;
	}
	return end - first;
}
