// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/tls/listener.h"
#include "modules/broker/relay/access.h"
#include "modules/broker/relay/client.h"
#include "modules/broker/relay/dialogue.h"

#define KEEPALIVE (15 * HN_SECOND)
#define RETRY_MIN HN_SECOND
#define RETRY_MAX (120 * HN_SECOND)

struct relay {
	struct cds_list_head sibling, uses;
	hn_router_id_t router;
	relay_notice_t notice;
	hn_pin_t own_pin;
	hn_session_t *session; // It keeps the relay alive until it has closed.
	bool greeted;          // Its key is right, and our requests are out.
	bool heard;            // Since our last Keepalive.
	dialogue_t dialogue;
	unsigned attempts;
	hn_time_t keepalive, backoff, not_before;
	hn_timer_t timer;
};

static const int families[] = { AF_INET, AF_INET6 };

static CDS_LIST_HEAD(relays);

static uint16_t next_id(relay_t *relay)
{
	uint16_t id = dialogue_request(&relay->dialogue);
	if (id == 0) {
		hn_session_abort(relay->session, 0); // It sends nothing from now on.
	}
	return id;
}

static void tell(relay_use_t *use, uint16_t operation)
{
	for (size_t i = 0; i < HN_COUNT(families); i++) {
		uint8_t wire[2 * KNOT_WIRE_HEADER_SIZE];
		hn_writer_t writer = { wire, sizeof(wire) };
		use->request = (operation == RELAY_DATA_REQUEST) ? next_id(use->relay) : 0;
		relay_write_header(&writer, use->request);
		relay_write_link(&writer, operation, (relay_link_t){ families[i], use->index });
		hn_session_send(use->relay->session, wire, writer.size);
	}
}

static void on_keepalive(hn_timer_t *timer)
{
	relay_t *relay = HN_OWNER(timer, relay_t, timer);
	if (!relay->heard) {
		hn_session_abort(relay->session, 0);
		return;
	}

	uint8_t wire[2 * KNOT_WIRE_HEADER_SIZE];
	hn_writer_t writer = { wire, sizeof(wire) };
	relay_write_header(&writer, next_id(relay));
	relay_write_keepalive(&writer, KEEPALIVE);
	hn_session_send(relay->session, wire, writer.size);
	relay->heard = false;
	hn_timer_after(timer, relay->keepalive, on_keepalive);
}

static hn_owner_state_t on_poll(void *context)
{
	relay_t *relay = context;
	hn_pin_t pin;
	if (relay->greeted) {
		return HN_OWNER_IDLE;
	} else if (!hn_session_pin(relay->session, pin) || strcmp(pin, relay->notice.pin) != 0) {
		hn_session_distrust(relay->session);
		return HN_OWNER_IDLE;
	}

	relay->greeted = true;
	relay->heard = false;
	relay->dialogue = (dialogue_t){ 0 };
	relay->keepalive = KEEPALIVE;
	hn_session_idle_timeout(relay->session, HN_NEVER);
	hn_timer_after(&relay->timer, KEEPALIVE, on_keepalive);
	relay_use_t *use;
	cds_list_for_each_entry (use, &relay->uses, sibling) {
		tell(use, RELAY_DATA_REQUEST);
	}
	return HN_OWNER_SPOKE;
}

static void refuse_request(relay_t *relay, uint16_t id)
{
	uint8_t wire[KNOT_WIRE_HEADER_SIZE];
	relay_write_header(&(hn_writer_t){ wire, sizeof(wire) }, id);
	knot_wire_set_qr(wire);
	knot_wire_set_rcode(wire, DSO_RCODE_TYPE_UNKNOWN);
	hn_session_send(relay->session, wire, sizeof(wire));
}

static void deliver(relay_t *relay, relay_message_t *message)
{
	relay_use_t *use;
	cds_list_for_each_entry (use, &relay->uses, sibling) {
		if (message->response && message->id == use->request) {
			use->granted = true;
			use->request = 0;
			relay->backoff = 0;
		} else if (!message->response && use->granted &&
		           use->index == message->link.index) {
			use->hear(use, &message->packet);
		}
	}
}

static void on_message(void *context, const uint8_t *wire, size_t size)
{
	relay_t *relay = context;
	relay_message_t message;
	relay->heard = true;
	switch (dialogue_hear(&relay->dialogue, &message, wire, size)) {
	case HEARD_FAULT:
		hn_session_abort(relay->session, 0);
		break;
	case HEARD_UNKNOWN:
		refuse_request(relay, message.id);
		break;
	case HEARD_DISMISSAL:
		relay->not_before = hn_now() + message.delay;
		hn_session_close(relay->session);
		break;
	case HEARD_KEEPALIVE:
		relay->keepalive = MIN(message.keepalive, KEEPALIVE);
		break;
	case HEARD_GRANT:
	case HEARD_PACKET:
		deliver(relay, &message);
		break;
	}
}

static void connect_relay(hn_timer_t *timer);

static void retry(relay_t *relay)
{
	// The router's next address may work, so each is tried before the gaps grow.
	const hn_peer_t *peer = (hn_home() != NULL) ? hn_home_peer(hn_home(), relay->router) : NULL;
	bool all_tried = peer == NULL || ++relay->attempts % MAX(peer->address_count, 1) == 0;
	relay->backoff = MIN(MAX(relay->backoff * (all_tried ? 2 : 1), RETRY_MIN), RETRY_MAX);
	hn_timer_at(&relay->timer, MAX(hn_now() + relay->backoff, relay->not_before),
	            connect_relay);
}

static void free_relay(relay_t *relay)
{
	hn_timer_stop(&relay->timer);
	cds_list_del(&relay->sibling);
	free(relay);
}

static void on_closed(void *context)
{
	relay_t *relay = context;
	relay->session = NULL;
	relay->greeted = false;
	if (cds_list_empty(&relay->uses)) {
		free_relay(relay);
		return;
	}

	relay_use_t *use;
	cds_list_for_each_entry (use, &relay->uses, sibling) {
		use->request = 0;
		if (use->granted) {
			use->granted = false;
			use->lost(use);
		}
	}
	retry(relay);
}

static void connect_relay(hn_timer_t *timer)
{
	static const hn_session_owner_t owner = { on_poll, on_message, on_closed };
	relay_t *relay = HN_OWNER(timer, relay_t, timer);
	const hn_peer_t *peer = (hn_home() != NULL) ? hn_home_peer(hn_home(), relay->router) : NULL;
	if (relay->notice.port == 0 || relay->own_pin[0] == '\0') {
		return;
	} else if (peer != NULL && peer->address_count > 0) {
		hn_endpoint_t server = { peer->addresses[relay->attempts % peer->address_count],
			                 relay->notice.port };
		relay->session = hn_tls_connect(&server, &owner, relay);
	}
	if (relay->session == NULL) {
		retry(relay);
	}
}

/*! \brief Starts afresh with another port or key. */
static void review(relay_t *relay)
{
	relay_notice_t notice = access_notice(relay->router);
	if (notice.port == relay->notice.port && strcmp(notice.pin, relay->notice.pin) == 0 &&
	    strcmp(hn_tls_pin(), relay->own_pin) == 0) {
		return;
	}

	relay->notice = notice;
	memcpy(relay->own_pin, hn_tls_pin(), strlen(hn_tls_pin()) + 1);
	relay->backoff = relay->not_before = 0;
	if (relay->session != NULL) {
		hn_session_close(relay->session);
	} else {
		// By then the relay has had our key by HNCP.
		hn_timer_after(&relay->timer, RETRY_MIN, connect_relay);
	}
}

void relays_review(void)
{
	relay_t *relay;
	cds_list_for_each_entry (relay, &relays, sibling) {
		review(relay);
	}
}

static relay_t *get_relay(hn_router_id_t router)
{
	relay_t *relay;
	cds_list_for_each_entry (relay, &relays, sibling) {
		if (relay->router == router) {
			return relay;
		}
	}

	if ((relay = calloc(1, sizeof(*relay))) != NULL) {
		relay->router = router;
		CDS_INIT_LIST_HEAD(&relay->uses);
		cds_list_add_tail(&relay->sibling, &relays);
		review(relay);
	}
	return relay;
}

bool relay_use_start(relay_use_t *use, hn_router_id_t router)
{
	if ((use->relay = get_relay(router)) == NULL) {
		return false;
	}
	cds_list_add_tail(&use->sibling, &use->relay->uses);
	if (use->relay->greeted) {
		tell(use, RELAY_DATA_REQUEST);
	}
	return true;
}

void relay_use_stop(relay_use_t *use)
{
	relay_t *relay = use->relay;
	cds_list_del(&use->sibling);
	if (!cds_list_empty(&relay->uses)) {
		if (relay->greeted) {
			tell(use, RELAY_DATA_DISCONTINUE);
		}
	} else if (relay->session != NULL) {
		hn_session_close(relay->session);
	} else {
		free_relay(relay);
	}
}

void relay_use_send(relay_use_t *use, int family, const uint8_t *wire, size_t size)
{
	uint8_t message[RELAY_MESSAGE_MAX];
	hn_writer_t writer = { message, sizeof(message) };
	relay_write_packet(&writer, (relay_link_t){ family, use->index },
	                   &(packet_t){ wire, size });
	if (!writer.failed && !hn_session_is_behind(use->relay->session)) {
		hn_session_send(use->relay->session, message, writer.size);
	}
}
