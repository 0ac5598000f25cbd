// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/holders.h"
#include "common/names/name.h"
#include "common/names/policy.h"
#include "modules/homenet/public/held.h"

static void add(holders_t *holders, const hn_home_t *home, const hn_claim_t *claim)
{
	if (holders->count < HN_RIVALS_MAX && hn_claim_is_visible(home, HN_TRUSTED, claim)) {
		holders->each[holders->count++] = claim;
	}
}

holders_t holders_of(const hn_home_t *home, const knot_dname_t *name)
{
	holders_t holders = { 0 };
	const hn_node_t *node = hn_node_find(name);
	if (node != NULL && hn_shape_is_browsed(hn_name_shape(name, home->domain))) {
		// Its listings are mostly private instances, and may be very many.
		const hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, node) {
			if (claim->source == HN_SOURCE_OPERATOR) {
				add(&holders, home, claim);
			}
		}
	} else if (node != NULL) {
		const hn_listing_t *listing;
		HN_LISTING_FOREACH (listing, node) {
			if (listing->role == HN_LISTED_HOLDER) {
				add(&holders, home, listing->claim);
			}
		}
	}
	return holders;
}

device_t holders_device(const holders_t *holders)
{
	device_t device = { 0 };
	for (size_t i = 0; i < holders->count; i++) {
		if (hn_claim_is_device(holders->each[i])) {
			device_t seen = device_of(holders->each[i]);
			device_learn(&device, &seen);
		}
	}
	return device;
}

static bool is_isolated(const hn_claim_t *claim)
{
	return hn_claim_is_device(claim) && (claim->isolated || device_host(claim)->isolated);
}

bool holders_are_isolated(const holders_t *holders)
{
	for (size_t i = 0; i < holders->count; i++) {
		if (is_isolated(holders->each[i])) {
			return true;
		}
	}
	return false;
}

static decision_t *stick(const holders_t *holders, decisions_t *decisions, const knot_dname_t *name)
{
	decision_t *decision = decisions_find(decisions, name);
	device_t device = holders_device(holders);
	if ((decision == NULL || decision->device.count == 0) && device.count > 0 &&
	    decisions->error == KNOT_EOK && !holders_are_isolated(holders)) {
		decision = decisions_get(decisions, name);
		if (decision != NULL) {
			decision->device = device;
			decisions->changed = true;
			decisions_note_stuck(decisions, decision);
		}
	} else if (decision != NULL && decision->history.stuck == STUCK_UNDATED) {
		decisions_note_stuck(decisions, decision);
	}
	return decision;
}

static const char *obstacle_of(const hn_claim_t *claim, const decisions_t *decisions,
                               const decision_t *decision, bool vouched_for)
{
	if (!hn_claim_is_device(claim)) {
		return NULL;
	} else if (decisions->error != KNOT_EOK) {
		return "the stored decisions cannot be read";
	} else if (is_isolated(claim) && (decision == NULL || !decision->isolated)) {
		return HELD_ISOLATED;
	} else if (decision == NULL) {
		return "there is no room to remember its device";
	}

	device_t seen = device_of(claim);
	if (device_matches(&decision->device, &seen)) {
		return NULL;
	} else if (device_is_vague(&seen) && !device_is_vague(&decision->device)) {
		return vouched_for ? NULL : "its device has not been recognised yet";
	}
	return HELD_OTHER_DEVICE;
}

void holders_judge(const holders_t *holders, decisions_t *decisions, const knot_dname_t *name,
                   const char *obstacles[HN_RIVALS_MAX])
{
	decision_t *decision = stick(holders, decisions, name);
	device_t whole = holders_device(holders);

	// The holders are one device by the rules of settling. So one that is recognised vouches
	// for those that show nothing, but a MAC does not vouch for a strange key.
	bool recognised = false;
	for (size_t i = 0; i < holders->count && decision != NULL; i++) {
		const hn_claim_t *claim = holders->each[i];
		if (hn_claim_is_device(claim) &&
		    obstacle_of(claim, decisions, decision, false) == NULL) {
			device_t seen = device_of(claim);
			if (device_learn(&decision->device, &seen)) {
				decision->history.learned = hn_logical_next();
				decisions->changed = true;
			}
			recognised = true;
		}
	}
	recognised = recognised && device_matches(&decision->device, &whole);

	for (size_t i = 0; i < holders->count; i++) {
		obstacles[i] = obstacle_of(holders->each[i], decisions, decision, recognised);
	}
}
