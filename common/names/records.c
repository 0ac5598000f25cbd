// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/bytes.h"
#include "common/base/util.h"
#include "common/glue/compat.h"
#include "common/names/records.h"

hn_addr_t hn_rr_addr(const hn_rr_t *rr)
{
	size_t length = hn_rr_length(rr);
	bool is_address = (hn_rr_type(rr) == KNOT_RRTYPE_A && length == HN_IPV4_SIZE) ||
	                  (hn_rr_type(rr) == KNOT_RRTYPE_AAAA && length == HN_IPV6_SIZE);
	return hn_addr(rr->data, is_address ? length : 0);
}

bool hn_records_have_addr(const hn_records_t *records, const hn_addr_t *addr)
{
	HN_RR_FOREACH (rr, records) {
		hn_addr_t other = hn_rr_addr(rr);
		if (other.size > 0 && hn_addr_equal(&other, addr)) {
			return true;
		}
	}
	return false;
}

static int compare(const hn_rr_t *rr, uint16_t type, const void *data, uint16_t length)
{
	if (hn_rr_type(rr) != type) {
		return hn_rr_type(rr) - type;
	}
	size_t common = MIN(hn_rr_length(rr), length);
	int order = (common > 0) ? memcmp(rr->data, data, common) : 0;
	return (order != 0) ? order : hn_rr_length(rr) - length;
}

static void write_record(hn_rr_t *rr, uint16_t type, uint32_t ttl, const void *data,
                         uint16_t length)
{
	knot_wire_write_u16(rr->type, type);
	knot_wire_write_u16(rr->class, KNOT_CLASS_IN);
	knot_wire_write_u32(rr->ttl, ttl);
	knot_wire_write_u16(rr->length, length);
	if (length > 0) {
		memcpy(rr->data, data, length);
	}
}

int hn_records_add(hn_records_t *records, uint16_t type, uint32_t ttl, const void *data,
                   uint16_t length)
{
	size_t offset = 0;
	while (offset < records->size) {
		hn_rr_t *rr = (hn_rr_t *)(records->bytes + offset);
		int order = compare(rr, type, data, length);
		if (order == 0) {
			knot_wire_write_u32(rr->ttl, MIN(hn_rr_ttl(rr), ttl));
			return KNOT_EOK;
		} else if (order > 0) {
			break;
		}
		offset += hn_rr_size(rr);
	}

	size_t size = sizeof(hn_rr_t) + length;
	if (records->size + size > HN_RECORDS_SIZE_MAX) {
		return KNOT_ELIMIT;
	}
	uint8_t *bytes = realloc(records->bytes, records->size + size);
	if (bytes == NULL) {
		return KNOT_ENOMEM;
	}
	memmove(bytes + offset + size, bytes + offset, records->size - offset);
	records->bytes = bytes;
	records->size += size;

	write_record((hn_rr_t *)(bytes + offset), type, ttl, data, length);
	return KNOT_EOK;
}

int hn_records_add_addr(hn_records_t *records, uint32_t ttl, const hn_addr_t *addr)
{
	uint16_t type = (addr->size == HN_IPV4_SIZE) ? KNOT_RRTYPE_A : KNOT_RRTYPE_AAAA;
	return hn_records_add(records, type, ttl, addr->bytes, addr->size);
}

int hn_records_add_name(hn_records_t *records, uint16_t type, uint32_t ttl,
                        const knot_dname_t *name)
{
	return hn_records_add(records, type, ttl, name, knot_dname_size(name));
}

static int compare_names(const void *left, const void *right)
{
	// No name is the start of another, so the first difference comes before either's end.
	const knot_dname_t *a = *(const knot_dname_t *const *)left;
	const knot_dname_t *b = *(const knot_dname_t *const *)right;
	int order = 0;
	for (; order == 0 && (*a != 0 || *b != 0); a += 1 + *a, b += 1 + *b) {
		order = (*a != *b) ? *a - *b : memcmp(a + 1, b + 1, *a);
	}
	return order;
}

int hn_records_add_pointers(hn_records_t *records, uint32_t ttl, const knot_dname_t *targets[],
                            size_t count)
{
	size_t wanted = 0, room = HN_RECORDS_SIZE_MAX - records->size, fitting = 0;
	for (; fitting < count; fitting++) {
		size_t size = sizeof(hn_rr_t) + knot_dname_size(targets[fitting]);
		if (wanted + size > room) {
			break;
		}
		wanted += size;
	}
	hn_records_t all = { (wanted > 0) ? malloc(wanted) : NULL };
	if (all.bytes == NULL) {
		return (wanted > 0) ? KNOT_ENOMEM : (count > 0) ? KNOT_ELIMIT : KNOT_EOK;
	}

	qsort(targets, fitting, sizeof(targets[0]), compare_names);
	for (size_t i = 0; i < fitting; i++) {
		if (i == 0 || compare_names(&targets[i - 1], &targets[i]) != 0) {
			hn_rr_t *rr = (hn_rr_t *)(all.bytes + all.size);
			write_record(rr, KNOT_RRTYPE_PTR, ttl, targets[i],
			             knot_dname_size(targets[i]));
			all.size += hn_rr_size(rr);
		}
	}

	HN_RR_FOREACH (rr, records) {
		if (hn_records_add(&all, hn_rr_type(rr), hn_rr_ttl(rr), rr->data,
		                   hn_rr_length(rr)) != KNOT_EOK) {
			hn_records_clear(&all);
			return KNOT_ENOMEM;
		}
	}
	hn_records_clear(records);
	*records = all;
	return (fitting < count) ? KNOT_ELIMIT : KNOT_EOK;
}

void hn_records_level_ttls(hn_records_t *records)
{
	const hn_rr_t *first = hn_records_next(records, NULL);
	while (first != NULL) {
		uint32_t ttl = UINT32_MAX;
		const hn_rr_t *end = first;
		while (end != NULL && hn_rr_type(end) == hn_rr_type(first)) {
			ttl = MIN(ttl, hn_rr_ttl(end));
			end = hn_records_next(records, end);
		}
		for (; first != end; first = hn_records_next(records, first)) {
			knot_wire_write_u32(((hn_rr_t *)first)->ttl, ttl);
		}
	}
}

bool hn_records_equal(const hn_records_t *a, const hn_records_t *b)
{
	return a->size == b->size && (a->size == 0 || memcmp(a->bytes, b->bytes, a->size) == 0);
}

int hn_records_copy(hn_records_t *copy, const hn_records_t *records)
{
	*copy = (hn_records_t){ 0 };
	if (records->size > 0) {
		copy->bytes = malloc(records->size);
		if (copy->bytes == NULL) {
			return KNOT_ENOMEM;
		}
		memcpy(copy->bytes, records->bytes, records->size);
		copy->size = records->size;
	}
	return KNOT_EOK;
}

void hn_records_clear(hn_records_t *records)
{
	free(records->bytes);
	*records = (hn_records_t){ 0 };
}

void hn_records_remove_type(hn_records_t *records, uint16_t type)
{
	size_t kept = 0;
	for (size_t offset = 0, size; offset < records->size; offset += size) {
		const hn_rr_t *rr = (const hn_rr_t *)(records->bytes + offset);
		size = hn_rr_size(rr);
		if (hn_rr_type(rr) != type) {
			memmove(records->bytes + kept, rr, size);
			kept += size;
		}
	}
	records->size = kept;
}

static int compare_records(const void *left, const void *right)
{
	const hn_rr_t *a = *(const hn_rr_t *const *)left, *b = *(const hn_rr_t *const *)right;
	return compare(a, hn_rr_type(b), b->data, hn_rr_length(b));
}

int hn_records_sort(hn_records_t *records)
{
	size_t count = 0;
	HN_RR_FOREACH (rr, records) {
		count++;
	}
	if (count < 2) {
		return KNOT_EOK;
	}

	const hn_rr_t **order = malloc(count * sizeof(*order));
	hn_records_t sorted = { malloc(records->size) };
	if (order == NULL || sorted.bytes == NULL) {
		free(order);
		free(sorted.bytes);
		return KNOT_ENOMEM;
	}

	count = 0;
	HN_RR_FOREACH (rr, records) {
		order[count++] = rr;
	}
	qsort(order, count, sizeof(*order), compare_records);
	for (size_t i = 0; i < count; i++) {
		if (i == 0 || compare_records(&order[i - 1], &order[i]) != 0) {
			memcpy(sorted.bytes + sorted.size, order[i], hn_rr_size(order[i]));
			sorted.size += hn_rr_size(order[i]);
		}
	}
	free(order);
	hn_records_clear(records);
	*records = sorted;
	return KNOT_EOK;
}

static bool is_sound(const hn_rr_t *rr)
{
	// libknot trusts the names of obsolete types too, when it makes a record canonical.
	const knot_rdata_descriptor_t *descriptor = knot_get_rdata_descriptor(hn_rr_type(rr));
	if (descriptor->type_name == NULL) {
		descriptor = knot_get_obsolete_rdata_descriptor(hn_rr_type(rr));
	}

	hn_reader_t reader = { rr->data, hn_rr_length(rr) };
	for (const int *block = descriptor->block_types; *block != KNOT_RDATA_WF_END; block++) {
		if (hn_block_is_remainder(*block)) {
			hn_read_bytes(&reader, reader.left);
		} else if (*block == KNOT_RDATA_WF_NAPTR_HEADER) {
			// Order and preference, then flags, services and a regular expression.
			hn_read_bytes(&reader, 2 * sizeof(uint16_t));
			for (int i = 0; i < 3; i++) {
				hn_read_bytes(&reader, hn_read_number(&reader, 1));
			}
		} else if (*block < 0) {
			hn_read_name(&reader);
		} else {
			hn_read_bytes(&reader, *block);
		}
	}
	return !reader.failed && reader.left == 0 &&
	       knot_wire_read_u16(rr->class) == KNOT_CLASS_IN &&
	       !knot_rrtype_is_metatype(hn_rr_type(rr));
}

bool hn_records_are_sound(const hn_records_t *records)
{
	hn_reader_t reader = { records->bytes, records->size };
	for (const hn_rr_t *previous = NULL; reader.left > 0;) {
		const hn_rr_t *rr = (const hn_rr_t *)hn_read_bytes(&reader, sizeof(*rr));
		if (rr == NULL || hn_read_bytes(&reader, hn_rr_length(rr)) == NULL ||
		    !is_sound(rr) || (previous != NULL && compare_records(&previous, &rr) >= 0)) {
			return false;
		}
		previous = rr;
	}
	return true;
}
