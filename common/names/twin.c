// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/twin.h"

#define SOA_NUMBERS_SIZE 20 // The serial is the first.
#define PREFERENCE_SIZE  2
#define NAPTR_STRINGS    3

static const hn_claim_t *claim_of(const knot_dname_t *name, hn_source_t source)
{
	const hn_node_t *node = hn_node_find(name);
	if (node == NULL) {
		return NULL;
	}

	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->source == source) {
			return claim;
		}
	}
	return NULL;
}

static bool has(const hn_records_t *records, uint16_t type)
{
	return hn_records_find(records, type) != NULL;
}

static bool is_address(uint16_t type)
{
	return type == KNOT_RRTYPE_A || type == KNOT_RRTYPE_AAAA;
}

static bool has_address(const hn_records_t *records)
{
	return has(records, KNOT_RRTYPE_A) || has(records, KNOT_RRTYPE_AAAA);
}

bool hn_twin_is_taken(const knot_dname_t *twin, const knot_dname_t *original)
{
	const hn_claim_t *own = claim_of(twin, HN_SOURCE_OPERATOR);
	return own != NULL && !has(&own->records, KNOT_RRTYPE_SOA) &&
	       claim_of(original, HN_SOURCE_OPERATOR) == NULL &&
	       (has_address(&own->records) || has(&own->records, KNOT_RRTYPE_CNAME) ||
	        has(&own->records, KNOT_RRTYPE_NS));
}

/*! \brief Where the data has the name that is qualified; negative for nowhere. */
static int target_offset(const hn_rr_t *rr)
{
	int offset = 0, end = hn_rr_length(rr);
	switch (hn_rr_type(rr)) {
	case KNOT_RRTYPE_CNAME:
	case KNOT_RRTYPE_DNAME:
	case KNOT_RRTYPE_NS:
	case KNOT_RRTYPE_PTR:
	case KNOT_RRTYPE_SOA:
		return 0;
	case KNOT_RRTYPE_SRV:
		return HN_SRV_TARGET_OFFSET;
	case KNOT_RRTYPE_AFSDB:
	case KNOT_RRTYPE_HTTPS:
	case KNOT_RRTYPE_KX:
	case KNOT_RRTYPE_MX:
	case KNOT_RRTYPE_SVCB:
		offset = PREFERENCE_SIZE;
		break;
	case KNOT_RRTYPE_NAPTR:
		offset = 2 * PREFERENCE_SIZE;
		for (int i = 0; i < NAPTR_STRINGS && offset < end; i++) {
			offset += 1 + rr->data[offset];
		}
		break;
	default:
		return -1;
	}

	// A device may hand in some of these types as opaque bytes, and of any length.
	bool sound = offset < end && end <= UINT16_MAX - HN_DOMAIN_SIZE_MAX &&
	             knot_dname_wire_check(rr->data + offset, rr->data + end, NULL) > 0;
	return sound ? offset : -1;
}

/*! \brief Writes the record to \a out, which has room for a longer name. */
static void qualify(const hn_home_t *home, const hn_rr_t *rr, hn_rr_t *out)
{
	int offset = target_offset(rr);
	knot_dname_storage_t twin;
	if (offset < 0 || !hn_name_move(twin, rr->data + offset, home->domain, home->global) ||
	    hn_twin_is_taken(twin, rr->data + offset)) {
		memcpy(out, rr, hn_rr_size(rr));
		return;
	}

	size_t old_end = offset + knot_dname_size(rr->data + offset);
	size_t new_end = offset + knot_dname_size(twin), rest = hn_rr_length(rr) - old_end;
	memcpy(out, rr, sizeof(*rr) + offset);
	hn_name_copy(out->data + offset, twin);
	memcpy(out->data + new_end, rr->data + old_end, rest);
	knot_wire_write_u16(out->length, new_end + rest);
}

int hn_twin_qualify(const hn_home_t *home, hn_records_t *records)
{
	size_t names = 0;
	HN_RR_FOREACH (rr, records) {
		names += target_offset(rr) >= 0;
	}
	if (names == 0) {
		return KNOT_EOK;
	}

	hn_records_t all = { malloc(records->size + names * knot_dname_size(home->global)) };
	if (all.bytes == NULL) {
		return KNOT_ENOMEM;
	}
	HN_RR_FOREACH (rr, records) {
		hn_rr_t *written = (hn_rr_t *)(all.bytes + all.size);
		qualify(home, rr, written);
		all.size += hn_rr_size(written);
	}
	hn_records_clear(records);
	*records = all;
	return hn_records_sort(records);
}

/*! \brief Do the records that a name has leave no place for one more of this type? */
static bool excludes(const hn_records_t *records, uint16_t type)
{
	return has(records, type) || has(records, KNOT_RRTYPE_CNAME) ||
	       (type == KNOT_RRTYPE_CNAME && records->size > 0) ||
	       (is_address(type) && has_address(records));
}

static bool is_anything(uint16_t type)
{
	return true;
}

/*! \brief Inside, the router serves the zone; its keys are not those of the domain. */
static bool is_routers_at_apex(uint16_t type)
{
	return type == KNOT_RRTYPE_SOA || type == KNOT_RRTYPE_NS;
}

static bool is_no_key(uint16_t type)
{
	return type != KNOT_RRTYPE_DNSKEY;
}

/*! \brief Adds the wanted types as far as what is there already allows. */
static int merge(hn_records_t *out, const hn_records_t *more, bool (*wanted)(uint16_t type))
{
	hn_records_t all = { malloc(out->size + more->size + 1), out->size };
	if (all.bytes == NULL) {
		return KNOT_ENOMEM;
	} else if (out->size > 0) {
		memcpy(all.bytes, out->bytes, out->size);
	}

	HN_RR_FOREACH (rr, more) {
		if (wanted(hn_rr_type(rr)) && !excludes(out, hn_rr_type(rr))) {
			memcpy(all.bytes + all.size, rr, hn_rr_size(rr));
			all.size += hn_rr_size(rr);
		}
	}
	hn_records_clear(out);
	*out = all;
	return hn_records_sort(out);
}

static int merge_claim(const hn_home_t *home, const hn_claim_t *claim, hn_rendering_t *out)
{
	if (claim == NULL) {
		return KNOT_EOK;
	}

	hn_records_t records = { 0 };
	int ret = hn_render_claim(home, claim, &records);
	if (ret == KNOT_EOK) {
		ret = merge(&out->records, &records, is_anything);
	}
	hn_records_clear(&records);
	out->exists = true;
	return ret;
}

/*! \brief The local version of the zone is always ahead (homenet-naming-architecture 4.5). */
static void raise_serial(hn_records_t *records, const hn_claim_t *public)
{
	hn_rr_t *soa = (hn_rr_t *)hn_records_find(records, KNOT_RRTYPE_SOA);
	const hn_rr_t *other =
		(public != NULL) ? hn_records_find(&public->records, KNOT_RRTYPE_SOA) : NULL;
	if (soa != NULL && other != NULL) {
		uint32_t serial =
			knot_wire_read_u32(other->data + hn_rr_length(other) - SOA_NUMBERS_SIZE);
		knot_wire_write_u32(soa->data + hn_rr_length(soa) - SOA_NUMBERS_SIZE, serial + 1);
	}
}

int hn_twin_render(const hn_home_t *home, const hn_view_t *view, const hn_node_t *node,
                   hn_rendering_t *out)
{
	knot_dname_storage_t original;
	const hn_entry_t *entry = NULL;
	if (knot_dname_is_equal(node->name, home->resolver)) {
		knot_dname_copy_lower(original, home->router);
		entry = hn_view_get(view, original, knot_dname_size(original));
	} else if (hn_name_move(original, node->name, home->global, home->domain) &&
	           !hn_twin_is_taken(node->name, original)) {
		entry = hn_view_get(view, original, knot_dname_size(original));
	}

	const hn_claim_t *own = claim_of(node->name, HN_SOURCE_OPERATOR);
	if (entry == NULL || !entry->held) {
		// An isolated link still sees what the whole internet sees.
		int ret = merge_claim(home, own, out);
		return (ret == KNOT_EOK)
		               ? merge_claim(home, claim_of(node->name, HN_SOURCE_ROUTER), out)
		               : ret;
	}

	// The operator's zone of the domain goes first, then that of the global name, then devices.
	bool given = claim_of(original, HN_SOURCE_OPERATOR) != NULL;
	int ret = merge(&out->records, &entry->records, given ? is_no_key : is_routers_at_apex);
	if (ret == KNOT_EOK) {
		ret = merge_claim(home, own, out);
	}
	if (ret == KNOT_EOK && !given) {
		ret = merge(&out->records, &entry->records, is_no_key);
	}
	raise_serial(&out->records, own);
	out->exists = true;
	out->discovered = entry->discoverable;
	return ret;
}

static void queue(const knot_dname_t *name)
{
	hn_node_t *node = hn_node_get(name);
	if (node != NULL) {
		hn_node_queue(node, HN_QUEUE_CHANGED);
	} else {
		hn_namespace_retry();
	}
}

void hn_twin_queue(const hn_home_t *home, const knot_dname_t *name)
{
	knot_dname_storage_t twin;
	if (hn_name_move(twin, name, home->domain, home->global)) {
		queue(twin);
	}
	if (home->resolver[0] != 0 && knot_dname_is_case_equal(name, home->router)) {
		queue(home->resolver);
	}
}
