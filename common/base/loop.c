// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <libknot/errcode.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>
#include <uv.h>

#include "common/base/clock.h"
#include "common/base/event.h"
#include "common/base/loop.h"
#include "common/base/thread.h"

struct hn_io {
	uv_poll_t poll;
	int fd; // -1 once closed.
	unsigned events;
	hn_io_f ready;
	void *context;
};

static struct {
	uv_loop_t uv;
	int doorbell; // uv_async_t would spin whenever it preempts the thread that rings.
	atomic_bool rung;
	uv_prepare_t before_sleep;
	uv_timer_t alarm;
	struct __cds_wfcq_head tasks;
	struct cds_wfcq_tail tasks_tail;
	hn_time_t tick;      // The resolution of hn_clock().
	int64_t wall_offset; // Of the wall clock against the monotonic one.
	bool awake;
	bool prepared;
	bool running;
} loop;

/*! \brief Catches up with the clocks. Returns when the next timer is due. */
static hn_time_t catch_up(void)
{
	hn_time_t now = hn_clock();
	hn_time_t due = hn_timers_run(now);

	// Timers may have taken a while, so both clocks are read anew.
	int64_t offset = hn_wall_clock() - (int64_t)hn_clock();
	bool stepped = llabs(offset - loop.wall_offset) > (int64_t)HN_SECOND;
	loop.wall_offset = offset;
	if (stepped) {
		hn_announce(HN_EVENT_CLOCK_STEP);
		due = hn_timers_run(now);
	}
	return due;
}

static void wake(void)
{
	if (!loop.awake) {
		loop.awake = true;
		catch_up();
	}
}

static void on_alarm(uv_timer_t *alarm)
{
	// Waking up is all: before_sleep() fires the timers.
}

static void before_sleep(uv_prepare_t *prepare)
{
	hn_time_t due = catch_up();
	if (due == HN_NEVER) {
		uv_timer_stop(&loop.alarm);
	} else {
		hn_time_t now = hn_clock();
		uv_update_time(&loop.uv);
		uv_timer_start(&loop.alarm, on_alarm, (due > now) ? due - now + loop.tick : 1, 0);
	}
	loop.awake = false;
}

static void on_doorbell(void *context, int fd, unsigned events)
{
	eventfd_t rings;
	eventfd_read(fd, &rings);
	loop.rung = false;

	// Only what is queued now, so that busy workers cannot starve the sockets.
	struct __cds_wfcq_head batch;
	struct cds_wfcq_tail batch_tail;
	__cds_wfcq_init(&batch, &batch_tail);
	__cds_wfcq_splice_blocking(&batch, &batch_tail, &loop.tasks, &loop.tasks_tail);

	struct cds_wfcq_node *node;
	while ((node = __cds_wfcq_dequeue_blocking(&batch, &batch_tail)) != NULL) {
		hn_task_t *task = HN_OWNER(node, hn_task_t, node);
		task->run(task);
	}
}

void hn_loop_queue(hn_task_t *task, hn_task_f run)
{
	task->run = run;
	cds_wfcq_node_init(&task->node);
	cds_wfcq_enqueue(&loop.tasks, &loop.tasks_tail, &task->node);
}

void hn_loop_ring(void)
{
	if (!atomic_exchange(&loop.rung, true)) {
		eventfd_write(loop.doorbell, 1);
	}
}

void hn_loop_post(hn_task_t *task, hn_task_f run)
{
	hn_loop_queue(task, run);
	hn_loop_ring();
}

static void on_clock_set(void *context, int fd, unsigned events)
{
	// The read fails with ECANCELED and rearms the notice; catch_up() has seen the step.
	uint64_t expirations;
	(void)!read(fd, &expirations, sizeof(expirations));
}

/*! \brief Wakes the loop when the clock is set. Without it, the next wake-up notices. */
static void watch_wall_clock(void)
{
	int fd = timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC);
	if (fd >= 0) {
		struct itimerspec far_off = { .it_value = { INT32_MAX } };
		timerfd_settime(fd, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &far_off, NULL);
		hn_io_open(fd, HN_IO_READ, on_clock_set, NULL);
	}
}

static void *run_loop(void *argument)
{
	rcu_register_thread();
	watch_wall_clock();
	uv_run(&loop.uv, UV_RUN_DEFAULT);
	return NULL;
}

static int prepare_loop(void)
{
	int error = uv_loop_init(&loop.uv);
	if (error != 0) {
		return error;
	}
	loop.doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (loop.doorbell < 0 || hn_io_open(loop.doorbell, HN_IO_READ, on_doorbell, NULL) == NULL) {
		error = (loop.doorbell < 0) ? -errno : KNOT_ENOMEM;
		uv_loop_close(&loop.uv);
		return error;
	}
	uv_timer_init(&loop.uv, &loop.alarm);
	uv_prepare_init(&loop.uv, &loop.before_sleep);
	uv_prepare_start(&loop.before_sleep, before_sleep);
	__cds_wfcq_init(&loop.tasks, &loop.tasks_tail);

	struct timespec tick = { 0 };
	clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
	loop.tick = tick.tv_nsec / 1000000;
	loop.wall_offset = hn_wall_clock() - (int64_t)hn_clock();
	loop.prepared = true;

	return KNOT_EOK;
}

int hn_loop_start(void)
{
	int ret = loop.prepared ? KNOT_EOK : prepare_loop();
	if (ret == KNOT_EOK && !loop.running) {
		ret = hn_thread_start("homenet", run_loop, NULL);
		loop.running = (ret == KNOT_EOK);
	}
	return ret;
}

typedef struct {
	hn_task_t task;
	int (*function)(void *);
	void *argument;
	int result;
	sem_t returned;
} call_t;

static void run_call(hn_task_t *task)
{
	call_t *call = HN_OWNER(task, call_t, task);
	call->result = call->function(call->argument);
	// The caller goes on with all effects in place, the deferred ones too.
	hn_timers_run(hn_now());
	sem_post(&call->returned);
}

int hn_loop_call(int (*function)(void *), void *argument)
{
	call_t call = { .function = function, .argument = argument };
	sem_init(&call.returned, 0, 0);
	hn_loop_post(&call.task, run_call);
	while (sem_wait(&call.returned) != 0 && errno == EINTR) {
	}
	sem_destroy(&call.returned);

	return call.result;
}

typedef struct {
	hn_task_t *task;
	hn_task_f work, done;
} job_t;

static void *run_job(void *argument)
{
	job_t job = *(job_t *)argument;
	free(argument);

	job.work(job.task);
	hn_loop_post(job.task, job.done);
	return NULL;
}

int hn_loop_job(hn_task_t *task, hn_task_f work, hn_task_f done)
{
	job_t *job = malloc(sizeof(*job));
	if (job == NULL) {
		return KNOT_ENOMEM;
	}
	*job = (job_t){ task, work, done };

	int ret = hn_thread_start("homenet-job", run_job, job);
	if (ret != KNOT_EOK) {
		free(job);
	}
	return ret;
}

static void on_poll(uv_poll_t *poll, int status, int uv_events)
{
	hn_io_t *io = HN_OWNER(poll, hn_io_t, poll);

	// A timer may close or pause this very watch.
	wake();
	if (io->fd < 0) {
		return;
	}

	unsigned events = ((uv_events & UV_READABLE) ? HN_IO_READ : 0) |
	                  ((uv_events & UV_WRITABLE) ? HN_IO_WRITE : 0);
	if (status < 0) {
		// libuv gives up on any error, even an ICMP message to a UDP socket.
		hn_io_want(io, io->events);
		events = io->events;
	}
	if ((events & io->events) != 0) {
		io->ready(io->context, io->fd, events & io->events);
	}
}

hn_io_t *hn_io_open(int fd, unsigned events, hn_io_f ready, void *context)
{
	hn_io_t *io = malloc(sizeof(*io));
	if (io == NULL || uv_poll_init(&loop.uv, &io->poll, fd) != 0) {
		free(io);
		close(fd);
		return NULL;
	}
	io->fd = fd;
	io->ready = ready;
	io->context = context;
	hn_io_want(io, events);

	return io;
}

void hn_io_want(hn_io_t *io, unsigned events)
{
	// A restart drops the turn's event for this socket, so each turn's could starve it.
	if (uv_is_active((uv_handle_t *)&io->poll) && events == io->events) {
		return;
	}
	io->events = events;
	uv_poll_start(&io->poll,
	              ((events & HN_IO_READ) ? UV_READABLE : 0) |
	                      ((events & HN_IO_WRITE) ? UV_WRITABLE : 0),
	              on_poll);
}

int hn_io_fd(const hn_io_t *io)
{
	return io->fd;
}

static void free_io(uv_handle_t *handle)
{
	free(HN_OWNER(handle, hn_io_t, poll));
}

void hn_io_close(hn_io_t *io)
{
	if (io != NULL) {
		uv_close((uv_handle_t *)&io->poll, free_io);
		close(io->fd);
		io->fd = -1;
	}
}
