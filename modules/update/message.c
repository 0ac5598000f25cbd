// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/update/message.h"
#include "common/names/name.h"
#include "common/net/rrtype.h"

#define OPTION_LEASE     2
#define SHORT_LEASE_SIZE 4
#define LONG_LEASE_SIZE  8

#define REPLY_SIZE    512
#define REPLY_PAYLOAD 1232

static bool malformed(verdict_t *verdict, const char *reason, const knot_dname_t *name)
{
	return reject(verdict, KNOT_RCODE_FORMERR, reason, name);
}

static section_t section_of(const knot_pkt_t *packet, knot_section_t id)
{
	const knot_pktsection_t *section = knot_pkt_section(packet, id);
	return (section_t){ (section->count > 0) ? knot_pkt_rr(section, 0) : NULL, section->count };
}

bool is_listing(const knot_rrset_t *rr, const knot_dname_t *domain)
{
	if (rr->type != KNOT_RRTYPE_PTR || rr->rclass == KNOT_CLASS_ANY ||
	    hn_name_shape(data_of(rr)->data, domain) != HN_SHAPE_INSTANCE) {
		return false;
	}

	const knot_dname_t *type = rr->owner;
	if (hn_name_shape(type, domain) == HN_SHAPE_SUBTYPE && !knot_dname_is_wildcard(type)) {
		type = hn_name_parent(hn_name_parent(type));
	}
	return knot_dname_is_case_equal(type, hn_name_parent(data_of(rr)->data));
}

bool message_deletes_name(const message_t *message, const knot_dname_t *name)
{
	SECTION_FOREACH (rr, message->updates) {
		if (deletes_name(rr) && knot_dname_is_case_equal(rr->owner, name)) {
			return true;
		}
	}
	return false;
}

static bool is_in_zone(const message_t *message, const knot_rrset_t *rr, verdict_t *verdict)
{
	knot_dname_storage_t name;
	knot_dname_copy_lower(name, rr->owner);
	return knot_dname_in_bailiwick(name, message->zone) >= 0 ||
	       reject(verdict, KNOT_RCODE_NOTZONE, "the name is outside the zone", rr->owner);
}

/*! \brief RFC 2136 3.2.5. */
static bool is_prerequisite(const knot_rrset_t *rr)
{
	bool empty = rr->rclass == KNOT_CLASS_ANY || rr->rclass == KNOT_CLASS_NONE;
	return rr->ttl == 0 && (empty ? data_of(rr)->len == 0 : rr->rclass == KNOT_CLASS_IN);
}

/*! \brief RFC 2136 3.4.1.3. */
static bool is_instruction(const knot_rrset_t *rr)
{
	bool is_data = hn_type_is_data(rr->type);
	switch (rr->rclass) {
	case KNOT_CLASS_IN:
		return is_data;
	case KNOT_CLASS_ANY:
		return (is_data || rr->type == KNOT_RRTYPE_ANY) && rr->ttl == 0 &&
		       data_of(rr)->len == 0;
	case KNOT_CLASS_NONE:
		return is_data && rr->ttl == 0 && data_of(rr)->len > 0;
	default:
		return false;
	}
}

static bool check_section(const message_t *message, section_t section,
                          bool (*is_sound)(const knot_rrset_t *), verdict_t *verdict)
{
	SECTION_FOREACH (rr, section) {
		if (!is_in_zone(message, rr, verdict)) {
			return false;
		} else if (!is_sound(rr)) {
			return malformed(verdict, "a record has a wrong class, type, TTL or length",
			                 rr->owner);
		}
	}
	return true;
}

static bool read_lease(message_t *message, verdict_t *verdict)
{
	const knot_rrset_t *opt = message->packet->opt_rr;
	uint8_t *option = (opt != NULL) ? knot_edns_get_option(opt, OPTION_LEASE, NULL) : NULL;
	if (option == NULL) {
		return true;
	}

	uint16_t size = knot_edns_opt_get_length(option);
	if (size != SHORT_LEASE_SIZE && size != LONG_LEASE_SIZE) {
		return malformed(verdict, "the lease option has neither 4 nor 8 bytes", NULL);
	}

	// In the short form, one value stands for both.
	const uint8_t *data = knot_edns_opt_get_data(option);
	message->lease_size = size;
	message->asked = (leases_t){ knot_wire_read_u32(data),
		                     knot_wire_read_u32(data + size - sizeof(uint32_t)) };
	return true;
}

static bool read_signature(message_t *message, verdict_t *verdict)
{
	const knot_pkt_t *packet = message->packet;
	section_t additional = section_of(packet, KNOT_ADDITIONAL);
	SECTION_FOREACH (rr, additional) {
		if (rr->type != KNOT_RRTYPE_SIG) {
			continue;
		} else if (rr != additional.first + additional.count - 1 ||
		           data_of(rr)->len <= SIG_SIGNER_OFFSET ||
		           knot_wire_read_u16(data_of(rr)->data) != 0) {
			return malformed(verdict, "a SIG is not a SIG(0) at the message's end",
			                 NULL);
		}
		message->signature = data_of(rr);
		message->signed_size = packet->rr_info[rr - packet->rr].pos;
	}
	return true;
}

bool message_read(message_t *message, const uint8_t *wire, size_t size, verdict_t *verdict)
{
	*message = (message_t){ knot_pkt_new(NULL, size, NULL) };
	knot_pkt_t *packet = message->packet;
	if (packet == NULL) {
		return out_of_memory(verdict);
	}
	memcpy(packet->wire, wire, size);
	packet->size = size;

	int ret = knot_pkt_parse(packet, KNOT_PF_NOCANON | KNOT_PF_KEEPWIRE);
	if (ret == KNOT_ENOMEM) {
		return out_of_memory(verdict);
	} else if (ret != KNOT_EOK || knot_pkt_qtype(packet) != KNOT_RRTYPE_SOA) {
		return malformed(verdict, "not an update of one zone", NULL);
	}
	message->zone = knot_pkt_qname(packet);
	message->prerequisites = section_of(packet, KNOT_ANSWER);
	message->updates = section_of(packet, KNOT_AUTHORITY);

	if (!read_lease(message, verdict) || !read_signature(message, verdict)) {
		return false;
	} else if (message->prerequisites.count > PREREQUISITES_MAX ||
	           message->updates.count > UPDATE_RECORDS_MAX) {
		return refuse(verdict, "too many records in one update", NULL);
	}
	return check_section(message, message->prerequisites, is_prerequisite, verdict) &&
	       check_section(message, message->updates, is_instruction, verdict);
}

void message_clear(message_t *message)
{
	knot_pkt_free(message->packet);
	*message = (message_t){ 0 };
}

static int add_options(knot_rrset_t *opt, const message_t *message, const verdict_t *verdict,
                       leases_t granted)
{
	uint8_t data[REPLY_SIZE / 4];
	if (verdict->rcode != KNOT_RCODE_NOERROR) {
		size_t size = strnlen(verdict->reason, sizeof(data) - sizeof(uint16_t));
		knot_wire_write_u16(data, KNOT_EDNS_EDE_OTHER);
		memcpy(data + sizeof(uint16_t), verdict->reason, size);
		return knot_edns_add_option(opt, KNOT_EDNS_OPTION_EDE, sizeof(uint16_t) + size,
		                            data, NULL);
	} else if (message->lease_size == 0) {
		return KNOT_EOK;
	}

	knot_wire_write_u32(data, granted.lease);
	knot_wire_write_u32(data + SHORT_LEASE_SIZE, granted.key_lease);
	return knot_edns_add_option(opt, OPTION_LEASE, message->lease_size, data, NULL);
}

static int put_opt(knot_pkt_t *reply, const message_t *message, const verdict_t *verdict,
                   leases_t granted)
{
	knot_rrset_t opt;
	int ret = knot_edns_init(&opt, REPLY_PAYLOAD, 0, KNOT_EDNS_VERSION, NULL);
	if (ret != KNOT_EOK) {
		return ret;
	}
	if (knot_pkt_has_dnssec(message->packet)) {
		knot_edns_set_do(&opt);
	}

	ret = add_options(&opt, message, verdict, granted);
	if (ret == KNOT_EOK) {
		knot_pkt_begin(reply, KNOT_ADDITIONAL);
		ret = knot_pkt_put(reply, KNOT_COMPR_HINT_NONE, &opt, KNOT_PF_FREE);
	}
	if (ret != KNOT_EOK) {
		knot_rrset_clear(&opt, NULL);
	}
	return ret;
}

knot_pkt_t *message_reply(const message_t *message, const verdict_t *verdict, leases_t granted)
{
	const knot_pkt_t *request = message->packet;
	knot_pkt_t *reply = (request != NULL) ? knot_pkt_new(NULL, REPLY_SIZE, NULL) : NULL;
	if (reply == NULL) {
		return NULL;
	}
	knot_wire_set_id(reply->wire, knot_wire_get_id(request->wire));
	knot_wire_set_qr(reply->wire);
	knot_wire_set_opcode(reply->wire, KNOT_OPCODE_UPDATE);
	knot_wire_set_rcode(reply->wire, verdict->rcode);

	// Apple's client reads the granted lease only from a reply with no zone section.
	int ret = KNOT_EOK;
	if (message->lease_size == 0 && request->qname_size > 0) {
		ret = knot_pkt_put_question(reply, knot_pkt_wire_qname(request),
		                            knot_pkt_qclass(request), knot_pkt_qtype(request));
	}
	if (ret == KNOT_EOK && request->opt_rr != NULL) {
		ret = put_opt(reply, message, verdict, granted);
	}
	if (ret != KNOT_EOK) {
		knot_pkt_free(reply);
		return NULL;
	}
	return reply;
}
