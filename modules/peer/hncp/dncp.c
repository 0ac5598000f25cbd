// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/util.h"
#include "modules/peer/hncp/internal.h"
#include "modules/peer/hncp/message.h"

#define SEEK_INTERVAL HN_SECOND
#define SYNC_DELAY    10 // Gathers the changes that come together.
#define SYNCS_MAX     12
#define FORGET_AFTER  (60 * HN_SECOND)
#define REPUBLISH_AGE ((INT64_C(1) << 32) - (1 << 16))

// A peer is dropped for unanswered probes, not for time, so a stall on our side drops none.
#define SILENCE_MAX      (DNCP_KEEP_ALIVE + HN_SECOND / 2)
#define PROBE_INTERVAL   250
#define PROBES_MAX       20
#define DOUBT_INTERVAL   125
#define DOUBT_PROBES_MAX 16
#define REDIAL_AFTER     3 // It may have restarted, and know our session no more.

#define PEER_TLV_SIZE (HN_TLV_HEAD_SIZE + 3 * TLV_ID_SIZE)

void dncp_init(dncp_t *dncp, const dncp_hooks_t *hooks, uint32_t self, hn_time_t now)
{
	*dncp = (dncp_t){ .hooks = hooks, .self = self, .started = now, .data_stale = true };
	graph_add(&dncp->graph, self, now)->reachable = true;
}

void dncp_clear(dncp_t *dncp)
{
	while (dncp->graph.count > 0) {
		graph_remove(&dncp->graph, &dncp->graph.nodes[dncp->graph.count - 1]);
	}
	free(dncp->tlvs);
	*dncp = (dncp_t){ 0 };
}

bool dncp_publish(dncp_t *dncp, const uint8_t *tlvs, size_t size)
{
	uint8_t *copy = malloc(size + 1);
	if (copy == NULL) {
		return false;
	}
	free(dncp->tlvs);
	dncp->tlvs = memcpy(copy, tlvs, size);
	dncp->tlvs_size = size;
	dncp->data_stale = true;
	return true;
}

dncp_endpoint_t *dncp_endpoint(dncp_t *dncp, uint32_t id)
{
	for (size_t i = 0; i < dncp->endpoint_count; i++) {
		if (dncp->endpoints[i].id == id) {
			return &dncp->endpoints[i];
		}
	}
	return NULL;
}

static void drop_peer(dncp_t *dncp, size_t index)
{
	dncp_peer_t *peer = &dncp->peers[index];
	memmove(peer, peer + 1, (--dncp->peer_count - index) * sizeof(*peer));
	dncp->data_stale = dncp->changed = true;
}

void dncp_set_endpoints(dncp_t *dncp, const uint32_t *ids, size_t count, hn_time_t now)
{
	dncp_endpoint_t next[DNCP_ENDPOINTS_MAX] = { 0 };
	count = MIN(count, HN_COUNT(next));
	for (size_t i = 0; i < count; i++) {
		const dncp_endpoint_t *known = dncp_endpoint(dncp, ids[i]);
		if (known != NULL) {
			next[i] = *known;
		} else {
			next[i] = (dncp_endpoint_t){ .id = ids[i], .last_sent = now };
			trickle_reset(&next[i].trickle, now, dncp->hooks->random());
		}
	}
	memcpy(dncp->endpoints, next, sizeof(next));
	dncp->endpoint_count = count;

	for (size_t i = dncp->peer_count; i-- > 0;) {
		uint32_t endpoint = dncp->peers[i].route.endpoint;
		if (endpoint != DNCP_UNICAST && dncp_endpoint(dncp, endpoint) == NULL) {
			drop_peer(dncp, i);
		}
	}
}

static void request_network(dncp_t *dncp, const dncp_route_t *route, bool summary, hn_time_t now)
{
	message_t message;
	message_begin(&message, dncp, route, now);
	(summary ? message_summary : message_network_state)(&message);
	message_request_network(&message);
	message_send(&message);
}

void dncp_connected(dncp_t *dncp, const dncp_route_t *route, hn_time_t now)
{
	dncp_refresh(dncp, now);
	request_network(dncp, route, true, now);
}

void dncp_closed(dncp_t *dncp, uint64_t session)
{
	for (size_t i = dncp->peer_count; i-- > 0;) {
		if (dncp->peers[i].route.session == session) {
			drop_peer(dncp, i);
		}
	}
}

void dncp_doubt(dncp_t *dncp, uint32_t node)
{
	for (size_t i = 0; i < dncp->peer_count; i++) {
		dncp->peers[i].doubted |= dncp->peers[i].node == node;
	}
}

void dncp_ask(dncp_t *dncp, const dncp_peer_t *peer, uint32_t id, hn_time_t now)
{
	const node_t *node = graph_add(&dncp->graph, id, now);
	if (node != NULL) {
		message_t message;
		message_begin(&message, dncp, &peer->route, now);
		message_request_node(&message, node);
		message_send(&message);
	}
}

void dncp_change_id(dncp_t *dncp, hn_time_t now)
{
	uint32_t id;
	do {
		id = dncp->hooks->random();
	} while (id == 0 || graph_find(&dncp->graph, id) != NULL);

	graph_remove(&dncp->graph, graph_find(&dncp->graph, dncp->self));
	graph_add(&dncp->graph, id, now)->reachable = true;
	dncp->self = id;
	dncp->conflicts = 0;
	dncp->data_stale = dncp->changed = true;
}

void dncp_sync(dncp_peer_t *peer, hn_time_t at)
{
	peer->sync_at = (peer->syncs_left > 0) ? MIN(peer->sync_at, at) : at;
	peer->syncs_left = SYNCS_MAX;
}

static void write_own_data(const dncp_t *dncp, hn_writer_t *writer)
{
	for (const dncp_peer_t *peer = dncp->peers; peer < dncp->peers + dncp->peer_count; peer++) {
		size_t start = tlv_begin(writer, TLV_PEER);
		hn_write_number(writer, peer->node, TLV_ID_SIZE);
		hn_write_number(writer, peer->endpoint, TLV_ID_SIZE);
		hn_write_number(writer, peer->route.endpoint, TLV_ID_SIZE);
		tlv_end(writer, start);
	}

	size_t start = tlv_begin(writer, TLV_KEEP_ALIVE);
	hn_write_number(writer, 0, TLV_ID_SIZE);
	hn_write_number(writer, DNCP_KEEP_ALIVE, sizeof(uint32_t));
	tlv_end(writer, start);

	if (dncp->tlvs_size > 0) {
		hn_write_bytes(writer, dncp->tlvs, dncp->tlvs_size);
	}
}

/*! \brief False without memory. */
static bool republish(dncp_t *dncp, node_t *own, bool forced, hn_time_t now)
{
	size_t room = (dncp->peer_count + 1) * PEER_TLV_SIZE + dncp->tlvs_size;
	hn_writer_t writer = { malloc(room), room };
	if (writer.bytes == NULL) {
		return false;
	}
	write_own_data(dncp, &writer);
	bool done = tlvs_sort(writer.bytes, &writer.size);

	node_state_t state = {
		.id = dncp->self,
		.sequence = (dncp->sequence_floor != 0) ? dncp->sequence_floor
		                                        : own->state.sequence + 1,
		.origin = (int64_t)now,
		.hash = tlv_hash(writer.bytes, writer.size),
	};
	if (done && (forced || own->data == NULL || state.hash != own->state.hash)) {
		done = node_set(own, &state, writer.bytes, writer.size);
		dncp->graph_stale = true;
	}
	free(writer.bytes);
	return done;
}

void dncp_refresh(dncp_t *dncp, hn_time_t now)
{
	node_t *own = graph_find(&dncp->graph, dncp->self);
	bool forced = dncp->sequence_floor != 0 || (int64_t)now - own->state.origin > REPUBLISH_AGE;
	if ((forced || dncp->data_stale) && republish(dncp, own, forced, now)) {
		dncp->data_stale = false;
		dncp->sequence_floor = 0;
	}
	if (!dncp->graph_stale) {
		return;
	}

	uint64_t before = dncp->graph.hash;
	graph_traverse(&dncp->graph, dncp->self, now);
	dncp->graph_stale = false;
	if (dncp->graph.hash != before) {
		dncp->changed = true;
		for (size_t i = 0; i < dncp->endpoint_count; i++) {
			trickle_reset(&dncp->endpoints[i].trickle, now, dncp->hooks->random());
		}
		for (size_t i = 0; i < dncp->peer_count; i++) {
			dncp_sync(&dncp->peers[i], now + SYNC_DELAY);
		}
	}
}

static void send_network_state(dncp_t *dncp, const dncp_route_t *route, hn_time_t now)
{
	message_t message;
	message_begin(&message, dncp, route, now);
	message_network_state(&message);
	message_send(&message);
}

static hn_time_t run_endpoint(dncp_t *dncp, dncp_endpoint_t *endpoint, hn_time_t now)
{
	hn_time_t interval = dncp->seeking ? SEEK_INTERVAL : DNCP_KEEP_ALIVE;
	trickle_t *trickle = &endpoint->trickle;

	bool send = now >= trickle_due(trickle) && trickle_run(trickle, now, dncp->hooks->random());
	if (!send && now >= endpoint->last_sent + interval) {
		trickle_begin(trickle, trickle->interval, now, dncp->hooks->random());
		send = true;
	}
	if (send) {
		send_network_state(dncp, &(dncp_route_t){ .endpoint = endpoint->id }, now);
		// The jitter of the next keep-alive (RFC 7787 6.1.2).
		endpoint->last_sent = now + dncp->hooks->random() % (TRICKLE_MIN / 2);
	}
	return MIN(trickle_due(trickle), endpoint->last_sent + interval);
}

static hn_time_t probe_due(const dncp_peer_t *peer)
{
	if (peer->doubted) {
		return peer->last_request + DOUBT_INTERVAL;
	}
	return MAX(peer->last_heard + SILENCE_MAX, peer->last_request + PROBE_INTERVAL);
}

static bool is_lost(const dncp_peer_t *peer, hn_time_t now)
{
	return peer->unanswered >= (peer->doubted ? DOUBT_PROBES_MAX : PROBES_MAX) &&
	       now >= probe_due(peer);
}

static hn_time_t run_peer(dncp_t *dncp, dncp_peer_t *peer, hn_time_t now)
{
	bool agreed = peer->hash == dncp->graph.hash;
	bool sync = peer->syncs_left > 0 && now >= peer->sync_at;
	if (sync) {
		peer->syncs_left = agreed ? 0 : peer->syncs_left - 1;
		peer->sync_at = now + TRICKLE_MIN;
	}

	if ((sync && !agreed) || now >= probe_due(peer)) {
		// A burst of changes must not use up a peer's chances.
		if (peer->unanswered == 0 || now >= peer->last_request + DOUBT_INTERVAL) {
			peer->last_request = now;
			if (++peer->unanswered > REDIAL_AFTER) {
				dncp->hooks->dial(dncp, &peer->route, 0);
			}
		}
		request_network(dncp, &peer->route, !agreed, now);
		peer->last_sent = now;
	} else if (sync || now >= peer->last_sent + DNCP_KEEP_ALIVE) {
		send_network_state(dncp, &peer->route, now);
		peer->last_sent = now;
	}

	hn_time_t due = MIN(probe_due(peer), peer->last_sent + DNCP_KEEP_ALIVE);
	return (peer->syncs_left > 0) ? MIN(due, peer->sync_at) : due;
}

static void age_nodes(dncp_t *dncp, hn_time_t now)
{
	for (size_t i = dncp->graph.count; i-- > 0;) {
		node_t *node = &dncp->graph.nodes[i];
		if (node->reachable) {
			dncp->graph_stale |= (int64_t)now - node->state.origin >= NODE_AGE_MAX;
		} else if (now >= node->used + FORGET_AFTER) {
			graph_remove(&dncp->graph, node);
		}
	}
}

hn_time_t dncp_run(dncp_t *dncp, hn_time_t now)
{
	for (size_t i = dncp->peer_count; i-- > 0;) {
		if (is_lost(&dncp->peers[i], now)) {
			drop_peer(dncp, i);
		}
	}
	age_nodes(dncp, now);
	dncp_refresh(dncp, now);

	hn_time_t due = now + FORGET_AFTER / 2;
	for (size_t i = 0; i < dncp->endpoint_count; i++) {
		hn_time_t next = run_endpoint(dncp, &dncp->endpoints[i], now);
		due = MIN(due, next);
	}
	for (size_t i = 0; i < dncp->peer_count; i++) {
		hn_time_t next = run_peer(dncp, &dncp->peers[i], now);
		due = MIN(due, next);
	}
	return due;
}

const dncp_peer_t *dncp_find_peer(const dncp_t *dncp, uint32_t id)
{
	const dncp_peer_t *best = NULL;
	for (size_t i = 0; i < dncp->peer_count; i++) {
		const dncp_peer_t *peer = &dncp->peers[i];
		if (peer->node == id &&
		    (best == NULL || peer->route.endpoint < best->route.endpoint)) {
			best = peer;
		}
	}
	return best;
}
