// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/test_transfer_rig.h"

#define SEEDS 150

static void chain(unsigned count)
{
	rig_start(count);
	for (unsigned i = 1; i < count; i++) {
		rig_connect(i - 1, i);
	}
	rig_gossip();
	rig_settle();
}

static void join(unsigned a, unsigned b)
{
	rig_connect(a, b);
	rig_gossip();
	rig_settle();
}

static void part(unsigned a, unsigned b)
{
	rig_cut(a, b);
	rig_gossip();
}

static void fill(unsigned site, unsigned count, size_t size)
{
	for (unsigned key = 0; key < count; key++) {
		rig_put(site, key, size);
	}
}

static int stop(void **state)
{
	rig_stop();
	return 0;
}

static void a_ring_carries_a_change_once_to_each(void **state)
{
	chain(SITES);
	join(0, SITES - 1);
	rig_pass(7 * HN_SECOND);
	rig_put(3, 1, 100);
	hn_time_t written = hn_now();
	rig_pass(1234);
	rig_settle();

	unsigned sent = 0;
	for (unsigned i = 0; i < SITES; i++) {
		assert_int_equal(sites[i].cells[3][1].written, written);
		assert_int_equal(tally(i, TALLY_IXFR_RECEIVED), i != 3);
		sent += tally(i, TALLY_IXFR_SENT);
	}
	assert_int_equal(sent, SITES - 1);

	rig_bytes = 0;
	rig_pass(3600 * HN_SECOND);
	rig_settle();
	assert_int_equal(rig_bytes, 0);
}

static void a_probe_behind_a_notify_does_not_undo_it(void **state)
{
	static uint8_t wire[MESSAGE_MAX];

	chain(2);
	rig_put(0, 1, 100);
	rig_pass(0);
	for (unsigned i = 0; i < 2; i++) {
		size_t size = talk_speak(sites[0].talks[1], wire);
		assert_int_equal(knot_wire_get_opcode(wire),
		                 (i == 0) ? KNOT_OPCODE_NOTIFY : KNOT_OPCODE_QUERY);
		talk_hear(sites[1].talks[0], wire, size);
		talk_probe(sites[0].talks[1]);
	}
	rig_settle();
	assert_true(rig_agree(0, 1, 0));
}

static void catching_up_costs_what_was_missed(void **state)
{
	chain(3);
	fill(0, KEYS, 300);
	rig_settle();
	for (unsigned missed = 1; missed <= 100; missed *= 10) {
		part(1, 2);
		fill(0, missed, 300);
		rig_settle();
		rig_bytes = sites[2].shown = 0;
		join(1, 2);
		assert_true(rig_agree(0, 2, 0));
		assert_int_equal(sites[2].shown, missed);
		assert_in_range(rig_bytes, 300 * missed, 1000 + 750 * missed);
	}
}

static void beyond_the_journal_only_what_differs_is_shown(void **state)
{
	chain(2);
	fill(0, 50, 100);
	rig_settle();
	part(0, 1);
	for (unsigned i = 0; i < 5000; i++) {
		rig_put(0, 7, 100);
	}
	rig_remove(0, 8);
	assert_true(replica_own(&sites[0].replica)->journal.cost < 2 * JOURNAL_FLOOR);

	uint64_t before = tally(1, TALLY_AXFR_RECEIVED);
	sites[1].shown = 0;
	join(0, 1);
	assert_true(rig_agree(0, 1, 0));
	assert_int_equal(tally(1, TALLY_AXFR_RECEIVED), before + 1);
	assert_int_equal(sites[1].shown, 1);
	assert_int_equal(sites[1].removals, 1);
}

static unsigned seen[8], seen_count;

static void note_key(unsigned site, unsigned writer, unsigned key, const cell_t *cell)
{
	if (cell->stamp != sites[site].cells[writer][key].stamp) {
		seen[seen_count++ % HN_COUNT(seen)] = key;
	}
}

static void net_changes_come_in_order(void **state)
{
	chain(2);
	fill(0, 3, 10);
	rig_settle();
	rig_watch = note_key;
	rig_put(0, 2, 10);
	rig_put(0, 5, 10);
	rig_remove(0, 1);
	rig_put(0, 9, 10);
	rig_remove(0, 0);
	rig_remove(0, 9);
	rig_put(0, 1, 10);
	rig_put(0, 2, 10);
	rig_settle();

	const unsigned expected[] = { 5, 0, 1, 2 };
	assert_int_equal(seen_count, HN_COUNT(expected));
	assert_memory_equal(seen, expected, sizeof(expected));
}

static void a_turn_is_not_split(void **state)
{
	chain(2);
	rig_put(0, 0, 10);
	rig_pass(0);
	assert_true(rig_move(0, 1));
	while (rig_move(1, 0)) {
	}
	rig_put(0, 1, 10);
	assert_false(rig_move(0, 1));
	rig_put(0, 2, 10);
	rig_pass(0);
	assert_true(rig_move(0, 1));
	assert_int_equal(sites[1].shown, 3);
}

/*! \brief Has site 0 put many rows, and site 1 get the first of them. */
static void begin_long_transfer(void)
{
	fill(0, KEYS, 2000);
	rig_pass(0);
	for (unsigned i = 0; i < 10; i++) {
		rig_move(0, 1);
		rig_move(1, 0);
	}
	assert_true(sites[1].replica.copies[1].fetch.steps.count > 0);
}

static void a_broken_transfer_changes_nothing(void **state)
{
	chain(2);
	begin_long_transfer();
	part(0, 1);
	assert_int_equal(sites[1].shown, 0);
	rig_put(0, 0, HN_ROW_VALUE_MAX);
	join(0, 1);
	assert_true(rig_agree(0, 1, 0));
}

static void a_stalled_neighbour_is_passed_over(void **state)
{
	chain(3);
	join(0, 2);
	begin_long_transfer();
	while (rig_move(0, 2) || rig_move(2, 0) || rig_move(2, 1) || rig_move(1, 2)) {
	}
	assert_int_equal(sites[1].shown, 0);
	rig_pass(HN_SECOND / 2);
	while (rig_move(2, 1) || rig_move(1, 2)) {
	}
	assert_true(rig_agree(0, 1, 0));
	rig_settle();
	assert_null(sites[1].hung_up);
	assert_int_equal(sites[1].shown, KEYS);
}

static void a_stalled_connection_is_given_up(void **state)
{
	chain(2);
	begin_long_transfer();
	rig_pass(9 * HN_SECOND);
	assert_null(sites[1].hung_up);
	rig_pass(HN_SECOND);
	assert_non_null(sites[1].hung_up);
}

static void a_restart_has_a_moment_to_put_its_rows(void **state)
{
	chain(3);
	fill(0, 3, 10);
	rig_settle();
	rig_restart(0);
	join(0, 1);
	rig_pass(RESTART_GRACE - 1);
	fill(0, 2, 20);
	rig_settle();
	assert_int_equal(sites[2].cells[0][1].size, 20);
	assert_int_equal(sites[2].removals, 0);
	rig_pass(1);
	assert_int_equal(sites[2].removals, 1);
	assert_true(rig_agree(0, 2, 0));
}

static void an_old_copy_yields_though_its_writer_is_gone(void **state)
{
	chain(3);
	fill(0, 20, 10);
	rig_settle();
	part(1, 2);
	rig_restart(0);
	rig_put(0, 0, 10);
	join(0, 1);
	part(0, 1);
	rig_pass(RESTART_GRACE);

	sites[1].shown = 0;
	join(1, 2);
	assert_int_equal(sites[1].shown, 0);
	assert_true(rig_agree(0, 2, 0));
}

static void a_writer_that_lost_count_outbids(void **state)
{
	chain(3);
	rig_restart(0);
	fill(0, 20, 10);
	join(0, 1);
	part(1, 2);
	rig_restart(1);
	sites[0].starts = 0;
	rig_restart(0);
	rig_put(0, 0, 10);
	join(0, 1);
	rig_pass(RESTART_GRACE);

	sites[1].shown = 0;
	join(1, 2);
	assert_true(copy_is_ahead(&sites[2].replica.copies[1]));
	uint32_t random_bits = replica_own(&sites[0].replica)->edition.incarnation;
	replica_outbid(&sites[0].replica, (incarnation_t)3 << 32 | random_bits);
	rig_gossip();
	rig_settle();
	assert_false(copy_is_ahead(&sites[2].replica.copies[1]));
	assert_true(rig_agree(0, 2, 0));
	assert_int_equal(sites[1].shown, 0);
}

static void only_listed_routers_are_followed(void **state)
{
	chain(3);
	rig_put(0, 0, 10);
	rig_settle();
	replica_follow(&sites[2].replica, sites[2].writers + 1, 2);
	rig_put(0, 1, 10);
	rig_settle();
	assert_int_equal(sites[2].cells[0][0].stamp + sites[2].cells[0][1].stamp, 0);

	part(0, 1);
	rig_settle();
	assert_true(rig_agree(0, 2, 0));
}

static void serials_wrap(void **state)
{
	rig_start(2);
	replica_own(&sites[0].replica)->edition.serial = UINT32_MAX - 2;
	join(0, 1);
	for (unsigned key = 0; key < 6; key++) {
		rig_put(0, key, 10);
		rig_settle();
		assert_int_equal(tally(1, TALLY_IXFR_RECEIVED), key + 1);
	}
}

static void a_row_without_room_is_offered_again(void **state)
{
	chain(2);
	sites[1].refusals = 1;
	fill(0, 2, 10);
	rig_settle();
	assert_false(rig_agree(0, 1, 0));
	rig_pass(HN_SECOND);
	assert_true(rig_agree(0, 1, 0));
}

static void unread_replies_end_the_talk(void **state)
{
	chain(2);
	uint8_t wire[KNOT_WIRE_MIN_PKTSIZE];
	for (unsigned i = 0; i < QUEUE_MAX / 64; i++) {
		draft_t query = draft_begin(wire, 1, KNOT_OPCODE_QUERY, id_of(0), KNOT_RRTYPE_SOA);
		talk_hear(sites[0].talks[1], wire, query.size);
	}
	assert_non_null(sites[0].hung_up);
}

static void ask_with_edns(uint16_t type)
{
	uint8_t wire[KNOT_WIRE_MIN_PKTSIZE];
	draft_t query = draft_begin(wire, 1, KNOT_OPCODE_QUERY, id_of(0), type);
	draft_edns(&query, NULL, 0);
	talk_hear(sites[0].talks[1], wire, query.size);
}

static void expect_error(uint8_t rcode, int extended_error)
{
	static uint8_t wire[MESSAGE_MAX];
	knot_pkt_t *reply = knot_pkt_new(wire, talk_speak(sites[0].talks[1], wire), NULL);
	assert_int_equal(knot_pkt_parse(reply, 0), KNOT_EOK);
	assert_int_equal(knot_pkt_ext_rcode(reply), rcode);
	assert_non_null(reply->opt_rr);
	uint8_t *option = knot_edns_get_option(reply->opt_rr, KNOT_EDNS_OPTION_EDE, NULL);
	assert_int_equal((option != NULL) ? knot_wire_read_u16(knot_edns_opt_get_data(option))
	                                  : KNOT_EDNS_EDE_NONE,
	                 extended_error);
	knot_pkt_free(reply);
}

static void errors_have_edns(void **state)
{
	chain(2);
	ask_with_edns(KNOT_RRTYPE_A);
	expect_error(KNOT_RCODE_REFUSED, KNOT_EDNS_EDE_NOTSUP);
	ask_with_edns(KNOT_RRTYPE_AXFR);
	ask_with_edns(KNOT_RRTYPE_AXFR);
	expect_error(KNOT_RCODE_SERVFAIL, KNOT_EDNS_EDE_NONE);
}

static int echo(hn_router_id_t caller, const uint8_t *request, size_t size, uint8_t *reply)
{
	memcpy(reply, request, size);
	return (caller == id_of(0) && size > 0) ? (int)size : KNOT_EMALF;
}

static uint8_t request[HN_CALL_SIZE_MAX] = "request";

static void on_called(void *context, int result, const uint8_t *reply)
{
	*(int *)context = result;
	if (result > 0) {
		assert_memory_equal(reply, request, result);
	}
}

static int call(unsigned to, unsigned kind, size_t size, int *result)
{
	return replica_call(&sites[0].replica, id_of(to), kind, request, size, on_called, result);
}

static void calls_are_forwarded(void **state)
{
	chain(SITES);
	hn_calls_serve(HN_CALL_SIGN, echo);
	int results[5] = { 0 };
	assert_int_equal(call(SITES - 1, HN_CALL_SIGN, sizeof(request), &results[0]), KNOT_EOK);
	assert_int_equal(call(2, HN_CALL_SIGN, 0, &results[1]), KNOT_EOK);
	assert_int_equal(call(1, 200, 1, &results[2]), KNOT_EOK);
	rig_settle();
	assert_int_equal(call(5, HN_CALL_SIGN, 1, &results[3]), KNOT_EOK);
	part(3, 4);
	assert_int_equal(call(5, HN_CALL_SIGN, 1, &results[4]), KNOT_ECONN);
	rig_settle();
	const int expected[] = { sizeof(request), KNOT_EMALF, KNOT_ENOTSUP, KNOT_ECONN, 0 };
	assert_memory_equal(results, expected, sizeof(expected));
}

static void calls_are_bounded_in_number_and_time(void **state)
{
	chain(2);
	int result = 0;
	for (unsigned i = 0; i < CALLS_MAX; i++) {
		assert_int_equal(call(1, HN_CALL_SIGN, 1, &result), KNOT_EOK);
	}
	assert_int_equal(call(1, HN_CALL_SIGN, 1, &result), KNOT_EBUSY);
	rig_pass(2 * HN_SECOND);
	assert_int_equal(result, KNOT_ETIMEOUT);
	assert_int_equal(tally(0, TALLY_CALLS_FAILED), CALLS_MAX);

	// Late replies are not taken for that of a new call.
	assert_int_equal(call(1, HN_CALL_SIGN, 7, &result), KNOT_EOK);
	rig_settle();
	assert_int_equal(result, 7);
}

static void a_call_overtakes_a_transfer(void **state)
{
	chain(2);
	begin_long_transfer();
	int result = 0;
	assert_int_equal(call(1, HN_CALL_SIGN, 7, &result), KNOT_EOK);
	assert_true(rig_move(0, 1) && rig_move(1, 0));
	assert_int_equal(result, 7);
}

static void a_circling_call_ends(void **state)
{
	chain(3);
	int result = 0;
	assert_int_equal(call(2, HN_CALL_SIGN, 7, &result), KNOT_EOK);

	// Site 1 gets back each message that it passes on.
	static uint8_t wire[MESSAGE_MAX];
	unsigned hops = 0;
	rig_move(0, 1);
	for (size_t size; (size = talk_speak(sites[1].talks[2], wire)) > 0; hops++) {
		assert_true(hops < HN_ROUTERS_MAX);
		talk_hear(sites[1].talks[2], wire, size);
	}
	rig_settle();
	assert_int_equal(result, KNOT_ECONN);
}

// The greatest stamp of a row that each site has been shown since it started.
static uint32_t newest[SITES][SITES][KEYS];

static void check_never_back(unsigned site, unsigned writer, unsigned key, const cell_t *cell)
{
	if (cell->stamp != 0) {
		assert_true(cell->stamp > newest[site][writer][key]);
		newest[site][writer][key] = cell->stamp;
	}
}

static void do_anything(uint32_t *seed, unsigned count)
{
	unsigned a = random_below(seed, count), b = random_below(seed, count);
	unsigned what = random_below(seed, 200), key = random_below(seed, 12);
	if (what < 1) {
		memset(newest[a], 0, sizeof(newest[a]));
		rig_restart(a);
	} else if (what < 5) {
		rig_cut(a, b);
	} else if (what < 10) {
		rig_connect(a, b);
	} else if (what < 14) {
		rig_gossip();
	} else if (what < 18) {
		rig_pass(random_below(seed, 700));
	} else if (what < 45) {
		rig_put(a, key, 4 + random_below(seed, (key < 3) ? 20000 : 100));
	} else if (what < 55) {
		rig_remove(a, key);
	} else {
		for (unsigned i = 0; i < count; i++) {
			rig_move(a, (b + i) % count);
		}
	}

	for (unsigned i = 0; i < count; i++) {
		if (sites[a].talks[i] != NULL && sites[a].talks[i]->failed) {
			assert_string_equal(sites[a].hung_up, "a transfer has stalled");
			rig_cut(a, i);
		}
	}
}

static void any_history_ends_equal(void **state)
{
	for (uint32_t round = 1; round <= SEEDS; round++) {
		uint32_t seed = round * 2654435761U;
		unsigned count = 3 + random_below(&seed, 5);
		memset(newest, 0, sizeof(newest));
		rig_start(count);
		rig_watch = check_never_back;
		for (unsigned i = 0; i < 3000; i++) {
			do_anything(&seed, count);
		}

		// Site 0 stays away in every other round; its rows must come out the same even so.
		unsigned first = round % 2;
		for (unsigned i = 0; i < count * count; i++) {
			const talk_t *talk = sites[i / count].talks[i % count];
			if (talk != NULL && (talk->failed || i / count < first)) {
				rig_cut(i / count, i % count);
			}
		}
		for (unsigned i = first + 1; i < count; i++) {
			rig_connect(i, first + random_below(&seed, i - first));
		}
		rig_gossip();
		rig_settle();
		rig_pass(RESTART_GRACE);

		for (unsigned i = first * count; i < count * count; i++) {
			if (!rig_agree(first, i / count, i % count)) {
				fail_msg("round %u: site %u differs in the rows of %u", round,
				         i / count, i % count);
			}
		}
		rig_stop();
	}
}

#define TEST(name) cmocka_unit_test_teardown(name, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_ring_carries_a_change_once_to_each),
		TEST(a_probe_behind_a_notify_does_not_undo_it),
		TEST(catching_up_costs_what_was_missed),
		TEST(beyond_the_journal_only_what_differs_is_shown),
		TEST(net_changes_come_in_order),
		TEST(a_turn_is_not_split),
		TEST(a_broken_transfer_changes_nothing),
		TEST(a_stalled_neighbour_is_passed_over),
		TEST(a_stalled_connection_is_given_up),
		TEST(a_restart_has_a_moment_to_put_its_rows),
		TEST(an_old_copy_yields_though_its_writer_is_gone),
		TEST(a_writer_that_lost_count_outbids),
		TEST(only_listed_routers_are_followed),
		TEST(serials_wrap),
		TEST(a_row_without_room_is_offered_again),
		TEST(unread_replies_end_the_talk),
		TEST(errors_have_edns),
		TEST(calls_are_forwarded),
		TEST(calls_are_bounded_in_number_and_time),
		TEST(a_call_overtakes_a_transfer),
		TEST(a_circling_call_ends),
		cmocka_unit_test(any_history_ends_equal),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
