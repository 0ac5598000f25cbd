// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/requests.h"
#include "common/names/name.h"
#include "modules/homenet/public/holders.h"
#include "modules/homenet/public/rdata.h"
#include "modules/homenet/public/settings.h"

// The string of a TXT record by which a device asks to be public.
#define REQUEST_STRING "homenet=public"

static bool asks(const hn_claim_t *claim)
{
	HN_RR_FOREACH (rr, &claim->records) {
		if (rdata_has_string(rr, REQUEST_STRING)) {
			return true;
		}
	}
	return false;
}

/*! \brief Takes over a request. A host comes up with each of its services. */
static void add_once(json_t *requests, json_t *request)
{
	for (size_t i = 0; i < json_array_size(requests); i++) {
		if (json_equal(json_array_get(requests, i), request)) {
			json_decref(request);
			return;
		}
	}
	json_array_append_new(requests, request);
}

static void add_request(json_t *requests, const hn_home_t *home, const decisions_t *decisions,
                        const hn_claim_t *claim)
{
	knot_dname_storage_t name, relative;
	hn_served_name(claim, name);
	knot_dname_to_lower(name);
	holders_t holders = holders_of(home, name);
	if (json_array_size(requests) >= REQUESTS_MAX || holders.count == 0 ||
	    !hn_name_move(relative, name, home->domain, RELATIVE_ROOT)) {
		return;
	}

	// A name that sticks to another device is asked for anew.
	device_t device = holders_device(&holders);
	const decision_t *decision = decisions_find(decisions, relative);
	if (decision == NULL || !device_matches(&decision->device, &device)) {
		add_once(requests, json_pack("{ss ss? so}", "name", hn_name_text(name).text, "link",
		                             (claim->link != HN_NO_LINK)
		                                     ? hn_link_title(&home->links[claim->link]).text
		                                     : NULL,
		                             "device", device_json(&device)));
	}
}

json_t *requests_list(const hn_home_t *home, const decisions_t *decisions)
{
	json_t *requests = json_array();
	hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		const hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, HN_OWNER(item, hn_node_t, item)) {
			if (hn_claim_is_device(claim) && hn_claim_is_served(claim) && asks(claim)) {
				// A service is of no use without its host.
				add_request(requests, home, decisions, claim);
				add_request(requests, home, decisions, device_host(claim));
			}
		}
	}
	return requests;
}
