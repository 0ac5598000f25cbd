// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A view: the namespace rendered for one kind of client, in a table that workers read.
 *
 * It has an entry for each name that exists, and so for all ancestors of a name with data.
 * An entry never changes for its readers; the loop replaces it.
 */

#pragma once

#include <stdatomic.h>

#include "common/names/node.h"

typedef struct {
	struct rcu_head rcu;
	hn_item_t item;
	hn_records_t records;
	uint32_t children; /*!< The loop's alone. */
	uint16_t proofs_size;
	bool held : 1;         /*!< It exists by itself, not only for the names below it. */
	bool apex : 1;         /*!< It has an SOA. */
	bool redirects : 1;    /*!< It has a DNAME, or is a delegation. */
	bool discoverable : 1; /*!< mDNS has told of it, or could add to it. */
	knot_dname_t name[];   /*!< In lower case; the records follow, then the proofs. */
} hn_entry_t;

/*! \brief What vouches for an apex's keys: their DS records, or knotd's RRSIGs over them. */
static inline hn_records_t hn_entry_proofs(const hn_entry_t *entry)
{
	return (hn_records_t){ entry->records.bytes + entry->records.size, entry->proofs_size };
}

static inline bool hn_entry_delegates(const hn_entry_t *entry)
{
	return entry->redirects && !entry->apex &&
	       hn_records_find(&entry->records, KNOT_RRTYPE_NS) != NULL;
}

typedef struct {
	hn_map_t entries;
	hn_map_t service_types;   /*!< Those with an instance. */
	atomic_uint redirections; /*!< Without any, a name's ancestors need no look. */
} hn_view_t;

/*! \brief The initialiser of an empty view. */
#define HN_VIEW_INIT \
	{ \
		.entries = {.shared = true } \
	}

/*! \brief The entry of a lower-case name, or NULL. For workers too. */
static inline const hn_entry_t *hn_view_get(const hn_view_t *view, const knot_dname_t *name,
                                            size_t size)
{
	return HN_OWNER(hn_map_get(&view->entries, name, size), hn_entry_t, item);
}

/*! \brief The apex of the zone that holds the parent of a lower-case name, or NULL. */
const hn_entry_t *hn_view_zone_above(const hn_view_t *view, const knot_dname_t *name);

/*! \brief Brings one name up to date. */
void hn_view_update(hn_view_t *view, int audience, const hn_node_t *node);

void hn_view_clear(hn_view_t *view);
