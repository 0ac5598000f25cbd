// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limit on the queries to another router's proxy.
 */

#include <stdio.h>
#include <stdlib.h>

#include "common/mesh/bulletin.h"
#include "common/mesh/duty.h"
#include "modules/broker/broker.h"
#include "modules/broker/relay/borrow.h"
#include "modules/broker/relay/client.h"
#include "modules/broker/remote/exchange.h"
#include "tests/unit/heap.h"
#include "tests/unit/test_broker_rig.h"

#define FLOOD 1000

enum {
	SELF = 1,
	LENDER
};

static exchange_t *under_way[FLOOD + 1]; // By the name's number.

static unsigned number_of(const exchange_t *exchange)
{
	return strtoul((const char *)exchange->request.name + 1, NULL, 10);
}

// In place of the sockets and the rest of the module. The relay never grants the link.
hn_module_t broker;

void hn_count(const hn_module_t *module, unsigned thread, unsigned counter)
{
}

void exchange_start(exchange_t *exchange, const origin_t *origin, exchange_f ended)
{
	exchange->origin = origin;
	exchange->ended = ended;
	under_way[number_of(exchange)] = exchange;
}

void exchange_close(exchange_t *exchange)
{
	if (exchange->ended != NULL) {
		under_way[number_of(exchange)] = NULL;
	}
}

bool relay_use_start(relay_use_t *use, hn_router_id_t router)
{
	return true;
}

void relay_use_stop(relay_use_t *use)
{
}

void relay_use_send(relay_use_t *use, int family, const uint8_t *wire, size_t size)
{
	fail();
}

void relays_review(void)
{
}

static void ask(unsigned number)
{
	char text[32];
	knot_dname_storage_t name;
	(void)snprintf(text, sizeof(text), "%u.local", number);
	knot_dname_from_str(name, text, sizeof(name));
	querier_ask(&link_named(hn_link_key(LENDER, "far").text)->querier, name, ASK_A,
	            PRIORITY_CLIENT);
	pass(HN_SECOND);
	assert_non_null(under_way[number]);
}

static void end(unsigned number, verdict_t verdict)
{
	assert_non_null(under_way[number]);
	under_way[number]->ended(under_way[number], &(reply_t){ verdict });
}

static void the_oldest_query_is_given_up(void **state)
{
	size_t full = 0;
	for (unsigned i = 0; i < FLOOD; i++) {
		ask(i);
		full = (i < FALLBACK_QUERIES_MAX) ? heap_in_use() : full;
	}
	assert_heap_within(full);
	const unsigned oldest = FLOOD - FALLBACK_QUERIES_MAX;
	for (unsigned i = 0; i < FLOOD; i++) {
		assert_int_equal(under_way[i] != NULL, i >= oldest);
	}

	end(FLOOD - 1, REPLY_GOOD);
	ask(FLOOD);
	assert_non_null(under_way[oldest]);
}

static void queries_that_have_ended_push_out_none(void **state)
{
	ask(0);
	for (unsigned i = 1; i < 3 * FALLBACK_QUERIES_MAX; i++) {
		ask(i);
		end(i, REPLY_GOOD);
	}

	// It lasts to try the router's other address, and those that fail at both leave room too.
	end(0, REPLY_FAILED);
	assert_true(hn_addr_equal(&under_way[0]->origin->addr, &hn_home()->peers[0].addresses[1]));
	for (unsigned i = 1; i < 3 * FALLBACK_QUERIES_MAX; i++) {
		ask(i);
		end(i, REPLY_FAILED);
		end(i, REPLY_FAILED);
		assert_null(under_way[i]);
	}
	assert_non_null(under_way[0]);
}

/*! \brief Only the lender is on a third link. */
static int start(void **state)
{
	rig_start(state);
	hn_home_t *home = malloc(sizeof(*home));
	assert_non_null(home);
	*home = *hn_home();
	hn_link_key_t key = hn_link_key(LENDER, "far");
	home->keys[0].key = key;
	home->keys[home->key_count++].link = (int)home->link_count;
	hn_link_t *link = &home->links[home->link_count++];
	*link = (hn_link_t){ .remote = true, .router_count = 1, .routers = { LENDER } };
	memcpy(link->name, key.text, IF_NAMESIZE);
	hn_link_name_zone(link, "far", home->domain);
	home->peers[home->peer_count++] = (hn_peer_t){
		.id = LENDER,
		.address_count = 2,
		.addresses = { hn_addr_parse("10.1.0.2"), hn_addr_parse("10.2.0.2") },
	};
	hn_home_publish(home);

	hn_duty_offer(HN_DUTY_DISCOVER, true);
	hn_router_t routers[] = { { SELF, true }, { LENDER, true } };
	routers[0].data = routers[1].data = hn_bulletin(&routers[0].size);
	routers[1].size = routers[0].size;
	assert_int_equal(hn_routers_publish(SELF, routers, HN_COUNT(routers)), KNOT_EOK);
	borrow_follow(true);
	return 0;
}

static int stop(void **state)
{
	borrow_follow(false);
	for (unsigned i = 0; i <= FLOOD; i++) {
		assert_null(under_way[i]);
	}
	hn_duty_offer(HN_DUTY_DISCOVER, false);
	hn_routers_publish(0, NULL, 0);
	return rig_stop(state);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(the_oldest_query_is_given_up, start, stop),
		cmocka_unit_test_setup_teardown(queries_that_have_ended_push_out_none, start, stop),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
