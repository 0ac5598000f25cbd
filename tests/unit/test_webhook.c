// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/manage/fetch.h"
#include "modules/manage/manage.h"
#include "modules/manage/notify/webhook.h"
#include "tests/unit/fake_home.h"
#include "tests/unit/heap.h"

#define BATCH   64
#define NOTICES 1024
#define MEMORY  (600 * HN_SECOND)

struct fetch {
	fetch_done_f done; // NULL unless it is under way.
	size_t items;
};

static fetch_t posting;

// In place of libcurl and the rest of the module.
hn_module_t manage_module;

void hn_log(const hn_module_t *module, int priority, const char *format, ...)
{
}

fetch_t *fetch_post(const fetch_request_t *request, fetch_done_f done, void *context)
{
	assert_null(posting.done);
	posting = (fetch_t){ done, json_array_size(json_object_get(request->body, "items")) };
	assert_in_range(posting.items, 1, BATCH);
	return &posting;
}

void fetch_cancel(fetch_t *fetch)
{
	posting.done = NULL;
}

/*! \brief Lists so many items of a kind until no more are posted. Returns how many were. */
static size_t deliver(hn_attention_kind_t kind, unsigned first, unsigned count)
{
	hn_attention_t attention = { 0 };
	for (unsigned i = first; i < first + count; i++) {
		hn_attention_add(&attention, kind, NULL, NULL, "%u", i);
	}
	json_t *items = hn_attention_take(&attention);

	size_t posted = 0;
	for (webhook_review(items); posting.done != NULL; webhook_review(items)) {
		webhook_review(items); // Nothing more goes while one is under way.
		fetch_done_f done = posting.done;
		posting.done = NULL;
		posted += posting.items;
		done(NULL, &(fetch_reply_t){ 200 });
	}
	json_decref(items);
	return posted;
}

static size_t flood(hn_attention_kind_t kind, unsigned first, unsigned count)
{
	size_t posted = 0;
	for (unsigned i = first; i < first + count; i += HN_ATTENTION_MAX) {
		posted += deliver(kind, i, HN_ATTENTION_MAX);
	}
	return posted;
}

static void further_items_wait_until_others_are_forgotten(void **state)
{
	assert_int_equal(flood(HN_ATTENTION_WARNING, 0, NOTICES), NOTICES);
	size_t full = heap_in_use();
	assert_int_equal(flood(HN_ATTENTION_WARNING, NOTICES, 2 * NOTICES), 0);
	assert_heap_within(full);

	// None was forgotten to make room, or it would be posted again.
	assert_int_equal(flood(HN_ATTENTION_WARNING, 0, NOTICES), 0);
	hn_timers_run(hn_now() + MEMORY + 1);
	assert_int_equal(deliver(HN_ATTENTION_WARNING, 0, 0), 0);
	assert_int_equal(deliver(HN_ATTENTION_WARNING, NOTICES, 100), 100);
}

static void devices_cannot_hold_up_a_warning(void **state)
{
	const unsigned share = NOTICES - HN_ATTENTION_MAX;
	assert_int_equal(flood(HN_ATTENTION_CONFLICT, 0, 2 * NOTICES), share);
	assert_int_equal(deliver(HN_ATTENTION_PUBLIC_REQUEST, 0, 1), 0);
	assert_int_equal(deliver(HN_ATTENTION_KEY, 0, 1), 0);
	for (hn_attention_kind_t kind = HN_ATTENTION_UPSTREAM; kind < HN_ATTENTION_KINDS; kind++) {
		assert_int_equal(deliver(kind, 0, 1), 1);
	}

	hn_timers_run(hn_now() + MEMORY + 1);
	assert_int_equal(deliver(HN_ATTENTION_KEY, 0, 0), 0);
	assert_int_equal(flood(HN_ATTENTION_KEY, 0, NOTICES), share);
}

static int start(void **state)
{
	webhook_configure("http://receiver.example/");
	return fake_home_setup(state);
}

static int stop(void **state)
{
	webhook_stop();
	return fake_home_teardown(state);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(further_items_wait_until_others_are_forgotten),
		TEST(devices_cannot_hold_up_a_warning),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
