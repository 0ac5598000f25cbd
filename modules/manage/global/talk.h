// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Commands on knotd's control socket, of which the first failure ends a series. Waits.
 */

#pragma once

#include <jansson.h>
#include <libknot/libknot.h>

typedef struct {
	knot_ctl_t *socket; /*!< NULL once the connection has failed. */
	char failure[256];  /*!< The first, or empty. */
	bool refused;       /*!< knotd has said no to a command that had to succeed. */
} talk_t;

/*! \brief A request: the command, then its members by designator. */
#define REQUEST(command, ...) (&(knot_ctl_data_t){ [KNOT_CTL_IDX_CMD] = (command), __VA_ARGS__ })

void talk_open(talk_t *talk, const char *socket_path);

void talk_close(talk_t *talk);

__attribute__((format(printf, 2, 3))) void talk_fail(talk_t *talk, const char *format, ...);

static inline bool talk_failed(const talk_t *talk)
{
	return talk->failure[0] != '\0';
}

/*! \brief Fails as for a refusal, when a command turns out to have had no effect. */
void talk_skipped(talk_t *talk, const char *command);

/*! \brief Runs a command unless one has failed. A refusal is a failure. */
void talk_must(talk_t *talk, knot_ctl_data_t *request);

/*! \brief Runs a command even after a failure, and takes a refusal lightly. */
void talk_try(talk_t *talk, knot_ctl_data_t *request);

/*! \brief The same, and returns a new list with this member of each line that has it. */
json_t *talk_list(talk_t *talk, knot_ctl_data_t *request, knot_ctl_idx_t member);
