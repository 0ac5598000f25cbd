// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The records of each name, as a zone can hold them.
 */

#include "common/names/name.h"
#include "common/names/zones.h"
#include "common/net/rrtype.h"
#include "contrib/khomenet/migrate/domain.h"
#include "contrib/khomenet/migrate/layout.h"
#include "contrib/khomenet/migrate/values.h"

node_t *node_find(const layout_t *layout, const knot_dname_t *name)
{
	return index_find(&layout->nodes, name, knot_dname_size(name));
}

node_t *node_get(layout_t *layout, const knot_dname_t *name)
{
	return index_get(&layout->plan->pool, &layout->nodes, name, knot_dname_size(name),
	                 sizeof(node_t));
}

record_t *records_find(const list_t *records, uint16_t type)
{
	record_t *record;
	EACH (record, *records) {
		if (record->type == type) {
			return record;
		}
	}
	return NULL;
}

static bool is_bare(const plan_t *plan, const knot_dname_t *name)
{
	return knot_dname_labels(name, NULL) == 1 && !knot_dname_is_equal(name, plan->domain) &&
	       plan_rule_at(plan, name) == NULL && !hn_label_is(name, "localhost");
}

static const knot_dname_t *in_domain(plan_t *plan, const knot_dname_t *name)
{
	knot_dname_storage_t full;
	return hn_name_move(full, name, ROOT_NAME, plan->domain)
	               ? pool_copy(&plan->pool, full, knot_dname_size(full))
	               : name;
}

/*! \brief Where the name starts that ends a record's data, or -1. */
static int target_offset(uint16_t type)
{
	switch (type) {
	case KNOT_RRTYPE_CNAME:
	case KNOT_RRTYPE_PTR:
		return 0;
	case KNOT_RRTYPE_MX:
		return sizeof(uint16_t);
	case KNOT_RRTYPE_SRV:
		return 3 * sizeof(uint16_t);
	default:
		return -1;
	}
}

static bool qualify_target(plan_t *plan, record_t *record)
{
	int offset = target_offset(record->type);
	if (offset < 0) {
		return true;
	} else if (record->size <= offset ||
	           knot_dname_wire_check(record->data + offset, record->data + record->size,
	                                 NULL) != record->size - offset) {
		return false;
	}
	knot_dname_storage_t written;
	knot_dname_copy_lower(written, record->data + offset);
	const knot_dname_t *target = is_bare(plan, written) ? in_domain(plan, written) : written;
	record->size = offset + knot_dname_size(target);
	uint8_t *data = memcpy(pool_take(&plan->pool, record->size), record->data, offset);
	hn_name_copy(data + offset, target);
	record->data = data;
	return true;
}

/*! \brief What is written has to read back the same, or knotd would not load the zone. */
static bool survives_a_zone_file(plan_t *plan, const record_t *record)
{
	if (record_address(record).size ==
	    ((record->type == KNOT_RRTYPE_A) ? HN_IPV4_SIZE : HN_IPV6_SIZE)) {
		return true;
	}
	const char *text = record_text(&plan->pool, record);
	list_t read = { 0 };
	const line_t *line = plan->line;
	plan->line = NULL;
	bool sound =
		text != NULL && value_records(plan, pool_print(&plan->pool, ". %s", text), &read);
	plan->line = line;
	const record_t *copy = sound ? read.items[0] : NULL;
	return sound && copy->size == record->size &&
	       memcmp(copy->data, record->data, record->size) == 0;
}

static bool is_servable(plan_t *plan, record_t *record)
{
	const rule_t *rule = plan_rule_over(plan, record->owner);
	uint16_t type = record->type;
	if (rule != NULL && rule->ignores_records) {
		plan_note(plan, record->line, NEEDLESS,
		          "The type of its zone made unbound ignore it.", NULL);
		return false;
	} else if (knot_dname_is_wildcard(record->owner) || record->owner[0] == 0) {
		return plan_lose(plan, "The old server took this for one name, which is no host's.",
		                 "If you want a wildcard, add it to a zone.");
	} else if (type == KNOT_RRTYPE_SOA || (type == KNOT_RRTYPE_NS && rule != NULL &&
	                                       knot_dname_is_equal(rule->name, record->owner))) {
		plan_note(plan, record->line, NEEDLESS,
		          "Each zone gets a SOA and an NS record of its own.", NULL);
		return false;
	} else if (!hn_type_is_data(type) || type == KNOT_RRTYPE_NS || type == KNOT_RRTYPE_DNAME ||
	           type == KNOT_RRTYPE_DS || type == KNOT_RRTYPE_NSEC3PARAM ||
	           type == KNOT_RRTYPE_SIG || knot_rrtype_is_dnssec(type)) {
		return plan_lose(plan,
		                 "In a zone, this type would change how other names are answered.",
		                 "If that is wanted, add it to a zone yourself.");
	}
	return (qualify_target(plan, record) && survives_a_zone_file(plan, record)) ||
	       plan_lose(plan, "The record's data do not fit its type.", CORRECT_IT);
}

static void add_record(plan_t *plan, list_t *records, record_t *record)
{
	record_t *other;
	EACH (other, *records) {
		if (other->type == record->type && other->size == record->size &&
		    memcmp(other->data, record->data, record->size) == 0) {
			other->flags &= record->flags | ~RECORD_FOLLOWED;
			return;
		} else if (other->type == KNOT_RRTYPE_CNAME || record->type == KNOT_RRTYPE_CNAME) {
			plan_lose(plan,
			          "A name with a CNAME can have no other record, and an earlier "
			          "line has this name.",
			          "Keep one of them.");
			return;
		}
	}
	if (records->count == LAYOUT_RECORDS_MAX) {
		plan_lose(plan, "The name has more than 256 records.",
		          "Add the others to the zone yourself.");
	} else {
		list_add(&plan->pool, records, record);
	}
}

void nodes_gather(layout_t *layout)
{
	plan_t *plan = layout->plan;
	record_t *record;
	EACH (record, plan->records) {
		plan->line = record->line;
		if ((record->flags & RECORD_RELATIVE) != 0 || is_bare(plan, record->owner)) {
			record->owner = in_domain(plan, record->owner);
		}
		record->ttl = (record->ttl == UNSET) ? plan->local_ttl : record->ttl;
		bool spreads = (record->flags & RECORD_SPREADS) != 0;
		if (spreads) {
			plan_rule_at(plan, record->owner)->has_records = true;
		}
		if (is_servable(plan, record)) {
			node_t *node = node_get(layout, record->owner);
			add_record(plan, spreads ? &node->spread : &node->records, record);
		}
	}
	plan->line = NULL;
}

typedef struct {
	hn_item_t item; /*!< The key is the address. */
	const record_t *first;
	bool is_shared;
} holder_t;

static bool module_reverses(const layout_t *layout, const network_t *network,
                            const holder_t *holder)
{
	const record_t *first = holder->first;
	if (!name_is_in(first->owner, layout->plan->domain)) {
		return false;
	}
	const hn_prefix_t *prefix;
	EACH (prefix, network->served) {
		if (hn_prefix_has(prefix, holder->item.key)) {
			return !holder->is_shared || (first->flags & RECORD_FOLLOWED) != 0;
		}
	}
	return false;
}

static void find_holders(layout_t *layout, index_t *holders)
{
	const record_t *record;
	EACH (record, layout->plan->records) {
		hn_addr_t addr = record_address(record);
		const node_t *node = node_find(layout, record->owner);
		if (addr.size == 0 || node == NULL || node->zone == NULL) {
			continue;
		}
		holder_t *holder = index_find(holders, &addr, sizeof(addr));
		if (holder != NULL) {
			holder->is_shared |=
				!knot_dname_is_equal(holder->first->owner, record->owner);
		} else if ((record->flags & RECORD_REVERSES) != 0) {
			holder = index_get(&layout->plan->pool, holders, &addr, sizeof(addr),
			                   sizeof(*holder));
			holder->first = record;
		}
	}
}

void nodes_reverse(layout_t *layout, const network_t *network)
{
	plan_t *plan = layout->plan;
	index_t holders = { 0 };
	find_holders(layout, &holders);
	find_holders(layout,
	             &holders); // Again, for the names that came before an address's holder.

	const holder_t *holder;
	EACH (holder, holders.list) {
		const hn_addr_t *addr = holder->item.key;
		knot_dname_storage_t name;
		hn_name_reverse(name, addr, 8 * addr->size);
		if (hn_addr_scope(addr) <= HN_SCOPE_LINK ||
		    !hn_name_is_private(name, plan->domain) ||
		    module_reverses(layout, network, holder)) {
			continue;
		}
		node_t *node = node_get(layout, name);
		if (node->records.count == 0) {
			const record_t *first = holder->first;
			record_t pointer = { first->line,     node->item.key,
				             KNOT_RRTYPE_PTR, knot_dname_size(first->owner),
				             first->owner,    first->ttl };
			list_add(&plan->pool, &node->records,
			         pool_copy(&plan->pool, &pointer, sizeof(pointer)));
		}
	}
	hn_map_clear(&holders.map);
}
