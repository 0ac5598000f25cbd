// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/name.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/public/keeper.h"
#include "modules/homenet/public/stored.h"
#include "modules/homenet/public/writer.h"

#define RETRY_FIRST (HN_SECOND / 16)
#define RETRY_LAST  (32 * HN_SECOND)

// A device that keeps changing a public record gets so many commits, then one each second.
#define COMMIT_BURST 16

keeper_t keeper;

/*! \brief From the load, which may wait for the disk, to the loop. */
static struct {
	char *storage;
	json_t *ledger, *decisions;
	int ledger_result, decisions_result;
} loaded;

static struct {
	bool has_files; // They were read once. From then on, memory is what counts.
	char *socket_path;
	void (*progressed)(void); // NULL while stopped.
	job_t *job;
	bool ledger_changed;
	unsigned store_failures;
	hn_time_t store_at, commits_paid_until;
	bool paced;
	unsigned turn; // The zone to look at first, so that a busy one cannot take all commits.
	hn_timer_t wake;
} state;

static void forget_loaded(void)
{
	free(loaded.storage);
	json_decref(loaded.ledger);
	json_decref(loaded.decisions);
	memset(&loaded, 0, sizeof(loaded));
}

void keeper_load(const char *storage)
{
	forget_loaded();
	loaded.storage = strdup(storage);
	loaded.ledger_result = hn_stored_read(storage, LEDGER_FILE, &loaded.ledger);
	loaded.decisions_result = hn_stored_read(storage, DECISIONS_FILE, &loaded.decisions);
}

kept_t *keeper_find(const knot_dname_t *name)
{
	for (unsigned i = 0; i < keeper.count; i++) {
		if (knot_dname_is_equal(keeper.zones[i]->zone.name, name)) {
			return keeper.zones[i];
		}
	}
	return NULL;
}

static kept_t *get_zone(const knot_dname_t *name)
{
	kept_t *kept = keeper_find(name);
	if (kept == NULL && keeper.count < KEPT_ZONES_MAX) {
		kept = calloc(1, sizeof(*kept));
		if (kept != NULL) {
			hn_name_copy(kept->zone.name, name);
			kept->outdated = true;
			keeper.zones[keeper.count++] = kept;
		}
	}
	return kept;
}

static void drop_zone(unsigned index)
{
	zone_clear(&keeper.zones[index]->zone);
	free(keeper.zones[index]);
	keeper.zones[index] = keeper.zones[--keeper.count];
}

kept_t *keeper_use(const knot_dname_t *name)
{
	kept_t *kept = get_zone(name);
	if (kept != NULL) {
		kept->in_use = true;
	}
	return kept;
}

static int adopt_ledger(json_t *ledger)
{
	const char *text;
	json_t *part;
	json_object_foreach (ledger, text, part) {
		knot_dname_storage_t name;
		if (knot_dname_from_str(name, text, sizeof(name)) == NULL || name[0] == 0) {
			return KNOT_EMALF;
		}
		kept_t *kept = get_zone(name);
		int ret = (kept != NULL) ? zone_load_ledger(&kept->zone, part) : KNOT_ELIMIT;
		if (ret != KNOT_EOK) {
			return ret;
		}
	}
	return KNOT_EOK;
}

static void adopt_files(void)
{
	if (!state.has_files || keeper.ledger_error != KNOT_EOK) {
		while (keeper.count > 0) {
			drop_zone(0);
		}
		keeper.ledger_error = (loaded.ledger_result == KNOT_EOK)
		                              ? adopt_ledger(loaded.ledger)
		                              : loaded.ledger_result;
	}

	decisions_t *decisions = &keeper.decisions;
	if (!state.has_files || decisions->error != KNOT_EOK) {
		decisions_clear(decisions);
		int ret = (loaded.decisions_result == KNOT_EOK)
		                  ? decisions_load(decisions, loaded.decisions)
		                  : loaded.decisions_result;
		if (ret != KNOT_EOK) {
			decisions_clear(decisions);
			decisions->error = ret;
		}
	}
	state.has_files = true;

	if (loaded.storage != NULL) {
		if (keeper.storage != NULL && strcmp(keeper.storage, loaded.storage) != 0) {
			state.ledger_changed |= keeper.count > 0;
			decisions->changed |= decisions->names.count > 0;
		}
		free(keeper.storage);
		keeper.storage = loaded.storage;
		loaded.storage = NULL;
	}
	forget_loaded();
}

void keeper_start(const char *socket_path, void (*progressed)(void))
{
	adopt_files();
	state.progressed = progressed;
	state.store_at = 0;

	// knotd moves its control socket only when it restarts.
	if (state.socket_path == NULL && socket_path != NULL) {
		state.socket_path = strdup(socket_path);
	}
}

void keeper_release(void)
{
	for (unsigned i = 0; i < keeper.count; i++) {
		kept_t *kept = keeper.zones[i];
		kept->in_use = kept->known = kept->planned = kept->drops_keys = false;
		kept->error = KNOT_EOK;
		kept->failures = 0;
		kept->zone.leap = 0;
		rrmap_clear(&kept->zone.wanted);
		keeper_refresh(kept);
	}
}

void keeper_refresh(kept_t *kept)
{
	if (kept != NULL) {
		kept->outdated = true;
		kept->retry_at = 0;
	}
}

static hn_time_t back_off(unsigned *failures)
{
	hn_time_t delay = RETRY_FIRST << MIN(*failures, 16);
	*failures += 1;
	return hn_now() + MIN(delay, RETRY_LAST);
}

static void fail(kept_t *kept, int error)
{
	// A zone comes only with a change of the configuration, and each try is logged.
	kept->error = error;
	kept->retry_at = back_off(&kept->failures);
	if (error == KNOT_ENOZONE) {
		kept->retry_at = HN_NEVER;
		kept->known = false;
		zone_forget(&kept->zone);
	}
}

static bool has_key(const rrmap_t *records, const knot_dname_t *apex)
{
	return hn_records_find(rrmap_get(records, apex), KNOT_RRTYPE_DNSKEY) != NULL;
}

static void end_zone_job(kept_t *kept, job_t *job)
{
	zone_t *zone = &kept->zone;
	rrmap_t *additions = &job->change.additions;
	bool added = job->outcome != WRITE_NOTHING && job->stored == KNOT_EOK;
	if (!added) {
		// The operator may have added the very same meanwhile.
		state.ledger_changed |= rrmap_subtract(&zone->ours, additions);
	}
	if (job->outcome == WRITE_DONE) {
		hn_count(&homenet, HN_LOOP_THREAD, COUNTER_PUBLIC_WRITES);
	}

	bool adds = additions->names.count > 0;
	int error = job->result;
	if (job->has_snapshot) {
		state.ledger_changed |= zone_adopt(zone, &job->snapshot);
		kept->known = true;
		kept->planned = false;
		rrmap_subtract(additions, &zone->seen.records);
		if (added && has_key(additions, zone->name)) {
			kept->drops_keys = true;
		} else if (added && additions->names.count > 0) {
			error = KNOT_ENORECORD;
		}
	} else if (error != KNOT_EBUSY) {
		kept->outdated = true;
	}

	kept->refusal = job->refusal;
	if (error != KNOT_EOK) {
		fail(kept, error);
	} else if (adds && job->stored != KNOT_EOK) {
		kept->retry_at = state.store_at;
	} else if (!change_is_empty(&job->change) || job->outcome == WRITE_DONE ||
	           (kept->error != KNOT_EBUSY && kept->error != KNOT_EDENIED &&
	            kept->error != KNOT_ENORECORD)) {
		// That the zone can be read says nothing of a fault in writing.
		kept->error = KNOT_EOK;
		kept->failures = 0;
	}
}

static void end_store(const job_t *job)
{
	keeper.store_error = job->stored;
	if (job->stored == KNOT_EOK) {
		state.store_failures = 0;
		return;
	}
	state.ledger_changed |= job->ledger != NULL;
	keeper.decisions.changed |= job->decisions != NULL;
	state.store_at = back_off(&state.store_failures);
}

static void on_job_done(hn_task_t *task)
{
	job_t *job = HN_OWNER(task, job_t, task);
	state.job = NULL;
	if (job->ledger != NULL || job->decisions != NULL) {
		end_store(job);
	}

	// Without the module, the ledger stays as wide as it is until the zone is next read.
	kept_t *kept = keeper_find(job->zone);
	if (kept != NULL && state.progressed != NULL) {
		end_zone_job(kept, job);
	}
	job_free(job);
	if (state.progressed != NULL) {
		state.progressed();
	}
}

static json_t *ledger_json(void)
{
	json_t *ledger = json_object();
	for (unsigned i = 0; i < keeper.count; i++) {
		const zone_t *zone = &keeper.zones[i]->zone;
		knot_dname_txt_storage_t name;
		if (zone->ours.names.count > 0 &&
		    json_object_set_new(ledger, knot_dname_to_str(name, zone->name, sizeof(name)),
		                        zone_ledger(zone)) != 0) {
			json_decref(ledger);
			return NULL;
		}
	}
	return ledger;
}

static bool files_changed(void)
{
	return (state.ledger_changed && keeper.ledger_error == KNOT_EOK) ||
	       (keeper.decisions.changed && keeper.decisions.error == KNOT_EOK);
}

static bool add_files(job_t *job)
{
	if (state.ledger_changed && keeper.ledger_error == KNOT_EOK) {
		job->ledger = hn_stored_text(LEDGER_FILE, ledger_json());
		if (job->ledger == NULL) {
			return false;
		}
	}
	if (keeper.decisions.changed && keeper.decisions.error == KNOT_EOK) {
		job->decisions = hn_stored_text(DECISIONS_FILE, decisions_json(&keeper.decisions));
		return job->decisions != NULL;
	}
	return true;
}

/*! \brief Takes over the change. With no zone, only the files are stored. */
static int start_job(kept_t *kept, change_t *change)
{
	job_t *job = calloc(1, sizeof(*job));
	if (job == NULL) {
		change_clear(change);
		return KNOT_ENOMEM;
	}
	job->change = *change;
	job->storage = (keeper.storage != NULL) ? strdup(keeper.storage) : NULL;
	job->socket_path = (state.socket_path != NULL) ? strdup(state.socket_path) : NULL;
	bool complete = job->storage != NULL && job->socket_path != NULL;

	if (kept != NULL) {
		zone_t *zone = &kept->zone;
		hn_name_copy(job->zone, zone->name);
		if (!change_is_empty(change)) {
			rrmap_add_all(&job->expected, &zone->seen.records);
			rrmap_add_all(&zone->ours, &change->additions);
			state.ledger_changed |= change->additions.names.count > 0;
		}
		complete =
			complete && job->expected.error == KNOT_EOK && zone->ours.error == KNOT_EOK;
		zone->ours.error = KNOT_EOK;
	}

	int ret = (complete && add_files(job)) ? hn_loop_job(&job->task, job_run, on_job_done)
	                                       : KNOT_ENOMEM;
	if (ret != KNOT_EOK) {
		if (kept != NULL) {
			rrmap_subtract(&kept->zone.ours, &job->change.additions);
		}
		job_free(job);
		return ret;
	}
	state.job = job;
	state.ledger_changed = keeper.decisions.changed = false;
	return KNOT_EOK;
}

/*! \brief Returns when the zone next needs a look, unless a job was started. */
static hn_time_t advance_zone(kept_t *kept)
{
	change_t change = { 0 };
	int ret = KNOT_EOK;
	if (kept->retry_at > hn_now()) {
		return kept->retry_at;
	} else if (kept->outdated) {
		ret = start_job(kept, &change);
		kept->outdated = ret != KNOT_EOK;
	} else if (kept->known && (kept->planned || !kept->in_use)) {
		ret = zone_plan(&kept->zone, &change);
		hn_time_t credit = (COMMIT_BURST - 1) * HN_SECOND; // Besides this commit.
		if (ret != KNOT_EOK) {
			change_clear(&change);
		} else if (change_is_empty(&change)) {
			change_clear(&change);
			kept->error = KNOT_EOK;
			kept->failures = 0;
		} else if (state.commits_paid_until > hn_now() + credit) {
			change_clear(&change);
			state.paced = true;
			return state.commits_paid_until - credit;
		} else {
			state.commits_paid_until =
				MAX(state.commits_paid_until, hn_now()) + HN_SECOND;
			ret = start_job(kept, &change);
		}
	}

	if (ret != KNOT_EOK) {
		fail(kept, ret);
		return kept->retry_at;
	}
	return HN_NEVER;
}

static void on_wake(hn_timer_t *timer)
{
	state.progressed();
}

void keeper_advance(void)
{
	if (state.job != NULL || state.progressed == NULL) {
		return;
	}
	for (unsigned i = keeper.count; i-- > 0;) {
		if (!keeper.zones[i]->in_use && keeper.zones[i]->zone.ours.names.count == 0) {
			drop_zone(i);
		}
	}

	hn_time_t wake = HN_NEVER;
	state.paced = false;
	for (unsigned i = 0;
	     i < keeper.count && state.job == NULL && keeper.ledger_error == KNOT_EOK; i++) {
		unsigned index = (state.turn + i) % keeper.count;
		hn_time_t due = advance_zone(keeper.zones[index]);
		wake = MIN(wake, due);
		if (state.job != NULL && !change_is_empty(&state.job->change)) {
			state.turn = index + 1;
		}
	}
	if (!keeper_is_busy()) {
		state.turn = 0;
	}

	if (state.job == NULL && files_changed()) {
		int ret =
			(state.store_at <= hn_now()) ? start_job(NULL, &(change_t){ 0 }) : KNOT_EOK;
		if (ret != KNOT_EOK) {
			keeper.store_error = ret;
			state.store_at = back_off(&state.store_failures);
		}
		wake = MIN(wake, state.store_at);
	}
	hn_timer_at(&state.wake, (state.job == NULL) ? wake : HN_NEVER, on_wake);
}

bool keeper_is_busy(void)
{
	return state.job != NULL || state.paced;
}

bool keeper_is_storing(void)
{
	return keeper.decisions.changed || (state.job != NULL && state.job->decisions != NULL);
}

void keeper_stop(void)
{
	state.progressed = NULL;
	hn_timer_stop(&state.wake);
}
