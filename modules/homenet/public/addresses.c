// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/addresses.h"
#include "modules/homenet/public/held.h"

// Nothing tells a prefix's provider. Registries give a provider a /32 or more.
#define PROVIDER_LENGTH 32

// Lifetimes that were set one after the other count as the same.
#define LIFETIME_SLACK (60 * HN_SECOND)

#define HOST_PART_OFFSET 8

/*! \brief A prefix lasts as long as the longest-lived of our addresses in it; 0 if unknown. */
static hn_time_t valid_end(const own_addresses_t *own, const hn_prefix_t *prefix)
{
	hn_time_t end = 0;
	for (unsigned i = 0; i < own->count; i++) {
		if (hn_prefix_has(prefix, &own->each[i].addr)) {
			end = MAX(end, own->each[i].valid_end);
		}
	}
	return end;
}

static bool is_outlived(const address_rules_t *rules, const hn_subnet_t *subnet)
{
	const prefixes_t *backup = &rules->settings->backup;
	const hn_addr_t *base = &subnet->prefix.base;
	hn_prefix_t provider = hn_prefix(base, PROVIDER_LENGTH);
	hn_time_t end = valid_end(rules->own, &subnet->prefix);
	if (base->size != HN_IPV6_SIZE || end == 0 || end == HN_NEVER) {
		return false;
	}

	for (unsigned i = 0; i < rules->home->subnet_count; i++) {
		const hn_subnet_t *other = &rules->home->subnets[i];
		if (other->link == subnet->link && !other->deprecated &&
		    hn_prefix_has(&provider, &other->prefix.base) &&
		    prefixes_have(backup, base) == prefixes_have(backup, &other->prefix.base) &&
		    valid_end(rules->own, &other->prefix) > end + LIFETIME_SLACK) {
			return true;
		}
	}
	return false;
}

bool address_is_of_the_internet(const hn_addr_t *addr)
{
	// Of IPv6 it routes no more, and site-local addresses mean another host in each home.
	static const hn_prefix_t routed = { { HN_IPV6_SIZE, { 0x20 } }, 3 };
	return (addr->size == HN_IPV6_SIZE) ? hn_prefix_has(&routed, addr)
	                                    : hn_addr_scope(addr) == HN_SCOPE_GLOBAL;
}

const char *address_obstacle(const address_rules_t *rules, const hn_addr_t *addr, bool critical,
                             uint32_t *ttl)
{
	const hn_subnet_t *subnet = hn_home_subnet(rules->home, addr);
	if (!address_is_of_the_internet(addr)) {
		return "not a global address";
	} else if (addr->size == HN_IPV4_SIZE && !prefixes_have(&rules->settings->ipv4, addr)) {
		return "not in 'public-ipv4'";
	} else if (!critical && prefixes_have(&rules->settings->backup, addr)) {
		return HELD_BACKUP;
	} else if (hn_home_retired(rules->home, addr) || (subnet != NULL && subnet->deprecated)) {
		return "its prefix is deprecated or gone";
	} else if (subnet != NULL && is_outlived(rules, subnet)) {
		return "another prefix of its provider is valid for longer";
	} else if (subnet != NULL) {
		*ttl = MIN(*ttl, subnet->ttl_max);
	}
	return NULL;
}

hn_addr_t address_host_part(const hn_addr_t *addr)
{
	hn_addr_t part = *addr;
	memset(part.bytes, 0, HOST_PART_OFFSET);
	return part;
}

hn_addr_t address_eui64(const uint8_t mac[HN_MAC_SIZE])
{
	return (hn_addr_t){ HN_IPV6_SIZE,
		            { [HOST_PART_OFFSET] = mac[0] ^ 0x02,
		              mac[1],
		              mac[2],
		              0xff,
		              0xfe,
		              mac[3],
		              mac[4],
		              mac[5] } };
}
