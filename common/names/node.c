// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/name.h"
#include "common/names/namespace.h"

#define QUEUE_ROOM 64 // A queue that has grown past this is freed once it is empty.

typedef struct {
	hn_node_t **at;
	size_t count, room;
} queue_t;

static hn_map_t nodes;
static queue_t queues[HN_QUEUE_COUNT];
static hn_timer_t settling;

hn_node_t *hn_node_find(const knot_dname_t *name)
{
	knot_dname_storage_t lower;
	knot_dname_copy_lower(lower, name);
	return HN_OWNER(hn_map_get(&nodes, lower, knot_dname_size(lower)), hn_node_t, item);
}

hn_node_t *hn_node_of_address(const hn_addr_t *addr)
{
	knot_dname_storage_t reverse;
	hn_name_reverse(reverse, addr, 8 * addr->size);
	return hn_node_find(reverse);
}

hn_node_t *hn_node_get(const knot_dname_t *name)
{
	hn_node_t *node = hn_node_find(name);
	if (node != NULL) {
		return node;
	}

	size_t size = knot_dname_size(name);
	node = calloc(1, sizeof(*node) + size);
	if (node == NULL) {
		return NULL;
	}
	knot_dname_copy_lower(node->name, name);
	if (hn_map_put(&nodes, &node->item, node->name, size) != KNOT_EOK) {
		free(node);
		return NULL;
	}
	hn_node_queue(node, HN_QUEUE_CHANGED);

	return node;
}

const hn_map_t *hn_nodes(void)
{
	return &nodes;
}

static void settle_now(hn_timer_t *timer)
{
	hn_namespace_settle();
}

static bool push(queue_t *queue, hn_node_t *node)
{
	if (queue->count == queue->room) {
		size_t room = MAX(QUEUE_ROOM, 2 * queue->room);
		hn_node_t **at = reallocarray((void *)queue->at, room, sizeof(hn_node_t *));
		if (at == NULL) {
			hn_namespace_retry();
			return false;
		}
		queue->at = at;
		queue->room = room;
	}
	queue->at[queue->count++] = node;
	return true;
}

void hn_node_queue(hn_node_t *node, hn_queue_t queue)
{
	// NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a claim has a node.
	if (!node->queued[queue]) {
		node->queued[queue] = push(&queues[queue], node);
	}
	if (!hn_timer_running(&settling)) {
		hn_timer_after(&settling, 0, settle_now);
	}
}

hn_node_t *hn_node_dequeue(hn_queue_t which)
{
	queue_t *queue = &queues[which];
	if (queue->count > 0) {
		hn_node_t *node = queue->at[--queue->count];
		node->queued[which] = false;
		return node;
	} else if (queue->room > QUEUE_ROOM) {
		free((void *)queue->at);
		*queue = (queue_t){ 0 };
	}
	return NULL;
}

void hn_node_release(hn_node_t *node)
{
	if (node->claims != NULL || node->listings != NULL || node->queued[HN_QUEUE_UNSETTLED] ||
	    node->queued[HN_QUEUE_CHANGED] || node->queued[HN_QUEUE_CROWDED]) {
		return;
	}

	hn_map_remove(&nodes, &node->item);
	free(node);
	if (nodes.count == 0) {
		hn_map_clear(&nodes);
	}
}

/*! \brief Queues the names whose devices use, or would use, this name as a numbered one. */
static void unsettle_numbered(hn_node_t *node, const hn_node_t *ranked_after)
{
	hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		hn_node_t *wanted = listing->claim->node;
		if ((listing->role == HN_LISTED_HOLDER || listing->role == HN_LISTED_BLOCKED) &&
		    wanted != node &&
		    (ranked_after == NULL ||
		     knot_dname_cmp(wanted->name, ranked_after->name) > 0)) {
			hn_node_queue(wanted, HN_QUEUE_UNSETTLED);
		}
	}
}

/*! \brief Who sees a host depends on its services. */
static void show_again(const hn_node_t *host)
{
	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, host) {
		for (hn_listing_t *shown = claim->listings; shown != NULL;
		     shown = shown->next_of_claim) {
			hn_node_queue(shown->node, HN_QUEUE_CHANGED);
		}
	}
}

static void listing_changed(const hn_listing_t *listing)
{
	hn_node_queue(listing->node, HN_QUEUE_CHANGED);

	// Two long names can be cut to one numbered name, which goes to the lesser of them.
	if (hn_listing_is_numbered(listing)) {
		unsettle_numbered(listing->node, listing->claim->node);
		if (listing->node->claims != NULL) {
			hn_node_queue(listing->node, HN_QUEUE_UNSETTLED);
		}
	} else if (listing->role == HN_LISTED_TARGET) {
		show_again(listing->node);
	}
}

static void attach(hn_listing_t *listing)
{
	hn_node_t *node = listing->node;
	if (node->listings == NULL) {
		node->listings = listing;
	} else {
		listing->previous_in_node = node->listings->previous_in_node;
		listing->previous_in_node->next_in_node = listing;
	}
	node->listings->previous_in_node = listing;
	node->listing_count++;
}

static void detach(const hn_listing_t *listing)
{
	hn_node_t *node = listing->node;
	hn_listing_t *next = listing->next_in_node, *previous = listing->previous_in_node;
	((next != NULL) ? next : node->listings)->previous_in_node = previous;
	if (listing == node->listings) {
		node->listings = next;
	} else {
		previous->next_in_node = next;
	}
	node->listing_count--;
}

static hn_listing_t *new_listing(hn_claim_t *claim)
{
	if (claim->listings == NULL) {
		return &claim->first_listings[0];
	}
	return (claim->listings == &claim->first_listings[0]) ? &claim->first_listings[1]
	                                                      : malloc(sizeof(hn_listing_t));
}

static void free_listing(hn_listing_t *listing)
{
	const hn_claim_t *claim = listing->claim;
	if (listing != &claim->first_listings[0] && listing != &claim->first_listings[1]) {
		free(listing);
	}
}

static hn_node_t *list(hn_claim_t *claim, const knot_dname_t *name, hn_role_t role, bool given)
{
	hn_node_t *node = hn_node_get(name);
	hn_listing_t *listing = (node != NULL) ? new_listing(claim) : NULL;
	if (listing == NULL) {
		hn_namespace_retry();
		return NULL;
	}

	*listing = (hn_listing_t){ .next_of_claim = claim->listings,
		                   .node = node,
		                   .claim = claim,
		                   .role = role,
		                   .given = given };
	claim->listings = listing;
	attach(listing);
	listing_changed(listing);

	return node;
}

hn_node_t *hn_list(hn_claim_t *claim, const knot_dname_t *name, hn_role_t role)
{
	return list(claim, name, role, false);
}

void hn_list_given(hn_claim_t *claim, const knot_dname_t *name)
{
	list(claim, name, HN_LISTED_HOLDER, true);
}

void hn_unlist(hn_claim_t *claim)
{
	while (claim->listings != NULL) {
		hn_listing_t *listing = claim->listings;
		claim->listings = listing->next_of_claim;
		detach(listing);
		listing_changed(listing);
		free_listing(listing);
	}
}

void hn_node_claims_changed(hn_node_t *node)
{
	hn_node_queue(node, HN_QUEUE_UNSETTLED);
	hn_node_queue(node, HN_QUEUE_CHANGED);
	unsettle_numbered(node, NULL);
}
