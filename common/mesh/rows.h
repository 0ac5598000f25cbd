// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The data that routers replicate: each is the only writer of its own rows. Loop only.
 *
 * mod-homenet-peer carries a router's rows to all others, as a zone, in the order of their last
 * change. Those of one turn of the loop arrive together. None is stored: a router that restarts
 * puts its own again and fetches the others'. The rows of a router stay until it has restarted
 * and been heard again, or has left the list of routers.
 */

#pragma once

#include "common/base/map.h"
#include "common/base/timer.h"
#include "common/base/util.h"
#include "common/mesh/routers.h"

#define HN_ROW_KEY_MAX   320
#define HN_ROW_VALUE_MAX 49152
#define HN_ROWS_SIZE_MAX (64 << 20) /*!< Of one router's, each counted with what it takes here. */

/*! \brief Numbers on the wire. Rows of a table that nobody here follows are passed on all the same.
 */
typedef enum {
	HN_TABLE_CLAIMS = 1,
	HN_TABLE_REGISTRATIONS,
	HN_TABLE_SLEEPERS,
	HN_TABLE_PUBLIC,
	HN_TABLE_AWAY_KEYS,
	HN_TABLE_INTERESTS,
	HN_TABLE_RENAMES,
	HN_TABLE_TOKENS,
	HN_TABLE_OWNERS_NAMES,
	HN_TABLE_CRITICAL,
	HN_TABLE_GLOBAL_NAME,
	HN_TABLE_NOTICES,
	HN_TABLE_PUBLIC_OPTIONS = 16,
	HN_TABLE_GLOBAL_ZONE,
	HN_TABLE_CLOCKS,
	HN_TABLE_COUNT = 32,
} hn_table_t;

/*! \brief A row stays at its address until it is removed. */
typedef struct {
	hn_item_t item;
	struct cds_list_head in_table;
	hn_router_id_t router;
	uint8_t table;
	uint16_t key_size, size;
	const uint8_t *key;
	uint8_t *value;

	/*! When the value was put, by our own clock; it may be before that began. Count times from
	 * it. */
	int64_t written;

	void *user; /*!< For the table's follower; NULL at first. */
} hn_row_t;

/*! \brief Is told after a row has come or changed, and before it goes. It may change only own rows.
 */
typedef void (*hn_row_f)(hn_row_t *row, bool removed);

/*!
 * \brief Adds or replaces a row of this router's. Does nothing while hn_router_self() is 0.
 *
 * When that changes all rows are gone, so put them again at that HN_EVENT_ROUTERS.
 *
 * \return KNOT_EOK, KNOT_ENOMEM or KNOT_ELIMIT.
 */
int hn_row_put(hn_table_t table, const void *key, size_t key_size, const void *value, size_t size);

/*! \brief The same, unless the row has that value already. */
int hn_row_ensure(hn_table_t table, const void *key, size_t key_size, const void *value,
                  size_t size);

void hn_row_remove(hn_table_t table, const void *key, size_t key_size);

/*! \brief Or NULL. */
hn_row_t *hn_row_find(hn_router_id_t router, hn_table_t table, const void *key, size_t key_size);

/*! \brief All routers' rows of a table, by hn_row_t.in_table, the last changed last. */
struct cds_list_head *hn_table_rows(hn_table_t table);

/*!
 * \brief Sets who is told of the other routers' rows, at once of those that are there.
 *
 * With NULL, the follower so far is told that each goes.
 */
void hn_table_follow(hn_table_t table, hn_row_f follower);

/* The rest is for mod-homenet-peer. */

/*! \brief Adds or replaces any router's row. The table is below HN_TABLE_COUNT. */
int hn_row_receive(hn_router_id_t router, hn_table_t table, const void *key, size_t key_size,
                   const void *value, size_t size, int64_t written);

void hn_row_drop(hn_row_t *row);

/*! \brief Drops all rows of a router, or with 0 of all. */
void hn_rows_drop(hn_router_id_t router);

/*! \brief Sets who is told of all rows, this router's too, before a follower is; NULL for nobody.
 */
void hn_rows_observe(hn_row_f observer);
