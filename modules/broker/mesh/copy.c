// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/mesh/copy.h"
#include "common/names/node.h"
#include "common/names/policy.h"
#include "modules/broker/scope.h"

/*! \brief Of a link that we are on, our own cache knows better. */
static bool counts(const hn_home_t *home, const subject_t *subject, const hn_claim_t *claim)
{
	return claim->router != 0 && hn_claim_is_discovered(claim) &&
	       (claim->link == HN_NO_LINK ||
	        !hn_link_has_router(&home->links[claim->link], hn_router_self())) &&
	       scope_has_index(subject->scope, claim->link) &&
	       hn_claim_is_visible(home, subject->scope.audience, claim);
}

static void survey_listings(const hn_home_t *home, const subject_t *subject, const hn_node_t *node,
                            survey_t *survey)
{
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		if (listing->role == HN_LISTED_TARGET || listing->role == HN_LISTED_BLOCKED ||
		    (subject->kind == SUBJECT_ALL_TYPES && listing->role != HN_LISTED_BROWSE) ||
		    !counts(home, subject, listing->claim)) {
			continue;
		}

		survey->served = survey->known = true;
		if (subject_is_list(subject->kind)) {
			return;
		}
		survey->confirmed =
			HN_NEVER; // A copy does not tell, and nobody is to wait for that.
		HN_RR_FOREACH (rr, &listing->claim->records) {
			survey->types |= (hn_rr_type(rr) == KNOT_RRTYPE_CNAME)
			                         ? ASK_ADDRESSES
			                         : querier_bit(hn_rr_type(rr));
		}
	}
}

static const hn_node_t *node_in(const knot_dname_t *zone, const subject_t *subject)
{
	knot_dname_storage_t name;
	return hn_node_find(hn_name_move(name, subject->key, MDNS_DOMAIN, zone) ? name
	                                                                        : subject->key);
}

void copy_survey(const subject_t *subject, survey_t *survey)
{
	const hn_home_t *home = hn_home();
	if (home == NULL || home->peer_count == 0) {
		return;
	} else if (subject->kind == SUBJECT_ALL_TYPES) {
		size_t position = 0;
		const hn_item_t *item;
		while (!survey->served && (item = hn_map_next(hn_nodes(), &position)) != NULL) {
			survey_listings(home, subject, HN_OWNER(item, hn_node_t, item), survey);
		}
		return;
	}

	const hn_node_t *node = node_in(hn_home_zone(home, subject->scope.zone), subject);
	if (node != NULL) {
		survey_listings(home, subject, node, survey);
	}
	if ((node = node_in(home->domain, subject)) != NULL) {
		const hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, node) {
			if (claim->records.size == 0 && counts(home, subject, claim)) {
				survey->known = survey->dormant = true;
			}
		}
	}
}
