// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/thing/place.h"

#include <netinet/icmp6.h>

#include "common/base/bytes.h"
#include "common/base/util.h"
#include "common/names/dnsna.h"
#include "common/names/name.h"
#include "contrib/khomenet/host/autoconf.h"

#define TWO_HOURS (7200 * (hn_time_t)HN_SECOND)

// RFC 8415 7.6, 21.25
#define REFRESH_DEFAULT 86400
#define REFRESH_MIN     600
#define RETRY_MAX_LEAST 60
#define RETRY_MAX_MOST  86400

static bool is_usable(const knot_dname_t *domain)
{
	for (const knot_dname_t *label = domain; label[0] != 0; label = hn_name_parent(label)) {
		hn_dnsna_label_t text = "";
		memcpy(text, label + 1, label[0]);
		if (strlen(text) != label[0] || !hn_dnsna_label_is_valid(text)) {
			return false;
		}
	}
	return domain[0] != 0;
}

bool place_parse_domain(knot_dname_storage_t out, const char *text)
{
	if (knot_dname_from_str(out, text, KNOT_DNAME_MAXLEN) == NULL) {
		return false;
	}
	knot_dname_to_lower(out);
	return is_usable(out);
}

static hn_time_t read_end(hn_reader_t *reader, hn_time_t now)
{
	return now + hn_read_number(reader, 4) * HN_SECOND;
}

static void take_domain(place_t *place, const knot_dname_t *name, hn_time_t end, bool by_dhcp)
{
	place_domain_t *slot = NULL;
	for (int i = PLACE_DOMAINS_MAX - 1; i >= 0; i--) {
		place_domain_t *domain = &place->domains[i];
		if (domain->end == 0) {
			slot = domain;
		} else if (knot_dname_is_case_equal(domain->name, name)) {
			slot = domain;
			break;
		}
	}
	if (slot != NULL) {
		knot_dname_copy_lower(slot->name, name);
		*(by_dhcp ? &slot->dhcp_end : &slot->advert_end) = end;
		slot->end = MAX(slot->advert_end, slot->dhcp_end);
	}
}

/*! \brief A list with a malformed name is dropped whole (RFC 8106 5.3.1). */
static void take_domains(place_t *place, hn_reader_t list, hn_time_t end, bool by_dhcp)
{
	hn_reader_t check = list;
	while (check.left > 0 && !check.failed) {
		hn_read_name(&check);
	}
	while (list.left > 0 && !check.failed) {
		const knot_dname_t *name = hn_read_name(&list);
		if (is_usable(name)) {
			take_domain(place, name, end, by_dhcp);
		}
	}
}

static void believe(place_t *place, const hn_addr_t *addr)
{
	size_t at = 0;
	while (at < PLACE_AUTHORITIES_MAX - 1 && !hn_addr_equal(&place->authorities[at], addr)) {
		at++;
	}
	memmove(place->authorities + 1, place->authorities, at * sizeof(*addr));
	place->authorities[0] = *addr;
}

bool place_believes(const place_t *place, const hn_addr_t *sender)
{
	return sender->size > 0 && hn_addr_among(sender, place->authorities, PLACE_AUTHORITIES_MAX);
}

/*! \brief The first one stays in use for as long as it lasts. */
static void take_resolvers(place_t *place, hn_reader_t list, hn_time_t end, bool by_dhcp,
                           hn_time_t now)
{
	const uint8_t *bytes;
	while ((bytes = hn_read_bytes(&list, HN_IPV6_SIZE)) != NULL) {
		hn_addr_t addr = hn_addr(bytes, HN_IPV6_SIZE);
		if (hn_addr_scope(&addr) < HN_SCOPE_LINK) {
			continue;
		} else if (end > now) {
			believe(place, &addr);
		}
		if (place->resolver_end == 0 || hn_addr_equal(&addr, &place->resolver)) {
			place->resolver = addr;
			place->resolver_end = end;
			place->resolver_by_dhcp = by_dhcp;
		}
	}
}

/*! \brief False unless the device may make addresses in it (RFC 4862 5.5.3). */
static bool read_prefix(place_prefix_t *out, hn_reader_t option, hn_time_t now)
{
	unsigned length = hn_read_number(&option, 1), flags = hn_read_number(&option, 1);
	out->on_link = flags & ND_OPT_PI_FLAG_ONLINK;
	out->end = read_end(&option, now);
	out->preferred_end = read_end(&option, now);
	hn_read_number(&option, 4);
	const uint8_t *bytes = hn_read_bytes(&option, HN_IPV6_SIZE);
	if (bytes == NULL || length != 64 || !(flags & ND_OPT_PI_FLAG_AUTO)) {
		return false;
	}
	hn_addr_t base = hn_addr(bytes, HN_IPV6_SIZE);
	out->prefix = hn_prefix(&base, length);
	return out->preferred_end <= out->end && hn_addr_scope(&base) >= HN_SCOPE_PRIVATE;
}

static void take_prefix(place_t *place, place_prefix_t news, hn_time_t now)
{
	place_prefix_t *slot = NULL;
	for (int i = PLACE_PREFIXES_MAX - 1; i >= 0; i--) {
		place_prefix_t *known = &place->prefixes[i];
		if (known->end == 0) {
			slot = known;
		} else if (hn_addr_equal(&known->prefix.base, &news.prefix.base)) {
			// RFC 4862 5.5.3 e: one advertisement cannot end an address at once.
			news.end = MAX(news.end, MIN(known->end, now + TWO_HOURS));
			news.on_link |=
				known->on_link; // RFC 4861 4.6.2: a clear flag says nothing.
			slot = known;
			break;
		}
	}
	if (slot != NULL) {
		*slot = news;
	}
}

/*! \brief False at the end. A malformed option fails the reader. */
static bool next_option(hn_reader_t *reader, unsigned *type, hn_reader_t *option)
{
	if (reader->left == 0) {
		return false;
	}
	*type = hn_read_number(reader, 1);
	size_t size = 8 * hn_read_number(reader, 1);
	reader->failed |= size == 0;
	*option = (hn_reader_t){ hn_read_bytes(reader, size - 2), size - 2 };
	return !reader->failed;
}

static void doubt(place_t *place, hn_time_t end)
{
	for (int i = 0; i < PLACE_PREFIXES_MAX; i++) {
		place_prefix_t *prefix = &place->prefixes[i];
		prefix->end = MIN(prefix->end, end);
		prefix->preferred_end = MIN(prefix->preferred_end, end);
	}
	for (int i = 0; i < PLACE_DOMAINS_MAX; i++) {
		place_domain_t *domain = &place->domains[i];
		domain->advert_end = MIN(domain->advert_end, end);
		domain->dhcp_end = MIN(domain->dhcp_end, end);
		domain->end = MIN(domain->end, end);
	}
	place->resolver_end = MIN(place->resolver_end, end);
}

static advert_result_t judge(const place_t *place, hn_reader_t options, hn_time_t now)
{
	bool settled = false, known = false, fresh = false;
	for (int i = 0; i < PLACE_PREFIXES_MAX; i++) {
		settled |= place->prefixes[i].end != 0;
	}
	unsigned type;
	hn_reader_t option;
	while (next_option(&options, &type, &option)) {
		place_prefix_t news;
		if (type == ND_OPT_PREFIX_INFORMATION && read_prefix(&news, option, now)) {
			known |= place_has_address(place, &news.prefix.base);
			fresh |= news.end > now;
		}
	}
	if (options.failed) {
		return ADVERT_INVALID;
	}
	return (settled && fresh && !known) ? ADVERT_STRANGE : ADVERT_TAKEN;
}

advert_result_t place_take_advert(place_t *place, const hn_addr_t *router, const uint8_t *bytes,
                                  size_t size, hn_time_t now)
{
	hn_reader_t options = { bytes, size }, option;
	if (hn_read_bytes(&options, sizeof(struct nd_router_advert)) == NULL ||
	    bytes[0] != ND_ROUTER_ADVERT || bytes[1] != 0) {
		return ADVERT_INVALID;
	}
	advert_result_t result = judge(place, options, now);
	if (result == ADVERT_INVALID) {
		return result;
	} else if (result == ADVERT_STRANGE) {
		doubt(place, now + PLACE_DOUBT);
	}

	place->has_dhcp |= (bytes[5] & (ND_RA_FLAG_MANAGED | ND_RA_FLAG_OTHER)) != 0;
	unsigned type;
	while (next_option(&options, &type, &option)) {
		place_prefix_t news;
		if (type == ND_OPT_PREFIX_INFORMATION && read_prefix(&news, option, now)) {
			take_prefix(place, news, now);
		} else if (type == ADVERT_SEARCH || type == ADVERT_RESOLVERS) {
			hn_read_number(&option, 2);
			hn_time_t end = read_end(&option, now);
			if (type == ADVERT_SEARCH) {
				take_domains(place, option, end, false);
			} else {
				take_resolvers(place, option, end, false, now);
			}
		}
		place_expire(place, now, now); // What is withdrawn makes room for what follows.
	}
	believe(place, router);
	return result;
}

bool place_advert_ends_soliciting(const uint8_t *advert)
{
	struct nd_router_advert header;
	memcpy(&header, advert, sizeof(header));
	return header.nd_ra_router_lifetime != 0;
}

void place_write_request(uint8_t out[DHCP_REQUEST_SIZE], uint32_t id, hn_time_t elapsed)
{
	const uint16_t options[] = {
		DHCP6_ELAPSED,
		2,
		MIN(elapsed / 10, UINT16_MAX),
		DHCP6_WANTED,
		8,
		DHCP6_RESOLVERS,
		DHCP6_SEARCH,
		DHCP6_REFRESH,
		DHCP6_RETRY_MAX,
	};
	hn_writer_t writer = { out, DHCP_REQUEST_SIZE };
	hn_write_number(&writer, DHCP6_INFORMATION_REQUEST, 1);
	hn_write_number(&writer, id, 3);
	for (size_t i = 0; i < HN_COUNT(options); i++) {
		hn_write_number(&writer, options[i], 2);
	}
}

hn_time_t place_take_reply(place_t *place, uint32_t id, const uint8_t *bytes, size_t size,
                           hn_time_t now)
{
	hn_reader_t reader = { bytes, size }, options[DHCP6_RETRY_MAX + 1] = { 0 };
	if (hn_read_number(&reader, 1) != DHCP6_REPLY || hn_read_number(&reader, 3) != id) {
		return 0;
	}
	while (reader.left > 0 && !reader.failed) {
		size_t code = hn_read_number(&reader, 2), length = hn_read_number(&reader, 2);
		const uint8_t *data = hn_read_bytes(&reader, length);
		if (code < HN_COUNT(options)) {
			options[code] = (hn_reader_t){ data, length };
		}
	}
	// Our request names no client, so a reply that does is another's (RFC 8415 16.10).
	if (reader.failed || options[DHCP6_SERVER_ID].left == 0 ||
	    options[DHCP6_CLIENT_ID].next != NULL) {
		return 0;
	}
	hn_time_t retry_max = hn_read_number(&options[DHCP6_RETRY_MAX], 4);
	if (retry_max >= RETRY_MAX_LEAST && retry_max <= RETRY_MAX_MOST) {
		place->dhcp_retry_max = retry_max * HN_SECOND;
	}
	if (hn_read_number(&options[DHCP6_STATUS], 2) != 0) {
		return 0;
	}

	hn_time_t seconds = (options[DHCP6_REFRESH].left == 4)
	                            ? hn_read_number(&options[DHCP6_REFRESH], 4)
	                            : REFRESH_DEFAULT;
	hn_time_t refresh = MAX(seconds, REFRESH_MIN) * HN_SECOND;
	for (int i = 0; i < PLACE_DOMAINS_MAX; i++) {
		place->domains[i].dhcp_end = 0; // A reply replaces the one before.
		place->domains[i].end = place->domains[i].advert_end;
	}
	if (place->resolver_by_dhcp) {
		place->resolver_end = 0;
	}
	// What it says outlasts one failed refresh.
	take_domains(place, options[DHCP6_SEARCH], now + 2 * refresh, true);
	take_resolvers(place, options[DHCP6_RESOLVERS], now + 2 * refresh, true, now);
	return now + refresh;
}

static bool lasts(hn_time_t end, hn_time_t now, hn_time_t *next)
{
	if (end > now) {
		*next = MIN(*next, end);
	}
	return end > now;
}

hn_time_t place_expire(place_t *place, hn_time_t now, hn_time_t latest)
{
	for (int i = 0; i < PLACE_PREFIXES_MAX; i++) {
		if (!lasts(place->prefixes[i].end, now, &latest)) {
			place->prefixes[i] = (place_prefix_t){ 0 };
		}
	}
	for (int i = 0; i < PLACE_DOMAINS_MAX; i++) {
		if (!lasts(place->domains[i].end, now, &latest)) {
			place->domains[i] = (place_domain_t){ 0 };
		}
	}
	if (!lasts(place->resolver_end, now, &latest)) {
		place->resolver = (hn_addr_t){ 0 };
		place->resolver_end = 0;
	}
	return latest;
}

bool place_has_address(const place_t *place, const hn_addr_t *addr)
{
	for (int i = 0; i < PLACE_PREFIXES_MAX; i++) {
		if (place->prefixes[i].end != 0 &&
		    hn_prefix_has(&place->prefixes[i].prefix, addr)) {
			return true;
		}
	}
	return false;
}
