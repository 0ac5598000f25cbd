// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "common/glue/compat.h"
#include "common/glue/control.h"

// With `control.timeout: 0` knotd skips at once, and it logs each command.
#define REPEAT_PAUSE_US 100000

// The least `control.timeout` but 0.
#define SHORTEST_WAIT_MS 1000

#define TRANSACTION_ONLY "t"

typedef struct {
	hn_control_take_f take; // May be NULL.
	void *context;
	bool refused;
	char data[sizeof("open-external")]; // Of the last line.
} reply_t;

static int64_t now_ms(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static int exchange(knot_ctl_t *socket, knot_ctl_data_t *request, reply_t *reply)
{
	int ret = knot_ctl_send(socket, KNOT_CTL_TYPE_DATA, request);
	if (ret == KNOT_EOK) {
		ret = knot_ctl_send(socket, KNOT_CTL_TYPE_BLOCK, NULL);
	}

	while (ret == KNOT_EOK) {
		knot_ctl_type_t unit;
		knot_ctl_data_t line;
		ret = knot_ctl_receive(socket, &unit, &line);
		if (ret != KNOT_EOK || unit == KNOT_CTL_TYPE_BLOCK) {
			break;
		} else if (unit == KNOT_CTL_TYPE_END) {
			return KNOT_ECONN;
		}

		reply->refused |= line[KNOT_CTL_IDX_ERROR] != NULL;
		if (line[KNOT_CTL_IDX_DATA] != NULL) {
			snprintf(reply->data, sizeof(reply->data), "%s", line[KNOT_CTL_IDX_DATA]);
		}
		if (reply->take != NULL) {
			ret = reply->take(reply->context, line);
		}
	}
	return ret;
}

/*! \brief knotd shows the configuration's transaction only to whoever may end it. */
static int check_configuration(knot_ctl_t *socket, bool *open)
{
	knot_ctl_data_t get = {
		[KNOT_CTL_IDX_CMD] = "conf-get", [KNOT_CTL_IDX_SECTION] = "control"
	};
	reply_t reply = { 0 };
	int ret = exchange(socket, &get, &reply);
	*open = !reply.refused;
	return ret;
}

static int check_zone(knot_ctl_t *socket, const char *zone, int64_t waited_ms, bool *open)
{
	knot_ctl_data_t status = {
		[KNOT_CTL_IDX_CMD] = "zone-status",
		[KNOT_CTL_IDX_ZONE] = zone,
		[KNOT_CTL_IDX_FILTERS] = TRANSACTION_ONLY,
	};
	reply_t state = { 0 };
	int ret;
	while ((ret = exchange(socket, &status, &state)) == KNOT_EOK && !state.refused &&
	       state.data[0] == '\0') {
		usleep(REPEAT_PAUSE_US);
	}
	*open = strcmp(state.data, "open") == 0;
	if (ret != KNOT_EOK || !*open || waited_ms >= SHORTEST_WAIT_MS) {
		return ret;
	}

	// Unless knotd can skip that soon, it is someone else's, begun just now.
	knot_ctl_data_t option = {
		[KNOT_CTL_IDX_CMD] = "conf-read",
		[KNOT_CTL_IDX_SECTION] = "control",
		[KNOT_CTL_IDX_ITEM] = "timeout",
	};
	reply_t timeout = { 0 };
	ret = exchange(socket, &option, &timeout);
	*open = strcmp(timeout.data, "0") == 0;
	return ret;
}

/*! \brief Runs a commit or an abort. */
static int end_transaction(knot_ctl_t *socket, knot_ctl_data_t *request, reply_t *reply,
                           bool *skipped)
{
	int64_t start = now_ms();
	int ret = exchange(socket, request, reply);
	*skipped = false;
	if (ret != KNOT_EOK || reply->refused) {
		return ret;
	}
	const char *zone = (*request)[KNOT_CTL_IDX_ZONE];
	return (zone != NULL) ? check_zone(socket, zone, now_ms() - start, skipped)
	                      : check_configuration(socket, skipped);
}

int hn_control_run(knot_ctl_t *socket, knot_ctl_data_t *request, hn_control_take_f take,
                   void *context)
{
	reply_t reply = { take, context };
	const char *command = (*request)[KNOT_CTL_IDX_CMD];
	bool commits = strstr(command, "-commit") != NULL, skipped;
	if (!commits && strstr(command, "-abort") == NULL) {
		return exchange(socket, request, &reply);
	}

	int ret;
	while ((ret = end_transaction(socket, request, &reply, &skipped)) == KNOT_EOK && skipped) {
		if (commits) {
			// What came before it may have been skipped too.
			knot_ctl_data_t line = { [KNOT_CTL_IDX_ERROR] = knot_strerror(KNOT_EBUSY) };
			return take(context, line);
		}
		usleep(REPEAT_PAUSE_US);
	}
	return ret;
}
