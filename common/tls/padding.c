// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/libknot.h>

#include "common/base/util.h"
#include "common/tls/padding.h"

#define QUESTION_FIELDS_SIZE 4
#define RECORD_FIELDS_SIZE   10 // The length of the data is the last of them.

/*! \brief Where the data of the last OPT begins, or 0. */
static size_t find_opt(const uint8_t *wire, size_t size)
{
	size_t questions = knot_wire_get_qdcount(wire);
	size_t entries = questions + knot_wire_get_ancount(wire) + knot_wire_get_nscount(wire) +
	                 knot_wire_get_arcount(wire);

	size_t at = KNOT_WIRE_HEADER_SIZE, options = 0;
	for (size_t i = 0; i < entries; i++) {
		int name = (at < size) ? knot_dname_wire_check(wire + at, wire + size, wire) : 0;
		size_t fields = (i < questions) ? QUESTION_FIELDS_SIZE : RECORD_FIELDS_SIZE;
		if (name <= 0 || at + name + fields > size) {
			return 0;
		}
		uint16_t type = knot_wire_read_u16(wire + at + name);
		at += name + fields;
		if (i >= questions) {
			options = (type == KNOT_RRTYPE_OPT) ? at : options;
			at += knot_wire_read_u16(wire + at - sizeof(uint16_t));
		}
	}
	return (at == size) ? options : 0;
}

static size_t end_of(const uint8_t *wire, size_t options)
{
	return options + knot_wire_read_u16(wire + options - sizeof(uint16_t));
}

/*! \brief The same, if the message ends there. */
static size_t find_options(const uint8_t *wire, size_t size)
{
	size_t options = find_opt(wire, size);
	return (options > 0 && end_of(wire, options) == size) ? options : 0;
}

static bool has_option(const uint8_t *wire, size_t at, uint16_t code)
{
	for (size_t end = end_of(wire, at); at + KNOT_EDNS_OPTION_HDRLEN <= end;
	     at += KNOT_EDNS_OPTION_HDRLEN + knot_edns_opt_get_length(wire + at)) {
		if (knot_edns_opt_get_code(wire + at) == code) {
			return true;
		}
	}
	return false;
}

bool hn_has_option(const uint8_t *wire, size_t size, uint16_t code)
{
	size_t options = find_opt(wire, size);
	return options > 0 && has_option(wire, options, code);
}

size_t hn_pad(uint8_t *wire, size_t size, size_t room)
{
	size_t options = find_options(wire, size);
	size_t padded = roundup(size + KNOT_EDNS_OPTION_HDRLEN, HN_PADDING_BLOCK);
	if (options == 0 || padded > room || has_option(wire, options, KNOT_EDNS_OPTION_PADDING)) {
		return size;
	}

	memset(wire + size, 0, padded - size);
	knot_wire_write_u16(wire + size, KNOT_EDNS_OPTION_PADDING);
	knot_wire_write_u16(wire + size + sizeof(uint16_t),
	                    padded - size - KNOT_EDNS_OPTION_HDRLEN);
	knot_wire_write_u16(wire + options - sizeof(uint16_t), padded - options);
	return padded;
}
