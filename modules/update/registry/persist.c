// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/update/registry/persist.h"
#include "common/base/text.h"
#include "common/names/logical.h"
#include "modules/update/registry/codec.h"
#include "modules/update/update.h"

#define HORIZON_KEY "renewal-horizon"

static struct {
	int64_t last_renewal; // The latest that the previous run can have left unwritten, from now.
	void (*renewed)(entry_t *entry);
	void (*settled)(const knot_dname_t *name, news_t news);
} loading;

static void put_versions(store_batch_t *batch, store_bytes_t key, bool renewing)
{
	static uint8_t value[STORE_VALUE_MAX];
	hn_writer_t writer = { value, sizeof(value) };
	ledger_write(&writer, key.bytes, store_time(hn_now()), renewing);
	if (writer.size > 0) {
		store_put(batch, STORE_VERSIONS, key, (store_bytes_t){ value, writer.size });
	} else {
		store_delete(batch, STORE_VERSIONS, key);
	}
}

void persist_name(store_batch_t *batch, const entry_t *entry, const registration_t *registration,
                  bool renewing)
{
	store_bytes_t key = { entry->name, entry->item.key_size };
	if (entry->versioned) {
		put_versions(batch, key, renewing);
	}
	if (entry->versioned || registration_weight(registration) == 0) {
		store_delete(batch, STORE_NAMES, key);
		return;
	}

	uint8_t value[CODEC_SIZE_MAX];
	stored_times_t times = { store_time(MAX(registration->ends, hn_now())),
		                 store_time(MAX(registration->key_ends, hn_now())), renewing };
	store_put(batch, STORE_NAMES, key,
	          (store_bytes_t){ value, codec_write(value, registration, &times) });
}

static store_bytes_t horizon_key(void)
{
	return (store_bytes_t){ (const uint8_t *)HORIZON_KEY, strlen(HORIZON_KEY) };
}

void persist_horizon(store_batch_t *batch, hn_time_t horizon)
{
	uint8_t value[sizeof(uint64_t)];
	knot_wire_write_u64(value, store_time(horizon));
	store_put(batch, STORE_STATE, horizon_key(), (store_bytes_t){ value, sizeof(value) });
}

static void load_state(store_bytes_t key, store_bytes_t value)
{
	if (key.size == horizon_key().size && memcmp(key.bytes, HORIZON_KEY, key.size) == 0 &&
	    value.size == sizeof(uint64_t)) {
		loading.last_renewal = MIN(store_time_left(knot_wire_read_u64(value.bytes)), 0);
	}
}

static hn_time_t restore_end(int64_t left, uint32_t lease, bool renewing)
{
	if (renewing) {
		left = MAX(left, loading.last_renewal + (int64_t)(lease * HN_SECOND));
	}
	return hn_now() + MAX(left, 0);
}

/*! \brief Under another key, no later change or removal would reach it. */
static bool is_key_of(store_bytes_t key, const knot_dname_t *name)
{
	knot_dname_storage_t lower;
	knot_dname_copy_lower(lower, name);
	return key.size == knot_dname_size(lower) && memcmp(key.bytes, lower, key.size) == 0;
}

static void load_name(store_bytes_t key, store_bytes_t value)
{
	registration_t *registration = NULL;
	stored_times_t times;
	int ret = codec_read(&registration, &times, value.bytes, value.size);
	if (ret == KNOT_EOK && !is_key_of(key, registration->name)) {
		ret = KNOT_EMALF;
	}
	entry_t *entry = (ret == KNOT_EOK) ? table_get(registration->name) : NULL;
	if (entry == NULL || !table_count_as(entry, registration)) {
		hn_log(&update_module, LOG_ERR, "failed to load the stored name '%s' (%s)",
		       hn_text(key.bytes, key.size).text,
		       knot_strerror((ret != KNOT_EOK) ? ret : KNOT_ENOMEM));
		registration_free(registration);
		return;
	}

	entry->registration = registration;
	registration->ends = restore_end(store_time_left(times.ends), registration->leases.lease,
	                                 times.renewing);
	registration->key_ends = restore_end(store_time_left(times.key_ends),
	                                     registration->leases.key_lease, times.renewing);
	hn_logical_witness(MAX(registration->since, registration->preference));

	// At once, or each further crash would renew it again.
	if (times.renewing) {
		loading.renewed(entry);
	}
}

void persist_load_names(void (*renewed)(entry_t *entry))
{
	loading.last_renewal = 0;
	loading.renewed = renewed;
	store_take(STORE_STATE, load_state);
	store_take(STORE_NAMES, load_name);
}

static int load_version(store_bytes_t key, hn_reader_t *reader)
{
	version_t *version;
	bool renewing;
	int ret = version_read(reader, &version, store_time(hn_now()), &renewing);
	if (ret != KNOT_EOK) {
		return ret;
	}

	registration_t *content = version->content;
	if (!is_key_of(key, content->name)) {
		version_free(version);
		return KNOT_EMALF;
	} else if (content->proof != NULL) {
		content->proof->state = PROOF_GOOD;
	}
	content->ends = restore_end(content->ends - hn_now(), content->leases.lease, renewing);
	content->key_ends =
		restore_end(content->key_ends - hn_now(), content->leases.key_lease, renewing);
	if (renewing) {
		version->kept = MAX(version->kept, MAX(content->ends, content->key_ends));
	}
	return ledger_merge(version, renewing ? NEWS_CHANGE : NEWS_NONE);
}

static void load_versions(store_bytes_t key, store_bytes_t value)
{
	int ret = KNOT_EOK;
	for (hn_reader_t reader = { value.bytes, value.size };
	     reader.left > 0 && ret == KNOT_EOK;) {
		ret = load_version(key, &reader);
	}
	if (ret != KNOT_EOK) {
		hn_log(&update_module, LOG_ERR, "failed to load the stored name '%s' (%s)",
		       hn_text(key.bytes, key.size).text, knot_strerror(ret));
	} else if (value.size > 0 && !ledger_knows(key.bytes)) {
		loading.settled(key.bytes, NEWS_LAPSE); // Nothing but old tombstones.
	}
}

void persist_load_versions(void (*settled)(const knot_dname_t *name, news_t news))
{
	loading.settled = settled;
	store_take(STORE_VERSIONS, load_versions);
}
