// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/text.h"
#include "common/mesh/duty.h"
#include "modules/broker/broker.h"
#include "modules/broker/link.h"
#include "modules/broker/relay/borrow.h"
#include "modules/broker/relay/client.h"
#include "modules/broker/remote/exchange.h"

typedef struct loan loan_t;

typedef struct {
	exchange_t exchange;
	origin_t origin;
	loan_t *loan;
	unsigned address, tries;
	uint64_t order; // Greater for a later one; 0 once it has ended.
} fallback_t;

struct loan {
	link_t link;
	hn_router_id_t lender;
	relay_use_t use;
	fallback_t queries[FALLBACK_QUERIES_MAX];
	uint64_t query_count;
	unsigned address; // Of the lender's, the one that has not failed yet.
};

static loan_t *loans[HN_LINKS_MAX];

static void end_query(fallback_t *query)
{
	exchange_close(&query->exchange);
	query->exchange = (exchange_t){ query->exchange.request };
}

static void on_reply(exchange_t *exchange, const reply_t *reply);

static void start_query(fallback_t *query)
{
	const hn_peer_t *peer = hn_home_peer(hn_home(), query->loan->lender);
	if (peer != NULL && query->tries++ < peer->address_count) {
		query->address = query->loan->address;
		query->origin.addr = peer->addresses[query->address % peer->address_count];
		query->origin.port = peer->port;
		hn_count(&broker, HN_LOOP_THREAD, COUNT_PROXY_QUERIES);
		exchange_start(&query->exchange, &query->origin, on_reply);
	} else {
		query->order = 0;
	}
}

static void on_reply(exchange_t *exchange, const reply_t *reply)
{
	fallback_t *query = HN_OWNER(exchange, fallback_t, exchange);
	bool failed = reply->verdict != REPLY_GOOD;
	end_query(query);
	if (failed) {
		hn_count(&broker, HN_LOOP_THREAD, COUNT_PROXY_FAILURES);
		query->loan->address += query->loan->address == query->address;
		start_query(query);
	} else {
		query->order = 0;
	}
}

/*! \brief The place of a query that has ended, or else of the oldest, which is given up. */
static fallback_t *make_room(loan_t *loan)
{
	fallback_t *oldest = &loan->queries[0];
	for (size_t i = 1; i < FALLBACK_QUERIES_MAX; i++) {
		oldest = (loan->queries[i].order < oldest->order) ? &loan->queries[i] : oldest;
	}
	end_query(oldest);
	return oldest;
}

static void ask_proxy(loan_t *loan, const uint8_t *wire, size_t size)
{
	mdns_reader_t reader;
	mdns_entry_t entry;
	int index = link_index(&loan->link);
	if (index == HN_NO_LINK || !mdns_read_header(&reader, wire, size)) {
		return;
	}

	while (mdns_read_entry(&reader, &entry) && entry.section == MDNS_QUESTION) {
		request_t request = { .type = entry.type };
		knot_dname_t *name = request.name;
		if (knot_dname_in_bailiwick(entry.name, MDNS_DOMAIN) < 0) {
			hn_name_copy(name, entry.name); // The reverse of an address on the link.
		} else if (!hn_name_move(name, entry.name, MDNS_DOMAIN,
		                         hn_home()->links[index].zone)) {
			continue;
		}
		fallback_t *query = make_room(loan);
		*query = (fallback_t){ .exchange.request = request,
			               .loan = loan,
			               .order = ++loan->query_count };
		start_query(query);
	}
}

static unsigned send_query(querier_t *querier, int family, const uint8_t *wire, size_t size)
{
	loan_t *loan = HN_OWNER(querier, loan_t, link.querier);
	if (!loan->use.granted) {
		ask_proxy(loan, wire, size);
		return 1;
	}

	if (family != AF_INET6) {
		relay_use_send(&loan->use, AF_INET, wire, size);
	}
	if (family != AF_INET) {
		relay_use_send(&loan->use, AF_INET6, wire, size);
	}
	return (family == AF_UNSPEC) ? 2 : 1;
}

/*! \brief A router on the link advertises there. */
static void send_nothing(responder_t *responder, const mdns_peer_t *to, const uint8_t *wire,
                         size_t size)
{
}

static void open_link(loan_t *loan, hn_link_key_t name)
{
	link_open(&loan->link, name.text, send_query, send_nothing);
	loan->link.relayed = loan->link.stand.standing_by = true;
}

static void on_packet(relay_use_t *use, packet_t *packet)
{
	(void)link_hear(&HN_OWNER(use, loan_t, use)->link, packet);
}

/*! \brief We would miss the goodbyes for what we have heard. */
static void on_lost(relay_use_t *use)
{
	loan_t *loan = HN_OWNER(use, loan_t, use);
	hn_link_key_t name = hn_link_key(0, loan->link.name);
	link_close(&loan->link);
	open_link(loan, name);
}

/*! \brief The router to borrow a link from, and the index that it has there; or 0. */
static hn_router_id_t find_lender(int link, uint32_t *index)
{
	const hn_home_t *home = hn_home();
	hn_router_id_t lender = (link != HN_NO_LINK && home->links[link].remote)
	                                ? hn_duty_holder(HN_DUTY_DISCOVER, link)
	                                : 0;
	for (unsigned i = 0; lender != 0 && i < home->key_count; i++) {
		const char *key = home->keys[i].key.text;
		if (home->keys[i].link == link && strtoul(key, NULL, 16) == lender) {
			*index = relay_index(key);
			return lender;
		}
	}
	return 0;
}

static bool is_still_right(const loan_t *loan)
{
	int link = link_index(&loan->link);
	uint32_t index = 0;
	return find_lender(link, &index) == loan->lender && index == loan->use.index &&
	       strcmp(hn_home()->links[link].name, loan->link.name) == 0;
}

static void close_loan(loan_t *loan)
{
	for (size_t i = 0; i < FALLBACK_QUERIES_MAX; i++) {
		end_query(&loan->queries[i]);
	}
	relay_use_stop(&loan->use);
	link_close(&loan->link);
	free(loan);
}

static loan_t *open_loan(int link)
{
	uint32_t index = 0;
	hn_router_id_t lender = find_lender(link, &index);
	const char *name = hn_home()->links[link].name;
	loan_t *loan = (lender != 0 && link_named(name) == NULL) ? calloc(1, sizeof(*loan)) : NULL;
	if (loan == NULL) {
		return NULL;
	}

	loan->lender = lender;
	loan->use = (relay_use_t){ index, on_packet, on_lost };
	if (!relay_use_start(&loan->use, lender)) {
		free(loan);
		return NULL;
	}
	open_link(loan, hn_link_key(0, name));
	return loan;
}

void borrow_follow(bool enabled)
{
	for (size_t i = 0; i < HN_COUNT(loans); i++) {
		if (loans[i] != NULL && (!enabled || !is_still_right(loans[i]))) {
			close_loan(loans[i]);
			loans[i] = NULL;
		}
	}
	relays_review();

	const hn_home_t *home = enabled ? hn_home() : NULL;
	for (unsigned link = 0, place = 0; home != NULL && link < home->link_count; link++) {
		while (place < HN_COUNT(loans) && loans[place] != NULL) {
			place++;
		}
		if (place < HN_COUNT(loans)) {
			loans[place] = open_loan(link);
		}
	}
}

json_t *borrow_status(void)
{
	json_t *all = json_array();
	for (size_t i = 0; i < HN_COUNT(loans); i++) {
		int link = (loans[i] != NULL) ? link_index(&loans[i]->link) : HN_NO_LINK;
		if (link != HN_NO_LINK) {
			json_array_append_new(
				all, json_pack("{s:s, s:s, s:i}", "zone",
			                       hn_name_text(hn_home()->links[link].zone).text,
			                       "through", loans[i]->use.granted ? "relay" : "proxy",
			                       "records", loans[i]->link.cache.quota.used.records));
		}
	}
	return all;
}
