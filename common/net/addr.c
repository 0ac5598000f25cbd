// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>

#include "common/base/util.h"
#include "common/net/addr.h"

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

static hn_scope_t ipv4_scope(const uint8_t *bytes)
{
	switch (bytes[0]) {
	case 0:
		return HN_SCOPE_NONE;
	case 10:
		return HN_SCOPE_PRIVATE;
	case 100:
		return (bytes[1] >= 64 && bytes[1] < 128) ? HN_SCOPE_PRIVATE : HN_SCOPE_GLOBAL;
	case 127:
		return HN_SCOPE_LOOPBACK;
	case 169:
		return (bytes[1] == 254) ? HN_SCOPE_LINK : HN_SCOPE_GLOBAL;
	case 172:
		return (bytes[1] >= 16 && bytes[1] < 32) ? HN_SCOPE_PRIVATE : HN_SCOPE_GLOBAL;
	case 192:
		return (bytes[1] == 168) ? HN_SCOPE_PRIVATE : HN_SCOPE_GLOBAL;
	default:
		return (bytes[0] < 224) ? HN_SCOPE_GLOBAL : HN_SCOPE_NONE;
	}
}

static hn_scope_t ipv6_scope(const uint8_t *bytes)
{
	if ((bytes[0] & 0xfe) == 0xfc) {
		return HN_SCOPE_PRIVATE;
	} else if (bytes[0] == 0xfe && (bytes[1] & 0xc0) == 0x80) {
		return HN_SCOPE_LINK;
	} else if (bytes[0] != 0xff && memcmp(bytes, &in6addr_any, HN_IPV6_SIZE / 2) != 0) {
		return HN_SCOPE_GLOBAL; // Site-local addresses too (RFC 4291 2.4, 2.5.7).
	}
	return (memcmp(bytes, &in6addr_loopback, HN_IPV6_SIZE) == 0) ? HN_SCOPE_LOOPBACK
	                                                             : HN_SCOPE_NONE;
}

hn_scope_t hn_addr_scope(const hn_addr_t *addr)
{
	if (addr->size == HN_IPV4_SIZE) {
		return ipv4_scope(addr->bytes);
	}
	return (addr->size == HN_IPV6_SIZE) ? ipv6_scope(addr->bytes) : HN_SCOPE_NONE;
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
