// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What the network tells khomenet: DHCP, router advertisements, Node Information queries
 * and DNS replies.
 */

#include "common/base/util.h"
#include "common/names/name.h"
#include "common/net/node_info.h"
#include "contrib/khomenet/doctor/handout.h"
#include "contrib/khomenet/query/routers.h"
#include "contrib/khomenet/register/discover.h"
#include "contrib/khomenet/thing/place.h"
#include "contrib/khomenet/trust/homes.h"
#include "tests/fuzz/fuzz.h"

#define NOW (1000 * HN_SECOND)

enum {
	SETTINGS,
	NODE_QUERY,
	REGISTRAR,
	KEYS,
	ROUTERS
};

static const interfaces_t interfaces = {
	1,
	{ { .address_count = 1, .addresses = { { { HN_IPV4_SIZE, { 10, 0, 0, 2 } }, 24, true } } } }
};

static hn_reader_t replies;

static endpoint_t server(void)
{
	return endpoint_parse("127.0.0.1", 0);
}

/*!
 * \brief The linker puts this in place of transport_query(), so nothing is sent.
 *
 * A reply is its size in 2 bytes, the rest of its header from the rcode on, and its records.
 */
__typeof__(transport_query) next_reply __asm__("__wrap_transport_query");

const char *next_reply(const endpoint_t *to, const message_t *request, message_t *reply,
                       hn_time_t deadline)
{
	const size_t kept = 3, given = KNOT_WIRE_HEADER_SIZE - kept;
	size_t size = hn_read_number(&replies, 2);
	const uint8_t *header = hn_read_bytes(&replies, given);
	const uint8_t *records = hn_read_bytes(&replies, size);
	if (replies.failed) {
		return "no reply";
	}
	reply->size = 0;
	message_bytes(reply, request->wire, request->size - KNOT_EDNS_MIN_SIZE);
	message_bytes(reply, records, size);
	memcpy(reply->wire + kept, header, given);
	knot_wire_set_qr(reply->wire);
	return NULL;
}

/*! \brief The same bytes serve as DHCPv4, an advertisement and DHCPv6, for doctor and thing. */
static void read_settings(const uint8_t *data, size_t size)
{
	const inquiry_t inquiry = { .id = 1, .domain = LOOKUP_DOMAIN };
	for (means_t means = 0; means < BY_COUNT; means++) {
		handout_t handout;
		require(!handout_read(&handout, means, &inquiry, (hn_reader_t){ data, size }) ||
		        handout.resolver_count <= HANDOUT_RESOLVERS_MAX);
	}

	place_t place = { 0 };
	hn_addr_t router = hn_addr_parse("fe80::1");
	for (hn_time_t now = NOW; now <= 2 * NOW; now += NOW) {
		place_take_advert(&place, &router, data, size, now);
		place_take_reply(&place, inquiry.id, data, size, now);
		require(place_expire(&place, now, HN_NEVER) > now);
	}
}

static void read_node_query(const uint8_t *data, size_t size)
{
	hn_ni_query_t query;
	uint8_t wire[HN_NI_SIZE_MAX];
	if (hn_ni_read_query(&query, data, size)) {
		size = hn_ni_write_query(wire, &query);
		require(size == 0 || hn_ni_read_query(&query, wire, size));
	}
}

static void read_registrar(const uint8_t *data, size_t size)
{
	registrar_t registrar;
	replies = (hn_reader_t){ data, size };
	discover_registrar(&registrar, &(directions_t){ .server = server() }, &interfaces, 0);
	require(registrar.count > 0 && registrar.count <= REGISTRAR_ENDPOINTS_MAX);
}

static void read_keys(const uint8_t *data, size_t size)
{
	static sighting_t sighting;
	replies = (hn_reader_t){ data, size };
	if (sighting_make(&sighting, &(sources_t){ server(), "\4home\4arpa", "" }) == DONE) {
		int index;
		json_t *homes = json_array();
		homes_note_revocations(homes, &sighting, stderr);
		homes_recognise(homes, &sighting, &index);
		json_decref(homes);
	}
}

static void read_routers(const uint8_t *data, size_t size)
{
	routers_t routers;
	endpoint_t resolver = server();
	replies = (hn_reader_t){ data, size };
	routers_learn(&routers, &resolver, LOOKUP_DOMAIN, 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const fuzz_reader_f readers[] = { read_settings, read_node_query, read_registrar,
		                                 read_keys, read_routers };
	return fuzz_dispatch(readers, HN_COUNT(readers), data, size);
}

// clang-format off
#define RECORD(owner, type, length) owner "\0" type "\0\1\0\0\0\x3c\0" length
#define REPLY(size, count)          "\0" size "\0\0\1\0" count "\0\0\0\0"
#define ASKED                       "\xc0\x0c"
#define NIL                         "\0\0\0\0"
#define ULA                         "\xfd\0\0\0" NIL NIL "\0\0\0\1"
#define HOME                        "\4home\4arpa\0"

static void seed_settings(void)
{
	static const char options[] = "\65\1\5\64\1\1\6\4\12\0\0\1\17\11home.arpa\167\15" HOME "\xc0\5\377";
	uint8_t dhcp4[240 + sizeof(options)] = { 2, 1, 6, [7] = 1, [236] = 99, 130, 83, 99 };
	memcpy(dhcp4 + 240, options, sizeof(options));
	fuzz_seed_for(SETTINGS, dhcp4, sizeof(dhcp4));
	FUZZ_SEED_FOR(SETTINGS, "\x86\0\0\0\x40\x40\0\0" NIL NIL "\31\3\0\0\0\0\1\0" ULA
	              "\37\3\0\0\0\0\1\0" HOME NIL "\0" "\3\4\x40\xc0\0\0\2\0\0\0\1\0" NIL ULA);
	FUZZ_SEED_FOR(SETTINGS, "\7\0\0\1\0\2\0\2id\0\27\0\20" ULA "\0\30\0\13" HOME "\0\40\0\4" NIL);
}

void fuzz_seeds(void)
{
	seed_settings();
	FUZZ_SEED_FOR(NODE_QUERY, "\x8b\1\0\0\0\2\0\0" NIL NIL HOME);
	FUZZ_SEED_FOR(REGISTRAR, REPLY("\x17", "\1") RECORD(ASKED, "\x0c", "\x0b") HOME
	              REPLY("\x22", "\1") RECORD(ASKED, "\6", "\x16") "\0\0" NIL NIL NIL NIL NIL
	              REPLY("\x1d", "\1") RECORD(ASKED, "\x21", "\x11") NIL "\0\1" HOME
	              REPLY("\x10", "\1") RECORD(ASKED, "\1", "\4") "\x7f\0\0\1"
	              REPLY("\x1c", "\1") RECORD(ASKED, "\x1c", "\x10") ULA);
	FUZZ_SEED_FOR(KEYS, REPLY("\x99", "\2") RECORD(ASKED, "\x30", "\x24") "\1\1\3\17" ULA ULA
	              RECORD(ASKED, "\x2e", "\x5d") "\0\x30\17\2" NIL NIL NIL "\xfe\x13" HOME ULA ULA ULA ULA);
	FUZZ_SEED_FOR(ROUTERS, REPLY("\x17", "\1") RECORD(ASKED, "\x0c", "\x0b") HOME
	              REPLY("\x19", "\1") RECORD(ASKED, "\2", "\x0d") "\1r" HOME);
}
// clang-format on
