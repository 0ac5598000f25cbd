// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limits that no scenario can afford to reach.
 */

#include <stdio.h>
#include <stdlib.h>

#include "common/glue/attention.h"
#include "common/mesh/bulletin.h"
#include "common/mesh/rows.h"
#include "common/names/name.h"
#include "common/names/node.h"
#include "modules/broker/mirror.h"
#include "modules/homenet/public/decisions.h"
#include "modules/homenet/public/settings.h"
#include "modules/homenet/survey.h"
#include "modules/update/throttle.h"
#include "tests/unit/fake_home.h"

static hn_addr_t address(unsigned number)
{
	return (hn_addr_t){ HN_IPV4_SIZE, { 10, number >> 8, number, 1 } };
}

static const knot_dname_t *numbered(unsigned number)
{
	static knot_dname_storage_t name;
	name[0] = snprintf((char *)name + 1, KNOT_DNAME_MAXLABELLEN, "%u", number);
	return name;
}

static int add_claim(hn_source_t source, unsigned number, hn_claim_t **claim)
{
	return hn_claim_add(claim, source, numbered(number), &(hn_statement_t){ 0 });
}

static void devices_cannot_fill_the_home_against_the_operator(void **state)
{
	const unsigned names = HN_CLAIMS_MAX / 16;
	hn_claim_t *claim;
	for (unsigned i = 0; i < HN_CLAIMS_MAX; i++) {
		assert_int_equal(add_claim(HN_SOURCE_MDNS, i % names, &claim), KNOT_EOK);
	}
	assert_int_equal(add_claim(HN_SOURCE_LEASE, names, &claim), KNOT_ELIMIT);
	hn_claim_remove(claim);
	assert_int_equal(add_claim(HN_SOURCE_LEASE, names, &claim), KNOT_EOK);
	assert_int_equal(add_claim(HN_SOURCE_OPERATOR, names, &claim), KNOT_EOK);
}

static void a_claim_with_too_many_addresses_stays_as_it_was(void **state)
{
	hn_claim_t *claim = claim_host(HN_SOURCE_LEASE, NULL, "a", "192.168.1.5", 1);
	hn_statement_t statement = { 0 };
	for (unsigned i = 0; i <= HN_CLAIM_ADDRS_MAX; i++) {
		hn_addr_t addr = address(i);
		assert_int_equal(hn_records_add_addr(&statement.records, 1, &addr), KNOT_EOK);
	}
	assert_int_equal(hn_claim_update(claim, &statement), KNOT_ELIMIT);
	assert_string_equal(served("a", KNOT_RRTYPE_A), "192.168.1.5");
	hn_records_clear(&statement.records);
}

static void the_records_of_a_name(void **state)
{
	static uint8_t data[HN_RECORDS_SIZE_MAX / 8 - sizeof(hn_rr_t)];
	hn_records_t records = { 0 };
	for (data[0] = 0; data[0] <= 8; data[0]++) {
		assert_int_equal(hn_records_add(&records, KNOT_RRTYPE_NULL, 1, data, sizeof(data)),
		                 (data[0] < 8) ? KNOT_EOK : KNOT_ELIMIT);
	}
	assert_int_equal(records.size, HN_RECORDS_SIZE_MAX);
	hn_records_clear(&records);
}

static void further_sources_share_one_ration_of_checks(void **state)
{
	for (unsigned i = 0; i <= THROTTLED_SOURCES_MAX + CHECKS_BURST; i++) {
		hn_addr_t source = address(i);
		assert_int_equal(throttle_charge(&source),
		                 i < THROTTLED_SOURCES_MAX + CHECKS_BURST);
	}
	hn_addr_t first = address(0);
	assert_true(throttle_charge(&first));
	throttle_clear();
}

static void a_routers_rows_and_bulletin(void **state)
{
	static const uint8_t value[HN_ROW_VALUE_MAX + 1];
	assert_int_equal(hn_routers_publish(1, &(hn_router_t){ 1, true, value }, 1), KNOT_EOK);
	assert_int_equal(hn_row_put(HN_TABLE_CLAIMS, "", 1, value, sizeof(value)), KNOT_ELIMIT);
	assert_int_equal(hn_row_put(HN_TABLE_CLAIMS, value, HN_ROW_KEY_MAX + 1, "", 1),
	                 KNOT_ELIMIT);

	const unsigned most = HN_ROWS_SIZE_MAX / HN_ROW_VALUE_MAX;
	unsigned count = 0;
	while (count <= most && hn_row_put(HN_TABLE_CLAIMS, &count, sizeof(count), value,
	                                   HN_ROW_VALUE_MAX) == KNOT_EOK) {
		count++;
	}
	assert_in_range(count, most - most / 100, most);
	hn_rows_drop(0);

	hn_tlv_t tlv = { .size = HN_BULLETIN_SIZE_MAX, .value = value };
	assert_int_equal(hn_bulletin_post(HN_TLV_RULES, &tlv, 1), KNOT_ELIMIT);
	hn_routers_publish(0, NULL, 0);
}

static void conflicts_cannot_hide_a_warning(void **state)
{
	hn_attention_t attention = { 0 };
	for (unsigned i = 0; i <= HN_ATTENTION_MAX; i++) {
		hn_attention_add(&attention, HN_ATTENTION_CONFLICT, NULL, NULL, "%u", i);
	}
	hn_attention_add(&attention, HN_ATTENTION_WARNING, NULL, NULL, "last");
	json_t *items = hn_attention_take(&attention);
	assert_int_equal(json_array_size(items), HN_ATTENTION_MAX + 1);
	json_t *last = json_array_get(items, HN_ATTENTION_MAX);
	assert_string_equal(json_string_value(json_object_get(last, "text")), "last");
	json_decref(items);
}

static void the_longest_silent_mirror_is_forgotten(void **state)
{
	mirrors_t mirrors = { 0 };
	for (unsigned i = 0; i <= MIRRORS_MAX; i++) {
		hn_addr_t mirror = address(i);
		assert_true(mirrors_add(&mirrors, &mirror));
		hn_timers_run(hn_now() + 1);
	}
	for (unsigned i = 0; i <= MIRRORS_MAX; i++) {
		hn_addr_t mirror = address(i);
		assert_int_equal(mirrors_have(&mirrors, &mirror), i > 0);
	}
}

static void decisions_keep_room_for_marked_names(void **state)
{
	decisions_t decisions = { 0 };
	rrmap_t marks = { 0 };
	for (unsigned i = 0; i <= DECISIONS_MAX; i++) {
		bool beyond = i >= DECISIONS_MAX - MARKS_MAX;
		if (beyond) {
			assert_null(decisions_admit(&decisions, numbered(i), &marks));
			rrmap_add(&marks, numbered(i), WHOLE_NAME, 0, "", 0);
		}
		decision_t *decision = decisions_admit(&decisions, numbered(i), &marks);
		assert_int_equal(decision != NULL, i < DECISIONS_MAX);
		if (decision != NULL) {
			decision->approved = true;
		}
	}
	rrmap_clear(&marks);
	decisions_clear(&decisions);
}

static void the_routers_addresses_and_lost_prefixes(void **state)
{
	static const config_t config = { "\1x", .link_count = 1, .links = { "lan" } };
	static survey_t survey;
	static hn_home_t before, after;
	survey_begin(&survey, &config);
	for (unsigned i = 0; i < SURVEY_ADDRESSES_MAX; i++) {
		hn_addr_t own = address(i);
		survey.addresses[survey.address_count++] =
			(survey_address_t){ 0, own, hn_prefix(&own, 24), true, HN_NEVER, HN_NEVER };
	}
	survey_to_home(&survey, &config, &before);
	assert_true(survey.overflow);
	assert_int_equal(before.links[0].address_count, HN_LINK_ADDRESSES_MAX);
	assert_int_equal(before.subnet_count, HN_SUBNETS_MAX - INSIDE_MAX);

	survey_begin(&survey, &config);
	survey_to_home(&survey, &config, &after);
	survey_retire(&after, &before);
	assert_int_equal(after.retired_count, HN_RETIRED_MAX);
}

#define TEST(function) \
	cmocka_unit_test_setup_teardown(function, fake_home_setup, fake_home_teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(devices_cannot_fill_the_home_against_the_operator),
		TEST(a_claim_with_too_many_addresses_stays_as_it_was),
		cmocka_unit_test(the_records_of_a_name),
		cmocka_unit_test(further_sources_share_one_ration_of_checks),
		cmocka_unit_test(a_routers_rows_and_bulletin),
		cmocka_unit_test(conflicts_cannot_hide_a_warning),
		cmocka_unit_test(the_longest_silent_mirror_is_forgotten),
		cmocka_unit_test(decisions_keep_room_for_marked_names),
		cmocka_unit_test(the_routers_addresses_and_lost_prefixes),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
