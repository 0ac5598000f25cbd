// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/rules.h"
#include "common/names/name.h"
#include "common/names/zones.h"
#include "modules/homenet/public/held.h"
#include "modules/homenet/public/holders.h"
#include "modules/homenet/public/probes.h"
#include "modules/homenet/public/rdata.h"
#include "modules/homenet/public/routers.h"

#define LOCAL ((const knot_dname_t *)"\5local")

typedef struct {
	const sources_t *sources;
	const hn_home_t *home;
	const settings_t *settings;
	derived_t *out;
	rrmap_t marked;  // The public names, under the global name.
	rrmap_t leaning; // Records whose target was in the domain: only a marked name will do.
	size_t count;    // Of records so far.
} context_t;

/*! \brief One marked name. */
typedef struct {
	const knot_dname_t *relative;
	knot_dname_storage_t inside, outside;
	const decision_t *decision;
	size_t count; // Of its records so far.
} subject_t;

static void watch(context_t *context, const knot_dname_t *name)
{
	knot_dname_storage_t lower;
	knot_dname_copy_lower(lower, name);
	rrmap_name(&context->out->watched, lower);
}

bool rules_is_marked(const settings_t *settings, const decisions_t *decisions,
                     const knot_dname_t *name)
{
	const decision_t *decision = decisions_find(decisions, name);
	return (decision == NULL || !decision->revoked) &&
	       (rrmap_has_name(&settings->marks, name) || (decision != NULL && decision->approved));
}

static bool subject_init(const context_t *context, subject_t *subject, const knot_dname_t *relative)
{
	*subject = (subject_t){ relative,
		                .decision = decisions_find(context->sources->decisions, relative) };
	return hn_name_move(subject->inside, relative, RELATIVE_ROOT, context->home->domain) &&
	       hn_name_move(subject->outside, relative, RELATIVE_ROOT, context->home->global);
}

static bool covers(const context_t *context, const subject_t *subject, uint16_t type)
{
	const rrmap_t *marks = &context->settings->marks;
	if (type == KNOT_RRTYPE_KEY) {
		// It would let the internet know a device again, so it has to be asked for by type.
		return hn_records_find(rrmap_get(marks, subject->relative), type) != NULL;
	}
	return marks_cover(marks, subject->relative, type) ||
	       (subject->decision != NULL && subject->decision->approved);
}

/*! \brief Does the device itself give this address, under whatever name? */
static bool is_announced(context_t *context, const hn_claim_t *overheard, const hn_addr_t *addr)
{
	knot_dname_storage_t reverse;
	hn_name_reverse(reverse, addr, 8 * addr->size);
	watch(context, reverse);

	const hn_node_t *node = hn_node_find(reverse);
	if (node == NULL) {
		return false;
	}
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		// Anyone can register any address, but mDNS gives those of the sender.
		const hn_claim_t *claim = listing->claim;
		if (listing->role == HN_LISTED_REVERSE && claim->link == overheard->link &&
		    (hn_claim_is_discovered(claim) ||
		     (claim->source == HN_SOURCE_UPDATE &&
		      memcmp(claim->owner.mac, overheard->owner.mac, HN_MAC_SIZE) == 0))) {
			return true;
		}
	}
	return false;
}

/*! \brief What speaks against a global address for being this claim's. */
static const char *claimed_address_obstacle(context_t *context, const subject_t *subject,
                                            const hn_claim_t *claim, const hn_addr_t *addr)
{
	const hn_subnet_t *subnet = hn_home_subnet(context->home, addr);
	if (!hn_claim_is_device(claim)) {
		return NULL;
	} else if (subnet == NULL && addr->size == HN_IPV6_SIZE) {
		// A registration outlasts a restart, which our memory of lost prefixes does not.
		return "not in a prefix of the home";
	} else if (!hn_address_counts(context->home, claim, addr) ||
	           (claim->isolated && subnet != NULL && subnet->link != claim->link)) {
		return "not on its device's link";
	} else if (!hn_claim_is_overheard(claim)) {
		return NULL;
	}

	hn_addr_t part = address_host_part(addr), eui64 = address_eui64(claim->owner.mac);
	return (hn_addr_equal(&part, &eui64) || decision_find_part(subject->decision, addr) >= 0 ||
	        is_announced(context, claim, addr))
	               ? NULL
	               : HELD_TEMPORARY;
}

/*! \brief \a claim is NULL for a record that is carried over. */
static const char *record_obstacle(context_t *context, const subject_t *subject,
                                   const hn_claim_t *claim, const hn_rr_t *rr, uint32_t *ttl)
{
	uint16_t type = hn_rr_type(rr);
	if (!rdata_type_is_publishable(type)) {
		return "this type is never published";
	} else if (!rdata_is_sound(rr)) {
		return "malformed or too long";
	}

	hn_addr_t addresses[RDATA_HINTS_MAX];
	size_t count = rdata_addresses(rr, addresses);
	const rrmap_t *chosen = context->sources->critical;
	bool critical = marks_cover(&context->settings->critical, subject->relative, type) ||
	                (chosen != NULL && marks_cover(chosen, subject->relative, type));
	const char *obstacle = (count > RDATA_HINTS_MAX) ? "too many address hints" : NULL;
	for (size_t i = 0; i < count && obstacle == NULL; i++) {
		obstacle = address_obstacle(&context->sources->addresses, &addresses[i], critical,
		                            ttl);
		if (obstacle == NULL && claim != NULL) {
			obstacle = claimed_address_obstacle(context, subject, claim, &addresses[i]);
		}
	}

	if (obstacle != NULL) {
		return obstacle;
	} else if (subject->count >= NAME_RECORDS_MAX || context->count >= PUBLIC_RECORDS_MAX) {
		return "too many records";
	}
	return zone_obstacle(context->sources->zone, subject->outside, type);
}

typedef union {
	hn_rr_t rr;
	uint8_t bytes[sizeof(hn_rr_t) + RDATA_SIZE_MAX + KNOT_DNAME_MAXLEN];
} moved_t;

/*! \brief A rename must not take a public service's host away. */
static void name_host(const context_t *context, const hn_claim_t *host, knot_dname_storage_t out)
{
	knot_dname_storage_t relative;
	hn_served_name(host, out);
	if (!hn_name_move(relative, out, context->home->domain, RELATIVE_ROOT) ||
	    !rules_is_marked(context->settings, context->sources->decisions, relative)) {
		hn_won_name(host, out);
	}
}

/*!
 * \brief Copies a sound record with its target under the global name.
 *
 * The target goes in lower case, as knotd signs what it is given and a zone file loses case.
 */
static const char *move_record(const context_t *context, const hn_claim_t *claim, const hn_rr_t *rr,
                               moved_t *moved, bool *was_in_domain)
{
	const hn_home_t *home = context->home;
	const knot_dname_t *old = rdata_target(rr);
	if (old == NULL) {
		memcpy(moved->bytes, rr, hn_rr_size(rr));
		return NULL;
	}

	// A service's host may have lost its name to another device.
	knot_dname_storage_t inside, target;
	hn_name_copy(inside, old);
	if (hn_rr_type(rr) == KNOT_RRTYPE_SRV && claim->host != NULL &&
	    knot_dname_is_case_equal(old, claim->host->name)) {
		name_host(context, claim->host, inside);
	}
	knot_dname_to_lower(inside);

	*was_in_domain = knot_dname_in_bailiwick(inside, home->domain) >= 0;
	if (*was_in_domain ? !hn_name_move(target, inside, home->domain, home->global)
	                   : hn_name_is_private(inside, home->domain) ||
	                             knot_dname_in_bailiwick(inside, LOCAL) >= 0) {
		return "its target is not public";
	} else if (!*was_in_domain) {
		hn_name_copy(target, inside);
	}

	size_t before = old - (const uint8_t *)rr, size = knot_dname_size(target);
	size_t after = hn_rr_size(rr) - before - knot_dname_size(old);
	memcpy(moved->bytes, rr, before);
	memcpy(moved->bytes + before, target, size);
	memcpy(moved->bytes + before + size, old + knot_dname_size(old), after);
	knot_wire_write_u16(moved->rr.length, before + size + after - sizeof(*rr));
	return NULL;
}

static void offer(context_t *context, subject_t *subject, const hn_claim_t *claim,
                  const hn_rr_t *rr, const char *obstacle)
{
	// A device's TTL follows its lease, and a renewal must not move the public serial.
	uint32_t ttl = context->settings->ttl;
	if (claim->source == HN_SOURCE_OPERATOR && !hn_claim_is_fallback(claim)) {
		ttl = MIN(ttl, hn_rr_ttl(rr));
	}

	moved_t moved;
	bool was_in_domain = false;
	if (obstacle == NULL) {
		obstacle = record_obstacle(context, subject, claim, rr, &ttl);
	}
	if (obstacle == NULL) {
		obstacle = move_record(context, claim, rr, &moved, &was_in_domain);
	}
	if (obstacle != NULL) {
		held_add(context->out->held, subject->outside, rr, obstacle);
		return;
	}

	knot_wire_write_u32(moved.rr.ttl, ttl);
	if (rrmap_find(&context->out->records, subject->outside, &moved.rr) == NULL) {
		subject->count++;
		context->count++;
	}
	rrmap_add_rr(&context->out->records, subject->outside, &moved.rr);
	rrmap_add_rr(&context->out->confirmed, subject->outside, &moved.rr);
	if (was_in_domain) {
		rrmap_add_rr(&context->leaning, subject->outside, &moved.rr);
	}
}

static bool is_given_before(const holders_t *holders, size_t index, uint16_t type)
{
	for (size_t i = 0; i < index; i++) {
		if (holders->each[i]->source == HN_SOURCE_OPERATOR &&
		    hn_records_find(&holders->each[i]->records, type) != NULL) {
			return true;
		}
	}
	return false;
}

/*! \brief As inside: the operator's types override a device's, and an alias stands alone. */
static void offer_holders(context_t *context, subject_t *subject, const holders_t *holders,
                          const char *const obstacles[])
{
	for (size_t i = 0; i < holders->count; i++) {
		const hn_claim_t *claim = holders->each[i];
		bool is_alias = hn_records_find(&claim->records, KNOT_RRTYPE_CNAME) != NULL;
		HN_RR_FOREACH (rr, &claim->records) {
			uint16_t type = hn_rr_type(rr);
			if ((!is_alias || (i == 0 && type == KNOT_RRTYPE_CNAME)) &&
			    covers(context, subject, type) && !is_given_before(holders, i, type)) {
				offer(context, subject, claim, rr, obstacles[i]);
			}
		}
		if (is_alias && i == 0) {
			return;
		}
	}
}

static void carry_over(context_t *context, subject_t *subject)
{
	rrmap_t *records = &context->out->records;
	const hn_records_t *carried = rrmap_get(context->sources->carried, subject->outside);
	HN_RR_FOREACH (rr, carried) {
		const hn_records_t *present = rrmap_get(records, subject->outside);
		uint32_t ttl = MIN(hn_rr_ttl(rr), context->settings->ttl);
		bool clashes = (hn_rr_type(rr) == KNOT_RRTYPE_CNAME)
		                       ? present->size > 0
		                       : hn_records_find(present, KNOT_RRTYPE_CNAME) != NULL;
		if (!clashes && rrmap_find(records, subject->outside, rr) == NULL &&
		    covers(context, subject, hn_rr_type(rr)) &&
		    record_obstacle(context, subject, NULL, rr, &ttl) == NULL) {
			rrmap_add(records, subject->outside, hn_rr_type(rr), ttl, rr->data,
			          hn_rr_length(rr));
		}
	}
}

/*! \brief Adds a PTR to a browse list, if that is marked. The target is looked at later. */
static void list_under(context_t *context, const knot_dname_t *list, const knot_dname_t *target)
{
	knot_dname_storage_t relative;
	subject_t subject;
	if (!hn_name_move(relative, list, context->home->domain, RELATIVE_ROOT) ||
	    !rules_is_marked(context->settings, context->sources->decisions, relative) ||
	    !subject_init(context, &subject, relative) ||
	    !covers(context, &subject, KNOT_RRTYPE_PTR) ||
	    hn_records_find(rrmap_get(&context->out->records, subject.outside),
	                    KNOT_RRTYPE_CNAME) != NULL ||
	    zone_obstacle(context->sources->zone, subject.outside, KNOT_RRTYPE_PTR) != NULL) {
		return;
	}

	rrmap_t *maps[] = { &context->out->records, &context->out->confirmed, &context->leaning };
	for (size_t i = 0; i < HN_COUNT(maps); i++) {
		rrmap_add(maps[i], subject.outside, KNOT_RRTYPE_PTR, context->settings->ttl, target,
		          knot_dname_size(target));
	}
}

static void derive_lists(context_t *context, const knot_dname_t *relative)
{
	subject_t subject;
	knot_dname_storage_t all_types;
	if (!subject_init(context, &subject, relative)) {
		return;
	}

	hn_shape_t shape = hn_name_shape(subject.inside, context->home->domain);
	if (shape == HN_SHAPE_TYPE &&
	    hn_name_below(all_types, HN_ALL_TYPES, context->home->domain)) {
		list_under(context, all_types, subject.outside);
	} else if (shape == HN_SHAPE_INSTANCE &&
	           rrmap_has_name(&context->out->confirmed, subject.outside)) {
		holders_t holders = holders_of(context->home, subject.inside);
		for (const hn_listing_t *listing = (holders.count > 0) ? holders.each[0]->listings
		                                                       : NULL;
		     listing != NULL; listing = listing->next_of_claim) {
			if (listing->role == HN_LISTED_BROWSE) {
				list_under(context, listing->node->name, subject.outside);
			}
		}
	}
}

static void derive_name(context_t *context, const knot_dname_t *relative)
{
	subject_t subject;
	if (!subject_init(context, &subject, relative)) {
		return;
	} else if (routers_have_name(context->home, subject.outside)) {
		return;
	}
	rrmap_name(&context->marked, subject.outside);

	hn_shape_t shape = hn_name_shape(subject.inside, context->home->domain);
	holders_t holders = holders_of(context->home, subject.inside);
	bool sought = holders.count == 0;
	for (size_t i = 0; i < holders.count; i++) {
		probes_identify(context->sources, context->out, holders.each[i]);
		watch(context, device_host(holders.each[i])->name);
		rrmap_name(&context->out->given, subject.inside);
		sought |= hn_claim_is_device(holders.each[i]);
	}
	watch(context, subject.inside);
	if (sought && (shape == HN_SHAPE_HOST || shape == HN_SHAPE_INSTANCE)) {
		rrmap_name(&context->out->sought, subject.inside);
	}
	if (holders.count == 0 && !hn_shape_is_browsed(shape)) {
		held_add(context->out->held, subject.outside, NULL,
		         "nothing in the home has this name");
	}

	const char *obstacles[HN_RIVALS_MAX];
	holders_judge(&holders, context->sources->decisions, relative, obstacles);
	subject.decision = decisions_find(context->sources->decisions, relative);
	offer_holders(context, &subject, &holders, obstacles);
	if (covers(context, &subject, KNOT_RRTYPE_AAAA)) {
		probes_add_slaac(context->home, context->out, subject.decision, &holders);
	}
	carry_over(context, &subject);
}

static bool target_is_public(const context_t *context, const knot_dname_t *owner, const hn_rr_t *rr)
{
	const knot_dname_t *target = rdata_target(rr);
	if (target == NULL || knot_dname_in_bailiwick(target, context->home->global) <= 0) {
		return true;
	}

	// The zone may have a name of the operator's that means another host than the home's.
	return rrmap_get(&context->out->records, target)->size > 0 ||
	       (rrmap_has_name(&context->sources->zone->theirs, target) &&
	        (rrmap_has_name(&context->marked, target) ||
	         rrmap_find(&context->leaning, owner, rr) == NULL));
}

/*! \brief Holds back the records that lead to no public name. Returns whether there were any. */
static bool drop_dangling(context_t *context)
{
	rrmap_t dangling = { 0 };
	const rrmap_entry_t *entry;
	RRMAP_FOREACH (entry, &context->out->records) {
		bool is_instance =
			hn_name_shape(entry->name, context->home->global) == HN_SHAPE_INSTANCE;
		bool has_srv = false, has_good_srv = false;
		HN_RR_FOREACH (rr, &entry->records) {
			if (hn_rr_type(rr) == KNOT_RRTYPE_SRV) {
				has_srv = true;
				has_good_srv |= target_is_public(context, entry->name, rr);
			}
		}

		HN_RR_FOREACH (rr, &entry->records) {
			const char *obstacle = !target_is_public(context, entry->name, rr)
			                               ? "its target is not public"
			                       : (is_instance && has_srv && !has_good_srv)
			                               ? "the service's host is not public"
			                               : NULL;
			if (obstacle != NULL) {
				held_add(context->out->held, entry->name, rr, obstacle);
				rrmap_add_rr(&dangling, entry->name, rr);
			}
		}
	}

	bool dropped = rrmap_subtract(&context->out->records, &dangling);
	if (dangling.error != KNOT_EOK) {
		context->out->records.error = dangling.error;
	}
	rrmap_clear(&dangling);
	return dropped;
}

static void for_each_marked(context_t *context,
                            void (*visit)(context_t *context, const knot_dname_t *relative))
{
	// A visit adds a decision only for a name of the options, so not in the second loop.
	const decisions_t *decisions = context->sources->decisions;
	const rrmap_entry_t *mark;
	RRMAP_FOREACH (mark, &context->settings->marks) {
		if (rules_is_marked(context->settings, decisions, mark->name)) {
			visit(context, mark->name);
		}
	}
	const decision_t *decision;
	DECISIONS_FOREACH (decision, decisions) {
		if (!rrmap_has_name(&context->settings->marks, decision->name) &&
		    rules_is_marked(context->settings, decisions, decision->name)) {
			visit(context, decision->name);
		}
	}
}

static void hold_revoked(context_t *context)
{
	const rrmap_entry_t *mark;
	RRMAP_FOREACH (mark, &context->settings->marks) {
		subject_t subject;
		if (subject_init(context, &subject, mark->name) && subject.decision != NULL &&
		    subject.decision->revoked) {
			held_add(context->out->held, subject.outside, NULL, HELD_REVOKED);
		}
	}
}

int rules_derive(const sources_t *sources, derived_t *out)
{
	context_t context = { sources, sources->addresses.home, sources->addresses.settings, out };
	out->held = json_array();
	out->review = HN_NEVER;

	for_each_marked(&context, derive_name);
	for_each_marked(&context, derive_lists);
	hold_revoked(&context);
	while (drop_dangling(&context)) {
	}

	// These come last, as no record may lead to the router's unguessable name.
	if (context.settings->away) {
		routers_derive_names(sources, out);
	}
	routers_derive_keys(sources, out);

	rrmap_entry_t *entry;
	RRMAP_FOREACH (entry, &out->records) {
		hn_records_level_ttls(&entry->records);
	}

	bool complete = out->records.error == KNOT_EOK && out->watched.error == KNOT_EOK &&
	                context.marked.error == KNOT_EOK && context.leaning.error == KNOT_EOK;
	rrmap_clear(&context.marked);
	rrmap_clear(&context.leaning);
	return complete ? KNOT_EOK : KNOT_ENOMEM;
}

void derived_clear(derived_t *derived)
{
	rrmap_clear(&derived->records);
	rrmap_clear(&derived->confirmed);
	rrmap_clear(&derived->watched);
	rrmap_clear(&derived->given);
	rrmap_clear(&derived->sought);
	json_decref(derived->held);
	derived->held = NULL;
	derived->probe_count = 0;
}
