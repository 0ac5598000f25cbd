// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include "common/base/event.h"
#include "common/glue/global.h"
#include "common/mesh/rows.h"
#include "common/names/logical.h"
#include "common/names/name.h"
#include "modules/manage/global/provider.h"
#include "modules/manage/global/steward.h"

#define RETRY_FIRST (HN_SECOND / 50)
#define RETRY_LAST  (32 * HN_SECOND)

// The control socket opens, and a zone loads, a while after it is first wanted.
#define FAILURE_TOLERATED (5 * HN_SECOND)
#define REFUSAL_TOLERATED (HN_SECOND / 4)

steward_t steward;

static struct {
	char storage[PATH_MAX];
	decision_t decision;
	const char *fault;
} loaded;

static struct {
	void (*progressed)(void);
	job_t *job;
	bool outdated, unsaved;
	unsigned failures;
	hn_time_t failing_since, retry_at;
	decision_t proposal;
	decided_f decided; // NULL unless there is a proposal.
	char challenge[CHALLENGE_LENGTH + 1];
	json_t *challenges; // For each owner, the TXT that it should have; "" for none.
	hn_timer_t review;
	hn_listener_t home_listener, routers_listener;
} state;

static void review(hn_timer_t *timer);

static void review_soon(void)
{
	if (steward.module != NULL) {
		hn_timer_after(&state.review, 0, review);
	}
}

void steward_refresh(void)
{
	state.outdated = true;
	state.retry_at = 0;
	review_soon();
}

static void start_afresh(void)
{
	state.failures = 0;
	steward.failure[0] = '\0';
	steward_refresh();
}

bool steward_is_busy(void)
{
	return state.job != NULL || state.decided != NULL ||
	       (state.outdated && (steward.failure[0] == '\0' || state.retry_at == 0));
}

static void choose_name(void)
{
	knot_dname_storage_t name;
	host_name_to_wire(name, &steward.decision.name);
	hn_global_choose(name);
}

static void put_in_force(const decision_t *decision)
{
	if (strcmp(decision->name.text, steward.decision.name.text) != 0) {
		hn_log(steward.module, LOG_NOTICE, "global name, %s%s",
		       (decision->name.text[0] != '\0') ? "set to " : "cleared",
		       decision->name.text);
	}
	provider_release(&steward.decision, decision);
	steward.decision = *decision;
	choose_name();
	start_afresh();
	hn_announce(HN_EVENT_DECISION);
}

static bool read_row(const hn_row_t *row, tidings_t *tidings)
{
	return row->router != hn_router_self() && tidings_parse(tidings, row->value, row->size);
}

bool steward_router_name(host_name_t *name, hn_router_id_t router)
{
	const hn_home_t *home = hn_home();
	const hn_peer_t *peer = (home != NULL && router != 0) ? hn_home_peer(home, router) : NULL;
	knot_dname_storage_t moved;
	return home != NULL && home->global[0] != 0 && (router == 0 || peer != NULL) &&
	       hn_name_move(moved, (peer != NULL) ? peer->name : home->router, home->domain,
	                    home->global) &&
	       host_name_of(name, moved);
}

nameservers_t steward_nameservers(void)
{
	const hn_row_t *row;
	cds_list_for_each_entry (row, hn_table_rows(HN_TABLE_GLOBAL_NAME), in_table) {
		const hn_router_t *router = hn_router_find(row->router);
		tidings_t tidings;
		if (steward.apex.owner == ZONE_ABSENT && router != NULL && router->reachable &&
		    read_row(row, &tidings) && tidings.nameservers.count > 0) {
			return tidings.nameservers;
		}
	}
	return steward.apex.nameservers;
}

static void want_challenge(json_t *wanted, hn_router_id_t router, const char *text)
{
	host_name_t name;
	if (text[0] != '\0' && steward_router_name(&name, router)) {
		char owner[sizeof("_acme-challenge..") + sizeof(name)];
		snprintf(owner, sizeof(owner), "_acme-challenge.%s.", name.text);
		json_object_set_new(wanted, owner, json_string(text));
	}
}

/*! \brief Takes in the other routers' decisions, and everyone's challenges. */
static void gather(void)
{
	json_t *wanted = json_object();
	const char *owner;
	const json_t *text;
	json_object_foreach (state.challenges, owner, text) {
		json_object_set_new(wanted, owner, json_string(""));
	}
	want_challenge(wanted, 0, state.challenge);

	decision_t latest = { steward.decision.decided };
	const hn_row_t *row;
	cds_list_for_each_entry (row, hn_table_rows(HN_TABLE_GLOBAL_NAME), in_table) {
		tidings_t tidings;
		if (read_row(row, &tidings)) {
			want_challenge(wanted, row->router, tidings.challenge);
			if (tidings.decided > latest.decided) {
				latest = (decision_t){ tidings.decided, tidings.name };
			}
		}
	}

	if (json_object_size(wanted) > 0 && !json_equal(wanted, state.challenges)) {
		json_decref(state.challenges);
		state.challenges = json_incref(wanted);
		steward_refresh();
	}
	json_decref(wanted);

	// What another router has stored does not wait for our disk.
	hn_logical_witness(latest.decided);
	if (latest.decided > steward.decision.decided && steward.file_fault == NULL &&
	    state.decided == NULL) {
		put_in_force(&latest);
		state.unsaved = true;
	}
}

static void forget_zone(void)
{
	json_decref(steward.apex.ds);
	steward.apex = (apex_t){ 0 };
	json_decref(state.challenges);
	state.challenges = NULL;
}

static void follow_home(void)
{
	host_name_t zone = { "" };
	if (hn_home() != NULL) {
		host_name_of(&zone, hn_home()->global);
	}
	if (strcmp(zone.text, steward.zone.text) != 0) {
		steward.zone = zone;
		forget_zone();
		start_afresh();
	}
}

static void offer(void)
{
	tidings_t tidings = { steward.decision.decided, steward.decision.name,
		              steward.apex.nameservers };
	memcpy(tidings.challenge, state.challenge, sizeof(tidings.challenge));
	char *text = (hn_router_self() != 0) ? tidings_text(&tidings) : NULL;
	if (text != NULL) {
		hn_row_ensure(HN_TABLE_GLOBAL_NAME, "", 1, text, strlen(text));
	}
	free(text);
}

static void note_failure(const char *failure, hn_time_t tolerated)
{
	state.failing_since = (state.failures == 0) ? hn_now() : state.failing_since;
	state.outdated = true;
	state.retry_at = hn_now() + MIN(RETRY_FIRST << MIN(state.failures, 16), RETRY_LAST);
	state.failures++;
	if (hn_now() >= state.failing_since + tolerated && strcmp(failure, steward.failure) != 0) {
		snprintf(steward.failure, sizeof(steward.failure), "%s", failure);
		hn_log(steward.module, LOG_ERR, "global name, failed to set up the zone (%s)",
		       failure);
	}
}

static void conclude_proposal(hn_fault_t fault, const char *failure)
{
	decided_f decided = state.decided;
	state.decided = NULL;
	if (failure == NULL) {
		put_in_force(&state.proposal);
	}
	decided(fault, failure);
}

static void adopt_apex(job_t *job)
{
	bool is_new = steward.apex.nameservers.count == 0 && job->apex.nameservers.count > 0;
	json_decref(steward.apex.ds);
	steward.apex = job->apex;
	job->apex.ds = NULL;

	// mod-homenet would take up to 10 s to see it.
	if (is_new) {
		hn_announce(HN_EVENT_GLOBAL_ZONE);
	}
}

/*! \brief Forgets the owners whose challenge is gone from the zone. */
static void prune_challenges(const job_t *job)
{
	const char *owner;
	const json_t *text;
	json_object_foreach (job->challenges, owner, text) {
		if (json_string_length(text) == 0 &&
		    json_equal(text, json_object_get(state.challenges, owner))) {
			json_object_del(state.challenges, owner);
		}
	}
}

static void finish_job(hn_task_t *task)
{
	job_t *job = state.job;
	bool counts = steward.module != NULL && strcmp(job->storage, steward.storage) == 0;
	state.job = NULL;
	if (job->proposes && state.decided != NULL) {
		conclude_proposal(job->clashes ? HN_FAULT_CONFLICT : HN_FAULT_SERVER,
		                  !counts       ? "the storage folder has changed"
		                  : job->stored ? NULL
		                                : job->failure);
	} else if (counts && !job->proposes) {
		state.unsaved |= job->stores && !job->stored;
		if (strcmp(job->zone.text, steward.zone.text) == 0) {
			adopt_apex(job);
		}
		if (job->failure[0] != '\0') {
			note_failure(job->failure,
			             job->refused ? REFUSAL_TOLERATED : FAILURE_TOLERATED);
		} else {
			prune_challenges(job);
			state.failures = 0;
			steward.failure[0] = '\0';
		}
	}
	job_free(job);
	review_soon();
}

static int start_job(bool proposes)
{
	job_t *job = calloc(1, sizeof(*job));
	if (job == NULL) {
		return KNOT_ENOMEM;
	}
	memcpy(job->storage, steward.storage, sizeof(job->storage));
	snprintf(job->control_socket, sizeof(job->control_socket), "%s", hn_control_socket());
	job->decision = proposes ? state.proposal : steward.decision;
	job->proposes = proposes;
	job->stores = proposes || state.unsaved;
	job->zone = steward.zone;
	if (json_object_size(state.challenges) > 0) {
		job->challenges = json_deep_copy(state.challenges);
	}

	int ret = hn_loop_job(&job->task, job_run, finish_job);
	if (ret != KNOT_EOK) {
		job_free(job);
		return ret;
	}
	state.job = job;
	if (!proposes) {
		state.outdated = state.unsaved = false;
	}
	return KNOT_EOK;
}

static void advance(void)
{
	int ret;
	if (state.decided != NULL) {
		if ((ret = start_job(true)) != KNOT_EOK) {
			conclude_proposal(HN_FAULT_SERVER, knot_strerror(ret));
		}
	} else if (steward.decision.decided == 0 && steward.zone.text[0] == '\0') {
		state.outdated = false;
	} else if (state.outdated && hn_now() >= state.retry_at) {
		if ((ret = start_job(false)) != KNOT_EOK) {
			note_failure(knot_strerror(ret), 0);
		}
	}
}

static void review(hn_timer_t *timer)
{
	gather();
	follow_home();
	offer();
	if (state.job == NULL) {
		advance();
	}
	if (state.job == NULL && state.outdated && !hn_timer_running(timer)) {
		hn_timer_at(timer, state.retry_at, review);
	}
	state.progressed();
}

void steward_propose(const decision_t *decision, decided_f done)
{
	state.proposal = *decision;
	state.proposal.decided = hn_logical_next();
	state.decided = done;
	review_soon();
}

void steward_challenge(const char *text)
{
	if (strcmp(text, state.challenge) != 0) {
		snprintf(state.challenge, sizeof(state.challenge), "%s", text);
		steward_refresh();
	}
}

static void on_row(hn_row_t *row, bool removed)
{
	review_soon();
}

void steward_load(const char *storage)
{
	snprintf(loaded.storage, sizeof(loaded.storage), "%s", storage);
	loaded.fault = job_load(&loaded.decision, storage);
}

void steward_start(const hn_module_t *module, void (*progressed)(void))
{
	// Once a folder has been read, memory is what counts: a load may race with a save.
	if (steward.module == NULL || steward.file_fault != NULL ||
	    strcmp(steward.storage, loaded.storage) != 0) {
		memcpy(steward.storage, loaded.storage, sizeof(steward.storage));
		steward.decision = loaded.decision;
		steward.file_fault = loaded.fault;
		state.unsaved = false;
	}
	steward.module = module;
	if (steward.file_fault != NULL) {
		hn_log(module, LOG_ERR, "failed to use file '%s/" DECISION_FILE "' (%s)",
		       steward.storage, steward.file_fault);
	}

	state.progressed = progressed;
	hn_logical_witness(steward.decision.decided);
	hn_listen(&state.home_listener, HN_EVENT_HOME, review_soon);
	hn_listen(&state.routers_listener, HN_EVENT_ROUTERS, review_soon);
	hn_table_follow(HN_TABLE_GLOBAL_NAME, on_row);
	choose_name();
	steward.apex.nameservers.count = 0; // A reload may have dropped the zone.
	start_afresh();
}

void steward_stop(void)
{
	steward.module = NULL;
	state.decided = NULL;
	state.challenge[0] = '\0';
	hn_timer_stop(&state.review);
	hn_unlisten(&state.home_listener);
	hn_unlisten(&state.routers_listener);
	hn_table_follow(HN_TABLE_GLOBAL_NAME, NULL);
	hn_row_remove(HN_TABLE_GLOBAL_NAME, "", 1);
	forget_zone();
	steward.zone = (host_name_t){ "" };
	steward.decision = (decision_t){ 0 };
	choose_name();
}
