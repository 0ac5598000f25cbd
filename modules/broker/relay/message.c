// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "modules/broker/relay/message.h"

#define FIELD_SIZE 2 // A TLV's type, its length, or a port.
#define LINK_SIZE  5

// IANA's address family numbers.
#define FAMILY_IPV4 1
#define FAMILY_IPV6 2

uint32_t relay_index(const char *key)
{
	const char *colon = strchr(key, ':');
	return (colon != NULL) ? strtoul(colon + 1, NULL, 16) : 0;
}

bool relay_is_meant(const uint8_t *wire, size_t size)
{
	unsigned type = (size >= KNOT_WIRE_HEADER_SIZE + FIELD_SIZE)
	                        ? knot_wire_read_u16(wire + KNOT_WIRE_HEADER_SIZE)
	                        : 0;
	return type >= RELAY_STATE_REQUEST && type <= RELAY_PREFIX;
}

static uint16_t read_tlv(hn_reader_t *reader, hn_reader_t *data)
{
	uint16_t type = hn_read_number(reader, FIELD_SIZE);
	size_t size = hn_read_number(reader, FIELD_SIZE);
	const uint8_t *bytes = hn_read_bytes(reader, size);
	*data = (hn_reader_t){ bytes, reader->failed ? 0 : size };
	return type;
}

/*! \brief Like the next, fails for a second one. */
static bool read_link(relay_link_t *link, hn_reader_t *data)
{
	if (link->family != 0 || data->left != LINK_SIZE) {
		return false;
	}
	unsigned family = hn_read_number(data, 1);
	link->family = (family == FAMILY_IPV4) ? AF_INET : (family == FAMILY_IPV6) ? AF_INET6 : 0;
	link->index = hn_read_number(data, sizeof(link->index));
	return link->family != 0;
}

static bool read_source(packet_t *packet, hn_reader_t *data)
{
	if (packet->sender.size != 0 ||
	    (data->left != FIELD_SIZE + HN_IPV4_SIZE && data->left != FIELD_SIZE + HN_IPV6_SIZE)) {
		return false;
	}
	packet->port = hn_read_number(data, FIELD_SIZE);
	packet->sender = hn_addr(data->next, data->left);
	return true;
}

static bool read_time(uint32_t *time, hn_reader_t *data)
{
	*time = hn_read_number(data, sizeof(*time));
	return !data->failed && data->left == 0;
}

static bool read_primary(relay_message_t *message, hn_reader_t *data)
{
	switch (message->operation) {
	case DSO_KEEPALIVE:
		hn_read_bytes(data, sizeof(uint32_t)); // A session with a link is never inactive.
		return read_time(&message->keepalive, data);
	case DSO_RETRY_DELAY:
		return read_time(&message->delay, data);
	case RELAY_STATE_REQUEST:
	case RELAY_STATE_DISCONTINUE:
		return data->left == 0;
	case RELAY_AVAILABLE:
	case RELAY_UNAVAILABLE:
	case RELAY_DATA_REQUEST:
	case RELAY_DATA_DISCONTINUE:
		return read_link(&message->link, data);
	case RELAY_MDNS:
		message->packet.wire = data->next;
		message->packet.size = data->left;
		return data->left <= MDNS_PACKET_MAX;
	case RELAY_LINK:
	case RELAY_SOURCE:
	case RELAY_PREFIX:
		return false;
	default:
		return true;
	}
}

bool relay_read(relay_message_t *message, const uint8_t *wire, size_t size)
{
	*message = (relay_message_t){ knot_wire_get_id(wire), knot_wire_get_qr(wire),
		                      knot_wire_get_rcode(wire) };
	hn_reader_t reader = { wire + KNOT_WIRE_HEADER_SIZE, size - KNOT_WIRE_HEADER_SIZE }, data;
	if (knot_wire_get_opcode(wire) != HN_OPCODE_DSO ||
	    knot_wire_read_u64(wire + KNOT_WIRE_OFFSET_QDCOUNT) != 0) {
		return false;
	} else if (reader.left == 0) {
		return message->response;
	}

	message->operation = read_tlv(&reader, &data);
	bool sound = !reader.failed && read_primary(message, &data);
	while (sound && reader.left > 0) {
		uint16_t type = read_tlv(&reader, &data);
		sound = !reader.failed && type != RELAY_DATA_REQUEST &&
		        type != RELAY_DATA_DISCONTINUE &&
		        (type != DSO_RETRY_DELAY || !message->response ||
		         read_time(&message->delay, &data)) &&
		        (type != RELAY_LINK || read_link(&message->link, &data)) &&
		        (type != RELAY_SOURCE || read_source(&message->packet, &data));
	}
	return sound && (message->operation != RELAY_MDNS || message->link.family != 0);
}

void relay_write_header(hn_writer_t *writer, uint16_t id)
{
	uint8_t header[KNOT_WIRE_HEADER_SIZE] = { 0 };
	knot_wire_set_id(header, id);
	knot_wire_set_opcode(header, HN_OPCODE_DSO);
	hn_write_bytes(writer, header, sizeof(header));
}

static void write_head(hn_writer_t *writer, uint16_t type, size_t size)
{
	hn_write_number(writer, type, FIELD_SIZE);
	hn_write_number(writer, size, FIELD_SIZE);
}

void relay_write_link(hn_writer_t *writer, uint16_t type, relay_link_t link)
{
	write_head(writer, type, LINK_SIZE);
	hn_write_number(writer, (link.family == AF_INET) ? FAMILY_IPV4 : FAMILY_IPV6, 1);
	hn_write_number(writer, link.index, sizeof(link.index));
}

void relay_write_prefix(hn_writer_t *writer, const hn_prefix_t *prefix)
{
	write_head(writer, RELAY_PREFIX, 1 + prefix->base.size);
	hn_write_number(writer, prefix->length, 1);
	hn_write_bytes(writer, prefix->base.bytes, prefix->base.size);
}

void relay_write_keepalive(hn_writer_t *writer, uint32_t interval)
{
	write_head(writer, DSO_KEEPALIVE, 2 * sizeof(interval));
	hn_write_number(writer, interval, sizeof(interval));
	hn_write_number(writer, interval, sizeof(interval));
}

void relay_write_packet(hn_writer_t *writer, relay_link_t link, const packet_t *packet)
{
	relay_write_header(writer, 0);
	write_head(writer, RELAY_MDNS, packet->size);
	hn_write_bytes(writer, packet->wire, packet->size);
	relay_write_link(writer, RELAY_LINK, link);
	if (packet->sender.size > 0) {
		write_head(writer, RELAY_SOURCE, FIELD_SIZE + packet->sender.size);
		hn_write_number(writer, packet->port, FIELD_SIZE);
		hn_write_bytes(writer, packet->sender.bytes, packet->sender.size);
	}
}
