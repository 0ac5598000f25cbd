// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The namespace's table: for each name, who wants it and who is listed under it.
 *
 * Nodes also carry the queues that make settling incremental. Loop only.
 */

#pragma once

#include "common/base/map.h"
#include "common/names/settle.h"

typedef enum {
	HN_QUEUE_UNSETTLED, /*!< Its claims have to be settled. */
	HN_QUEUE_CHANGED,   /*!< The views have to look at it. */
	HN_QUEUE_CROWDED,   /*!< The same, after a pause, since it has very many listings. */
	HN_QUEUE_COUNT,
} hn_queue_t;

typedef struct hn_node {
	hn_item_t item;
	hn_claim_t *claims;
	hn_listing_t *listings; /*!< Holders come best first. */
	uint32_t listing_count;
	bool queued[HN_QUEUE_COUNT];
	bool newly_claimed;  /*!< Since it was last settled. */
	knot_dname_t name[]; /*!< In lower case. */
} hn_node_t;

#define HN_CLAIM_FOREACH(claim, node) \
	for ((claim) = (node)->claims; (claim) != NULL; (claim) = (claim)->next_in_node)

#define HN_LISTING_FOREACH(listing, node) \
	for ((listing) = (node)->listings; (listing) != NULL; (listing) = (listing)->next_in_node)

static inline bool hn_listing_is_numbered(const hn_listing_t *listing)
{
	return listing->role == HN_LISTED_HOLDER && listing->node != listing->claim->node &&
	       !listing->given;
}

/*! \brief The node of a name in any letter case, or NULL. */
hn_node_t *hn_node_find(const knot_dname_t *name);

/*! \brief The node of an address's reverse name, or NULL. */
hn_node_t *hn_node_of_address(const hn_addr_t *addr);

/*! \brief Finds or makes a node. It is dropped at the next settling unless it is in use. */
hn_node_t *hn_node_get(const knot_dname_t *name);

/*! \brief All nodes, as hn_node_t.item. */
const hn_map_t *hn_nodes(void);

/*!
 * \brief Queues a node, and has the namespace settled before the loop sleeps.
 *
 * Without memory, all nodes are queued a moment later.
 */
void hn_node_queue(hn_node_t *node, hn_queue_t queue);

hn_node_t *hn_node_dequeue(hn_queue_t which);

/*! \brief Frees a node that nothing refers to. */
void hn_node_release(hn_node_t *node);

/*! \brief Lists a claim under a name, and returns that name's node or NULL. */
hn_node_t *hn_list(hn_claim_t *claim, const knot_dname_t *name, hn_role_t role);

/*! \brief The same as the holder of a name that the owner gave. */
void hn_list_given(hn_claim_t *claim, const knot_dname_t *name);

/*! \brief Removes all listings of a claim. */
void hn_unlist(hn_claim_t *claim);

/*! \brief Queues all that depends on which claims want this node's name. */
void hn_node_claims_changed(hn_node_t *node);
