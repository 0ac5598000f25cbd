// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What the parts of a replica use of each other.
 */

#pragma once

#include "modules/peer/transfer/replica.h"

/*! \brief Has the replica look for work, and wake its talks, before the loop sleeps. */
void replica_stir(replica_t *replica);

static inline topic_t *talk_topic(talk_t *talk, const copy_t *copy)
{
	return &talk->topics[copy - talk->replica->copies];
}

uint16_t talk_next_id(talk_t *talk);
void talk_fail(talk_t *talk, const char *reason);

/*! \brief Queues a reply. A neighbour that leaves QUEUE_MAX unread is cut off. */
void talk_reply(talk_t *talk, const uint8_t *wire, size_t size);

/*! \brief Returns the place for a message at the end; NULL beyond QUEUE_MAX or without memory. */
uint8_t *queue_add(queue_t *queue, size_t size);

/*! \brief Answers a query. Without a copy, the zone is not ours to serve. */
void primary_hear(talk_t *talk, copy_t *copy, const knot_pkt_t *query);
void primary_reply(talk_t *talk, const knot_pkt_t *request, uint16_t rcode, const zone_t *soa);
size_t primary_notify(talk_t *talk, const copy_t *copy, uint8_t *wire);
size_t primary_feed(talk_t *talk, const copy_t *copy, uint8_t *wire);

/*! \brief Ends the transfer that goes out, if there is one, with an error. */
void primary_cancel(talk_t *talk, const copy_t *copy, uint8_t rcode);
void feed_clear(feed_t *feed);

void secondary_hear_notify(talk_t *talk, copy_t *copy, const knot_pkt_t *notify);
void secondary_hear_reply(talk_t *talk, const knot_pkt_t *reply);
size_t secondary_ask(talk_t *talk, copy_t *copy, uint8_t *wire);

/*! \brief Starts or moves the zone's transfer, and shows rows. Returns when to look again. */
hn_time_t secondary_review(replica_t *replica, copy_t *copy);
void fetch_clear(fetch_t *fetch);

void calls_begin(talk_t *talk);
void calls_hear(talk_t *talk, const uint8_t *wire, size_t size);
void calls_fail(replica_t *replica);
