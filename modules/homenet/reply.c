// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/reply.h"
#include "common/base/util.h"
#include "common/glue/compat.h"
#include "common/names/name.h"

#define POINTER_SIZE 2

span_t span_of(const hn_records_t *records, uint16_t type)
{
	span_t span = { NULL, NULL };
	HN_RR_FOREACH (rr, records) {
		if (hn_rr_type(rr) == type || type == KNOT_RRTYPE_ANY) {
			span.first = (span.first != NULL) ? span.first : rr;
			span.end = rr_after(rr);
		} else if (hn_rr_type(rr) > type) {
			break;
		}
	}
	return span;
}

static bool can_point_at(size_t position)
{
	return position > 0 && position <= KNOT_WIRE_PTR_MAX;
}

static size_t owner_size(owner_t owner)
{
	return can_point_at(owner.position) ? POINTER_SIZE : knot_dname_size(owner.name);
}

static bool has_room(const knot_pkt_t *reply, size_t size)
{
	return reply->size + reply->reserved + size <= reply->max_size;
}

static void append(knot_pkt_t *reply, const void *bytes, size_t size)
{
	memcpy(reply->wire + reply->size, bytes, size);
	reply->size += size;
}

static void append_name(knot_pkt_t *reply, owner_t name)
{
	if (can_point_at(name.position)) {
		hn_wire_put_pointer(reply->wire + reply->size, name.position);
		reply->size += POINTER_SIZE;
	} else {
		append(reply, name.name, knot_dname_size(name.name));
	}
}

static void count_record(knot_pkt_t *reply, knot_section_t section)
{
	uint8_t *count = reply->wire + KNOT_WIRE_OFFSET_ANCOUNT + section * sizeof(uint16_t);
	knot_wire_write_u16(count, knot_wire_read_u16(count) + 1);
}

size_t reply_put_rr(knot_pkt_t *reply, knot_section_t section, owner_t owner, const hn_rr_t *rr)
{
	if (!has_room(reply, owner_size(owner) + hn_rr_size(rr))) {
		return 0;
	}

	append_name(reply, owner);
	append(reply, rr, hn_rr_size(rr));
	count_record(reply, section);
	return reply->size - hn_rr_length(rr);
}

void reply_put_bare_opt(knot_pkt_t *reply, knot_rrset_t *opt)
{
	uint8_t *owner = reply->wire + reply->size;
	hn_rr_t *rr = (hn_rr_t *)(owner + 1);
	*owner = 0;
	knot_wire_write_u16(rr->type, KNOT_RRTYPE_OPT);
	knot_wire_write_u16(rr->class, opt->rclass);
	knot_wire_write_u32(rr->ttl, opt->ttl);
	knot_wire_write_u16(rr->length, 0);
	reply->size += KNOT_EDNS_MIN_SIZE;
	reply->reserved -= KNOT_EDNS_MIN_SIZE;
	reply->opt_rr = opt; // For mod-stats.
	count_record(reply, KNOT_ADDITIONAL);
}

void reply_lower_ttl(knot_pkt_t *reply, size_t position, uint32_t ttl_max)
{
	hn_rr_t *written = (hn_rr_t *)(reply->wire + position - sizeof(*written));
	knot_wire_write_u32(written->ttl, MIN(hn_rr_ttl(written), ttl_max));
}

bool reply_put_span(knot_pkt_t *reply, knot_section_t section, owner_t owner, span_t span)
{
	size_t size = 0;
	for (const hn_rr_t *rr = span.first; rr != span.end; rr = rr_after(rr)) {
		size += owner_size(owner) + hn_rr_size(rr);
	}
	if (!has_room(reply, size)) {
		return false;
	}

	for (const hn_rr_t *rr = span.first; rr != span.end; rr = rr_after(rr)) {
		reply_put_rr(reply, section, owner, rr);
	}
	return true;
}

static bool is_instance_of(const knot_dname_t *target, const knot_dname_t *browsed)
{
	const knot_dname_t *type = (target[0] != 0) ? hn_name_parent(target) : target;
	return type[0] != 0 && type[1] == '_' && knot_dname_in_bailiwick(browsed, type) >= 0;
}

size_t reply_put_ptr(knot_pkt_t *reply, owner_t owner, const hn_rr_t *ptr)
{
	// The question of a browse ends in the service type, which follows the instance's label.
	const knot_dname_t *target = ptr->data;
	if (owner.position != KNOT_WIRE_HEADER_SIZE || !is_instance_of(target, owner.name)) {
		return reply_put_rr(reply, KNOT_ANSWER, owner, ptr);
	}

	size_t label_size = 1 + target[0];
	size_t suffix_size = hn_rr_length(ptr) - label_size;
	if (!has_room(reply, POINTER_SIZE + sizeof(*ptr) + label_size + POINTER_SIZE)) {
		return 0;
	}

	append_name(reply, owner);
	append(reply, ptr, sizeof(*ptr));
	size_t position = reply->size;
	knot_wire_write_u16(reply->wire + position - sizeof(ptr->length),
	                    label_size + POINTER_SIZE);
	append(reply, target, label_size);
	append_name(reply, (owner_t){ .name = target + label_size,
	                              .position = owner.position + knot_dname_size(owner.name) -
	                                          suffix_size });
	count_record(reply, KNOT_ANSWER);

	return position;
}
