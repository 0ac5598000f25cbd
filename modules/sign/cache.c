// SPDX-License-Identifier: GPL-3.0-or-later

#define XXH_INLINE_ALL
#include <stdlib.h>
#include <xxhash.h>

#include "common/base/epoch.h"
#include "common/glue/compat.h"
#include "modules/sign/cache.h"

#define INVENTED_SHARE 4

typedef struct {
	struct cds_list_head members; // The oldest first.
	size_t size, limit;
} pool_t;

static hn_map_t signatures = { .shared = true };
static pool_t pools[2] = {
	{ CDS_LIST_HEAD_INIT(pools[0].members) },
	{ CDS_LIST_HEAD_INIT(pools[1].members) },
};

// Devices choose names and data, and must not be able to make two sets share a signature.
static uint64_t secret;

digest_t cache_digest(const hn_signable_t *set)
{
	// The zone is the end of the owner, so its size tells it.
	uint64_t seed = XXH3_64bits_withSeed(set->owner, knot_dname_size(set->owner),
	                                     secret + knot_dname_size(set->zone));
	XXH128_hash_t hash = XXH3_128bits_withSeed(set->records.bytes, set->records.size, seed);
	return (digest_t){ { hash.low64, hash.high64 } };
}

static signature_t *find(const digest_t *digest)
{
	return HN_OWNER(hn_map_get(&signatures, digest, sizeof(*digest)), signature_t, item);
}

signature_t *cache_get(const digest_t *digest)
{
	signature_t *signature = find(digest);
	if (signature != NULL && !atomic_load_explicit(&signature->used, memory_order_relaxed)) {
		atomic_store_explicit(&signature->used, true, memory_order_relaxed);
	}
	return signature;
}

static size_t size_of(const signature_t *signature)
{
	return sizeof(*signature) + signature->records.size;
}

static void release(signature_t *signature)
{
	pools[signature->invented].size -= size_of(signature);
	cds_list_del(&signature->link);
	hn_epoch_end();
	hn_rcu_free(&signature->rcu);
}

static void drop(signature_t *signature)
{
	hn_map_remove(&signatures, &signature->item);
	release(signature);
}

/*! \brief One that was used since its last turn gets another round. */
static void make_room(pool_t *pool, size_t size)
{
	size_t pardons = signatures.count;
	while (pool->size + size > pool->limit && !cds_list_empty(&pool->members)) {
		signature_t *oldest = cds_list_entry(pool->members.next, signature_t, link);
		if (atomic_exchange(&oldest->used, false) && pardons > 0) {
			pardons--;
			cds_list_del(&oldest->link);
			cds_list_add_tail(&oldest->link, &pool->members);
		} else {
			drop(oldest);
		}
	}
}

signature_t *cache_put(const digest_t *digest, const hn_records_t *records, bool invented,
                       int64_t now)
{
	signature_t *signature = malloc(sizeof(*signature) + records->size);
	if (signature == NULL) {
		return NULL;
	}
	*signature = (signature_t){
		.digest = *digest,
		.made = now,
		.invented = invented,
		.records = { memcpy(signature + 1, records->bytes, records->size), records->size },
	};

	pool_t *pool = &pools[invented];
	make_room(pool, size_of(signature));
	signature_t *old = find(digest);
	if (hn_map_put(&signatures, &signature->item, &signature->digest, sizeof(*digest)) !=
	    KNOT_EOK) {
		free(signature);
		return NULL;
	} else if (old != NULL) {
		release(old);
	}
	pool->size += size_of(signature);
	cds_list_add_tail(&signature->link, &pool->members);
	return signature;
}

void cache_limit(size_t size)
{
	if (secret == 0) {
		dnssec_random_buffer((uint8_t *)&secret, sizeof(secret));
	}
	pools[false].limit = size;
	pools[true].limit = size / INVENTED_SHARE;
	make_room(&pools[false], 0);
	make_room(&pools[true], 0);
}

void cache_keep(int64_t from, int64_t to)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &signatures) {
		signature_t *signature = HN_OWNER(item, signature_t, item);
		if (signature->made < from || signature->made > to) {
			drop(signature);
		}
	}
}

void cache_drop(const digest_t *digest)
{
	signature_t *signature = find(digest);
	if (signature != NULL) {
		drop(signature);
	}
}

void cache_clear(void)
{
	cache_keep(INT64_MAX, INT64_MIN);
	hn_map_clear(&signatures);
}

size_t cache_count(void)
{
	return signatures.count;
}

size_t cache_size(void)
{
	return pools[false].size + pools[true].size;
}
