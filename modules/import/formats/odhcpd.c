// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief odhcpd: `#`, interface, DUID or MAC, IAID or `ipv4`, name, expiry, ID, length, addresses.
 */

#include "modules/import/formats/format.h"

typedef struct {
	span_t client, iaid, addresses;
	span_t name; /*!< Or all that is left of a line with no tail. */
} fields_t;

static bool is_hex(span_t word)
{
	for (size_t i = 0; i < word.size; i++) {
		if (word.at[i] == '\0' || strchr("0123456789abcdefABCDEF", word.at[i]) == NULL) {
			return false;
		}
	}
	return word.size > 0;
}

static bool split_head(span_t line, fields_t *fields, lease_record_t *record)
{
	if (!span_is(span_word(&line), "#")) {
		return false;
	}
	span_word(&line);
	fields->client = span_word(&line);
	fields->iaid = span_word(&line);
	fields->name = line;

	if (span_is(fields->iaid, "ipv4")) {
		return parse_hardware(record, fields->client);
	}
	return is_hex(fields->iaid) && parse_client_id(record, fields->client);
}

/*! \brief Works from the right, since older versions leave spaces in a name. */
static bool split_tail(fields_t *fields, lease_end_t *end)
{
	span_t rest = fields->name, word = span_last_word(&rest);
	while (memchr(word.at, '/', word.size) != NULL) {
		word = span_last_word(&rest);
	}
	fields->addresses = span_between(span_end(word), span_end(fields->name));

	int64_t length;
	if (!span_number(word, &length) || !is_hex(span_last_word(&rest))) {
		return false;
	}
	span_t expiry = span_last_word(&rest);
	end->kind = span_is(expiry, "-1") ? END_NEVER : END_STAMP;
	if (end->kind == END_STAMP && !span_number(expiry, &end->seconds)) {
		return false;
	}

	fields->name = span_trim(rest);
	return true;
}

static bool has_address(const fields_t *fields)
{
	return span_trim(fields->addresses).size > 0;
}

static bool recognises(span_t line)
{
	fields_t fields;
	lease_record_t record = { 0 };
	return split_head(line, &fields, &record) &&
	       (span_is(fields.iaid, "ipv4") || split_tail(&fields, &record.end));
}

/*! \brief Checks all addresses and, given a set, adds those that are not delegated prefixes. */
static bool add_addresses(lease_set_t *set, lease_record_t *record, span_t addresses)
{
	for (span_t word = span_word(&addresses); word.size > 0; word = span_word(&addresses)) {
		int64_t length;
		record->addr = span_addr(span_cut(&word, '/'));
		if (record->addr.size == 0 || !span_number(word, &length)) {
			return false;
		} else if (set != NULL && length == 8 * record->addr.size) {
			lease_set_put(set, record);
		}
	}
	return true;
}

static const char *parse_line(parser_t *parser, span_t line, void *state)
{
	// Older versions leave line ends in an invalid name, whose rest can pose as a lease.
	bool *inside_name = state;
	lease_record_t record = { 0 };
	fields_t fields = { .name = line };
	if (*inside_name) {
		*inside_name = !split_tail(&fields, &record.end) || !has_address(&fields);
		return NULL;
	}

	if (line.at[0] != '#') {
		bool is_hosts_line = span_addr(span_word(&line)).size > 0 && line.size > 0;
		return is_hosts_line ? NULL : "neither a lease nor a hosts line";
	} else if (!split_head(line, &fields, &record)) {
		return "bad MAC, DUID or IAID";
	}

	bool has_tail = split_tail(&fields, &record.end);
	span_t name = span_trim(fields.name);
	record.refused = span_skip(&name, ODHCPD_INVALID_NAME);
	if (!has_tail || (record.refused && !has_address(&fields))) {
		*inside_name = record.refused;
		return record.refused ? "invalid host name" : "bad or missing expiry, ID or length";
	} else if (!add_addresses(NULL, &record, fields.addresses)) {
		return "bad address";
	}

	char unescaped[HOST_NAME_SIZE];
	record.host_name = span_unescape(name, "\\x", unescaped, sizeof(unescaped));
	add_addresses(parser->set, &record, fields.addresses);
	return NULL;
}

static void parse(parser_t *parser, span_t text)
{
	bool inside_name = false;
	parse_lines(parser, text, parse_line, &inside_name);
}

const format_t format_odhcpd = { "odhcpd", false, recognises, parse };
