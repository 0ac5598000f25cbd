// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The leases of one file as we hold them between readings, each with its claim.
 */

#pragma once

#include "common/net/home.h"
#include "modules/import/leases/expiry.h"

/*! \brief A file that never settles loses a lease once all readings for so long lacked it. */
#define TABLE_ABSENCE_MAX (10 * HN_SECOND)

/*! \brief How long a link may take to come up before its leases are called foreign. */
#define TABLE_LINK_PATIENCE (60 * HN_SECOND)

/*! \brief All zeros is an empty table. */
typedef struct {
	hn_map_t entries;
	writer_t writer;
	unsigned reading; /*!< Counts them. */
} table_t;

/*! \brief What a reading says about the leases that it lacks. */
typedef enum {
	TRUST_NONE,    /*!< Nothing: it is cut short, or empty for the moment. */
	TRUST_WHOLE,   /*!< Little: it looks whole, but the file is changing. */
	TRUST_SETTLED, /*!< They have ended. */
} trust_t;

/*!
 * \brief Takes the leases out of a set: new ones are claimed at once, others end by the trust.
 *
 * \return How many leases wait for a better reading to end them, or KNOT_ENOMEM.
 */
int table_apply(table_t *table, lease_set_t *set, trust_t trust, const clocks_t *clocks);

void table_step_clock(table_t *table, const clocks_t *clocks);

void table_clear(table_t *table);

/*! \brief Follows a new home. If the domain differs, all tables claim anew, in the same order. */
void tables_follow_home(const hn_home_t *home, hn_time_t now);

typedef enum {
	REMARK_CLEANED,
	REMARK_UNUSABLE,
	REMARK_RESERVED,
	REMARK_FOREIGN, /*!< The address is in none of the home's prefixes. */
	REMARK_TAKEN,
	REMARK_FAILED,
} remark_t;

typedef void (*remark_f)(void *context, const grant_t *grant, remark_t remark);

typedef struct {
	size_t live;    /*!< Leases with a label that have not ended. */
	hn_time_t next; /*!< When to review again. */
} review_t;

/*! \brief Drops the claims of ended leases, and remarks once on each that lacks its own name. */
review_t table_review(table_t *table, const hn_home_t *home, hn_time_t now, remark_f remark,
                      void *context);
