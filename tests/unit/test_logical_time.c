// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief No time past 2^62 is taken from a file or a router, and none is ever made.
 */

#include "common/names/logical.h"
#include "modules/homenet/owner/entries.h"
#include "modules/homenet/rename/list.h"
#include "modules/manage/auth/tokens.h"
#include "tests/unit/unit.h"

#define OTHER_ROUTER 7
#define NAME         "\4anna"

static const uint64_t too_late[] = { UINT64_C(1) << 62, INT64_MAX, UINT64_C(1) << 63, UINT64_MAX };

static json_t *file_of(uint64_t time)
{
	return json_pack("{s{sI}}", "anna", "decided", (json_int_t)time);
}

static int load_renames(uint64_t time)
{
	renames_t list = { 0 };
	json_t *file = file_of(time);
	int ret = renames_load(&list, file);
	json_decref(file);
	renames_clear(&list);
	return ret;
}

static int load_names(uint64_t time)
{
	entries_t list = { 0 };
	json_t *file = file_of(time);
	int ret = entries_type.load(&list, file);
	json_decref(file);
	entries_type.clear(&list);
	return ret;
}

static int load_tokens(uint64_t time)
{
	tokens_t list = { 0 };
	json_t *file = json_pack("{s{sI}}", "00000000000000aa", "decided", (json_int_t)time);
	int ret = tokens_load(&list, file);
	json_decref(file);
	tokens_clear(&list);
	return ret;
}

static void test_a_file_with_a_later_time_is_damaged(void **state)
{
	assert_int_equal(load_renames(HN_LOGICAL_MAX), KNOT_EOK);
	assert_int_equal(load_names(HN_LOGICAL_MAX), KNOT_EOK);
	assert_int_equal(load_tokens(HN_LOGICAL_MAX), KNOT_EOK);
	for (size_t i = 0; i < HN_COUNT(too_late); i++) {
		assert_int_equal(load_renames(too_late[i]), KNOT_EMALF);
		assert_int_equal(load_names(too_late[i]), KNOT_EMALF);
		assert_int_equal(load_tokens(too_late[i]), KNOT_EMALF);
	}
}

static void hold_nothing(const void *held, const knot_dname_t *name, hn_writer_t *verdict)
{
}

static bool adopt_any(void *held, const knot_dname_t *name, hn_reader_t *verdict)
{
	return true;
}

/*! \brief With a kind of verdict that checks nothing by itself. */
static bool is_adopted(uint64_t time)
{
	static const hn_verdicts_t kind = { HN_TABLE_RENAMES, hold_nothing, adopt_any };
	uint8_t value[sizeof(time)];
	hn_write_number(&(hn_writer_t){ value, sizeof(value) }, time, sizeof(time));
	assert_int_equal(hn_row_receive(OTHER_ROUTER, kind.table, NAME, sizeof(NAME), value,
	                                sizeof(value), 0),
	                 KNOT_EOK);
	bool adopted = hn_verdicts_merge(&kind, NULL);
	hn_rows_drop(OTHER_ROUTER);
	return adopted;
}

static void test_a_routers_later_time_is_ignored(void **state)
{
	for (size_t i = 0; i < HN_COUNT(too_late); i++) {
		assert_false(is_adopted(too_late[i]));
	}
	assert_true(hn_logical_next() < HN_LOGICAL_MAX - (HN_LOGICAL_MAX >> 4));
	assert_true(is_adopted(HN_LOGICAL_MAX));
}

static void test_our_own_times_stay_acceptable_and_go_on(void **state)
{
	uint64_t last = hn_logical_next();
	for (size_t i = 0; i < HN_COUNT(too_late); i++) {
		hn_logical_witness(too_late[i]);
		uint64_t next = hn_logical_next();
		assert_true(next > last && next <= HN_LOGICAL_MAX);
		last = next;
	}
	assert_int_equal(load_renames(last), KNOT_EOK);
}

int main(void)
{
	// In this order, as the clock never goes back.
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_file_with_a_later_time_is_damaged),
		cmocka_unit_test(test_a_routers_later_time_is_ignored),
		cmocka_unit_test(test_our_own_times_stay_acceptable_and_go_on),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
