// SPDX-License-Identifier: GPL-3.0-or-later

/*
 * A preloaded library that shifts the clocks of a process by the offsets in the file named by
 * HOMENET_TEST_CLOCK. The file is mapped, so a test can move time while the process runs.
 * On request it also stalls threads at random, as a busy machine would.
 *
 * The true time comes from the system call: dlsym() allocates, and AddressSanitizer's allocator
 * reads the clock.
 */

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define EXPORT __attribute__((visibility("default")))

#define NS_PER_SECOND 1000000000LL
/* How soon a thread in a timed wait notices that the clock has moved. */
#define WAIT_SLICE_NS (NS_PER_SECOND / 20)
/* The bit in which glibc notes that a condition variable uses the monotonic clock. */
#define GLIBC_COND_MONOTONIC 2

/* The file's layout, in nanoseconds; tests/harness/clock.py writes it. */
typedef struct {
	int64_t wall;
	int64_t monotonic;
	int64_t stall; // The longest one; 0 for none.
} offsets_t;

static const volatile offsets_t *offsets;

__attribute__((constructor)) static void map_offsets(void)
{
	const char *path = getenv("HOMENET_TEST_CLOCK");
	if (path == NULL) {
		return;
	}

	int fd = open(path, O_RDONLY | O_CLOEXEC);
	void *map = mmap(NULL, sizeof(offsets_t), PROT_READ, MAP_SHARED, fd, 0);
	if (map == MAP_FAILED) {
		perror(path);
		abort();
	}
	close(fd);
	offsets = map;
}

static int64_t offset_of(clockid_t clock)
{
	if (offsets == NULL) {
		return 0;
	}

	switch (clock) {
	case CLOCK_REALTIME:
	case CLOCK_REALTIME_COARSE:
		return offsets->wall;
	case CLOCK_MONOTONIC:
	case CLOCK_MONOTONIC_COARSE:
	case CLOCK_MONOTONIC_RAW:
	case CLOCK_BOOTTIME:
		return offsets->monotonic;
	default:
		return 0;
	}
}

static struct timespec shifted(struct timespec moment, int64_t ns)
{
	moment.tv_sec += ns / NS_PER_SECOND;
	moment.tv_nsec += ns % NS_PER_SECOND;
	if (moment.tv_nsec >= NS_PER_SECOND) {
		moment.tv_nsec -= NS_PER_SECOND;
		moment.tv_sec++;
	} else if (moment.tv_nsec < 0) {
		moment.tv_nsec += NS_PER_SECOND;
		moment.tv_sec--;
	}
	return moment;
}

static int true_time(clockid_t clock, struct timespec *now)
{
	return (int)syscall(SYS_clock_gettime, clock, now);
}

static void stall(unsigned one_in)
{
	uint32_t dice[2];
	if (offsets != NULL && offsets->stall > 0 && getrandom(dice, sizeof(dice), 0) > 0 &&
	    dice[0] % one_in == 0) {
		struct timespec pause = shifted((struct timespec){ 0 }, dice[1] % offsets->stall);
		nanosleep(&pause, NULL);
	}
}

/* Where the modules' loop and knotd's TCP workers wake. */
EXPORT int epoll_wait(int fd, struct epoll_event *events, int most, int timeout)
{
	int count = epoll_pwait(fd, events, most, timeout, NULL);
	if (count > 0) {
		stall(4);
	}
	return count;
}

EXPORT int fsync(int fd)
{
	stall(2);
	return (int)syscall(SYS_fsync, fd);
}

EXPORT int fdatasync(int fd)
{
	stall(2);
	return (int)syscall(SYS_fdatasync, fd);
}

EXPORT int clock_gettime(clockid_t clock, struct timespec *now)
{
	stall(100);
	int ret = true_time(clock, now);
	if (ret == 0) {
		*now = shifted(*now, offset_of(clock));
	}
	return ret;
}

EXPORT int gettimeofday(struct timeval *restrict now, void *restrict zone)
{
	(void)zone;

	struct timespec precise;
	clock_gettime(CLOCK_REALTIME, &precise);
	now->tv_sec = precise.tv_sec;
	now->tv_usec = precise.tv_nsec / 1000;
	return 0;
}

EXPORT time_t time(time_t *now)
{
	struct timespec precise;
	clock_gettime(CLOCK_REALTIME, &precise);
	if (now != NULL) {
		*now = precise.tv_sec;
	}
	return precise.tv_sec;
}

/* The deadline is in shifted time. A long wait ends early, as a spurious wake-up. */
EXPORT int pthread_cond_timedwait(pthread_cond_t *restrict cond, pthread_mutex_t *restrict mutex,
                                  const struct timespec *restrict deadline)
{
	clockid_t clock =
		(cond->__data.__wrefs & GLIBC_COND_MONOTONIC) ? CLOCK_MONOTONIC : CLOCK_REALTIME;

	struct timespec now;
	true_time(clock, &now);
	struct timespec slice_end = shifted(now, WAIT_SLICE_NS);
	struct timespec end = shifted(*deadline, -offset_of(clock));

	if (end.tv_sec < slice_end.tv_sec ||
	    (end.tv_sec == slice_end.tv_sec && end.tv_nsec <= slice_end.tv_nsec)) {
		return pthread_cond_clockwait(cond, mutex, clock, &end);
	}

	int ret = pthread_cond_clockwait(cond, mutex, clock, &slice_end);
	return ret == ETIMEDOUT ? 0 : ret;
}

/* From 3.4 on, knotd skips a control command for which these give up. */
EXPORT int pthread_rwlock_timedrdlock(pthread_rwlock_t *restrict lock,
                                      const struct timespec *restrict deadline)
{
	struct timespec end = shifted(*deadline, -offset_of(CLOCK_REALTIME));
	return pthread_rwlock_clockrdlock(lock, CLOCK_REALTIME, &end);
}

EXPORT int pthread_rwlock_timedwrlock(pthread_rwlock_t *restrict lock,
                                      const struct timespec *restrict deadline)
{
	struct timespec end = shifted(*deadline, -offset_of(CLOCK_REALTIME));
	return pthread_rwlock_clockwrlock(lock, CLOCK_REALTIME, &end);
}
