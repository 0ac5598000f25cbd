// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/mirror.h"
#include "common/names/node.h"
#include "modules/broker/link.h"

#define MARK_NAME "\10_proxied\15_knot-homenet\5local"
#define MARK_TYPE 65353 // For private use (RFC 6895 3.1). Avahi's reflect-filters let it pass.
#define MARK_TTL  120

_Static_assert(sizeof(MARK_NAME) + sizeof(hn_rr_t) + 1 == MIRROR_MARK_SIZE,
               "it has one byte of data");

// A ring. Two names with one hash would only make a mirror's device wait.
static struct {
	uint32_t hash;
	hn_time_t until;
} departures[DEPARTURES_MAX];
static unsigned next_departure;

size_t mirror_mark_size(void)
{
	return MIRROR_MARK_SIZE + ((hn_router_self() != 0) ? sizeof(hn_router_id_t) : 0);
}

size_t mirror_mark(uint8_t *wire, size_t size, uint8_t link_number)
{
	hn_rr_t *rr = mempcpy(wire + size, MARK_NAME, sizeof(MARK_NAME));
	knot_wire_write_u16(rr->type, MARK_TYPE);
	knot_wire_write_u16(rr->class, KNOT_CLASS_IN);
	knot_wire_write_u32(rr->ttl, MARK_TTL);
	knot_wire_write_u16(rr->length, 1 + mirror_mark_size() - MIRROR_MARK_SIZE);
	if (hn_router_self() != 0) {
		knot_wire_write_u32(rr->data + 1, hn_router_self());
	}
	rr->data[0] =
		link_number; // Avahi passes on nothing that it has just heard on the other link.
	if (size == KNOT_WIRE_HEADER_SIZE) {
		knot_wire_add_ancount(wire, 1); // Avahi drops a response with no answer.
	} else {
		knot_wire_add_arcount(wire, 1);
	}
	return size + mirror_mark_size();
}

bool mirror_is_marked(mdns_reader_t reader, const hn_router_t **peer)
{
	mdns_entry_t entry;
	while (mdns_read_entry(&reader, &entry)) {
		// As a known answer it would only show that the sender has heard us.
		bool stated = knot_wire_get_qr(reader.wire) || entry.section == MDNS_ADDITIONAL;
		if (entry.type == MARK_TYPE && stated &&
		    knot_dname_is_case_equal(entry.name, (const knot_dname_t *)MARK_NAME)) {
			hn_router_id_t id = (entry.length > sizeof(id))
			                            ? knot_wire_read_u32(entry.data + 1)
			                            : 0;
			*peer = (id != hn_router_self()) ? hn_router_find(id) : NULL;
			return true;
		}
	}
	return false;
}

bool mirrors_have(const mirrors_t *mirrors, const hn_addr_t *addr)
{
	for (size_t i = 0; i < MIRRORS_MAX; i++) {
		if (hn_now() < mirrors->until[i] && hn_addr_equal(&mirrors->addrs[i], addr)) {
			return true;
		}
	}
	return false;
}

bool mirrors_add(mirrors_t *mirrors, const hn_addr_t *addr)
{
	bool known = mirrors_have(mirrors, addr);
	size_t place = 0;
	for (size_t i = 0; i < MIRRORS_MAX; i++) {
		if (hn_addr_equal(&mirrors->addrs[i], addr)) {
			place = i;
			break;
		} else if (mirrors->until[i] < mirrors->until[place]) {
			place = i;
		}
	}
	mirrors->addrs[place] = *addr;
	mirrors->until[place] = hn_now() + MIRROR_TIME;
	return !known;
}

bool mirror_is_firsthand(const node_t *node)
{
	return node != NULL && node->state != NODE_MENTIONED &&
	       !mirrors_have(&link_of(node)->mirrors, &node->witness);
}

static bool is_firsthand_elsewhere(const subject_t *subject)
{
	const hn_home_t *home = hn_home();
	knot_dname_storage_t name;
	const hn_node_t *node = NULL;
	if (home == NULL || home->peer_count == 0 ||
	    !hn_name_move(name, subject->key, MDNS_DOMAIN, home->domain) ||
	    (node = hn_node_find(name)) == NULL) {
		return false;
	}

	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->router != 0 && hn_claim_is_discovered(claim) && !claim->secondhand) {
			return true;
		}
	}
	return false;
}

void mirror_note_departure(const knot_dname_t *key)
{
	unsigned place = next_departure++ % DEPARTURES_MAX;
	departures[place].hash = hn_hash(key, knot_dname_size(key));
	departures[place].until = hn_now() + DEPARTURE_TIME;
}

void mirror_note_goodbyes(const uint8_t *wire, size_t size)
{
	mdns_reader_t reader;
	mdns_entry_t entry;
	if (!mdns_read_header(&reader, wire, size) || !knot_wire_get_qr(wire)) {
		return;
	}

	while (mdns_read_entry(&reader, &entry)) {
		if (entry.section == MDNS_ANSWER && entry.ttl == 0) {
			subject_t subject;
			subject_from_link(&subject, (entry.type == KNOT_RRTYPE_PTR) ? entry.data
			                                                            : entry.name);
			mirror_note_departure(subject.key);
		}
	}
}

static bool has_departed(const subject_t *subject)
{
	uint32_t hash = hn_hash(subject->key, subject->size);
	for (unsigned age = 1; age <= DEPARTURES_MAX; age++) {
		unsigned place = (next_departure - age) % DEPARTURES_MAX;
		if (departures[place].until <= hn_now()) {
			break;
		} else if (departures[place].hash == hash) {
			return true;
		}
	}
	return false;
}

bool mirror_is_copy(const subject_t *subject)
{
	const link_t *link;
	cds_list_for_each_entry (link, &links, sibling) {
		if (mirror_is_firsthand(cache_find(&link->cache, subject->key)) ||
		    table_name(&link->responder.table, subject->key) != NULL) {
			return true;
		}
	}
	return is_firsthand_elsewhere(subject) || has_departed(subject);
}
