// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/errcode.h>
#include <string.h>

#include "common/base/map.h"
#include "common/base/text.h"
#include "common/base/timer.h"
#include "common/base/util.h"
#include "tests/unit/unit.h"

#define ITEMS 500

static void test_map_agrees_with_an_array(void **state)
{
	static struct {
		hn_item_t items[2];
		uint32_t key;
		hn_item_t *present;
	} model[ITEMS];
	hn_map_t map = { 0 };
	uint32_t seed = 1;

	for (int round = 0; round < 100000; round++) {
		uint32_t i = random_below(&seed, ITEMS), action = random_below(&seed, 3);
		model[i].key = i;
		assert_ptr_equal(hn_map_get(&map, &i, sizeof(i)), model[i].present);
		if (action < 2) {
			model[i].present = &model[i].items[action];
			assert_int_equal(
				hn_map_put(&map, model[i].present, &model[i].key, sizeof(i)),
				KNOT_EOK);
		} else if (model[i].present != NULL) {
			hn_map_remove(&map, model[i].present);
			model[i].present = NULL;
		}
	}

	size_t expected = 0, visited = 0;
	for (size_t i = 0; i < ITEMS; i++) {
		expected += model[i].present != NULL;
	}
	assert_int_equal(map.count, expected);
	hn_item_t *item;
	HN_MAP_FOREACH (item, &map) {
		hn_map_remove(&map, item);
		visited++;
	}
	assert_int_equal(visited, expected);
	hn_map_clear(&map);
}

static hn_time_t last_fired;

static void note_firing(hn_timer_t *timer)
{
	assert_in_range(timer->due, last_fired, hn_now());
	last_fired = timer->due;
}

static void test_items_do_not_pile_up_in_a_copy(void **state)
{
	static hn_item_t items[8 * ITEMS], copies[2 * ITEMS];
	static size_t keys[HN_COUNT(items)];
	hn_map_t map = { 0 }, copy = { 0 };
	for (size_t i = 0; i < HN_COUNT(items); i++) {
		keys[i] = i;
		assert_int_equal(hn_map_put(&map, &items[i], &keys[i], sizeof(i)), KNOT_EOK);
	}
	size_t position = 0;
	for (size_t i = 0; i < HN_COUNT(copies); i++) {
		const hn_item_t *item = hn_map_next(&map, &position);
		assert_int_equal(hn_map_put(&copy, &copies[i], item->key, sizeof(i)), KNOT_EOK);
	}

	// A probe walks a run of full slots.
	position = 0;
	for (size_t last = 0, run = 0; hn_map_next(&copy, &position) != NULL; last = position) {
		run = (position == last + 1) ? run + 1 : 1;
		assert_true(run < HN_COUNT(copies) * 3 / 4);
	}
	hn_map_clear(&map);
	hn_map_clear(&copy);
}

static void test_timers_fire_in_order_and_on_time(void **state)
{
	static hn_timer_t timers[ITEMS];
	uint32_t seed = 2;

	for (hn_time_t now = 0; now < 20000; now++) {
		hn_time_t next = hn_timers_run(now), earliest = HN_NEVER;
		for (size_t i = 0; i < ITEMS; i++) {
			earliest = hn_timer_running(&timers[i]) ? MIN(earliest, timers[i].due)
			                                        : earliest;
		}
		assert_true(next == earliest && next > now);

		hn_timer_after(&timers[random_below(&seed, ITEMS)], 1 + random_below(&seed, 900),
		               note_firing);
		hn_timer_after(&timers[random_below(&seed, ITEMS)], 1 + random_below(&seed, 900),
		               note_firing);
		hn_timer_stop(&timers[random_below(&seed, ITEMS)]);
	}
	assert_true(hn_timers_run(30000) == HN_NEVER);
	assert_true(last_fired > 20000);
}

static void test_ttl_never_passes_the_end(void **state)
{
	const hn_time_t end = 700 * HN_SECOND;
	int reviews = 0;
	for (hn_time_t now = 100 * HN_SECOND, review; now < end; now = review, reviews++) {
		hn_timers_run(now);
		uint32_t ttl = hn_ttl_until(end, 3600, &review);
		assert_true(review > now && review + ttl * HN_SECOND <= end);
	}
	assert_int_equal(reviews, 10);
}

static void test_text_cannot_forge_a_line(void **state)
{
	assert_string_equal(hn_text("gw\r\n\"\\\0", 7).text, "gw\\013\\010\\\"\\\\\\000");
	assert_string_equal(hn_text("\xc1\x0a", 2).text, "\\193\\010");
	assert_string_equal(hn_text("a\xe2\x80\x8f", 4).text, "a\\226\\128\\143");
	assert_string_equal(hn_name_text((const uint8_t *)"\012Caf\xc3\xa9 v1.2\4_ipp").text,
	                    "Caf\xc3\xa9 v1\\.2._ipp.");
	assert_string_equal(hn_name_text((const uint8_t *)"").text, ".");

	static const uint8_t zeros[2000];
	assert_int_equal(strlen(hn_text(zeros, sizeof(zeros)).text), KNOT_DNAME_TXT_MAXLEN);
}

static void test_longest_name_is_shown_whole(void **state)
{
	knot_dname_storage_t name;
	memset(name, 1, sizeof(name));
	name[0] = name[64] = name[128] = 63;
	name[192] = 61;
	name[254] = 0;
	assert_int_equal(strlen(hn_name_text(name).text), 4 * 250 + 4);
}

static void test_cut_splits_no_character(void **state)
{
	const uint8_t *text = (const uint8_t *)"a\xf0\x9f\x8f\xa0z";
	for (size_t limit = 1; limit < 5; limit++) {
		assert_int_equal(hn_text_cut(text, 6, limit), 1);
	}
	assert_int_equal(hn_text_cut(text, 6, 5), 5);
	assert_int_equal(hn_text_cut((const uint8_t *)"\x80\x80\x80\x80\x80\x80", 6, 5), 5);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_map_agrees_with_an_array),
		cmocka_unit_test(test_items_do_not_pile_up_in_a_copy),
		cmocka_unit_test(test_timers_fire_in_order_and_on_time),
		cmocka_unit_test(test_ttl_never_passes_the_end),
		cmocka_unit_test(test_text_cannot_forge_a_line),
		cmocka_unit_test(test_longest_name_is_shown_whole),
		cmocka_unit_test(test_cut_splits_no_character),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
