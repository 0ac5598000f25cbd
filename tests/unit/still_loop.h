// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief In place of the loop, its lanes, its TCP ports and the log: one thread, a still clock.
 */

#pragma once

#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/util.h"
#include "tests/unit/unit.h"

extern unsigned loop_log_count;
extern char loop_log[]; /*!< The last message. */

/*! \brief Runs callbacks until no descriptor is ready and no task or timer is due. */
void loop_settle(void);

/*! \brief Moves the clock on, and settles whenever a timer is due. */
void loop_pass(hn_time_t time);

/*! \brief Connects from an address to the open TCP port, by a pair of local sockets. */
int loop_connect(const char *client);

/*! \brief Has the other end closed? What it has sent is dropped. */
bool loop_is_closed(int fd);

/*! \brief For what goes over TCP, which the kernel may deliver later. */
#define loop_await(condition) \
	for (hn_time_t end = hn_clock() + 30 * HN_SECOND; loop_settle(), !(condition);) { \
		assert_true(hn_clock() < end); \
		usleep(100); \
	}
