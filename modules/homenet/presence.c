// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/node.h"
#include "common/net/neighbour.h"
#include "modules/homenet/presence.h"

#define WATCHES_MAX      256
#define ADDRESSES_PROBED 4 // Of one claim.

// Long enough for the kernel to give up on a neighbour that it has just seen.
#define FIRST_DELAY (HN_SECOND / 16)
#define LAST_DELAY  (4 * HN_SECOND)
#define WATCH_TIME  (120 * HN_SECOND)

typedef struct {
	hn_item_t item;
	hn_timer_t timer;
	hn_time_t delay, end;
	knot_dname_t name[];
} watch_t;

static hn_map_t watches;

static void look_for(const hn_home_t *home, hn_claim_t *claim)
{
	unsigned probed = 0, absent = 0;
	hn_neighbour_t found = { HN_NEIGHBOUR_UNKNOWN };
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (probed == ADDRESSES_PROBED || !hn_home_on_link(home, claim->link, &addr)) {
			continue;
		}
		probed++;

		hn_neighbour_t neighbour = hn_neighbour(home->links[claim->link].ifindex, &addr);
		if (neighbour.state == HN_NEIGHBOUR_PRESENT) {
			found = neighbour;
			break;
		}
		absent += neighbour.state == HN_NEIGHBOUR_ABSENT;
		hn_neighbour_provoke(&addr);
	}

	// A discovered name shows by mDNS itself whether it is there.
	if (found.state == HN_NEIGHBOUR_PRESENT) {
		hn_claim_sighted(claim, true, found.has_mac ? found.mac : NULL);
	} else if (absent > 0 && absent == probed && claim->source == HN_SOURCE_LEASE) {
		hn_claim_sighted(claim, false, NULL);
	}
}

/*! \brief All routers must know the same of a claim, and only copies carry what was seen. */
static bool is_ours_to_look_for(const hn_home_t *home, const hn_claim_t *claim)
{
	return claim->router == 0 && !claim->decided && claim->link != HN_NO_LINK &&
	       !home->links[claim->link].remote &&
	       (claim->source != HN_SOURCE_UPDATE || home->peer_count == 0);
}

static bool is_contested(const hn_node_t *node)
{
	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->device > 0) {
			return true;
		}
	}
	return false;
}

static void end_watch(watch_t *watch)
{
	hn_timer_stop(&watch->timer);
	hn_map_remove(&watches, &watch->item);
	free(watch);
}

static void check(hn_timer_t *timer)
{
	watch_t *watch = HN_OWNER(timer, watch_t, timer);
	const hn_home_t *home = hn_home();
	const hn_node_t *node = hn_node_find(watch->name);
	if (home == NULL || node == NULL || !is_contested(node)) {
		end_watch(watch);
		return;
	}

	hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->device != HN_UNRANKED && is_ours_to_look_for(home, claim)) {
			look_for(home, claim);
		}
	}

	if (hn_now() >= watch->end) {
		end_watch(watch);
	} else {
		hn_timer_after(timer, watch->delay, check);
		watch->delay = MIN(2 * watch->delay, LAST_DELAY);
	}
}

void presence_watch(const knot_dname_t *name)
{
	size_t size = knot_dname_size(name);
	watch_t *watch = HN_OWNER(hn_map_get(&watches, name, size), watch_t, item);
	if (watch == NULL) {
		watch = (watches.count < WATCHES_MAX) ? calloc(1, sizeof(*watch) + size) : NULL;
		if (watch == NULL ||
		    hn_map_put(&watches, &watch->item, memcpy(watch->name, name, size), size) !=
		            KNOT_EOK) {
			free(watch);
			return;
		}
	}

	// However often a device changes its claim, it sets the pace no higher than this.
	hn_time_t soonest = hn_timer_running(&watch->timer) ? FIRST_DELAY : 0;
	if (soonest == 0 || watch->timer.due > hn_now() + soonest) {
		hn_timer_after(&watch->timer, soonest, check);
	}
	watch->delay = FIRST_DELAY;
	watch->end = hn_now() + WATCH_TIME;
}

void presence_stop(void)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &watches) {
		end_watch(HN_OWNER(item, watch_t, item));
	}
	hn_map_clear(&watches);
}
