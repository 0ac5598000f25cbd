// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include "modules/broker/broker.h"
#include "modules/broker/remote/queue.h"
#include "tests/unit/heap.h"

#define KNOWN_STARTED 24
#define KNOWN_WAITING 4096
#define GUESS_STARTED 16
#define GUESS_WAITING 256
#define NAMES_MAX     (3 * KNOWN_WAITING)

static queue_t queue;
static exchange_t *under_way[NAMES_MAX]; // By the name's number.
static bool answered[NAMES_MAX];

static unsigned number_of(const exchange_t *exchange)
{
	return strtoul((const char *)exchange->request.name + 1, NULL, 10);
}

// In place of the sockets and the rest of the module.
hn_module_t broker;

void hn_count(const hn_module_t *module, unsigned thread, unsigned counter)
{
}

void exchange_start(exchange_t *exchange, const origin_t *origin, exchange_f ended)
{
	exchange->began = hn_now();
	exchange->ended = ended;
	under_way[number_of(exchange)] = exchange;
}

void exchange_close(exchange_t *exchange)
{
	under_way[number_of(exchange)] = NULL;
}

static void on_ended(const query_t *query, const reply_t *reply)
{
	answered[number_of(&query->exchange)] = true;
}

static void add(lane_t lane, unsigned first, unsigned count)
{
	for (unsigned i = first; i < first + count; i++) {
		knot_dname_storage_t name = { 0 };
		name[0] = snprintf((char *)name + 1, KNOT_DNAME_MAXLABELLEN, "%u", i);
		queue_add(&queue, lane, name, KNOT_RRTYPE_A, name);
		hn_timers_run(hn_now());
	}
}

static unsigned count_open(unsigned first, unsigned count)
{
	unsigned sum = 0;
	for (unsigned i = first; i < first + count; i++) {
		sum += under_way[i] != NULL;
	}
	return sum;
}

static void answer_all(void)
{
	while (queue.queries.count > 0) {
		for (unsigned i = 0; i < NAMES_MAX; i++) {
			if (under_way[i] != NULL) {
				under_way[i]->ended(under_way[i], &(reply_t){ 0 });
				hn_timers_run(hn_now());
			}
		}
	}
}

static void the_oldest_waiting_query_is_dropped(void **state)
{
	const unsigned places = KNOWN_STARTED + KNOWN_WAITING;
	add(LANE_KNOWN, 0, places);
	size_t full = heap_in_use();
	add(LANE_KNOWN, places, NAMES_MAX - places);
	assert_int_equal(queue.queries.count, places);
	assert_heap_within(full + full / 8);
	assert_int_equal(count_open(0, KNOWN_STARTED), KNOWN_STARTED);

	answer_all();
	for (unsigned i = 0; i < NAMES_MAX; i++) {
		assert_int_equal(answered[i], i < KNOWN_STARTED || i >= NAMES_MAX - KNOWN_WAITING);
	}
	add(LANE_KNOWN, KNOWN_STARTED, 1);
	assert_non_null(under_way[KNOWN_STARTED]);
}

static void guesses_cost_no_known_name_its_turn(void **state)
{
	const unsigned known = 100, newest = NAMES_MAX - 1;
	add(LANE_KNOWN, 0, known);
	add(LANE_GUESS, known, NAMES_MAX - known);
	assert_int_equal(queue.queries.count, known + GUESS_STARTED + GUESS_WAITING);

	// Silent guesses make way for the newest, and silent known names later for the oldest.
	hn_timers_run(hn_now() + HN_SECOND / 4 - 1);
	assert_int_equal(count_open(known, GUESS_STARTED), GUESS_STARTED);
	hn_timers_run(hn_now() + 1);
	assert_int_equal(count_open(known, NAMES_MAX - known), GUESS_STARTED);
	assert_non_null(under_way[newest]);
	assert_int_equal(count_open(0, KNOWN_STARTED), KNOWN_STARTED);
	hn_timers_run(hn_now() + 3 * HN_SECOND / 4);
	assert_int_equal(count_open(0, known), KNOWN_STARTED);
	assert_int_equal(count_open(KNOWN_STARTED, KNOWN_STARTED), KNOWN_STARTED);

	answer_all();
	for (unsigned i = KNOWN_STARTED; i < known; i++) {
		assert_true(answered[i]);
	}
}

static int start(void **state)
{
	memset(answered, 0, sizeof(answered));
	queue_init(&queue, NULL, on_ended);
	return 0;
}

static int stop(void **state)
{
	queue_clear(&queue);
	return count_open(0, NAMES_MAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(the_oldest_waiting_query_is_dropped, start, stop),
		cmocka_unit_test_setup_teardown(guesses_cost_no_known_name_its_turn, start, stop),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
