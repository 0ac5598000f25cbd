// SPDX-License-Identifier: GPL-3.0-or-later

#include <unistd.h>

#include "common/glue/pipeline.h"
#include "common/names/name.h"
#include "common/net/neighbour.h"
#include "modules/homenet/public/search.h"
#include "modules/homenet/public/state.h"
#include "modules/homenet/self_query.h"

#define SEARCH_FIRST (HN_SECOND / 4)
#define SEARCH_LAST  (128 * HN_SECOND)

static hn_timer_t round_timer;
static hn_time_t delay;

void search_ask(const knot_dname_t *name, uint16_t type)
{
	int fd = self_query_ask(public_state.config, name, type);
	if (fd >= 0) {
		close(fd);
	}
}

/*! \brief mDNS tells only of what is asked for, and a client outside cannot ask. */
static void ask_for(const knot_dname_t *name)
{
	bool is_host = hn_name_shape(name, public_state.config->domain) == HN_SHAPE_HOST;
	search_ask(name, is_host ? KNOT_RRTYPE_AAAA : KNOT_RRTYPE_SRV);
}

static void search(hn_timer_t *timer)
{
	const derived_t *derived = &public_state.derived;
	for (unsigned i = 0; i < derived->probe_count; i++) {
		hn_neighbour_provoke(&derived->probes[i]);
	}
	const rrmap_entry_t *entry;
	RRMAP_FOREACH (entry, &derived->sought) {
		if (hn_stage_exists(HN_STAGE_DISCOVER)) {
			ask_for(entry->name);
		}
	}

	if (derived->probe_count > 0 || derived->sought.names.count > 0) {
		hn_timer_after(timer, delay, search);
		delay = MIN(2 * delay, SEARCH_LAST);
	}
}

static bool is_probed(const derived_t *derived, const hn_addr_t *addr)
{
	for (unsigned i = 0; i < derived->probe_count; i++) {
		if (hn_addr_equal(&derived->probes[i], addr)) {
			return true;
		}
	}
	return false;
}

static bool seeks_more(const derived_t *now, const derived_t *before)
{
	for (unsigned i = 0; i < now->probe_count; i++) {
		if (!is_probed(before, &now->probes[i])) {
			return true;
		}
	}
	const rrmap_entry_t *entry;
	RRMAP_FOREACH (entry, &now->sought) {
		if (!rrmap_has_name(&before->sought, entry->name)) {
			return true;
		}
	}
	return false;
}

void search_follow(const derived_t *next)
{
	if (seeks_more(next, &public_state.derived)) {
		delay = SEARCH_FIRST;
		hn_timer_after(&round_timer, 0, search);
	}
}

bool search_awaits(const hn_addr_t *addr)
{
	return is_probed(&public_state.derived, addr);
}

void search_stop(void)
{
	hn_timer_stop(&round_timer);
}
