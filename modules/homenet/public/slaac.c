// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/name.h"
#include "common/net/neighbour.h"
#include "modules/homenet/public/device.h"
#include "modules/homenet/public/slaac.h"

// The table is read whole, so one reading serves all leases that come together.
#define RESYNC_DELAY (HN_SECOND / 16)

// All names are looked through for the devices that found no room, so not often.
#define READMIT_DELAY (60 * HN_SECOND)

typedef struct {
	hn_item_t item;
	hn_addr_t addr; // None in a free slot.
	uint64_t since;
	struct leased *device;
} slot_t;

typedef struct leased {
	hn_item_t by_name, by_mac;
	bool has_lease; // Then it is in the map of MACs.
	uint8_t mac[HN_MAC_SIZE];
	char link[IF_NAMESIZE];
	slot_t slots[SLAAC_ADDRESSES_MAX];
	hn_claim_t *claim;
	hn_timer_t review;
	knot_dname_t name[];
} leased_t;

static hn_map_t names, macs, addresses;
static hn_timer_t resync, readmission;
static bool overflow; // A device has found no room.

/*! \brief The lease of the name's device, if nobody gives that device a global IPv6 address. */
static const hn_claim_t *lone_lease(const hn_home_t *home, const hn_node_t *node)
{
	if (home == NULL || node == NULL) {
		return NULL;
	}

	const hn_claim_t *claim, *lease = NULL;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->device != 0 || hn_claim_is_overheard(claim)) {
			continue;
		} else if (!hn_claim_is_device(claim) || claim_has_global_ipv6(home, claim)) {
			return NULL;
		} else if (claim->source == HN_SOURCE_LEASE && claim->link != HN_NO_LINK &&
		           !home->links[claim->link].remote && hn_mac_is_known(claim->owner.mac) &&
		           (lease == NULL || claim->since < lease->since)) {
			lease = claim;
		}
	}
	return lease;
}

static void free_slot(slot_t *slot)
{
	if (slot->addr.size > 0) {
		hn_map_remove(&addresses, &slot->item);
		slot->addr = (hn_addr_t){ 0 };
	}
}

static void forget_lease(leased_t *device)
{
	for (size_t i = 0; i < SLAAC_ADDRESSES_MAX; i++) {
		free_slot(&device->slots[i]);
	}
	if (device->has_lease) {
		hn_map_remove(&macs, &device->by_mac);
		device->has_lease = false;
	}
	hn_claim_remove(device->claim);
	device->claim = NULL;
}

static void free_device(leased_t *device)
{
	forget_lease(device);
	hn_timer_stop(&device->review);
	hn_map_remove(&names, &device->by_name);
	free(device);
}

static int state(leased_t *device, const hn_home_t *home, const hn_claim_t *lease)
{
	hn_statement_t statement = { .link = device->link, .unlisted = true };
	memcpy(statement.owner.mac, device->mac, HN_MAC_SIZE);
	int ret = KNOT_EOK;
	for (size_t i = 0; i < SLAAC_ADDRESSES_MAX && ret == KNOT_EOK; i++) {
		slot_t *slot = &device->slots[i];
		if (hn_home_on_link(home, lease->link, &slot->addr)) {
			ret = hn_records_add_addr(&statement.records, HN_DEVICE_TTL, &slot->addr);
		} else {
			free_slot(slot);
		}
	}

	if (ret == KNOT_EOK && statement.records.size == 0) {
		hn_claim_remove(device->claim);
		device->claim = NULL;
	} else if (ret == KNOT_EOK) {
		ret = (device->claim != NULL) ? hn_claim_update(device->claim, &statement)
		                              : hn_claim_add(&device->claim, HN_SOURCE_LEASE,
		                                             lease->name, &statement);
	}
	hn_records_clear(&statement.records);
	return ret;
}

/*! \brief A renewed lease changes no node, so nothing else would bring these round again. */
static void readmit(hn_timer_t *timer)
{
	overflow = false;
	const hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		if (!overflow && hn_map_get(&names, item->key, item->key_size) == NULL) {
			slaac_notice(HN_OWNER(item, hn_node_t, item));
		}
	}
}

static void review(hn_timer_t *timer)
{
	leased_t *device = HN_OWNER(timer, leased_t, review);
	const hn_home_t *home = hn_home();
	const hn_node_t *node = hn_node_find(device->name);
	if (node != NULL && node->queued[HN_QUEUE_UNSETTLED]) {
		return; // Settling brings it round again.
	}

	const hn_claim_t *lease = lone_lease(home, node);
	if (lease == NULL) {
		free_device(device);
		if (overflow && !hn_timer_running(&readmission)) {
			hn_timer_after(&readmission, READMIT_DELAY, readmit);
		}
		return;
	}

	const char *link = home->links[lease->link].name;
	if (!device->has_lease || memcmp(device->mac, lease->owner.mac, HN_MAC_SIZE) != 0 ||
	    strcmp(device->link, link) != 0) {
		forget_lease(device);
		memcpy(device->mac, lease->owner.mac, HN_MAC_SIZE);
		memcpy(device->link, link, IF_NAMESIZE);

		// A device that changed its name leaves its MAC to the newer lease.
		leased_t *former =
			HN_OWNER(hn_map_get(&macs, device->mac, HN_MAC_SIZE), leased_t, by_mac);
		const hn_claim_t *other =
			(former != NULL) ? lone_lease(home, hn_node_find(former->name)) : NULL;
		if (other != NULL && other->since > lease->since &&
		    memcmp(other->owner.mac, device->mac, HN_MAC_SIZE) == 0) {
			return;
		} else if (former != NULL) {
			forget_lease(former);
		}
		device->has_lease =
			hn_map_put(&macs, &device->by_mac, device->mac, HN_MAC_SIZE) == KNOT_EOK;
		slaac_resync();
	}
	if (!device->has_lease || state(device, home, lease) == KNOT_ENOMEM) {
		hn_timer_after(timer, HN_SECOND, review);
	}
}

void slaac_notice(const hn_node_t *node)
{
	size_t size = node->item.key_size;
	leased_t *device = HN_OWNER(hn_map_get(&names, node->name, size), leased_t, by_name);
	if (device == NULL) {
		if (lone_lease(hn_home(), node) == NULL) {
			return;
		} else if (names.count >= SLAAC_DEVICES_MAX) {
			overflow = true;
			return;
		}
		device = calloc(1, sizeof(*device) + size);
		if (device == NULL ||
		    hn_map_put(&names, &device->by_name, memcpy(device->name, node->name, size),
		               size) != KNOT_EOK) {
			free(device);
			return;
		}
	}
	hn_timer_after(&device->review, 0, review);
}

/*! \brief A free slot, or that of the oldest address that is not the MAC's own. */
static slot_t *choose_slot(leased_t *device)
{
	hn_addr_t eui64 = address_eui64(device->mac);
	slot_t *oldest = NULL;
	for (size_t i = 0; i < SLAAC_ADDRESSES_MAX; i++) {
		slot_t *slot = &device->slots[i];
		hn_addr_t part = address_host_part(&slot->addr);
		if (slot->addr.size == 0) {
			return slot;
		} else if (!hn_addr_equal(&part, &eui64) &&
		           (oldest == NULL || slot->since < oldest->since)) {
			oldest = slot;
		}
	}
	return oldest;
}

static void add_address(leased_t *device, const hn_addr_t *addr)
{
	static uint64_t count;

	// A new temporary address suggests that an old one has ended, which nothing else shows.
	for (size_t i = 0; i < SLAAC_ADDRESSES_MAX; i++) {
		if (device->slots[i].addr.size > 0) {
			hn_neighbour_provoke(&device->slots[i].addr);
		}
	}

	slot_t *slot = choose_slot(device);
	if (slot == NULL) {
		return;
	}
	free_slot(slot);
	*slot = (slot_t){ .addr = *addr, .since = ++count, .device = device };
	if (hn_map_put(&addresses, &slot->item, &slot->addr, sizeof(*addr)) != KNOT_EOK) {
		slot->addr = (hn_addr_t){ 0 };
	}
	hn_timer_after(&device->review, 0, review);
}

static bool has_free_slot(leased_t *device)
{
	const slot_t *slot = choose_slot(device);
	return slot != NULL && slot->addr.size == 0;
}

static void take(const sighting_t *sighting, bool may_displace)
{
	const hn_home_t *home = hn_home();
	const hn_addr_t *addr = &sighting->addr;
	int link = (home != NULL) ? hn_home_link_of(home, sighting->ifindex) : HN_NO_LINK;
	if (link == HN_NO_LINK || addr->size != HN_IPV6_SIZE ||
	    !hn_home_on_link(home, link, addr)) {
		return;
	}

	slot_t *slot = HN_OWNER(hn_map_get(&addresses, addr, sizeof(*addr)), slot_t, item);
	bool answered = hn_mac_is_known(sighting->mac);
	if (slot != NULL && sighting->forgotten) {
		hn_neighbour_provoke(addr);
	} else if (slot != NULL &&
	           (sighting->failed ||
	            (answered && memcmp(slot->device->mac, sighting->mac, HN_MAC_SIZE) != 0))) {
		hn_timer_after(&slot->device->review, 0, review);
		free_slot(slot);
		slot = NULL;
	}

	leased_t *device =
		HN_OWNER(hn_map_get(&macs, sighting->mac, HN_MAC_SIZE), leased_t, by_mac);
	if (slot == NULL && device != NULL && strcmp(device->link, home->links[link].name) == 0 &&
	    (may_displace || has_free_slot(device))) {
		add_address(device, addr);
	}
}

void slaac_sighted(const sighting_t *sighting)
{
	take(sighting, true);
}

static void take_listed(const sighting_t *sighting)
{
	take(sighting, false);
}

static void read_table(hn_timer_t *timer)
{
	if (macs.count > 0 && kernel_list_neighbours(take_listed) != KNOT_EOK) {
		hn_timer_after(timer, HN_SECOND, read_table);
	}
}

void slaac_resync(void)
{
	if (!hn_timer_running(&resync)) {
		hn_timer_after(&resync, RESYNC_DELAY, read_table);
	}
}

void slaac_stop(void)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &names) {
		free_device(HN_OWNER(item, leased_t, by_name));
	}
	hn_map_clear(&names);
	hn_map_clear(&macs);
	hn_map_clear(&addresses);
	hn_timer_stop(&resync);
	hn_timer_stop(&readmission);
	overflow = false;
}
