// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/bytes.h"
#include "common/names/given.h"
#include "common/names/name.h"
#include "common/names/policy.h"
#include "common/names/render.h"

#define HINTS_MAX 16 // Of one family, so that the answer fits a datagram.

typedef struct {
	const hn_home_t *home;
	int audience;
	int link; // Whose zone the name is in, or HN_NO_LINK.
} context_t;

static bool has_ula(const hn_home_t *home, const hn_claim_t *claim)
{
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t addr = hn_rr_addr(rr);
		if (addr.size == HN_IPV6_SIZE && hn_addr_scope(&addr) == HN_SCOPE_PRIVATE &&
		    hn_address_counts(home, claim, &addr)) {
			return true;
		}
	}
	return false;
}

static int render_address(const hn_home_t *home, const hn_claim_t *claim, const hn_addr_t *addr,
                          uint32_t ttl, hn_records_t *out)
{
	// A ULA outlasts the provider's prefix, and so do the connections to it.
	if (!hn_address_counts(home, claim, addr) ||
	    (hn_claim_is_discovered(claim) && addr->size == HN_IPV6_SIZE &&
	     hn_addr_scope(addr) == HN_SCOPE_GLOBAL && has_ula(home, claim))) {
		return KNOT_EOK;
	}

	// No cache may keep an address longer than its prefix is valid.
	const hn_subnet_t *subnet = hn_home_subnet(home, addr);
	return hn_records_add_addr(out, (subnet != NULL) ? MIN(ttl, subnet->ttl_max) : ttl, addr);
}

/*! \brief Moves a name of the domain into the zone that is being rendered. */
static bool name_in_zone(const context_t *context, knot_dname_storage_t out,
                         const knot_dname_t *name)
{
	return hn_name_move(out, name, context->home->domain,
	                    hn_home_zone(context->home, context->link));
}

/*! \brief The host may have lost its name to another device, so the target is rewritten. */
static int render_srv(const context_t *context, const hn_claim_t *claim, const hn_rr_t *srv,
                      uint32_t ttl, hn_records_t *out)
{
	uint8_t data[HN_SRV_TARGET_OFFSET + KNOT_DNAME_MAXLEN];
	knot_dname_t *target = data + HN_SRV_TARGET_OFFSET;
	if (!knot_dname_is_case_equal(srv->data + HN_SRV_TARGET_OFFSET, claim->host->name)) {
		return KNOT_EOK;
	} else if (context->link == HN_NO_LINK) {
		hn_served_name(claim->host, target);
	} else if (!name_in_zone(context, target, claim->host->name)) {
		return KNOT_EOK;
	}

	memcpy(data, srv->data, HN_SRV_TARGET_OFFSET);
	return hn_records_add(out, KNOT_RRTYPE_SRV, ttl, data,
	                      HN_SRV_TARGET_OFFSET + knot_dname_size(target));
}

static bool is_on_own_link(const context_t *context, const hn_addr_t *addr)
{
	return context->audience != HN_TRUSTED &&
	       hn_home_on_link(context->home, context->audience, addr);
}

/*! \brief Writes a parameter with the router's addresses of one family, if it has any. */
static void write_hints(const context_t *context, const hn_claim_t *claim, uint16_t key,
                        uint8_t size, hn_writer_t *svcb)
{
	const hn_home_t *home = context->home;
	uint8_t bytes[HINTS_MAX * HN_IPV6_SIZE];
	hn_writer_t hints = { bytes, (size_t)HINTS_MAX * size };
	for (const hn_link_t *link = home->links; link < home->links + home->link_count; link++) {
		for (unsigned i = 0; i < link->address_count; i++) {
			const hn_addr_t *addr = &link->addresses[i];
			if (addr->size == size && hn_addr_scope(addr) >= HN_SCOPE_PRIVATE &&
			    hn_address_counts(home, claim, addr) &&
			    (context->audience == HN_TRUSTED || is_on_own_link(context, addr))) {
				hn_write_bytes(&hints, addr->bytes, size);
			}
		}
	}
	if (hints.size > 0) {
		hn_write_number(svcb, key, sizeof(uint16_t));
		hn_write_number(svcb, hints.size, sizeof(uint16_t));
		hn_write_bytes(svcb, bytes, hints.size);
	}
}

/*! \brief The router's own SVCB gets the addresses that its name has for this audience. */
static int render_svcb(const context_t *context, const hn_claim_t *claim, const hn_rr_t *svcb,
                       uint32_t ttl, hn_records_t *out)
{
	uint8_t data[2 * KNOT_DNAME_MAXLEN + HINTS_MAX * (HN_IPV4_SIZE + HN_IPV6_SIZE)];
	hn_writer_t writer = { data, sizeof(data) };
	hn_write_bytes(&writer, svcb->data, hn_rr_length(svcb));
	write_hints(context, claim, KNOT_SVCB_PARAM_IPV4HINT, HN_IPV4_SIZE, &writer);
	write_hints(context, claim, KNOT_SVCB_PARAM_IPV6HINT, HN_IPV6_SIZE, &writer);
	return hn_records_add(out, KNOT_RRTYPE_SVCB, ttl, data, writer.size);
}

static int render_record(const context_t *context, const hn_claim_t *claim, const hn_rr_t *rr,
                         hn_records_t *out)
{
	uint16_t type = hn_rr_type(rr);
	uint32_t ttl = MIN(hn_rr_ttl(rr), claim->ttl_max);
	hn_addr_t addr = hn_rr_addr(rr);
	knot_dname_storage_t target;
	if (addr.size > 0) {
		return render_address(context->home, claim, &addr, ttl, out);
	} else if (type == KNOT_RRTYPE_SRV && claim->host != NULL) {
		return render_srv(context, claim, rr, ttl, out);
	} else if (type == KNOT_RRTYPE_SVCB && claim->source == HN_SOURCE_ROUTER) {
		return render_svcb(context, claim, rr, ttl, out);
	} else if (type == KNOT_RRTYPE_CNAME && hn_claim_is_discovered(claim) &&
	           name_in_zone(context, target, rr->data)) {
		return hn_records_add_name(out, type, ttl, target);
	}
	return hn_records_add(out, type, ttl, rr->data, hn_rr_length(rr));
}

int hn_render_claim(const hn_home_t *home, const hn_claim_t *claim, hn_records_t *out)
{
	const context_t context = { home, HN_TRUSTED, HN_NO_LINK };
	int ret = KNOT_EOK;
	HN_RR_FOREACH (rr, &claim->records) {
		ret = (ret == KNOT_EOK) ? render_record(&context, claim, rr, out) : ret;
	}
	return ret;
}

/*! \brief The operator's and the router's claims span links, so each record is judged. */
static bool shows_record(const context_t *context, const hn_claim_t *claim, const hn_rr_t *rr,
                         bool visible)
{
	const knot_dname_t *domain = context->home->domain;
	uint16_t type = hn_rr_type(rr);
	hn_addr_t addr = hn_rr_addr(rr);
	if (hn_claim_is_device(claim)) {
		return visible;
	} else if (addr.size > 0) {
		return visible || is_on_own_link(context, &addr);
	} else if (claim->source == HN_SOURCE_ROUTER) {
		return true;
	} else if (type == KNOT_RRTYPE_PTR &&
	           hn_shape_is_browsed(hn_name_shape(claim->name, domain))) {
		return hn_rules_allow(context->audience, rr->data, domain);
	}
	return visible || ((type == KNOT_RRTYPE_SOA || type == KNOT_RRTYPE_NS) &&
	                   knot_dname_is_equal(claim->node->name, domain));
}

/*! \brief The operator's claims that go before the one at hand. */
typedef struct {
	size_t count;
	const hn_claim_t *claims[HN_GIVEN_CLAIMS_MAX];
} given_t;

static bool is_given(const given_t *given, uint16_t type)
{
	for (size_t i = 0; i < given->count; i++) {
		if (hn_records_find(&given->claims[i]->records, type) != NULL) {
			return true;
		}
	}
	return false;
}

/*! \brief Adds a claim's records, except the types that are \a given by the operator. */
static int render_holder(const context_t *context, const hn_claim_t *claim, const given_t *given,
                         hn_rendering_t *out)
{
	bool visible = hn_claim_is_visible(context->home, context->audience, claim);
	out->exists |= visible || claim->source == HN_SOURCE_ROUTER;
	out->discovered |=
		visible && (claim->source == HN_SOURCE_MDNS || claim->source == HN_SOURCE_REMOTE);

	int ret = KNOT_EOK;
	HN_RR_FOREACH (rr, &claim->records) {
		if (ret == KNOT_EOK && !is_given(given, hn_rr_type(rr)) &&
		    shows_record(context, claim, rr, visible)) {
			ret = render_record(context, claim, rr, &out->records);
		}
	}
	return ret;
}

bool hn_pin_rests(const hn_claim_t *claim)
{
	if (!hn_claim_is_pin(claim) || claim->device != 0) {
		return false;
	}
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, claim->node) {
		const hn_claim_t *other = listing->claim;
		if (listing->role == HN_LISTED_HOLDER && other != claim &&
		    !hn_claim_is_overheard(other) && hn_records_have_addresses(&other->records)) {
			return true;
		}
	}
	return false;
}

static int render_holders(const context_t *context, const hn_node_t *node, hn_rendering_t *out)
{
	given_t given = { 0 };
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		const hn_claim_t *claim = listing->claim;
		if (listing->role != HN_LISTED_HOLDER && listing->role != HN_LISTED_ON_LINK) {
			continue;
		}
		bool is_alias = hn_records_find(&claim->records, KNOT_RRTYPE_CNAME) != NULL;
		if ((is_alias && out->records.size > 0) || hn_pin_rests(claim)) {
			continue;
		}

		bool discovered = out->discovered;
		int ret = render_holder(context, claim, &given, out);
		if (listing->given) {
			out->discovered = discovered; // No link knows that name.
		}

		// An alias stands alone.
		if (ret != KNOT_EOK || is_alias) {
			return ret;
		} else if (claim->source == HN_SOURCE_OPERATOR &&
		           given.count < HN_GIVEN_CLAIMS_MAX) {
			given.claims[given.count++] = claim;
		}
	}
	return KNOT_EOK;
}

/*! \brief Why an address is taken for a claim's own; the surest comes first. */
typedef enum {
	PROOF_OPERATOR = HN_SOURCE_OPERATOR,
	PROOF_ROUTER = HN_SOURCE_ROUTER,
	PROOF_SPOKE_FROM,
	PROOF_LEASED,
	PROOF_ANNOUNCED,
	PROOF_NONE,   // Anyone with a key can register any address.
	PROOF_PINNED, // It may have been handed on since.
} proof_t;

static proof_t proof(const hn_claim_t *claim, const hn_addr_t *addr)
{
	if (!hn_claim_is_device(claim)) {
		return (proof_t)claim->source;
	} else if (hn_addr_equal(addr, &claim->owner.address)) {
		return PROOF_SPOKE_FROM;
	} else if (claim->source == HN_SOURCE_LEASE) {
		return claim->decided ? PROOF_PINNED : PROOF_LEASED;
	}
	return (claim->source == HN_SOURCE_UPDATE) ? PROOF_NONE : PROOF_ANNOUNCED;
}

/*! \brief A registration can outlast its host's stay, and DHCP hands the address on. */
static bool is_leased_away(const hn_node_t *reverse, const hn_claim_t *claim)
{
	if (claim->source != HN_SOURCE_UPDATE || !hn_mac_is_known(claim->owner.mac)) {
		return false;
	}

	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, reverse) {
		const hn_claim_t *lease = listing->claim;
		if (lease->source == HN_SOURCE_LEASE && !lease->decided &&
		    hn_mac_is_known(lease->owner.mac) &&
		    memcmp(claim->owner.mac, lease->owner.mac, HN_MAC_SIZE) != 0) {
			return true;
		}
	}
	return false;
}

/*! \brief Less is better: the zone's names, the others of the operator's, their aliases. */
static unsigned given_rank(const hn_claim_t *claim, const hn_addr_t *addr)
{
	uint64_t aliases = claim->preference;
	HN_RR_FOREACH (rr, &claim->records) {
		hn_addr_t own = hn_rr_addr(rr);
		if (hn_addr_equal(&own, addr)) {
			break;
		}
		aliases >>= own.size > 0;
	}
	return hn_claim_is_fallback(claim) + (aliases & 1);
}

/*! \brief An address has one name: programs that check it take the first PTR alone. */
static bool names_address_better(const hn_claim_t *a, const hn_claim_t *b, const hn_addr_t *addr)
{
	if (a->fit != b->fit) {
		return a->fit > b->fit;
	} else if (proof(a, addr) != proof(b, addr)) {
		return proof(a, addr) < proof(b, addr);
	} else if (a->source == HN_SOURCE_OPERATOR) {
		unsigned rank_a = given_rank(a, addr), rank_b = given_rank(b, addr);
		return (rank_a != rank_b) ? rank_a < rank_b
		                          : knot_dname_cmp(a->node->name, b->node->name) < 0;
	} else if (a->preference != b->preference) {
		return a->preference > b->preference;
	}
	return hn_address_since(a, addr) < hn_address_since(b, addr);
}

static bool shows_address(const context_t *context, const hn_claim_t *claim, const hn_addr_t *addr)
{
	return hn_claim_is_visible(context->home, context->audience, claim) ||
	       (!hn_claim_is_device(claim) && is_on_own_link(context, addr));
}

/*! \brief Is a claim renamed, and as far as can be told of the device that has an address? */
static bool renames_holder(const hn_claim_t *claim, const hn_claim_t *holder, const hn_addr_t *addr)
{
	if (hn_given_name(claim) == NULL || !hn_claim_is_device(holder) ||
	    claim->fit != holder->fit) {
		return false;
	} else if (hn_mac_is_known(claim->owner.mac) && hn_mac_is_known(holder->owner.mac)) {
		return memcmp(claim->owner.mac, holder->owner.mac, HN_MAC_SIZE) == 0;
	}
	return proof(claim, addr) < PROOF_NONE;
}

/*! \brief With a \a holder, only among the renamed claims of its device. */
static const hn_claim_t *best_for_address(const context_t *context, const hn_node_t *node,
                                          const hn_claim_t *holder)
{
	const hn_addr_t addr = hn_name_prefix(node->name).base;
	const hn_claim_t *best = NULL;
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		if (listing->role == HN_LISTED_REVERSE && !hn_pin_rests(listing->claim) &&
		    (holder == NULL || renames_holder(listing->claim, holder, &addr)) &&
		    shows_address(context, listing->claim, &addr) &&
		    (best == NULL || names_address_better(listing->claim, best, &addr)) &&
		    !is_leased_away(node, listing->claim)) {
			best = listing->claim;
		}
	}
	return best;
}

static int render_reverse(const context_t *context, const hn_node_t *node, hn_records_t *out)
{
	const hn_claim_t *best = best_for_address(context, node, NULL);
	if (best == NULL) {
		return KNOT_EOK;
	} else if (node->listing_count > 1 && hn_given_name(best) == NULL) {
		// A device may have several names, of which the owner has renamed one.
		const hn_claim_t *renamed = best_for_address(context, node, best);
		best = (renamed != NULL) ? renamed : best;
	}

	knot_dname_storage_t name;
	hn_served_name(best, name);
	return hn_records_add_name(out, KNOT_RRTYPE_PTR, MIN(HN_DEVICE_TTL, best->ttl_max), name);
}

/*! \brief Makes the name that a list has for a service, unless that is the claim's own. */
static bool name_in_list(const context_t *context, const hn_node_t *list, const hn_claim_t *claim,
                         knot_dname_storage_t out)
{
	const knot_dname_t *sector = hn_claim_sector(context->home, claim);
	if (context->link != HN_NO_LINK) {
		return name_in_zone(context, out, claim->name);
	} else if (sector != NULL && hn_name_shape(list->name, sector) != HN_SHAPE_FOREIGN) {
		return hn_name_move(out, claim->name, context->home->domain, sector);
	}
	return !claim->supreme && hn_numbered_name(claim, out);
}

static int render_browse(const context_t *context, const hn_node_t *node, hn_records_t *out)
{
	size_t count = 0;
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		count += listing->role == HN_LISTED_BROWSE;
	}
	if (count == 0) {
		return KNOT_EOK;
	}

	// The pointers, and behind them room for the names that have to be made.
	const knot_dname_t **targets = malloc(count * (sizeof(*targets) + KNOT_DNAME_MAXLEN));
	if (targets == NULL) {
		return KNOT_ENOMEM;
	}
	knot_dname_t *room = (knot_dname_t *)(targets + count);

	count = 0;
	HN_LISTING_FOREACH (listing, node) {
		const hn_claim_t *claim = listing->claim;
		if (listing->role != HN_LISTED_BROWSE ||
		    !hn_claim_is_visible(context->home, context->audience, claim)) {
			continue;
		} else if (name_in_list(context, node, claim, room)) {
			targets[count++] = room;
			room += knot_dname_size(room);
		} else {
			targets[count++] = claim->name;
		}
	}

	int ret = hn_records_add_pointers(out, HN_DEVICE_TTL, targets, count);
	free(targets);
	return ret;
}

int hn_render(const hn_home_t *home, int audience, const hn_node_t *node, hn_rendering_t *out)
{
	const context_t context = { home, audience, hn_home_link_of_zone(home, node->name) };
	*out = (hn_rendering_t){ 0 };

	int ret = render_holders(&context, node, out);
	if (ret == KNOT_EOK && hn_records_find(&out->records, KNOT_RRTYPE_CNAME) == NULL) {
		ret = render_reverse(&context, node, &out->records);
		if (ret == KNOT_EOK) {
			ret = render_browse(&context, node, &out->records);
		}
	}
	out->exists |= out->records.size > 0;

	return ret;
}
