// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/advertise/demand.h"
#include "common/names/namespace.h"
#include "common/names/settle.h"
#include "common/net/neighbour.h"
#include "modules/broker/advertise/advertiser.h"
#include "modules/broker/advertise/choice.h"
#include "modules/broker/advertise/replay.h"
#include "modules/broker/advertise/vacancy.h"
#include "modules/broker/interest.h"
#include "modules/broker/lookup.h"
#include "modules/broker/scope.h"
#include "modules/broker/survey.h"

#define QUESTION_COST (HN_SECOND / DEMAND_RATE)

typedef struct {
	bool new_name; // More may be ready for it in a moment.
	bool unicast;  // One that other links could answer wants a unicast reply.
} demand_t;

static const hn_node_t *node_of(const subject_t *subject)
{
	knot_dname_storage_t name;
	return hn_name_move(name, subject->key, MDNS_DOMAIN, hn_home()->domain) ? hn_node_find(name)
	                                                                        : NULL;
}

static void read_subject(subject_t *subject, const knot_dname_t *name)
{
	if (subject_from_link(subject, name) == SUBJECT_NONE && choice_is_dnsna(node_of(subject))) {
		subject->kind = SUBJECT_HOST;
	}
}

static const hn_claim_t *claim_from(const hn_node_t *node, hn_source_t source)
{
	if (node != NULL) {
		const hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, node) {
			if (claim->source == source) {
				return claim;
			}
		}
	}
	return NULL;
}

/*! \brief A host that registers may well run a responder too, which we must not fight. */
static bool is_from_registrant(const link_t *link, const hn_claim_t *host, const packet_t *packet)
{
	if (hn_records_have_addr(&host->records, &packet->sender) ||
	    hn_addr_equal(&host->owner.address, &packet->sender)) {
		return true;
	} else if (!hn_mac_is_known(host->owner.mac)) {
		return false;
	}
	hn_neighbour_t sender =
		hn_neighbour(hn_home()->links[link_index(link)].ifindex, &packet->sender);
	return sender.has_mac && memcmp(sender.mac, host->owner.mac, HN_MAC_SIZE) == 0;
}

/*! \brief The host claim behind a name that we would defend, or NULL. */
static const hn_claim_t *registered_host(const hn_node_t *node)
{
	const hn_claim_t *claim = claim_from(node, HN_SOURCE_UPDATE);
	if (claim != NULL || node == NULL) {
		return (claim != NULL && claim->host != NULL) ? claim->host : claim;
	}

	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		if (listing->role == HN_LISTED_TARGET &&
		    listing->claim->source == HN_SOURCE_UPDATE) {
			return listing->claim->host;
		}
	}
	return NULL;
}

static void hear_proposal(link_t *link, const mdns_entry_t *entry, const packet_t *packet)
{
	// python-zeroconf probes with the PTR that leads to its instance.
	subject_t subject;
	read_subject(&subject, (entry->type == KNOT_RRTYPE_PTR) ? entry->data : entry->name);
	if (subject.kind != SUBJECT_HOST && subject.kind != SUBJECT_INSTANCE) {
		return;
	}

	const hn_node_t *node = node_of(&subject);
	const hn_claim_t *host = registered_host(node);
	bool is_address = entry->type == KNOT_RRTYPE_A || entry->type == KNOT_RRTYPE_AAAA;
	hn_addr_t proposed = hn_addr(entry->data, is_address ? entry->length : 0);

	// A reflector repeats our own probes, with the registrant's addresses.
	bool registrant = host != NULL && !packet->secondhand &&
	                  (is_from_registrant(link, host, packet) ||
	                   (hn_records_have_addr(&host->records, &proposed) &&
	                    hn_home_on_link(hn_home(), link_index(link), &proposed) &&
	                    hn_addr_scope(&packet->sender) == HN_SCOPE_LINK));

	vacancy_t before = vacancy_of(link, subject.key);
	vacancy_note(link, subject.key, registrant ? VACANCY_REGISTRANT : VACANCY_PROBED,
	             node == NULL);
	if (vacancy_of(link, subject.key) != before) {
		advertiser_review_now(subject.key, NULL);
	}
}

static bool is_about(const subject_t *subject, uint16_t type)
{
	unsigned types = (subject->kind == SUBJECT_HOST)       ? ASK_ADDRESSES
	                 : (subject->kind == SUBJECT_INSTANCE) ? ASK_SERVICE
	                                                       : ASK_PTR;
	return subject->kind != SUBJECT_NONE && subject->kind != SUBJECT_ADDRESS &&
	       (querier_bit(type) & (types | ASK_ANY)) != 0 && !choice_is_link_bound(subject->key);
}

static bool is_answered_here(const link_t *link, const subject_t *subject)
{
	const node_t *occupant = vacancy_occupant(link, subject->key);
	const held_name_t *held = table_name(&link->responder.table, subject->key);
	return (occupant != NULL && occupant->state == NODE_PRESENT) ||
	       (held != NULL && held->claims > held->yielding);
}

static bool may_pass_on(link_t *link, const subject_t *subject)
{
	hn_time_t paid_until = MAX(link->stand.paid_until, hn_now()) + QUESTION_COST;
	if (node_of(subject) != NULL || survey_caches(subject).known) {
		return true;
	} else if (paid_until > hn_now() + DEMAND_BURST * QUESTION_COST) {
		return false;
	}
	link->stand.paid_until = paid_until;
	return true;
}

static void hear_question(link_t *link, const mdns_entry_t *entry, demand_t *demand)
{
	subject_t subject;
	read_subject(&subject, entry->name);
	subject.scope = scope_of_asker(link_index(link));
	if (!is_about(&subject, entry->type) || is_answered_here(link, &subject)) {
		return;
	}
	demand->unicast |= entry->unicast;

	const interest_t *known = interest_find(subject.scope, subject.key);
	if ((known != NULL) ? hn_now() < known->used + HN_SECOND : !may_pass_on(link, &subject)) {
		return;
	} else if (link->stand.standing_by) {
		// The advertiser passes it on. We only have to know the demand when we take over.
		interest_note(&subject, node_of(&subject) != NULL);
		return;
	} else if (claim_from(node_of(&subject), HN_SOURCE_UPDATE) != NULL ||
	           claim_from(node_of(&subject), HN_SOURCE_SLEEPER) != NULL ||
	           choice_is_dnsna(node_of(&subject))) {
		interest_note(&subject, true);
	} else {
		lookup_follow(&subject, entry->type);
	}

	if (known == NULL) {
		demand->new_name = true;
		advertiser_review_now(subject.key, link);
	}
}

void demand_hear(link_t *link, const mdns_reader_t *query, const packet_t *packet)
{
	bool legacy = packet->port != MDNS_PORT;
	bool is_probe = !legacy && query->left[MDNS_AUTHORITY] > 0;
	bool counts = advertiser_is_enabled() && link_index(link) != HN_NO_LINK && !link->relayed &&
	              !packet->from_peer && (!legacy || packet->on_link);
	if (counts) {
		hn_namespace_settle();
	}

	// A mirror's questions are our own, or another router's which asks the same links.
	demand_t demand = { false };
	mdns_reader_t reader = *query;
	mdns_entry_t entry;
	while (counts && mdns_read_entry(&reader, &entry)) {
		if (is_probe && entry.section == MDNS_AUTHORITY) {
			hear_proposal(link, &entry, packet);
		} else if (!is_probe && entry.section == MDNS_QUESTION && !packet->secondhand) {
			entry.unicast |= legacy;
			hear_question(link, &entry, &demand);
		}
	}

	// A plain resolver takes the first reply as the whole answer.
	if (legacy && demand.new_name && replay_later(link, packet)) {
		return;
	} else if (!responder_hear(&link->responder, packet) && demand.unicast &&
	           !link->stand.standing_by) {
		(void)replay_later(link, packet);
	}
}
