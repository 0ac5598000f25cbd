// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The command socket, which `khomenet` talks to. Loop only.
 *
 * A connection carries one line of JSON each way: `{"version":1,"command":NAME}`, and then
 * `{"version":1,"result":...}` or `{"version":1,"error":TEXT}`.
 */

#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "common/base/timer.h"
#include "common/base/util.h"

#define HN_COMMAND_SOCKET  "homenet.sock" /*!< In knotd's run directory. */
#define HN_COMMAND_VERSION 1

typedef struct {
	const char *name;
	/*! \brief Returns the result, or NULL for lack of memory. */
	json_t *(*run)(const json_t *request);
	struct cds_list_head link; /*!< Private. */
} hn_command_t;

/*! \brief What a command returns to fail with a message. Pass a device's bytes through hn_text().
 */
__attribute__((format(printf, 1, 2))) json_t *hn_command_error(const char *format, ...);

/*! \brief Why a command has failed. The REST API's status tells it. */
typedef enum {
	HN_FAULT_REQUEST,  /*!< The request is wrong; that of hn_command_error(). */
	HN_FAULT_ABSENT,   /*!< What it names does not exist. */
	HN_FAULT_CONFLICT, /*!< The present state forbids it. */
	HN_FAULT_SERVER,   /*!< The disk, memory or another machine has failed. */
	HN_FAULT_UNKNOWN,  /*!< No module offers the command. */
	HN_FAULT_TIMEOUT,
	HN_FAULT_REMOTE, /*!< A server that was asked has failed. */
} hn_fault_t;

/*! \brief Like hn_command_error(), with another cause than the request. */
__attribute__((format(printf, 2, 3))) json_t *hn_command_fail(hn_fault_t fault, const char *format,
                                                              ...);

/*! \brief What a command returns to be run again after a delay, or at hn_commands_wake(). */
json_t *hn_command_later(hn_time_t delay);

/*! \brief How long ago the request at hand was first run. A client is dropped after 10 s. */
hn_time_t hn_command_age(void);

/*! \brief Runs the commands that were put off again, in the loop's next turn. */
void hn_commands_wake(void);

/*! \brief Has the state brought up to date as for a command, for those who follow the views. */
void hn_commands_catch_up(void);

/*! \brief Offers a command; doing so again changes nothing. */
void hn_command_add(hn_command_t *command);

void hn_command_remove(hn_command_t *command);

/*! \brief A request of hn_command_run() that has not ended. */
typedef struct hn_request hn_request_t;

/*! \brief The reply is lent. It has a `result`, or an `error` and an hn_fault_t in `fault`. */
typedef void (*hn_reply_f)(void *context, json_t *reply);

/*!
 * \brief Runs a request as if it had come by the socket; it needs no `version`.
 *
 * \a done is called once, after this has returned and within 10 s. NULL for lack of memory.
 * A request with an `action` that succeeds is announced as HN_EVENT_DECISION.
 */
hn_request_t *hn_command_run(const json_t *request, hn_reply_f done, void *context);

/*! \brief No call of `done` follows; a change that has begun may still happen. Safe for NULL. */
void hn_command_cancel(hn_request_t *request);

/*!
 * \brief Listens at a path, unless it already does.
 *
 * \param must_wait  Asked before each command. If the state that commands show is being brought
 *                   up to date, it returns true and hn_commands_resume() follows.
 */
int hn_commands_open(const char *path, bool (*must_wait)(void));

void hn_commands_resume(void);

void hn_commands_close(void);
