// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/glue/compat.h"
#include "common/names/admit.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "modules/import/dnsna/entry.h"

/*! \brief By then a holder that is gone has failed its check, or the kernel's. */
#define VERDICT_DELAY ((CHECK_TRIES + 1) * CHECK_GAP)

entry_t *entry_add(thing_t *thing, const knot_dname_t *name, bool is_home)
{
	entry_t *entry = calloc(1, sizeof(*entry) + knot_dname_size(name));
	if (entry != NULL) {
		entry->thing = thing;
		entry->is_home = is_home;
		dnssec_random_buffer(entry->nonce, sizeof(entry->nonce));
		hn_name_copy(entry->name, name);
		cds_list_add_tail(&entry->node, &thing->entries);
	}
	return entry;
}

void entry_remove(entry_t *entry)
{
	hn_claim_remove(entry->claim);
	hn_timer_stop(&entry->verdict);
	cds_list_del(&entry->node);
	free(entry);
}

static void ask_about(const entry_t *entry, hn_ni_header_t header)
{
	hn_ni_query_t query = { header };
	memcpy(query.header.nonce, entry->nonce, HN_NI_NONCE_SIZE);
	hn_name_copy(query.subject.name, entry->name);
	entry->thing->site->actions->ask(&entry->thing->host, &query);
}

/*! \brief Listing another device's address would make the two pass for one. */
static bool is_anothers(const thing_t *thing, const hn_addr_t *addr)
{
	const hn_node_t *node = hn_node_of_address(addr);
	if (node == NULL) {
		return false;
	}
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		const hn_claim_t *claim = listing->claim;
		if (claim->source == HN_SOURCE_DNSNA &&
		    memcmp(claim->owner.mac, thing->host.mac, HN_MAC_SIZE) != 0) {
			hn_claim_challenge(claim);
			return true;
		}
	}
	return false;
}

/*! \brief Returns false if the name, or each of its addresses, is in use. */
static bool claim_if_free(entry_t *entry)
{
	const thing_t *thing = entry->thing;
	hn_statement_t statement = { thing->site->link, .preference = entry->is_home };
	memcpy(statement.owner.mac, thing->host.mac, HN_MAC_SIZE);
	hn_namespace_settle();
	int ret = KNOT_EOK;
	for (unsigned i = 0; i < entry->address_count && ret == KNOT_EOK; i++) {
		if (!is_anothers(thing, &entry->addresses[i])) {
			ret = hn_records_add_addr(&statement.records, HN_DEVICE_TTL,
			                          &entry->addresses[i]);
		}
	}

	// No source is left out: our own claims are rivals like any other.
	bool taken =
		ret == KNOT_EOK && (statement.records.size == 0 ||
	                            hn_name_is_taken(entry->name, HN_SOURCE_COUNT, &statement));
	if (taken) {
		hn_claim_remove(entry->claim);
		entry->claim = NULL;
	} else if (ret == KNOT_EOK) {
		ret = (entry->claim != NULL) ? hn_claim_update(entry->claim, &statement)
		                             : hn_claim_add(&entry->claim, HN_SOURCE_DNSNA,
		                                            entry->name, &statement);
		hn_timer_stop(&entry->verdict);
	}
	if (ret != KNOT_EOK) {
		thing->site->actions->complain(&thing->host, FAULT_LIMIT, entry->name);
	}
	hn_records_clear(&statement.records);
	return !taken;
}

static void give_verdict(hn_timer_t *timer)
{
	entry_t *entry = HN_OWNER(timer, entry_t, verdict);
	const thing_t *thing = entry->thing;
	if (hn_home() != NULL && !claim_if_free(entry)) {
		thing->site->actions->complain(&thing->host, FAULT_TAKEN, entry->name);
		ask_about(entry, (hn_ni_header_t){ HN_NI_NAME_TAKEN, HN_NI_NODE_NAME });
	}
}

void entry_publish(entry_t *entry)
{
	if (!claim_if_free(entry) && !hn_timer_running(&entry->verdict)) {
		hn_timer_after(&entry->verdict, VERDICT_DELAY, give_verdict);
	}
}

void entry_begin_addresses(entry_t *entry, bool cut)
{
	if (!cut) {
		entry->whole_until = hn_now() + THING_PATIENCE;
	}
	if (!cut || hn_now() >= entry->whole_until) {
		entry->address_count = 0;
	}
}

void entry_add_address(entry_t *entry, const hn_addr_t *addr)
{
	const hn_home_t *home = hn_home();
	const site_t *site = entry->thing->site;
	if (hn_addr_scope(addr) == HN_SCOPE_LINK ||
	    hn_addr_among(addr, entry->addresses, entry->address_count)) {
		return;
	}

	int link = hn_home_link_named(home, site->link);
	if (link == HN_NO_LINK || !hn_home_on_link(home, link, addr) ||
	    hn_addr_among(addr, home->links[link].addresses, home->links[link].address_count)) {
		site->actions->complain(&entry->thing->host, FAULT_ADDRESS, entry->name);
	} else if (entry->address_count < THING_ADDRESSES_MAX) {
		entry->addresses[entry->address_count++] = *addr;
	}
}

void entry_restate(entry_t *entry)
{
	if (entry->address_count > 0) {
		entry_publish(entry);
	} else {
		entry_remove(entry);
	}
}

/*! \brief An open query keeps its nonce, as its reply may be on the way. */
void entry_ask_addresses(entry_t *entry)
{
	if (hn_now() >= entry->asked_until) {
		dnssec_random_buffer(entry->nonce, sizeof(entry->nonce));
	}
	entry->asked_until = hn_now() + ROUND_LENGTH;
	ask_about(entry, (hn_ni_header_t){ HN_NI_ABOUT_NAME, HN_NI_NODE_ADDRESSES, HN_NI_GLOBAL });
}
