// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The DSO messages of a discovery relay (draft-ietf-dnssd-mdns-relay 8), both ways.
 */

#pragma once

#include "common/base/bytes.h"
#include "modules/broker/push/dso.h"
#include "modules/broker/reader.h"

/*! \brief The draft has no numbers. These are for experimental use (RFC 8490 10.3). */
enum {
	RELAY_STATE_REQUEST = 0xf900,
	RELAY_STATE_DISCONTINUE,
	RELAY_AVAILABLE,
	RELAY_UNAVAILABLE,
	RELAY_DATA_REQUEST,
	RELAY_DATA_DISCONTINUE,
	RELAY_MDNS,
	RELAY_LINK,
	RELAY_SOURCE,
	RELAY_PREFIX,
};

#define RELAY_MESSAGE_MAX (MDNS_PACKET_MAX + 64)

/*! \brief One family of a link. */
typedef struct {
	int family;
	uint32_t index;
} relay_link_t;

/*! \brief What its operation does not have is zero. */
typedef struct {
	uint16_t id;
	bool response;
	uint8_t rcode;
	uint16_t operation; /*!< The type of the primary TLV; a response needs none. */
	relay_link_t link;
	uint32_t delay, keepalive; /*!< In milliseconds. */
	packet_t packet;           /*!< Points into the message. */
} relay_message_t;

/*! \brief The index of a link at a router, from that router's key for it. */
uint32_t relay_index(const char *key);

/*! \brief Is the primary TLV of this DSO message one of the relay's? */
bool relay_is_meant(const uint8_t *wire, size_t size);

/*! \brief False if it is malformed; the header, which it must have, is read even so. */
bool relay_read(relay_message_t *message, const uint8_t *wire, size_t size);

/*! \brief Starts a request, or with the ID 0 a unidirectional message. */
void relay_write_header(hn_writer_t *writer, uint16_t id);

void relay_write_link(hn_writer_t *writer, uint16_t type, relay_link_t link);
void relay_write_prefix(hn_writer_t *writer, const hn_prefix_t *prefix);
void relay_write_keepalive(hn_writer_t *writer, uint32_t interval);

/*! \brief A whole message. It tells the packet's sender if that has one. */
void relay_write_packet(hn_writer_t *writer, relay_link_t link, const packet_t *packet);
