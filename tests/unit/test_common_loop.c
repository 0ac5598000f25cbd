// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/errcode.h>
#include <semaphore.h>
#include <sys/eventfd.h>

#include "common/base/loop.h"
#include "tests/unit/unit.h"

#define TURNS 100

static hn_io_t *busy, *other;
static unsigned busy_turns, other_turns;
static sem_t finished;

static void on_other(void *context, int fd, unsigned events)
{
	other_turns++;
}

static void on_busy(void *context, int fd, unsigned events)
{
	hn_io_want(other, HN_IO_READ);
	if (++busy_turns == TURNS) {
		hn_io_close(busy);
		hn_io_close(other);
		sem_post(&finished);
	}
}

static int open_both(void *argument)
{
	// Neither is ever read, so both are ready in each turn.
	busy = hn_io_open(eventfd(1, EFD_CLOEXEC), HN_IO_READ, on_busy, NULL);
	other = hn_io_open(eventfd(1, EFD_CLOEXEC), HN_IO_READ, on_other, NULL);
	return (busy != NULL && other != NULL) ? KNOT_EOK : KNOT_ENOMEM;
}

static void test_a_repeated_wish_costs_no_turn(void **state)
{
	sem_init(&finished, 0, 0);
	assert_int_equal(hn_loop_start(), KNOT_EOK);
	assert_int_equal(hn_loop_call(open_both, NULL), KNOT_EOK);
	assert_int_equal(sem_wait(&finished), 0);
	assert_in_range(other_turns, TURNS - 1, TURNS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_repeated_wish_costs_no_turn),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
