// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/keys.h"
#include "common/net/neighbour.h"
#include "modules/homenet/operator.h"
#include "modules/homenet/public/election.h"
#include "modules/homenet/public/plan.h"
#include "modules/homenet/public/reverse.h"
#include "modules/homenet/public/search.h"
#include "modules/homenet/public/state.h"

// After a load, a public record waits so long for its claim or key to come back.
#define GRACE_TIME      (3 * HN_SECOND)
#define GRACE_TIME_LAST (60 * HN_SECOND) // While the operator's zone is being read.

static struct {
	rrmap_t carried;
	bool grace_is_due; // It starts once the zone has been read.
	hn_time_t grace_start;
	hn_timer_t review, grace;
} state;

static void on_review(hn_timer_t *timer)
{
	public_update();
}

static bool find_mac(int link, const hn_addr_t *addr, uint8_t mac[HN_MAC_SIZE])
{
	hn_neighbour_t neighbour = hn_neighbour(hn_home()->links[link].ifindex, addr);
	memcpy(mac, neighbour.mac, HN_MAC_SIZE);
	return neighbour.has_mac && hn_mac_is_known(mac);
}

static void end_grace(hn_timer_t *timer)
{
	if (hn_home() != NULL &&
	    (public_state.waits_for_rows || operator_is_behind(hn_home(), hn_home()->domain)) &&
	    hn_now() < state.grace_start + GRACE_TIME_LAST) {
		hn_timer_after(timer, GRACE_TIME, end_grace);
		return;
	}
	rrmap_clear(&state.carried);
	public_update();
}

static void start_grace(const zone_t *zone)
{
	rrmap_clear(&state.carried);
	rrmap_add_all(&state.carried, &zone->seen.records);
	rrmap_intersect(&state.carried, &zone->ours);
	state.grace_is_due = false;
	state.grace_start = hn_now();
	hn_timer_after(&state.grace, GRACE_TIME, end_grace);
}

/*! \brief The rows that are missing may revoke a name, and a router that restarts shows no keys. */
static void hold_still(zone_t *zone)
{
	const hn_records_t *apex = rrmap_get(&zone->seen.records, zone->name);
	HN_RR_FOREACH (rr, apex) {
		if (hn_rr_type(rr) != KNOT_RRTYPE_PTR &&
		    rrmap_find(&zone->ours, zone->name, rr) != NULL) {
			rrmap_add_rr(&zone->wanted, zone->name, rr);
		}
	}
	rrmap_intersect(&zone->wanted, &zone->seen.records);
}

static void want(kept_t *kept, const hn_home_t *home, derived_t *derived)
{
	zone_t *zone = &kept->zone;
	rrmap_t before = { 0 };
	rrmap_move(&before, &zone->wanted);
	if (knot_dname_is_equal(zone->name, home->global)) {
		rrmap_add_all(&zone->wanted, &derived->records);
	} else {
		reverse_derive(home, derived, zone);
	}
	if (!kept->drops_keys) {
		election_want_keys(zone);
	}
	if (public_state.waits_for_rows) {
		hold_still(zone);
	}

	// A copy that is still settling must not displace another router's.
	zone->leap = (public_state.waits_for_rows || hn_timer_running(&state.grace))
	                     ? 0
	                     : election_leap(zone);

	// What has to go must not wait out the pause after an earlier failure.
	if (kept->retry_at != HN_NEVER && !rrmap_equal(&before, &zone->wanted)) {
		kept->retry_at = 0;
	}
	kept->planned = true;
	rrmap_clear(&before);
}

static int derive(const hn_home_t *home, const kept_t *global)
{
	static const hn_records_t no_keys;

	derived_t *derived = calloc(1, sizeof(*derived));
	if (derived == NULL) {
		return KNOT_ENOMEM;
	}
	if (state.grace_is_due) {
		start_grace(&global->zone);
	}

	const sources_t sources = {
		.addresses = { home, &public_state.settings, &public_state.own },
		.decisions = &keeper.decisions,
		.zone = &global->zone,
		.carried = &state.carried,
		.keys = global->drops_keys ? &no_keys : hn_global_keys(),
		.critical = &public_state.critical,
		.find_mac = find_mac,
	};
	int ret = rules_derive(&sources, derived);
	if (ret != KNOT_EOK) {
		derived_clear(derived);
		free(derived);
		return ret;
	}

	rrmap_subtract(&state.carried, &derived->confirmed);
	for (unsigned i = 0; i < keeper.count; i++) {
		if (keeper.zones[i]->in_use && keeper.zones[i]->known) {
			want(keeper.zones[i], home, derived);
		}
	}
	search_follow(derived);
	hn_timer_at(&state.review, derived->review, on_review);

	derived_clear(&public_state.derived);
	public_state.derived = *derived;
	free(derived);
	return KNOT_EOK;
}

/*! \brief Without the zone of the global name, no reverse zone may point into it. */
static void want_nothing(void)
{
	derived_clear(&public_state.derived);
	for (unsigned i = 0; i < keeper.count; i++) {
		rrmap_clear(&keeper.zones[i]->zone.wanted);
		keeper.zones[i]->zone.leap = 0;
		keeper.zones[i]->planned = true;
	}
}

int plan_zones(const hn_home_t *home, const kept_t *global)
{
	bool lacks_zone = global->error == KNOT_ENOZONE;
	if (lacks_zone && !election_is_held_elsewhere(global->zone.name)) {
		want_nothing();
	} else if ((global->known || lacks_zone) && home != NULL &&
	           knot_dname_is_equal(home->global, global->zone.name)) {
		return derive(home, global);
	}
	return KNOT_EOK;
}

void plan_grant_grace(void)
{
	state.grace_is_due = true;
}

void plan_forget(void)
{
	hn_timer_stop(&state.review);
	hn_timer_stop(&state.grace);
	search_stop();
	rrmap_clear(&state.carried);
	derived_clear(&public_state.derived);
}
