// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>

#include "common/base/util.h"
#include "common/net/addr.h"

// The first that matches counts.
static const struct {
	hn_prefix_t prefix;
	hn_scope_t scope;
} scopes[] = {
	{ { { HN_IPV4_SIZE, { 127 } }, 8 }, HN_SCOPE_LOOPBACK },
	{ { { HN_IPV4_SIZE, { 192, 168 } }, 16 }, HN_SCOPE_PRIVATE },
	{ { { HN_IPV4_SIZE, { 10 } }, 8 }, HN_SCOPE_PRIVATE },
	{ { { HN_IPV4_SIZE, { 172, 16 } }, 12 }, HN_SCOPE_PRIVATE },
	{ { { HN_IPV4_SIZE, { 100, 64 } }, 10 }, HN_SCOPE_PRIVATE },
	{ { { HN_IPV4_SIZE, { 169, 254 } }, 16 }, HN_SCOPE_LINK },
	{ { { HN_IPV4_SIZE, { 0 } }, 8 }, HN_SCOPE_NONE },
	{ { { HN_IPV4_SIZE, { 224 } }, 3 }, HN_SCOPE_NONE },
	{ { { HN_IPV4_SIZE, { 0 } }, 0 }, HN_SCOPE_GLOBAL },
	{ { { HN_IPV6_SIZE, { 0xfc } }, 7 }, HN_SCOPE_PRIVATE },
	{ { { HN_IPV6_SIZE, { 0x20 } }, 3 }, HN_SCOPE_GLOBAL },
	{ { { HN_IPV6_SIZE, { 0xfe, 0x80 } }, 10 }, HN_SCOPE_LINK },
	{ { { HN_IPV6_SIZE, { [15] = 1 } }, 128 }, HN_SCOPE_LOOPBACK },
};

hn_addr_t hn_addr(const void *bytes, size_t size)
{
	hn_addr_t addr = { 0 };
	if (size == HN_IPV4_SIZE || size == HN_IPV6_SIZE) {
		addr.size = size;
		memcpy(addr.bytes, bytes, size);
	}
	return addr;
}

hn_addr_t hn_addr_parse(const char *text)
{
	uint8_t bytes[HN_IPV6_SIZE];
	if (inet_pton(AF_INET, text, bytes) == 1) {
		return hn_addr(bytes, HN_IPV4_SIZE);
	}
	return hn_addr(bytes, (inet_pton(AF_INET6, text, bytes) == 1) ? HN_IPV6_SIZE : 0);
}

hn_addr_t hn_addr_of(const struct sockaddr_storage *socket_address)
{
	switch (socket_address->ss_family) {
	case AF_INET:
		return hn_addr(&((struct sockaddr_in *)socket_address)->sin_addr, HN_IPV4_SIZE);
	case AF_INET6:
		return hn_addr(&((struct sockaddr_in6 *)socket_address)->sin6_addr, HN_IPV6_SIZE);
	default:
		return (hn_addr_t){ 0 };
	}
}

socklen_t hn_addr_socket(const hn_addr_t *addr, uint16_t port, struct sockaddr_storage *out)
{
	*out = (struct sockaddr_storage){ .ss_family = hn_addr_family(addr) };
	if (out->ss_family == AF_INET) {
		struct sockaddr_in *ipv4 = (struct sockaddr_in *)out;
		ipv4->sin_port = htons(port);
		memcpy(&ipv4->sin_addr, addr->bytes, HN_IPV4_SIZE);
		return sizeof(*ipv4);
	}

	struct sockaddr_in6 *ipv6 = (struct sockaddr_in6 *)out;
	ipv6->sin6_port = htons(port);
	memcpy(&ipv6->sin6_addr, addr->bytes, HN_IPV6_SIZE);
	return sizeof(*ipv6);
}

uint16_t hn_port_of(const struct sockaddr_storage *socket_address)
{
	if (socket_address->ss_family == AF_INET) {
		return ntohs(((struct sockaddr_in *)socket_address)->sin_port);
	}
	return ntohs(((struct sockaddr_in6 *)socket_address)->sin6_port);
}

hn_scope_t hn_addr_scope(const hn_addr_t *addr)
{
	for (size_t i = 0; i < HN_COUNT(scopes); i++) {
		if (hn_prefix_has(&scopes[i].prefix, addr)) {
			return scopes[i].scope;
		}
	}
	return HN_SCOPE_NONE;
}

hn_addr_text_t hn_addr_text(const hn_addr_t *addr)
{
	hn_addr_text_t out = { "" };
	if (addr->size > 0) {
		inet_ntop(hn_addr_family(addr), addr->bytes, out.text, sizeof(out.text));
	}
	return out;
}

hn_prefix_t hn_prefix(const hn_addr_t *addr, unsigned length)
{
	hn_prefix_t prefix = { { addr->size }, MIN(length, 8U * addr->size) };
	unsigned whole = prefix.length / 8, rest = prefix.length % 8;

	memcpy(prefix.base.bytes, addr->bytes, whole);
	if (rest > 0) {
		prefix.base.bytes[whole] = addr->bytes[whole] & (0xff00 >> rest);
	}
	return prefix;
}

bool hn_prefix_has(const hn_prefix_t *prefix, const hn_addr_t *addr)
{
	// The gate tries many for each query, and most differ at once.
	if (prefix->base.size != addr->size ||
	    (prefix->length >= 8 && prefix->base.bytes[0] != addr->bytes[0])) {
		return false;
	}

	unsigned whole = prefix->length / 8, rest = prefix->length % 8;
	for (unsigned i = 0; i < whole; i++) {
		if (prefix->base.bytes[i] != addr->bytes[i]) {
			return false;
		}
	}
	return rest == 0 || prefix->base.bytes[whole] == (addr->bytes[whole] & (0xff00 >> rest));
}

hn_addr_text_t hn_prefix_text(const hn_prefix_t *prefix)
{
	hn_addr_text_t out = hn_addr_text(&prefix->base);
	size_t length = strlen(out.text);
	snprintf(out.text + length, sizeof(out.text) - length, "/%u", prefix->length);
	return out;
}
