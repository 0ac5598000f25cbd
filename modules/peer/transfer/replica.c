// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/tls/dso.h"
#include "modules/peer/transfer/parts.h"

#define COPY_FOREACH(copy, replica) \
	for (copy_t *copy = (replica)->copies; copy < (replica)->copies + HN_ROUTERS_MAX; copy++)

#define CALLS_BURST (64 << 10)

typedef struct {
	struct cds_list_head link;
	size_t size;
	uint8_t wire[];
} queued_t;

uint8_t *queue_add(queue_t *queue, size_t size)
{
	size_t cost = sizeof(queued_t) + size;
	queued_t *queued = (queue->size + cost <= QUEUE_MAX) ? malloc(cost) : NULL;
	if (queued == NULL) {
		return NULL;
	}
	queued->size = size;
	queue->size += cost;
	cds_list_add_tail(&queued->link, &queue->messages);
	return queued->wire;
}

static size_t queue_take(queue_t *queue, uint8_t *wire)
{
	if (queue->size == 0) {
		return 0;
	}

	queued_t *queued = cds_list_entry(queue->messages.next, queued_t, link);
	size_t size = queued->size;
	memcpy(wire, queued->wire, size);
	queue->size -= sizeof(*queued) + size;
	cds_list_del(&queued->link);
	free(queued);
	return size;
}

static void queue_clear(queue_t *queue)
{
	queued_t *queued, *next;
	cds_list_for_each_entry_safe (queued, next, &queue->messages, link) {
		free(queued);
	}
}

static void review(hn_timer_t *timer)
{
	replica_t *replica = HN_OWNER(timer, replica_t, review);
	hn_time_t due = HN_NEVER;
	COPY_FOREACH (copy, replica) {
		if (copy != replica->copies && copy->writer.id != 0) {
			hn_time_t next = secondary_review(replica, copy);
			due = MIN(due, next);
		}
	}
	if (!hn_timer_running(timer)) {
		hn_timer_at(timer, due, review);
	}

	replica->writing = false;
	talk_t *talk;
	cds_list_for_each_entry (talk, &replica->talks, link) {
		replica->host->wake(talk);
	}
	replica->host->reviewed(replica);
}

void replica_stir(replica_t *replica)
{
	hn_timer_after(&replica->review, 0, review);
}

static copy_t *replica_copy(replica_t *replica, hn_router_id_t router)
{
	COPY_FOREACH (copy, replica) {
		if (copy->writer.id == router) {
			return copy;
		}
	}
	return NULL;
}

static void open_copy(copy_t *copy, hn_router_id_t router)
{
	*copy = (copy_t){ .writer.id = router, .show_at = HN_NEVER };
	zone_init(&copy->zone, router);
}

static void close_copy(replica_t *replica, copy_t *copy)
{
	talk_t *talk;
	cds_list_for_each_entry (talk, &replica->talks, link) {
		primary_cancel(talk, copy, KNOT_RCODE_NOTAUTH);
		*talk_topic(talk, copy) = (topic_t){ 0 };
	}
	fetch_clear(&copy->fetch);
	zone_clear(&copy->zone);
	open_copy(copy, 0);
}

void replica_init(replica_t *replica, const replica_host_t *host, hn_router_id_t self)
{
	memset(replica, 0, sizeof(*replica));
	replica->host = host;
	CDS_INIT_LIST_HEAD(&replica->talks);
	COPY_FOREACH (copy, replica) {
		open_copy(copy, (copy == replica->copies) ? self : 0);
	}
}

void replica_deinit(replica_t *replica)
{
	calls_fail(replica);
	COPY_FOREACH (copy, replica) {
		close_copy(replica, copy);
	}
	hn_timer_stop(&replica->review);
}

void replica_begin(replica_t *replica, incarnation_t incarnation, int64_t born)
{
	zone_t *zone = replica_own(replica);
	zone_clear(zone);
	zone->whole = true;
	zone->born = born;

	// The random bits keep a client that knows only serials from mixing up incarnations.
	zone->edition.serial = incarnation;
	replica_outbid(replica, incarnation);

	// Replies to the calls of an earlier incarnation may still come.
	replica->last_call += incarnation;
}

void replica_outbid(replica_t *replica, incarnation_t incarnation)
{
	replica_own(replica)->edition.incarnation = incarnation;
	replica_stir(replica);
}

int replica_write(replica_t *replica, const row_t *row, bool removed)
{
	replica->writing = true;
	replica_stir(replica);
	return zone_write(replica_own(replica), row, removed);
}

static bool is_listed(hn_router_id_t router, const writer_t *writers, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (writers[i].id == router) {
			return true;
		}
	}
	return false;
}

void replica_follow(replica_t *replica, const writer_t *writers, size_t count)
{
	COPY_FOREACH (copy, replica) {
		hn_router_id_t router = copy->writer.id;
		if (copy != replica->copies && router != 0 && !is_listed(router, writers, count)) {
			close_copy(replica, copy);
			replica->host->forget(replica, router);
		}
	}

	for (const writer_t *writer = writers; writer < writers + count; writer++) {
		copy_t *copy = replica_copy(replica, writer->id);
		if (copy == NULL && (copy = replica_copy(replica, 0)) != NULL) {
			// Neighbours may have told of the zone before we wanted it.
			open_copy(copy, writer->id);
			talk_t *talk;
			cds_list_for_each_entry (talk, &replica->talks, link) {
				talk_topic(talk, copy)->to_ask = true;
			}
		}
		if (copy != NULL) {
			copy->writer = *writer;
		}
	}
	replica_stir(replica);
}

void talk_begin(talk_t *talk, replica_t *replica, hn_router_id_t router, bool dialed)
{
	*talk = (talk_t){ .replica = replica, .router = router, .dialed = dialed };
	CDS_INIT_LIST_HEAD(&talk->replies.messages);
	CDS_INIT_LIST_HEAD(&talk->calls.messages);
	cds_list_add(&talk->link, &replica->talks);
	calls_begin(talk);
	replica_stir(replica);
}

void talk_end(talk_t *talk)
{
	COPY_FOREACH (copy, talk->replica) {
		feed_clear(&talk_topic(talk, copy)->feed);
		if (copy->fetch.from == talk) {
			fetch_clear(&copy->fetch);
		}
	}
	queue_clear(&talk->replies);
	queue_clear(&talk->calls);
	cds_list_del(&talk->link);
	replica_stir(talk->replica);
}

void talk_probe(talk_t *talk)
{
	talk->topics[0].to_ask = true;
	replica_stir(talk->replica);
}

uint16_t talk_next_id(talk_t *talk)
{
	talk->last_id = talk->last_id % UINT16_MAX + 1;
	return talk->last_id;
}

void talk_fail(talk_t *talk, const char *reason)
{
	if (!talk->failed) {
		talk->failed = true;
		talk->replica->host->hang_up(talk, reason);
	}
}

void talk_reply(talk_t *talk, const uint8_t *wire, size_t size)
{
	uint8_t *place = queue_add(&talk->replies, size);
	if (place != NULL) {
		memcpy(place, wire, size);
	} else {
		talk_fail(talk, "replies are not read");
	}
}

static void hear_request(talk_t *talk, const knot_pkt_t *request)
{
	uint8_t opcode = knot_wire_get_opcode(request->wire);
	hn_router_id_t router = message_zone(knot_pkt_qname(request));
	copy_t *copy = (router != 0 && knot_pkt_qclass(request) == KNOT_CLASS_IN)
	                       ? replica_copy(talk->replica, router)
	                       : NULL;
	if (opcode != KNOT_OPCODE_QUERY && opcode != KNOT_OPCODE_NOTIFY) {
		primary_reply(talk, request, KNOT_RCODE_NOTIMPL, NULL);
	} else if (request->qname_size == 0) {
		primary_reply(talk, request, KNOT_RCODE_FORMERR, NULL);
	} else if (request->opt_rr != NULL && knot_edns_get_version(request->opt_rr) != 0) {
		primary_reply(talk, request, KNOT_RCODE_BADVERS, NULL);
	} else if (opcode == KNOT_OPCODE_QUERY) {
		primary_hear(talk, copy, request);
	} else {
		secondary_hear_notify(talk, copy, request);
	}
}

void talk_hear(talk_t *talk, uint8_t *wire, size_t size)
{
	if (talk->failed) {
		return;
	}
	replica_stir(talk->replica);
	if (knot_wire_get_opcode(wire) == HN_OPCODE_DSO) {
		calls_hear(talk, wire, size);
		return;
	}

	knot_pkt_t *message = knot_pkt_new(wire, size, NULL);
	int ret = (message != NULL) ? knot_pkt_parse(message, 0) : KNOT_ENOMEM;
	bool is_read = ret == KNOT_EOK || ret == KNOT_ETRAIL;
	if (is_read && knot_wire_get_qr(wire)) {
		secondary_hear_reply(talk, message);
	} else if (is_read) {
		hear_request(talk, message);
	} else if (ret == KNOT_ENOMEM || knot_wire_get_qr(wire)) {
		talk_fail(talk, knot_strerror(ret));
	} else {
		primary_reply(talk, message, KNOT_RCODE_FORMERR, NULL);
	}
	knot_pkt_free(message);
}

size_t talk_speak(talk_t *talk, uint8_t *wire)
{
	if (talk->failed) {
		return 0;
	}

	replica_t *replica = talk->replica;
	size_t size = queue_take(&talk->replies, wire);
	COPY_FOREACH (copy, replica) {
		if (size == 0 && talk->router != 0 && copy->writer.id != 0) {
			size = secondary_ask(talk, copy, wire);
			size = (size > 0) ? size : primary_notify(talk, copy, wire);
		}
	}

	// Calls go first, but leave a share to the feeds, which take turns.
	if (size == 0 && talk->has_dso && talk->called < CALLS_BURST) {
		size = queue_take(&talk->calls, wire);
		talk->called += size;
	}
	for (size_t i = 0; i < HN_ROUTERS_MAX && size == 0; i++) {
		talk->called = 0;
		talk->turn = (talk->turn + 1) % HN_ROUTERS_MAX;
		size = primary_feed(talk, &replica->copies[talk->turn], wire);
	}
	return (size == 0 && talk->has_dso) ? queue_take(&talk->calls, wire) : size;
}
