// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/migrate/values.h"

#include <ctype.h>
#include <libzscanner/scanner.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/names/name.h"
#include "modules/homenet/sound.h"
#include "modules/import/formats/span.h"

#define UNBOUND_TTL 3600

/*! \brief Leaves room for a suffix in a file's name. */
#define PLAIN_NAME_MAX 240

char *text_split(char *text, char separator)
{
	char *at = (text != NULL) ? strchr(text, separator) : NULL;
	if (at != NULL) {
		*at++ = '\0';
	}
	return at;
}

bool word_is_among(const char *word, const char *words)
{
	for (span_t rest = span_of(words), each; (each = span_word(&rest)).size > 0;) {
		if ((each.at[each.size - 1] == '*') ? strncmp(word, each.at, each.size - 1) == 0
		                                    : span_is(each, word)) {
			return true;
		}
	}
	return false;
}

bool name_is_plain(const knot_dname_t *name)
{
	for (const knot_dname_t *label = name; label[0] != 0; label = hn_name_parent(label)) {
		for (size_t i = 1; i <= label[0]; i++) {
			if (!isalnum(label[i]) && label[i] != '-' && label[i] != '_') {
				return false;
			}
		}
	}
	return knot_dname_size(name) <= PLAIN_NAME_MAX;
}

const knot_dname_t *value_name(plan_t *plan, const char *text)
{
	knot_dname_storage_t name;
	bool printable = true;
	for (const char *at = text; *at != '\0'; at++) {
		printable &= isprint((unsigned char)*at) != 0;
	}
	if (!printable) {
		plan_lose(plan, "A name has characters that are not printable ASCII.",
		          "Write an international name in its xn-- form, as idn2 prints it.");
		return NULL;
	} else if (knot_dname_from_str(name, text, sizeof(name)) == NULL) {
		plan_lose(plan, "A name is missing or too long, or has an empty label.",
		          CORRECT_IT);
		return NULL;
	}
	knot_dname_to_lower(name);
	return pool_copy(&plan->pool, name, knot_dname_size(name));
}

const knot_dname_t *value_domain(plan_t *plan, const char *text)
{
	const knot_dname_t *name = value_name(plan, text);
	if (name != NULL && (!name_is_plain(name) || strchr(text, '\\') != NULL)) {
		plan_lose(plan, "A name here takes up to 238 letters, digits, dots, '-' and '_'.",
		          CORRECT_IT);
		return NULL;
	}
	return name;
}

bool value_number(plan_t *plan, const char *text, int64_t most, int64_t *number)
{
	int64_t value;
	if (!span_number(span_of(text), &value) || value > most) {
		return plan_lose(plan, "A number is missing, malformed or too large.", CORRECT_IT);
	}
	*number = value;
	return true;
}

bool value_port(plan_t *plan, const char *text, uint16_t *port)
{
	int64_t number = 0;
	bool sound = text == NULL || value_number(plan, text, UINT16_MAX, &number);
	*port = number;
	return sound;
}

bool value_address(plan_t *plan, const char *text, hn_addr_t *addr)
{
	*addr = hn_addr_parse(text);
	return addr->size > 0 ||
	       plan_lose(plan, "An IP address is missing or malformed.", CORRECT_IT);
}

bool value_prefix(plan_t *plan, char *text, hn_prefix_t *prefix)
{
	const char *suffix = text_split(text, '/');
	hn_addr_t addr;
	if (!value_address(plan, text, &addr)) {
		return false;
	}
	int64_t length = 8 * addr.size;
	if (suffix != NULL && !value_number(plan, suffix, length, &length)) {
		return false;
	}
	*prefix = hn_prefix(&addr, length);
	return true;
}

bool value_interface(plan_t *plan, const char *text)
{
	return (fault_of_link(text) == NULL && text_is_quotable(text)) ||
	       plan_lose(plan, "This is not the name of a network interface.",
	                 "Name the interface itself, not an alias such as eth0:1.");
}

bool value_upstream(plan_t *plan, const char *text, hn_addr_t *addr)
{
	*addr = hn_addr_parse(text);
	if (strchr(text, '%') != NULL ||
	    (addr->size == HN_IPV6_SIZE && hn_addr_scope(addr) == HN_SCOPE_LINK)) {
		return plan_lose(plan, "'upstream' takes no link-local address.",
		                 "Put 'nameserver fe80::1%wan' in /etc/resolv.conf, or give the "
		                 "server another address.");
	}
	return (addr->size > 0 && !hn_addr_is_any(addr)) ||
	       plan_lose(plan,
	                 "A server must be given by its IP address. Without any, its names go to "
	                 "the ordinary upstreams.",
	                 "Write the address and migrate again.");
}

bool text_is_quotable(const char *text)
{
	for (; *text != '\0'; text++) {
		if (iscntrl((unsigned char)*text) || strchr("\"\\", *text) != NULL) {
			return false;
		}
	}
	return true;
}

static record_t *scanned_record(plan_t *plan, const zs_scanner_t *scanner)
{
	knot_dname_t *owner = pool_copy(&plan->pool, scanner->r_owner, scanner->r_owner_length);
	knot_dname_to_lower(owner);
	record_t record = { plan->line,
		            owner,
		            scanner->r_type,
		            scanner->r_data_length,
		            pool_copy(&plan->pool, scanner->r_data, scanner->r_data_length),
		            MIN(scanner->r_ttl, TTL_MAX) };
	return pool_copy(&plan->pool, &record, sizeof(record));
}

/*! \brief The scanner takes ASCII alone, and wants a line end. */
static const char *for_scanner(pool_t *pool, const char *text)
{
	char *copy = pool_take(pool, strlen(text) * strlen("\\255") + sizeof("\n")), *out = copy;
	for (const unsigned char *in = (const unsigned char *)text; *in != '\0'; in++) {
		out += sprintf(out, isascii(*in) ? "%c" : "\\%03d", *in);
	}
	*out = '\n';
	return copy;
}

bool value_records(plan_t *plan, const char *text, list_t *records)
{
	static zs_scanner_t scanner; // Too large for the stack.
	size_t before = records->count;
	text = for_scanner(&plan->pool, text);
	bool sound = zs_init(&scanner, ".", KNOT_CLASS_IN, UNBOUND_TTL) == 0 &&
	             zs_set_input_string(&scanner, text, strlen(text)) == 0;
	while (sound && zs_parse_record(&scanner) == 0 && scanner.state == ZS_STATE_DATA) {
		list_add(&plan->pool, records, scanned_record(plan, &scanner));
	}
	sound = sound && scanner.state == ZS_STATE_EOF && records->count > before;
	if (!sound) {
		records->count = before;
		const char *cause = (scanner.state == ZS_STATE_ERROR)
		                            ? zs_strerror(scanner.error.code)
		                            : "there is none";
		plan_lose(plan, pool_print(&plan->pool, "The record cannot be read (%s).", cause),
		          CORRECT_IT);
	}
	zs_deinit(&scanner);
	return sound;
}

void value_anchors(plan_t *plan, const char *text)
{
	list_t records = { 0 };
	const record_t *record;
	value_records(plan, text, &records);
	EACH (record, records) {
		if ((record->type == KNOT_RRTYPE_DS || record->type == KNOT_RRTYPE_DNSKEY) &&
		    record_text(&plan->pool, record) != NULL) {
			list_add(&plan->pool, &plan->anchors, record);
		} else {
			plan_lose(plan, "A trust anchor is a DS or DNSKEY record.", CORRECT_IT);
		}
	}
}

const char *record_text(pool_t *pool, const record_t *record)
{
	static uint8_t room[sizeof(knot_rdata_t) + UINT16_MAX + 1] __attribute__((aligned));
	static char data[5 * UINT16_MAX];
	knot_rdata_t *rdata = (knot_rdata_t *)room;
	knot_rdata_init(rdata, record->size, record->data);
	knot_rrset_t set = { .type = record->type,
		             .rclass = KNOT_CLASS_IN,
		             .rrs = { 1, knot_rdata_size(record->size), rdata } };
	char type[sizeof("NSEC3PARAM")];
	if (knot_rrtype_to_string(record->type, type, sizeof(type)) < 0 ||
	    knot_rrset_txt_dump_data(&set, 0, data, sizeof(data), &(knot_dump_style_t){ 0 }) <= 0) {
		return NULL;
	}

	// From 3.5 on, libknot prints data that does not fit its type in the generic form.
	bool has_form = knot_get_rdata_descriptor(record->type)->type_name != NULL &&
	                record->type != KNOT_RRTYPE_NULL && record->type != KNOT_RRTYPE_SIG;
	if (has_form && strncmp(data, "\\#", 2) == 0) {
		return NULL;
	}
	span_t text = span_trim(span_of(data));
	return pool_print(pool, "%-5s %.*s", type, (int)text.size, text.at);
}

hn_addr_t record_address(const record_t *record)
{
	bool is_address = record->type == KNOT_RRTYPE_A || record->type == KNOT_RRTYPE_AAAA;
	return hn_addr(record->data, is_address ? record->size : 0);
}

char *name_text(pool_t *pool, const knot_dname_t *name)
{
	knot_dname_txt_storage_t text;
	return pool_print(pool, "%s", knot_dname_to_str(text, name, sizeof(text)));
}
