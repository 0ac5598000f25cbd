// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Puts the end of a lease on the monotonic clock, whatever the wall clock does.
 */

#pragma once

#include "modules/import/leases/lease.h"

/*! \brief One moment, in milliseconds. */
typedef struct {
	hn_time_t monotonic;
	int64_t wall, uptime;
} clocks_t;

/*! \brief What is known of the DHCP server that writes a file. */
typedef struct {
	hn_time_t wrote; /*!< When it last did, or else when we first read the file. */
	bool holds_open;
} writer_t;

typedef struct {
	int64_t seconds;  /*!< With the kind, the end as it was read. */
	int64_t deadline; /*!< Monotonic; it may lie before the boot. */
	end_kind_t kind;
	bool is_length;
} expiry_t;

/*! \brief Interprets an end when it is first seen. Keep the result while the end is the same. */
expiry_t expiry_of(lease_end_t end, const clocks_t *clocks);

/*!
 * \brief Follows a step of the wall clock.
 *
 * A lease keeps the time that it had left, unless its stamp was far from the old clock and is
 * nearer to the new one: then the old clock was not the one that it was granted by.
 */
void expiry_step(expiry_t *expiry, const clocks_t *clocks);

/*! \brief When the lease ends, or HN_NEVER. */
hn_time_t expiry_time(const expiry_t *expiry, const writer_t *writer);
