// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdatomic.h>

#include "common/base/event.h"
#include "common/names/given.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/zones.h"

// A browse list is sorted each time it is rendered. Long ones take pauses in proportion to that
// work, so that the cost of one change stays the same.
#define CROWD_SIZE           32
#define COMPARISONS_PER_TICK 128

static const hn_observer_t *observer;
static hn_listener_t home_listener;
static hn_timer_t retry, crowd_pause;
static atomic_bool lists_wait;

static bool can_host(const hn_home_t *home, const hn_claim_t *host, const hn_claim_t *service)
{
	bool is_core = service->source == HN_SOURCE_CORE;
	if (service->source == HN_SOURCE_UPDATE || (is_core && service->owner.address.size == 0)) {
		// A guest's shared service must not lay a trusted host open.
		int link = hn_home_link_named(home, service->link_name);
		return host->device == 0 &&
		       (hn_claim_is_device(host) ||
		        (is_core && host->source == HN_SOURCE_OPERATOR)) &&
		       (!hn_claim_is_guests(home, service, link) ||
		        (host->isolated && host->link == link));
	}
	return host->source == service->source && host->router == service->router &&
	       strcmp(host->link_name, service->link_name) == 0 &&
	       (!is_core || hn_records_have_addr(&host->records, &service->owner.address));
}

/*! \brief The claim that a service's SRV points at; NULL for other claims. */
static const hn_claim_t *find_host(const hn_home_t *home, hn_claim_t *service)
{
	const hn_rr_t *srv = hn_records_find(&service->records, KNOT_RRTYPE_SRV);
	if (srv == NULL || home == NULL ||
	    hn_name_shape(service->name, home->domain) != HN_SHAPE_INSTANCE) {
		return NULL;
	}

	const knot_dname_t *target = srv->data + HN_SRV_TARGET_OFFSET;
	if (knot_dname_is_case_equal(target, service->name)) {
		return hn_claim_is_device(service) ? service : NULL;
	} else if (hn_name_shape(target, home->domain) != HN_SHAPE_HOST &&
	           hn_name_shape(target, home->domain) != HN_SHAPE_OTHER) {
		return NULL;
	}

	// If the host's turn is still to come, that brings this service round again.
	hn_node_t *node = hn_list(service, target, HN_LISTED_TARGET);
	if (node == NULL || node->queued[HN_QUEUE_UNSETTLED] || !hn_claim_is_device(service)) {
		return NULL;
	}

	const hn_claim_t *host, *earliest = NULL;
	HN_CLAIM_FOREACH (host, node) {
		if (can_host(home, host, service) &&
		    (earliest == NULL || host->since < earliest->since)) {
			earliest = host;
		}
	}
	return earliest;
}

/*! \brief Has a claim of an isolated link to make way for this one's numbered name? */
static bool outranks(const hn_home_t *home, const hn_claim_t *claim, const hn_claim_t *other)
{
	// The other may not have been assessed yet.
	union {
		hn_claim_t claim;
		uint8_t with_name[sizeof(hn_claim_t) + KNOT_DNAME_MAXLEN];
	} copy;
	memcpy(copy.with_name, other, offsetof(hn_claim_t, name) + knot_dname_size(other->name));
	copy.claim.host = NULL;
	hn_assess(home, &copy.claim);
	return !claim->isolated && copy.claim.isolated;
}

/*! \brief A name that is given, or claimed outright, is not handed out as a numbered one. */
static bool is_free(const hn_home_t *home, const knot_dname_t *numbered, const hn_claim_t *claim)
{
	const hn_node_t *node = hn_node_find(numbered);
	if (hn_name_is_given(numbered)) {
		return false;
	} else if (node == NULL) {
		return !hn_name_is_reserved(numbered);
	}

	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		if (hn_listing_is_numbered(listing) &&
		    knot_dname_cmp(listing->claim->node->name, claim->node->name) <= 0) {
			return false;
		}
	}
	const hn_claim_t *outright;
	HN_CLAIM_FOREACH (outright, node) {
		if (!outranks(home, claim, outright)) {
			return false;
		}
	}
	return !hn_name_is_reserved(numbered);
}

static bool is_a_trusted_numbered_name(const hn_node_t *node)
{
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		if (hn_listing_is_numbered(listing) && !listing->claim->isolated) {
			return true;
		}
	}
	return false;
}

static void choose_numbered_name(const hn_home_t *home, hn_claim_t *claim)
{
	claim->number = claim->link + 1;

	knot_dname_storage_t name;
	for (claim->variant = 0; claim->variant < HN_VARIANTS_MAX; claim->variant++) {
		if (!hn_numbered_name(claim, name)) {
			break;
		} else if (is_free(home, name, claim)) {
			return;
		}
		hn_list(claim, name, HN_LISTED_BLOCKED);
	}
	claim->variant = HN_UNRANKED;
}

static void list_addresses(const hn_home_t *home, hn_claim_t *claim)
{
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		const hn_subnet_t *subnet = hn_home_subnet(home, &addr);
		bool trespasses = claim->isolated && subnet != NULL && subnet->link != claim->link;
		if (hn_address_counts(home, claim, &addr) && !trespasses &&
		    hn_addr_scope(&addr) >= HN_SCOPE_PRIVATE && hn_reverse_is_local(home, &addr)) {
			knot_dname_storage_t reverse;
			hn_name_reverse(reverse, &addr, 8 * addr.size);
			hn_list(claim, reverse, HN_LISTED_REVERSE);
		}
	}
}

static void list_in(const hn_home_t *home, const knot_dname_t *zone, hn_claim_t *claim,
                    const knot_dname_t *name, hn_role_t role)
{
	knot_dname_storage_t moved;
	if (hn_name_move(moved, name, home->domain, zone)) {
		hn_list(claim, moved, role);
	}
}

static void list_service(const hn_home_t *home, const knot_dname_t *zone, hn_claim_t *claim)
{
	const knot_dname_t *type = hn_name_parent(claim->name);
	if (!claim->unlisted) {
		list_in(home, zone, claim, type, HN_LISTED_BROWSE);
	}

	HN_RR_FOREACH (rr, &claim->subtypes) {
		if (hn_name_shape(rr->data, home->domain) == HN_SHAPE_SUBTYPE &&
		    knot_dname_is_case_equal(hn_name_parent(hn_name_parent(rr->data)), type)) {
			list_in(home, zone, claim, rr->data, HN_LISTED_BROWSE);
		}
	}
}

/*! \brief A link's zone shows its mDNS as it is, with no regard to other links (RFC 8766). */
static void list_on_link(const hn_home_t *home, hn_claim_t *claim)
{
	const knot_dname_t *zone = home->links[claim->link].zone;
	list_in(home, zone, claim, claim->name, HN_LISTED_ON_LINK);
	if (claim->host != NULL) {
		list_service(home, zone, claim);
	}
}

/*! \brief Of the devices that have one name in a sector, the best is listed there. */
static void list_in_sector(const hn_home_t *home, hn_claim_t *const ranked[], size_t index)
{
	hn_claim_t *claim = ranked[index];
	const knot_dname_t *sector = hn_claim_sector(home, claim);
	knot_dname_storage_t name;
	if (sector == NULL || !hn_name_move(name, claim->name, home->domain, sector)) {
		return;
	}
	for (size_t i = 0; i < index; i++) {
		const knot_dname_t *other = hn_claim_sector(home, ranked[i]);
		if (other != NULL && knot_dname_is_case_equal(other, sector)) {
			return;
		}
	}

	// The listing brings the claim round again when the operator takes or frees the name.
	hn_node_t *node = hn_list(claim, name, HN_LISTED_BLOCKED);
	if (node != NULL && node->claims == NULL) {
		hn_list(claim, name, HN_LISTED_ON_LINK);
		list_service(home, sector, claim);
	}
}

static bool is_routers(const hn_node_t *node)
{
	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->source == HN_SOURCE_ROUTER) {
			return true;
		}
	}
	return false;
}

/*! \brief Lists a ranked claim. \a leader is the best claim of its device. */
static void place(const hn_home_t *home, hn_claim_t *claim, hn_claim_t *leader, bool contested)
{
	if (claim != leader) {
		claim->variant = leader->variant;
		claim->number = leader->number;
	} else if (contested && hn_claim_is_device(claim) && claim->source != HN_SOURCE_UPDATE) {
		choose_numbered_name(home, claim);
	}

	if (hn_claim_is_discovered(claim) && claim->link != HN_NO_LINK) {
		list_on_link(home, claim);
	}

	// A service that is heard twice is still one, and no device adds to the router's names.
	if (!hn_claim_is_served(claim) || (claim->host != NULL && claim != leader) ||
	    (hn_claim_is_device(claim) && is_routers(claim->node) && claim->device == 0)) {
		return;
	}

	knot_dname_storage_t numbered;
	if (hn_numbered_name(claim, numbered)) {
		hn_list(claim, numbered, HN_LISTED_HOLDER);
	}
	if (claim->device == 0) {
		hn_list(claim, claim->name, HN_LISTED_HOLDER);
	}

	if (claim->host != NULL) {
		list_service(home, home->domain, claim);
	} else if (!knot_dname_is_wildcard(claim->name) &&
	           !hn_home_in_global(home, claim->node->name)) {
		list_addresses(home, claim);
	}
}

static void unsettle_services(hn_node_t *host_node)
{
	hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, host_node) {
		if (listing->role == HN_LISTED_TARGET) {
			hn_node_queue(listing->claim->node, HN_QUEUE_UNSETTLED);
		}
	}
}

static void settle_node(const hn_home_t *home, hn_node_t *node)
{
	hn_claim_t *claims[HN_RIVALS_MAX], *claim;
	size_t count = 0;
	HN_CLAIM_FOREACH (claim, node) {
		hn_unlist(claim);
		claim->host = find_host(home, claim);
		hn_assess(home, claim);
		if (claim->isolated && is_a_trusted_numbered_name(node)) {
			claim->fit = HN_FIT_NONE;
		}
		claims[count++] = claim;
	}

	count = hn_settle(home, claims, count);
	hn_given_rank(claims, count);
	bool contested = count > 0 && claims[count - 1]->device > 0;
	bool supreme = count > 0 && !claims[0]->isolated;
	for (size_t i = 0; i < count; i++) {
		supreme = supreme && (claims[i]->device == 0 || claims[i]->isolated);
	}
	for (size_t i = 0, leader = 0; i < count; i++) {
		claims[i]->supreme = supreme && claims[i]->device == 0;
		if (claims[i]->device != claims[leader]->device) {
			leader = i;
		}
		place(home, claims[i], claims[leader], contested);
		list_in_sector(home, claims, i);

		// Nobody looks for a holder that has no rival, so what was seen goes stale.
		if (!contested) {
			hn_claim_forget_absence(claims[i]);
		}
	}
	hn_given_place(claims, count);
	unsettle_services(node);

	if (contested && node->newly_claimed && observer != NULL) {
		observer->contested(node->name);
	}
	node->newly_claimed = false;
}

static size_t sorting_cost(size_t count)
{
	size_t cost = 0;
	for (size_t run = 1; run < count; run *= 2) {
		cost += count;
	}
	return cost;
}

static void end_crowd_pause(hn_timer_t *timer)
{
	hn_namespace_catch_up();
}

void hn_namespace_settle(void)
{
	hn_node_t *node;
	while ((node = hn_node_dequeue(HN_QUEUE_UNSETTLED)) != NULL) {
		settle_node(hn_home(), node);
		hn_node_queue(node, HN_QUEUE_CHANGED);
	}

	bool changed = false;
	size_t comparisons = 0;
	while ((node = hn_node_dequeue(HN_QUEUE_CHANGED)) != NULL) {
		if (node->listing_count >= CROWD_SIZE) {
			if (hn_timer_running(&crowd_pause)) {
				hn_node_queue(node, HN_QUEUE_CROWDED);
				lists_wait = true;
				continue;
			}
			comparisons += sorting_cost(node->listing_count);
		}
		if (observer != NULL) {
			observer->changed(node);
		}
		hn_node_release(node);
		changed = true;
	}
	if (comparisons > 0) {
		hn_timer_after(&crowd_pause, comparisons / COMPARISONS_PER_TICK, end_crowd_pause);
	}
	if (changed && observer != NULL) {
		observer->settled();
	}
}

bool hn_namespace_lists_wait(void)
{
	return lists_wait;
}

void hn_namespace_catch_up(void)
{
	hn_timer_stop(&crowd_pause);
	hn_node_t *node;
	while ((node = hn_node_dequeue(HN_QUEUE_CROWDED)) != NULL) {
		hn_node_queue(node, HN_QUEUE_CHANGED);
	}
	hn_namespace_settle();
	lists_wait = false;
}

void hn_namespace_review(void)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		hn_node_t *node = HN_OWNER(item, hn_node_t, item);
		// A link that comes up can start a contest too.
		node->newly_claimed = true;
		hn_node_queue(node, HN_QUEUE_UNSETTLED);
	}
}

void hn_namespace_observe(const hn_observer_t *new_observer)
{
	observer = new_observer;
	hn_listen(&home_listener, HN_EVENT_HOME, hn_namespace_review);
	hn_namespace_review();
}

static void on_retry(hn_timer_t *timer)
{
	hn_namespace_review();
}

void hn_namespace_retry(void)
{
	if (!hn_timer_running(&retry)) {
		hn_timer_after(&retry, HN_SECOND, on_retry);
	}
}
