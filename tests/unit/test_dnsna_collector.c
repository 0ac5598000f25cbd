// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>

#include "tests/unit/test_dnsna_rig.h"

#define HOME   "lamp.o.oid"
#define HALL   "lamp.o.oid.door.hall.loc"
#define GARAGE "lamp.o.oid.garage.loc"

#define assert_address(name, text) assert_string_equal(served(name, KNOT_RRTYPE_AAAA), text)

static void deliver(int link, unsigned number, const hn_ni_reply_t *reply, uint8_t hop_limit)
{
	uint8_t wire[HN_NI_SIZE_MAX];
	hn_station_t host = rig_host(link, number);
	collector_hear(&rig.collectors[link], &host, hop_limit, wire,
	               hn_ni_write_reply(wire, reply));
}

static void say(int link, unsigned number, const char *items)
{
	hn_ni_reply_t reply = rig_reply(link, items);
	deliver(link, number, &reply, 255);
}

static void answer_last(int link, unsigned number, const char *items)
{
	hn_ni_reply_t reply = rig_reply(link, items);
	memcpy(reply.header.nonce, rig.last.header.nonce, HN_NI_NONCE_SIZE);
	if (rig.last.header.qtype == HN_NI_NODE_ADDRESSES) {
		reply.header.code = HN_NI_SUCCESS;
		reply.header.qtype = HN_NI_NODE_ADDRESSES;
	}
	deliver(link, number, &reply, 255);
}

static void say_truncated(int link, unsigned number, const char *items)
{
	hn_ni_reply_t reply = rig_reply(link, items);
	reply.header.flags = HN_NI_TRUNCATED;
	deliver(link, number, &reply, 255);
}

static void a_list_replaces_the_one_before(void **state)
{
	say(LAN, 1, HOME "=fd00:1::a " HOME "=fd00:1::c " HALL "=fd00:1::b");
	assert_address(HOME, "fd00:1::a fd00:1::c");
	assert_address(HALL, "fd00:1::b");
	say(LAN, 1, HOME "=fd00:1::a " GARAGE "=fd00:1::d");
	assert_address(HOME, "fd00:1::a");
	assert_address(HALL, "-");
	assert_address(GARAGE, "fd00:1::d");
}

static void a_name_alone_is_asked_for_its_addresses(void **state)
{
	say(LAN, 1, HOME);
	assert_int_equal(rig.last.header.code, HN_NI_ABOUT_NAME);
	assert_true(knot_dname_is_equal(rig.last.subject.name, name_of(HOME)));
	answer_last(LAN, 2, "x=fd00:1::b");
	assert_int_equal(rig.faults[FAULT_NONCE], 1);
	answer_last(LAN, 1, "x=fd00:1::a");
	assert_address(HOME, "fd00:1::a");
}

static void a_truncated_list_leaves_what_is_recent(void **state)
{
	say(LAN, 1, HOME "=fd00:1::a " HOME "=fd00:1::c " HALL "=fd00:1::b");
	for (int round = 0; round <= 4; round++) {
		say_truncated(LAN, 1, GARAGE "=fd00:1::d " HOME "=fd00:1::a");
		assert_address(GARAGE, "fd00:1::d");
		assert_address(HOME, (round < 4) ? "fd00:1::a fd00:1::c" : "fd00:1::a");
		assert_address(HALL, (round < 4) ? "fd00:1::b" : "-");
		rig_pass(ROUND_INTERVAL);
	}
}

static void truncated_pairs_are_completed_by_names(void **state)
{
	say_truncated(LAN, 1, HOME "=fd00:1::a");
	say(LAN, 1, HOME " " HALL);
	say_truncated(LAN, 1, HOME "=fd00:1::a");
	answer_last(LAN, 1, "x=fd00:1::b");
	assert_address(HOME, "fd00:1::a");
	assert_address(HALL, "fd00:1::b");

	say_truncated(LAN, 1, HOME); // On names alone, the flag means nothing.
	assert_address(HALL, "-");
}

static void truncated_lists_do_not_add_up_beyond_the_limit(void **state)
{
	char items[HN_NI_SIZE_MAX], *end = items;
	for (unsigned i = 1; i <= THING_NAMES_MAX; i++) {
		end += snprintf(end, 32, " n%u.o.oid=fd00:1::1:%u", i, i);
	}
	say(LAN, 1, items + 1);
	say_truncated(LAN, 1, HOME "=fd00:1::a");
	assert_int_equal(rig.faults[FAULT_LIMIT], 1);
	assert_int_equal(hn_claims_count(), THING_NAMES_MAX);
	assert_address(HOME, "-");
}

static void a_second_list_does_not_spoil_an_open_query(void **state)
{
	say(LAN, 1, HOME);
	hn_ni_query_t first = rig.last;
	say(LAN, 1, HOME);
	rig.last = first;
	answer_last(LAN, 1, "x=fd00:1::a");
	assert_address(HOME, "fd00:1::a");
}

static void refusals_keep_no_name_alive(void **state)
{
	say(LAN, 1, HALL "=fd00:1::b");
	for (int round = 1; round <= 4; round++) {
		assert_address(HALL, "fd00:1::b");
		rig_pass(ROUND_INTERVAL);
		hn_ni_reply_t reply = rig_reply(LAN, HALL);
		reply.header.code = HN_NI_REFUSED;
		deliver(LAN, 1, &reply, 255);
	}
	assert_address(HALL, "-");
}

static void a_reply_needs_an_open_query_of_its_link(void **state)
{
	hn_ni_reply_t reply = rig_reply(IOT, HOME "=fd00:1::a");
	deliver(LAN, 1, &reply, 255);
	reply = rig_reply(LAN, HOME "=fd00:1::a");
	deliver(LAN, 1, &reply, 254);
	rig_pass(ROUND_LENGTH);
	deliver(LAN, 1, &reply, 255);
	rig_pass(ROUND_INTERVAL - ROUND_LENGTH);
	deliver(LAN, 1, &reply, 255);
	assert_int_equal(rig.faults[FAULT_NONCE], 3);
	assert_int_equal(rig.faults[FAULT_HOP_LIMIT], 1);
	assert_address(HOME, "-");
}

static void foreign_addresses_and_reserved_names_are_refused(void **state)
{
	say(LAN, 1, HOME "=fd00:2::a " HOME "=fd00:1::1 " HOME "=fd00:9::1 " HOME "=ff02::1");
	assert_int_equal(rig.faults[FAULT_ADDRESS], 4);
	say(LAN, 1,
	    "wpad.o.oid=fd00:1::a a.o.oid.iot=fd00:1::a a.o.oid.example.org.=fd00:1::a "
	    "a.o.oid._tcp=fd00:1::a router=fd00:1::a nas=fd00:1::a");
	assert_int_equal(rig.faults[FAULT_NAME], 4);
	assert_int_equal(hn_claims_count(), 0);
	assert_int_equal(rig.collectors[LAN].site.things.count, 0);
}

static void a_holder_that_answers_keeps_name_and_address(void **state)
{
	static const char *const attempts[] = { HOME "=fd00:1::b",
		                                HOME "=fd00:1::a " HOME "=fd00:1::b",
		                                "other.o.oid=fd00:1::a" };
	for (unsigned i = 0; i < HN_COUNT(attempts); i++) {
		rig_pass(rig.collectors[LAN].next_round.due - hn_now());
		say(LAN, 1, HOME "=fd00:1::a");
		say(LAN, 2, attempts[i]);
		rig_pass(HN_SECOND);
		answer_last(LAN, 1, HOME "=fd00:1::a");
		rig_pass(3 * HN_SECOND);
		assert_int_equal(rig.faults[FAULT_TAKEN], i + 1);
		assert_int_equal(rig.told.mac[5], 2);
		assert_address(HOME, "fd00:1::a");
		assert_int_equal(hn_claims_count(), 1);
	}
}

static void a_copied_mac_on_another_link_takes_nothing(void **state)
{
	say(LAN, 1, HOME "=fd00:1::a " HALL "=fd00:1::b");
	say(IOT, 1, HOME "=fd00:2::a");
	rig_pass(HN_SECOND);
	answer_last(LAN, 1, HOME "=fd00:1::a " HALL "=fd00:1::b");
	rig_pass(3 * HN_SECOND);
	assert_int_equal(rig.faults[FAULT_TAKEN], 1);
	assert_address(HOME, "fd00:1::a");
	assert_address(HALL, "fd00:1::b");
}

static void a_device_that_moves_takes_its_home_name_along(void **state)
{
	say(LAN, 1, HOME "=fd00:1::a " HALL "=fd00:1::b");
	say(IOT, 1, HOME "=fd00:2::a " GARAGE "=fd00:2::b");
	for (int i = 0; i < 50; i++) {
		rig_pass(HN_SECOND / 10);
		assert_string_not_equal(served(HOME, KNOT_RRTYPE_AAAA), "-");
	}
	assert_address(HOME, "fd00:2::a");
	assert_address(HALL, "-");
	assert_address(GARAGE, "fd00:2::b");
	assert_int_equal(rig.faults[FAULT_TAKEN], 0);
}

static void a_silent_device_keeps_its_home_name_for_a_day(void **state)
{
	say(LAN, 1, HOME "=fd00:1::a " HALL "=fd00:1::b " HOME ".shed=fd00:1::c");
	rig_pass(THING_PATIENCE - 1);
	assert_int_equal(hn_claims_count(), 3);
	rig_pass(1);
	assert_int_equal(hn_claims_count(), 1);
	rig_pass(HOME_NAME_STAY - THING_PATIENCE - 1);
	assert_address(HOME, "fd00:1::a");
	rig_pass(1);
	assert_address(HOME, "-");
}

static void a_full_link_refuses_newcomers_only(void **state)
{
	for (unsigned i = 1; i <= THINGS_MAX + 1; i++) {
		char item[64];
		snprintf(item, sizeof(item), "n%u.o.oid=fd00:1::1:%u", i, i);
		say(LAN, i, item);
	}
	assert_int_equal(rig.faults[FAULT_LIMIT], 1);
	assert_address("n1.o.oid", "fd00:1::1:1");
	say(IOT, 5000, HOME "=fd00:2::a");
	assert_int_equal(hn_claims_count(), THINGS_MAX + 1);
}

static void a_crowd_of_newcomers_brings_the_round_forward(void **state)
{
	for (unsigned i = 1; i <= 10 * NEWCOMERS_MAX; i++) {
		hn_station_t host = rig_host(LAN, i);
		collector_greet(&rig.collectors[LAN], &host);
	}
	rig_pass(ROUND_LENGTH - 2);
	assert_int_equal(rig.unicasts, 2 * 3 * NEWCOMERS_MAX);
	assert_int_equal(rig.rounds, 2);
	rig_pass(2);
	assert_int_equal(rig.rounds, 3);
}

static void a_name_keeps_its_first_addresses(void **state)
{
	say(LAN, 1,
	    HOME "=fd00:1::a " HOME "=fd00:1::b " HOME "=fd00:1::c " HOME "=fd00:1::d " HOME
	         "=fd00:1::e");
	assert_address(HOME, "fd00:1::a fd00:1::b fd00:1::c fd00:1::d");
	say(LAN, 1, HOME "=fd00:1::e");
	assert_address(HOME, "fd00:1::e");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, rig_setup, rig_teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_list_replaces_the_one_before),
		TEST(a_name_alone_is_asked_for_its_addresses),
		TEST(a_truncated_list_leaves_what_is_recent),
		TEST(truncated_pairs_are_completed_by_names),
		TEST(truncated_lists_do_not_add_up_beyond_the_limit),
		TEST(a_second_list_does_not_spoil_an_open_query),
		TEST(refusals_keep_no_name_alive),
		TEST(a_reply_needs_an_open_query_of_its_link),
		TEST(foreign_addresses_and_reserved_names_are_refused),
		TEST(a_holder_that_answers_keeps_name_and_address),
		TEST(a_copied_mac_on_another_link_takes_nothing),
		TEST(a_device_that_moves_takes_its_home_name_along),
		TEST(a_silent_device_keeps_its_home_name_for_a_day),
		TEST(a_full_link_refuses_newcomers_only),
		TEST(a_crowd_of_newcomers_brings_the_round_forward),
		TEST(a_name_keeps_its_first_addresses),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
