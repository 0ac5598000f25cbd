// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/util.h"
#include "modules/import/leases/lease.h"

#define HARDWARE_ETHERNET 1
#define CLIENT_ID_DUID    255 /*!< Then an IAID and a DUID (RFC 4361 6.1). */
#define IAID_SIZE         4
#define DUID_SIZE_MIN     3
#define DUID_LLT          1 /*!< Type, hardware type, time, address (RFC 8415 11.2). */
#define DUID_LL           3 /*!< Type, hardware type, address (RFC 8415 11.4). */

static bool has_mac(const hn_owner_t *owner)
{
	static const uint8_t none[HN_MAC_SIZE];
	return memcmp(owner->mac, none, sizeof(none)) != 0;
}

static bool duid_ends_in_mac(const uint8_t *duid, size_t size)
{
	return ((size == 4 + HN_MAC_SIZE && knot_wire_read_u16(duid) == DUID_LL) ||
	        (size == 8 + HN_MAC_SIZE && knot_wire_read_u16(duid) == DUID_LLT)) &&
	       knot_wire_read_u16(duid + 2) == HARDWARE_ETHERNET;
}

/*! \brief Reduces the identifiers to what a device's IPv4 and IPv6 leases have in common. */
static hn_owner_t owner_of(const lease_record_t *record)
{
	const uint8_t *id = record->client_id;
	size_t size = record->client_id_size;
	bool is_duid = record->addr.size == HN_IPV6_SIZE;
	if (!is_duid && size > IAID_SIZE && id[0] == CLIENT_ID_DUID) {
		id += 1 + IAID_SIZE;
		size -= 1 + IAID_SIZE;
		is_duid = true;
	}

	hn_owner_t owner = { .client_id = id };
	if (size <= HN_CLIENT_ID_MAX && (!is_duid || size >= DUID_SIZE_MIN)) {
		owner.client_id_size = size;
	}

	memcpy(owner.mac, record->mac, HN_MAC_SIZE);
	bool ends_in_mac = is_duid ? duid_ends_in_mac(id, size)
	                           : size == 1 + HN_MAC_SIZE && id[0] == HARDWARE_ETHERNET;
	if (!has_mac(&owner) && ends_in_mac) {
		memcpy(owner.mac, id + size - HN_MAC_SIZE, HN_MAC_SIZE);
	}
	return owner;
}

static lease_t *new_lease(const lease_record_t *record, const label_t *label, label_kind_t kind)
{
	hn_owner_t owner = owner_of(record);
	size_t name_size =
		(kind != LABEL_VERBATIM) ? MIN(record->host_name.size, HOST_NAME_SIZE) : 0;
	const grant_t grant = {
		.addr = record->addr,
		.label_kind = kind,
		.client_id_size = owner.client_id_size,
		.host_name_size = name_size,
		.label_size = strlen(label->text) + 1,
	};
	lease_t *lease = malloc(sizeof(*lease) + grant_size(&grant) - sizeof(grant));
	if (lease == NULL) {
		return NULL;
	}

	*lease = (lease_t){ .end = record->end, .start = record->start };
	lease->grant = grant;
	memcpy(lease->grant.mac, owner.mac, HN_MAC_SIZE);
	char *end = mempcpy(lease->grant.texts, owner.client_id, grant.client_id_size);
	end = mempcpy(end, record->host_name.at, name_size);
	memcpy(end, label->text, grant.label_size);

	return lease;
}

void lease_set_end(lease_set_t *set, const hn_addr_t *addr)
{
	set->record_count++;
	hn_item_t *item = hn_map_get(&set->leases, addr, sizeof(*addr));
	if (item != NULL) {
		hn_map_remove(&set->leases, item);
		free(HN_OWNER(item, lease_t, item));
	}
}

void lease_set_put(lease_set_t *set, const lease_record_t *record)
{
	lease_set_end(set, &record->addr);

	label_t label = { "" };
	label_kind_t kind =
		record->refused ? LABEL_UNUSABLE : label_from_host_name(&label, record->host_name);
	if (kind == LABEL_NONE) {
		return;
	} else if (set->leases.count >= LEASES_MAX) {
		set->error = (set->error != KNOT_EOK) ? set->error : KNOT_ELIMIT;
		return;
	}

	lease_t *lease = new_lease(record, &label, kind);
	if (lease == NULL || hn_map_put(&set->leases, &lease->item, &lease->grant.addr,
	                                sizeof(hn_addr_t)) != KNOT_EOK) {
		free(lease);
		set->error = KNOT_ENOMEM;
		return;
	}
	lease->position = set->record_count;
}

void lease_set_reject(lease_set_t *set, bad_line_t line, span_t text)
{
	if (set->bad_line_count < BAD_LINES_MAX) {
		bad_line_t *lines =
			reallocarray(set->bad_lines, set->bad_line_count + 1, sizeof(line));
		if (lines == NULL) {
			set->error = KNOT_ENOMEM;
			return;
		}
		text = span_trim(text);
		line.hash = hn_hash(text.at, text.size);
		line.excerpt_size = MIN(text.size, sizeof(line.excerpt));
		memcpy(line.excerpt, text.at, line.excerpt_size);
		lines[set->bad_line_count] = line;
		set->bad_lines = lines;
	}
	set->bad_line_count++;
}

static int compare_leases(const void *left, const void *right)
{
	const lease_t *a = *(lease_t *const *)left, *b = *(lease_t *const *)right;
	if (a->start != b->start) {
		return (a->start < b->start) ? -1 : 1;
	}
	return (a->position > b->position) - (a->position < b->position);
}

lease_t **lease_set_take(lease_set_t *set)
{
	lease_t **leases = calloc(set->leases.count + 1, sizeof(*leases));
	if (leases == NULL) {
		return NULL;
	}

	size_t count = 0;
	hn_item_t *item;
	HN_MAP_FOREACH (item, &set->leases) {
		leases[count++] = HN_OWNER(item, lease_t, item);
	}
	hn_map_clear(&set->leases);
	qsort(leases, count, sizeof(*leases), compare_leases);

	return leases;
}

void lease_set_clear(lease_set_t *set)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &set->leases) {
		hn_map_remove(&set->leases, item);
		free(HN_OWNER(item, lease_t, item));
	}
	hn_map_clear(&set->leases);
	free(set->bad_lines);
	*set = (lease_set_t){ 0 };
}

static bool same_owner(const hn_owner_t *a, const hn_owner_t *b)
{
	bool same_id = a->client_id_size == b->client_id_size &&
	               memcmp(a->client_id, b->client_id, a->client_id_size) == 0;
	if (memcmp(a->mac, b->mac, HN_MAC_SIZE) == 0) {
		return has_mac(a) || same_id;
	}
	return same_id && a->client_id_size > 0;
}

bool lease_same_holder(const grant_t *a, const grant_t *b)
{
	if ((a->label_kind == LABEL_DNSNA || b->label_kind == LABEL_DNSNA) &&
	    (a->host_name_size != b->host_name_size ||
	     memcmp(grant_host_name(a).at, grant_host_name(b).at, a->host_name_size) != 0)) {
		return false;
	}
	const hn_owner_t owner_a = grant_owner(a), owner_b = grant_owner(b);
	return strcmp(grant_label(a), grant_label(b)) == 0 && same_owner(&owner_a, &owner_b);
}
