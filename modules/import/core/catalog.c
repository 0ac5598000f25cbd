// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/bytes.h"
#include "common/names/claim.h"
#include "common/names/name.h"
#include "common/net/home.h"
#include "modules/import/core/catalog.h"
#include "modules/import/core/mapping.h"

#define SKIPPED_MAX  256 // Remembered, and so reported.
#define KEY_SIZE_MAX (CORE_LINK_SIZE_MAX + 256)

/*! \brief The first byte of an entry's key. */
enum {
	KIND_ENDPOINT,
	KIND_HOST,
	KIND_SERVICE,
	KIND_SKIPPED
};

typedef struct entry {
	hn_item_t item;
	uint64_t edition; // The last that had it.
	bool reserved;    // A service of the last edition that is still to come in this one.
	hn_claim_t *claim;
	union {
		core_endpoint_t *endpoint;
		hn_records_t addresses; // Of a host.
		uint32_t digest;        // Of a service's TXT.
	};
	uint8_t key[];
} entry_t;

typedef struct {
	core_catalog_t *catalog;
	const hn_home_t *home;
	int link; // The origin's.
	knot_dname_txt_storage_t domain;
	bool reserving; // Only looks for the services that we have.
} update_t;

/*! \brief Where a link leads. */
typedef struct {
	core_endpoint_t endpoint;
	knot_dname_storage_t host;
	int link;
} place_t;

static entry_t *find(const core_catalog_t *catalog, const hn_writer_t *key)
{
	return HN_OWNER(hn_map_get(&catalog->entries, key->bytes, key->size), entry_t, item);
}

// NOLINTBEGIN(clang-analyzer-unix.Malloc): the map holds the entries.
static entry_t *find_or_add(core_catalog_t *catalog, const hn_writer_t *key)
{
	entry_t *entry = find(catalog, key);
	if (entry == NULL && (entry = calloc(1, sizeof(*entry) + key->size)) != NULL) {
		memcpy(entry->key, key->bytes, key->size);
		if (hn_map_put(&catalog->entries, &entry->item, entry->key, key->size) !=
		    KNOT_EOK) {
			free(entry);
			return NULL;
		}
	}
	return entry;
}

static void sweep(core_catalog_t *catalog)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &catalog->entries) {
		entry_t *entry = HN_OWNER(item, entry_t, item);
		if (entry->key[0] == KIND_HOST) {
			hn_records_clear(&entry->addresses);
		} else if (entry->key[0] == KIND_ENDPOINT) {
			free(entry->endpoint);
		}
		if (entry->edition != catalog->edition || entry->key[0] == KIND_ENDPOINT) {
			hn_claim_remove(entry->claim);
			hn_map_remove(&catalog->entries, item);
			free(entry);
		}
	}
}

static void skip(core_catalog_t *catalog, const core_link_t *link, const char *reason)
{
	if (catalog->skipped_count++ >= SKIPPED_MAX) {
		return;
	}

	uint8_t bytes[KEY_SIZE_MAX] = { KIND_SKIPPED };
	hn_writer_t key = { bytes, sizeof(bytes), 1 };
	hn_write_number(&key, hn_hash(link->target.at, link->target.size), sizeof(uint32_t));
	hn_write_text(&key, reason);
	entry_t *entry = find_or_add(catalog, &key);
	if (entry != NULL) {
		if (entry->edition == 0) {
			catalog->skipped(catalog, link->text, reason);
		}
		entry->edition = catalog->edition;
	}
}

static void write_origin(hn_writer_t *key, const core_uri_t *uri)
{
	hn_write_addr(key, &uri->address);
	hn_write_number(key, uri->port, sizeof(uri->port));
}

/*! \brief A resource lookup shows neither `ep` nor `d`; the registration's base leads to them. */
static void index_endpoints(const update_t *update, span_t document)
{
	core_link_t link;
	core_uri_t base;
	while (core_link_next(&document, &link)) {
		if (link.error != NULL ||
		    core_uri_resolve(&base, core_link_value(&link, "base"), NULL) != NULL ||
		    base.address.size == 0) {
			continue;
		}
		uint8_t bytes[KEY_SIZE_MAX];
		hn_writer_t key = { bytes, sizeof(bytes) };
		hn_write_number(&key, KIND_ENDPOINT, 1);
		write_origin(&key, &base);
		entry_t *entry = find_or_add(update->catalog, &key);
		if (entry != NULL && entry->endpoint == NULL &&
		    (entry->endpoint = calloc(1, sizeof(*entry->endpoint))) != NULL) {
			core_map_endpoint(entry->endpoint, &link, update->domain);
		}
	}
}

/*! \brief A device is on the link of its address, whoever lists it; a guest lists only guests. */
static const char *find_link(const update_t *update, const hn_addr_t *address, int *link)
{
	*link = update->link;
	if (update->catalog->guest && update->link == HN_NO_LINK) {
		return "the isolated link that lists it is gone";
	} else if (address->size == 0) {
		return NULL;
	}

	const hn_subnet_t *subnet = hn_home_subnet(update->home, address);
	hn_scope_t scope = hn_addr_scope(address);
	if (scope < HN_SCOPE_PRIVATE) {
		return "its address is link-local or names no host";
	} else if (subnet == NULL) {
		bool behind_router = scope == HN_SCOPE_PRIVATE && update->link != HN_NO_LINK;
		return behind_router ? NULL : "its address is outside the home";
	} else if (hn_home_isolates(update->home, update->link) && subnet->link != update->link) {
		return "its address is not on the isolated link that lists it";
	}
	*link = subnet->link;
	return NULL;
}

static const char *find_place(const update_t *update, const core_link_t *link,
                              const core_uri_t *uri, place_t *place)
{
	uint8_t bytes[KEY_SIZE_MAX];
	hn_writer_t key = { bytes, sizeof(bytes) };
	hn_write_number(&key, KIND_ENDPOINT, 1);
	write_origin(&key, uri);
	const entry_t *known = find(update->catalog, &key);
	core_endpoint_t *endpoint = &place->endpoint;
	*endpoint = (known != NULL && known->endpoint != NULL) ? *known->endpoint
	                                                       : (core_endpoint_t){ 0 };
	core_map_endpoint(endpoint, link, update->domain);

	// A name in the URI is the only way to the addresses.
	if ((uri->address.size == 0 || endpoint->host.text[0] == '\0') &&
	    !core_map_host(&endpoint->host, uri, update->domain)) {
		return "its host is not a name of the home";
	} else if (!hn_name_below(place->host, endpoint->host.text, update->home->domain) ||
	           hn_name_is_reserved(place->host)) {
		return "its host name is reserved";
	}
	return find_link(update, &uri->address, &place->link);
}

/*! \brief Ends a key of names, in which letter case does not count. */
static void write_place(hn_writer_t *key, const place_t *place)
{
	hn_write_text(key, place->endpoint.host.text);
	hn_write_text(key, place->endpoint.sector.text);
	for (size_t i = 0; i < key->size; i++) {
		key->bytes[i] = (key->bytes[i] >= 'A' && key->bytes[i] <= 'Z')
		                        ? key->bytes[i] - 'A' + 'a'
		                        : key->bytes[i];
	}
	hn_write_number(key, place->link + 1, 1);
}

static const char *state(const update_t *update, entry_t *entry, const place_t *place,
                         const knot_dname_t *name, hn_statement_t *statement)
{
	statement->link =
		(place->link != HN_NO_LINK) ? update->home->links[place->link].name : NULL;
	statement->guest = hn_home_isolates(update->home, place->link);
	int ret = (entry->claim != NULL)
	                  ? hn_claim_update(entry->claim, statement)
	                  : hn_claim_add(&entry->claim, HN_SOURCE_CORE, name, statement);
	if (ret != KNOT_EOK) {
		return "too many devices or addresses have its name";
	}
	entry->edition = update->catalog->edition;
	return NULL;
}

static const char *claim_host(const update_t *update, const place_t *place,
                              const hn_addr_t *address)
{
	core_catalog_t *catalog = update->catalog;
	uint8_t bytes[KEY_SIZE_MAX];
	hn_writer_t key = { bytes, sizeof(bytes) };
	hn_write_number(&key, KIND_HOST, 1);
	write_place(&key, place);
	entry_t *entry = find_or_add(catalog, &key);
	if (entry == NULL) {
		return "there is no memory";
	} else if (hn_records_have_addr(&entry->addresses, address)) {
		return NULL;
	}

	hn_statement_t statement = { 0 };
	const char *error = "there is no memory";
	if (hn_addr_equal(address, &catalog->origin.address) ||
	    hn_records_have_addr(&entry->addresses, &catalog->origin.address)) {
		memcpy(statement.owner.mac, catalog->mac, HN_MAC_SIZE);
	}
	if (hn_records_copy(&statement.records, &entry->addresses) == KNOT_EOK &&
	    hn_records_add_addr(&statement.records, HN_DEVICE_TTL, address) == KNOT_EOK &&
	    (error = state(update, entry, place, place->host, &statement)) == NULL) {
		hn_records_clear(&entry->addresses);
		entry->addresses = statement.records;
	} else {
		hn_records_clear(&statement.records);
	}
	return error;
}

static bool same_type(const core_type_t *a, const core_type_t *b)
{
	return a->name.size == b->name.size &&
	       strncasecmp(a->name.at, b->name.at, a->name.size) == 0;
}

/*! \brief The subtypes of one type, and the sector. */
static bool add_lists(const update_t *update, const core_service_t *service, const place_t *place,
                      const core_type_t *type, const knot_dname_t *type_name, hn_records_t *lists)
{
	knot_dname_storage_t parent, name;
	bool done = hn_name_below(parent, "_sub", type_name);
	for (; done && type < service->types + service->type_count; type++) {
		bool ours = type->name.size + 1 == type_name[0] &&
		            strncasecmp(type->name.at, (const char *)type_name + 2,
		                        type->name.size) == 0;
		if (ours && type->subtype.size > 0) {
			done = hn_name_child(name, type->subtype.at, type->subtype.size, parent) &&
			       hn_records_add_name(lists, KNOT_RRTYPE_PTR, HN_DEVICE_TTL, name) ==
			               KNOT_EOK;
		}
	}
	if (done && place->endpoint.sector.text[0] != '\0') {
		done = hn_name_below(name, place->endpoint.sector.text, update->home->domain) &&
		       hn_records_add_name(lists, KNOT_RRTYPE_PTR, HN_DEVICE_TTL, name) == KNOT_EOK;
	}
	return done;
}

static bool add_records(const core_service_t *service, const place_t *place, hn_records_t *records)
{
	uint8_t bytes[HN_SRV_TARGET_OFFSET + KNOT_DNAME_MAXLEN];
	hn_writer_t srv = { bytes, sizeof(bytes) };
	hn_write_number(&srv, service->uri.port, HN_SRV_TARGET_OFFSET);
	hn_write_name(&srv, place->host);
	return hn_records_add(records, KNOT_RRTYPE_SRV, HN_DEVICE_TTL, bytes, srv.size) ==
	               KNOT_EOK &&
	       hn_records_add(records, KNOT_RRTYPE_TXT, HN_DEVICE_TTL, service->txt,
	                      service->txt_size) == KNOT_EOK;
}

static bool name_service(const update_t *update, const core_service_t *service,
                         const core_type_t *type, knot_dname_storage_t name)
{
	char label[KNOT_DNAME_MAXLABELLEN] = "_";
	memcpy(label + 1, type->name.at, type->name.size);
	knot_dname_storage_t protocol, parent;
	return hn_name_below(protocol, service->uri.scheme->protocol, update->home->domain) &&
	       hn_name_child(parent, label, 1 + type->name.size, protocol) &&
	       hn_name_child(name, service->instance, service->instance_size, parent) &&
	       !hn_name_is_reserved(name);
}

/*! \brief A device that adds too many links to a directory must not push out the others'. */
static bool has_room(core_catalog_t *catalog, entry_t *entry)
{
	if (entry != NULL && entry->reserved) {
		entry->reserved = false;
		catalog->reserved_count--;
	}
	return catalog->service_count + catalog->reserved_count < catalog->services_max;
}

static void reserve(core_catalog_t *catalog, entry_t *entry)
{
	if (entry != NULL && !entry->reserved) {
		entry->reserved = true;
		catalog->reserved_count++;
	}
}

static const char *claim_service(const update_t *update, const core_service_t *service,
                                 const place_t *place, const core_type_t *type)
{
	core_catalog_t *catalog = update->catalog;
	knot_dname_storage_t name;
	if (!name_service(update, service, type, name)) {
		return "its name is reserved";
	}

	uint8_t bytes[KEY_SIZE_MAX];
	hn_writer_t key = { bytes, sizeof(bytes) };
	hn_write_number(&key, KIND_SERVICE, 1);
	hn_write_name(&key, name);
	write_place(&key, place);
	if (update->reserving) {
		reserve(catalog, find(catalog, &key));
		return NULL;
	} else if (!has_room(catalog, find(catalog, &key))) {
		return "there are too many services";
	}

	entry_t *entry = find_or_add(catalog, &key);
	const hn_addr_t *address = &service->uri.address;
	uint32_t digest = hn_hash(service->txt, service->txt_size) ^ service->uri.port;
	if (entry == NULL) {
		return "there is no memory";
	} else if (entry->edition == catalog->edition && entry->digest != digest) {
		return "an earlier link of its host has the same 'ins' and type";
	}

	// The same resource may be listed again, with another address.
	if (entry->edition == catalog->edition) {
		return (address->size > 0) ? claim_host(update, place, address) : NULL;
	}

	hn_statement_t statement = { .owner.address = *address };
	bool made =
		add_records(service, place, &statement.records) &&
		add_lists(update, service, place, type, hn_name_parent(name), &statement.subtypes);
	const char *error =
		made ? state(update, entry, place, name, &statement) : "there is no memory";
	hn_records_clear(&statement.records);
	hn_records_clear(&statement.subtypes);

	// Neither stays without the other, so the limit on services holds for hosts too.
	if (error == NULL && address->size > 0 &&
	    (error = claim_host(update, place, address)) != NULL) {
		entry->edition = 0;
	}
	entry->digest = digest;
	catalog->service_count += error == NULL;
	return error;
}

static const char *claim_link(const update_t *update, const core_link_t *link)
{
	core_service_t service;
	place_t place;
	const char *error = core_map(&service, link, &update->catalog->origin);
	error = (error != NULL) ? error : find_place(update, link, &service.uri, &place);
	if (error != NULL) {
		return error;
	}

	error = service.type_error;
	for (size_t i = 0; i < service.type_count; i++) {
		size_t first = 0;
		while (!same_type(&service.types[first], &service.types[i])) {
			first++;
		}
		const char *fault =
			(first == i) ? claim_service(update, &service, &place, &service.types[i])
				     : NULL;
		error = (fault != NULL) ? fault : error;
	}
	return error;
}

static void claim_links(const update_t *update, span_t links)
{
	core_link_t link;
	while (core_link_next(&links, &link)) {
		const char *error = link.error;
		if (error == NULL && core_link_find(&link, "exp") != NULL) {
			error = claim_link(update, &link);
		}
		if (error != NULL && !update->reserving) {
			skip(update->catalog, &link, error);
		}
	}
}

void core_catalog_update(core_catalog_t *catalog, span_t links, span_t endpoints)
{
	update_t update = { catalog, hn_home() };
	if (update.home == NULL) {
		core_catalog_clear(catalog);
		return;
	}
	const hn_subnet_t *subnet = hn_home_subnet(update.home, &catalog->origin.address);
	update.link = (subnet != NULL) ? subnet->link : HN_NO_LINK;
	catalog->guest =
		(subnet != NULL) ? hn_home_isolates(update.home, update.link) : catalog->guest;
	knot_dname_to_str(update.domain, update.home->domain, sizeof(update.domain));
	update.domain[strlen(update.domain) - 1] = '\0';

	index_endpoints(&update, endpoints);
	if (catalog->service_count > 0) {
		update.reserving = true;
		claim_links(&update, links);
		update.reserving = false;
	}
	catalog->edition++;
	catalog->service_count = catalog->skipped_count = 0;
	claim_links(&update, links);
	sweep(catalog);
}

// NOLINTEND(clang-analyzer-unix.Malloc)

void core_catalog_clear(core_catalog_t *catalog)
{
	catalog->edition++;
	catalog->service_count = catalog->skipped_count = 0;
	sweep(catalog);
	hn_map_clear(&catalog->entries);
}
