// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include "common/names/logical.h"
#include "modules/update/mesh/ledger.h"
#include "tests/unit/unit.h"

#define NAME(text) ((const knot_dname_t *)(text))
#define LAMP       NAME("\4lamp")
#define LIGHT      NAME("\5Light\4_hap\4_tcp")

#define HOUR      (3600 * HN_SECOND)
#define SAVED_MAX 128

/*! \brief A version as it travels, with its times on our own clock. */
typedef struct {
	size_t size;
	uint8_t bytes[512];
} saved_t;

static saved_t saved[SAVED_MAX];
static size_t saved_count;
static bool saving;
static news_t last_news;

static void on_settled(const knot_dname_t *name, news_t news)
{
	last_news = news;
}

static void on_touched(version_t *version, bool removed)
{
	if (saving && !removed) {
		assert_in_range(saved_count, 0, SAVED_MAX - 1);
		hn_writer_t writer = { saved[saved_count].bytes, sizeof(saved->bytes) };
		version_write(&writer, version, hn_now(), 0, false);
		assert_false(writer.failed);
		saved[saved_count++].size = writer.size;
	}
}

static void elapse(hn_time_t time)
{
	hn_timers_run(hn_now() + time);
}

static int begin(void **state)
{
	static const ledger_observer_t observer = { on_settled, on_touched };
	ledger_stop();
	ledger_start(&observer);
	saved_count = 0;
	elapse(HOUR);
	return 0;
}

static void receive(size_t index)
{
	version_t *version;
	hn_reader_t reader = { saved[index].bytes, saved[index].size };
	assert_int_equal(version_read(&reader, &version, hn_now(), &(bool){ false }), KNOT_EOK);
	assert_int_equal(reader.left, 0);
	assert_int_equal(ledger_merge(version, NEWS_CHANGE), KNOT_EOK);
}

/*! \brief Plays a router that has heard only of the first so many versions. */
static void become(size_t known)
{
	ledger_stop();
	for (size_t i = 0; i < known; i++) {
		receive(i);
	}
}

typedef struct {
	const knot_dname_t *name;
	char owner;
	uint8_t data; // With 0, a removal.
	bool guest;
	uint32_t lease;
} wish_t;

static void commit(registration_t *draft, hn_router_id_t router)
{
	assert_int_equal(ledger_draft(draft, router), KNOT_EOK);
	saving = true;
	ledger_conclude(draft->name, true);
	saving = false;
	registration_free(draft);
	elapse(10 * HN_SECOND);
}

/*! \brief Whatever the ledger holds, as a registrar out of reach of the holder's would. */
static void write_at(hn_router_id_t router, wish_t wish)
{
	registration_t *draft = registration_new(wish.name, NULL);
	assert_non_null(draft);
	draft->keyed = true;
	draft->guest = wish.guest;
	draft->erases = true;
	draft->device = fingerprint_of(&wish.owner, 1);
	const version_t *own = ledger_find(wish.name, &draft->device);
	draft->since = (own != NULL && !version_is_tombstone(own)) ? own->content->since
	                                                           : hn_logical_next();
	if (wish.data != 0) {
		uint32_t lease = (wish.lease != 0) ? wish.lease : 3600;
		bool service = knot_dname_labels(wish.name, NULL) > 1;
		draft->host = service ? knot_dname_copy(LAMP, NULL) : NULL;
		draft->leases = (leases_t){ lease, 2 * lease };
		draft->ends = hn_now() + lease * HN_SECOND;
		draft->key_ends = draft->ends + lease * HN_SECOND;
		hn_records_add(&draft->records, service ? KNOT_RRTYPE_TXT : KNOT_RRTYPE_A, 10,
		               (uint8_t[]){ 3, 0, 0, wish.data }, 4);
		hn_records_add(&draft->records, KNOT_RRTYPE_KEY, 10,
		               (uint8_t[8]){ 2, 1, 3, 13, wish.owner }, 8);
	}
	commit(draft, router);
}

typedef struct {
	char text[64];
} outcome_t;

/*! \brief The owner and the data, with 0 for a key alone; or "free". */
static outcome_t outcome(const knot_dname_t *name, bool with_times)
{
	outcome_t out = { "free" };
	registration_t *holder;
	assert_true(ledger_holder(name, &holder));
	if (holder != NULL) {
		const hn_rr_t *key = hn_records_find(&holder->records, KNOT_RRTYPE_KEY);
		const hn_rr_t *first = hn_records_next(&holder->records, NULL);
		int size = sprintf(out.text, "%c%d", key->data[4],
		                   (first != key) ? first->data[3] : 0);
		if (with_times) {
			sprintf(out.text + size, " %llx %llx %llx",
			        (unsigned long long)holder->since,
			        (unsigned long long)((first != key) ? holder->ends : 0),
			        (unsigned long long)holder->key_ends);
		}
	}
	registration_free(holder);
	return out;
}

static void check_healed(const knot_dname_t *name, const char *expected)
{
	become(saved_count);
	assert_string_equal(outcome(name, false).text, expected);
	become(0);
	for (size_t i = saved_count; i-- > 0;) {
		receive(i);
	}
	assert_string_equal(outcome(name, false).text, expected);
}

static void test_trusted_goes_first_and_then_the_earlier(void **state)
{
	write_at(3, (wish_t){ LAMP, 'g', 1, .guest = true });
	become(0);
	write_at(2, (wish_t){ LAMP, 'x', 2 });
	become(0);
	write_at(1, (wish_t){ LAMP, 'y', 3 });
	check_healed(LAMP, "x2");
}

static void test_a_loser_does_not_come_back_after_a_removal(void **state)
{
	write_at(1, (wish_t){ LAMP, 'x', 1 });
	become(0);
	write_at(2, (wish_t){ LAMP, 'y', 2 });
	check_healed(LAMP, "x1");
	write_at(1, (wish_t){ LAMP, 'x', 0 });
	check_healed(LAMP, "free");
}

static void test_a_removal_costs_no_other_owner_its_name(void **state)
{
	write_at(1, (wish_t){ LAMP, 'x', 1 });
	write_at(1, (wish_t){ LAMP, 'x', 0 });
	become(0);
	write_at(2, (wish_t){ LAMP, 'y', 2 });
	check_healed(LAMP, "y2");
}

static void test_the_later_word_counts_whatever_the_clocks_say(void **state)
{
	write_at(1, (wish_t){ LAMP, 'x', 1 });
	write_at(2, (wish_t){ LAMP, 'x', 0 });
	become(1);
	write_at(1, (wish_t){ LAMP, 'x', 1 });
	check_healed(LAMP, "x1");

	// This one is written last here, as by a router whose clock is ahead.
	size_t known = saved_count;
	hn_time_t earlier = hn_now();
	elapse(60 * HN_SECOND);
	write_at(2, (wish_t){ LAMP, 'x', 0 });
	hn_timers_run(earlier);
	become(known);
	write_at(1, (wish_t){ LAMP, 'x', 5 });
	check_healed(LAMP, "free");
}

static void test_a_short_lease_outlasts_what_it_replaced(void **state)
{
	write_at(1, (wish_t){ LAMP, 'x', 1, .lease = 86400 });
	write_at(2, (wish_t){ LAMP, 'x', 2, .lease = 30 });
	elapse(HOUR);
	check_healed(LAMP, "free");
	assert_int_equal(ledger_totals()->tombstones, 1);
	elapse(48 * HOUR + TOMBSTONE_MARGIN);
	assert_int_equal(ledger_totals()->versions, 0);
	assert_int_equal(ledger_totals()->size, 0);
}

static void test_removing_what_ran_out_here_ends_its_renewals_elsewhere(void **state)
{
	write_at(1, (wish_t){ LAMP, 'x', 1, .lease = 100 });
	elapse(80 * HN_SECOND);
	write_at(1, (wish_t){ LAMP, 'x', 1, .lease = 100 });
	become(1);

	registration_t *draft;
	assert_true(ledger_holder(LAMP, &draft));
	assert_false(registration_is_live(draft));
	draft->erases = true;
	commit(draft, 2);
	check_healed(LAMP, "x0");
}

static void test_services_go_with_their_host(void **state)
{
	write_at(1, (wish_t){ LAMP, 'x', 1 });
	become(0);
	write_at(2, (wish_t){ LAMP, 'y', 2 });
	write_at(2, (wish_t){ LIGHT, 'y', 2 });
	check_healed(LIGHT, "y0");
	assert_true(ledger_is_orphan(LIGHT));

	become(1);
	write_at(1, (wish_t){ LIGHT, 'x', 1, .lease = 86400 });
	check_healed(LIGHT, "x1");
	elapse(HOUR);
	assert_string_equal(outcome(LIGHT, false).text, "x0");
}

static void test_a_renewal_is_told_from_a_change(void **state)
{
	write_at(1, (wish_t){ LAMP, 'x', 1 });
	write_at(1, (wish_t){ LAMP, 'x', 1 });
	write_at(1, (wish_t){ LAMP, 'x', 2 });
	become(2);
	assert_int_equal(last_news, NEWS_RENEWAL);
	receive(2);
	assert_int_equal(last_news, NEWS_CHANGE);
}

static void test_a_renewal_lost_in_a_crash_is_not_cut_short(void **state)
{
	write_at(1, (wish_t){ LAMP, 'x', 1 });
	write_at(1, (wish_t){ LAMP, 'x', 1 });
	become(1);
	fingerprint_t owner = fingerprint_of("x", 1);
	registration_t *restored = ledger_find(LAMP, &owner)->content;
	restored->ends += HOUR;
	receive(1);
	elapse(HOUR);
	assert_string_equal(outcome(LAMP, false).text, "x1");
}

static void test_any_order_settles_the_same(void **state)
{
	const knot_dname_t *names[] = { LAMP, LIGHT, NAME("\3nas"), NAME("\1b\4_hap\4_tcp") };
	for (uint32_t seed = 1; seed <= 300; seed++) {
		uint32_t random = seed * 2654435761U;
		begin(state);
		for (unsigned step = 0; step < 24; step++) {
			become(0);
			for (size_t i = 0; i < saved_count; i++) {
				if (random_below(&random, 2) == 0) {
					receive(i);
				}
			}
			write_at(1 + random_below(&random, 3),
			         (wish_t){ names[random_below(&random, HN_COUNT(names))],
			                   'x' + random_below(&random, 3), random_below(&random, 3),
			                   random_below(&random, 5) == 0,
			                   60 << (2 * random_below(&random, 3)) });
		}

		// Leases run out between the arrivals, and each round ends at the same time.
		outcome_t expected[HN_COUNT(names)];
		hn_time_t start = hn_now();
		for (unsigned round = 0; round < 5; round++) {
			ledger_stop();
			hn_timers_run(start);
			for (size_t i = saved_count; i > 0; i--) {
				size_t pick = random_below(&random, i);
				saved_t last = saved[i - 1];
				saved[i - 1] = saved[pick];
				saved[pick] = last;
				receive(i - 1);
				receive(i - 1 + random_below(&random, saved_count - i + 1));
				elapse(random_below(&random, HN_SECOND));
			}
			hn_timers_run(start + SAVED_MAX * HN_SECOND);

			for (size_t i = 0; i < HN_COUNT(names); i++) {
				outcome_t found = outcome(names[i], true);
				expected[i] = (round == 0) ? found : expected[i];
				if (strcmp(found.text, expected[i].text) != 0) {
					fail_msg("seed %u: %s, not %s", seed, found.text,
					         expected[i].text);
				}
			}
		}
	}
}

static void test_tombstones_have_a_limit(void **state)
{
	for (uint32_t i = 0; i < LEDGER_TOMBSTONES_MAX + 3; i++) {
		knot_dname_storage_t name = { 0 };
		name[0] = sprintf((char *)name + 1, "n%u", i);
		saved_count = 0;
		write_at(1, (wish_t){ name, 'x', 0 });
	}
	assert_int_equal(ledger_totals()->tombstones, LEDGER_TOMBSTONES_MAX);
	assert_int_equal(ledger_totals()->forgotten, 3);
	assert_false(ledger_knows(NAME("\2n2")));
	assert_true(ledger_knows(NAME("\2n3")));
}

static void test_owners_have_a_limit(void **state)
{
	for (int i = 0; i <= LEDGER_OWNERS_MAX; i++) {
		registration_t *content = registration_new(LAMP, NULL);
		content->device.bytes[0] = i;
		content->ends = content->key_ends = hn_now() + HOUR;
		assert_int_equal(
			hn_records_add(&content->records, KNOT_RRTYPE_A, 1, "\12\0\0\1", 4),
			KNOT_EOK);
		assert_int_equal(ledger_merge(version_new(content, NULL, 1), NEWS_CHANGE),
		                 (i < LEDGER_OWNERS_MAX) ? KNOT_EOK : KNOT_ELIMIT);
		registration_free(content);
	}
	assert_int_equal(ledger_totals()->versions, LEDGER_OWNERS_MAX);
}

static void test_spoiled_versions_are_refused_or_harmless(void **state)
{
	write_at(1, (wish_t){ LAMP, 'x', 1 });
	write_at(1, (wish_t){ LIGHT, 'x', 1 });
	uint32_t random = 1;
	size_t refused = 0;
	const unsigned rounds = 20000;
	for (unsigned i = 0; i < rounds; i++) {
		const saved_t *whole = &saved[i % 2];
		bool cut = i % 5 == 0;
		size_t size = cut ? 1 + random_below(&random, whole->size - 1) : whole->size;
		uint8_t *bytes = memcpy(malloc(size), whole->bytes, size);
		bytes[random_below(&random, size)] ^=
			cut ? 0 : 1 + random_below(&random, UINT8_MAX);

		version_t *version;
		hn_reader_t reader = { bytes, size };
		version_peek(reader, &(summary_t){ 0 }, hn_now());
		if (version_read(&reader, &version, hn_now(), &(bool){ false }) == KNOT_EOK) {
			assert_false(cut);
			ledger_merge(version, NEWS_CHANGE);
			elapse(HN_SECOND);
		} else {
			refused++;
		}
		free(bytes);
	}
	assert_in_range(refused, rounds / 5 + 1, rounds - 1);
	ledger_stop();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(test_trusted_goes_first_and_then_the_earlier, begin),
		cmocka_unit_test_setup(test_a_loser_does_not_come_back_after_a_removal, begin),
		cmocka_unit_test_setup(test_a_removal_costs_no_other_owner_its_name, begin),
		cmocka_unit_test_setup(test_the_later_word_counts_whatever_the_clocks_say, begin),
		cmocka_unit_test_setup(test_a_short_lease_outlasts_what_it_replaced, begin),
		cmocka_unit_test_setup(test_removing_what_ran_out_here_ends_its_renewals_elsewhere,
		                       begin),
		cmocka_unit_test_setup(test_services_go_with_their_host, begin),
		cmocka_unit_test_setup(test_a_renewal_is_told_from_a_change, begin),
		cmocka_unit_test_setup(test_a_renewal_lost_in_a_crash_is_not_cut_short, begin),
		cmocka_unit_test(test_any_order_settles_the_same),
		cmocka_unit_test_setup(test_tombstones_have_a_limit, begin),
		cmocka_unit_test_setup(test_owners_have_a_limit, begin),
		cmocka_unit_test_setup(test_spoiled_versions_are_refused_or_harmless, begin),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
