// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <fcntl.h>
#include <libknot/errcode.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "common/base/lane.h"
#include "common/glue/module.h"
#include "common/net/addr.h"
#include "common/net/tcp.h"
#include "tests/unit/still_loop.h"

#define WATCHES_MAX 512
#define TASKS_MAX   64
#define BACKLOG     128

struct hn_io {
	int fd;
	unsigned events;
	hn_io_f ready; // NULL while the place is free.
	void *context;
};

unsigned loop_log_count;
char loop_log[2048];

static hn_io_t watches[WATCHES_MAX];
static hn_task_t *tasks[TASKS_MAX];
static size_t task_count;

static struct {
	hn_io_f on_connection;
	hn_time_t paused_until;
	unsigned connected, accepted;
	struct {
		int fd;
		hn_addr_t client;
	} backlog[BACKLOG];
} listener;

void hn_log(const hn_module_t *module, int priority, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	(void)vsnprintf(loop_log, sizeof(loop_log), format, arguments);
	va_end(arguments);
	loop_log_count++;
}

void hn_count(const hn_module_t *module, unsigned thread, unsigned counter)
{
}

// The real one would link the real log too.
int hn_folder_open(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return (fd >= 0) ? fd : -errno;
}

hn_io_t *hn_io_open(int fd, unsigned events, hn_io_f ready, void *context)
{
	hn_io_t *io = watches;
	while (io->ready != NULL) {
		assert_true(++io < watches + WATCHES_MAX);
	}
	*io = (hn_io_t){ fd, events, ready, context };
	return io;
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
		close(io->fd);
		*io = (hn_io_t){ 0 };
	}
}

void hn_loop_post(hn_task_t *task, hn_task_f run)
{
	assert_true(task_count < TASKS_MAX);
	task->run = run;
	tasks[task_count++] = task;
}

void hn_lane_post(hn_lane_t *lane, hn_task_t *task, hn_task_f run)
{
	run(task);
}

int hn_loop_job(hn_task_t *task, hn_task_f work, hn_task_f done)
{
	work(task);
	hn_loop_post(task, done);
	return KNOT_EOK;
}

int hn_tcp_open(hn_tcp_port_t *port, uint16_t number, hn_io_f on_connection)
{
	listener.on_connection = on_connection;
	return KNOT_EOK;
}

void hn_tcp_close(hn_tcp_port_t *port)
{
	assert_int_equal(listener.accepted, listener.connected);
	memset(&listener, 0, sizeof(listener));
}

void hn_tcp_pause(hn_tcp_port_t *port, hn_time_t until)
{
	listener.paused_until = until;
}

int hn_tcp_accept(hn_tcp_port_t *port, int fd, struct sockaddr_storage *client)
{
	unsigned place = listener.accepted++ % BACKLOG;
	hn_addr_socket(&listener.backlog[place].client, 1024, client);
	return listener.backlog[place].fd;
}

int loop_connect(const char *client)
{
	int ends[2];
	assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends), 0);
	assert_true(listener.connected - listener.accepted < BACKLOG);
	unsigned place = listener.connected++ % BACKLOG;
	listener.backlog[place].fd = ends[0];
	listener.backlog[place].client = hn_addr_parse(client);
	return ends[1];
}

bool loop_is_closed(int fd)
{
	uint8_t unwanted[4096];
	ssize_t got;
	do {
		got = recv(fd, unwanted, sizeof(unwanted), MSG_DONTWAIT);
	} while (got > 0);
	return got == 0 || errno != EAGAIN;
}

static bool tell_if_ready(const hn_io_t *io)
{
	struct pollfd watch = { io->fd, ((io->events & HN_IO_READ) ? POLLIN : 0) |
		                                ((io->events & HN_IO_WRITE) ? POLLOUT : 0) };
	if (io->events == 0 || poll(&watch, 1, 0) <= 0) {
		return false;
	}
	unsigned events = ((watch.revents & POLLIN) ? HN_IO_READ : 0) |
	                  ((watch.revents & POLLOUT) ? HN_IO_WRITE : 0);
	io->ready(io->context, io->fd, (events != 0) ? events : io->events);
	return true;
}

void loop_settle(void)
{
	for (bool busy = true; busy;) {
		hn_timers_run(hn_now());
		busy = listener.accepted < listener.connected && hn_now() >= listener.paused_until;
		if (busy) {
			listener.on_connection(NULL, -1, HN_IO_READ);
		}
		for (size_t i = 0; i < WATCHES_MAX; i++) {
			busy |= tell_if_ready(&watches[i]);
		}
		for (; task_count > 0; busy = true) {
			hn_task_t *task = tasks[--task_count];
			task->run(task);
		}
	}
}

void loop_pass(hn_time_t time)
{
	loop_settle();
	for (hn_time_t end = hn_now() + time; hn_now() < end;) {
		hn_time_t due = hn_timers_run(hn_now());
		hn_timers_run(MIN(due, end));
		loop_settle();
	}
}
