// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/epoch.h"
#include "common/names/keys.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/render.h"
#include "common/names/twin.h"
#include "common/names/view.h"
#include "common/names/zones.h"

typedef struct {
	hn_item_t item;
	knot_dname_t name[];
} service_type_t;

static hn_entry_t *find(hn_view_t *view, const knot_dname_t *name)
{
	return (hn_entry_t *)hn_view_get(view, name, knot_dname_size(name));
}

const hn_entry_t *hn_view_zone_above(const hn_view_t *view, const knot_dname_t *name)
{
	while (name[0] != 0) {
		name = hn_name_parent(name);
		const hn_entry_t *entry = hn_view_get(view, name, knot_dname_size(name));
		if (entry != NULL && entry->apex) {
			return entry;
		}
	}
	return NULL;
}

/*! \brief An NS below _hnsd is a list of routers (homenet-naming-architecture 3.6). */
static bool is_delegation(const knot_dname_t *name, const hn_records_t *records)
{
	return hn_records_find(records, KNOT_RRTYPE_NS) != NULL &&
	       hn_records_find(records, KNOT_RRTYPE_SOA) == NULL &&
	       !hn_label_is(hn_name_parent(name), "_hnsd");
}

static hn_entry_t *make_entry(const knot_dname_t *name, const hn_rendering_t *rendering)
{
	const hn_records_t *records = &rendering->records, *proofs = &rendering->proofs;
	size_t name_size = knot_dname_size(name);
	hn_entry_t *entry = malloc(sizeof(*entry) + name_size + records->size + proofs->size);
	if (entry == NULL) {
		return NULL;
	}

	*entry = (hn_entry_t){
		.records = { entry->name + name_size, records->size },
		.held = rendering->exists,
		.proofs_size = proofs->size,
		.apex = hn_records_find(records, KNOT_RRTYPE_SOA) != NULL,
		.redirects = hn_records_find(records, KNOT_RRTYPE_DNAME) != NULL ||
		             is_delegation(name, records),
		.discoverable = rendering->discovered,
	};
	memcpy(entry->name, name, name_size);
	if (records->size > 0) {
		memcpy(entry->records.bytes, records->bytes, records->size);
	}
	if (proofs->size > 0) {
		memcpy(entry->records.bytes + records->size, proofs->bytes, proofs->size);
	}
	return entry;
}

/*! \brief Removes an entry, and returns its parent's. */
static hn_entry_t *unpublish(hn_view_t *view, hn_entry_t *entry)
{
	hn_entry_t *parent = (entry->name[0] != 0) ? find(view, hn_name_parent(entry->name)) : NULL;
	hn_map_remove(&view->entries, &entry->item);
	view->redirections -= entry->redirects;
	hn_rcu_free(&entry->rcu);
	if (parent != NULL) {
		parent->children--;
	}
	return parent;
}

/*! \brief Removes a name, and then its ancestors, as long as nothing keeps them. */
static void prune(hn_view_t *view, hn_entry_t *entry)
{
	while (entry != NULL && !entry->held && entry->children == 0) {
		entry = unpublish(view, entry);
	}
}

/*! \brief Publishes a name, after those of its ancestors that are missing. */
static int publish(hn_view_t *view, const knot_dname_t *name, const hn_rendering_t *rendering)
{
	hn_entry_t *old = find(view, name), *parent = NULL;
	if (old == NULL && name[0] != 0) {
		const knot_dname_t *above = hn_name_parent(name);
		if (find(view, above) == NULL &&
		    publish(view, above, &(hn_rendering_t){ 0 }) != KNOT_EOK) {
			return KNOT_ENOMEM;
		}
		parent = find(view, above);
	}

	hn_entry_t *entry = make_entry(name, rendering);
	if (entry == NULL || hn_map_put(&view->entries, &entry->item, entry->name,
	                                knot_dname_size(name)) != KNOT_EOK) {
		free(entry);
		prune(view, parent);
		return KNOT_ENOMEM;
	}
	view->redirections += entry->redirects;

	if (old != NULL) {
		entry->children = old->children;
		view->redirections -= old->redirects;
		hn_rcu_free(&old->rcu);
	} else if (parent != NULL) {
		parent->children++;
	}
	return KNOT_EOK;
}

static int render_service_types(const hn_view_t *view, const knot_dname_t *zone,
                                hn_records_t *records)
{
	if (view->service_types.count == 0 || hn_records_find(records, KNOT_RRTYPE_CNAME) != NULL) {
		return KNOT_EOK;
	}

	const knot_dname_t **names = malloc(view->service_types.count * sizeof(*names));
	if (names == NULL) {
		return KNOT_ENOMEM;
	}
	size_t count = 0;
	const hn_item_t *item;
	HN_MAP_FOREACH (item, &view->service_types) {
		if (knot_dname_is_equal(hn_name_parent(hn_name_parent(item->key)), zone)) {
			names[count++] = item->key;
		}
	}

	int ret = hn_records_add_pointers(records, HN_DEVICE_TTL, names, count);
	free(names);
	return ret;
}

/*! \brief Keeps the list of types, so that its cost does not grow with their instances. */
static int track_service_type(hn_view_t *view, const knot_dname_t *zone, const knot_dname_t *name,
                              bool offered)
{
	size_t size = knot_dname_size(name);
	hn_item_t *known = hn_map_get(&view->service_types, name, size);
	if (offered == (known != NULL)) {
		return KNOT_EOK;
	}

	if (offered) {
		service_type_t *type = malloc(sizeof(*type) + size);
		if (type == NULL) {
			return KNOT_ENOMEM;
		}
		memcpy(type->name, name, size);
		if (hn_map_put(&view->service_types, &type->item, type->name, size) != KNOT_EOK) {
			free(type);
			return KNOT_ENOMEM;
		}
	} else {
		hn_map_remove(&view->service_types, known);
		free(HN_OWNER(known, service_type_t, item));
	}

	knot_dname_storage_t list; // NOLINT(clang-analyzer-unix.Malloc): the map holds the type.
	hn_node_t *node = hn_name_below(list, HN_ALL_TYPES, zone) ? hn_node_get(list) : NULL;
	if (node == NULL) {
		return KNOT_ENOMEM;
	}
	hn_node_queue(node, HN_QUEUE_CHANGED);
	return KNOT_EOK;
}

static int render_original(hn_view_t *view, const hn_home_t *home, int audience,
                           const hn_node_t *node, hn_rendering_t *out)
{
	const knot_dname_t *zone = hn_home_zone(home, hn_home_link_of_zone(home, node->name));
	hn_shape_t shape = hn_name_shape(node->name, zone);
	int ret = hn_render(home, audience, node, out);
	if (ret == KNOT_EOK && shape == HN_SHAPE_ALL_TYPES) {
		ret = render_service_types(view, zone, &out->records);
		out->exists |= out->records.size > 0;
	}

	// Past the limit, what was rendered is more than any reply can hold anyway.
	if (ret == KNOT_EOK || ret == KNOT_ELIMIT) {
		ret = (home->global[0] != 0) ? hn_twin_qualify(home, &out->records) : KNOT_EOK;
	}
	if (ret != KNOT_EOK) {
		return ret;
	}
	hn_records_level_ttls(&out->records);
	out->discovered |= out->exists && hn_shape_is_browsed(shape);
	return track_service_type(view, zone, node->name,
	                          shape == HN_SHAPE_TYPE &&
	                                  hn_records_find(&out->records, KNOT_RRTYPE_PTR) != NULL);
}

static int add_all(hn_records_t *out, const hn_records_t *records, uint16_t type)
{
	int ret = KNOT_EOK;
	HN_RR_FOREACH (rr, records) {
		if (ret == KNOT_EOK && hn_rr_type(rr) == type) {
			ret = hn_records_add(out, type, hn_rr_ttl(rr), rr->data, hn_rr_length(rr));
		}
	}
	return ret;
}

/*! \brief The global name keeps the keys that its parent vouches for, if knotd signs it. */
static int render_keys(const hn_home_t *home, const knot_dname_t *apex, hn_rendering_t *out)
{
	if (knot_dname_is_equal(apex, HN_RESOLVER_ARPA)) {
		return KNOT_EOK;
	} else if (!knot_dname_is_equal(apex, home->global)) {
		int ret = add_all(&out->records, hn_keys(), KNOT_RRTYPE_DNSKEY);
		return (ret == KNOT_EOK) ? hn_keys_digest(apex, &out->proofs) : ret;
	} else if (hn_records_find(&out->records, KNOT_RRTYPE_RRSIG) == NULL) {
		return add_all(&out->records, hn_global_keys(), KNOT_RRTYPE_DNSKEY);
	}

	int ret = add_all(&out->proofs, &out->records, KNOT_RRTYPE_RRSIG);
	hn_records_remove_type(&out->records, KNOT_RRTYPE_RRSIG);
	return (out->proofs.size <= UINT16_MAX) ? ret : KNOT_ELIMIT;
}

static int render(hn_view_t *view, const hn_home_t *home, int audience, const hn_node_t *node,
                  hn_rendering_t *out)
{
	int ret = hn_home_in_global(home, node->name)
	                  ? hn_twin_render(home, view, node, out)
	                  : render_original(view, home, audience, node, out);
	return (ret == KNOT_EOK && hn_records_find(&out->records, KNOT_RRTYPE_SOA) != NULL)
	               ? render_keys(home, node->name, out)
	               : ret;
}

static bool shows(const hn_entry_t *entry, const hn_rendering_t *rendering)
{
	if (entry == NULL) {
		return !rendering->exists;
	}
	hn_records_t proofs = hn_entry_proofs(entry);
	return entry->held == rendering->exists && entry->discoverable == rendering->discovered &&
	       hn_records_equal(&entry->records, &rendering->records) &&
	       hn_records_equal(&proofs, &rendering->proofs);
}

void hn_view_update(hn_view_t *view, int audience, const hn_node_t *node)
{
	const hn_home_t *home = hn_home();
	hn_rendering_t rendering = { 0 };
	int ret = (home != NULL) ? render(view, home, audience, node, &rendering) : KNOT_EOK;
	hn_entry_t *old = find(view, node->name);
	if (ret == KNOT_EOK && !shows(old, &rendering)) {
		if (!rendering.exists && old->children == 0) {
			prune(view, unpublish(view, old));
		} else {
			ret = publish(view, node->name, &rendering);
		}
		hn_epoch_end();
	}
	hn_records_clear(&rendering.records);
	hn_records_clear(&rendering.proofs);

	if (ret != KNOT_EOK) {
		hn_namespace_retry();
	}
}

void hn_view_clear(hn_view_t *view)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &view->entries) {
		hn_map_remove(&view->entries, item);
		hn_rcu_free(&HN_OWNER(item, hn_entry_t, item)->rcu);
	}
	hn_map_clear(&view->entries);
	view->redirections = 0;
	hn_epoch_end();

	HN_MAP_FOREACH (item, &view->service_types) {
		free(HN_OWNER(item, service_type_t, item));
	}
	hn_map_clear(&view->service_types);
}
