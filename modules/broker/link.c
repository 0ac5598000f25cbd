// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>

#include "common/glue/compat.h"
#include "modules/broker/advertise/advertiser.h"
#include "modules/broker/advertise/demand.h"
#include "modules/broker/link.h"
#include "modules/broker/lookup.h"
#include "modules/broker/publish.h"
#include "modules/broker/upkeep.h"

// RFC 6762 5.2. One value for the link keeps a device's records together in one query.
#define JITTER_MAX 20

#define BEACON_GAP (10 * HN_SECOND)

CDS_LIST_HEAD(links);

static void report_occupancy(node_t *node, bool occupies)
{
	if (occupies != node->occupies) {
		node->occupies = occupies;
		advertiser_review(node->key);
	}
}

static void follow_presence(node_t *node, bool firsthand)
{
	if (node->occupies && !firsthand) {
		mirror_note_departure(node->key);
	}
	report_occupancy(node, firsthand);
}

static void on_change(node_t *node, unsigned events)
{
	publish_node(node);
	upkeep_node(node, events);
	follow_presence(node, mirror_is_firsthand(node));
	lookup_recheck();
}

static void on_removal(node_t *node)
{
	publish_withdraw(node);
	upkeep_stop(node);
	follow_presence(node, false);
	lookup_recheck();
}

void link_open(link_t *link, const char *name, querier_send_f ask, responder_send_f respond)
{
	*link = (link_t){ .jitter = dnssec_random_uint16_t() % JITTER_MAX };
	(void)snprintf(link->name, sizeof(link->name), "%s", name);
	cache_init(&link->cache, on_change, on_removal);
	querier_init(&link->querier, &link->cache, ask);
	responder_init(&link->responder, link->name, respond);
	cds_list_add_tail(&link->sibling, &links);
}

void link_close(link_t *link)
{
	cds_list_del(&link->sibling);
	hn_timer_stop(&link->walk.timer);
	advertiser_close(link);
	cache_clear(&link->cache);
	querier_clear(&link->querier);
	responder_clear(&link->responder);
}

/*! \brief Tells of an OPT's Owner options, and notes a sleeper that we still hold after that. */
static void hear_options(const link_t *link, const mdns_entry_t *opt, packet_t *packet,
                         uint8_t mac[HN_MAC_SIZE])
{
	for (size_t at = 0; at + KNOT_EDNS_OPTION_HDRLEN <= opt->length;) {
		const uint8_t *option = opt->data + at;
		uint16_t size = knot_edns_opt_get_length(option);
		at += KNOT_EDNS_OPTION_HDRLEN + size;

		hn_owner_option_t owner;
		if (at > opt->length || knot_edns_opt_get_code(option) != HN_OPTION_OWNER ||
		    !hn_owner_option_read(&owner, option + KNOT_EDNS_OPTION_HDRLEN, size)) {
			continue;
		}
		hn_owner_heard(link->name, &owner);
		if (hn_adverts_have_owner(owner.primary_mac)) {
			packet->sleeper = memcpy(mac, owner.primary_mac, HN_MAC_SIZE);
		}
	}
}

static void hear_denials(const link_t *link, const packet_t *packet)
{
	mdns_reader_t reader;
	mdns_entry_t entry;
	if (lookup_parked_count() == 0 || !knot_wire_get_qr(packet->wire) ||
	    packet->port != MDNS_PORT || !mdns_read_header(&reader, packet->wire, packet->size)) {
		return;
	}

	while (mdns_read_entry(&reader, &entry)) {
		subject_t owner;
		const uint8_t *bitmap;
		size_t size;
		if (entry.type == KNOT_RRTYPE_NSEC && entry.section != MDNS_QUESTION &&
		    entry.ttl > 0 && mdns_read_bitmap(&entry, &bitmap, &size) &&
		    (subject_from_link(&owner, entry.name) == SUBJECT_HOST ||
		     owner.kind == SUBJECT_INSTANCE)) {
			lookup_hear_denial(link, &owner, bitmap, size);
		}
	}
}

/*! \brief Lets the devices behind a newly found mirror speak for themselves. */
static void doubt_witnessed(link_t *link, const hn_addr_t *mirror)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, &link->cache.nodes) {
		node_t *node = HN_OWNER(item, node_t, item);
		if (hn_addr_equal(&node->witness, mirror)) {
			report_occupancy(node, false);
			upkeep_doubt(node);
		}
	}
}

/*! \brief Sends the mark alone. A reflector passes it on, and so shows itself on its other links.
 */
static void send_beacon(link_t *link)
{
	if (hn_now() >= link->mirrors.next_beacon) {
		link->mirrors.next_beacon = hn_now() + BEACON_GAP;
		uint8_t header[KNOT_WIRE_HEADER_SIZE] = { 0 };
		knot_wire_set_qr(header);
		knot_wire_set_aa(header);
		link->responder.send(&link->responder, NULL, header, sizeof(header));
	}
}

learnt_t link_hear(link_t *link, const packet_t *packet)
{
	mdns_reader_t reader;
	if (!mdns_read_header(&reader, packet->wire, packet->size)) {
		return (learnt_t){ .ignored = true };
	} else if (packet->own && echoes_match(&link->echoes, packet->wire, packet->size)) {
		return (learnt_t){ 0 };
	}

	const hn_router_t *peer = NULL;
	bool marked = !link->remote && mirror_is_marked(reader, &peer);
	if (marked && packet->own) {
		return (learnt_t){ 0 };
	} else if (marked && mirrors_add(&link->mirrors, &packet->sender)) {
		doubt_witnessed(link, &packet->sender);
		send_beacon(link);
	}

	const mdns_reader_t start = reader;
	packet_t heard = *packet;
	heard.from_peer = peer != NULL && peer->reachable;
	heard.secondhand = mirrors_have(&link->mirrors, &packet->sender);
	uint8_t mac[HN_MAC_SIZE];
	mdns_entry_t opt;
	while (mdns_read_opt(&reader, &opt)) {
		hear_options(link, &opt, &heard, mac);
	}
	if (knot_wire_get_qr(packet->wire)) {
		responder_hear(&link->responder, &heard);
	} else {
		demand_hear(link, &start, &heard);
	}
	if (peer != NULL) {
		// We have its names as claims. Out of reach, it may have some that were removed.
		mirror_note_goodbyes(packet->wire, packet->size);
		return (learnt_t){ 0 };
	}
	learnt_t learnt = learn_packet(&link->cache, &heard);
	hear_denials(link, &heard);
	return learnt;
}

static int on_advert_added(hn_advert_t *advert)
{
	link_t *link = link_named(advert->link);
	return (link != NULL) ? responder_add(&link->responder, advert) : KNOT_EOK;
}

const hn_responder_t link_adverts = { on_advert_added, responder_remove };

link_t *link_named(const char *name)
{
	link_t *link;
	cds_list_for_each_entry (link, &links, sibling) {
		if (strcmp(link->name, name) == 0) {
			return link;
		}
	}
	return NULL;
}
