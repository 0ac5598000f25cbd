// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limits on what mod-homenet asks of knotd and of the neighbour table.
 */

#include <stdio.h>
#include <unistd.h>

#include "common/base/loop.h"
#include "common/names/namespace.h"
#include "common/names/settle.h"
#include "common/net/neighbour.h"
#include "modules/homenet/chase.h"
#include "modules/homenet/presence.h"
#include "modules/homenet/public/slaac.h"
#include "modules/homenet/self_query.h"
#include "tests/unit/fake_home.h"
#include "tests/unit/heap.h"

#define CHASES  64
#define WATCHES 256
#define FLOOD   1000

#define QUESTION "\0\0\x80\0\0\1\0\0\0\0\0\0\5alias\0\0\1\0\1"

struct hn_io {
	int fd, knotds_end;
	hn_io_f ready;
	void *context;
};

typedef struct {
	hn_parked_t parked;
	enum {
		WAITING,
		ANSWERED,
		CUT_SHORT
	} fate;
} client_t;

static hn_io_t asked[CHASES + 1];
static size_t asked_count;

// In place of the loop, the pipeline and knotd.
int self_query_ask(const config_t *config, const knot_dname_t *name, uint16_t type)
{
	int pair[2];
	assert_in_range(asked_count, 0, CHASES);
	assert_int_equal(socketpair(AF_UNIX, SOCK_DGRAM, 0, pair), 0);
	asked[asked_count].knotds_end = pair[1];
	return pair[0];
}

hn_io_t *hn_io_open(int fd, unsigned events, hn_io_f ready, void *context)
{
	asked[asked_count] = (hn_io_t){ fd, asked[asked_count].knotds_end, ready, context };
	return &asked[asked_count++];
}

void hn_io_close(hn_io_t *io)
{
	close(io->fd);
	close(io->knotds_end);
}

bool hn_query_park(hn_query_t *query, hn_stage_id_t id)
{
	return false;
}

const uint8_t *hn_parked_request(const hn_parked_t *parked, size_t *size)
{
	*size = sizeof(QUESTION) - 1;
	return (const uint8_t *)QUESTION;
}

void hn_parked_resume(hn_parked_t *parked, const void *result)
{
	client_t *client = HN_OWNER(parked, client_t, parked);
	assert_int_equal(client->fate, WAITING);
	client->fate = (*(const knot_pkt_t *const *)result != NULL) ? ANSWERED : CUT_SHORT;
}

// In place of the kernel: of the addresses, those that end in 1 have left.
hn_neighbour_t hn_neighbour(unsigned ifindex, const hn_addr_t *addr)
{
	return (hn_neighbour_t){ (addr->bytes[addr->size - 1] == 1) ? HN_NEIGHBOUR_ABSENT
		                                                    : HN_NEIGHBOUR_PRESENT };
}

void hn_neighbour_provoke(const hn_addr_t *addr)
{
}

int kernel_list_neighbours(void (*sighted)(const sighting_t *sighting))
{
	return KNOT_EOK;
}

static void elapse(hn_time_t time)
{
	hn_namespace_settle();
	hn_timers_run(hn_now() + time);
}

static void chase(client_t *client)
{
	*client = (client_t){ .parked.name = "\6target" };
	assert_true(chase_take(NULL, &client->parked));
}

static void a_further_chase_ends_at_the_alias(void **state)
{
	static client_t clients[CHASES], further;
	for (size_t i = 0; i < CHASES; i++) {
		chase(&clients[i]);
	}
	size_t full = heap_in_use();
	for (unsigned i = 0; i < FLOOD; i++) {
		chase(&further);
		assert_int_equal(further.fate, CUT_SHORT);
	}
	assert_heap_within(full);

	for (size_t i = 0; i < CHASES; i++) {
		assert_true(send(asked[i].knotds_end, QUESTION, sizeof(QUESTION) - 1, 0) > 0);
		asked[i].ready(asked[i].context, asked[i].fd, HN_IO_READ);
		assert_int_equal(clients[i].fate, ANSWERED);
	}
	chase(&further);
	elapse(SELF_QUERY_TIMEOUT - 1);
	assert_int_equal(further.fate, WAITING);
	elapse(1);
	assert_int_equal(further.fate, CUT_SHORT);
}

static const char *host(unsigned number)
{
	static char text[16];
	snprintf(text, sizeof(text), "h%u", number);
	return text;
}

static hn_addr_t address(unsigned number, uint8_t last)
{
	return (hn_addr_t){ HN_IPV6_SIZE, { 0xfd, 0, 0, 1, [12] = number >> 8, number, 0, last } };
}

static hn_claim_t *lease(unsigned number, uint8_t last)
{
	hn_claim_t *claim;
	hn_addr_t addr = address(number, last);
	hn_statement_t statement = { "lan", .owner.mac = { 2, 0, 0, number >> 8, number, last } };
	assert_int_equal(hn_records_add_addr(&statement.records, HN_DEVICE_TTL, &addr), KNOT_EOK);
	assert_int_equal(hn_claim_add(&claim, HN_SOURCE_LEASE, name_of(host(number)), &statement),
	                 KNOT_EOK);
	hn_records_clear(&statement.records);
	return claim;
}

static bool has_address(unsigned number, uint8_t last)
{
	hn_namespace_settle();
	const knot_dname_t *name = name_of(host(number));
	const hn_entry_t *entry = hn_view_get(&fake_view, name, knot_dname_size(name));
	hn_addr_t addr = address(number, last);
	return entry != NULL && hn_records_have_addr(&entry->records, &addr);
}

static void a_clash_that_is_not_looked_into_leaves_the_first_device_its_name(void **state)
{
	for (unsigned i = 0; i <= WATCHES; i++) {
		lease(i, 1);
		lease(i, 2);
	}
	hn_namespace_settle();
	for (unsigned i = 0; i <= WATCHES; i++) {
		presence_watch(name_of(host(i)));
	}
	elapse(0);
	for (unsigned i = 0; i <= WATCHES; i++) {
		assert_true(has_address(i, (i < WATCHES) ? 2 : 1));
	}

	elapse(120 * HN_SECOND);
	presence_watch(name_of(host(WATCHES)));
	elapse(0);
	assert_true(has_address(WATCHES, 2));
}

static void devices_beyond_the_numbered_names_have_none(void **state)
{
	const unsigned named = HN_VARIANTS_MAX; // The first has one too.
	hn_claim_t *claims[HN_VARIANTS_MAX + 1];
	for (unsigned i = 0; i <= named; i++) {
		hn_addr_t addr = address(0, 2 + i);
		claims[i] = claim_host(HN_SOURCE_MDNS, "lan", host(0), hn_addr_text(&addr).text, 0);
	}
	hn_namespace_settle();
	for (unsigned i = 0; i <= named; i++) {
		assert_int_equal(hn_claim_is_served(claims[i]), i < named);
	}
	hn_claim_remove(claims[1]);
	hn_namespace_settle();
	assert_true(hn_claim_is_served(claims[named]));
	assert_true(has_address(0, 2));
}

static void notice(unsigned number)
{
	hn_namespace_settle();
	slaac_notice(hn_node_find(name_of(host(number))));
	elapse(0);
}

/*! \brief The device of lease(number, 2) uses another address. Returns whether that is served. */
static bool sight(unsigned number, uint8_t last)
{
	slaac_sighted(&(sighting_t){ hn_home()->links[0].ifindex,
	                             address(number, last),
	                             { 2, 0, 0, number >> 8, number, 2 } });
	elapse(0);
	return has_address(number, last);
}

static void a_further_device_gets_its_addresses_once_there_is_room(void **state)
{
	hn_claim_t *first = lease(0, 2);
	notice(0);
	for (unsigned i = 1; i <= SLAAC_DEVICES_MAX; i++) {
		lease(i, 2);
		notice(i);
	}
	assert_false(sight(SLAAC_DEVICES_MAX, 3));
	assert_true(has_address(SLAAC_DEVICES_MAX, 2));
	assert_true(sight(0, 3) && sight(SLAAC_DEVICES_MAX - 1, 3));

	// Its lease is only renewed, which changes no node.
	hn_claim_remove(first);
	notice(0);
	elapse(60 * HN_SECOND);
	elapse(0);
	assert_true(sight(SLAAC_DEVICES_MAX, 3));
}

static void a_devices_oldest_address_makes_room(void **state)
{
	for (unsigned i = 0; i < 2; i++) {
		lease(i, 2);
		notice(i);
	}
	assert_true(sight(1, 3));
	for (unsigned last = 3; last < 100; last++) {
		assert_true(sight(0, last));
	}
	for (unsigned last = 3; last < 100; last++) {
		assert_int_equal(has_address(0, last), last >= 100 - SLAAC_ADDRESSES_MAX);
	}
	assert_true(has_address(0, 2) && has_address(1, 3));
}

static int stop(void **state)
{
	presence_stop();
	slaac_stop();
	return fake_home_teardown(state);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, fake_home_setup, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_further_chase_ends_at_the_alias),
		TEST(a_clash_that_is_not_looked_into_leaves_the_first_device_its_name),
		TEST(devices_beyond_the_numbered_names_have_none),
		TEST(a_further_device_gets_its_addresses_once_there_is_room),
		TEST(a_devices_oldest_address_makes_room),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
