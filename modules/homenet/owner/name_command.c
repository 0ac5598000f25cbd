// SPDX-License-Identifier: GPL-3.0-or-later

#include "common/glue/command.h"
#include "common/glue/zone_list.h"
#include "common/names/admit.h"
#include "common/names/given.h"
#include "common/names/name.h"
#include "common/names/render.h"
#include "common/net/neighbour.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/owner/gone.h"
#include "modules/homenet/owner/names.h"
#include "modules/homenet/owner/subject.h"
#include "modules/homenet/report.h"

/*! \brief An update's write takes about so long. */
#define UPDATE_WAIT (HN_SECOND / 20)

static errand_t eviction;

/*! \brief Where a name has to be removed, by its source. */
static const char *const origins[HN_SOURCE_COUNT] = {
	[HN_SOURCE_OPERATOR] = "is in your zone: remove it there, as with 'knotc zone-unset'",
	[HN_SOURCE_ROUTER] = "is a router's own name: see the option 'router-name'",
	[HN_SOURCE_UPDATE] = "is registered",
	[HN_SOURCE_LEASE] = "comes from a DHCP lease: remove that at the DHCP server",
	[HN_SOURCE_SLEEPER] =
		"is kept for a sleeping host: change it there, or use the option 'hide'",
	[HN_SOURCE_MDNS] = "is announced by its device: change it there, or use the option 'hide'",
	[HN_SOURCE_REMOTE] =
		"comes from a discovery proxy: change it at its device, or use the option 'hide'",
	[HN_SOURCE_DNSNA] = "is what its device calls itself by DNSNA: change it there",
	[HN_SOURCE_CORE] = "comes from a CoRE link: remove it at its device or resource directory",
};

static json_t *refuse_for(const subject_t *subject, const hn_claim_t *claim)
{
	const hn_peer_t *peer = hn_home_peer(hn_home(), claim->router);
	return hn_command_fail(
		HN_FAULT_CONFLICT, "%s %s%s%s%s", hn_name_text(subject->inside).text,
		hn_claim_is_fallback(claim)
			? "comes from a hosts file or the option 'host': remove it there"
			: origins[claim->source],
		(peer != NULL) ? " (router " : "",
		(peer != NULL) ? hn_name_text(peer->name).text : "", (peer != NULL) ? ")" : "");
}

/*! \brief The first claim for a name that is not the owner's own, of a range of sources. */
static const hn_claim_t *claim_from(const knot_dname_t *name, hn_source_t first, hn_source_t last)
{
	const hn_node_t *node = hn_node_find(name);
	if (node != NULL) {
		const hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, node) {
			if (claim->source >= first && claim->source <= last && !claim->decided &&
			    !claim->expired) {
				return claim;
			}
		}
	}
	return NULL;
}

static json_t *describe(const knot_dname_t *relative, const json_t *entry, const char *state)
{
	return json_pack("{ss ss sO* sO*}", "name", subject_text(relative).text, "state", state,
	                 "records", json_object_get(entry, "records"), "mac",
	                 json_object_get(entry, "mac"));
}

static json_t *describe_all(const entries_t *list)
{
	json_t *names = json_array(), *entry;
	const char *key;
	json_object_foreach (list->object, key, entry) {
		knot_dname_storage_t relative;
		if (!entry_is(entry, "") && entries_name(relative, key)) {
			json_array_append_new(names, describe(relative, entry, entry_kind(entry)));
		}
	}
	return json_pack("{so}", "names", names);
}

static json_t *conclude(const subject_t *subject, const json_t *entry, const char *state)
{
	return json_pack("{s[o]}", "names", describe(subject->relative, entry, state));
}

static bool can_add(const subject_t *subject, const json_t *present)
{
	const hn_home_t *home = hn_home();
	const hn_claim_t *configured =
		claim_from(subject->inside, HN_SOURCE_OPERATOR, HN_SOURCE_ROUTER);
	hn_text_t name = hn_name_text(subject->inside);
	if (hn_home_link_of_zone(home, subject->inside) != HN_NO_LINK) {
		hn_command_fail(HN_FAULT_CONFLICT, "%s is in a link's zone", name.text);
	} else if (configured != NULL) {
		refuse_for(subject, configured);
	} else if (hn_zone_goes_first(hn_zone_list_find(subject->inside), subject->inside,
	                              KNOT_RRTYPE_ANY, home)) {
		hn_command_fail(HN_FAULT_CONFLICT, "%s is in another zone of knotd's", name.text);
	} else if (hn_name_is_given(subject->inside)) {
		hn_command_fail(HN_FAULT_CONFLICT,
		                "%s was given to a device; undo the rename first", name.text);
	} else if (entry_is(present, KIND_PINNED)) {
		hn_command_fail(HN_FAULT_CONFLICT, "%s is pinned; unpin it first", name.text);
	} else {
		return true;
	}
	return false;
}

static json_t *added_entry(const subject_t *subject, const json_t *present, const json_t *request)
{
	json_t *texts = json_object_get(request, "records");
	hn_records_t records = { 0 };
	const char *culprit,
		*fault = entry_parse_records(&records, texts, hn_home()->domain, &culprit);
	const hn_rr_t *alias = hn_records_find(&records, KNOT_RRTYPE_CNAME);
	bool loops = alias != NULL && knot_dname_is_case_equal(alias->data, subject->inside);
	hn_records_clear(&records);
	if (fault != NULL && culprit != NULL) {
		return hn_command_error("the record '%s' %s",
		                        hn_text(culprit, strlen(culprit)).text, fault);
	} else if (fault != NULL) {
		return hn_command_error("%s", fault);
	} else if (loops) {
		return hn_command_error("the CNAME points at its own name");
	}
	return can_add(subject, present)
	               ? json_pack("{ss sO}", "kind", KIND_ADDED, "records", texts)
	               : NULL;
}

/*! \brief mDNS tells no MAC, but the device's lease under another name may, or the kernel. */
static void find_mac(uint8_t mac[HN_MAC_SIZE], const hn_claim_t *claim, const hn_addr_t *addr,
                     int link)
{
	const hn_node_t *node = hn_node_of_address(addr);
	if (node != NULL) {
		const hn_listing_t *listing;
		HN_LISTING_FOREACH (listing, node) {
			const hn_claim_t *other = listing->claim;
			if (other->source == HN_SOURCE_LEASE && !other->decided &&
			    hn_mac_is_known(other->owner.mac) &&
			    hn_same_host(hn_home(), claim, other)) {
				memcpy(mac, other->owner.mac, HN_MAC_SIZE);
				return;
			}
		}
	}
	if (link != HN_NO_LINK) {
		hn_neighbour_t neighbour = hn_neighbour(hn_home()->links[link].ifindex, addr);
		memcpy(mac, neighbour.mac, neighbour.has_mac ? HN_MAC_SIZE : 0);
	}
}

/*! \brief Notes the addresses that a claim has in the home's prefixes, and the MAC behind them. */
static void learn(hn_records_t *addresses, uint8_t mac[HN_MAC_SIZE], const hn_claim_t *claim)
{
	const hn_home_t *home = hn_home();
	if (!hn_mac_is_known(mac)) {
		memcpy(mac, report_mac_of(claim), HN_MAC_SIZE);
	}
	hn_records_t served = { 0 };
	(void)hn_render_claim(home, claim, &served);
	HN_RR_FOREACH (rr, &served) {
		hn_addr_t addr = hn_rr_addr(rr);
		const hn_subnet_t *subnet = (addr.size > 0) ? hn_home_subnet(home, &addr) : NULL;

		// A pin is on the link of its addresses, so they must not lead across an isolation.
		if (subnet == NULL || (claim->isolated ? subnet->link != claim->link
		                                       : hn_home_isolates(home, subnet->link))) {
			continue;
		}
		(void)hn_records_add_addr(addresses, 0, &addr);
		if (!hn_mac_is_known(mac)) {
			find_mac(mac, claim, &addr, subnet->link);
		}
	}
	hn_records_clear(&served);
}

static json_t *survey(const knot_dname_t *name)
{
	hn_records_t addresses = { 0 };
	uint8_t mac[HN_MAC_SIZE] = { 0 };
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, hn_node_find(name)) {
		if (listing->role == HN_LISTED_HOLDER && !hn_pin_rests(listing->claim) &&
		    !hn_claim_is_overheard(listing->claim)) {
			learn(&addresses, mac, listing->claim);
		}
	}

	json_t *texts = json_array();
	HN_RR_FOREACH (rr, &addresses) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (json_array_size(texts) < ENTRY_RECORDS_MAX) {
			json_array_append_new(
				texts, json_sprintf("%d %s %s", HN_DEVICE_TTL,
			                            (addr.size == HN_IPV4_SIZE) ? "A" : "AAAA",
			                            hn_addr_text(&addr).text));
		}
	}
	hn_records_clear(&addresses);
	if (json_array_size(texts) == 0) {
		json_decref(texts);
		return hn_command_fail(HN_FAULT_CONFLICT,
		                       "%s has no address in a prefix of the home",
		                       hn_name_text(name).text);
	}
	return json_pack("{ss so so*}", "kind", KIND_PINNED, "records", texts, "mac",
	                 hn_mac_is_known(mac) ? report_mac(mac) : NULL);
}

static json_t *pinned_entry(const subject_t *subject, const json_t *present, const json_t *request)
{
	const hn_claim_t *holder = subject_holder(subject->inside, false);
	hn_text_t name = hn_name_text(subject->inside);
	if (hn_name_is_configured(subject->inside)) {
		return hn_command_fail(HN_FAULT_CONFLICT,
		                       "%s is no device's name, and stays without a pin",
		                       name.text);
	} else if (holder == NULL) {
		return hn_command_fail(HN_FAULT_ABSENT, "no device in the home is named %s",
		                       name.text);
	} else if (hn_name_shape(subject->inside, hn_home()->domain) == HN_SHAPE_INSTANCE) {
		return hn_command_error("%s is a service; only its host can be pinned", name.text);
	} else if (holder->node != hn_node_find(subject->inside) &&
	           !hn_name_is_given(subject->inside)) {
		return hn_command_fail(
			HN_FAULT_CONFLICT,
			"%s is a numbered name; rename the device and pin the new name", name.text);
	} else if (hn_name_is_given_away(subject->inside, (hn_claim_t *)holder)) {
		return hn_command_fail(
			HN_FAULT_CONFLICT,
			"the address of %s has changed; repeat the rename, and then pin it",
			name.text);
	} else if (hn_name_is_reserved(subject->inside)) {
		return hn_command_error("%s has too many labels for a pin", name.text);
	}
	return survey(subject->inside);
}

static json_t *unpinned_entry(const subject_t *subject, const json_t *present,
                              const json_t *request)
{
	return entry_is(present, KIND_PINNED) ? json_object()
	                                      : hn_command_fail(HN_FAULT_ABSENT, "%s is not pinned",
	                                                        hn_name_text(subject->inside).text);
}

static json_t *deleted_entry(const subject_t *subject, const json_t *present, const json_t *request)
{
	return json_object();
}

typedef struct {
	const char *name, *state;
	/*! \brief The name's next entry; or NULL, with the command's error set. */
	json_t *(*entry)(const subject_t *subject, const json_t *present, const json_t *request);
} action_t;

static const action_t *action_of(const json_t *request)
{
	static const action_t actions[] = {
		{ "add", KIND_ADDED, added_entry },
		{ "delete", "deleted", deleted_entry },
		{ "pin", KIND_PINNED, pinned_entry },
		{ "unpin", "unpinned", unpinned_entry },
	};
	const char *name = json_string_value(json_object_get(request, "action"));
	for (size_t i = 0; i < HN_COUNT(actions) && name != NULL; i++) {
		if (strcmp(actions[i].name, name) == 0) {
			return &actions[i];
		}
	}
	return NULL;
}

static json_t *edit(void *draft, const json_t *request)
{
	subject_t subject;
	const action_t *action = action_of(request);
	json_t *entry =
		subject_read_name(&subject, request)
			? action->entry(&subject, entries_find(draft, subject.relative), request)
			: NULL;
	return (entry != NULL && names_decide(draft, subject.relative, entry))
	               ? json_sprintf("name, %s %s", action->state,
	                              hn_name_text(subject.inside).text)
	               : NULL;
}

static json_t *report(const json_t *request)
{
	subject_t subject;
	return subject_read_name(&subject, request)
	               ? conclude(&subject,
	                          entries_find(shelf_list(&names_shelf), subject.relative),
	                          action_of(request)->state)
	               : NULL;
}

static void on_evicted(int result)
{
	errand_finish(&eviction, result);
}

static json_t *end_registration(const subject_t *subject, const json_t *request)
{
	if (errand_is_busy(&eviction, request)) {
		return errand_wait();
	} else if (!errand_is_for(&eviction, request)) {
		errand_begin(&eviction, request);
		int ret = hn_evict(subject->inside, on_evicted);
		if (ret != KNOT_EOK) {
			errand_finish(&eviction, ret);
		} else if (eviction.running) {
			return errand_wait();
		}
	}

	int result = errand_collect(&eviction);
	hn_text_t name = hn_name_text(subject->inside);
	if (result == KNOT_EBUSY) {
		return hn_command_later(UPDATE_WAIT);
	} else if (result != KNOT_EOK) {
		return hn_command_fail(
			HN_FAULT_SERVER,
			"failed to end the registration of %s (%s), nothing has changed", name.text,
			knot_strerror(result));
	}
	gone_forget(subject->inside);
	hn_log(&homenet, LOG_NOTICE, "name, ended the registration of %s", name.text);
	return conclude(subject, NULL, "unregistered");
}

/*! \brief For a name that the owner has not added. */
static json_t *delete_other(const subject_t *subject, const json_t *present, const json_t *request)
{
	const hn_claim_t *claim = claim_from(subject->inside, HN_SOURCE_OPERATOR, HN_SOURCE_ROUTER);
	hn_text_t name = hn_name_text(subject->inside);
	if (errand_is_for(&eviction, request)) {
		return end_registration(subject, request);
	} else if (claim != NULL) {
		return refuse_for(subject, claim);
	} else if (entry_is(present, KIND_PINNED)) {
		return hn_command_fail(HN_FAULT_CONFLICT, "%s is pinned; unpin it first",
		                       name.text);
	} else if (hn_name_is_given(subject->inside)) {
		return hn_command_fail(HN_FAULT_CONFLICT,
		                       "%s was given to a device; undo the rename", name.text);
	} else if (claim_from(subject->inside, HN_SOURCE_UPDATE, HN_SOURCE_UPDATE) != NULL) {
		return end_registration(subject, request);
	}

	claim = subject_holder(subject->inside, false);
	if (claim == NULL && gone_forget(subject->inside)) {
		return conclude(subject, NULL, "forgotten");
	}
	claim = (claim != NULL) ? claim
	                        : claim_from(subject->inside, HN_SOURCE_LEASE, HN_SOURCE_COUNT);
	return (claim != NULL) ? refuse_for(subject, claim)
	                       : hn_command_fail(HN_FAULT_ABSENT, "nothing in the home is named %s",
	                                         name.text);
}

json_t *name_command_run(const json_t *request)
{
	const entries_t *list = shelf_list(&names_shelf);
	const action_t *action = action_of(request);
	subject_t subject;
	if (hn_home() == NULL || list == NULL) {
		return hn_command_fail(HN_FAULT_SERVER,
		                       "the stored names cannot be read; see knotd's log");
	} else if (json_object_get(request, "action") == NULL) {
		return describe_all(list);
	} else if (action == NULL) {
		return hn_command_error("the action is none of 'add', 'delete', 'pin' and 'unpin'");
	} else if (!subject_read_name(&subject, request)) {
		return NULL;
	}

	const json_t *present = entries_find(list, subject.relative);
	if (action->entry == deleted_entry && !shelf_is_changing_for(&names_shelf, request) &&
	    (!entry_is(present, KIND_ADDED) || errand_is_for(&eviction, request))) {
		return delete_other(&subject, present, request);
	}
	return shelf_change(&names_shelf, request, &(shelf_change_t){ edit, report });
}

void name_command_stop(void)
{
	errand_collect(&eviction);
}
