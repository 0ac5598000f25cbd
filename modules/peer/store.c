// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/libknot.h>
#include <nettle/base64.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/lane.h"
#include "modules/peer/peer.h"
#include "modules/peer/store.h"

#define FILE_NAME      "routers"
#define FORMAT_NAME    "knot-homenet-routers"
#define FORMAT_VERSION 1
#define FILE_SIZE_MAX  (4 << 20)

// Changes of node data are written after DATA_DELAY; after a burst, once in DATA_INTERVAL.
#define DATA_DELAY    HN_SECOND
#define DATA_INTERVAL (600 * HN_SECOND)
#define DATA_BURST    10
#define HELD_INTERVAL (4 * 3600 * HN_SECOND) // Keeps count of the hold time through power cuts.
#define RETRY_DELAY   (60 * HN_SECOND)

typedef struct {
	hn_task_t task;
	char *folder, *text;
	int result;
} job_t;

static hn_lane_t lane;
static bool read_only; // The file is there, but not for us to read.

static struct {
	char *folder;
	roster_t *roster;
	hn_timer_t timer;
	hn_time_t written, paid_until;
	bool writing, failing;
} store;

static bool in_range(json_int_t number)
{
	return number >= 0 && number <= UINT32_MAX;
}

static bool parse_member(json_t *entry, roster_t *roster)
{
	json_int_t id, lost, secret, sequence;
	const char *text;
	if (json_unpack(entry, "{sI sI sI sI ss}", "id", &id, "sequence", &sequence, "unreachable",
	                &lost, "secret", &secret, "data", &text) != 0 ||
	    !in_range(id) || !in_range(lost) || !in_range(secret) || !in_range(sequence) ||
	    strlen(text) > BASE64_ENCODE_RAW_LENGTH(NODE_DATA_MAX)) {
		return false;
	}

	uint8_t data[BASE64_DECODE_LENGTH(BASE64_ENCODE_RAW_LENGTH(NODE_DATA_MAX))];
	size_t size = sizeof(data);
	struct base64_decode_ctx base64;
	base64_decode_init(&base64);
	if (!base64_decode_update(&base64, &size, data, strlen(text), text) ||
	    size > NODE_DATA_MAX || !tlvs_well_formed(data, size)) {
		return false;
	}
	member_t *member = roster_put(roster, id, data, size);
	if (member != NULL) {
		member->lost = -lost * (int64_t)HN_SECOND;
		member->secret = secret;
		member->sequence = sequence;
	}
	return true;
}

static int parse(json_t *root, roster_t *roster)
{
	const char *format;
	json_int_t version, id, standing, founder, rank;
	json_t *routers, *expelled, *entry;
	if (json_unpack(root, "{ss sI}", "format", &format, "version", &version) != 0 ||
	    strcmp(format, FORMAT_NAME) != 0) {
		return KNOT_EMALF;
	} else if (version > FORMAT_VERSION) {
		return KNOT_ENOTSUP;
	} else if (json_unpack(root, "{sI sI sI sI so so}", "id", &id, "standing", &standing,
	                       "founder", &founder, "rank", &rank, "routers", &routers, "expelled",
	                       &expelled) != 0 ||
	           id == 0 || !in_range(id) || !in_range(founder) || !in_range(rank) ||
	           json_array_size(expelled) > ROSTER_EXPELLED_MAX) {
		return KNOT_EMALF;
	}
	roster->self = id;
	roster->seniority =
		(seniority_t){ (standing & STANDING_COMPANY) | STANDING_OLD, founder, rank };

	size_t i;
	json_array_foreach (expelled, i, entry) {
		json_int_t serial;
		if (json_unpack(entry, "{sI sI}", "id", &id, "serial", &serial) != 0 ||
		    !in_range(id) || !in_range(serial)) {
			return KNOT_EMALF;
		}
		roster->expelled[roster->expelled_count++] = (expulsion_t){ serial, id };
	}
	json_array_foreach (routers, i, entry) {
		if (!parse_member(entry, roster)) {
			return KNOT_EMALF;
		}
	}
	roster->unsaved = ROSTER_SAVED;
	return KNOT_EOK;
}

static int read_file(int folder, roster_t *roster)
{
	char *text;
	int ret = hn_file_read(folder, FILE_NAME, FILE_SIZE_MAX, &text);
	if (ret == KNOT_EOK) {
		json_t *root = json_loads(text, 0, NULL);
		ret = parse(root, roster);
		json_decref(root);
	}
	free(text);
	return (ret == KNOT_ELIMIT) ? KNOT_EMALF : ret;
}

int store_load(knotd_mod_t *mod, const char *folder, roster_t *roster)
{
	int fd = hn_folder_open(folder);
	int ret = (fd >= 0) ? read_file(fd, roster) : fd;
	if (ret == KNOT_EMALF && renameat(fd, FILE_NAME, fd, FILE_NAME ".damaged") == 0) {
		knotd_mod_log(mod, LOG_WARNING,
		              "file '%s/" FILE_NAME
		              "' is damaged and set aside, joining as a new router",
		              folder);
		ret = KNOT_ENOENT;
	}
	read_only = ret != KNOT_EOK && ret != KNOT_ENOENT && !hn_is_shortage(ret);
	if (read_only) {
		knotd_mod_log(mod, LOG_ERR,
		              "failed to use file '%s/" FILE_NAME "' (%s), joining as a new router",
		              folder,
		              (ret == KNOT_ENOTSUP) ? "written by a later release"
		                                    : knot_strerror(ret));
	}
	if (ret != KNOT_EOK) {
		roster_clear(roster);
	}
	if (fd >= 0) {
		close(fd);
	}
	// A shortage passes, but a new ID would stay.
	return hn_is_shortage(ret) ? ret : hn_lane_start(&lane, "homenet-peer");
}

static json_t *print_member(const member_t *member)
{
	char text[BASE64_ENCODE_RAW_LENGTH(NODE_DATA_MAX)];
	base64_encode_raw(text, member->size, member->data);
	json_int_t lost = member->reachable ? 0 : ((int64_t)hn_now() - member->lost) / 1000;
	return json_pack("{sI sI sI sI ss%}", "id", (json_int_t)member->id, "sequence",
	                 (json_int_t)member->sequence, "unreachable", lost, "secret",
	                 (json_int_t)member->secret, "data", text,
	                 (size_t)BASE64_ENCODE_RAW_LENGTH(member->size));
}

static char *print(const roster_t *roster)
{
	json_t *routers = json_array(), *expelled = json_array();
	int failed = 0;
	for (size_t i = 0; i < roster->count; i++) {
		failed |= json_array_append_new(routers, print_member(&roster->members[i]));
	}
	for (size_t i = 0; i < roster->expelled_count; i++) {
		failed |= json_array_append_new(
			expelled, json_pack("{sI sI}", "id", (json_int_t)roster->expelled[i].id,
		                            "serial", (json_int_t)roster->expelled[i].serial));
	}
	const seniority_t *own = &roster->seniority;
	json_t *root =
		json_pack("{ss si sI sI sI sI so so}", "format", FORMAT_NAME, "version",
	                  FORMAT_VERSION, "id", (json_int_t)roster->self, "standing",
	                  (json_int_t)own->standing, "founder", (json_int_t)own->founder, "rank",
	                  (json_int_t)own->rank, "routers", routers, "expelled", expelled);
	char *text = failed ? NULL : json_dumps(root, JSON_INDENT(1));
	json_decref(root);
	return text;
}

static void on_timer(hn_timer_t *timer);

static void report(int result)
{
	if (result != KNOT_EOK && !store.failing) {
		hn_log(&peer_module, LOG_ERR, "failed to write file '%s/" FILE_NAME "' (%s)",
		       store.folder, knot_strerror(result));
	}
	store.failing = result != KNOT_EOK;
	if (store.failing) {
		hn_timer_after(&store.timer, RETRY_DELAY, on_timer);
	}
	store_review();
}

static void on_written(hn_task_t *task)
{
	job_t *job = HN_OWNER(task, job_t, task);
	if (store.roster != NULL) {
		store.writing = false;
		report(job->result);
	}
	free(job);
}

static void write_file(hn_task_t *task)
{
	job_t *job = HN_OWNER(task, job_t, task);
	int fd = (job->folder != NULL && job->text != NULL) ? hn_folder_open(job->folder)
	                                                    : KNOT_ENOMEM;
	job->result = fd;
	if (fd >= 0) {
		job->result = hn_file_replace(fd, FILE_NAME, 0640, job->text, strlen(job->text));
		close(fd);
	}
	free(job->folder);
	free(job->text);
	hn_loop_post(task, on_written);
}

static void on_timer(hn_timer_t *timer)
{
	hn_time_t now = hn_now();
	store.written = now;
	if (store.roster->unsaved == ROSTER_DATA_CHANGED) {
		store.paid_until = MAX(store.paid_until, now) + DATA_INTERVAL;
	}
	store.roster->unsaved = ROSTER_SAVED;

	job_t *job = malloc(sizeof(*job));
	if (job == NULL) {
		report(KNOT_ENOMEM);
		return;
	}
	*job = (job_t){ .folder = strdup(store.folder), .text = print(store.roster) };
	store.writing = true;
	hn_lane_post(&lane, &job->task, write_file);
}

static bool holds_any(const roster_t *roster)
{
	for (size_t i = 0; i < roster->count; i++) {
		if (!roster->members[i].reachable) {
			return true;
		}
	}
	return false;
}

void store_review(void)
{
	if (read_only || store.writing || store.failing) {
		return;
	}

	hn_time_t due = hn_now();
	if (store.roster->unsaved == ROSTER_DATA_CHANGED) {
		hn_time_t credit = DATA_BURST * DATA_INTERVAL;
		due = MAX(due + DATA_DELAY, MAX(store.paid_until, credit) - credit);
	} else if (store.roster->unsaved == ROSTER_SAVED) {
		due = holds_any(store.roster) ? MAX(due, store.written + HELD_INTERVAL) : HN_NEVER;
	}
	if (!hn_timer_running(&store.timer) || due < store.timer.due) {
		hn_timer_at(&store.timer, due, on_timer);
	}
}

int store_configure(const char *folder, roster_t *roster)
{
	char *copy = strdup(folder);
	if (copy == NULL) {
		return KNOT_ENOMEM;
	}
	if (store.folder == NULL) {
		store.written = hn_now();
	} else if (strcmp(store.folder, folder) != 0) {
		roster->unsaved = ROSTER_MEMBERS_CHANGED;
	}
	free(store.folder);
	store.folder = copy;
	store.roster = roster;
	return KNOT_EOK;
}

void store_stop(void)
{
	if (store.roster != NULL && !read_only &&
	    (store.roster->unsaved != ROSTER_SAVED || store.failing || holds_any(store.roster))) {
		on_timer(NULL);
	}
	hn_timer_stop(&store.timer);
	free(store.folder);
	memset(&store, 0, sizeof(store));
}

void store_drain(void)
{
	hn_lane_drain(&lane);
}
