// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/glue/service_json.h"
#include "common/names/name.h"
#include "common/names/render.h"
#include "modules/homenet/owner/census.h"
#include "modules/homenet/owner/devices.h"
#include "modules/homenet/public/public.h"
#include "modules/homenet/public/settings.h"
#include "modules/homenet/report.h"

/*! \brief What a device's claims add up to. The lists are objects, whose keys are a set. */
typedef struct {
	json_t *names, *added, *addresses, *sources, *services;
	const uint8_t *mac;
	int link;
	hn_time_t expires; // 0 if none of them ends.
	bool asleep, present, has_claims, pinned, public, critical;
} summary_t;

static void add_to(json_t *set, const char *text)
{
	json_object_set_new_nocheck(set, text, json_null());
}

/*! \brief Takes over an object, and lists its values, or its keys where those are null. */
static json_t *listed(json_t *set)
{
	json_t *list = json_array(), *value;
	const char *key;
	json_object_foreach (set, key, value) {
		json_array_append_new(list,
		                      json_is_null(value) ? json_string(key) : json_incref(value));
	}
	json_decref(set);
	return list;
}

static void add_name(summary_t *summary, const knot_dname_t *name)
{
	knot_dname_storage_t relative;
	add_to(summary->names, hn_name_text(name).text);
	if (hn_name_move(relative, name, hn_home()->domain, RELATIVE_ROOT)) {
		summary->public |= public_is_marked(relative);
		summary->critical |= public_is_critical(relative);
	}
}

static bool is_holder(const hn_claim_t *claim)
{
	for (const hn_listing_t *each = claim->listings; each != NULL; each = each->next_of_claim) {
		if (each->role == HN_LISTED_HOLDER) {
			return true;
		}
	}
	return false;
}

static void add_service(summary_t *summary, const hn_claim_t *service)
{
	const hn_rr_t *srv = hn_records_find(&service->records, KNOT_RRTYPE_SRV);
	if (srv == NULL || !is_holder(service)) {
		return;
	}
	knot_dname_storage_t name;
	hn_served_name(service, name);
	json_t *entry =
		hn_service_json(name, srv, hn_records_find(&service->records, KNOT_RRTYPE_TXT));
	json_object_del(entry, "host");
	json_object_set_new(summary->services, hn_name_text(name).text, entry);
}

static void add_services(summary_t *summary, const hn_claim_t *host)
{
	if (host->host == host) {
		add_service(summary, host);
	}
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, host->node) {
		// The operator's SRV leads to whoever has the name.
		const hn_claim_t *service = listing->claim;
		if (listing->role == HN_LISTED_TARGET &&
		    (service->host == host ||
		     (!hn_claim_is_device(service) && host->device == 0))) {
			add_service(summary, service);
		}
	}
}

static void add_claim(summary_t *summary, const hn_claim_t *claim)
{
	bool gone = claim_is_gone(claim), rests = !gone && hn_pin_rests(claim);
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (!rests && (gone || hn_address_counts(hn_home(), claim, &addr))) {
			add_to(summary->addresses, hn_addr_text(&addr).text);
			const hn_subnet_t *subnet = hn_home_subnet(hn_home(), &addr);
			if (summary->link == HN_NO_LINK && claim->source == HN_SOURCE_OPERATOR &&
			    subnet != NULL) {
				summary->link = subnet->link;
			}
		}
	}
	if (hn_claim_is_overheard(claim)) {
		return;
	}

	add_to(summary->sources, report_source(claim));
	if (!hn_mac_is_known(summary->mac)) {
		summary->mac = report_mac_of(claim);
	}
	summary->link = (summary->link != HN_NO_LINK) ? summary->link : claim->link;
	summary->pinned |= hn_claim_is_pin(claim);
	summary->asleep |= claim->source == HN_SOURCE_SLEEPER && !gone;

	// The operator's names tell nothing of who is there.
	if (claim->source != HN_SOURCE_OPERATOR) {
		summary->has_claims = true;
		if (!gone && !claim->decided && !claim->absent &&
		    hn_records_have_addresses(&claim->records)) {
			summary->present = true;
			summary->expires = MAX(summary->expires,
			                       (claim->expires != HN_NEVER) ? claim->expires : 0);
		}
	} else if (claim->decided) {
		add_to(summary->added, hn_name_text(claim->name).text);
	}
}

static void add_member(summary_t *summary, const hn_claim_t *claim)
{
	knot_dname_storage_t name;
	hn_served_name(claim, name);
	knot_dname_to_lower(name);
	add_name(summary, name);
	for (const hn_listing_t *each = claim->listings; each != NULL; each = each->next_of_claim) {
		if (each->role == HN_LISTED_HOLDER &&
		    !knot_dname_is_equal(each->node->name, name)) {
			add_name(summary, each->node->name);
		}
	}
	add_claim(summary, claim);
	if (!claim_is_gone(claim)) {
		add_services(summary, claim);
	}
}

static json_t *describe(const member_t *members, size_t count)
{
	summary_t summary = { json_object(), json_object(), json_object(),
		              json_object(), json_object(), report_mac_of(members[0].claim),
		              HN_NO_LINK };
	for (size_t i = 0; i < count; i++) {
		add_member(&summary, members[i].claim);
	}

	const char *state = summary.asleep                             ? "asleep"
	                    : (summary.present || !summary.has_claims) ? "awake"
	                                                               : "gone";
	json_t *link = (summary.link != HN_NO_LINK)
	                       ? json_string(hn_link_title(&hn_home()->links[summary.link]).text)
	                       : NULL;
	json_t *number = (summary.link != HN_NO_LINK) ? json_integer(summary.link + 1) : NULL;
	json_t *expires = (summary.expires > hn_now() && !summary.pinned)
	                          ? json_integer((summary.expires - hn_now()) / HN_SECOND)
	                          : NULL;
	json_t *names = listed(summary.names);
	return json_pack("{sO so so so so so? so? so ss so? sb sb sb so}", "name",
	                 json_array_get(names, 0), "names", names, "added", listed(summary.added),
	                 "addresses", listed(summary.addresses), "mac", report_mac(summary.mac),
	                 "link", link, "link_number", number, "sources", listed(summary.sources),
	                 "state", state, "expires_in", expires, "pinned", summary.pinned, "public",
	                 summary.public, "critical", summary.critical, "services",
	                 listed(summary.services));
}

static const char *name_of(const void *device)
{
	return json_string_value(json_object_get(*(json_t *const *)device, "name"));
}

static int compare_devices(const void *a, const void *b)
{
	return strcmp(name_of(a), name_of(b));
}

/*! \brief NULL for lack of memory. */
static json_t *describe_all(const census_t *census)
{
	json_t **devices = malloc((census->count + 1) * sizeof(*devices));
	size_t count = 0;
	bool complete = devices != NULL;
	for (size_t first = 0, size; first < census->count && complete; first += size) {
		size = census_device_size(census, first);
		devices[count] = describe(census->members + first, size);
		complete = devices[count] != NULL;
		count += complete;
	}

	json_t *list = complete ? json_array() : NULL;
	if (list != NULL) {
		qsort(devices, count, sizeof(*devices), compare_devices);
	}
	for (size_t i = 0; i < count; i++) {
		json_array_append_new(list, devices[i]);
	}
	free(devices);
	return list;
}

json_t *devices_run(const json_t *request)
{
	census_t census = { 0 };
	json_t *devices = (hn_home() != NULL && census_take(&census, hn_home()) == KNOT_EOK)
	                          ? describe_all(&census)
	                          : NULL;
	free(census.members);
	return json_pack("{so}", "devices", devices);
}
