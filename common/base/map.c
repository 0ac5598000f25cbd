// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/errcode.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "common/base/map.h"
#include "common/base/util.h"
#include "common/glue/compat.h"

#define SLOTS_MIN 16

struct hn_slots {
	struct rcu_head rcu;
	size_t size;
	atomic_uintptr_t items[]; // With a tag in the low bits.
};

// Some bits of the hash, where alignment leaves room, spare a probe most looks at other items.
#define TAG_MASK (_Alignof(hn_item_t) - 1)

// Keeps a probe going past a removed item. No key has this size.
static hn_item_t tombstone = { .key_size = UINT32_MAX };

static uint8_t secret[XXH3_SECRET_SIZE_MIN];
static pthread_once_t secret_made = PTHREAD_ONCE_INIT;

static void make_secret(void)
{
	(void)dnssec_random_buffer(secret, sizeof(secret));
}

static uint32_t hash_bytes(const void *data, size_t size)
{
	return XXH3_64bits_withSecret(data, size, secret, sizeof(secret));
}

uint32_t hn_hash(const void *data, size_t size)
{
	pthread_once(&secret_made, make_secret);
	return hash_bytes(data, size);
}

static uintptr_t tag_of(const hn_item_t *item)
{
	return item->hash & TAG_MASK;
}

static hn_item_t *item_in(uintptr_t slot)
{
	return (hn_item_t *)(slot & ~TAG_MASK);
}

static void fill(struct hn_slots *slots, size_t index, hn_item_t *item)
{
	atomic_store_explicit(&slots->items[index], (uintptr_t)item | tag_of(item),
	                      memory_order_release);
}

/*! \brief Walks to the item with a key, or else to the empty slot that ends the probe. */
static hn_item_t *probe(struct hn_slots *slots, const hn_item_t *wanted, size_t *index)
{
	// Each size has its own order, or the items of one map would pile up in a growing copy.
	uint32_t place = wanted->hash * (uint32_t)(2 * slots->size + 1);
	size_t start = (uint64_t)place * slots->size >> 32;
	for (size_t i = start;; i = (i + 1 < slots->size) ? i + 1 : 0) {
		uintptr_t slot = atomic_load_explicit(&slots->items[i], memory_order_acquire);
		hn_item_t *item = item_in(slot);
		if (item == NULL ||
		    ((slot & TAG_MASK) == tag_of(wanted) && item->hash == wanted->hash &&
		     item->key_size == wanted->key_size &&
		     memcmp(item->key, wanted->key, wanted->key_size) == 0)) {
			*index = i;
			return item;
		}
	}
}

hn_item_t *hn_map_get(const hn_map_t *map, const void *key, size_t key_size)
{
	struct hn_slots *slots = rcu_dereference(map->slots);
	if (slots == NULL) {
		return NULL;
	}

	// The first hn_map_put() has made the secret.
	size_t index;
	return probe(slots, &(hn_item_t){ key, key_size, hash_bytes(key, key_size) }, &index);
}

static void replace_slots(hn_map_t *map, struct hn_slots *slots)
{
	struct hn_slots *old = map->slots;
	rcu_assign_pointer(map->slots, slots);
	map->used = map->count;

	if (old != NULL && map->shared) {
		hn_rcu_free(&old->rcu);
	} else {
		free(old);
	}
}

/*! \brief Moves to slots with no tombstones, half full. */
static int rebuild(hn_map_t *map)
{
	size_t size = MAX(SLOTS_MIN, 2 * (map->count + 1));
	struct hn_slots *slots = calloc(1, sizeof(*slots) + size * sizeof(slots->items[0]));
	if (slots == NULL) {
		return KNOT_ENOMEM;
	}
	slots->size = size;

	hn_item_t *item;
	HN_MAP_FOREACH (item, map) {
		size_t index;
		probe(slots, item, &index);
		fill(slots, index, item);
	}
	replace_slots(map, slots);

	return KNOT_EOK;
}

int hn_map_put(hn_map_t *map, hn_item_t *item, const void *key, size_t key_size)
{
	*item = (hn_item_t){ key, key_size, hn_hash(key, key_size) };

	size_t index;
	if (map->slots == NULL || probe(map->slots, item, &index) == NULL) {
		if (map->slots == NULL || 4 * map->used >= 3 * map->slots->size) {
			int ret = rebuild(map);
			if (ret != KNOT_EOK) {
				return ret;
			}
			probe(map->slots, item, &index);
		}
		map->count++;
		map->used++;
	}
	fill(map->slots, index, item);

	return KNOT_EOK;
}

void hn_map_remove(hn_map_t *map, const hn_item_t *item)
{
	size_t index;
	if (map->slots != NULL && probe(map->slots, item, &index) == item) {
		fill(map->slots, index, &tombstone);
		map->count--;
	}
}

void hn_map_clear(hn_map_t *map)
{
	map->count = 0;
	replace_slots(map, NULL);
}

hn_item_t *hn_map_next(const hn_map_t *map, size_t *position)
{
	while (map->slots != NULL && *position < map->slots->size) {
		hn_item_t *item = item_in(map->slots->items[(*position)++]);
		if (item != NULL && item != &tombstone) {
			return item;
		}
	}
	return NULL;
}
