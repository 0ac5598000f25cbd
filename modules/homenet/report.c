// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include "common/base/text.h"
#include "common/names/render.h"
#include "modules/homenet/report.h"
#include "modules/homenet/survey.h"

static const char *const source_names[HN_SOURCE_COUNT] = {
	[HN_SOURCE_OPERATOR] = "operator", [HN_SOURCE_ROUTER] = "router",
	[HN_SOURCE_UPDATE] = "update",     [HN_SOURCE_LEASE] = "lease",
	[HN_SOURCE_SLEEPER] = "sleeper",   [HN_SOURCE_MDNS] = "mdns",
	[HN_SOURCE_REMOTE] = "proxy",      [HN_SOURCE_DNSNA] = "dnsna",
	[HN_SOURCE_CORE] = "core",
};

const char *report_source(const hn_claim_t *claim)
{
	return hn_claim_is_pin(claim) ? "pin"
	       : claim->decided       ? "owner"
	                              : source_names[claim->source];
}

static json_t *report_prefixes(const hn_home_t *home, int link)
{
	json_t *prefixes = json_array();
	for (unsigned i = 0; i < home->subnet_count; i++) {
		const hn_subnet_t *subnet = &home->subnets[i];
		if (subnet->link == link) {
			json_t *text = json_string(hn_prefix_text(&subnet->prefix).text);
			json_array_append_new(prefixes, (link == HN_NO_LINK)
			                                        ? text
			                                        : json_pack("{so sb}", "prefix",
			                                                    text, "deprecated",
			                                                    subnet->deprecated));
		}
	}
	return prefixes;
}

json_t *report_links(const hn_home_t *home)
{
	json_t *links = json_array();
	for (unsigned i = 0; i < home->link_count; i++) {
		const hn_link_t *link = &home->links[i];
		json_array_append_new(
			links, json_pack("{ss si ss sb so}", "name", hn_link_title(link).text,
		                         "number", i + 1, "state", link_state(link), "isolated",
		                         link->isolated, "prefixes", report_prefixes(home, i)));
	}
	return links;
}

json_t *report_inside(const hn_home_t *home)
{
	return report_prefixes(home, HN_NO_LINK);
}

json_t *report_record(const hn_rr_t *rr)
{
	// At worst, each byte is escaped.
	size_t room = 4 * hn_rr_length(rr) + 256;
	char *data = malloc(room), type[sizeof("TYPE65535") + sizeof("OPENPGPKEY")];
	knot_rrset_t rrset;
	knot_rrset_init(&rrset, NULL, hn_rr_type(rr), KNOT_CLASS_IN, 0);

	json_t *record = NULL;
	if (data != NULL && knot_rrtype_to_string(rrset.type, type, sizeof(type)) > 0 &&
	    knot_rrset_add_rdata(&rrset, rr->data, hn_rr_length(rr), NULL) == KNOT_EOK &&
	    knot_rrset_txt_dump_data(&rrset, 0, data, room, &KNOT_DUMP_STYLE_DEFAULT) >= 0) {
		record = json_pack("{ss sI ss}", "type", type, "ttl", (json_int_t)hn_rr_ttl(rr),
		                   "data", data);
	}
	knot_rdataset_clear(&rrset.rrs, NULL);
	free(data);

	return record;
}

/*! \brief What is served of a claim, or else what it asked for. */
static json_t *report_records(const hn_home_t *home, const hn_claim_t *claim)
{
	hn_records_t served = { 0 };
	if (hn_claim_is_served(claim) && hn_render_claim(home, claim, &served) != KNOT_EOK) {
		hn_records_clear(&served);
		return NULL;
	}

	json_t *records = json_array();
	HN_RR_FOREACH (rr, hn_claim_is_served(claim) ? &served : &claim->records) {
		json_array_append_new(records, report_record(rr));
	}
	hn_records_clear(&served);

	return records;
}

json_t *report_mac(const uint8_t mac[HN_MAC_SIZE])
{
	if (!hn_mac_is_known(mac)) {
		return json_null();
	}
	return json_sprintf("%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2], mac[3], mac[4],
	                    mac[5]);
}

json_t *report_claim(const hn_home_t *home, const hn_claim_t *claim)
{
	knot_dname_storage_t name;
	hn_served_name(claim, name);
	hn_text_t link = (claim->link != HN_NO_LINK) ? hn_link_title(&home->links[claim->link])
	                                             : (hn_text_t){ 0 };
	const hn_peer_t *peer = hn_home_peer(home, claim->router);
	json_t *router = (peer != NULL) ? json_string(hn_name_text(peer->name).text) : NULL;
	json_t *expires = (claim->expires == HN_NEVER)
	                          ? json_null()
	                          : json_integer((claim->expires - hn_now()) / HN_SECOND);

	return json_pack("{ss ss ss ss? sb so so so so*}", "name", hn_name_text(name).text,
	                 "wanted", hn_name_text(claim->name).text, "source", report_source(claim),
	                 "link", (claim->link != HN_NO_LINK) ? link.text : NULL, "served",
	                 hn_claim_is_served(claim), "mac", report_mac(report_mac_of(claim)),
	                 "expires", expires, "records", report_records(home, claim), "router",
	                 router);
}

int report_compare_claims(const void *left, const void *right)
{
	const hn_claim_t *a = *(const hn_claim_t *const *)left,
			 *b = *(const hn_claim_t *const *)right;
	int order = knot_dname_cmp(a->node->name, b->node->name);
	if (order == 0) {
		order = ((unsigned)a->device > (unsigned)b->device) -
		        ((unsigned)a->device < (unsigned)b->device);
	}
	return (order != 0) ? order : (a->since > b->since) - (a->since < b->since);
}

static bool is_of_interest(const hn_claim_t *claim, const knot_dname_t *router)
{
	if (claim->source == HN_SOURCE_ROUTER) {
		return knot_dname_is_case_equal(claim->name, router);
	}
	return !claim->expired && claim->records.size > 0;
}

size_t report_names_count(const knot_dname_t *router)
{
	size_t count = 0;
	hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		const hn_listing_t *listing;
		HN_LISTING_FOREACH (listing, HN_OWNER(item, hn_node_t, item)) {
			if (listing->role == HN_LISTED_HOLDER &&
			    is_of_interest(listing->claim, router)) {
				count++;
				break;
			}
		}
	}
	return count;
}

json_t *report_names(const hn_home_t *home, const knot_dname_t *router)
{
	const hn_claim_t **claims = malloc((hn_claims_count() + 1) * sizeof(*claims));
	if (claims == NULL) {
		return NULL;
	}

	size_t count = 0;
	hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		const hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, HN_OWNER(item, hn_node_t, item)) {
			if (is_of_interest(claim, router)) {
				claims[count++] = claim;
			}
		}
	}
	qsort(claims, count, sizeof(*claims), report_compare_claims);

	json_t *names = json_array();
	for (size_t i = 0; i < count && names != NULL; i++) {
		if (json_array_append_new(names, report_claim(home, claims[i])) != 0) {
			json_decref(names);
			names = NULL;
		}
	}
	free(claims);

	return names;
}
