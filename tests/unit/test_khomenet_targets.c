// SPDX-License-Identifier: GPL-3.0-or-later

#include "common/base/util.h"
#include "contrib/khomenet/register/targets.h"
#include "tests/unit/unit.h"

#define ROUNDS 4000

static uint32_t draw(uint32_t limit)
{
	static uint32_t seed = 2782;
	return random_below(&seed, limit);
}

static unsigned percent_first(uint16_t weight, uint16_t other)
{
	unsigned wins = 0;
	for (int i = 0; i < ROUNDS; i++) {
		target_t targets[] = { { 9, 500 }, { 5, other }, { 5, weight, .port = 1 }, { 7 } };
		targets_order(targets, HN_COUNT(targets), draw);
		assert_int_equal(targets[0].port + targets[1].port, 1);
		assert_int_equal(targets[2].priority, 7);
		assert_int_equal(targets[3].priority, 9);
		wins += targets[0].port;
	}
	return 100 * wins / ROUNDS;
}

static void chances_follow_weights_within_a_priority(void **state)
{
	assert_in_range(percent_first(10, 30), 22, 27);
	assert_in_range(percent_first(0, 0), 47, 52);
	assert_in_range(percent_first(0, 1), 0, 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(chances_follow_weights_within_a_priority),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
