// SPDX-License-Identifier: GPL-3.0-or-later

#include <ctype.h>
#include <stdio.h>

#include "common/base/util.h"
#include "modules/import/core/link_format.h"
#include "modules/import/core/uri.h"

static const core_scheme_t schemes[] = {
	{ "coap", CORE_PORT, "_udp" }, { "coaps", 5684, "_udp" }, { "coap+tcp", CORE_PORT, "_tcp" },
	{ "coaps+tcp", 5684, "_tcp" }, { "http", 80, "_tcp" },    { "https", 443, "_tcp" },
};

const core_scheme_t *const core_coap = &schemes[0];

/*! \brief Takes all before the first of some characters, and leaves that. */
static span_t take_until(span_t *text, const char *ends)
{
	size_t size = 0;
	while (size < text->size && (text->at[size] == '\0' || !strchr(ends, text->at[size]))) {
		size++;
	}
	span_t before = { text->at, size };
	*text = span_between(span_end(before), span_end(*text));
	return before;
}

static const char *read_authority(core_uri_t *uri, span_t text)
{
	bool bracketed = span_skip(&text, "[");
	span_t host = take_until(&text, bracketed ? "]" : ":");
	if (bracketed) {
		uri->address = span_addr(span_cut(&host, '%'));
		if (!span_skip(&text, "]") || uri->address.size != HN_IPV6_SIZE) {
			return "the URI has a bad IPv6 address";
		}
		if (IN6_IS_ADDR_V4MAPPED(
			    memcpy(&(struct in6_addr){ 0 }, uri->address.bytes, HN_IPV6_SIZE))) {
			uri->address = hn_addr(uri->address.bytes + HN_IPV6_SIZE - HN_IPV4_SIZE,
			                       HN_IPV4_SIZE);
		}
	} else {
		span_t name = span_unescape(host, "%", uri->host, CORE_HOST_MAX);
		if (host.size == 0 || host.size > CORE_HOST_MAX || strlen(uri->host) != name.size ||
		    strchr(uri->host, '@') != NULL) {
			return "the URI has a bad host";
		}
		uri->address = span_addr(name);
	}

	int64_t port = uri->scheme->port;
	if (text.size > 0 &&
	    (!span_skip(&text, ":") || (text.size > 0 && !span_number(text, &port)) || port == 0 ||
	     port > UINT16_MAX)) {
		return "the URI has a bad port";
	}
	uri->port = port;
	return NULL;
}

/*! \brief Encodes what a path or a query may not hold as it is (RFC 3986 3.3, 3.4). */
static bool append(char *path, size_t *size, span_t text)
{
	for (size_t i = 0; i < text.size; i++) {
		uint8_t byte = text.at[i];
		bool stray =
			byte == '%' && !(i + 2 < text.size && isxdigit((uint8_t)text.at[i + 1]) &&
		                         isxdigit((uint8_t)text.at[i + 2]));
		bool plain = byte > ' ' && byte <= '~' && strchr("\"<>[\\]^`{|}", byte) == NULL &&
		             !stray;
		if (*size + (plain ? 1 : strlen("%00")) > CORE_PATH_MAX) {
			return false;
		} else if (plain) {
			path[(*size)++] = byte;
		} else {
			*size += snprintf(path + *size, sizeof("%00"), "%%%02X", byte);
		}
	}
	return true;
}

static bool read_path(char *path, span_t text)
{
	span_t segments = take_until(&text, "?");
	span_skip(&segments, "/");
	size_t size = 0;
	bool fits = true, more = true;
	while (more && fits) {
		span_t segment = take_until(&segments, "/");
		more = span_skip(&segments, "/");
		if (span_is(segment, "..")) {
			const char *slash = memrchr(path, '/', size);
			size = (slash != NULL) ? slash - path : 0;
		}
		if (!span_is(segment, ".") && !span_is(segment, "..")) {
			fits = append(path, &size, span_of("/")) && append(path, &size, segment);
		} else if (!more) {
			fits = append(path, &size, span_of("/"));
		}
	}
	fits = fits && append(path, &size, text);
	path[size] = '\0';
	return fits;
}

const char *core_uri_resolve(core_uri_t *uri, span_t reference, const core_uri_t *base)
{
	span_t text = span_cut(&reference, '#'), rest = text;
	span_t scheme = take_until(&rest, ":/?");
	bool absolute = span_skip(&rest, ":");
	core_uri_t result = { (!absolute && base != NULL) ? base->scheme : NULL };
	for (size_t i = 0; i < HN_COUNT(schemes) && absolute; i++) {
		if (core_word_is(scheme, schemes[i].name)) {
			result.scheme = &schemes[i];
			text = rest;
		}
	}

	const char *error = NULL;
	if (result.scheme == NULL) {
		return "the URI has no known scheme";
	} else if (span_skip(&text, "//")) {
		error = read_authority(&result, take_until(&text, "/?"));
	} else if (absolute) {
		return "the URI has no host";
	} else {
		result = *base;
	}
	if (error == NULL && !read_path(result.path, text)) {
		error = "the URI's path is too long";
	}
	*uri = result;
	return error;
}
