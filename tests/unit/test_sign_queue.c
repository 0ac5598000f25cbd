// SPDX-License-Identifier: GPL-3.0-or-later

#include "common/base/timer.h"
#include "modules/sign/queue.h"
#include "tests/unit/unit.h"

static hn_parked_t queries[2 * QUEUE_MAX];
static size_t added, shed, served_count;
static const hn_parked_t *served[2 * QUEUE_MAX];

// In place of the pipeline.
void hn_parked_resume(hn_parked_t *parked, const void *result)
{
	if (result == &queue_shed) {
		shed++;
	} else {
		served[served_count++] = parked;
	}
}

static struct sockaddr_storage client(uint32_t number)
{
	struct sockaddr_storage address = { .ss_family = AF_INET };
	((struct sockaddr_in *)&address)->sin_addr.s_addr = number;
	return address;
}

static const hn_parked_t *add(uint32_t number, bool invented, bool stream)
{
	queries[added] = (hn_parked_t){ .client = client(number), .stream = stream };
	queue_add(&queries[added], invented);
	return &queries[added++];
}

static void drain(void)
{
	for (hn_time_t due = hn_now(); due != HN_NEVER;) {
		due = hn_timers_run(due);
	}
	assert_int_equal(served_count + shed, added);
}

static int reset(void **state)
{
	added = shed = served_count = 0;
	return 0;
}

static void test_a_flood_gets_half_and_waits_for_others(void **state)
{
	for (int i = 0; i < QUEUE_MAX; i++) {
		add(1, true, false);
	}
	assert_int_equal(shed, QUEUE_MAX / 2);

	// One client in 64 shares the flood's line.
	uint32_t other = 2;
	for (struct sockaddr_storage address;
	     address = client(other), !queue_has_room(&address, true);) {
		assert_in_range(++other, 2, 64);
	}
	const hn_parked_t *patient = add(other, true, false), *real = add(1, false, false);
	drain();
	assert_ptr_equal(served[0], real);
	assert_true(served[1] == patient || served[2] == patient);
}

static void test_streams_have_their_own_limit(void **state)
{
	for (int i = 0; i < QUEUE_STREAMS_MAX + 3; i++) {
		add(i, false, true);
	}
	add(1, false, false);
	assert_int_equal(shed, 3);

	queue_clear();
	assert_int_equal(shed, added);
	const hn_parked_t *later = add(1, false, true);
	drain();
	assert_ptr_equal(served[0], later);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(test_a_flood_gets_half_and_waits_for_others, reset),
		cmocka_unit_test_setup(test_streams_have_their_own_limit, reset),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
