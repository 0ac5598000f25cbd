// SPDX-License-Identifier: GPL-3.0-or-later

#include <inttypes.h>
#include <stdio.h>

#include "modules/peer/transfer/message.h"

#define PARENT             "\4peer\7invalid"
#define ROUTER_DIGITS      8
#define INCARNATION_DIGITS 16
#define OPTION_AGE         65001
#define AGE_SIZE           6
#define POINTER            0xc000
#define APEX               (POINTER | KNOT_WIRE_HEADER_SIZE)
#define SOA_TIMERS_SIZE    16

static void put(draft_t *draft, uint64_t number, size_t size)
{
	while (size-- > 0) {
		draft->wire[draft->size++] = number >> (8 * size);
	}
}

static void put_bytes(draft_t *draft, const void *bytes, size_t size)
{
	memcpy(draft->wire + draft->size, bytes, size);
	draft->size += size;
}

static void put_label(draft_t *draft, uint64_t number, int digits)
{
	char text[INCARNATION_DIGITS + 1];
	(void)snprintf(text, sizeof(text), "%0*" PRIx64, digits, number);
	put(draft, digits, 1);
	put_bytes(draft, text, digits);
}

static draft_t put_header(uint8_t *wire, uint16_t id, uint8_t opcode)
{
	memset(wire, 0, KNOT_WIRE_HEADER_SIZE);
	knot_wire_set_id(wire, id);
	knot_wire_set_opcode(wire, opcode);
	return (draft_t){ .wire = wire, .size = KNOT_WIRE_HEADER_SIZE };
}

draft_t draft_begin(uint8_t *wire, uint16_t id, uint8_t opcode, hn_router_id_t zone, uint16_t type)
{
	draft_t draft = put_header(wire, id, opcode);
	knot_wire_set_qdcount(wire, 1);
	put_label(&draft, zone, ROUTER_DIGITS);
	put_bytes(&draft, PARENT, sizeof(PARENT));
	put(&draft, type, 2);
	put(&draft, KNOT_CLASS_IN, 2);
	return draft;
}

draft_t draft_reply(uint8_t *wire, const knot_pkt_t *request, uint8_t rcode)
{
	draft_t draft = put_header(wire, knot_wire_get_id(request->wire),
	                           knot_wire_get_opcode(request->wire));
	knot_wire_set_qr(wire);
	knot_wire_set_rcode(wire, rcode);
	if (rcode == KNOT_RCODE_NOERROR) {
		knot_wire_set_aa(wire);
	}
	if (request->qname_size > 0 && rcode != KNOT_RCODE_FORMERR) {
		knot_wire_set_qdcount(wire, 1);
		put_bytes(&draft, request->wire + KNOT_WIRE_HEADER_SIZE,
		          knot_pkt_question_size(request));
	}
	return draft;
}

static void put_head(draft_t *draft, knot_section_t section, uint16_t type, size_t size)
{
	if (section == KNOT_ANSWER) {
		knot_wire_add_ancount(draft->wire, 1);
	} else {
		knot_wire_add_nscount(draft->wire, 1);
	}
	put(draft, APEX, 2);
	put(draft, type, 2);
	put(draft, KNOT_CLASS_IN, 2);
	put(draft, 0, 4);
	put(draft, size, 2);
}

void draft_soa(draft_t *draft, knot_section_t section, edition_t edition)
{
	put_head(draft, section, KNOT_RRTYPE_SOA, 0);
	size_t start = draft->size;
	if (draft->primary_at != 0) {
		put(draft, POINTER | draft->primary_at, 2);
	} else {
		draft->primary_at = (start <= KNOT_WIRE_PTR_MAX) ? start : 0;
		put_label(draft, edition.incarnation, INCARNATION_DIGITS);
		put(draft, APEX, 2);
	}
	put(draft, 0, 1);
	put(draft, edition.serial, 4);
	put_bytes(draft, (uint8_t[SOA_TIMERS_SIZE]){ 0 }, SOA_TIMERS_SIZE);
	knot_wire_write_u16(draft->wire + start - 2, draft->size - start);
}

void draft_record(draft_t *draft, const record_t *record)
{
	put_head(draft, KNOT_ANSWER, RRTYPE_ROW, record->size);
	put_bytes(draft, record->rdata, record->size);
}

static void put_opt(draft_t *draft, uint8_t extended_rcode, size_t options_size)
{
	knot_wire_add_arcount(draft->wire, 1);
	put(draft, 0, 1);
	put(draft, KNOT_RRTYPE_OPT, 2);
	put(draft, MESSAGE_MAX, 2);
	put(draft, extended_rcode, 1);
	put(draft, 0, 3);
	put(draft, options_size, 2);
}

void draft_edns(draft_t *draft, const int64_t *born, uint8_t extended_rcode)
{
	put_opt(draft, extended_rcode, (born != NULL) ? KNOT_EDNS_OPTION_HDRLEN + AGE_SIZE : 0);
	if (born != NULL) {
		put(draft, OPTION_AGE, 2);
		put(draft, AGE_SIZE, 2);
		put(draft, hn_now() - *born, AGE_SIZE);
	}
}

void draft_extended_error(draft_t *draft, uint16_t code)
{
	put_opt(draft, 0, KNOT_EDNS_OPTION_HDRLEN + sizeof(code));
	put(draft, KNOT_EDNS_OPTION_EDE, 2);
	put(draft, sizeof(code), 2);
	put(draft, code, sizeof(code));
}

uint64_t hex_number(const uint8_t *text, size_t size, size_t digits)
{
	static const char alphabet[16] = "0123456789abcdef";

	uint64_t number = 0;
	for (size_t i = 0; i < size; i++) {
		const char *digit = memchr(alphabet, text[i], sizeof(alphabet));
		if (digit == NULL) {
			return 0;
		}
		number = number << 4 | (digit - alphabet);
	}
	return (size == digits) ? number : 0;
}

hn_router_id_t message_zone(const knot_dname_t *name)
{
	return (name != NULL && name[0] == ROUTER_DIGITS &&
	        knot_dname_is_equal(name + 1 + ROUTER_DIGITS, (const knot_dname_t *)PARENT))
	               ? hex_number(name + 1, name[0], ROUTER_DIGITS)
	               : 0;
}

bool message_soa(const knot_rrset_t *record, hn_router_id_t zone, edition_t *edition)
{
	// libknot lets a record of any type be empty in some classes.
	if (record->type != KNOT_RRTYPE_SOA || record->rclass != KNOT_CLASS_IN ||
	    record->rrs.rdata->len == 0 || message_zone(record->owner) != zone) {
		return false;
	}

	const knot_dname_t *primary = knot_soa_primary(record->rrs.rdata);
	*edition = (edition_t){ hex_number(primary + 1, primary[0], INCARNATION_DIGITS),
		                knot_soa_serial(record->rrs.rdata) };
	return true;
}

bool message_born(const knot_pkt_t *message, int64_t *born)
{
	const uint8_t *option = (message->opt_rr != NULL)
	                                ? knot_edns_get_option(message->opt_rr, OPTION_AGE, NULL)
	                                : NULL;
	if (option == NULL || knot_edns_opt_get_length(option) < AGE_SIZE) {
		return false;
	}
	*born = (int64_t)hn_now() - (int64_t)knot_wire_read_u48(option + KNOT_EDNS_OPTION_HDRLEN);
	return true;
}
