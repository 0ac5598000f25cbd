// SPDX-License-Identifier: GPL-3.0-or-later

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "common/names/name.h"
#include "modules/manage/api/site.h"

#define SCHEME       "https://"
#define DEFAULT_PORT ":443"
#define JSON_TYPE    "application/json"

#define UNRESERVED "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~"

#define ROOT ((const knot_dname_t *)"")

typedef char host_t[KNOT_DNAME_MAXLEN + 1];

size_t site_normalise(char *text)
{
	char *out = text;
	for (const char *in = text; *in != '\0'; in++) {
		*out++ = *in;
		if (*in != '%') {
			continue;
		} else if (!isxdigit((unsigned char)in[1]) || !isxdigit((unsigned char)in[2])) {
			// What follows a stray sign must not be decoded into the rest of an escape.
			memmove(out, in + 1, strlen(in));
			return strlen(text);
		}
		char letter = (char)strtoul((char[]){ in[1], in[2], '\0' }, NULL, 16);
		if (letter != '\0' && strchr(UNRESERVED, letter) != NULL) {
			out[-1] = letter;
			in += 2;
		}
	}
	*out = '\0';
	return out - text;
}

bool site_split_target(const char **target, authority_t authority)
{
	if (strncasecmp(*target, SCHEME, strlen(SCHEME)) != 0) {
		return false;
	}
	const char *start = *target + strlen(SCHEME);
	size_t size = strcspn(start, "/");
	snprintf(authority, sizeof(authority_t), "%.*s",
	         (size < sizeof(authority_t)) ? (int)size : 0, start);
	*target = (start[size] != '\0') ? start + size : "/";
	return true;
}

/*! \brief Leaves out the port, and the brackets of an IPv6 address (RFC 9110 7.2). */
static bool split_host(host_t out, const char *text)
{
	bool bracketed = text[0] == '[';
	text += bracketed;
	size_t size = strcspn(text, bracketed ? "]" : ":");
	if (size == 0 || size >= sizeof(host_t) || (bracketed && text[size] != ']')) {
		return false;
	}
	memcpy(out, text, size);
	out[size] = '\0';

	const char *port = text + size + bracketed;
	return (!bracketed || hn_addr_parse(out).size == HN_IPV6_SIZE) &&
	       (port[0] == '\0' ||
	        (port[0] == ':' && port[1 + strspn(port + 1, "0123456789")] == '\0'));
}

bool site_is_host(const char *host)
{
	host_t text;
	return split_host(text, host) &&
	       (host[0] == '[' || text[strspn(text, UNRESERVED "%!$&'()*+,;=")] == '\0');
}

static bool is_router(const knot_dname_t *name, const hn_home_t *home)
{
	// Bare, it has come through a search domain.
	const knot_dname_t *const domains[] = { home->domain, home->global, ROOT,
		                                (const knot_dname_t *)"\5local" };
	for (size_t i = 0; i < HN_COUNT(domains); i++) {
		knot_dname_storage_t moved;
		if (hn_name_move(moved, home->router, home->domain, domains[i]) &&
		    knot_dname_is_case_equal(moved, name)) {
			return true;
		}
	}
	return knot_dname_is_equal(name, home->domain) || knot_dname_is_equal(name, home->global) ||
	       knot_dname_is_case_equal(name, home->resolver);
}

bool site_is_ours(const char *host, const hn_addr_t *local, const hn_home_t *home,
                  const aliases_t *aliases)
{
	host_t text;
	if (!split_host(text, host)) {
		return false;
	}
	hn_addr_t addr = hn_addr_parse(text);
	if (addr.size > 0) {
		return hn_addr_equal(&addr, local) || hn_addr_scope(&addr) == HN_SCOPE_LOOPBACK;
	}

	knot_dname_storage_t name;
	if (strchr(text, '\\') != NULL || knot_dname_from_str(name, text, sizeof(name)) == NULL ||
	    name[0] == 0) {
		return false;
	}
	knot_dname_to_lower(name);
	for (size_t i = 0; i < aliases->count; i++) {
		if (knot_dname_is_equal(name, aliases->each[i])) {
			return true;
		}
	}
	return (hn_name_is_bare(name) && hn_label_is(name, "localhost")) ||
	       (home != NULL && is_router(name, home));
}

bool site_is_origin(const char *host, const char *origin)
{
	if (strncasecmp(origin, SCHEME, strlen(SCHEME)) != 0) {
		return false;
	}
	origin += strlen(SCHEME);
	size_t size = strlen(origin);
	return strncasecmp(host, origin, size) == 0 &&
	       (host[size] == '\0' || strcmp(host + size, DEFAULT_PORT) == 0);
}

bool site_type_is_json(const char *type)
{
	return type != NULL && strcspn(type, "; \t") == strlen(JSON_TYPE) &&
	       strncasecmp(type, JSON_TYPE, strlen(JSON_TYPE)) == 0;
}
