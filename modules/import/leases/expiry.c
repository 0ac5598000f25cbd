// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "modules/import/leases/expiry.h"

#define SECOND ((int64_t)HN_SECOND)
#define DAY    (SECOND * 24 * 3600)

/*! \brief A clock that shows less has counted up from 1970 and was never set. */
#define CLOCK_SET_MIN (DAY * 3650)

/*! \brief Leases in a home seldom last longer than a week. */
#define STAMP_NEAR (DAY * 8)

expiry_t expiry_of(lease_end_t end, const clocks_t *clocks)
{
	int64_t present = (end.kind == END_UPTIME) ? clocks->uptime : clocks->wall;
	return (expiry_t){
		.seconds = end.seconds,
		.kind = end.kind,
		.is_length = end.kind == END_STAMP_OR_LENGTH && clocks->wall >= CLOCK_SET_MIN,
		.deadline = (int64_t)clocks->monotonic + end.seconds * SECOND - present,
	};
}

void expiry_step(expiry_t *expiry, const clocks_t *clocks)
{
	if (expiry->kind == END_UPTIME) {
		return;
	}

	int64_t now = clocks->monotonic;
	int64_t old_distance = llabs(expiry->deadline - now);
	int64_t left = expiry->seconds * SECOND - clocks->wall;
	if (old_distance > STAMP_NEAR && llabs(left) < old_distance) {
		expiry->deadline = now + left;
	}
}

hn_time_t expiry_time(const expiry_t *expiry, const writer_t *writer)
{
	// With lengths, dnsmasq does not record renewals. While it runs, it removes what has ended.
	if (expiry->kind == END_NEVER ||
	    (expiry->kind == END_STAMP_OR_LENGTH && writer->holds_open)) {
		return HN_NEVER;
	} else if (expiry->is_length) {
		return writer->wrote + expiry->seconds * SECOND;
	}
	return (expiry->deadline > 0) ? expiry->deadline : 0;
}
