// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/glue/module.h"
#include "common/glue/stored.h"
#include "modules/manage/global/job.h"

#define NS_TTL        "3600"
#define CHALLENGE_TTL "10"

#define IN_ZONE(job) [KNOT_CTL_IDX_ZONE] = (job)->zone.text
#define RECORDS(job, owner, type) \
	IN_ZONE(job), [KNOT_CTL_IDX_OWNER] = (owner), [KNOT_CTL_IDX_TYPE] = (type)

const char *job_load(decision_t *decision, const char *storage)
{
	json_t *content;
	int ret = hn_stored_read(storage, DECISION_FILE, &content);
	bool sound = decision_parse(decision, content);
	json_decref(content);
	return sound ? NULL : hn_stored_strerror((ret != KNOT_EOK) ? ret : KNOT_EMALF);
}

/*! \brief The provider's token is for knotd's user alone. */
static int store(const job_t *job)
{
	int folder = hn_folder_open(job->storage);
	if (folder < 0) {
		return folder;
	}
	char *text = hn_stored_text(DECISION_FILE, decision_json(&job->decision));
	int ret = (text != NULL) ? hn_file_replace(folder, DECISION_FILE, 0600, text, strlen(text))
	                         : KNOT_ENOMEM;
	free(text);
	close(folder);
	return ret;
}

/*! \brief To name an owner that is absent would put an error in knotd's log. */
static bool has_records(talk_t *talk, const job_t *job, const char *owner, const char *type)
{
	json_t *owners =
		talk_list(talk, REQUEST("zone-read", RECORDS(job, NULL, type)), KNOT_CTL_IDX_OWNER);
	bool found = false;
	for (size_t i = 0; i < json_array_size(owners); i++) {
		found |= owner == NULL ||
		         strcmp(json_string_value(json_array_get(owners, i)), owner) == 0;
	}
	json_decref(owners);
	return found;
}

static void read_apex(talk_t *talk, job_t *job)
{
	nameservers_t *servers = &job->apex.nameservers;
	json_t *names =
		talk_list(talk, REQUEST("zone-read", RECORDS(job, "@", "NS")), KNOT_CTL_IDX_DATA);
	servers->count = 0;
	for (size_t i = 0; i < json_array_size(names) && servers->count < SERVERS_MAX; i++) {
		const char *text = json_string_value(json_array_get(names, i));
		servers->count += host_name_parse(&servers->each[servers->count], text) == NULL;
	}
	json_decref(names);

	json_decref(job->apex.ds);
	job->apex.ds =
		talk_list(talk, REQUEST("zone-read", RECORDS(job, "@", "CDS")), KNOT_CTL_IDX_DATA);
	while (json_array_size(job->apex.ds) > DS_MAX) {
		json_array_remove(job->apex.ds, DS_MAX);
	}
}

static bool lists_all(const nameservers_t *list, const nameservers_t *wanted)
{
	bool all = true;
	for (unsigned i = 0; i < wanted->count; i++) {
		bool found = false;
		for (unsigned j = 0; j < list->count; j++) {
			found |= strcmp(list->each[j].text, wanted->each[i].text) == 0;
		}
		all &= found;
	}
	return all;
}

static void write_nameservers(talk_t *talk, const job_t *job)
{
	json_t *names = nameservers_json(&job->decision.registration.nameservers);
	talk_must(talk, REQUEST("zone-unset", RECORDS(job, "@", "NS")));
	for (size_t i = 0; i < json_array_size(names); i++) {
		const char *name = json_string_value(json_array_get(names, i));
		// A provider may list a name twice, which knotd refuses.
		talk_try(talk, REQUEST("zone-set", RECORDS(job, "@", "NS"),
		                       [KNOT_CTL_IDX_TTL] = NS_TTL, [KNOT_CTL_IDX_DATA] = name));
	}
	json_decref(names);
}

static void write_challenges(talk_t *talk, const job_t *job)
{
	const char *owner;
	const json_t *text;
	json_object_foreach (job->challenges, owner, text) {
		if (has_records(talk, job, owner, "TXT")) {
			talk_must(talk, REQUEST("zone-unset", RECORDS(job, owner, "TXT")));
		}
		if (json_string_length(text) > 0) {
			talk_must(talk, REQUEST("zone-set", RECORDS(job, owner, "TXT"),
			                        [KNOT_CTL_IDX_TTL] = CHALLENGE_TTL,
			                        [KNOT_CTL_IDX_DATA] = json_string_value(text)));
		}
	}
}

/*! \brief knotd may skip a command and not say so; see common/glue/control.h. */
static void check_edits(talk_t *talk, const job_t *job, bool relisted)
{
	bool done = !relisted ||
	            lists_all(&job->apex.nameservers, &job->decision.registration.nameservers);
	const char *owner;
	const json_t *text;
	json_object_foreach (job->challenges, owner, text) {
		done &= has_records(talk, job, owner, "TXT") == (json_string_length(text) > 0);
	}
	if (!done) {
		talk_skipped(talk, "zone-set");
	}
}

static void edit_zone(talk_t *talk, job_t *job)
{
	bool relists = job->apex.owner == ZONE_OURS &&
	               !lists_all(&job->apex.nameservers, &job->decision.registration.nameservers);
	if (!relists && job->challenges == NULL) {
		return;
	}
	talk_must(talk, REQUEST("zone-begin", IN_ZONE(job)));
	if (talk_failed(talk)) {
		return; // The open transaction is someone else's.
	}
	if (relists) {
		write_nameservers(talk, job);
	}
	write_challenges(talk, job);
	talk_must(talk, REQUEST("zone-commit", IN_ZONE(job)));
	if (talk_failed(talk)) {
		talk_try(talk, REQUEST("zone-abort", IN_ZONE(job)));
	}
	read_apex(talk, job);
	check_edits(talk, job, relists);
}

static void follow_decision(talk_t *talk, job_t *job)
{
	// With no decision the file may merely be missing, which must not cost the zone.
	if (job->decision.decided > 0) {
		setup_apply(talk, &job->decision, job->storage);
	}
	job->apex.owner = (job->zone.text[0] != '\0') ? setup_owner(talk, &job->zone) : ZONE_ABSENT;
	if (job->apex.owner == ZONE_ABSENT) {
		return;
	}

	if (has_records(talk, job, NULL, "SOA")) {
		read_apex(talk, job);
	}
	if (job->apex.owner == ZONE_OURS && json_array_size(job->apex.ds) == 0) {
		talk_fail(talk, "knotd has not loaded and signed it");
	} else {
		edit_zone(talk, job);
	}
}

static void check_proposal(talk_t *talk, job_t *job)
{
	job->clashes = decision_is_registered(&job->decision) &&
	               setup_owner(talk, &job->decision.name) == ZONE_OPERATORS;
	if (job->clashes) {
		talk_fail(talk, "knotd's configuration has a zone %s of yours; remove it first",
		          job->decision.name.text);
	}
}

void job_run(hn_task_t *task)
{
	job_t *job = HN_OWNER(task, job_t, task);
	talk_t talk;
	talk_open(&talk, job->control_socket);
	if (job->proposes) {
		check_proposal(&talk, job);
	} else {
		follow_decision(&talk, job);
	}
	talk_close(&talk);

	if (job->stores && !(job->proposes && talk_failed(&talk))) {
		int ret = store(job);
		job->stored = ret == KNOT_EOK;
		if (!job->stored) {
			talk_fail(&talk, "failed to write file '" DECISION_FILE "' (%s)",
			          knot_strerror(ret));
		}
	}
	job->refused = talk.refused;
	memcpy(job->failure, talk.failure, sizeof(job->failure));
}

void job_free(job_t *job)
{
	json_decref(job->challenges);
	json_decref(job->apex.ds);
	free(job);
}
