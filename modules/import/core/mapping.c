// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>
#include <uninorm.h>
#include <unistr.h>

#include "common/base/bytes.h"
#include "common/base/util.h"
#include "modules/import/core/mapping.h"

#define TYPE_SIZE_MAX 15

/*! \brief UTF-8 without control characters (RFC 5198 2). */
static bool is_text(span_t text)
{
	const uint8_t *bytes = (const uint8_t *)text.at;
	for (size_t i = 0; i < text.size; i++) {
		if (bytes[i] < ' ' || bytes[i] == 0x7f ||
		    (i > 0 && bytes[i - 1] == 0xc2 && bytes[i] < 0xa0)) {
			return false;
		}
	}
	return u8_check(bytes, text.size) == NULL;
}

/*! \brief Some devices percent-encode names. A percent sign that yields no text is meant. */
static span_t decoded(const core_link_t *link, const char *name, char room[CORE_LINK_SIZE_MAX])
{
	const core_param_t *param = core_link_find(link, name);
	span_t value = core_link_value(link, name);
	if (param != NULL && param->extended) {
		return value;
	}
	span_t plain = span_unescape(value, "%", room, CORE_LINK_SIZE_MAX);
	return is_text(plain) ? plain : value;
}

static const char *map_instance(core_service_t *service, const core_link_t *link)
{
	char room[CORE_LINK_SIZE_MAX];
	span_t text = decoded(link, "ins", room);
	if (text.size == 0) {
		return "it has no 'ins'";
	} else if (!is_text(text)) {
		return "'ins' is not printable UTF-8";
	}

	service->instance_size = sizeof(service->instance);
	uint8_t *normal = u8_normalize(UNINORM_NFC, (const uint8_t *)text.at, text.size,
	                               service->instance, &service->instance_size);
	if (normal != service->instance) {
		free(normal);
		return "'ins' is longer than 63 bytes";
	}
	return NULL;
}

static bool has_any(span_t text, const char *characters)
{
	for (; *characters != '\0'; characters++) {
		if (memchr(text.at, *characters, text.size) != NULL) {
			return true;
		}
	}
	return false;
}

static const char *map_type(core_service_t *service, span_t value)
{
	span_t subtype = value, name = span_cut(&subtype, '.');
	if (!is_text(value) || has_any(value, "_:/") || has_any(subtype, ".") || name.size == 0 ||
	    span_is(subtype, "*")) {
		return "a value of 'rt' is not of the form type or type.subtype";
	} else if (name.size > TYPE_SIZE_MAX || subtype.size > KNOT_DNAME_MAXLABELLEN) {
		return "'rt' has a type over 15 bytes or a subtype over 63";
	} else if (service->type_count == CORE_TYPES_MAX) {
		return "'rt' has too many values";
	}
	service->types[service->type_count++] = (core_type_t){ name, subtype };
	return NULL;
}

static const char *map_types(core_service_t *service, const core_link_t *link)
{
	service->type_count = 0;
	service->type_error = NULL;
	for (const core_param_t *param = link->params; param < link->params + link->count;
	     param++) {
		span_t values = param->value;
		while (core_word_is(param->name, "rt") && span_trim(values).size > 0) {
			const char *error = map_type(service, span_word(&values));
			service->type_error = (error != NULL) ? error : service->type_error;
		}
	}
	if (service->type_count > 0) {
		return NULL;
	}
	return (service->type_error != NULL) ? service->type_error : "it has no 'rt'";
}

static bool same_key(span_t a, span_t b)
{
	return a.size == b.size && strncasecmp(a.at, b.at, a.size) == 0;
}

/*! \brief A key counts once in TXT (RFC 6763 6.4), so repeated values are joined by spaces. */
static void write_pair(hn_writer_t *txt, const core_param_t *first, const core_param_t *end)
{
	uint8_t bytes[UINT8_MAX];
	hn_writer_t pair = { bytes, sizeof(bytes) };
	hn_write_bytes(&pair, first->name.at, first->name.size);
	const char *separator = "=";
	for (const core_param_t *param = first; param < end; param++) {
		if (param->value.at != NULL && same_key(param->name, first->name)) {
			hn_write_bytes(&pair, separator, 1);
			hn_write_bytes(&pair, param->value.at, param->value.size);
			separator = " ";
		}
	}
	hn_write_number(txt, pair.size, 1);
	hn_write_bytes(txt, bytes, pair.size);
	txt->failed |= pair.failed;
}

static void write_own_pair(hn_writer_t *txt, const char *key, const char *value)
{
	const core_param_t param = { span_of(key), span_of(value) };
	write_pair(txt, &param, &param + 1);
}

static bool is_for_txt(const core_link_t *link, const core_param_t *param)
{
	static const char *const taken[] = { "exp",    "ins",    "rt",   "ep",     "d",
		                             "anchor", "txtver", "path", "scheme", "if" };
	for (size_t i = 0; i < HN_COUNT(taken); i++) {
		if (core_word_is(param->name, taken[i])) {
			return false;
		}
	}
	for (const core_param_t *earlier = link->params; earlier < param; earlier++) {
		if (same_key(earlier->name, param->name)) {
			return false;
		}
	}
	return true;
}

static const char *map_txt(core_service_t *service, const core_link_t *link)
{
	hn_writer_t txt = { service->txt, sizeof(service->txt) };
	write_own_pair(&txt, "txtver", "1");
	write_own_pair(&txt, "path", service->uri.path);
	if (service->uri.scheme != core_coap) {
		write_own_pair(&txt, "scheme", service->uri.scheme->name);
	}

	const core_param_t *end = link->params + link->count;
	const core_param_t *interface = core_link_find(link, "if");
	if (interface != NULL) {
		write_pair(&txt, interface, end);
	}
	for (const core_param_t *param = link->params; param < end; param++) {
		if (is_for_txt(link, param)) {
			write_pair(&txt, param, end);
		}
	}
	service->txt_size = txt.size;
	return txt.failed ? "its attributes do not fit a TXT record" : NULL;
}

const char *core_map(core_service_t *service, const core_link_t *link, const core_uri_t *origin)
{
	// An absolute target needs no anchor, which may then be any URI.
	core_uri_t context;
	bool anchored = core_uri_resolve(&context, core_link_value(link, "anchor"), origin) == NULL;
	const char *error =
		core_uri_resolve(&service->uri, link->target, anchored ? &context : NULL);
	error = (error != NULL) ? error : map_instance(service, link);
	error = (error != NULL) ? error : map_types(service, link);
	return (error != NULL) ? error : map_txt(service, link);
}

static void map_label(label_t *label, const core_link_t *link, const char *name)
{
	char room[CORE_LINK_SIZE_MAX];
	label_t made;
	label_kind_t kind = label_from_host_name(&made, decoded(link, name, room));
	if (kind == LABEL_VERBATIM || kind == LABEL_CLEANED) {
		*label = made;
	}
}

static bool is_domain(span_t name, const char *domain)
{
	name.size -= name.size > 0 && name.at[name.size - 1] == '.';
	return core_word_is(name, domain) || core_word_is(name, "local");
}

void core_map_endpoint(core_endpoint_t *endpoint, const core_link_t *link, const char *domain)
{
	map_label(&endpoint->host, link, "ep");
	if (!is_domain(core_link_value(link, "d"), domain)) {
		map_label(&endpoint->sector, link, "d");
	}
}

bool core_map_host(label_t *host, const core_uri_t *uri, const char *domain)
{
	if (uri->address.size == 0) {
		span_t rest = span_of(uri->host), first = span_cut(&rest, '.');
		return (rest.size == 0 || is_domain(rest, domain)) &&
		       label_from_host_name(host, first) == LABEL_VERBATIM;
	}

	hn_addr_text_t address = hn_addr_text(&uri->address);
	bool open_end = address.text[strlen(address.text) - 1] == ':';
	snprintf(host->text, sizeof(host->text), "coap-%s%s", address.text, open_end ? "0" : "");
	for (char *mark = host->text; (mark = strpbrk(mark, ".:")) != NULL;) {
		*mark = '-';
	}
	return true;
}
