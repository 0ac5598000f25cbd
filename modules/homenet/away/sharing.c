// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/event.h"
#include "common/base/text.h"
#include "common/glue/command.h"
#include "common/mesh/verdict.h"
#include "modules/homenet/away/keyring.h"
#include "modules/homenet/away/sharing.h"
#include "modules/homenet/homenet.h"

#define RETRY_DELAY (10 * HN_SECOND)

static struct {
	bool running;
	bool unsaved; // The keys in force are not on the disk.
	hn_time_t retry_at;
	hn_timer_t review;
	hn_listener_t listener;
} state;

static int offer(const approvals_t *approvals)
{
	int ret = KNOT_EOK;
	hn_verdicts_tidy(&approval_verdicts, approvals);
	for (unsigned i = 0; i < approvals->date_count && ret == KNOT_EOK; i++) {
		ret = hn_verdict_offer(&approval_verdicts, approvals, approvals->dates[i].name);
	}
	for (unsigned i = 0; i < approvals->count && ret == KNOT_EOK; i++) {
		ret = hn_verdict_offer(&approval_verdicts, approvals, approvals->each[i].name);
	}
	return ret;
}

static void on_saved(int error)
{
	if (error != KNOT_EOK && !state.unsaved) {
		hn_log(&homenet, LOG_ERR, "away, failed to store what another router decided (%s)",
		       knot_strerror(error));
	} else if (error == KNOT_EOK) {
		hn_log(&homenet, LOG_NOTICE, "away, stored what another router decided");
	}
	state.unsaved = error != KNOT_EOK;
	state.retry_at = hn_now() + RETRY_DELAY;
	sharing_review();
	hn_commands_wake();
}

static int merge(const approvals_t *approvals)
{
	approvals_t *draft = malloc(sizeof(*draft));
	if (draft == NULL) {
		return KNOT_ENOMEM;
	}
	*draft = *approvals;
	if (hn_verdicts_merge(&approval_verdicts, draft) ||
	    (state.unsaved && hn_now() >= state.retry_at)) {
		// A revocation must not wait for our disk.
		return keyring_save(draft, true, on_saved);
	}
	free(draft);
	return KNOT_EOK;
}

static void review(hn_timer_t *timer)
{
	const approvals_t *approvals = keyring_get();
	if (approvals == NULL || keyring_is_saving() ||
	    (hn_router_count() <= 1 && !state.unsaved)) {
		return;
	}
	int offered = offer(approvals), merged = merge(approvals);
	if (offered != KNOT_EOK || merged != KNOT_EOK || state.unsaved) {
		hn_timer_after(timer, RETRY_DELAY, review);
	}
}

void sharing_review(void)
{
	if (state.running) {
		hn_timer_after(&state.review, 0, review);
	}
}

static void on_row(hn_row_t *row, bool removed)
{
	sharing_review();
}

void sharing_start(void)
{
	const approvals_t *approvals = keyring_get();
	for (unsigned i = 0; approvals != NULL && i < approvals->date_count; i++) {
		hn_logical_witness(approvals->dates[i].time);
	}
	state.running = true;
	hn_listen(&state.listener, HN_EVENT_ROUTERS, sharing_review);
	hn_table_follow(HN_TABLE_AWAY_KEYS, on_row);
	sharing_review();
}

void sharing_stop(void)
{
	state.running = state.unsaved = false;
	hn_unlisten(&state.listener);
	hn_table_follow(HN_TABLE_AWAY_KEYS, NULL);
	hn_verdicts_tidy(&approval_verdicts, NULL);
	hn_timer_stop(&state.review);
}
