// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/glue/command.h"
#include "common/glue/zone_list.h"
#include "common/names/admit.h"
#include "common/names/given.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/policy.h"
#include "common/names/render.h"
#include "common/names/views.h"
#include "modules/homenet/owner/subject.h"
#include "modules/homenet/owner/why.h"
#include "modules/homenet/public/public.h"
#include "modules/homenet/public/state.h"
#include "modules/homenet/report.h"

static const char *const grounds[] = {
	[HN_GROUND_NONE] = "the owner gave the name to another device",
	[HN_GROUND_TRUST] = "a trusted link goes before an isolated one",
	[HN_GROUND_SOURCE] = "the owner's names go first, then the router's, then registrations",
	[HN_GROUND_PRESENCE] = "a device that is there goes before one that has left",
	[HN_GROUND_NEWER] = "of two devices that have left, the newer goes first",
	[HN_GROUND_EARLIER] = "the earlier claim goes first",
};

static const char *const address_cases[] = {
	[HN_ADDRESS_FITS] = "other addresses fit better",
	[HN_ADDRESS_ELSEWHERE] = "it is not on the link where it was heard",
	[HN_ADDRESS_LINK_LOCAL] = "a link-local address is of no use on other links",
	[HN_ADDRESS_OUTDATED] = "its prefix is deprecated or gone",
	[HN_ADDRESS_OF_NO_HOST] = "no host can be reached at it",
	[HN_ADDRESS_FOREIGN] = "it is in no prefix of the home",
};

static const char *const sights[] = {
	[HN_UNSEEN_HIDDEN] = "the option 'hide' covers it",
	[HN_UNSEEN_ISOLATED] =
		"the client's link is isolated, and the option 'share' does not cover it",
	[HN_SEEN_TRUSTED] = "the client is inside, and on no isolated link",
	[HN_SEEN_OWN_LINK] = "it is on the client's own link",
	[HN_SEEN_SHARED] = "the option 'share' covers it",
	[HN_SEEN_SHARED_SERVICE] = "it is the host of a shared service",
};

static const char *why_ignored(const hn_home_t *home, const hn_claim_t *claim)
{
	if (claim->expired) {
		return "its lease has ended";
	} else if (claim->fit == HN_FIT_HEARSAY) {
		return "its addresses are not on the link where it was heard, and another claim's "
		       "are";
	} else if (claim->source == HN_SOURCE_UPDATE ? !hn_name_is_registrable(claim->name)
	                                             : hn_name_is_reserved(claim->name)) {
		return "no device can have this name";
	} else if (claim->link_name[0] != '\0' && claim->link == HN_NO_LINK &&
	           claim->source != HN_SOURCE_REMOTE && claim->source != HN_SOURCE_UPDATE) {
		return "its link is not one of the home's";
	} else if (hn_name_shape(claim->name, home->domain) == HN_SHAPE_INSTANCE &&
	           claim->host != claim) {
		return "its host is not served";
	}

	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (addr.size > 0 && hn_address_fit(home, claim, &addr) != HN_FIT_NONE) {
			return "it is a guest's, and a trusted device has this as its numbered "
			       "name";
		}
	}
	return "it has no usable address";
}

static const char *ground_against(const hn_node_t *node, int loser)
{
	hn_claim_t *ranked[HN_RIVALS_MAX], *claim;
	size_t count = 0;
	bool pinned = false, has_winner = false;
	HN_CLAIM_FOREACH (claim, node) {
		ranked[count++] = claim;
		has_winner |= claim->device == 0;
		pinned |= claim->device == 0 && hn_claim_is_pin(claim);
	}
	hn_ground_t ground = has_winner ? hn_ground(ranked, count, 0, loser) : HN_GROUND_NONE;
	if (hn_name_is_given(node->name) && !hn_name_is_configured(node->name)) {
		ground = HN_GROUND_NONE;
	}
	return (pinned && ground >= HN_GROUND_PRESENCE) ? "the owner has pinned the name"
	                                                : grounds[ground];
}

static const char *why_won(const hn_claim_t *winner)
{
	bool merged = false;
	int runner_up = 0;
	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, winner->node) {
		merged |= claim != winner && claim->device == 0;
		if (claim->device > 0 && (runner_up == 0 || claim->device < runner_up)) {
			runner_up = claim->device;
		}
	}
	if (hn_name_is_given(winner->name) && hn_claim_is_device(winner)) {
		return "the owner gave the name to this device";
	} else if (runner_up > 0) {
		return ground_against(winner->node, runner_up);
	}
	return merged ? "all claims for the name are of one device" : "nobody else wants the name";
}

/*! \brief Why a claim that wants another name shows under this one, or NULL. */
static const char *why_listed(const hn_listing_t *listing)
{
	if (listing->claim->node == listing->node) {
		return NULL;
	} else if (listing->role == HN_LISTED_HOLDER) {
		return listing->given ? "the owner gave the name to this device"
		                      : "it is numbered, since several devices want its name";
	}
	return (listing->role == HN_LISTED_ON_LINK) ? "a link's zone or a sector shows it too"
	                                            : NULL;
}

static void withhold(json_t *withheld, const hn_rr_t *rr, const char *reason)
{
	json_t *record = report_record(rr);
	json_object_del(record, "ttl");
	json_object_set_new(record, "reason", json_string(reason));
	json_array_append_new(withheld, record);
}

/*! \brief What a client gets, and what is known of it. */
typedef struct {
	const hn_home_t *home;
	int audience;
	const hn_records_t *seen;
	json_t *claims, *withheld;
	const hn_claim_t *decisive; // The holder that the client sees, or else the first.
} inquiry_t;

static const char *why_withheld(const inquiry_t *inquiry, const hn_claim_t *claim,
                                const hn_addr_t *addr)
{
	hn_sight_t sight = hn_claim_sight(inquiry->home, inquiry->audience, claim);
	if (!hn_address_counts(inquiry->home, claim, addr)) {
		return address_cases[hn_address_case(inquiry->home, claim, addr)];
	} else if (sight < HN_SEEN_TRUSTED) {
		return sights[sight];
	} else if (hn_pin_rests(claim)) {
		return "the device's present addresses go before the pinned ones";
	}

	hn_records_t rendered = { 0 };
	(void)hn_render_claim(inquiry->home, claim, &rendered);
	bool overridden = hn_records_have_addr(&rendered, addr);
	hn_records_clear(&rendered);
	return overridden ? "the owner's or the router's records go first"
	                  : "the device has a ULA, which outlasts the provider's prefix";
}

static void add_claim(inquiry_t *inquiry, const hn_claim_t *claim, const char *state,
                      const char *reason)
{
	json_t *entry = report_claim(inquiry->home, claim);
	json_t *number = (claim->link != HN_NO_LINK) ? json_integer(claim->link + 1) : NULL;
	json_object_update_new(entry, json_pack("{ss ss so?}", "state", state, "reason", reason,
	                                        "link_number", number));
	if (claim->expired) {
		json_object_set_new(entry, "expires", json_integer(0));
	}
	json_array_append_new(inquiry->claims, entry);

	bool won = strcmp(state, "won") == 0;
	if (inquiry->audience == HN_OUTSIDE || claim->expired || strcmp(state, "lost") == 0) {
		return;
	} else if (won &&
	           (inquiry->decisive == NULL ||
	            (!hn_claim_is_visible(inquiry->home, inquiry->audience, inquiry->decisive) &&
	             hn_claim_is_visible(inquiry->home, inquiry->audience, claim)))) {
		inquiry->decisive = claim;
	}
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		hn_address_case_t found = hn_address_case(inquiry->home, claim, &addr);
		if (addr.size > 0 && !hn_records_have_addr(inquiry->seen, &addr) &&
		    (won || found != HN_ADDRESS_FITS)) {
			withhold(inquiry->withheld, rr,
			         won ? why_withheld(inquiry, claim, &addr) : address_cases[found]);
		}
	}
}

static void add_claims(inquiry_t *inquiry, const hn_node_t *node)
{
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		if (why_listed(listing) != NULL) {
			add_claim(inquiry, listing->claim, "won", why_listed(listing));
		}
	}

	const hn_claim_t *claims[HN_RIVALS_MAX], *claim;
	size_t count = 0;
	HN_CLAIM_FOREACH (claim, node) {
		claims[count++] = claim;
	}
	qsort(claims, count, sizeof(claims[0]), report_compare_claims);
	for (size_t i = 0; i < count; i++) {
		claim = claims[i];
		if (claim->device == 0) {
			add_claim(inquiry, claim, "won", why_won(claim));
		} else if (claim->device > 0) {
			add_claim(inquiry, claim, "lost", ground_against(node, claim->device));
		} else {
			add_claim(inquiry, claim, "ignored", why_ignored(inquiry->home, claim));
		}
	}
}

static const hn_entry_t *entry_of(int audience, const knot_dname_t *name)
{
	return hn_view_get(hn_view_of(audience), name, knot_dname_size(name));
}

/*! \brief The wildcard that answers for a name which the view lacks (RFC 4592 3.3.1), or NULL. */
static const hn_entry_t *wildcard_for(int audience, const knot_dname_t *name)
{
	do {
		name = hn_name_parent(name);
	} while (name[0] != 0 && entry_of(audience, name) == NULL);
	knot_dname_storage_t wildcard;
	return hn_name_child(wildcard, "*", 1, name) ? entry_of(audience, wildcard) : NULL;
}

static json_t *reason_inside(const inquiry_t *inquiry, const knot_dname_t *name,
                             const hn_entry_t *entry)
{
	if (hn_zone_goes_first(hn_zone_list_find(name), name, KNOT_RRTYPE_ANY, inquiry->home)) {
		return json_sprintf("knotd answers for it from the zone %s",
		                    hn_name_text(hn_zone_list_find(name)).text);
	} else if (entry != NULL && !knot_dname_is_equal(entry->name, name)) {
		return json_sprintf("the wildcard %s answers for it",
		                    hn_name_text(entry->name).text);
	} else if (inquiry->decisive != NULL) {
		hn_sight_t sight =
			hn_claim_sight(inquiry->home, inquiry->audience, inquiry->decisive);
		return json_string(
			(sight < HN_SEEN_TRUSTED && inquiry->seen->size > 0)
				? "an isolated link sees the part of it that is on that link"
			: (sight >= HN_SEEN_TRUSTED && inquiry->seen->size == 0)
				? "it has no record to serve"
				: sights[sight]);
	} else if (inquiry->seen->size > 0) {
		return json_string("it lists the services that the client may see");
	} else if (hn_name_is_given(name)) {
		return json_string("the owner gave it to a device that is not there");
	}
	return json_string((json_array_size(inquiry->claims) > 0) ? "no claim for it is served"
	                   : (entry != NULL) ? "only names below it have records"
	                                     : "nobody claims it");
}

/*! \brief Also tells which records the public view holds back. */
static json_t *reason_outside(const inquiry_t *inquiry, const subject_t *subject,
                              const knot_dname_t *global)
{
	if (global == NULL) {
		return json_string(
			"the client is outside, and nothing is public without a global name");
	}

	hn_text_t name = hn_name_text(global), inside = hn_name_text(subject->inside);
	size_t index;
	json_t *held;
	json_array_foreach (public_state.derived.held, index, held) {
		const char *owner = json_string_value(json_object_get(held, "name"));
		if (owner != NULL &&
		    (strcasecmp(owner, name.text) == 0 || strcasecmp(owner, inside.text) == 0)) {
			json_t *record = json_copy(held);
			json_object_del(record, "name");
			json_array_append_new(inquiry->withheld, record);
		}
	}
	return json_sprintf(
		(inquiry->seen->size > 0) ? "the client is outside, where it is public as %s"
		: public_is_marked(subject->relative)
			? "the client is outside, and %s has no record that may be public"
			: "the client is outside, and %s is not public",
		name.text);
}

/*! \brief What the public zone has, or should have if only other routers have that zone. */
static const hn_records_t *public_records(const knot_dname_t *global)
{
	const kept_t *kept = keeper_find(hn_home()->global);
	return rrmap_get((kept != NULL && kept->known) ? &kept->zone.seen.records
	                                               : &public_state.derived.records,
	                 global);
}

static json_t *describe_client(const hn_home_t *home, const hn_addr_t *addr, int audience)
{
	const hn_subnet_t *subnet = (addr->size > 0) ? hn_home_subnet(home, addr) : NULL;
	return json_pack("{ss? ss ss?}", "address",
	                 (addr->size > 0) ? hn_addr_text(addr).text : NULL, "view",
	                 (audience == HN_OUTSIDE)   ? "outside"
	                 : (audience == HN_TRUSTED) ? "trusted"
	                                            : "isolated",
	                 "link",
	                 (subnet != NULL && subnet->link != HN_NO_LINK)
	                         ? hn_link_title(&home->links[subnet->link]).text
	                         : NULL);
}

static json_t *explain(const subject_t *subject, const hn_addr_t *client, int audience)
{
	static const hn_records_t none;
	const hn_home_t *home = hn_home();
	knot_dname_storage_t global;
	bool has_twin = home->global[0] != 0 &&
	                hn_name_move(global, subject->relative, RELATIVE_ROOT, home->global);
	inquiry_t inquiry = { home, audience, &none, json_array(), json_array() };

	const hn_entry_t *entry = NULL;
	if (audience != HN_OUTSIDE) {
		entry = entry_of(audience, subject->inside);
		entry = (entry != NULL) ? entry : wildcard_for(audience, subject->inside);
		inquiry.seen = (entry != NULL) ? &entry->records : &none;
	} else if (has_twin) {
		inquiry.seen = public_records(global);
	}
	if (hn_node_find(subject->inside) != NULL) {
		add_claims(&inquiry, hn_node_find(subject->inside));
	}

	json_t *records = json_array();
	HN_RR_FOREACH (rr, inquiry.seen) {
		if (hn_rr_type(rr) != KNOT_RRTYPE_RRSIG) {
			json_array_append_new(records, report_record(rr));
		}
	}
	json_t *reason = (audience != HN_OUTSIDE)
	                         ? reason_inside(&inquiry, subject->inside, entry)
	                         : reason_outside(&inquiry, subject, has_twin ? global : NULL);
	return json_pack("{ss so so sb so so so}", "name", hn_name_text(subject->inside).text,
	                 "claims", inquiry.claims, "client",
	                 describe_client(home, client, audience), "visible", inquiry.seen->size > 0,
	                 "reason", reason, "records", records, "withheld", inquiry.withheld);
}

json_t *why_run(const json_t *request)
{
	subject_t subject;
	const json_t *from = json_object_get(request, "from");
	hn_addr_t client = hn_addr_parse(json_is_string(from) ? json_string_value(from) : "");
	if (hn_home() == NULL || !subject_read_name(&subject, request)) {
		return NULL;
	} else if (from != NULL && !json_is_null(from) && client.size == 0) {
		return hn_command_error("'from' is not an IP address");
	} else if (hn_addr_parse(json_string_value(json_object_get(request, "name"))).size > 0) {
		return hn_command_error("that is an address; 'devices' shows its names");
	} else if (hn_addr_scope(&client) == HN_SCOPE_LINK) {
		return hn_command_error("a link-local address does not tell the link; give another "
		                        "of the client's");
	}

	hn_namespace_catch_up();
	int audience = HN_TRUSTED;
	if (client.size > 0) {
		struct sockaddr_storage source;
		hn_addr_socket(&client, 0, &source);
		audience = hn_home_admit(hn_home(), &source);
	}
	return explain(&subject, &client, audience);
}
