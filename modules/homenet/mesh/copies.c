// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/text.h"
#include "common/names/name.h"
#include "common/names/node.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/mesh/claim_row.h"
#include "modules/homenet/mesh/copies.h"

#define NUMBERS     256
#define RETRY_DELAY (5 * HN_SECOND)
#define ROOM_DELAY  (60 * HN_SECOND) // Until a claim that met a limit is tried again.

// A lease file gives whole seconds, so each reading gives its leases a slightly other end.
#define DRIFT_TOLERATED HN_SECOND

/*! \brief Ties one of our claims to its row. */
typedef struct {
	struct cds_list_head outdated; // Empty while the row is right.
	hn_claim_t *claim;
	int number; // In the row's key; negative while there is no row.
} export_t;

static CDS_LIST_HEAD(outdated);

static struct {
	hn_router_id_t self;
	hn_router_id_t unreachable[HN_ROUTERS_MAX];
	knot_dname_storage_t domain;
	hn_timer_t flush, retry;
	bool in_company; // Until then, our claims take no memory for rows.
	bool warned;
} state;

/*! \brief Claims below the global name have rows of another kind. */
static bool is_in_the_domain(const knot_dname_t *name)
{
	return hn_name_shape(name, state.domain) != HN_SHAPE_FOREIGN;
}

static void remove_row(export_t *export)
{
	if (export->number >= 0) {
		uint8_t key[HN_ROW_KEY_MAX];
		hn_writer_t writer = { key, sizeof(key) };
		claim_row_write_key(&writer, export->claim, export->number);
		hn_row_remove(HN_TABLE_CLAIMS, key, writer.size);
		export->number = -1;
	}
}

static bool says_the_same(const hn_row_t *row, const hn_writer_t *value, hn_time_t expires)
{
	hn_time_t before = claim_row_expiry(row);
	return row->size == value->size &&
	       memcmp(row->value + CLAIM_LIFETIME_SIZE, value->bytes + CLAIM_LIFETIME_SIZE,
	              row->size - CLAIM_LIFETIME_SIZE) == 0 &&
	       (MAX(before, expires) - MIN(before, expires) <= DRIFT_TOLERATED ||
	        MAX(before, expires) <= hn_now());
}

static int put_row(export_t *export)
{
	static uint8_t value_bytes[HN_ROW_VALUE_MAX];
	hn_writer_t value = { value_bytes, sizeof(value_bytes) };
	claim_row_write_value(&value, export->claim, state.self, hn_now());

	// The lowest free number, so that a restart gives most claims their old keys.
	for (int number = MAX(export->number, 0); number < NUMBERS && !value.failed; number++) {
		uint8_t key_bytes[HN_ROW_KEY_MAX];
		hn_writer_t key = { key_bytes, sizeof(key_bytes) };
		claim_row_write_key(&key, export->claim, number);
		const hn_row_t *row = hn_row_find(state.self, HN_TABLE_CLAIMS, key.bytes, key.size);
		if (row == NULL || number == export->number) {
			int ret =
				(row == NULL || !says_the_same(row, &value, export->claim->expires))
					? hn_row_put(HN_TABLE_CLAIMS, key.bytes, key.size,
			                             value.bytes, value.size)
					: KNOT_EOK;
			export->number = (ret == KNOT_EOK) ? number : export->number;
			return ret;
		}
	}
	return KNOT_ELIMIT;
}

static void review(hn_timer_t *timer);

static void note_failure(const knot_dname_t *name, const char *what, int ret)
{
	if (ret == KNOT_ENOMEM) {
		hn_timer_after(&state.retry, RETRY_DELAY, review);
	} else if (!hn_timer_running(&state.retry)) {
		hn_timer_after(&state.retry, ROOM_DELAY, review);
	}
	if (!state.warned) {
		state.warned = true;
		hn_log(&homenet, LOG_WARNING,
		       "failed to %s the claim for %s (%s), the routers' answers differ", what,
		       hn_name_text(name).text, knot_strerror(ret));
	}
}

static void flush(hn_timer_t *timer)
{
	while (!cds_list_empty(&outdated)) {
		export_t *export = HN_OWNER(outdated.next, export_t, outdated);
		cds_list_del_init(&export->outdated);
		int ret = is_in_the_domain(export->claim->name) ? put_row(export) : KNOT_EOUTOFZONE;
		if (ret != KNOT_EOK) {
			remove_row(export);
		}
		if (ret != KNOT_EOK && ret != KNOT_EOUTOFZONE) {
			note_failure(export->claim->name, "pass on", ret);
		}
	}
}

static void on_claim(hn_claim_t *claim, bool removed)
{
	export_t *export = claim->replica;
	if (claim->router != 0 || claim->decided || !claim_source_is_copied(claim->source) ||
	    (export == NULL && (removed || !state.in_company))) {
		return;
	} else if (removed) {
		remove_row(export);
		cds_list_del(&export->outdated);
		free(export);
		claim->replica = NULL;
		return;
	}

	if (export == NULL) {
		if ((export = claim->replica = malloc(sizeof(*export))) == NULL) {
			note_failure(claim->name, "pass on", KNOT_ENOMEM);
			return;
		}
		*export = (export_t){ CDS_LIST_HEAD_INIT(export->outdated), claim, -1 };
	}
	if (cds_list_empty(&export->outdated)) {
		cds_list_add_tail(&export->outdated, &outdated);
		hn_timer_after(&state.flush, 0, flush);
	}
}

static void visit_claims(bool removed)
{
	const hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, HN_OWNER(item, hn_node_t, item)) {
			on_claim(claim, removed);
		}
	}
}

/*! \brief What mDNS said holds only while its router is there to hear the goodbye. */
static bool is_current(const hn_row_t *row, hn_source_t source)
{
	const hn_router_t *router = hn_router_find(row->router);
	return source == HN_SOURCE_OPERATOR || source == HN_SOURCE_LEASE ||
	       (router != NULL && router->reachable);
}

static void on_row(hn_row_t *row, bool removed)
{
	hn_claim_t *claim = row->user;
	copied_t copied;
	if (removed || !claim_row_read(row, &copied) || !is_in_the_domain(copied.name) ||
	    !is_current(row, copied.source)) {
		hn_claim_remove(claim);
		row->user = NULL;
		return;
	}

	int ret = (claim != NULL)
	                  ? hn_claim_update(claim, &copied.statement)
	                  : hn_claim_add(&claim, copied.source, copied.name, &copied.statement);
	if (ret == KNOT_EOK) {
		row->user = claim;
		hn_claim_sighted(claim, !copied.absent, copied.seen_mac);
	} else {
		note_failure(copied.name, "take over", ret);
	}
}

static void review(hn_timer_t *timer)
{
	visit_claims(false);
	hn_row_t *row;
	cds_list_for_each_entry (row, hn_table_rows(HN_TABLE_CLAIMS), in_table) {
		if (row->router != state.self) {
			on_row(row, false);
		}
	}
}

void copies_follow(void)
{
	const hn_home_t *home = hn_home();
	if (home == NULL || hn_router_self() != state.self) {
		copies_stop();
	}
	if (home == NULL || hn_router_self() == 0) {
		return;
	}

	hn_router_id_t unreachable[HN_ROUTERS_MAX] = { 0 };
	for (size_t i = 0; i < MIN(hn_router_count(), HN_ROUTERS_MAX); i++) {
		unreachable[i] = hn_router_at(i)->reachable ? 0 : hn_router_at(i)->id;
	}
	bool in_company = state.in_company || hn_router_count() > 1;
	bool changed = state.self == 0 || in_company != state.in_company ||
	               !knot_dname_is_equal(state.domain, home->domain) ||
	               memcmp(unreachable, state.unreachable, sizeof(unreachable)) != 0;
	state.self = hn_router_self();
	state.in_company = in_company;
	hn_name_copy(state.domain, home->domain);
	memcpy(state.unreachable, unreachable, sizeof(unreachable));

	hn_claims_observe(on_claim);
	hn_table_follow(HN_TABLE_CLAIMS, on_row);
	if (changed) {
		review(&state.retry);
	}
}

void copies_stop(void)
{
	if (state.self != 0) {
		hn_claims_observe(NULL);
		hn_table_follow(HN_TABLE_CLAIMS, NULL);
		visit_claims(true);
		hn_timer_stop(&state.flush);
		hn_timer_stop(&state.retry);
		state.self = 0;
		state.in_company = false;
		state.warned = false;
	}
}
