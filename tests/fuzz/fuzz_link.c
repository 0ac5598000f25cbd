// SPDX-License-Identifier: GPL-3.0-or-later

// An input is a series of steps: a kind, a pause, and a message of the socket or a frame.

#include <stdlib.h>

#include "common/base/bytes.h"
#include "common/base/util.h"
#include "common/net/helper_wire.h"
#include "contrib/khomenet-link/control.h"
#include "contrib/khomenet-link/guard.h"
#include "contrib/khomenet-link/herald.h"
#include "contrib/khomenet-link/layout.h"
#include "tests/fuzz/fuzz.h"

#define PAUSE_UNIT (HN_SECOND / 4)

enum {
	STEP_MESSAGE = 1,
	STEP_OUTGOING = 2,
	STEP_SEAL = 4, // Gives a frame the right headers and checksum.
	STEP_RESTART = 8,
	STEP_RECOVERY = 16, // Signals what a host would read in the frame.
};

static const mac_t router = { { 2, 0, 0, 0, 1, 1 } }, host = { { 2, 0, 0, 0, 1, 0x10 } };

/*! \brief Whatever came in, what goes out is valid, names no router and has one option. */
static void on_send(herald_t *herald, const advert_t *advert)
{
	uint8_t wire[ADVERT_SIZE_MAX];
	size_t size = advert_write(advert, &router, wire);
	frame_t frame;
	require(frame_read(&frame, wire, size) && frame.kind == FRAME_ROUTER);
	require(!frame.is_default_router);
	require(advert->domain == NULL || hn_pvd_id_valid(advert->domain->pvd.name));
	require(hn_recovery_read_advert(wire + AT_ND_TYPE, size - AT_ND_TYPE) == advert->recovery);
	require(AT_RA_OPTIONS + (size_t)ND_OPTION_UNIT * wire[AT_RA_OPTIONS + 1] == size);
}

static void on_solicit(herald_t *herald)
{
}

static void on_guard_send(guard_t *sender, const frame_t *frame)
{
	uint8_t wire[FRAME_SIZE_MAX];
	frame_write(frame, wire);
	require(mac_equal(&frame->source, &router));
}

static void on_resolve(guard_t *sender, const hn_addr_t *addr)
{
	require(guard_find(sender, addr) != 0);
}

static void on_event(guard_t *sender, hn_guard_event_t event, const hn_addr_t *from, uint16_t port)
{
	require(event != HN_GUARD_CONNECTION || port == sender->tcp_ports[0]);
}

static guard_t guard;

static void start_guard(hn_time_t now)
{
	static const guard_actions_t actions = { on_guard_send, on_resolve, on_event };
	static port_t port;
	port = (port_t){ 1, router };
	guard = (guard_t){ &actions, &port, host,
		           2,        1,     { hn_addr_parse("10.0.0.2"), hn_addr_parse("fe80::2") },
		           { 22 } };
	guard_start(&guard, 3, now);
}

static void take_step(herald_t *herald, unsigned kind, uint8_t *wire, size_t size, hn_time_t now)
{
	if (kind & STEP_RESTART) {
		herald_restart(herald);
	}
	if ((kind & STEP_RECOVERY) && size >= AT_ND_TYPE) {
		herald_set_recovery(
			herald, hn_recovery_read_advert(wire + AT_ND_TYPE, size - AT_ND_TYPE), now);
	}
	if (kind & STEP_MESSAGE) {
		control_take(wire, size, now); // It has no links, and so touches no socket.
		hn_helper_take((const hn_helper_message_t *)wire,
		               MIN(size, sizeof(hn_helper_message_t)));
		hn_helper_serves("lan");
		char link[IF_NAMESIZE];
		hn_announcement_t announcement;
		if (hn_announcement_read(link, &announcement, wire, size)) {
			herald_set(herald, &announcement, now);
		}
		return;
	}
	if ((kind & STEP_SEAL) && size >= AT_ND_TARGET) {
		hn_addr_t from = hn_addr(wire + AT_IPV6_SOURCE, HN_IPV6_SIZE);
		frame_wrap_icmpv6(wire, size, &host, &from, &router, &all_routers);
	}
	frame_t frame;
	if (frame_read(&frame, wire, size)) {
		herald_hear(herald, &frame, kind & STEP_OUTGOING, now);
		guard_hear(&guard, &frame, kind & STEP_OUTGOING, now);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const herald_actions_t actions = { on_send, on_solicit };
	herald_t herald = { &actions };
	hn_reader_t reader = { data, size };
	hn_time_t now = HN_SECOND;
	fuzz_reset_random();
	start_guard(now);

	while (true) {
		unsigned kind = hn_read_number(&reader, 1);
		now += PAUSE_UNIT * hn_read_number(&reader, 1);
		size_t length = hn_read_number(&reader, 2);
		const uint8_t *bytes = hn_read_bytes(&reader, length);
		if (bytes == NULL) {
			break;
		}
		uint8_t *copy = malloc(MAX(length, 1)); // Of the exact size, for ASan.
		memcpy(copy, bytes, length);
		take_step(&herald, kind, copy, length, now);
		free(copy);
		require(herald_run(&herald, now) > now && guard_run(&guard, now) > now);
	}
	herald_end(&herald, now);
	return 0;
}

static void add_step(hn_writer_t *writer, unsigned kind, const uint8_t *wire, size_t size)
{
	hn_write_number(writer, kind, 1);
	hn_write_number(writer, HERALD_ROUTER_WAIT / PAUSE_UNIT, 1);
	hn_write_number(writer, size, 2);
	hn_write_bytes(writer, wire, size);
}

static void seed_guarding(void)
{
	uint8_t seed[2048], wire[FRAME_SIZE_MAX];
	hn_writer_t writer = { seed, sizeof(seed) };
	hn_helper_message_t order = { HN_HELPER_VERSION, HN_HELPER_GUARD,
		                      .guard = { 1, "lan", { 2 }, 1, 1, { { HN_IPV4_SIZE } } } };
	add_step(&writer, STEP_MESSAGE, (uint8_t *)&order, HN_HELPER_SIZE(guard));
	order = (hn_helper_message_t){ HN_HELPER_VERSION, HN_HELPER_WAKE,
		                       .wake = { "lan", { 2 } } };
	add_step(&writer, STEP_MESSAGE, (uint8_t *)&order, HN_HELPER_SIZE(wake));
	order = (hn_helper_message_t){ HN_HELPER_VERSION, HN_HELPER_ASK,
		                       .info = { "lan", .message = { HN_NI_QUERY,
		                                                     HN_NI_COLLECT_NAMES } } };
	add_step(&writer, STEP_MESSAGE, (uint8_t *)&order,
	         HN_HELPER_INFO_SIZE + 8 + HN_NI_NONCE_SIZE);

	start_guard(0);
	for (size_t i = 0; i < guard.address_count; i++) {
		frame_t frame = { FRAME_ASK,
			          { { 2 } },
			          .mac = { { 2 } },
			          .sender = guard.addresses[i],
			          .target = guard.addresses[i] };
		frame.sender.bytes[3]++;
		add_step(&writer, 0, wire, frame_write(&frame, wire));
	}
	fuzz_seed(seed, writer.size);
}

void fuzz_seeds(void)
{
	seed_guarding();

	uint8_t seed[4096], wire[HN_HELPER_ANNOUNCE_MAX];
	hn_writer_t writer = { seed, sizeof(seed) };
	const uint8_t solicitation[AT_ND_TARGET] = {
		[AT_IPV6_SOURCE] = 0xfe, 0x80, [AT_ND_TYPE] = ND_ROUTER_SOLICIT
	};
	const uint8_t reply[AT_ND_OPTIONS + 1] = {
		[AT_IPV6_SOURCE] = 0xfe, 0x80, [AT_ND_TYPE] = HN_NI_REPLY
	};
	for (uint8_t round = 0; round < 3; round++) {
		hn_announcement_t announcement = { true, HN_PVDS_MAX };
		for (uint8_t i = 0; i < HN_PVDS_MAX; i++) {
			announcement.pvds[i] = (hn_pvd_t){ { 1, 'a' + 7 * round + i, 1, 'x' },
				                           { { HN_IPV6_SIZE, { 0xfd, round } } },
				                           1 };
		}
		add_step(&writer, STEP_MESSAGE, wire,
		         hn_announcement_write("lan", &announcement, wire));
		advert_t advert = { &(advert_domain_t){ announcement.pvds[0] }, RA_DHCP_FLAGS };
		add_step(&writer, STEP_SEAL | STEP_OUTGOING, wire,
		         advert_write(&advert, &router, wire));
		add_step(&writer, STEP_RECOVERY, wire,
		         advert_write(&(advert_t){ .recovery = round }, &router, wire));
		add_step(&writer, STEP_SEAL, solicitation, sizeof(solicitation));
		add_step(&writer, STEP_SEAL, reply, sizeof(reply));
		fuzz_seed(seed, writer.size);
	}
}
