// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/bytes.h"
#include "common/names/dnsna.h"
#include "common/names/name.h"
#include "common/names/node.h"

static size_t claim_count;
static void (*on_change)(hn_claim_t *claim, bool removed);
static void (*on_departure)(const hn_claim_t *claim);
static void (*challenge_callbacks[HN_SOURCE_COUNT])(const knot_dname_t *, const char *);

/*! \brief Whoever holds a name that starts so gets other hosts' traffic. */
static bool is_dangerous(const knot_dname_t *name)
{
	return hn_label_is(name, "wpad") || hn_label_is(name, "isatap") ||
	       hn_label_is(name, "localhost") || knot_dname_is_wildcard(name);
}

static bool is_reserved_plain_name(const hn_home_t *home, const knot_dname_t *name)
{
	hn_shape_t shape = (home != NULL) ? hn_name_shape(name, home->domain) : HN_SHAPE_FOREIGN;
	if (shape != HN_SHAPE_HOST) {
		return shape != HN_SHAPE_INSTANCE || knot_dname_is_wildcard(name);
	}

	for (unsigned i = 0; i < home->link_count; i++) {
		if (knot_dname_is_case_equal(name, home->links[i].zone)) {
			return true;
		}
	}

	// An underscore marks an attribute of the domain.
	return is_dangerous(name) || name[1] == '_';
}

bool hn_name_is_registrable(const knot_dname_t *name)
{
	const hn_home_t *home = hn_home();
	if (home == NULL) {
		return false;
	}

	const knot_dname_t *host = name;
	while (hn_name_shape(host, home->domain) == HN_SHAPE_OTHER) {
		if (is_dangerous(host)) {
			return false;
		}
		host = hn_name_parent(host);
	}
	return !is_reserved_plain_name(home, host) &&
	       (host == name || hn_name_shape(host, home->domain) == HN_SHAPE_HOST);
}

bool hn_name_is_reserved(const knot_dname_t *name)
{
	hn_dnsna_t parts;
	return is_reserved_plain_name(hn_home(), name) &&
	       !(hn_dnsna_parse(&parts, name) && hn_name_is_registrable(name));
}

static uint32_t wanted_ttl(const hn_claim_t *claim)
{
	// The operator may allow registrations more.
	uint32_t ttl = HN_DEVICE_TTL;
	if (claim->source == HN_SOURCE_UPDATE) {
		HN_RR_FOREACH (rr, &claim->records) {
			ttl = MAX(ttl, hn_rr_ttl(rr));
		}
	}
	return ttl;
}

static void tell(hn_claim_t *claim, bool removed)
{
	if (on_change != NULL) {
		on_change(claim, removed);
	}
}

static void depart(const hn_claim_t *claim)
{
	if (on_departure != NULL && !claim->expired && hn_claim_is_served(claim)) {
		on_departure(claim);
	}
}

static void follow_expiry(hn_timer_t *timer)
{
	hn_claim_t *claim = HN_OWNER(timer, hn_claim_t, timer);

	hn_time_t review = HN_NEVER;
	bool expired = claim->expires <= hn_now();
	uint32_t ttl_max = (claim->expires == HN_NEVER)
	                           ? UINT32_MAX
	                           : hn_ttl_until(claim->expires, wanted_ttl(claim), &review);
	hn_timer_at(timer, expired ? HN_NEVER : review, follow_expiry);

	if (expired) {
		depart(claim);
	}
	if (expired != claim->expired || ttl_max != claim->ttl_max) {
		claim->expired = expired;
		claim->ttl_max = ttl_max;
		hn_node_queue(claim->node, HN_QUEUE_UNSETTLED);
	}
}

static bool has_the_same_dates(const hn_claim_t *claim, const hn_statement_t *statement)
{
	const uint64_t *gained = statement->gained;
	HN_RR_FOREACH (rr, &statement->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (gained != NULL && addr.size > 0 &&
		    *gained++ != hn_address_since(claim, &addr)) {
			return false;
		}
	}
	return true;
}

static bool is_alike_but_for_records(const hn_claim_t *claim, const hn_statement_t *statement)
{
	const hn_owner_t *a = &claim->owner, *b = &statement->owner;
	return strcmp(claim->link_name, (statement->link != NULL) ? statement->link : "") == 0 &&
	       memcmp(a->mac, b->mac, HN_MAC_SIZE) == 0 && a->client_id_size == b->client_id_size &&
	       (a->client_id_size == 0 ||
	        memcmp(a->client_id, b->client_id, a->client_id_size) == 0) &&
	       hn_addr_equal(&a->address, &b->address) && claim->unlisted == statement->unlisted &&
	       claim->guest == statement->guest && claim->secondhand == statement->secondhand &&
	       (statement->since == 0 || statement->since == claim->since) &&
	       has_the_same_dates(claim, statement) && claim->preference == statement->preference &&
	       hn_records_equal(&claim->subtypes, &statement->subtypes);
}

/*! \brief Are they a service's, and the same apart from what their TXT records say? */
static bool differ_only_in_text(const hn_records_t *a, const hn_records_t *b)
{
	const hn_rr_t *theirs = hn_records_next(b, NULL);
	HN_RR_FOREACH (ours, a) {
		if (theirs == NULL || hn_rr_type(ours) != hn_rr_type(theirs) ||
		    (hn_rr_type(ours) != KNOT_RRTYPE_TXT &&
		     (hn_rr_size(ours) != hn_rr_size(theirs) ||
		      memcmp(ours, theirs, hn_rr_size(ours)) != 0))) {
			return false;
		}
		theirs = hn_records_next(b, theirs);
	}
	return theirs == NULL && hn_records_find(a, KNOT_RRTYPE_SRV) != NULL;
}

static void show_records_again(const hn_claim_t *claim)
{
	hn_node_queue(claim->node, HN_QUEUE_CHANGED);
	for (const hn_listing_t *listing = claim->listings; listing != NULL;
	     listing = listing->next_of_claim) {
		if (listing->role == HN_LISTED_HOLDER || listing->role == HN_LISTED_ON_LINK) {
			hn_node_queue(listing->node, HN_QUEUE_CHANGED);
		}
	}
}

static bool within_limits(const hn_claim_t *claim, const hn_statement_t *statement)
{
	size_t addresses = 0;
	HN_RR_FOREACH (rr, &statement->records) {
		addresses += hn_rr_addr(rr).size > 0;
	}
	return (addresses <= HN_CLAIM_ADDRS_MAX || !hn_claim_is_device(claim)) &&
	       statement->owner.client_id_size <= HN_CLIENT_ID_MAX &&
	       (statement->link == NULL || strlen(statement->link) < sizeof(claim->link_name));
}

static bool keeps_an_address(const hn_claim_t *claim, const hn_statement_t *statement)
{
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (hn_records_have_addr(&statement->records, &addr)) {
			return true;
		}
	}
	return false;
}

/*! \brief The records head the one block that also has the subtypes and the client's ID. */
static void forget_statement(hn_claim_t *claim)
{
	free(claim->records.bytes);
	free(claim->gained);
}

/*! \brief A registration may list any address, so an old one must not get its PTR by age. */
static uint64_t *date_addresses(const hn_claim_t *claim, const hn_statement_t *statement)
{
	uint64_t times[HN_CLAIM_ADDRS_MAX];
	size_t count = 0;
	HN_RR_FOREACH (rr, &statement->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (addr.size > 0 && claim->source == HN_SOURCE_UPDATE) {
			uint64_t since = (statement->gained != NULL)
			                         ? statement->gained[count]
			                         : hn_address_since(claim, &addr);
			times[count++] = (since != 0) ? since : hn_logical_next();
		}
	}
	uint64_t *copy = (count > 0) ? malloc(count * sizeof(*copy)) : NULL;
	return (copy != NULL) ? memcpy(copy, times, count * sizeof(*copy)) : NULL;
}

static int copy_statement(hn_claim_t *claim, const hn_statement_t *statement)
{
	if (!within_limits(claim, statement)) {
		return KNOT_ELIMIT;
	}

	hn_records_t records = statement->records, subtypes = statement->subtypes;
	size_t id_size = statement->owner.client_id_size;
	hn_writer_t block = { .room = MAX(1, records.size + subtypes.size + id_size) };
	if ((block.bytes = malloc(block.room)) == NULL) {
		return KNOT_ENOMEM;
	}
	hn_write_bytes(&block, records.bytes, records.size);
	hn_write_bytes(&block, subtypes.bytes, subtypes.size);
	hn_write_bytes(&block, statement->owner.client_id, id_size);
	records.bytes = block.bytes;
	subtypes.bytes = records.bytes + records.size;

	if (!hn_records_have_addresses(&records)) {
		depart(claim);
	}
	if (!keeps_an_address(claim, statement)) {
		memset(claim->seen_mac, 0, HN_MAC_SIZE);
	}
	uint64_t *gained = date_addresses(claim, statement);
	forget_statement(claim);
	claim->gained = gained;
	claim->records = records;
	claim->subtypes = subtypes;
	claim->unlisted = statement->unlisted;
	claim->guest = statement->guest;
	claim->secondhand = statement->secondhand;
	claim->preference = statement->preference;
	claim->owner = statement->owner;
	claim->owner.client_id = (id_size > 0) ? subtypes.bytes + subtypes.size : NULL;

	const char *link = (statement->link != NULL) ? statement->link : "";
	memcpy(claim->link_name, link, strlen(link) + 1);

	return KNOT_EOK;
}

int hn_claim_update(hn_claim_t *claim, const hn_statement_t *statement)
{
	hn_time_t expires = (statement->expires != 0) ? statement->expires : HN_NEVER;
	bool alike = is_alike_but_for_records(claim, statement);
	bool changed = !alike || !hn_records_equal(&claim->records, &statement->records);

	// Devices put their state in the TXT, and that moves neither a name nor a browse list.
	bool retold = changed && alike && !hn_claim_has_rival(claim) &&
	              differ_only_in_text(&claim->records, &statement->records);
	int ret = changed ? copy_statement(claim, statement) : KNOT_EOK;
	if (ret != KNOT_EOK) {
		return ret;
	}

	// A renewed lease is a sign of life, and so a reason to look at the rivals again.
	bool renewed = claim->source == HN_SOURCE_LEASE && expires > claim->expires &&
	               expires - claim->expires > HN_SECOND;
	if (retold) {
		show_records_again(claim);
	} else if (changed || (renewed && hn_claim_has_rival(claim))) {
		claim->node->newly_claimed = true;
		hn_node_queue(claim->node, HN_QUEUE_UNSETTLED);
	}

	if (statement->since != 0) {
		hn_logical_witness(statement->since);
		claim->since = statement->since;
	} else if (claim->expired && expires > hn_now()) {
		claim->since = hn_logical_next();
	}
	claim->expires = expires;
	follow_expiry(&claim->timer);
	tell(claim, false);
	return KNOT_EOK;
}

static bool has_room(const hn_node_t *node, const hn_claim_t *newcomer)
{
	size_t alike = 0;
	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		alike += hn_claim_is_device(newcomer) ? hn_claim_is_device(claim)
		                                      : claim->source == newcomer->source;
	}

	// No number of devices can keep the operator or the router out.
	return hn_claim_is_device(newcomer)
	               ? alike < HN_NAME_CLAIMS_MAX && claim_count < HN_CLAIMS_MAX
	               : alike < ((newcomer->source == HN_SOURCE_OPERATOR) ? HN_GIVEN_CLAIMS_MAX
	                                                                   : 1);
}

void hn_claim_challenge(const hn_claim_t *claim)
{
	// A copy's router does so when it gets the rival's copy.
	if (claim->router == 0 && challenge_callbacks[claim->source] != NULL) {
		challenge_callbacks[claim->source](claim->name, claim->link_name);
	}
}

/*! \brief Claims from before the clock was set would be senior to all of other routers. */
static void redate(uint64_t end, uint64_t offset)
{
	const hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, HN_OWNER(item, hn_node_t, item)) {
			if (claim->router == 0 && claim->source != HN_SOURCE_UPDATE &&
			    !claim->decided && claim->since < end) {
				claim->since += offset;
				hn_node_queue(claim->node, HN_QUEUE_UNSETTLED);
				tell(claim, false);
			}
		}
	}
}

/*! \brief What points at a claim in its node's list, or with NULL past the last. */
static hn_claim_t **place_of(hn_node_t *node, const hn_claim_t *claim)
{
	hn_claim_t **place = &node->claims;
	while (*place != claim) {
		place = &(*place)->next_in_node;
	}
	return place;
}

int hn_claim_add(hn_claim_t **added, hn_source_t source, const knot_dname_t *name,
                 const hn_statement_t *statement)
{
	hn_logical_observe(redate);
	size_t size = knot_dname_size(name);
	hn_node_t *node = hn_node_get(name);
	hn_claim_t *claim = (node != NULL) ? malloc(sizeof(*claim) + size) : NULL;
	if (claim == NULL) {
		return KNOT_ENOMEM;
	}
	*claim = (hn_claim_t){
		.source = source,
		.decided = statement->decided,
		.router = statement->router,
		.since = hn_logical_next(),
		.device = HN_UNRANKED,
		.variant = HN_UNRANKED,
		.link = HN_NO_LINK,
		.node = node,
	};
	memcpy(claim->name, name, size);

	int ret = has_room(node, claim) ? hn_claim_update(claim, statement) : KNOT_ELIMIT;
	if (ret != KNOT_EOK) {
		free(claim);
		return ret;
	}

	if (hn_claim_is_device(claim)) {
		const hn_claim_t *rival;
		HN_CLAIM_FOREACH (rival, node) {
			hn_claim_challenge(rival);
		}
	}
	*place_of(node, NULL) = claim;
	claim_count++;
	hn_node_claims_changed(node);
	*added = claim;

	return KNOT_EOK;
}

void hn_claim_remove(hn_claim_t *claim)
{
	if (claim == NULL) {
		return;
	}

	depart(claim);

	// Its services are settled again, but may be looked at before that.
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, claim->node) {
		if (listing->claim->host == claim) {
			listing->claim->host = NULL;
		}
	}

	tell(claim, true);
	hn_unlist(claim);
	*place_of(claim->node, claim) = claim->next_in_node;
	claim_count--;
	hn_node_claims_changed(claim->node);

	hn_timer_stop(&claim->timer);
	forget_statement(claim);
	free(claim);
}

const knot_dname_t *hn_claim_name(const hn_claim_t *claim)
{
	return claim->name;
}

bool hn_claim_has_rival(const hn_claim_t *claim)
{
	return claim->node->claims != NULL && claim->node->claims->next_in_node != NULL;
}

void hn_claim_sighted(hn_claim_t *claim, bool present, const uint8_t *mac)
{
	bool new_mac = mac != NULL && memcmp(claim->seen_mac, mac, HN_MAC_SIZE) != 0;
	if (new_mac) {
		memcpy(claim->seen_mac, mac, HN_MAC_SIZE);
	}

	// Whoever left and comes back must not displace the one who took over.
	if (claim->absent && present && claim->router == 0) {
		claim->since = hn_logical_next();
	}

	if (new_mac || claim->absent == present) {
		claim->absent = !present;
		hn_node_queue(claim->node, HN_QUEUE_UNSETTLED);
		tell(claim, false);
	}
}

void hn_claim_forget_absence(hn_claim_t *claim)
{
	if (claim->absent && claim->router == 0) {
		claim->absent = false;
		tell(claim, false);
	}
}

void hn_claims_observe(void (*changed)(hn_claim_t *claim, bool removed))
{
	on_change = changed;
}

void hn_claims_on_departure(void (*departs)(const hn_claim_t *claim))
{
	on_departure = departs;
}

size_t hn_claims_count(void)
{
	return claim_count;
}

void hn_claims_on_challenge(hn_source_t source,
                            void (*challenged)(const knot_dname_t *name, const char *link))
{
	challenge_callbacks[source] = challenged;
}
