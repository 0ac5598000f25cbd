// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/reverse.h"
#include "common/names/name.h"
#include "common/names/zones.h"
#include "modules/homenet/public/held.h"
#include "modules/homenet/public/routers.h"

#define CLASSLESS_PARENT_LENGTH 24

static bool is_classless(const knot_dname_t *zone)
{
	if (zone[0] == 0 || knot_dname_is_wildcard(zone) || hn_name_prefix(zone).base.size > 0) {
		return false;
	}
	hn_prefix_t parent = hn_name_prefix(hn_name_parent(zone));
	return parent.base.size == HN_IPV4_SIZE && parent.length == CLASSLESS_PARENT_LENGTH;
}

hn_prefix_t reverse_prefix(const knot_dname_t *zone)
{
	return hn_name_prefix(is_classless(zone) ? hn_name_parent(zone) : zone);
}

/*! \brief False if the address has no name in the zone. */
static bool name_in_zone(knot_dname_storage_t out, const hn_addr_t *addr, const knot_dname_t *zone)
{
	hn_name_reverse(out, addr, 8 * addr->size);
	return is_classless(zone) ? hn_name_move(out, out, hn_name_parent(zone), zone)
	                          : knot_dname_in_bailiwick(out, zone) >= 0;
}

static void offer_pointer(zone_t *zone, const knot_dname_t *name, const hn_rr_t *address)
{
	hn_addr_t addr = hn_rr_addr(address);
	knot_dname_storage_t reverse;
	hn_records_t *records = name_in_zone(reverse, &addr, zone->name)
	                                ? rrmap_name(&zone->wanted, reverse)
	                                : NULL;
	if (records == NULL) {
		return;
	}

	// An address has one name: programs that check it take the first PTR alone.
	const hn_rr_t *rival = hn_records_next(records, NULL);
	if (rival == NULL || knot_dname_cmp(name, rival->data) < 0) {
		hn_records_clear(records);
		rrmap_add(&zone->wanted, reverse, KNOT_RRTYPE_PTR, hn_rr_ttl(address), name,
		          knot_dname_size(name));
	}
}

void reverse_derive(const hn_home_t *home, derived_t *derived, zone_t *zone)
{
	rrmap_entry_t *entry;
	RRMAP_FOREACH (entry, &derived->records) {
		HN_RR_FOREACH (rr, &entry->records) {
			if (hn_rr_addr(rr).size > 0 && !knot_dname_is_wildcard(entry->name) &&
			    !routers_have_name(home, entry->name)) {
				offer_pointer(zone, entry->name, rr);
			}
		}
	}

	RRMAP_FOREACH (entry, &zone->wanted) {
		const char *obstacle = zone_obstacle(zone, entry->name, KNOT_RRTYPE_PTR);
		if (obstacle != NULL) {
			held_add(derived->held, entry->name, hn_records_next(&entry->records, NULL),
			         obstacle);
			hn_records_clear(&entry->records);
		}
	}
}
