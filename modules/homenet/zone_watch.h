// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What the workers have seen of the operator's zones, and what the loop has read of them.
 *
 * zone_watch.c is the workers' half of operator.h, and operator.c the loop's.
 */

#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#define NO_ZONE 0 // As a version.

enum {
	ZONE_DOMAIN,
	ZONE_GLOBAL,
	ZONE_COUNT
};

typedef struct {
	atomic_uint seen_version[ZONE_COUNT], mirrored_version[ZONE_COUNT];
	atomic_uint checked_at; /*!< The low bits of hn_clock(). */
	atomic_bool broken, settling_in, replies_may_stray;
	atomic_bool list_outdated; /*!< knotd's zones may have changed. */
} zone_watch_t;

extern zone_watch_t zone_watch;

static inline bool zone_watch_is_absent(unsigned which)
{
	return zone_watch.seen_version[which] == NO_ZONE &&
	       zone_watch.mirrored_version[which] == NO_ZONE;
}

static inline bool zone_watch_is_behind(unsigned which)
{
	return zone_watch.seen_version[which] != zone_watch.mirrored_version[which];
}
