// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include "modules/broker/upkeep.h"
#include "tests/unit/test_broker_rig.h"

#define HALL "Hall._ipp._tcp.local"

static void announce_printer(uint32_t ttl)
{
	service("Hall", "box.local", ttl);
	record("box.local", ttl, KNOT_RRTYPE_A, "10.2.0.20");
	hear(IOT, 20);
}

static int records_held(void)
{
	return rig_links[IOT].cache.quota.used.records;
}

static void hear_address(uint32_t ttl, const char *address)
{
	record("box.local", ttl, KNOT_RRTYPE_A, address);
	hear(IOT, 20);
}

static void flush_spares_the_last_second(void **state)
{
	hear_address(120, "10.2.0.20");
	pass(900);
	hear_address(120, "10.2.0.21");
	pass(5000);
	assert_int_equal(records_held(), 2);

	hear_address(120, "10.2.0.22");
	pass(999);
	assert_int_equal(records_held(), 3);
	pass(1);
	assert_int_equal(records_held(), 1);
}

static void goodbye_leaves_a_second_for_rescue(void **state)
{
	hear_address(120, "10.2.0.20");
	hear_address(0, "10.2.0.20");
	pass(999);
	hear_address(120, "10.2.0.20");
	pass(5000);
	assert_true(served(IOT, "box.local"));

	hear_address(0, "10.2.0.20");
	pass(1000);
	assert_null(node_named(IOT, "box.local"));
}

static void a_mirror_cannot_bring_back_what_has_just_left(void **state)
{
	hn_addr_t mirror = hn_addr_parse("10.1.0.5");
	mirrors_add(&rig_links[LAN].mirrors, &mirror);
	hear_address(120, "10.2.0.20");
	hear_address(0, "10.2.0.20");
	pass(HN_SECOND + DEPARTURE_TIME - 1);
	record("box.local", 120, KNOT_RRTYPE_A, "10.2.0.20");
	record("far.local", 120, KNOT_RRTYPE_A, "10.9.0.21");
	hear(LAN, 5);
	assert_null(node_named(LAN, "box.local"));
	assert_true(served(LAN, "far.local"));

	pass(1);
	record("box.local", 120, KNOT_RRTYPE_A, "10.9.0.20");
	hear(LAN, 5);
	assert_true(served(LAN, "box.local"));
}

static void a_device_itself_may_come_back_at_once(void **state)
{
	hear_address(120, "10.2.0.20");
	hear_address(0, "10.2.0.20");
	pass(HN_SECOND);
	hear_address(120, "10.2.0.20");
	assert_true(served(IOT, "box.local"));
}

static void unwanted_records_lapse_in_silence(void **state)
{
	announce_printer(120);
	pass(119999);
	assert_true(served(IOT, HALL));
	pass(1);
	assert_false(served(IOT, HALL));

	pass(DORMANT_TIME - 1);
	assert_non_null(node_named(IOT, "box.local")->claim);
	pass(1);
	assert_int_equal(rig_links[IOT].cache.nodes.count, 0);
	assert_int_equal(rig_sent_count, 0);
}

static void goodbye_ends_a_dormant_name(void **state)
{
	announce_printer(120);
	pass(5000 * HN_SECOND);
	record("_ipp._tcp.local", 0, KNOT_RRTYPE_PTR, HALL);
	hear_address(0, "10.2.0.20");
	pass(HN_SECOND);
	assert_int_equal(rig_links[IOT].cache.nodes.count, 0);
}

static void wanted_records_get_four_refreshes(void **state)
{
	hear_address(100, "10.2.0.20");
	notice("box.home.arpa", KNOT_RRTYPE_A);
	hn_time_t heard = hn_now();
	pass(200 * HN_SECOND);

	assert_int_equal(rig_sent_count, 4);
	for (size_t i = 0; i < rig_sent_count; i++) {
		assert_in_range(rig_sent[i].time - heard, 80000 + 5000 * i, 82000 + 5000 * i);
		assert_int_equal(rig_sent[i].family, (i == 0) ? AF_INET : AF_UNSPEC);
	}
	assert_null(node_named(IOT, "box.local"));
}

static void refreshes_that_are_nearly_due_share_a_query(void **state)
{
	static const struct {
		const char *host, *asked_as;
		unsigned second, questions;
	} hosts[] = {
		{ "due.local", "due.home.arpa", 0, 1 },
		{ "unwanted.local", NULL, 5, 0 },
		{ "near.local", "near.home.arpa", 15, 1 },
		{ "young.local", "young.home.arpa", 30, 0 },
	};
	hn_time_t start = hn_now();
	for (size_t i = 0; i < HN_COUNT(hosts); i++) {
		pass(start + hosts[i].second * HN_SECOND - hn_now());
		record(hosts[i].host, 100, KNOT_RRTYPE_A, "10.2.0.20");
		hear(IOT, 20);
		if (hosts[i].asked_as != NULL) {
			notice(hosts[i].asked_as, KNOT_RRTYPE_A);
		}
	}

	pass(start + 83 * HN_SECOND - hn_now());
	assert_int_equal(rig_sent_count, 1);
	for (size_t i = 0; i < HN_COUNT(hosts); i++) {
		assert_int_equal(asked(IOT, hosts[i].host, KNOT_RRTYPE_A), hosts[i].questions);
	}
}

static void a_refresh_takes_no_family_from_a_client(void **state)
{
	querier_t *querier = &rig_links[IOT].querier;
	querier_ask_over(querier, (const knot_dname_t *)"\3box\5local", ASK_A, AF_INET);
	querier_ask(querier, (const knot_dname_t *)"\3box\5local", ASK_A, PRIORITY_CLIENT);
	pass(HN_SECOND);
	querier_ask_over(querier, (const knot_dname_t *)"\3box\5local", ASK_A, AF_INET);
	querier_ask_over(querier, (const knot_dname_t *)"\3cam\5local", ASK_A, AF_INET6);
	pass(HN_SECOND);

	assert_int_equal(rig_sent_count, 2);
	assert_int_equal(rig_sent[0].family, AF_UNSPEC);
	assert_int_equal(rig_sent[1].family, AF_UNSPEC);
}

static void a_browse_keeps_later_instances_fresh_for_a_while(void **state)
{
	notice("_ipp._tcp.home.arpa", KNOT_RRTYPE_PTR);
	for (unsigned round = 1; round <= 45; round++) {
		announce_printer(120);
		pass(99 * HN_SECOND);
		assert_int_equal(asked(IOT, HALL, KNOT_RRTYPE_SRV), round);
		assert_int_equal(asked(IOT, "box.local", KNOT_RRTYPE_A), round);
	}

	announce_printer(120);
	rig_sent_count = 0;
	pass(9000 * HN_SECOND);
	assert_int_equal(rig_sent_count, 0);
}

static void a_partial_instance_is_asked_for_three_times(void **state)
{
	for (int i = 0; i < 30; i++) {
		record("_ipp._tcp.local", 4500, KNOT_RRTYPE_PTR, "v1.2._ipp._tcp.local");
		hear(IOT, 20);
		pass(HN_SECOND);
	}
	assert_int_equal(asked(IOT, "v1.2._ipp._tcp.local", KNOT_RRTYPE_SRV), 3);
	assert_int_equal(asked(IOT, "v1.2._ipp._tcp.local", KNOT_RRTYPE_TXT), 3);
}

static void a_lapsed_text_is_not_served_as_empty(void **state)
{
	announce_printer(9000);
	pass(4501 * HN_SECOND);
	assert_false(served(IOT, HALL));

	notice("hall._ipp._tcp.home.arpa", KNOT_RRTYPE_TXT);
	pass(100);
	assert_int_equal(asked(IOT, HALL, KNOT_RRTYPE_TXT), 1);
	assert_false(served(IOT, HALL));
}

static void unanswered_questions_of_others_end_a_record(void **state)
{
	hear_address(4500, "10.2.0.20");
	pass(2000);
	overhear(IOT, "box.local", KNOT_RRTYPE_A);
	overhear(IOT, "box.local", KNOT_RRTYPE_A);
	pass(20000);
	overhear(IOT, "box.local", KNOT_RRTYPE_A);
	pass(1000);
	overhear(IOT, "box.local", KNOT_RRTYPE_A);
	pass(9999);
	assert_true(served(IOT, "box.local"));
	pass(1);
	assert_false(served(IOT, "box.local"));
	assert_int_equal(rig_sent_count, 0);
}

static void a_silent_holder_yields_after_ten_seconds(void **state)
{
	hear_address(120, "10.2.0.20");
	record("box.local", 120, KNOT_RRTYPE_A, "10.1.0.10");
	hear(LAN, 10);
	pass(9999);
	assert_true(served(IOT, "box.local"));
	assert_int_equal(asked(IOT, "box.local", KNOT_RRTYPE_A), 3);
	pass(1);
	assert_null(node_named(IOT, "box.local"));
}

static void a_newcomer_waits_for_a_dormant_holder(void **state)
{
	hear_address(120, "10.2.0.20");
	pass(600 * HN_SECOND);
	record("box.local", 120, KNOT_RRTYPE_A, "10.1.0.10");
	hear(LAN, 10);
	pass(1200);
	assert_int_equal(asked(IOT, "box.local", KNOT_RRTYPE_A), 2);
	assert_false(served(LAN, "box.local"));

	hear_address(120, "10.2.0.20");
	pass(100);
	assert_true(served(LAN, "box.local"));

	// Rivals stay fresh with no client asking.
	rig_sent_count = 0;
	pass(99 * HN_SECOND);
	assert_int_equal(asked(LAN, "box.local", KNOT_RRTYPE_A), 1);
	assert_int_equal(asked(IOT, "box.local", KNOT_RRTYPE_A), 1);
}

static unsigned announce_hosts(unsigned source, unsigned count)
{
	unsigned refused = 0;
	for (unsigned i = 0; i < count; i++) {
		char name[32];
		(void)snprintf(name, sizeof(name), "h%u-%u.local", source, i);
		record(name, 120, KNOT_RRTYPE_A, "10.2.0.9");
		refused += hear(IOT, source).refused;
	}
	return refused;
}

static void limits_refuse_and_never_evict(void **state)
{
	assert_int_equal(announce_hosts(1, SOURCE_RECORDS_MAX + 5), 5);
	announce_printer(120);
	for (unsigned source = 100; source < 110; source++) {
		announce_hosts(source, SOURCE_RECORDS_MAX);
	}
	assert_int_equal(records_held(), LINK_RECORDS_MAX);
	assert_true(served(IOT, HALL));

	// A change needs no further room.
	record(HALL, 4500, KNOT_RRTYPE_TXT, "a=2");
	assert_int_equal(hear(IOT, 20).refused, 0);

	pass(121 * HN_SECOND);
	assert_int_equal(rig_links[IOT].cache.quota.used.dormant, LINK_DORMANT_MAX);
}

static void the_walk_browses_each_type_once(void **state)
{
	upkeep_walk(&rig_links[IOT]);
	pass(200);
	record("_services._dns-sd._udp.local", 4500, KNOT_RRTYPE_PTR, "_ipp._tcp.local");
	announce_printer(120);
	pass(9000 * HN_SECOND);
	assert_int_equal(asked(IOT, "_services._dns-sd._udp.local", KNOT_RRTYPE_PTR), 3);
	assert_int_equal(asked(IOT, "_ipp._tcp.local", KNOT_RRTYPE_PTR), 1);
}

static void act_at_random(unsigned *seed)
{
	static const char *const hosts[] = { "a.local", "B.local", "b.local", HALL };
	static const char *const instances[] = { HALL, "v1.2._ipp._tcp.local", "x._a._udp.local" };
	static const char *const owners[] = { "_ipp._tcp.local", "_c._sub._ipp._tcp.local" };
	static const char *const addresses[] = { "10.1.0.5", "10.2.0.5", "10.2.0.6" };
	static const char *const questions[] = { "a.home.arpa", "b-2.home.arpa",
		                                 "_ipp._tcp.home.arpa" };
	static const uint32_t ttls[] = { 0, 1, 5, 120, 4500 };
	static const hn_time_t pauses[] = { 1, 300, 1000, 11000, 130000, 5000000 };

#define PICK(array) (array)[rand_r(seed) % HN_COUNT(array)]
	switch (rand_r(seed) % 8) {
	case 0:
		record(PICK(hosts), PICK(ttls), KNOT_RRTYPE_A, PICK(addresses));
		break;
	case 1:
		record(PICK(instances), PICK(ttls), KNOT_RRTYPE_SRV, PICK(hosts));
		break;
	case 2:
		record(PICK(instances), PICK(ttls), KNOT_RRTYPE_TXT, PICK(hosts));
		break;
	case 3:
		record(PICK(owners), PICK(ttls), KNOT_RRTYPE_PTR, PICK(instances));
		break;
	case 4:
		notice(PICK(questions), KNOT_RRTYPE_A);
		break;
	case 5:
		pass(PICK(pauses));
		break;
	default:
		hear(rand_r(seed) % 2, 2 + rand_r(seed) % 3);
	}
}

static void any_history_ends_in_silence_and_an_empty_cache(void **state)
{
	unsigned seed = 8766, times_served = 0;
	for (int round = 0; round < 200; round++) {
		for (int i = 0; i < 200; i++) {
			rig_sent_count = 0;
			act_at_random(&seed);
			times_served += served(IOT, HALL);
		}
		hear(LAN, 2);
		pass(DORMANT_TIME + 9000 * HN_SECOND);
		assert_int_equal(
			rig_links[LAN].cache.nodes.count + rig_links[IOT].cache.nodes.count, 0);
		assert_true(hn_timers_run(hn_now()) == HN_NEVER);
	}
	assert_true(times_served > 100);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(flush_spares_the_last_second),
		RIG_TEST(goodbye_leaves_a_second_for_rescue),
		RIG_TEST(a_mirror_cannot_bring_back_what_has_just_left),
		RIG_TEST(a_device_itself_may_come_back_at_once),
		RIG_TEST(unwanted_records_lapse_in_silence),
		RIG_TEST(goodbye_ends_a_dormant_name),
		RIG_TEST(wanted_records_get_four_refreshes),
		RIG_TEST(refreshes_that_are_nearly_due_share_a_query),
		RIG_TEST(a_refresh_takes_no_family_from_a_client),
		RIG_TEST(a_browse_keeps_later_instances_fresh_for_a_while),
		RIG_TEST(a_partial_instance_is_asked_for_three_times),
		RIG_TEST(a_lapsed_text_is_not_served_as_empty),
		RIG_TEST(unanswered_questions_of_others_end_a_record),
		RIG_TEST(a_silent_holder_yields_after_ten_seconds),
		RIG_TEST(a_newcomer_waits_for_a_dormant_holder),
		RIG_TEST(limits_refuse_and_never_evict),
		RIG_TEST(the_walk_browses_each_type_once),
		RIG_TEST(any_history_ends_in_silence_and_an_empty_cache),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
