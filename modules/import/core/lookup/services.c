// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/name.h"
#include "modules/import/core/lookup/services.h"

bool lookup_next_pair(const hn_entry_t *entry, size_t *position, lookup_attribute_t *pair)
{
	// The draft's example has a record for each pair.
	size_t start = 0;
	HN_RR_FOREACH (rr, &entry->records) {
		size_t length = (hn_rr_type(rr) == KNOT_RRTYPE_TXT) ? hn_rr_length(rr) : 0;
		if (*position < start + length) {
			const uint8_t *string = rr->data + (*position - start);
			size_t size = MIN((size_t)string[0], start + length - *position - 1);
			*pair = lookup_attribute((lookup_text_t){ string + 1, size });
			*position += 1 + size;
			return true;
		}
		start += length;
	}
	return false;
}

lookup_text_t lookup_txt_value(const hn_entry_t *entry, const char *key)
{
	lookup_attribute_t pair;
	for (size_t position = 0; lookup_next_pair(entry, &position, &pair);) {
		if (lookup_same_name(pair.name, lookup_text(key))) {
			return pair.value;
		}
	}
	return (lookup_text_t){ 0 };
}

/*! \brief A name from record data may have capitals, and lie below the global name. */
static const hn_entry_t *find(const hn_home_t *home, const hn_view_t *view,
                              const knot_dname_t *name)
{
	knot_dname_storage_t lower, room;
	knot_dname_copy_lower(lower, name);
	name = hn_home_original(home, lower, room);
	return hn_view_get(view, name, knot_dname_size(name));
}

/*! \brief NULL if the service does not speak CoAP. */
static const char *scheme_of(const hn_entry_t *instance)
{
	static const char *const schemes[] = { "coap", "coaps", "coap+tcp", "coaps+tcp" };

	// The import notes any scheme but the usual one.
	lookup_text_t noted = lookup_txt_value(instance, "scheme");
	for (size_t i = 0; i < HN_COUNT(schemes); i++) {
		if (lookup_text_is(noted, schemes[i])) {
			return schemes[i];
		}
	}
	if (noted.size > 0) {
		return NULL;
	}

	const knot_dname_t *type = hn_name_parent(instance->name);
	bool udp = hn_label_is(hn_name_parent(type), "_udp");
	if (hn_label_is(type, "_coap")) {
		return udp ? "coap" : "coap+tcp";
	} else if (hn_label_is(type, "_coaps")) {
		return udp ? "coaps" : "coaps+tcp";
	}
	lookup_text_t path = udp ? lookup_txt_value(instance, "path") : (lookup_text_t){ 0 };
	return (path.size > 0 && path.bytes[0] == '/') ? "coap" : NULL;
}

static bool find_host(lookup_service_t *service, const hn_home_t *home, const hn_view_t *view)
{
	const hn_entry_t *host = find(home, view, service->host);
	if (host == NULL) {
		// A host of the home that is not in the view is gone, or hidden.
		knot_dname_storage_t lower;
		knot_dname_copy_lower(lower, service->host);
		return knot_dname_in_bailiwick(lower, home->domain) < 0 &&
		       !hn_home_in_global(home, lower);
	}
	service->host_entry = host;
	return hn_records_find(&host->records, KNOT_RRTYPE_A) != NULL ||
	       hn_records_find(&host->records, KNOT_RRTYPE_AAAA) != NULL ||
	       hn_records_find(&host->records, KNOT_RRTYPE_CNAME) != NULL;
}

/*! \brief Only the claim tells, since a service's name in its sector may have another number. */
static const knot_dname_t *sector_of(const hn_home_t *home, const hn_entry_t *instance)
{
	const hn_node_t *node = hn_node_find(instance->name);
	if (node == NULL) {
		return NULL;
	}
	const hn_listing_t *listing;
	HN_LISTING_FOREACH (listing, node) {
		if (listing->role == HN_LISTED_HOLDER) {
			return hn_claim_sector(home, listing->claim);
		}
	}
	return NULL;
}

static bool resolve(lookup_service_t *service, const hn_home_t *home, const hn_view_t *view)
{
	service->entry = find(home, view, service->name);
	if (service->entry == NULL ||
	    hn_name_shape(service->entry->name, home->domain) != HN_SHAPE_INSTANCE) {
		return false;
	}

	// Records are sorted, so the first has the best priority.
	const hn_rr_t *srv = hn_records_find(&service->entry->records, KNOT_RRTYPE_SRV);
	service->scheme = scheme_of(service->entry);
	if (srv == NULL || service->scheme == NULL) {
		return false;
	}
	service->sector = sector_of(home, service->entry);
	service->host = srv->data + HN_SRV_TARGET_OFFSET;
	service->port = knot_wire_read_u16(service->host - sizeof(uint16_t));
	return service->port != 0 && service->host[0] != 0 && find_host(service, home, view);
}

static int add(lookup_services_t *services, const lookup_service_t *service)
{
	if (services->count == services->room) {
		size_t room = MAX(2 * services->room, 64);
		lookup_service_t *all = realloc(services->all, room * sizeof(*all));
		if (all == NULL) {
			return KNOT_ENOMEM;
		}
		services->all = all;
		services->room = room;
	}
	services->all[services->count++] = *service;
	return KNOT_EOK;
}

/*! \brief Any fixed order will do, and this one is cheap. */
static int compare_names(const knot_dname_t *a, const knot_dname_t *b)
{
	return memcmp(a, b, MIN(knot_dname_size(a), knot_dname_size(b)));
}

static const knot_dname_t *host_key(const lookup_service_t *service)
{
	return (service->host_entry != NULL) ? service->host_entry->name : service->host;
}

int lookup_endpoint_compare(const lookup_service_t *a, const lookup_service_t *b)
{
	int order = compare_names(host_key(a), host_key(b));
	order = (order != 0) ? order : a->port - b->port;
	return (order != 0) ? order : strcmp(a->scheme, b->scheme);
}

static int compare_optional(const knot_dname_t *a, const knot_dname_t *b)
{
	return (a != NULL && b != NULL) ? compare_names(a, b) : (a == NULL) - (b == NULL);
}

static int compare(const void *first, const void *second)
{
	const lookup_service_t *a = first, *b = second;
	int order = lookup_endpoint_compare(a, b);
	order = (order != 0) ? order : compare_names(a->entry->name, b->entry->name);
	return (order != 0) ? order : compare_optional(a->subtype, b->subtype);
}

int lookup_services_find(lookup_services_t *services, const hn_home_t *home, const hn_view_t *view)
{
	*services = (lookup_services_t){ 0 };
	const hn_item_t *item;
	HN_MAP_FOREACH (item, &view->entries) {
		const hn_entry_t *list = HN_OWNER(item, hn_entry_t, item);
		hn_shape_t shape = (hn_records_find(&list->records, KNOT_RRTYPE_PTR) != NULL)
		                           ? hn_name_shape(list->name, home->domain)
		                           : HN_SHAPE_OTHER;
		if (shape != HN_SHAPE_TYPE && shape != HN_SHAPE_SUBTYPE) {
			continue;
		}

		HN_RR_FOREACH (rr, &list->records) {
			lookup_service_t service = {
				.name = rr->data,
				.subtype = (shape == HN_SHAPE_SUBTYPE) ? list->name : NULL,
			};
			if (hn_rr_type(rr) == KNOT_RRTYPE_PTR && resolve(&service, home, view) &&
			    add(services, &service) != KNOT_EOK) {
				return KNOT_ENOMEM;
			}
		}
	}

	if (services->count > 0) {
		qsort(services->all, services->count, sizeof(*services->all), compare);
	}
	return KNOT_EOK;
}
