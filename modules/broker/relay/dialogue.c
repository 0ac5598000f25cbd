// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/relay/dialogue.h"
#include "modules/broker/push/session.h"

uint16_t dialogue_request(dialogue_t *dialogue)
{
	uint16_t id = dialogue->last_id % DIALOGUE_IDS + 1;
	if (dialogue->awaited[id]) {
		return 0;
	}
	dialogue->awaited[id] = true;
	return dialogue->last_id = id;
}

static heard_t hear_keepalive(const relay_message_t *message)
{
	return (message->keepalive >= KEEPALIVE_MIN) ? HEARD_KEEPALIVE : HEARD_FAULT;
}

static heard_t hear_response(dialogue_t *dialogue, const relay_message_t *message)
{
	// RFC 8490 5.5.2
	if (message->id > DIALOGUE_IDS || !dialogue->awaited[message->id]) {
		return HEARD_FAULT;
	}
	dialogue->awaited[message->id] = false;

	if (message->rcode != KNOT_RCODE_NOERROR) {
		return HEARD_DISMISSAL;
	}
	return (message->operation == DSO_KEEPALIVE) ? hear_keepalive(message) : HEARD_GRANT;
}

/*! \brief What a relay may only send with the ID 0 is no request (RFC 8490 5.4.1, 7.1). */
static heard_t hear_request(const relay_message_t *message)
{
	switch (message->operation) {
	case DSO_KEEPALIVE:
	case DSO_RETRY_DELAY:
	case RELAY_STATE_DISCONTINUE:
	case RELAY_AVAILABLE:
	case RELAY_UNAVAILABLE:
	case RELAY_DATA_DISCONTINUE:
	case RELAY_MDNS:
		return HEARD_FAULT;
	default:
		return HEARD_UNKNOWN;
	}
}

/*! \brief Its RCODE does not count (RFC 8490 5.4.1). */
static heard_t hear_unidirectional(const relay_message_t *message)
{
	switch (message->operation) {
	case DSO_KEEPALIVE:
		return hear_keepalive(message);
	case DSO_RETRY_DELAY:
		return HEARD_DISMISSAL;
	case RELAY_MDNS:
		return (message->packet.sender.size > 0) ? HEARD_PACKET : HEARD_FAULT;
	default:
		return HEARD_FAULT; // We have asked for nothing else.
	}
}

heard_t dialogue_hear(dialogue_t *dialogue, relay_message_t *message, const uint8_t *wire,
                      size_t size)
{
	if (!relay_read(message, wire, size)) {
		return HEARD_FAULT;
	} else if (message->response) {
		return hear_response(dialogue, message);
	}
	return (message->id != 0) ? hear_request(message) : hear_unidirectional(message);
}
