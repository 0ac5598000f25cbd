// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Reads mDNS messages, which libknot's parser would reject or fold to lower case.
 */

#pragma once

#include <libknot/libknot.h>

#include "common/names/records.h"

#define MDNS_PORT       5353
#define MDNS_PACKET_MAX 9000 /*!< RFC 6762 17 */
#define MDNS_DOMAIN     ((const knot_dname_t *)"\5local")
#define MDNS_ALL_TYPES  ((const knot_dname_t *)"\11_services\7_dns-sd\4_udp\5local")

#define MDNS_CLASS_TOP_BIT 0x8000

typedef struct {
	hn_addr_t addr;
	uint16_t port;
} mdns_peer_t;

typedef struct {
	const uint8_t *wire;
	size_t size;
	hn_addr_t sender;
	uint16_t port;
	bool own;        /*!< Sent from this machine: by us, or by another responder on it. */
	bool on_link;    /*!< The sender's address belongs on the link. */
	bool secondhand; /*!< The sender is a mirror. */
	bool from_peer;  /*!< It is another router of the home. */
	const uint8_t *sleeper; /*!< The MAC in its Owner option, if we advertise for that. */
} packet_t;

typedef enum {
	MDNS_QUESTION,
	MDNS_ANSWER,
	MDNS_AUTHORITY,
	MDNS_ADDITIONAL,
	MDNS_SECTIONS,
} mdns_section_t;

/*! \brief A question or a record. Names are uncompressed, in their own case. */
typedef struct {
	mdns_section_t section;
	knot_dname_storage_t name;
	uint16_t type;
	uint16_t class; /*!< As sent, with its top bit. */
	bool unicast;   /*!< The top bit of a question's class. */
	bool flush;     /*!< The top bit of a record's class. */
	uint32_t ttl;
	uint16_t length;
	const uint8_t *data; /*!< Well-formed if A, AAAA, PTR, SRV or TXT; else as it came. */
	uint8_t unpacked[HN_SRV_TARGET_OFFSET + KNOT_DNAME_MAXLEN];
} mdns_entry_t;

typedef struct {
	const uint8_t *wire;
	size_t size, position;
	uint16_t left[MDNS_SECTIONS];
	bool damaged; /*!< Something was skipped, or the message ended early. */
} mdns_reader_t;

/*! \brief False for a message that must be ignored: no header, an opcode or an rcode. */
bool mdns_read_header(mdns_reader_t *reader, const uint8_t *wire, size_t size);

/*! \brief Gives the next entry for class IN, skipping malformed ones. False at the end. */
bool mdns_read_entry(mdns_reader_t *reader, mdns_entry_t *entry);

/*! \brief Gives the next OPT record, in whichever section, without its name. */
bool mdns_read_opt(mdns_reader_t *reader, mdns_entry_t *entry);

/*! \brief Where the name begins that ends the data of this type, or -1 (RFC 6762 18.14). */
int mdns_target_offset(uint16_t type);

/*! \brief Finds an NSEC's bitmap. False unless all its types are below 256 (RFC 6762 6.1). */
bool mdns_read_bitmap(const mdns_entry_t *nsec, const uint8_t **bitmap, size_t *size);

static inline bool mdns_bitmap_has(const uint8_t *bitmap, size_t size, uint16_t type)
{
	return type / 8 < size && (bitmap[type / 8] & (0x80 >> (type % 8))) != 0;
}
