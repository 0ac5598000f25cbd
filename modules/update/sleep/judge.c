// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>

#include "common/names/admit.h"
#include "common/names/node.h"
#include "common/net/neighbour.h"
#include "modules/update/sleep/judge.h"
#include "modules/update/sleep/sleeper.h"

typedef struct {
	const hn_home_t *home;
	int link;
	const deposit_t *deposit;
	hn_statement_t proved; // The addresses that the link shows to be the sender's.
} case_t;

static const char *objection(const char *subject, const char *fault)
{
	static char text[sizeof(hn_text_t) + 64];
	(void)snprintf(text, sizeof(text), "%s %s", subject, fault);
	return text;
}

static bool is_routers(const hn_link_t *link, const hn_addr_t *addr)
{
	for (unsigned i = 0; i < link->address_count; i++) {
		if (hn_addr_equal(&link->addresses[i], addr)) {
			return true;
		}
	}
	return false;
}

bool judge_is_on_link(const hn_home_t *home, int link, const hn_addr_t *addr)
{
	return hn_addr_scope(addr) == HN_SCOPE_LINK || hn_home_on_link(home, link, addr);
}

const char *judge_sender(const hn_home_t *home, int link, deposit_t *deposit)
{
	const hn_owner_option_t *owner = &deposit->registration.owner;
	if (!judge_is_on_link(home, link, &deposit->source) ||
	    is_routers(&home->links[link], &deposit->source)) {
		return "the sender is no host on the link";
	} else if (!mac_is_unicast(owner->primary_mac) || !mac_is_unicast(owner->wake_mac)) {
		return "the Owner option has a MAC that is no host's";
	}

	hn_neighbour_t seen = hn_neighbour(home->links[link].ifindex, &deposit->source);
	if (seen.has_mac && !mac_equal(seen.mac, owner->primary_mac) &&
	    !mac_equal(seen.mac, owner->wake_mac)) {
		return objection(mac_text(seen.mac).text, "sent it, which the Owner option lacks");
	}
	deposit->station =
		station_at(home->links[link].name, seen.has_mac ? seen.mac : owner->wake_mac);
	return NULL;
}

/*! \brief A host may well have more prefixes than we do, such as a Thread border router's. */
static bool is_in_home(const hn_addr_t *addr, const void *home)
{
	return hn_addr_scope(addr) == HN_SCOPE_LINK || hn_home_subnet(home, addr) != NULL;
}

/*! \brief Does another sleeper have this address, or with none, this name? */
static bool is_another_sleepers(const deposit_t *deposit, const knot_dname_t *name,
                                const hn_addr_t *addr)
{
	const sleeper_t *sleeper;
	cds_list_for_each_entry (sleeper, &sleepers, link) {
		const deposit_t *other = &sleeper->deposit;
		if (sleeper->awake || station_equal(&other->station, &deposit->station)) {
			continue;
		} else if (addr != NULL) {
			if (strcmp(other->station.link, deposit->station.link) == 0 &&
			    registration_has_address(&other->registration, addr)) {
				return true;
			}
			continue;
		}

		// A host registers its names on each of its interfaces.
		bool same_host = mac_equal(other->registration.owner.primary_mac,
		                           deposit->registration.owner.primary_mac);
		for (record_t record = { 0 }; registration_next(&other->registration, &record);) {
			if (!same_host && knot_dname_is_case_equal(record.name, name)) {
				return true;
			}
		}
	}
	return false;
}

/*! \brief Asks the link about an address, and notes it if it is the sender's. */
static const char *check_on_link(case_t *trial, const hn_addr_t *addr)
{
	const deposit_t *deposit = trial->deposit;
	const hn_link_t *link = &trial->home->links[trial->link];
	if (!judge_is_on_link(trial->home, trial->link, addr)) {
		return "is not on the sender's link";
	} else if (is_routers(link, addr)) {
		return "is the router's";
	} else if (is_another_sleepers(deposit, NULL, addr)) {
		return "is another sleeper's";
	}

	hn_neighbour_t seen = hn_neighbour(link->ifindex, addr);
	if (!seen.has_mac) {
		return NULL;
	} else if (!mac_equal(seen.mac, deposit->station.mac)) {
		return "is another device's";
	}
	return (hn_records_add_addr(&trial->proved.records, 0, addr) == KNOT_EOK)
	               ? NULL
	               : "cannot be checked, not enough memory";
}

/*! \brief The operator's name for a host is that host's to use. */
static bool operator_gave_it(const case_t *trial, const knot_dname_t *name)
{
	const hn_node_t *node = hn_node_find(name);
	if (node == NULL) {
		return false;
	}

	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		HN_RR_FOREACH (rr, &trial->proved.records) {
			hn_addr_t addr = hn_rr_addr(rr);
			if (claim->source == HN_SOURCE_OPERATOR &&
			    hn_records_have_addr(&claim->records, &addr)) {
				return true;
			}
		}
	}
	return false;
}

static bool is_another_routers(const deposit_t *deposit, const knot_dname_t *name)
{
	const hn_node_t *node = hn_node_find(name);
	if (node == NULL) {
		return false;
	}

	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->source == HN_SOURCE_SLEEPER && claim->router != 0 && !claim->expired &&
		    !mac_equal(claim->owner.mac, deposit->registration.owner.primary_mac)) {
			return true;
		}
	}
	return false;
}

static const char *check_name(const case_t *trial, const knot_dname_t *local)
{
	knot_dname_storage_t name;
	if (!claims_name(name, local, trial->home->domain)) {
		return "is too long for the domain";
	} else if (hn_name_is_reserved(name)) {
		return "is reserved";
	} else if (is_another_sleepers(trial->deposit, local, NULL) ||
	           is_another_routers(trial->deposit, name)) {
		return "is another sleeper's";
	} else if (!operator_gave_it(trial, name) &&
	           hn_name_is_taken(name, HN_SOURCE_SLEEPER, &trial->proved)) {
		return "is taken";
	}
	return NULL;
}

static const char *check_all(case_t *trial)
{
	const registration_t *registration = &trial->deposit->registration;
	for (record_t record = { 0 }; registration_next(registration, &record);) {
		hn_addr_t addr = hn_rr_addr(record.rr);
		const char *fault = (addr.size > 0) ? check_on_link(trial, &addr) : NULL;
		if (fault != NULL) {
			return objection(hn_addr_text(&addr).text, fault);
		}
	}

	// Only what is proved identifies the sender: to list an address must not be enough.
	for (record_t record = { 0 }; registration_next(registration, &record);) {
		hn_addr_t addr = hn_rr_addr(record.rr);
		if (addr.size > 0 &&
		    hn_address_is_taken(&addr, HN_SOURCE_SLEEPER, &trial->proved)) {
			return objection(hn_addr_text(&addr).text, "is another device's");
		}

		const char *fault = (hn_rr_type(record.rr) != KNOT_RRTYPE_PTR)
		                            ? check_name(trial, record.name)
		                            : NULL;
		if (fault != NULL) {
			return objection(hn_name_text(record.name).text, fault);
		}
	}
	return NULL;
}

const char *judge_records(const hn_home_t *home, int link, deposit_t *deposit)
{
	bool had_address = deposit_host(deposit) != NULL;
	registration_keep_addresses(&deposit->registration, is_in_home, home);

	hn_sleeper_t guarded;
	if (deposit->registration.count == 0 || (had_address && deposit_host(deposit) == NULL)) {
		return "it has no address on the link";
	} else if (!deposit_guarded(deposit, &guarded)) {
		return "it has too many addresses or TCP ports";
	} else if (sleeper_find(&deposit->station) == NULL && sleepers_count() >= SLEEPERS_MAX) {
		return "there are too many sleepers";
	}

	case_t trial = { home, link, deposit, { .link = deposit->station.link } };
	trial.proved.owner.address = deposit->source;
	memcpy(trial.proved.owner.mac, deposit->station.mac, HN_MAC_SIZE);

	const char *fault = check_all(&trial);
	hn_records_clear(&trial.proved.records);
	return fault;
}
