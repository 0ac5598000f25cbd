// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/memo.h"
#include "common/base/clock.h"

#define BUCKET_BITS 10
#define WAYS        4
#define RECORDS_MAX 512 // Bytes

typedef struct {
	uint32_t asker; // All that matters beside the name; see asker_of().
	uint32_t made;  // Seconds since 1970, if it has signatures.
	uint16_t records_size;
	uint8_t record_count;
	uint8_t name_size;
	uint8_t bytes[]; // The name, then the answer section.
} note_t;

typedef struct {
	uint16_t tag; // 0 if free.
	uint16_t place;
} way_t;

typedef struct {
	unsigned epoch;
	unsigned used; // Places.
	way_t buckets[1 << BUCKET_BITS][WAYS];
	uint32_t places[MEMO_SIZE / sizeof(uint32_t)];
} memo_t;

_Static_assert(MEMO_SIZE / sizeof(uint32_t) <= UINT16_MAX + 1, "a way can name each place");

static memo_t memos[MEMO_WORKERS];

static memo_t *memo_for(const hn_query_t *query)
{
	bool fits = (query->type == KNOT_RRTYPE_A || query->type == KNOT_RRTYPE_AAAA) &&
	            query->thread < MEMO_WORKERS && !query->away &&
	            knot_wire_get_opcode(query->request->wire) == KNOT_OPCODE_QUERY;
	return fits ? &memos[query->thread] : NULL;
}

static uint32_t asker_of(const hn_query_t *query)
{
	return (uint32_t)query->audience << 2 | (query->type == KNOT_RRTYPE_A) << 1 |
	       (query->signer != NULL);
}

/*! \brief It has no key: names that are made to collide only push each other out. */
static uint32_t hash_of(const hn_query_t *query)
{
	const uint64_t spread = 0x9e3779b97f4a7c15;

	const uint8_t *name = knot_pkt_qname(query->request);
	size_t size = query->request->qname_size;
	uint64_t hash = asker_of(query), word;
	for (size_t i = 0; i < size && size >= sizeof(word); i += sizeof(word)) {
		memcpy(&word, name + MIN(i, size - sizeof(word)), sizeof(word));
		hash = (hash ^ word) * spread;
		hash ^= hash >> 32;
	}
	return (hash * spread) >> 32;
}

static way_t *bucket_of(memo_t *memo, uint32_t hash)
{
	return memo->buckets[hash >> (32 - BUCKET_BITS)];
}

static uint16_t tag_of(uint32_t hash)
{
	return hash | 1;
}

static void empty(memo_t *memo)
{
	if (memo->used > 0) {
		memset(memo->buckets, 0, sizeof(memo->buckets));
		memo->used = 0;
	}
}

static const note_t *find(memo_t *memo, const hn_query_t *query)
{
	uint32_t hash = hash_of(query);
	const way_t *bucket = bucket_of(memo, hash);
	for (const way_t *way = bucket; way < bucket + WAYS; way++) {
		if (way->tag == tag_of(hash)) {
			const note_t *note = (const note_t *)&memo->places[way->place];
			bool same = note->asker == asker_of(query) &&
			            note->name_size == query->request->qname_size &&
			            memcmp(note->bytes, query->name, note->name_size) == 0;
			return same ? note : NULL;
		}
	}
	return NULL;
}

bool memo_answer(hn_query_t *query, unsigned epoch)
{
	memo_t *memo = memo_for(query);
	if (memo == NULL) {
		return false;
	} else if (memo->epoch != epoch) {
		memo->epoch = epoch;
		empty(memo);
	}

	knot_pkt_t *reply = query->reply;
	const note_t *note = (memo->used > 0) ? find(memo, query) : NULL;
	if (note == NULL || reply->size + reply->reserved + note->records_size > reply->max_size ||
	    (query->signer != NULL && (uint32_t)hn_wall_seconds() - note->made >= MEMO_SECONDS)) {
		return false;
	}

	memcpy(reply->wire + reply->size, note->bytes + note->name_size, note->records_size);
	reply->size += note->records_size;
	knot_wire_set_ancount(reply->wire, note->record_count);
	knot_wire_set_aa(reply->wire);
	query->outcome = HN_ANSWERED;
	query->compact_ok = hn_query_takes_compact(query);
	return true;
}

/*! \brief Is it one set from the view, with fresh signatures, and nothing to ask the links? */
static bool is_settled(const hn_query_t *query)
{
	const uint8_t *wire = query->reply->wire;
	return query->from_entry && query->outcome == HN_ANSWERED &&
	       query->rcode == KNOT_RCODE_NOERROR && !query->discoverable && query->signing == 0 &&
	       !knot_wire_get_tc(wire);
}

void memo_keep(const hn_query_t *query)
{
	const knot_pkt_t *reply = query->reply;
	size_t start = KNOT_WIRE_HEADER_SIZE + knot_pkt_question_size(reply);
	size_t name_size = query->request->qname_size, records_size = reply->size - start;
	memo_t *memo = memo_for(query);
	if (memo == NULL || !is_settled(query) || records_size > RECORDS_MAX) {
		return;
	}

	size_t places = (sizeof(note_t) + name_size + records_size + sizeof(memo->places[0]) - 1) /
	                sizeof(memo->places[0]);
	if (memo->used + places > HN_COUNT(memo->places)) {
		empty(memo);
	}
	note_t *note = (note_t *)&memo->places[memo->used];
	*note = (note_t){
		.asker = asker_of(query),
		.made = (query->signer != NULL) ? hn_wall_seconds() : 0,
		.records_size = records_size,
		.record_count = knot_wire_get_ancount(reply->wire),
		.name_size = name_size,
	};
	memcpy(note->bytes, knot_pkt_qname(query->request), name_size);
	memcpy(note->bytes + name_size, reply->wire + start, records_size);

	// The newest goes first, and so hides an older note for the same question.
	uint32_t hash = hash_of(query);
	way_t *bucket = bucket_of(memo, hash);
	memmove(bucket + 1, bucket, (WAYS - 1) * sizeof(*bucket));
	bucket[0] = (way_t){ tag_of(hash), memo->used };
	memo->used += places;
}
