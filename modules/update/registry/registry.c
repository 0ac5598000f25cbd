// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/event.h"
#include "common/base/text.h"
#include "modules/update/mesh/arrivals.h"
#include "modules/update/mesh/offers.h"
#include "modules/update/registry/persist.h"
#include "modules/update/registry/publish.h"
#include "modules/update/registry/registry.h"
#include "modules/update/store/store.h"
#include "modules/update/update.h"

#define HORIZON_DISTANCE (24 * 3600 * HN_SECOND)

// Nobody waits for the end of a lease to be written.
#define LAPSE_DELAY (300 * HN_SECOND)

// Of such entries in one write. All at once could pass the store's limits, and fail for ever.
#define SAVE_COUNT 1024

// One sync for several changes, yet few enough that others are checked meanwhile.
#define GATHER_DELAY 4
#define GATHER_COUNT 24

static struct {
	bool started, writing, expecting;
	bool overdue; // The unsaved entries are not to wait.
	void (*unlocked)(void);
	hn_listener_t routers_listener;
	bool adopted; // All entries are versioned.
	hn_time_t horizon, next_horizon;
	size_t gathered_count;
	hn_time_t gathered_since;
	hn_timer_t timer;
} state;

// Changes and lapsed entries for the next write, and those in the present one.
static CDS_LIST_HEAD(gathered);
static CDS_LIST_HEAD(being_written);
static CDS_LIST_HEAD(unsaved);
static CDS_LIST_HEAD(being_saved);

static void write_gathered(hn_timer_t *timer);

#define DRAFT_FOREACH(draft, change) cds_list_for_each_entry (draft, &(change)->drafts, in_change)

static void move_list(struct cds_list_head *from, struct cds_list_head *to)
{
	cds_list_splice(from, to->prev);
	CDS_INIT_LIST_HEAD(from);
}

static void schedule_write(void)
{
	hn_gauge(&update_module, COUNTER_NAMES, table_name_count());
	if (state.writing) {
		return;
	} else if (state.gathered_count > 0) {
		bool waits = state.expecting && state.gathered_count < GATHER_COUNT;
		hn_timer_at(&state.timer, state.gathered_since + (waits ? GATHER_DELAY : 0),
		            write_gathered);
	} else if (state.overdue) {
		hn_timer_after(&state.timer, 0, write_gathered);
	} else if (!cds_list_empty(&unsaved) && !hn_timer_running(&state.timer)) {
		hn_timer_after(&state.timer, LAPSE_DELAY, write_gathered);
	}
}

static void save_later(entry_t *entry)
{
	entry->renewing = false;
	cds_list_del(&entry->unsaved);
	cds_list_add_tail(&entry->unsaved, &unsaved);
	schedule_write();
}

static void save_at_once(entry_t *entry)
{
	state.overdue = true;
	save_later(entry);
}

static void replace(entry_t *entry, registration_t *draft)
{
	registration_free(entry->registration);
	entry->registration = draft;
	if (draft->records.size == 0) {
		registration_free(draft);
		entry->registration = NULL;
	}
	publish_entry(entry);
}

static bool may_renew_unwritten(entry_t *entry)
{
	return entry->renewing && hn_now() <= state.horizon && cds_list_empty(&entry->unsaved);
}

static void on_settled(const knot_dname_t *name, news_t news)
{
	entry_t *entry = table_get(name);
	registration_t *holder = NULL;
	if (entry == NULL || !ledger_holder(name, &holder) ||
	    (!entry->locked && !table_count_as(entry, holder))) {
		hn_log(&update_module, LOG_ERR, "failed to apply a change of %s (%s)",
		       hn_name_text(name).text, knot_strerror(KNOT_ENOMEM));
		registration_free(holder);
		return;
	}
	entry->versioned = true;
	registration_free(entry->registration);
	entry->registration = holder;
	publish_entry(entry);

	if (news != NEWS_NONE && (news != NEWS_RENEWAL || !may_renew_unwritten(entry))) {
		state.overdue |= news != NEWS_LAPSE;
		save_later(entry);
		entry->renewing = news == NEWS_RENEWAL;
	}
	table_release(entry);
	hn_gauge(&update_module, COUNTER_NAMES, table_name_count());
}

static bool renews(const registration_t *draft, const entry_t *entry)
{
	return entry != NULL && registration_renews(draft, entry->registration) &&
	       (!entry->versioned || ledger_is_renewed_by(draft));
}

/*! \brief Unlocks a change's names, with the drafts in place or thrown away. */
static void conclude(change_t *change, bool written)
{
	registration_t *draft, *next;
	cds_list_for_each_entry_safe (draft, next, &change->drafts, in_change) {
		entry_t *entry = table_find(draft->name);
		if (entry != NULL && entry->versioned) {
			entry->locked = true; // Keeps it while the ledger settles.
			ledger_conclude(draft->name, written);
			registration_free(draft);
		} else if (written && entry != NULL) {
			cds_list_del_init(&entry->unsaved);
			replace(entry, draft);
		} else {
			registration_free(draft);
		}

		if (entry != NULL) {
			entry->locked = false;
			entry->renewing &= written;
			table_count_as(entry, entry->registration);
			table_release(entry);
		}
	}
	CDS_INIT_LIST_HEAD(&change->drafts);
}

static void conclude_all(struct cds_list_head *changes, int result)
{
	// All go in before the first reply, so that the namespace is settled once.
	change_t *change, *next;
	cds_list_for_each_entry (change, changes, link) {
		conclude(change, result == KNOT_EOK);
	}
	cds_list_for_each_entry_safe (change, next, changes, link) {
		change->done(change, result);
	}
	CDS_INIT_LIST_HEAD(changes);
}

static void on_written(void *context, int result)
{
	if (result == KNOT_EOK) {
		state.horizon = state.next_horizon;
		entry_t *entry, *next;
		cds_list_for_each_entry_safe (entry, next, &being_saved, unsaved) {
			cds_list_del_init(&entry->unsaved);
			table_release(entry);
		}
	}
	state.overdue &= (result == KNOT_EOK);
	move_list(&being_saved, &unsaved);
	conclude_all(&being_written, result);

	state.writing = false;
	state.unlocked();
	schedule_write();
}

static void write_gathered(hn_timer_t *timer)
{
	for (size_t i = 0; i < SAVE_COUNT && !cds_list_empty(&unsaved); i++) {
		cds_list_move(unsaved.next, being_saved.prev);
	}
	state.overdue = !cds_list_empty(&unsaved);
	move_list(&gathered, &being_written);
	state.gathered_count = 0;
	state.next_horizon = state.horizon;
	state.writing = true;

	store_batch_t *batch = store_batch();
	entry_t *entry;
	bool renewing = false;
	cds_list_for_each_entry (entry, &being_saved, unsaved) {
		renewing |= entry->renewing;
		persist_name(batch, entry, entry->registration, entry->renewing);
	}

	change_t *change;
	registration_t *draft;
	cds_list_for_each_entry (change, &being_written, link) {
		DRAFT_FOREACH (draft, change) {
			entry = table_find(draft->name);
			entry->renewing = renews(draft, entry);
			renewing |= entry->renewing;
			persist_name(batch, entry, draft, entry->renewing);
		}
	}
	if (renewing) {
		state.next_horizon = hn_now() + HORIZON_DISTANCE;
		persist_horizon(batch, state.next_horizon);
	}

	int ret = store_commit(batch, on_written, NULL);
	if (ret != KNOT_EOK) {
		on_written(NULL, ret);
	}
}

/*! \brief Drops what changes nothing, and tells whether the rest has to be written. */
static bool needs_write(change_t *change)
{
	bool needed = false;
	change->renewal = !cds_list_empty(&change->drafts);
	registration_t *draft, *next;
	cds_list_for_each_entry_safe (draft, next, &change->drafts, in_change) {
		entry_t *entry = table_find(draft->name);
		bool renewal = renews(draft, entry);
		if ((entry == NULL && draft->records.size == 0 && !draft->erases) ||
		    (renewal && draft->ends == entry->registration->ends &&
		     draft->key_ends == entry->registration->key_ends)) {
			cds_list_del(&draft->in_change);
			registration_free(draft);
		} else {
			change->renewal &= renewal;
			needed |= !renewal || !may_renew_unwritten(entry);
		}
	}
	return needed;
}

static bool lock_names(const change_t *change)
{
	const registration_t *draft;
	DRAFT_FOREACH (draft, change) {
		entry_t *entry = table_get(draft->name);
		if (entry == NULL || !table_count_as(entry, draft)) {
			return false;
		}
		entry->locked = true;
	}
	return true;
}

static bool draft_versions(const change_t *change)
{
	const registration_t *draft;
	DRAFT_FOREACH (draft, change) {
		entry_t *entry = table_find(draft->name);
		entry->versioned |= hn_router_self() != 0 || ledger_knows(draft->name);
		if (entry->versioned && ledger_draft(draft, hn_router_self()) != KNOT_EOK) {
			return false;
		}
	}
	return true;
}

void registry_submit(change_t *change)
{
	bool immediate = !needs_write(change);
	bool prepared = (immediate || lock_names(change)) && draft_versions(change);
	if (immediate || !prepared) {
		conclude(change, prepared);
		change->done(change, prepared ? KNOT_EOK : KNOT_ENOMEM);
		return;
	}

	if (state.gathered_count++ == 0) {
		state.gathered_since = hn_now();
	}
	cds_list_add_tail(&change->link, &gathered);
	schedule_write();
}

void registry_expect(bool more)
{
	if (state.expecting != more) {
		state.expecting = more;
		schedule_write();
	}
}

void change_clear(change_t *change)
{
	registration_t *draft, *next;
	cds_list_for_each_entry_safe (draft, next, &change->drafts, in_change) {
		registration_free(draft);
	}
	CDS_INIT_LIST_HEAD(&change->drafts);
}

static void adopt(entry_t *entry)
{
	version_t *version = version_new(entry->registration, NULL, hn_router_self());
	if (version != NULL) {
		// It must not pass for later than what its owner has since told another router.
		version->stamp = hn_logical_milliseconds(entry->registration->since);
	}
	if (version == NULL || ledger_merge(version, NEWS_CHANGE) != KNOT_EOK) {
		hn_log(&update_module, LOG_ERR, "cannot pass %s on to the other routers",
		       hn_name_text(entry->name).text);
	}
}

/*! \brief Makes versions of what was registered without mod-homenet-peer. */
static void adopt_all(void)
{
	if (hn_router_self() == 0 || state.adopted) {
		state.adopted &= hn_router_self() != 0;
		return;
	}

	// The ledger adds and frees entries, so the table cannot be walked meanwhile.
	entry_t **plain = calloc(table_entries()->count + 1, sizeof(*plain));
	if (plain == NULL) {
		return;
	}
	size_t count = 0;
	hn_item_t *item;
	HN_MAP_FOREACH (item, table_entries()) {
		entry_t *entry = HN_OWNER(item, entry_t, item);
		if (!entry->versioned && entry->registration != NULL) {
			plain[count++] = entry;
		}
	}
	for (size_t i = 0; i < count; i++) {
		adopt(plain[i]);
	}
	free(plain);
	state.adopted = true;

	const change_t *change;
	cds_list_for_each_entry (change, &being_written, link) {
		draft_versions(change);
	}
	cds_list_for_each_entry (change, &gathered, link) {
		draft_versions(change);
	}
}

void registry_start(const options_t *options, void (*unlocked)(void), hn_lane_t *checker)
{
	static const ledger_observer_t observer = { on_settled, offers_follow };
	bool fresh = !state.started;
	if (fresh) {
		state.started = true;
		state.unlocked = unlocked;
		persist_load_names(save_at_once);
		ledger_start(&observer);
		persist_load_versions(on_settled);
	}
	publish_start(options->ttl_min, options->ttl_max, save_later);
	if (fresh) {
		hn_listen(&state.routers_listener, HN_EVENT_ROUTERS, adopt_all);
		adopt_all();
		offers_start();
		arrivals_start(checker);
	}
	schedule_write();
}

/*! \brief Writes the true ends of the leases, so that the next start need not guess. */
static void save_all(void)
{
	store_batch_t *batch = NULL;
	hn_item_t *item;
	HN_MAP_FOREACH (item, table_entries()) {
		const entry_t *entry = HN_OWNER(item, entry_t, item);
		if (!entry->locked &&
		    (entry->renewing || !cds_list_empty((struct cds_list_head *)&entry->unsaved))) {
			batch = (batch != NULL) ? batch : store_batch();
			persist_name(batch, entry, entry->registration, false);
		}
	}
	(void)store_commit(batch, NULL, NULL);
}

void registry_stop(void)
{
	hn_unlisten(&state.routers_listener);
	offers_stop();
	arrivals_stop();
	save_all();
	move_list(&gathered, &being_written);
	conclude_all(&being_written, KNOT_EAGAIN);
	publish_stop();
	table_clear();
	ledger_stop();
	hn_timer_stop(&state.timer);
	memset(&state, 0, sizeof(state));
}
