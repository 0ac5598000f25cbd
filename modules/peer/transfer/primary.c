// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Serves each zone that we hold, our own or not: NOTIFY, SOA, IXFR and AXFR.
 */

#include "modules/peer/transfer/parts.h"

// A message of a transfer ends with the record that passes this. A call waits for no more.
#define FEED_MESSAGE_SIZE 8192

void feed_clear(feed_t *feed)
{
	steps_clear(&feed->steps);
	*feed = (feed_t){ 0 };
}

void primary_reply(talk_t *talk, const knot_pkt_t *request, uint16_t rcode, const zone_t *soa)
{
	uint8_t wire[KNOT_WIRE_MIN_PKTSIZE];
	draft_t draft = draft_reply(wire, request, KNOT_EDNS_RCODE_LO(rcode));
	if (soa != NULL) {
		draft_soa(&draft, KNOT_ANSWER, soa->edition);
	}
	if (request->opt_rr != NULL) {
		draft_edns(&draft, (soa != NULL) ? &soa->born : NULL, KNOT_EDNS_RCODE_HI(rcode));
	}
	talk_reply(talk, wire, draft.size);
}

/*! \brief RFC 9103 7.8 */
static void refuse_other_type(talk_t *talk, const knot_pkt_t *query)
{
	uint8_t wire[KNOT_WIRE_MIN_PKTSIZE];
	draft_t draft = draft_reply(wire, query, KNOT_RCODE_REFUSED);
	if (query->opt_rr != NULL) {
		draft_extended_error(&draft, KNOT_EDNS_EDE_NOTSUP);
	}
	talk_reply(talk, wire, draft.size);
}

static draft_t begin_message(const feed_t *feed, const zone_t *zone, uint8_t rcode, uint8_t *wire)
{
	draft_t draft = draft_begin(wire, feed->id, KNOT_OPCODE_QUERY, zone->router, feed->type);
	knot_wire_set_qr(wire);
	knot_wire_set_rcode(wire, rcode);
	if (rcode == KNOT_RCODE_NOERROR) {
		knot_wire_set_aa(wire);
	}
	return draft;
}

/*! \brief Ends a transfer with an error, which has OPT like any message (RFC 9103 6.3.4). */
static size_t break_off(feed_t *feed, const zone_t *zone, uint8_t rcode, uint8_t *wire)
{
	draft_t draft = begin_message(feed, zone, rcode, wire);
	if (feed->edns) {
		draft_edns(&draft, NULL, 0);
	}
	feed_clear(feed);
	return draft.size;
}

void primary_cancel(talk_t *talk, const copy_t *copy, uint8_t rcode)
{
	feed_t *feed = &talk_topic(talk, copy)->feed;
	if (feed->type != 0) {
		uint8_t wire[KNOT_WIRE_MIN_PKTSIZE];
		talk_reply(talk, wire, break_off(feed, &copy->zone, rcode, wire));
	}
}

void primary_hear(talk_t *talk, copy_t *copy, const knot_pkt_t *query)
{
	uint16_t type = knot_pkt_qtype(query);
	if (type != KNOT_RRTYPE_SOA && type != KNOT_RRTYPE_IXFR && type != KNOT_RRTYPE_AXFR) {
		refuse_other_type(talk, query);
		return;
	} else if (copy == NULL) {
		primary_reply(talk, query, KNOT_RCODE_NOTAUTH, NULL);
		return;
	}

	topic_t *topic = talk_topic(talk, copy);
	const knot_pktsection_t *authority = knot_pkt_section(query, KNOT_AUTHORITY);
	edition_t since = { 0 };
	if (type == KNOT_RRTYPE_SOA && talk->router != copy->zone.router) {
		// A router asks this when it has no copy, whatever it once offered. The zone's
		// writer only probes the connection with it, and will not notify us again.
		topic->offered = (edition_t){ 0 };
	}

	if (!copy->zone.whole) {
		topic->told = (edition_t){ 0 };
		primary_reply(talk, query, KNOT_RCODE_NOTAUTH, NULL);
	} else if (type == KNOT_RRTYPE_SOA) {
		topic->told = copy->zone.edition;
		primary_reply(talk, query, KNOT_RCODE_NOERROR, &copy->zone);
	} else if (type == KNOT_RRTYPE_IXFR &&
	           (authority->count == 0 ||
	            !message_soa(knot_pkt_rr(authority, 0), copy->zone.router, &since))) {
		primary_reply(talk, query, KNOT_RCODE_FORMERR, NULL);
	} else {
		if (type == KNOT_RRTYPE_IXFR && since.incarnation == 0) {
			since.incarnation = copy->zone.edition.incarnation;
		}
		primary_cancel(talk, copy, KNOT_RCODE_SERVFAIL);
		topic->feed = (feed_t){ .type = type,
			                .id = knot_wire_get_id(query->wire),
			                .edns = query->opt_rr != NULL,
			                .since = since };
	}
}

/*! \brief The changes of one turn of the loop leave together. */
static bool is_in_flux(const talk_t *talk, const copy_t *copy)
{
	return copy == talk->replica->copies && talk->replica->writing;
}

size_t primary_notify(talk_t *talk, const copy_t *copy, uint8_t *wire)
{
	topic_t *topic = talk_topic(talk, copy);
	const zone_t *zone = &copy->zone;
	if (!zone->whole || is_in_flux(talk, copy) || zone->router == talk->router ||
	    topic->feed.type != 0 || !edition_is_newer(zone->edition, topic->told) ||
	    !edition_is_newer(zone->edition, topic->offered)) {
		return 0;
	}

	topic->told = zone->edition;
	talk->replica->tallies[TALLY_NOTIFY_SENT]++;
	draft_t draft = draft_begin(wire, talk_next_id(talk), KNOT_OPCODE_NOTIFY, zone->router,
	                            KNOT_RRTYPE_SOA);
	knot_wire_set_aa(wire);
	draft_soa(&draft, KNOT_ANSWER, zone->edition);
	return draft.size;
}

/*! \brief Fixes what is sent. Returns an RCODE. */
static uint8_t begin_feed(talk_t *talk, topic_t *topic, const zone_t *zone)
{
	feed_t *feed = &topic->feed;
	topic->told = (edition_t){ 0 };
	if (!zone->whole) {
		return KNOT_RCODE_NOTAUTH;
	}

	if (edition_is_newer(zone->edition, feed->since)) {
		bool incremental;
		if (zone_export(zone, feed->since, &feed->steps, &incremental) != KNOT_EOK) {
			return KNOT_RCODE_SERVFAIL;
		}
		talk->replica->tallies[incremental ? TALLY_IXFR_SENT : TALLY_AXFR_SENT]++;
	}
	topic->told = feed->edition = zone->edition;
	feed->born = zone->born;
	return KNOT_RCODE_NOERROR;
}

size_t primary_feed(talk_t *talk, const copy_t *copy, uint8_t *wire)
{
	topic_t *topic = talk_topic(talk, copy);
	feed_t *feed = &topic->feed;
	if (feed->type == 0 || (!feed->begun && is_in_flux(talk, copy))) {
		return 0;
	}

	uint8_t rcode = feed->begun ? KNOT_RCODE_NOERROR : begin_feed(talk, topic, &copy->zone);
	if (rcode != KNOT_RCODE_NOERROR) {
		return break_off(feed, &copy->zone, rcode, wire);
	}

	draft_t draft = begin_message(feed, &copy->zone, rcode, wire);
	if (!feed->begun) {
		feed->begun = true;
		draft_soa(&draft, KNOT_ANSWER, feed->edition);
	}

	for (; feed->next < feed->steps.count && draft.size < FEED_MESSAGE_SIZE; feed->next++) {
		const step_t *step = &feed->steps.at[feed->next];
		if (step->kind == STEP_RECORD) {
			draft_record(&draft, step->record);
		} else {
			draft_soa(&draft, KNOT_ANSWER,
			          (edition_t){ feed->edition.incarnation, step->serial });
		}
	}

	// A client that is up to date gets the one SOA (RFC 1995 2).
	bool ends = feed->next == feed->steps.count;
	if (ends && edition_is_newer(feed->edition, feed->since)) {
		draft_soa(&draft, KNOT_ANSWER, feed->edition);
	}
	if (feed->edns) {
		draft_edns(&draft, &feed->born, 0);
	}
	if (ends) {
		feed_clear(feed);
	}
	return draft.size;
}
