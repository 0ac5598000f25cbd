// SPDX-License-Identifier: GPL-3.0-or-later

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdio.h>
#include <stdlib.h>

#include "modules/import/formats/format.h"
#include "modules/import/leases/table.h"

#define TABLET "2000000600 02:aa:00:00:00:01 10.0.0.1 tablet *\n"
#define PHONE  "2000000600 02:aa:00:00:00:02 10.0.0.2 phone *\n"

/* In place of the namespace: a record of the calls, as `+name`, `=name` and `-name`. */

struct hn_claim {
	char name[KNOT_DNAME_TXT_MAXLEN + 1];
};

static char calls[512];
static int add_result;

static void note(char sign, const hn_claim_t *claim)
{
	size_t used = strlen(calls);
	snprintf(calls + used, sizeof(calls) - used, "%c%.30s", sign, claim->name);
}

int hn_claim_add(hn_claim_t **claim, hn_source_t source, const knot_dname_t *name,
                 const hn_statement_t *statement)
{
	if (add_result == KNOT_EOK) {
		*claim = malloc(sizeof(**claim));
		knot_dname_to_str((*claim)->name, name, sizeof((*claim)->name));
		note('+', *claim);
	}
	return add_result;
}

int hn_claim_update(hn_claim_t *claim, const hn_statement_t *statement)
{
	note('=', claim);
	return KNOT_EOK;
}

void hn_claim_remove(hn_claim_t *claim)
{
	if (claim != NULL) {
		note('-', claim);
		free(claim);
	}
}

bool hn_claim_has_rival(const hn_claim_t *claim)
{
	return false;
}

bool hn_claim_is_served(const hn_claim_t *claim)
{
	return true;
}

bool hn_name_is_reserved(const knot_dname_t *name)
{
	return false;
}

static table_t table;
static clocks_t clocks;

static const char *apply(const char *text, trust_t trust)
{
	calls[0] = '\0';
	lease_set_t set = { 0 };
	format_dnsmasq.parse(&(parser_t){ &set }, span_of(text));
	assert_true(table_apply(&table, &set, trust, &clocks) >= 0);
	lease_set_clear(&set);
	return calls;
}

static const char *move_to(const char *domain)
{
	static hn_home_t home;
	calls[0] = '\0';
	knot_dname_from_str(home.domain, domain, sizeof(home.domain));
	tables_follow_home(&home, clocks.monotonic);
	return calls;
}

static int set_up(void **state)
{
	clocks = (clocks_t){ .monotonic = HN_SECOND, .wall = INT64_C(2000000000000) };
	add_result = KNOT_EOK;
	move_to("a");
	assert_string_equal(apply(TABLET PHONE, TRUST_NONE), "+tablet.a.+phone.a.");
	return 0;
}

static int tear_down(void **state)
{
	table_clear(&table);
	return 0;
}

static void test_only_changes_reach_the_claims(void **state)
{
	assert_string_equal(apply(PHONE TABLET, TRUST_SETTLED), "");
	assert_string_equal(
		apply(PHONE "2000000900 02:aa:00:00:00:01 10.0.0.1 tablet *\n", TRUST_NONE),
		"=tablet.a.");
}

static void test_another_name_or_device_is_a_new_claim(void **state)
{
	assert_string_equal(apply("0 02:aa:00:00:00:01 10.0.0.1 slate *\n", TRUST_NONE),
	                    "-tablet.a.+slate.a.");
	assert_string_equal(apply("0 02:aa:00:00:00:09 10.0.0.1 slate *\n", TRUST_NONE),
	                    "-slate.a.+slate.a.");
}

static void test_removal_waits_for_the_file_to_settle(void **state)
{
	const char *ended = TABLET "1999999999 02:aa:00:00:00:02 10.0.0.2 phone *\n";
	assert_string_equal(apply("", TRUST_NONE), "");
	assert_string_equal(apply(ended, TRUST_WHOLE), "");
	assert_string_equal(apply(TABLET, TRUST_SETTLED), "-phone.a.");
}

static void test_a_restless_file_loses_leases_at_last(void **state)
{
	assert_string_equal(apply(TABLET, TRUST_WHOLE), "");
	clocks.monotonic += TABLE_ABSENCE_MAX;
	assert_string_equal(apply("", TRUST_NONE), "");
	assert_string_equal(apply(TABLET, TRUST_WHOLE), "-phone.a.");
}

static void test_a_cut_reading_starts_no_absence(void **state)
{
	assert_string_equal(apply(TABLET, TRUST_NONE), "");
	clocks.monotonic += TABLE_ABSENCE_MAX;
	assert_string_equal(apply(TABLET, TRUST_WHOLE), "");
}

static void test_a_new_domain_keeps_the_order(void **state)
{
	apply(PHONE TABLET, TRUST_SETTLED);
	assert_string_equal(move_to("a"), "");
	assert_string_equal(move_to("b"), "-tablet.a.+tablet.b.-phone.a.+phone.b.");
}

static void test_a_failed_claim_is_tried_again(void **state)
{
	const char *text = "0 02:aa:00:00:00:03 10.0.0.3 late *\n";
	add_result = KNOT_ELIMIT;
	assert_string_equal(apply(text, TRUST_NONE), "");
	add_result = KNOT_EOK;
	assert_string_equal(apply(text, TRUST_NONE), "+late.a.");
}

static void apply_flood(unsigned network)
{
	lease_set_t set = { 0 };
	for (unsigned i = 0; i <= LEASES_MAX; i++) {
		lease_set_put(&set,
		              &(lease_record_t){ { HN_IPV4_SIZE, { network, i >> 16, i >> 8, i } },
		                                 span_of("noisy") });
	}
	format_dnsmasq.parse(&(parser_t){ &set }, span_of(TABLET PHONE));
	assert_int_equal(table_apply(&table, &set, TRUST_SETTLED, &clocks), 0);
	lease_set_clear(&set);
	assert_int_equal(table.entries.count, LEASES_MAX);
}

static void test_a_flood_pushes_no_lease_out(void **state)
{
	apply_flood(11);
	apply_flood(12);
	assert_string_equal(apply(TABLET PHONE, TRUST_NONE), "");
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_only_changes_reach_the_claims),
		TEST(test_another_name_or_device_is_a_new_claim),
		TEST(test_removal_waits_for_the_file_to_settle),
		TEST(test_a_restless_file_loses_leases_at_last),
		TEST(test_a_cut_reading_starts_no_absence),
		TEST(test_a_new_domain_keeps_the_order),
		TEST(test_a_flood_pushes_no_lease_out),
		TEST(test_a_failed_claim_is_tried_again),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
