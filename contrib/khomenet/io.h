// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Error messages, exit codes and reading against a deadline.
 */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/base/clock.h"

/*! \brief What functions return here, and the program with them. */
typedef enum {
	DONE = 0,
	FAILED = 1,
	BAD_USAGE = 2,
	NOT_RUNNING = 3, /*!< knotd does not run, or runs without mod-homenet. */
	NAME_TAKEN = 4,
	CHECK_FAILED = 8, /*!< 5 to 7 are those of `trust`. */
} outcome_t;

#define DEFAULT_TIMEOUT 10
#define TIMEOUT_MAX     86400

/*! \brief The most that is read from the server or from knotc. */
#define INPUT_MAX (256 << 20)

typedef struct {
	char *text; /*!< Not terminated. The caller frees it, also after an error. */
	size_t size;
} input_t;

/*! \brief Prints an error and returns \a outcome. */
__attribute__((format(printf, 2, 3))) outcome_t fail(outcome_t outcome, const char *format, ...);

__attribute__((format(printf, 1, 2))) void warning(const char *format, ...);

/*! \brief Reads a decimal number within bounds. \a what names it in the error. */
outcome_t parse_number(uint32_t *number, const char *what, const char *text, uint32_t least,
                       uint32_t most);

/*! \brief Waits for poll() events. \return 0 or an errno value: ETIMEDOUT after the deadline. */
int wait_for(int fd, short events, hn_time_t deadline);

/*! \brief Explains a failed system call, as in "cannot read 'knot.conf' (reason)". */
outcome_t fail_on_path(const char *action, const char *path, int error);

/*!
 * \brief Reads to the end of the stream or, if \a one_line, of its first line.
 *
 * \return 0 or an errno value: ETIMEDOUT after the deadline, EMSGSIZE beyond INPUT_MAX.
 */
int input_read(input_t *input, int fd, bool one_line, hn_time_t deadline);

/*! \brief Reads a whole stream, but stops with EMSGSIZE at the first byte beyond \a size_max. */
int input_read_within(input_t *input, int fd, size_t size_max, hn_time_t deadline);
