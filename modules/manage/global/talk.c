// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>

#include "common/glue/control.h"
#include "modules/manage/global/talk.h"

typedef struct {
	talk_t *talk;
	const char *command;
	bool strict;
	knot_ctl_idx_t member;
	json_t *list;
} reader_t;

void talk_fail(talk_t *talk, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	if (!talk_failed(talk)) {
		vsnprintf(talk->failure, sizeof(talk->failure), format, arguments);
	}
	va_end(arguments);
}

static void hang_up(talk_t *talk, int error)
{
	talk_fail(talk, "knotd's control socket: %s", knot_strerror(error));
	knot_ctl_free(talk->socket);
	talk->socket = NULL;
}

void talk_open(talk_t *talk, const char *socket_path)
{
	*talk = (talk_t){ .socket = knot_ctl_alloc() };

	// knotd still runs a command that we have given up on, and would keep its transaction open.
	knot_ctl_set_timeout(talk->socket, 0);
	int ret =
		(talk->socket != NULL) ? knot_ctl_connect(talk->socket, socket_path) : KNOT_ENOMEM;
	if (ret != KNOT_EOK) {
		hang_up(talk, ret);
	}
}

void talk_close(talk_t *talk)
{
	if (talk->socket != NULL) {
		(void)knot_ctl_send(talk->socket, KNOT_CTL_TYPE_END, NULL);
		knot_ctl_free(talk->socket);
		talk->socket = NULL;
	}
}

static int take_line(void *context, knot_ctl_data_t line)
{
	const reader_t *reader = context;
	const char *error = line[KNOT_CTL_IDX_ERROR];
	if (error != NULL && reader->strict) {
		reader->talk->refused = true;
		talk_fail(reader->talk, "%s: %s", reader->command, error);
	} else if (error == NULL && reader->list != NULL && line[reader->member] != NULL) {
		json_array_append_new(reader->list, json_string(line[reader->member]));
	}
	return KNOT_EOK;
}

static void run(talk_t *talk, knot_ctl_data_t *request, bool strict, knot_ctl_idx_t member,
                json_t *list)
{
	if (talk->socket == NULL) {
		return;
	}
	reader_t reader = { talk, (*request)[KNOT_CTL_IDX_CMD], strict, member, list };
	int ret = hn_control_run(talk->socket, request, take_line, &reader);
	if (ret != KNOT_EOK) {
		hang_up(talk, ret);
	}
}

void talk_skipped(talk_t *talk, const char *command)
{
	talk->refused |= !talk_failed(talk);
	talk_fail(talk, "%s: %s", command, knot_strerror(KNOT_EBUSY));
}

void talk_must(talk_t *talk, knot_ctl_data_t *request)
{
	if (!talk_failed(talk)) {
		run(talk, request, true, KNOT_CTL_IDX_DATA, NULL);
	}
}

void talk_try(talk_t *talk, knot_ctl_data_t *request)
{
	run(talk, request, false, KNOT_CTL_IDX_DATA, NULL);
}

json_t *talk_list(talk_t *talk, knot_ctl_data_t *request, knot_ctl_idx_t member)
{
	json_t *list = json_array();
	if (list == NULL) {
		talk_fail(talk, "not enough memory");
	}
	run(talk, request, false, member, list);
	return list;
}
