// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/answer.h"
#include "common/glue/zone_list.h"
#include "common/names/name.h"
#include "common/names/zones.h"
#include "modules/homenet/additional.h"
#include "modules/homenet/nsec.h"
#include "modules/homenet/secure.h"

#define ALIASES_MAX 16

/*! \brief What the view has on the way from a name up to its zone. */
typedef struct {
	const hn_entry_t *closest;  // The name itself, or its closest encloser.
	const hn_entry_t *redirect; // The topmost delegation or DNAME that applies.
	const hn_entry_t *zone;
	bool exact;
} path_t;

typedef struct {
	const hn_home_t *home;
	const hn_view_t *view;
	hn_query_t *query;
	owner_t owner; // The name that is being looked up.
	size_t alias_count;
	uint32_t aliases[ALIASES_MAX]; // Hashes of the names followed so far.
} lookup_t;

static path_t walk_up(const hn_view_t *view, const knot_dname_t *name, uint16_t type)
{
	path_t path = { 0 };
	size_t size = knot_dname_size(name);
	for (bool first = true; path.zone == NULL && name[0] != 0; first = false) {
		const hn_entry_t *entry = hn_view_get(view, name, size);
		size -= 1 + name[0];
		name = hn_name_parent(name);
		if (entry == NULL) {
			continue;
		}

		if (path.closest == NULL) {
			path.closest = entry;
			path.exact = first;
		}
		// A DNAME does not cover its owner, and the DS of a delegation is the parent's.
		if (entry->redirects &&
		    (!first || (hn_entry_delegates(entry) && type != KNOT_RRTYPE_DS))) {
			path.redirect = entry;
		}
		path.zone = entry->apex ? entry : NULL;
	}
	return path;
}

/*! \brief An ancestor of the present name, as an owner. */
static owner_t ancestor(const lookup_t *lookup, const hn_entry_t *entry)
{
	size_t skipped = knot_dname_size(lookup->owner.name) - entry->item.key_size;
	return (owner_t){ entry->name,
		          (lookup->owner.position > 0) ? lookup->owner.position + skipped : 0 };
}

static void finish(hn_query_t *query, hn_outcome_t outcome, bool complete)
{
	query->outcome = outcome;
	if (!complete) {
		knot_wire_set_tc(query->reply->wire);
	}
}

/*! \brief Adds the signatures of records that were just put, if the client gets any. */
static bool cover(const lookup_t *lookup, knot_section_t section, owner_t owner, span_t span,
                  uint32_t ttl_max)
{
	return lookup->query->signer == NULL ||
	       secure_cover(lookup->view, lookup->query, section, owner, span, ttl_max);
}

static bool put_covered(const lookup_t *lookup, knot_section_t section, owner_t owner, span_t span)
{
	return reply_put_span(lookup->query->reply, section, owner, span) &&
	       cover(lookup, section, owner, span, UINT32_MAX);
}

static void put_answer(const lookup_t *lookup, const hn_entry_t *entry, span_t span)
{
	hn_query_t *query = lookup->query;
	knot_pkt_t *reply = query->reply;
	size_t start = reply->size;

	// Part of a browse list is of use; part of any other set is not.
	bool complete = true;
	if (query->type == KNOT_RRTYPE_PTR) {
		for (const hn_rr_t *rr = span.first; complete && rr != span.end;
		     rr = rr_after(rr)) {
			complete = reply_put_ptr(reply, lookup->owner, rr) > 0;
		}
	} else {
		complete = reply_put_span(reply, KNOT_ANSWER, lookup->owner, span);
	}
	complete = complete && cover(lookup, KNOT_ANSWER, lookup->owner, span, UINT32_MAX);

	if (complete && query->type != KNOT_RRTYPE_ANY) {
		additional_put(lookup->view, query, span, start);
	}
	query->discoverable = entry->discoverable;
	finish(query, HN_ANSWERED, complete);
}

/*! \brief Whatever the operator's SOA says, a device may bring the name at any moment. */
static uint32_t negative_ttl(const hn_entry_t *zone)
{
	const hn_rr_t *soa = hn_records_find(&zone->records, KNOT_RRTYPE_SOA);
	uint32_t minimum = knot_wire_read_u32(soa->data + hn_rr_length(soa) - sizeof(minimum));
	return MIN(MIN(hn_rr_ttl(soa), minimum), HN_DEVICE_TTL);
}

static bool put_soa(const lookup_t *lookup, const hn_entry_t *zone)
{
	knot_pkt_t *reply = lookup->query->reply;
	span_t soa = span_of(&zone->records, KNOT_RRTYPE_SOA);
	size_t data = reply_put_rr(reply, KNOT_AUTHORITY, ancestor(lookup, zone), soa.first);
	if (data == 0) {
		return false;
	}
	reply_lower_ttl(reply, data, negative_ttl(zone));
	return cover(lookup, KNOT_AUTHORITY, ancestor(lookup, zone), soa, negative_ttl(zone));
}

/*! \brief \a entry has the types, if there are any. A question for RRSIG gets only those. */
static bool put_nsec(const lookup_t *lookup, knot_section_t section, owner_t owner,
                     const hn_entry_t *zone, const hn_entry_t *entry, unsigned flags)
{
	flags |= (lookup->query->signer != NULL) ? NSEC_SIGNED : 0;
	flags |= (entry != NULL && hn_entry_delegates(entry)) ? NSEC_DELEGATION : 0;
	nsec_t room;
	span_t nsec =
		span_of_one(nsec_make(&room, owner.name, zone->name,
	                              (entry != NULL) ? &entry->records : &(hn_records_t){ 0 },
	                              negative_ttl(zone), flags));
	return (section == KNOT_ANSWER && lookup->query->type == KNOT_RRTYPE_RRSIG)
	               ? cover(lookup, section, owner, nsec, UINT32_MAX)
	               : put_covered(lookup, section, owner, nsec);
}

/*! \brief Tells a validator whether the zone below is signed (RFC 4035 3.1.4). */
static bool put_ds(const lookup_t *lookup, const hn_entry_t *zone, const hn_entry_t *cut)
{
	span_t ds = span_of(&cut->records, KNOT_RRTYPE_DS);
	owner_t owner = ancestor(lookup, cut);
	return (ds.first != NULL) ? put_covered(lookup, KNOT_AUTHORITY, owner, ds)
	                          : put_nsec(lookup, KNOT_AUTHORITY, owner, zone, cut, 0);
}

static void put_referral(const lookup_t *lookup, const hn_entry_t *zone, const hn_entry_t *cut)
{
	hn_query_t *query = lookup->query;
	if (!query->aliased) {
		knot_wire_clear_aa(query->reply->wire);
	}

	// Below the global name that is a zone of the internet's, which a stub cannot go and ask.
	if (hn_home_in_global(lookup->home, cut->name) && knot_wire_get_ra(query->reply->wire)) {
		return;
	}

	size_t start = query->reply->size;
	span_t servers = span_of(&cut->records, KNOT_RRTYPE_NS);
	bool complete =
		reply_put_span(query->reply, KNOT_AUTHORITY, ancestor(lookup, cut), servers) &&
		(query->signer == NULL || put_ds(lookup, zone, cut));
	if (complete) {
		additional_put(lookup->view, query, servers, start);
	}
	finish(query, HN_ANSWERED, complete);
}

static bool could_be_discovered(const hn_home_t *home, const knot_dname_t *name, hn_shape_t shape)
{
	if (shape != HN_SHAPE_FOREIGN) {
		return hn_shape_is_browsed(shape) ||
		       (shape != HN_SHAPE_OTHER && !hn_name_is_reserved(name));
	}

	hn_prefix_t prefix = hn_name_prefix(name);
	const hn_subnet_t *subnet = hn_home_subnet(home, &prefix.base);
	return prefix.length == 8 * prefix.base.size && subnet != NULL &&
	       subnet->link != HN_NO_LINK;
}

/*! \brief In a signed zone each name has these, even one that does not exist. */
static bool asks_for_proof(const hn_query_t *query)
{
	return query->signer != NULL &&
	       (query->type == KNOT_RRTYPE_NSEC || query->type == KNOT_RRTYPE_RRSIG);
}

static void put_absence(const lookup_t *lookup, const hn_entry_t *zone, const hn_entry_t *entry,
                        bool exists)
{
	hn_query_t *query = lookup->query;
	unsigned flags = exists ? 0 : NSEC_NXNAME;
	bool complete = false;
	if (asks_for_proof(query)) {
		complete = put_nsec(lookup, KNOT_ANSWER, lookup->owner, zone, entry, flags);
	} else if (put_soa(lookup, zone)) {
		query->rcode = exists ? KNOT_RCODE_NOERROR : KNOT_RCODE_NXDOMAIN;
		complete = query->signer == NULL ||
		           put_nsec(lookup, KNOT_AUTHORITY, lookup->owner, zone, entry, flags);
	}
	finish(query, exists ? HN_NODATA : HN_NXDOMAIN, complete);
}

/*! \brief Any name in a link's zone may have others below it (RFC 8766 5.6, 6.3). */
static void put_link_denial(const lookup_t *lookup, const hn_entry_t *zone, const hn_entry_t *entry)
{
	hn_query_t *query = lookup->query;
	bool held = entry != NULL && entry->held;
	if (held && query->type == KNOT_RRTYPE_NSEC) {
		finish(query, HN_ANSWERED,
		       put_nsec(lookup, KNOT_ANSWER, lookup->owner, zone, entry, 0));
		return;
	}
	query->vacant = !held;
	query->discoverable = (!held || entry->discoverable) && query->type != KNOT_RRTYPE_SOA &&
	                      query->type != KNOT_RRTYPE_NS && query->type != KNOT_RRTYPE_DS;
	put_absence(lookup, zone, entry, true);
}

/*! \brief \a entry is the name's, or its wildcard's, or NULL. */
static void put_denial(const lookup_t *lookup, const hn_entry_t *zone, const hn_entry_t *entry)
{
	hn_query_t *query = lookup->query;
	const hn_home_t *home = lookup->home;
	knot_dname_storage_t room;
	if (hn_home_link_of_zone(home, hn_home_original(home, zone->name, room)) != HN_NO_LINK) {
		put_link_denial(lookup, zone, entry);
		return;
	} else if (knot_dname_is_equal(zone->name, HN_RESOLVER_ARPA)) {
		finish(query, HN_NODATA, put_soa(lookup, zone)); // For any name (RFC 9462 6.4).
		return;
	}
	const knot_dname_t *name = hn_home_original(home, query->name, room);
	hn_shape_t shape = hn_name_shape(name, home->domain);

	// NXDOMAIN would tell resolvers that nothing below exists either (RFC 8020).
	bool exists = entry != NULL || hn_shape_is_browsed(shape) || shape == HN_SHAPE_SUBTYPES;
	query->vacant = !exists;
	query->discoverable = (entry != NULL && entry->held)
	                              ? entry->discoverable
	                              : could_be_discovered(home, name, shape);
	put_absence(lookup, zone, entry, exists);
}

/*! \brief Neither the view nor an upstream may speak for another zone of knotd's. */
static bool is_knotds(const lookup_t *lookup)
{
	const hn_query_t *query = lookup->query;
	return hn_zone_goes_first(hn_zone_list_find(query->name), query->name, query->type,
	                          lookup->home);
}

/*! \brief Adds a CNAME and moves on to its target. Returns false if the answer ends here. */
static bool follow_cname(lookup_t *lookup, const hn_rr_t *cname, bool synthesized)
{
	hn_query_t *query = lookup->query;
	lookup->aliases[lookup->alias_count++] = hn_hash(query->name, knot_dname_size(query->name));

	size_t position = reply_put_rr(query->reply, KNOT_ANSWER, lookup->owner, cname);
	if (position > 0 && !synthesized &&
	    !cover(lookup, KNOT_ANSWER, lookup->owner, span_of_one(cname), UINT32_MAX)) {
		position = 0;
	}
	knot_dname_copy_lower(query->alias, cname->data);
	query->name = query->alias;
	query->aliased = true;
	lookup->owner = (owner_t){ query->name, position };

	bool ends = position == 0 || lookup->alias_count == ALIASES_MAX ||
	            query->type == KNOT_RRTYPE_CNAME || query->type == KNOT_RRTYPE_ANY ||
	            is_knotds(lookup);
	uint32_t target = hn_hash(query->name, knot_dname_size(query->name));
	for (size_t i = 0; i < lookup->alias_count; i++) {
		ends |= lookup->aliases[i] == target;
	}
	if (ends) {
		finish(query, HN_ANSWERED, position > 0);
	}
	return !ends;
}

/*! \brief Adds a DNAME and follows the CNAME that it stands for (RFC 6672 3.2). */
static bool follow_dname(lookup_t *lookup, const hn_entry_t *entry)
{
	hn_query_t *query = lookup->query;
	const hn_rr_t *dname = hn_records_find(&entry->records, KNOT_RRTYPE_DNAME);
	if (!put_covered(lookup, KNOT_ANSWER, ancestor(lookup, entry), span_of_one(dname))) {
		finish(query, HN_ANSWERED, false);
		return false;
	}

	uint8_t bytes[sizeof(hn_rr_t) + KNOT_DNAME_MAXLEN];
	hn_rr_t *cname = memcpy(bytes, dname, sizeof(*dname));
	if (!hn_name_move(cname->data, query->name, entry->name, dname->data)) {
		query->rcode = KNOT_RCODE_YXDOMAIN;
		finish(query, HN_ANSWERED, true);
		return false;
	}
	knot_wire_write_u16(cname->type, KNOT_RRTYPE_CNAME);
	knot_wire_write_u16(cname->length, knot_dname_size(cname->data));

	return follow_cname(lookup, cname, true);
}

static const hn_entry_t *find_wildcard(const hn_view_t *view, const hn_entry_t *encloser)
{
	knot_dname_storage_t name;
	return hn_name_child(name, "*", 1, encloser->name)
	               ? hn_view_get(view, name, knot_dname_size(name))
	               : NULL;
}

/*! \brief In a zone that is wider than our prefix, the other addresses are somebody else's. */
static bool is_neighbours(const hn_home_t *home, const knot_dname_t *name, const hn_entry_t *zone)
{
	if (hn_name_prefix(zone->name).base.size == 0) {
		return false;
	}

	// So are their classless delegations, whose labels are no part of an address (RFC 2317).
	hn_prefix_t prefix;
	while ((prefix = hn_name_prefix(name)).base.size == 0) {
		name = hn_name_parent(name);
	}
	const hn_subnet_t *subnet = hn_home_subnet(home, &prefix.base);
	return (subnet == NULL || subnet->prefix.length > prefix.length) &&
	       !hn_name_is_private(name, home->domain);
}

/*! \brief The DS of a zone of ours is given as by its parent, if that is ours too. */
static span_t records_asked(const lookup_t *lookup, const hn_entry_t *entry)
{
	uint16_t type = lookup->query->type;
	if (type == KNOT_RRTYPE_DS && entry->apex &&
	    hn_view_zone_above(lookup->view, entry->name) != NULL) {
		hn_records_t proofs = hn_entry_proofs(entry);
		return span_of(&proofs, type);
	}
	return span_of(&entry->records, type);
}

/*! \brief Looks up the present name. Returns true if it leads on to another. */
static bool look_up(lookup_t *lookup)
{
	hn_query_t *query = lookup->query;
	path_t path = walk_up(lookup->view, query->name, query->type);
	if (path.zone == NULL || hn_query_is_diverted(query) ||
	    (!path.exact && is_neighbours(lookup->home, query->name, path.zone))) {
		return false;
	}
	knot_wire_set_aa(query->reply->wire);

	if (path.redirect != NULL && hn_entry_delegates(path.redirect)) {
		put_referral(lookup, path.zone, path.redirect);
		return false;
	} else if (path.redirect != NULL) {
		return follow_dname(lookup, path.redirect);
	}

	const hn_entry_t *entry =
		path.exact ? path.closest : find_wildcard(lookup->view, path.closest);
	span_t span = { 0 };
	if (entry != NULL) {
		span = records_asked(lookup, entry);
		const hn_rr_t *cname = hn_records_find(&entry->records, KNOT_RRTYPE_CNAME);
		if (span.first == NULL && cname != NULL && !asks_for_proof(query)) {
			return follow_cname(lookup, cname, false);
		}
	}

	if (span.first != NULL) {
		put_answer(lookup, entry, span);
	} else {
		put_denial(lookup, path.zone, entry);
	}
	return false;
}

void answer_from_view(const hn_home_t *home, const hn_view_t *view, hn_query_t *query)
{
	lookup_t lookup = { home, view, query, { query->name, KNOT_WIRE_HEADER_SIZE } };

	if (query->aliased) {
		lookup.owner.position = 0;
		if (is_knotds(&lookup)) {
			finish(query, HN_ANSWERED, true);
			return;
		}
	}

	// Nearly every local question ends here: one lookup and one copy.
	const hn_entry_t *entry =
		(query->name != query->alias)
			? hn_view_get(view, query->name, query->request->qname_size)
			: NULL;
	if (entry != NULL && atomic_load_explicit(&view->redirections, memory_order_relaxed) == 0 &&
	    !hn_query_is_diverted(query)) {
		span_t span = span_of(&entry->records, query->type);
		if (span.first != NULL) {
			knot_wire_set_aa(query->reply->wire);
			query->from_entry = true;
			put_answer(&lookup, entry, span);
			return;
		}
	}

	while (look_up(&lookup)) {
	}
}
