// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/advertise/choice.h"
#include "common/names/dnsna.h"
#include "common/names/policy.h"
#include "modules/broker/advertise/vacancy.h"
#include "modules/broker/interest.h"
#include "modules/broker/scope.h"
#include "modules/broker/upkeep.h"

typedef struct {
	const hn_home_t *home;
	link_t *link;
	int index;
	scope_t scope;
	choices_t *out;
} chooser_t;

typedef enum {
	NAME_NONE,
	NAME_OURS,
	NAME_DEVICES, // The device answers for it on this link itself.
} standing_t;

bool choice_is_link_bound(const knot_dname_t *key)
{
	// Sleep proxies; Thread's radio link over IP; SRP replication.
	static const char *const types[] = { "\14_sleep-proxy\4_udp\5local", "\5_trel\4_udp\5local",
		                             "\11_srpl-tls\4_tcp\5local" };
	for (size_t i = 0; i < HN_COUNT(types); i++) {
		if (knot_dname_in_bailiwick(key, (const knot_dname_t *)types[i]) >= 0) {
			return true;
		}
	}
	return false;
}

/*! \brief A lease's plain name is the host's own to advertise. */
static bool is_dnsna(const hn_claim_t *claim)
{
	hn_dnsna_t parts;
	return claim->source == HN_SOURCE_DNSNA ||
	       (claim->source == HN_SOURCE_LEASE && hn_dnsna_parse(&parts, claim->name));
}

static bool is_advertisable(const hn_claim_t *claim)
{
	return claim->source == HN_SOURCE_UPDATE || claim->source == HN_SOURCE_CORE ||
	       hn_claim_is_discovered(claim) || is_dnsna(claim);
}

bool choice_is_dnsna(const hn_node_t *node)
{
	if (node != NULL) {
		const hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, node) {
			if (is_dnsna(claim)) {
				return true;
			}
		}
	}
	return false;
}

bool choice_is_possible(const hn_node_t *node)
{
	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		if (is_advertisable(claim)) {
			return true;
		}
	}
	return false;
}

static bool is_firsthand(const chooser_t *chooser, const hn_claim_t *claim)
{
	if (claim->router != 0) {
		return !claim->secondhand;
	}

	const link_t *origin = link_named(claim->link_name);
	knot_dname_storage_t key;
	return claim->source == HN_SOURCE_UPDATE || claim->source == HN_SOURCE_SLEEPER ||
	       claim->source == HN_SOURCE_CORE || is_dnsna(claim) ||
	       (origin != NULL &&
	        hn_name_move(key, claim->node->name, chooser->home->domain, MDNS_DOMAIN) &&
	        mirror_is_firsthand(cache_find(&origin->cache, key)));
}

static bool is_candidate(const chooser_t *chooser, const hn_claim_t *claim)
{
	return is_advertisable(claim) && hn_claim_is_served(claim) && claim->fit == HN_FIT_FULL &&
	       hn_claim_is_visible(chooser->home, chooser->scope.audience, claim) &&
	       is_firsthand(chooser, claim);
}

static bool speaks_here(const chooser_t *chooser, const hn_claim_t *claim)
{
	return hn_claim_is_discovered(claim) && claim->link == chooser->index &&
	       is_candidate(chooser, claim);
}

/*! \brief Does the claim's device have its name on this link, itself or by our sleep proxy? */
static bool device_is_here(const chooser_t *chooser, const hn_claim_t *claim)
{
	const hn_claim_t *other;
	HN_CLAIM_FOREACH (other, claim->node) {
		if (other->device == claim->device && speaks_here(chooser, other)) {
			return true;
		}
	}
	return false;
}

/*! \brief In mDNS, only names that are advertised too can take a name from a trusted device. */
static bool has_bare_name(const chooser_t *chooser, const hn_claim_t *claim)
{
	const hn_claim_t *other;
	HN_CLAIM_FOREACH (other, claim->node) {
		if (other->device != claim->device &&
		    (speaks_here(chooser, other) ||
		     (other->device < claim->device && is_candidate(chooser, other)))) {
			return false;
		}
	}
	return claim->device == 0 || !claim->isolated;
}

/*! \brief The same service on a host of the same name: one device on two links, or on the move. */
static bool has_twin(const chooser_t *chooser, const hn_claim_t *service)
{
	const hn_claim_t *other;
	HN_CLAIM_FOREACH (other, service->node) {
		if (other->host != NULL && other->host->node == service->host->node &&
		    other->device != service->device && is_candidate(chooser, other) &&
		    (other->device < service->device || speaks_here(chooser, other))) {
			return true;
		}
	}
	return false;
}

static bool to_local(const chooser_t *chooser, knot_dname_storage_t out, knot_dname_storage_t key,
                     const knot_dname_t *name)
{
	bool moved = hn_name_move(out, name, chooser->home->domain, MDNS_DOMAIN);
	if (moved) {
		knot_dname_copy_lower(key, out);
	}
	return moved;
}

static standing_t yield(const chooser_t *chooser, standing_t standing)
{
	chooser->out->yielded = true;
	return standing;
}

/*! \brief A registered name is never changed: probing decides whether we get it. */
static standing_t name_registered(const chooser_t *chooser, const hn_claim_t *claim,
                                  knot_dname_storage_t out)
{
	knot_dname_storage_t key;
	if (!to_local(chooser, out, key, claim->name)) {
		return NAME_NONE;
	}

	vacancy_t vacancy = vacancy_of(chooser->link, key);
	if (vacancy == VACANCY_REGISTRANT || device_is_here(chooser, claim)) {
		return yield(chooser, NAME_DEVICES);
	}
	return (vacancy == VACANCY_LOST) ? yield(chooser, NAME_NONE) : NAME_OURS;
}

static standing_t name_relayed(const chooser_t *chooser, const hn_claim_t *claim,
                               knot_dname_storage_t out)
{
	knot_dname_storage_t key, numbered;
	if (!to_local(chooser, out, key, claim->name)) {
		return NAME_NONE;
	} else if (device_is_here(chooser, claim)) {
		return yield(chooser, NAME_DEVICES);
	} else if (vacancy_of(chooser->link, key) > VACANCY_ASKED) {
		return yield(chooser, NAME_NONE);
	}

	node_t *occupant = vacancy_occupant(chooser->link, key);
	if (occupant != NULL && occupant->state == NODE_DORMANT) {
		upkeep_doubt(occupant);
		return yield(chooser, NAME_NONE);
	} else if (occupant != NULL && hn_now() < occupant->arrived + ARRIVAL_TIME) {
		chooser->out->review = MIN(chooser->out->review, occupant->arrived + ARRIVAL_TIME);
		return yield(chooser, NAME_NONE);
	} else if (occupant == NULL && has_bare_name(chooser, claim)) {
		return NAME_OURS;
	}

	bool usable = hn_numbered_name(claim, numbered) && to_local(chooser, out, key, numbered) &&
	              vacancy_of(chooser->link, key) <= VACANCY_ASKED &&
	              vacancy_occupant(chooser->link, key) == NULL;
	return usable ? NAME_OURS : (occupant != NULL) ? yield(chooser, NAME_NONE) : NAME_NONE;
}

static bool is_asked_for(const chooser_t *chooser, const knot_dname_t *name)
{
	knot_dname_storage_t local, key;
	return to_local(chooser, local, key, name) && interest_find(chooser->scope, key) != NULL;
}

static bool is_in_demand(const chooser_t *chooser, const hn_claim_t *claim)
{
	knot_dname_storage_t numbered;
	bool asked = is_asked_for(chooser, claim->name) ||
	             (hn_numbered_name(claim, numbered) && is_asked_for(chooser, numbered)) ||
	             (claim->host != NULL && is_asked_for(chooser, hn_name_parent(claim->name)));
	HN_RR_FOREACH (rr, &claim->subtypes) {
		asked = asked || is_asked_for(chooser, rr->data);
	}
	return asked;
}

static standing_t find_name(const chooser_t *chooser, const choice_t *choice,
                            const hn_claim_t *claim, knot_dname_storage_t out)
{
	standing_t standing = choice->defended ? name_registered(chooser, claim, out)
	                                       : name_relayed(chooser, claim, out);
	if (standing != NAME_OURS) {
		return standing;
	}

	knot_dname_storage_t key;
	knot_dname_copy_lower(key, out);
	if (claim == choice->claim && claim->host == NULL && claim->source != HN_SOURCE_UPDATE &&
	    interest_find(chooser->scope, key) == NULL) {
		return NAME_NONE; // Whoever asks for `nas` has no use for `nas-2`.
	}

	// The walk finds a link's services, but a host that has none may never have spoken.
	bool needs_check =
		!choice->defended && !choice->type_only && claim->host == NULL && !is_dnsna(claim);
	return (choice_is_link_bound(key) ||
	        (needs_check && !vacancy_confirm(chooser->link, key, ASK_ADDRESSES)))
	               ? NAME_NONE
	               : NAME_OURS;
}

static bool choose_for(const chooser_t *chooser, const hn_claim_t *claim, choice_t *choice)
{
	// A guest's registration must not make a device of another link rename itself.
	bool standing =
		claim->source == HN_SOURCE_UPDATE &&
		(claim->host != NULL || hn_records_find(&claim->records, KNOT_RRTYPE_KEY) != NULL);
	choice->claim = claim;
	choice->defended = standing && (!claim->isolated || claim->link == chooser->index);
	choice->type_only = !standing && !is_in_demand(chooser, claim);
	choice->with_addresses = false;

	if (choice->type_only &&
	    (claim->host == NULL || interest_find(chooser->scope, MDNS_ALL_TYPES) == NULL)) {
		return false;
	}

	if (claim->host != NULL && has_twin(chooser, claim)) {
		chooser->out->yielded |= device_is_here(chooser, claim);
		return false;
	} else if (find_name(chooser, choice, claim, choice->name) != NAME_OURS) {
		return false;
	} else if (claim->host == NULL || claim->host == claim) {
		hn_name_copy(choice->host, choice->name);
		return true;
	}

	standing_t host = find_name(chooser, choice, claim->host, choice->host);
	choice->with_addresses = host == NAME_OURS;

	// A host of the same name here may be the same device, whose service we have missed.
	knot_dname_storage_t own_host, key;
	if (host == NAME_OURS && !choice->type_only &&
	    to_local(chooser, own_host, key, claim->host->name) &&
	    !knot_dname_is_equal(own_host, choice->host)) {
		knot_dname_copy_lower(key, choice->name);
		return vacancy_confirm(chooser->link, key, ASK_SERVICE);
	}
	return host == NAME_OURS || (host == NAME_DEVICES && standing);
}

/*! \brief Of a device's claims, its registration speaks for it, or else its oldest. */
static const hn_claim_t *spokesman(const chooser_t *chooser, const hn_node_t *node, int device)
{
	const hn_claim_t *claim, *best = NULL;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->device == device && is_candidate(chooser, claim) &&
		    (best == NULL || claim->source == HN_SOURCE_UPDATE ||
		     (best->source != HN_SOURCE_UPDATE && claim->since < best->since))) {
			best = claim;
		}
	}
	return best;
}

void choose(choices_t *choices, link_t *link, const hn_node_t *node)
{
	int index = link_index(link), last = HN_UNRANKED;
	const chooser_t chooser = { hn_home(), link, index, scope_of_asker(index), choices };

	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		last = MAX(last, claim->device);
		choices->yielded |= speaks_here(&chooser, claim);
	}
	for (int device = 0; device <= last && choices->count < CHOICES_MAX; device++) {
		claim = spokesman(&chooser, node, device);
		if (claim != NULL) {
			choices->count +=
				choose_for(&chooser, claim, &choices->each[choices->count]);
		}
	}
}
