// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/additional.h"
#include "modules/homenet/secure.h"

// Hosts are remembered so that none is added twice. Clients ask for the rest.
#define HOSTS_MAX 256

#define PRIORITY_SIZE 2 // Of an MX or a service binding.

typedef struct {
	const hn_view_t *view;
	hn_query_t *query;
	knot_pkt_t *reply;
	bool full;
	size_t host_count;
	const hn_entry_t *hosts[HOSTS_MAX];
} builder_t;

static const hn_entry_t *find(const builder_t *builder, const knot_dname_t *name)
{
	knot_dname_storage_t lower;
	knot_dname_copy_lower(lower, name);
	return hn_view_get(builder->view, lower, knot_dname_size(lower));
}

/*! \brief Returns where the records begin. Nothing is added after the first that do not fit. */
static size_t put(builder_t *builder, owner_t owner, const hn_entry_t *entry, uint16_t type)
{
	knot_pkt_t *reply = builder->reply;
	size_t start = reply->size;
	uint16_t count = knot_wire_get_arcount(reply->wire);
	span_t span = span_of(&entry->records, type);
	builder->full = builder->full || !reply_put_span(reply, KNOT_ADDITIONAL, owner, span);

	// A validator has no use for a set without its signature.
	owner.name = entry->name;
	if (!builder->full && builder->query->signer != NULL &&
	    !secure_cover(builder->view, builder->query, KNOT_ADDITIONAL, owner, span,
	                  UINT32_MAX)) {
		reply->size = start;
		knot_wire_set_arcount(reply->wire, count);
		builder->full = true;
	}
	return start;
}

/*! \brief Steps over the record at a position of the reply, and returns where its data is. */
static size_t data_position(const knot_pkt_t *reply, size_t *position)
{
	const uint8_t *owner = reply->wire + *position;
	const hn_rr_t *rr = (const hn_rr_t *)(owner + knot_dname_size(owner));
	*position = rr->data + hn_rr_length(rr) - reply->wire;
	return rr->data - reply->wire;
}

static void put_addresses(builder_t *builder, owner_t owner)
{
	const hn_entry_t *host = find(builder, owner.name);
	if (host == NULL || builder->host_count == HOSTS_MAX) {
		return;
	}
	for (size_t i = 0; i < builder->host_count; i++) {
		if (builder->hosts[i] == host) {
			return;
		}
	}
	builder->hosts[builder->host_count++] = host;

	put(builder, owner, host, KNOT_RRTYPE_A);
	put(builder, owner, host, KNOT_RRTYPE_AAAA);
}

/*! \brief Adds the addresses of the hosts that records name at an offset of their data. */
static void put_hosts(builder_t *builder, span_t span, size_t position, size_t offset)
{
	for (const hn_rr_t *rr = span.first; rr != span.end && !builder->full; rr = rr_after(rr)) {
		size_t data = data_position(builder->reply, &position);
		put_addresses(builder, (owner_t){ rr->data + offset, data + offset });
	}
}

/*! \brief In a service binding, the root stands for the owner (RFC 9460 2.5.2, 4.1). */
static void put_endpoints(builder_t *builder, span_t span, size_t position)
{
	for (const hn_rr_t *rr = span.first; rr != span.end && !builder->full; rr = rr_after(rr)) {
		size_t data = data_position(builder->reply, &position);
		owner_t target = { rr->data + PRIORITY_SIZE, data + PRIORITY_SIZE };
		const uint8_t *end = rr->data + hn_rr_length(rr);

		// libknot takes any bytes for these types.
		if (hn_rr_length(rr) <= PRIORITY_SIZE ||
		    knot_dname_wire_check(target.name, end, NULL) <= 0) {
			continue;
		} else if (target.name[0] != 0) {
			put_addresses(builder, target);
		} else if (knot_wire_read_u16(rr->data) != 0) {
			put_addresses(builder, (owner_t){ builder->query->name });
		}
	}
}

static void put_instances(builder_t *builder, span_t span, size_t position)
{
	for (const hn_rr_t *rr = span.first; rr != span.end && !builder->full; rr = rr_after(rr)) {
		owner_t owner = { rr->data, data_position(builder->reply, &position) };
		const hn_entry_t *instance = find(builder, owner.name);
		span_t srv = (instance != NULL) ? span_of(&instance->records, KNOT_RRTYPE_SRV)
		                                : (span_t){ 0 };
		if (srv.first != NULL) {
			size_t srv_start = put(builder, owner, instance, KNOT_RRTYPE_SRV);
			put(builder, owner, instance, KNOT_RRTYPE_TXT);
			put_hosts(builder, srv, srv_start, HN_SRV_TARGET_OFFSET);
		}
	}
}

void additional_put(const hn_view_t *view, hn_query_t *query, span_t span, size_t start)
{
	// Clearing the list of hosts would slow every answer.
	builder_t builder;
	builder.view = view;
	builder.query = query;
	builder.reply = query->reply;
	builder.full = false;
	builder.host_count = 0;

	switch (hn_rr_type(span.first)) {
	case KNOT_RRTYPE_PTR:
		put_instances(&builder, span, start);
		break;
	case KNOT_RRTYPE_SRV:
		put_hosts(&builder, span, start, HN_SRV_TARGET_OFFSET);
		break;
	case KNOT_RRTYPE_MX:
		put_hosts(&builder, span, start, PRIORITY_SIZE);
		break;
	case KNOT_RRTYPE_SVCB:
	case KNOT_RRTYPE_HTTPS:
		put_endpoints(&builder, span, start);
		break;
	case KNOT_RRTYPE_NS:
		put_hosts(&builder, span, start, 0);
		break;
	default:
		break;
	}
}
