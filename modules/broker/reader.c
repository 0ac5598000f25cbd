// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/reader.h"

#define QUESTION_FIELDS 4 // Type and class.

// No name needs more pointers than it has labels.
#define WINDOW_SIZE_MAX 32
#define POINTERS_MAX    KNOT_DNAME_MAXLABELS

bool mdns_read_header(mdns_reader_t *reader, const uint8_t *wire, size_t size)
{
	// RFC 6762 18.3, 18.11
	if (size < KNOT_WIRE_HEADER_SIZE || size > MDNS_PACKET_MAX ||
	    knot_wire_get_opcode(wire) != KNOT_OPCODE_QUERY ||
	    knot_wire_get_rcode(wire) != KNOT_RCODE_NOERROR) {
		return false;
	}

	*reader = (mdns_reader_t){
		.wire = wire,
		.size = size,
		.position = KNOT_WIRE_HEADER_SIZE,
		.left = { knot_wire_get_qdcount(wire), knot_wire_get_ancount(wire),
		          knot_wire_get_nscount(wire), knot_wire_get_arcount(wire) },
	};
	return true;
}

/*! \brief Where the name at a position ends, wherever it points. SIZE_MAX if nowhere. */
static size_t name_end(const mdns_reader_t *reader, size_t at)
{
	while (at < reader->size) {
		uint8_t length = reader->wire[at];
		if (knot_wire_is_pointer(reader->wire + at)) {
			return at + sizeof(uint16_t);
		} else if (length > KNOT_DNAME_MAXLABELLEN) {
			break;
		} else if (length == 0) {
			return at + 1;
		}
		at += 1 + length;
	}
	return SIZE_MAX;
}

static bool unpack_name(const mdns_reader_t *reader, size_t at, knot_dname_t *out)
{
	size_t size = 0;
	unsigned pointers = 0;
	while (at >= KNOT_WIRE_HEADER_SIZE && at < reader->size) {
		const uint8_t *label = reader->wire + at;
		if (knot_wire_is_pointer(label)) {
			if (at + 1 == reader->size || ++pointers > POINTERS_MAX) {
				return false;
			}
			at = knot_wire_get_pointer(label);
			continue;
		}

		size_t step = 1 + label[0];
		if (label[0] > KNOT_DNAME_MAXLABELLEN || at + step > reader->size ||
		    size + step > KNOT_DNAME_MAXLEN) {
			return false;
		}
		memcpy(out + size, label, step);
		if (label[0] == 0) {
			return true;
		}
		size += step;
		at += step;
	}
	return false;
}

/*! \brief Unpacks data that is \a fixed bytes and then a name (RFC 6762 18.14). */
static bool unpack_target(const mdns_reader_t *reader, mdns_entry_t *entry, size_t fixed)
{
	size_t start = entry->data - reader->wire;
	knot_dname_t *target = entry->unpacked + fixed;
	if (name_end(reader, start + fixed) != start + entry->length ||
	    !unpack_name(reader, start + fixed, target)) {
		return false;
	}

	memcpy(entry->unpacked, entry->data, fixed);
	entry->data = entry->unpacked;
	entry->length = fixed + knot_dname_size(target);
	return true;
}

static bool check_text(mdns_entry_t *entry)
{
	// RFC 6763 6.1: no strings at all stand for one empty string.
	if (entry->length == 0) {
		entry->data = (const uint8_t *)"";
		entry->length = 1;
	}

	size_t at = 0;
	while (at < entry->length) {
		at += 1 + entry->data[at];
	}
	return at == entry->length;
}

int mdns_target_offset(uint16_t type)
{
	switch (type) {
	case KNOT_RRTYPE_NS:
	case KNOT_RRTYPE_CNAME:
	case KNOT_RRTYPE_PTR:
	case KNOT_RRTYPE_DNAME:
		return 0;
	case KNOT_RRTYPE_MX:
	case KNOT_RRTYPE_AFSDB:
	case KNOT_RRTYPE_RT:
	case KNOT_RRTYPE_KX:
		return sizeof(uint16_t);
	case KNOT_RRTYPE_SRV:
		return HN_SRV_TARGET_OFFSET;
	default:
		return -1;
	}
}

static bool check_data(const mdns_reader_t *reader, mdns_entry_t *entry)
{
	int offset = mdns_target_offset(entry->type);
	switch (entry->type) {
	case KNOT_RRTYPE_A:
		return entry->length == HN_IPV4_SIZE;
	case KNOT_RRTYPE_AAAA:
		return entry->length == HN_IPV6_SIZE;
	case KNOT_RRTYPE_TXT:
		return check_text(entry);
	default:
		return offset < 0 || unpack_target(reader, entry, offset);
	}
}

/*! \brief Steps over an entry and takes its fixed fields. False if it has no end. */
static bool read_frame(mdns_reader_t *reader, mdns_entry_t *entry)
{
	bool question = entry->section == MDNS_QUESTION;
	size_t fields_size = question ? QUESTION_FIELDS : sizeof(hn_rr_t);
	size_t at = name_end(reader, reader->position);
	if (at > reader->size || reader->size - at < fields_size) {
		return false;
	}

	const uint8_t *fields = reader->wire + at;
	entry->class = knot_wire_read_u16(fields + offsetof(hn_rr_t, class));
	entry->type = knot_wire_read_u16(fields);
	entry->unicast = question && (entry->class & MDNS_CLASS_TOP_BIT) != 0;
	entry->flush = !question && (entry->class & MDNS_CLASS_TOP_BIT) != 0;
	entry->ttl = question ? 0 : hn_rr_ttl((const hn_rr_t *)fields);
	entry->length = question ? 0 : hn_rr_length((const hn_rr_t *)fields);
	entry->data = fields + fields_size;

	reader->position = at + fields_size + entry->length;
	return reader->position <= reader->size;
}

static bool next_frame(mdns_reader_t *reader, mdns_entry_t *entry)
{
	for (entry->section = 0; entry->section < MDNS_SECTIONS; entry->section++) {
		if (reader->left[entry->section] == 0) {
			continue;
		}
		reader->left[entry->section]--;
		if (read_frame(reader, entry)) {
			return true;
		}
		memset(reader->left, 0, sizeof(reader->left));
		reader->damaged = true;
	}
	return false;
}

bool mdns_read_entry(mdns_reader_t *reader, mdns_entry_t *entry)
{
	for (size_t start = reader->position; next_frame(reader, entry); start = reader->position) {
		bool question = entry->section == MDNS_QUESTION;
		uint16_t class = entry->class & ~MDNS_CLASS_TOP_BIT;
		if (class != KNOT_CLASS_IN && !(question && class == KNOT_CLASS_ANY)) {
			continue;
		} else if (unpack_name(reader, start, entry->name) &&
		           (question || check_data(reader, entry))) {
			return true;
		}
		reader->damaged = true;
	}
	return false;
}

bool mdns_read_opt(mdns_reader_t *reader, mdns_entry_t *entry)
{
	while (next_frame(reader, entry)) {
		if (entry->section != MDNS_QUESTION && entry->type == KNOT_RRTYPE_OPT) {
			return true;
		}
	}
	return false;
}

bool mdns_read_bitmap(const mdns_entry_t *nsec, const uint8_t **bitmap, size_t *size)
{
	// The next name is the owner again. A window's number and length follow it.
	size_t at = name_end(&(mdns_reader_t){ nsec->data, nsec->length }, 0);
	if (at > nsec->length || nsec->length - at < 2 || nsec->data[at] != 0) {
		return false;
	}
	*size = nsec->data[at + 1];
	*bitmap = nsec->data + at + 2;
	return *size > 0 && *size <= WINDOW_SIZE_MAX && *size == nsec->length - at - 2;
}
