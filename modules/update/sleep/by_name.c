// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/update/sleep/by_name.h"
#include "common/base/bytes.h"
#include "common/mesh/duty.h"
#include "common/names/namespace.h"
#include "common/net/neighbour.h"
#include "modules/update/sleep/ask.h"
#include "modules/update/sleep/share.h"
#include "modules/update/sleep/wake.h"

#define TARGETS_MAX 8 // Interfaces of one host.
#define ALIASES_MAX 8

#define ASK_INTERVAL 250

typedef struct {
	const hn_home_t *home;
	size_t count;
	wake_target_t targets[TARGETS_MAX];

	size_t errand_count; // What is left to other routers.
	errand_t errands[ERRANDS_MAX];
	bool out_of_reach;

	bool asked; // By another router, for one link.
	int asked_link;
} search_t;

/*! \brief The best claim that is served under a name, which may be a numbered one. */
static const hn_claim_t *holder_of(const hn_node_t *node)
{
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		if (listing->role == HN_LISTED_HOLDER || listing->role == HN_LISTED_ON_LINK) {
			return listing->claim;
		}
	}
	return NULL;
}

static sleeper_t *sleeper_behind(const hn_claim_t *claim)
{
	station_t station = claims_station(claim);
	return (claim->source == HN_SOURCE_SLEEPER && claim->router == 0) ? sleeper_find(&station)
	                                                                  : NULL;
}

static void notice_question(hn_query_t *query)
{
	if (query->type == KNOT_RRTYPE_SRV && query->outcome == HN_ANSWERED &&
	    !hn_query_waited(query, HN_STAGE_WAKE)) {
		hn_query_notify(query, HN_STAGE_WAKE);
	}
}

static void follow_resolution(const knot_dname_t *name, bool pass_on)
{
	const hn_node_t *node = hn_node_find(name);
	const hn_claim_t *holder = (node != NULL) ? holder_of(node) : NULL, *claim;
	if (holder != NULL && holder->host != NULL) {
		// The host's own mDNS claim may still be the one that is served.
		HN_CLAIM_FOREACH (claim, holder->node) {
			sleeper_t *sleeper = sleeper_behind(claim);
			if (claim->device != holder->device) {
				continue;
			} else if (sleeper != NULL) {
				sleeper_resolved(sleeper, claim->name);
			} else if (pass_on && claim->source == HN_SOURCE_SLEEPER &&
			           claim->router != 0) {
				ask_resolved(claim->router, name);
			}
		}
	}
}

void wake_for_service(const knot_dname_t *name)
{
	follow_resolution(name, true);
}

static void on_question(hn_parked_t *parked)
{
	wake_for_service(parked->name);
	hn_parked_resume(parked, NULL);
}

const hn_stage_t wake_stage = { notice_question, on_question };

static void add_target(search_t *search, const wake_target_t *target)
{
	for (size_t i = 0; i < search->count; i++) {
		if (station_equal(&search->targets[i].station, &target->station)) {
			return;
		}
	}
	if (search->count < TARGETS_MAX && mac_is_unicast(target->station.mac)) {
		search->targets[search->count++] = *target;
	}
}

static void add_errand(search_t *search, hn_router_id_t router, int link)
{
	for (size_t i = 0; i < search->errand_count; i++) {
		if (search->errands[i].link == link) {
			return;
		}
	}
	if (search->errand_count < ERRANDS_MAX) {
		search->errands[search->errand_count++] = (errand_t){ router, link };
	}
}

/*! \brief The sleep proxy, or else any router in reach; 0 if there is none. */
static hn_router_id_t router_on(const hn_home_t *home, int link)
{
	hn_router_id_t id = hn_duty_holder(HN_DUTY_SLEEP_PROXY, link);
	for (size_t i = 0; i < hn_router_count() && id == 0; i++) {
		const hn_router_t *router = hn_router_at(i);
		if (router->reachable && hn_link_has_router(&home->links[link], router->id)) {
			id = router->id;
		}
	}
	return id;
}

/*! \brief Leaves a host to the router that stands in for it, or that alone can reach it. */
static bool is_for_us(search_t *search, int link, const uint8_t mac[HN_MAC_SIZE])
{
	const hn_link_t *place = &search->home->links[link];
	if (search->asked) {
		return link == search->asked_link && !place->remote;
	}

	station_t station = station_at(place->name, mac);
	hn_router_id_t router = share_proxy_of(&station);
	router = (router == 0 && place->remote) ? router_on(search->home, link) : router;
	if (router != 0) {
		add_errand(search, router, link);
	}
	search->out_of_reach |= router == 0 && place->remote;
	return router == 0 && !place->remote;
}

static void add_mac(search_t *search, int link, const uint8_t mac[HN_MAC_SIZE])
{
	if (!mac_is_unicast(mac) || !is_for_us(search, link, mac)) {
		return;
	}
	station_t station = station_at(search->home->links[link].name, mac);
	const sleeper_t *sleeper = sleeper_find(&station);
	wake_target_t target = (sleeper != NULL) ? wake_target_of(&sleeper->deposit)
	                                         : (wake_target_t){ .station = station };
	add_target(search, &target);
}

static void add_stated_mac(search_t *search, int link, const hn_claim_t *claim)
{
	add_mac(search, link, mac_is_unicast(claim->seen_mac) ? claim->seen_mac : claim->owner.mac);
}

/*! \brief The address may have a lease under another name, or be in the neighbour table. */
static void add_address_holder(search_t *search, int link, const hn_addr_t *addr)
{
	const hn_node_t *node = hn_node_of_address(addr);
	if (node != NULL) {
		const hn_listing_t *listing;
		HN_LISTING_FOREACH (listing, node) {
			if (listing->role == HN_LISTED_REVERSE) {
				add_stated_mac(search, link, listing->claim);
			}
		}
	}

	// Only a router on the link has its neighbour table.
	static const uint8_t unknown[HN_MAC_SIZE];
	if (search->errand_count > 0 || !is_for_us(search, link, unknown)) {
		return;
	}
	hn_neighbour_t seen = hn_neighbour(search->home->links[link].ifindex, addr);
	if (seen.has_mac && search->count == 0) {
		add_mac(search, link, seen.mac);
	}
}

static void search_claim(search_t *search, const hn_claim_t *claim, bool by_address)
{
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		const hn_subnet_t *subnet = hn_home_subnet(search->home, &addr);
		int link = (subnet != NULL) ? subnet->link : HN_NO_LINK;
		if (hn_addr_scope(&addr) == HN_SCOPE_LINK) {
			link = claim->link;
		}

		if (addr.size == 0 || link == HN_NO_LINK) {
			continue;
		} else if (by_address) {
			add_address_holder(search, link, &addr);
		} else {
			add_stated_mac(search, link, claim);
		}
	}
}

/*! \brief With no holder, any claim will do: a lease that has run out still names a MAC. */
static void search_host(search_t *search, const hn_node_t *node, const hn_claim_t *holder)
{
	for (int by_address = 0; by_address <= 1 && search->count + search->errand_count == 0;
	     by_address++) {
		const hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, node) {
			if (holder == NULL || claim->device == holder->device) {
				search_claim(search, claim, by_address);
			}
		}
	}
}

/*! \brief Follows aliases and services to a host. False if the name leads nowhere. */
static bool search_name(search_t *search, const knot_dname_t *name)
{
	for (unsigned i = 0; i < ALIASES_MAX; i++) {
		const hn_node_t *node = hn_node_find(name);
		if (node == NULL) {
			return false;
		}

		const hn_claim_t *holder = holder_of(node);
		if (holder == NULL) {
			search_host(search, node, NULL);
			return node->claims != NULL;
		}

		const hn_rr_t *alias = hn_records_find(&holder->records, KNOT_RRTYPE_CNAME);
		const hn_rr_t *srv = hn_records_find(&holder->records, KNOT_RRTYPE_SRV);
		if (holder->host != NULL || (alias == NULL && srv == NULL)) {
			holder = (holder->host != NULL) ? holder->host : holder;
			search_host(search, holder->node, holder);
			return true;
		}
		name = (alias != NULL) ? alias->data : srv->data + HN_SRV_TARGET_OFFSET;
	}
	return false;
}

/*! \brief Takes a name in the domain, under `local`, or with neither. */
static bool parse_name(knot_dname_storage_t out, const char *text, const knot_dname_t *domain)
{
	knot_dname_storage_t name;
	return text != NULL && text[0] != '\0' &&
	       knot_dname_from_str(name, text, sizeof(name)) != NULL &&
	       (hn_name_move(out, name, domain, domain) ||
	        hn_name_move(out, name, LOCAL_DOMAIN, domain) ||
	        hn_name_move(out, name, (const knot_dname_t *)"", domain));
}

static json_t *await_routers(const hn_text_t *name)
{
	json_t *sent = ask_outcome();
	if (sent == NULL) {
		return hn_command_later(ASK_INTERVAL);
	} else if (json_array_size(sent) == 0) {
		json_decref(sent);
		return hn_command_fail(HN_FAULT_SERVER,
		                       "the router on the link of %s could not wake it",
		                       name->text);
	}
	return json_pack("{ss so}", "name", name->text, "sent", sent);
}

static json_t *run_wake(const json_t *request)
{
	search_t search = { .home = hn_home() };
	knot_dname_storage_t name;
	if (search.home == NULL) {
		return hn_command_fail(HN_FAULT_SERVER, "mod-homenet is not loaded");
	} else if (!parse_name(name, json_string_value(json_object_get(request, "name")),
	                       search.home->domain)) {
		return hn_command_error("the name is missing or not valid");
	}

	hn_text_t text = hn_name_text(name);
	if (ask_is_busy(name)) {
		return hn_command_later(ASK_INTERVAL);
	} else if (ask_is_open(name)) {
		return await_routers(&text);
	} else if (!search_name(&search, name)) {
		return hn_command_fail(HN_FAULT_ABSENT, "no host or service is named %s",
		                       text.text);
	} else if (search.count == 0 && search.errand_count == 0) {
		return search.out_of_reach
		               ? hn_command_fail(HN_FAULT_SERVER,
		                                 "no router on the link of %s can be reached",
		                                 text.text)
		               : hn_command_fail(HN_FAULT_CONFLICT,
		                                 "no MAC address is known for %s", text.text);
	}

	json_t *sent = json_array();
	for (size_t i = 0; i < search.count; i++) {
		const station_t *station = &search.targets[i].station;
		wake_means_t means = wake_send(&search.targets[i], text.text, "wake command");
		if (means != WAKE_NOT_SENT) {
			json_array_append_new(sent,
			                      wake_describe(station->link, station->mac, means));
		}
	}
	if (search.errand_count > 0 && sent != NULL) {
		ask_wake(name, search.errands, search.errand_count, sent);
		return await_routers(&text);
	} else if (json_array_size(sent) == 0) {
		json_decref(sent);
		return hn_command_fail(HN_FAULT_SERVER, "cannot send on link %s",
		                       search.targets[0].station.link);
	}
	return json_pack("{ss so}", "name", text.text, "sent", sent);
}

hn_command_t wake_command = { .name = "wake", .run = run_wake };

int wake_for_router(hn_router_id_t caller, const uint8_t *request, size_t size, uint8_t *reply)
{
	hn_reader_t reader = { request, size };
	hn_link_key_t key;
	unsigned kind = hn_read_number(&reader, 1);
	hn_read_text(&reader, key.text, sizeof(key.text));
	const knot_dname_t *name = hn_read_name(&reader);
	search_t search = { .home = hn_home(), .asked = true };
	if (reader.failed) {
		return KNOT_EMALF;
	} else if (search.home == NULL || (kind != ASK_WAKE && kind != ASK_RESOLVED)) {
		return KNOT_ENOTSUP;
	} else if (kind == ASK_RESOLVED) {
		follow_resolution(name, false);
		return 0;
	}

	search.asked_link = hn_home_link_named(search.home, key.text);
	search_name(&search, name);
	hn_writer_t writer = { reply, HN_CALL_SIZE_MAX };
	hn_write_number(&writer, 0, 1);
	for (size_t i = 0; i < search.count; i++) {
		wake_means_t means = wake_send(&search.targets[i], hn_name_text(name).text,
		                               "wake command at another router");
		if (means != WAKE_NOT_SENT) {
			reply[0]++;
			hn_write_number(&writer, means, 1);
			hn_write_bytes(&writer, search.targets[i].station.mac, HN_MAC_SIZE);
		}
	}
	return writer.size;
}
