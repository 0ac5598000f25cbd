// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limits on the registrations that routers share.
 */

#include <stdio.h>

#include "modules/update/mesh/ledger.h"
#include "modules/update/quota.h"
#include "tests/unit/heap.h"

#define SHARED_SIZE ((size_t)48 << 20)
#define NAME_SIZE   ((size_t)PROOF_MESSAGE_MAX + 1024) // At most.
#define LEASE       (3600 * HN_SECOND)
#define FLOOD       1000

static const options_t options = { .names_max = SIZE_MAX / 2, .device_names_max = 1 };

// It counts for each name, but is in memory once.
static proof_t *longest_proof;

// No device here has a name to give up.
registration_t *plan_amend(plan_t *plan, const entry_t *entry)
{
	fail();
	return NULL;
}

static void on_settled(const knot_dname_t *name, news_t news)
{
}

static void on_touched(version_t *version, bool removed)
{
}

static const knot_dname_t *numbered(unsigned number)
{
	static knot_dname_storage_t name;
	name[0] = snprintf((char *)name + 1, KNOT_DNAME_MAXLABELLEN, "%u", number);
	return name;
}

static registration_t *content_of(unsigned name, unsigned device)
{
	registration_t *content = registration_new(numbered(name), NULL);
	assert_non_null(content);
	content->keyed = true;
	content->device = fingerprint_of(&device, sizeof(device));
	content->since = 1;
	content->ends = content->key_ends = hn_now() + LEASE;
	assert_int_equal(hn_records_add(&content->records, KNOT_RRTYPE_A, 1, "\12\0\0\1", 4),
	                 KNOT_EOK);
	return content;
}

/*! \brief Registers or renews a name. Returns "", or why not. */
static const char *update(uint8_t source, unsigned number)
{
	change_t change = { .drafts = CDS_LIST_HEAD_INIT(change.drafts) };
	plan_t plan = { .options = &options, .sender.mac = { 2, source }, .change = &change };
	registration_t *draft = content_of(number, number);
	draft->source = sender_fingerprint(&plan.sender);
	draft->proof = proof_hold(longest_proof);
	plan.keyed = true;
	plan.key = draft->device;
	cds_list_add(&draft->in_change, &change.drafts);
	if (!quota_check(&plan)) {
		registration_free(draft);
		assert_int_equal(plan.verdict.rcode, KNOT_RCODE_REFUSED);
		return plan.verdict.reason;
	}

	assert_int_equal(ledger_draft(draft, 1), KNOT_EOK);
	ledger_conclude(draft->name, true);
	entry_t *entry = table_get(draft->name);
	assert_true(table_count_as(entry, draft));
	registration_free(entry->registration);
	entry->registration = draft;
	return "";
}

/*! \brief Returns the number of the first name that is refused. */
static unsigned fill(uint8_t source, unsigned number)
{
	while (update(source, number)[0] == '\0') {
		assert_in_range(++number, 0, SHARED_SIZE / PROOF_MESSAGE_MAX);
	}
	return number;
}

static void a_source_gets_half_and_a_full_home_still_renews(void **state)
{
	unsigned half = fill(1, 0);
	assert_string_equal(update(1, half), "the source has too many names");
	assert_in_range(half, SHARED_SIZE / 2 / NAME_SIZE, SHARED_SIZE / 2 / PROOF_MESSAGE_MAX);

	unsigned all = fill(2, half);
	assert_in_range(ledger_totals()->size, SHARED_SIZE - NAME_SIZE, SHARED_SIZE + 1024);
	size_t full = heap_in_use();
	for (unsigned i = all; i < all + FLOOD; i++) {
		assert_string_equal(update(3, i), "the routers share too many registrations");
	}
	assert_heap_within(full);
	assert_int_equal(ledger_totals()->versions, all);
	assert_int_equal(ledger_totals()->tombstones, 0);

	hn_timers_run(hn_now() + LEASE / 2);
	for (unsigned i = 0; i < half; i++) {
		assert_string_equal(update(1, i), "");
	}
	hn_timers_run(hn_now() + LEASE / 2);
	assert_int_equal(ledger_totals()->tombstones, all - half);
	assert_string_equal(update(3, all), "");
}

static int merge(unsigned name, unsigned device)
{
	registration_t *content = content_of(name, device);
	int ret = ledger_merge(version_new(content, NULL, 2), NEWS_CHANGE);
	registration_free(content);
	return ret;
}

static void a_full_ledger_rejects_only_new_versions(void **state)
{
	const unsigned owners = 2, names = LEDGER_VERSIONS_MAX / owners;
	for (unsigned i = 0; i < LEDGER_VERSIONS_MAX; i++) {
		assert_int_equal(merge(i / owners, i % owners), KNOT_EOK);
	}
	hn_timers_run(hn_now() + 1);
	size_t full = heap_in_use();
	for (unsigned i = names; i < names + FLOOD; i++) {
		assert_int_equal(merge(i, 0), KNOT_ELIMIT);
		hn_timers_run(hn_now());
	}
	assert_heap_within(full);
	assert_int_equal(merge(0, 0), KNOT_EOK);
	assert_int_equal(ledger_totals()->versions, LEDGER_VERSIONS_MAX);
}

static int start(void **state)
{
	static const ledger_observer_t observer = { on_settled, on_touched };
	static const uint8_t message[PROOF_MESSAGE_MAX], key[8] = { 2, 1, 3, 13 };
	longest_proof = proof_get(key, sizeof(key), message, sizeof(message));
	ledger_start(&observer);
	return hn_routers_publish(1, &(hn_router_t){ 1, true, message }, 1);
}

static int stop(void **state)
{
	ledger_stop();
	table_clear();
	proof_release(longest_proof);
	return hn_routers_publish(0, NULL, 0);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_source_gets_half_and_a_full_home_still_renews),
		TEST(a_full_ledger_rejects_only_new_versions),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
