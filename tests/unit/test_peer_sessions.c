// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Floods HNCP's DTLS port with handshakes that pass the cookie and then stall.
 */

#include <gnutls/dtls.h>

#include "common/base/loop.h"
#include "modules/peer/hncp/beacon.h"
#include "modules/peer/hncp/dtls.h"
#include "modules/peer/hncp/sessions.h"
#include "modules/peer/peer.h"
#include "tests/unit/heap.h"

#define PER_INTERFACE  16
#define IN_ALL         64
#define HANDSHAKE_TIME (2 * HN_SECOND)
#define FLOOD          100

enum {
	SERVER = 1, // As descriptors.
	CLIENT
};

typedef struct {
	size_t size;
	uint8_t bytes[2048];
} datagram_t;

typedef struct {
	dtls_t dtls; // Its path is the one that the server sees.
	datagram_t unsent;
} client_t;

static const uint8_t key[PEER_KEY_SIZE] = { 1 };
static gnutls_psk_client_credentials_t credentials;
static hn_io_f on_readable;
static client_t *sender;
static datagram_t reply;
static unsigned failures, messages;

// In place of the sockets and the rest of the module.
hn_module_t peer_module;

void hn_count(const hn_module_t *module, unsigned thread, unsigned counter)
{
	failures += counter == COUNTER_FAILED_HANDSHAKES;
}

bool beacon_has_endpoint(uint32_t endpoint)
{
	return true;
}

int udp_open(int family, uint16_t port, bool shared)
{
	return SERVER;
}

hn_io_t *hn_io_open(int fd, unsigned events, hn_io_f ready, void *context)
{
	on_readable = ready;
	return (hn_io_t *)&on_readable;
}

void hn_io_close(hn_io_t *io)
{
}

ssize_t udp_receive(int fd, uint8_t *bytes, size_t room, udp_path_t *path)
{
	ssize_t size = (ssize_t)sender->unsent.size;
	memcpy(bytes, sender->unsent.bytes, size);
	*path = sender->dtls.path;
	sender->unsent.size = 0;
	return (size > 0) ? size : -1;
}

void udp_send(int fd, const udp_path_t *path, const uint8_t *bytes, size_t size)
{
	datagram_t *datagram = (fd == CLIENT) ? &sender->unsent : &reply;
	assert_in_range(size, 1, sizeof(datagram->bytes));
	memcpy(datagram->bytes, bytes, size);
	datagram->size = size;
}

static void on_connected(const dncp_route_t *route)
{
}

static void on_received(const dncp_route_t *route, const uint8_t *bytes, size_t size)
{
	messages++;
}

static void on_closed(uint64_t session)
{
	fail();
}

static void exchange(client_t *client)
{
	sender = client;
	reply.size = 0;
	on_readable(NULL, SERVER, HN_IO_READ);
	if (reply.size > 0) {
		assert_int_equal(dtls_feed(&client->dtls, reply.bytes, reply.size, NULL),
		                 DTLS_OPEN);
	}
}

/*! \brief Up to the client's last flight, which stays unsent. */
static void begin(client_t *client, unsigned ifindex)
{
	static uint16_t port;
	udp_path_t path = { hn_addr_parse("fe80::2"), hn_addr_parse("fe80::1"), ++port, ifindex };
	*client = (client_t){ { CLIENT, path } };
	sender = client;
	assert_true(dtls_start(&client->dtls, NULL, 0));

	// A router refuses its own identity. And GnuTLS would repeat itself by the real clock.
	assert_int_equal(gnutls_credentials_set(client->dtls.tls, GNUTLS_CRD_PSK, credentials), 0);
	gnutls_dtls_set_timeouts(client->dtls.tls, 50 * HN_SECOND, 60 * HN_SECOND);
	dtls_feed(&client->dtls, NULL, 0, NULL);
	exchange(client);
	exchange(client);
}

static bool finishes(client_t *client)
{
	exchange(client);
	bool established = client->dtls.established;
	dtls_end(&client->dtls, false);
	return established;
}

static void stall(unsigned ifindex, unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		client_t client;
		begin(&client, ifindex);
		dtls_end(&client.dtls, false);
	}
}

static void a_flood_displaces_only_its_interfaces_handshakes(void **state)
{
	client_t neighbour, elsewhere, early, late;
	begin(&neighbour, 1);
	exchange(&neighbour);
	begin(&elsewhere, 2);
	begin(&early, 1);
	stall(1, PER_INTERFACE - 1);
	assert_int_equal(failures, 0);

	size_t full = heap_in_use();
	stall(1, FLOOD);
	assert_int_equal(failures, FLOOD);
	assert_heap_within(full);
	begin(&late, 1);
	assert_false(finishes(&early));
	assert_true(finishes(&late));
	assert_true(finishes(&elsewhere));

	sender = &neighbour;
	dtls_send(&neighbour.dtls, key, 1);
	assert_true(finishes(&neighbour));
	assert_int_equal(messages, 1);
}

static void all_interfaces_together_have_a_limit(void **state)
{
	const unsigned interfaces = IN_ALL / PER_INTERFACE;
	client_t oldest, second, newcomer;
	begin(&oldest, 1);
	begin(&second, 1);
	for (unsigned i = 1; i <= interfaces; i++) {
		stall(i, (i == 1) ? PER_INTERFACE - 2 : PER_INTERFACE);
	}
	assert_int_equal(failures, 0);
	stall(interfaces + 1, PER_INTERFACE);
	assert_int_equal(failures, PER_INTERFACE);
	assert_false(finishes(&oldest));
	assert_true(finishes(&second));

	failures = 0;
	hn_timers_run(hn_now() + HANDSHAKE_TIME);
	assert_int_equal(failures, IN_ALL - 1);
	begin(&newcomer, 1);
	assert_true(finishes(&newcomer));
	assert_int_equal(failures, IN_ALL - 1);
}

static int start(void **state)
{
	static const sessions_hooks_t hooks = { on_connected, on_received, on_closed };
	failures = messages = 0;
	assert_int_equal(gnutls_psk_allocate_client_credentials(&credentials), 0);
	assert_int_equal(
		gnutls_psk_set_client_credentials(credentials, "other",
	                                          &(gnutls_datum_t){ (uint8_t *)key, sizeof(key) },
	                                          GNUTLS_PSK_KEY_RAW),
		0);
	return sessions_open(key, &hooks);
}

static int stop(void **state)
{
	sessions_close();
	gnutls_psk_free_client_credentials(credentials);
	return 0;
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_flood_displaces_only_its_interfaces_handshakes),
		TEST(all_interfaces_together_have_a_limit),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
