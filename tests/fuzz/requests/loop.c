// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/errcode.h>
#include <poll.h>
#include <unistd.h>

#include "common/base/lane.h"
#include "common/base/util.h"
#include "tests/fuzz/requests/rig.h"

#define TASKS_MAX   64
#define WATCHES_MAX 32

// With a control socket that never shows a change, work may never end.
#define TURNS_MAX 16

struct hn_io {
	int fd;
	unsigned events;
	hn_io_f ready; // NULL for a free place.
	void *context;
};

static hn_io_t watches[WATCHES_MAX];
static hn_task_t *tasks[TASKS_MAX];
static size_t task_count;

int hn_loop_start(void)
{
	return KNOT_EOK;
}

void hn_loop_queue(hn_task_t *task, hn_task_f run)
{
	require(task_count < TASKS_MAX);
	task->run = run;
	tasks[task_count++] = task;
}

void hn_loop_ring(void)
{
}

void hn_loop_post(hn_task_t *task, hn_task_f run)
{
	hn_loop_queue(task, run);
}

int hn_loop_call(int (*function)(void *), void *argument)
{
	int ret = function(argument);
	hn_timers_run(hn_now());
	return ret;
}

int hn_loop_job(hn_task_t *task, hn_task_f work, hn_task_f done)
{
	work(task);
	hn_loop_queue(task, done);
	return KNOT_EOK;
}

int hn_lane_start(hn_lane_t *lane, const char *name)
{
	return KNOT_EOK;
}

void hn_lane_drain(hn_lane_t *lane)
{
}

void hn_lane_post(hn_lane_t *lane, hn_task_t *task, hn_task_f run)
{
	hn_loop_queue(task, run);
}

void hn_lane_return(hn_lane_t *lane, hn_task_t *task, hn_task_f done)
{
	hn_loop_queue(task, done);
}

hn_io_t *hn_io_open(int fd, unsigned events, hn_io_f ready, void *context)
{
	for (hn_io_t *io = watches; io < watches + WATCHES_MAX; io++) {
		if (io->ready == NULL) {
			*io = (hn_io_t){ fd, events, ready, context };
			return io;
		}
	}
	abort();
}

void hn_io_want(hn_io_t *io, unsigned events)
{
	io->events = events;
}

int hn_io_fd(const hn_io_t *io)
{
	return io->fd;
}

void hn_io_close(hn_io_t *io)
{
	if (io != NULL) {
		require(io->ready != NULL);
		close(io->fd);
		*io = (hn_io_t){ .fd = -1 };
	}
}

static bool run_tasks(void)
{
	hn_task_t *batch[TASKS_MAX];
	size_t count = task_count;
	memcpy(batch, tasks, sizeof(batch));
	task_count = 0;
	for (size_t i = 0; i < count; i++) {
		batch[i]->run(batch[i]);
	}
	return count > 0;
}

static bool run_watches(void)
{
	bool any = false;
	for (hn_io_t *io = watches; io < watches + WATCHES_MAX; io++) {
		struct pollfd wanted = { io->fd, (io->events & HN_IO_WRITE) ? POLLOUT : POLLIN };
		if (io->events != 0 && poll(&wanted, 1, 0) == 1) {
			io->ready(io->context, io->fd, io->events);
			any = true;
		}
	}
	return any;
}

void loop_settle(void)
{
	bool busy = true;
	for (unsigned turn = 0; busy && turn < TURNS_MAX; turn++) {
		hn_timers_run(hn_now());
		busy = run_tasks();
		busy |= run_watches();
	}
}

void loop_pass(hn_time_t time)
{
	loop_settle();
	hn_timers_run(hn_now() + time);
	loop_settle();
}
