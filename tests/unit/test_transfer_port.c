// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limits on the transfer port's clients.
 */

#include <stdio.h>
#include <unistd.h>

#include "modules/peer/transfer/channel.h"
#include "modules/peer/transfer/connections.h"
#include "tests/unit/heap.h"
#include "tests/unit/still_loop.h"

#define GUESTS         16
#define GUEST_LIFETIME (60 * HN_SECOND)
#define STRANGERS      8
#define STRANGERS_RATE 20

#define NEIGHBOUR         2
#define FIRST_GUEST       100
#define NEIGHBOUR_ADDRESS "192.168.1.2"
#define OTHER_ADDRESS     "192.168.1.9"

static uint8_t key[PEER_KEY_SIZE] = { 1 };
static replica_t replica;
static neighbour_t neighbours[HN_ROUTERS_MAX];
static size_t neighbour_count;

// In place of HNCP and the replica.
size_t membership_neighbours(neighbour_t out[HN_ROUTERS_MAX])
{
	memcpy(out, neighbours, sizeof(neighbours));
	return neighbour_count;
}

void membership_doubt(hn_router_id_t neighbour)
{
}

const uint8_t *membership_transfer_key(void)
{
	return key;
}

void talk_begin(talk_t *talk, replica_t *of, hn_router_id_t router, bool dialed)
{
}

void talk_end(talk_t *talk)
{
}

void talk_probe(talk_t *talk)
{
}

void talk_hear(talk_t *talk, uint8_t *wire, size_t size)
{
}

size_t talk_speak(talk_t *talk, uint8_t *wire)
{
	return 0;
}

static void add_neighbour(hn_router_id_t id, const char *address)
{
	hn_addr_t addr = hn_addr_parse(address);
	neighbours[neighbour_count].id = id;
	hn_addr_socket(&addr, 0, &neighbours[neighbour_count++].address);
	connections_review(NULL, &replica, 8232);
}

/*! \brief Shows the key on a connection, which it returns. */
static int shake_hands(int fd, hn_router_id_t id)
{
	char identity[16];
	(void)snprintf(identity, sizeof(identity), "%08x", id);
	gnutls_psk_client_credentials_t psk;
	gnutls_session_t tls;
	assert_int_equal(gnutls_psk_allocate_client_credentials(&psk), 0);
	gnutls_psk_set_client_credentials(psk, identity, &(gnutls_datum_t){ key, sizeof(key) },
	                                  GNUTLS_PSK_KEY_RAW);
	assert_int_equal(gnutls_init(&tls, GNUTLS_CLIENT | GNUTLS_NONBLOCK | GNUTLS_NO_SIGNAL), 0);
	gnutls_priority_set_direct(tls, "NORMAL:+ECDHE-PSK:-GROUP-ALL:+GROUP-X25519", NULL);
	gnutls_credentials_set(tls, GNUTLS_CRD_PSK, psk);
	gnutls_alpn_set_protocols(tls, &(gnutls_datum_t){ (uint8_t *)"dot", 3 }, 1, 0);
	gnutls_transport_set_int(tls, fd);

	int ret;
	loop_await((ret = gnutls_handshake(tls)) != GNUTLS_E_AGAIN);
	assert_int_equal(ret, GNUTLS_E_SUCCESS);
	loop_settle();
	gnutls_deinit(tls);
	gnutls_psk_free_client_credentials(psk);
	return fd;
}

static int join(const char *address, hn_router_id_t id)
{
	loop_pass(HN_SECOND / STRANGERS_RATE);
	return shake_hands(loop_connect(address), id);
}

static bool is_welcome(const char *address, hn_router_id_t id)
{
	int fd = join(address, id);
	bool closed = loop_is_closed(fd);
	close(fd);
	return !closed;
}

static void few_clients_that_are_no_neighbours_stay_and_not_for_long(void **state)
{
	int guests[GUESTS];
	for (unsigned i = 0; i < GUESTS; i++) {
		guests[i] = join(OTHER_ADDRESS, FIRST_GUEST + i);
	}
	hn_time_t last_came = hn_now();
	size_t full = heap_in_use();
	for (unsigned i = GUESTS; i < 3 * GUESTS; i++) {
		assert_false(is_welcome(OTHER_ADDRESS, FIRST_GUEST + i));
	}
	assert_heap_within(full);
	int neighbour = join(NEIGHBOUR_ADDRESS, NEIGHBOUR);
	for (unsigned i = 0; i < GUESTS; i++) {
		assert_false(loop_is_closed(guests[i]));
	}

	// One that becomes a neighbour gives up its place, and stays.
	add_neighbour(FIRST_GUEST, "192.168.1.3");
	assert_true(is_welcome(OTHER_ADDRESS, FIRST_GUEST + GUESTS));
	loop_pass(last_came + GUEST_LIFETIME - 1 - hn_now());
	assert_false(loop_is_closed(guests[GUESTS - 1]));
	loop_pass(1);
	for (unsigned i = 0; i < GUESTS; i++) {
		assert_int_equal(loop_is_closed(guests[i]), i > 0);
		close(guests[i]);
	}
	assert_false(loop_is_closed(neighbour));
	assert_true(is_welcome(OTHER_ADDRESS, FIRST_GUEST + GUESTS));
	close(neighbour);
}

static void strangers_handshakes_crowd_out_only_each_other(void **state)
{
	int neighbour = loop_connect(NEIGHBOUR_ADDRESS), strangers[5 * STRANGERS_RATE];
	size_t full = 0;
	for (unsigned i = 0; i < HN_COUNT(strangers); i++) {
		strangers[i] = loop_connect(OTHER_ADDRESS);
		loop_settle();
		full = (i < STRANGERS) ? heap_in_use() : full;
	}
	assert_heap_within(full);
	for (unsigned i = 0; i < HN_COUNT(strangers); i++) {
		assert_int_equal(loop_is_closed(strangers[i]),
		                 i < STRANGERS_RATE - STRANGERS || i >= STRANGERS_RATE);
		close(strangers[i]);
	}
	assert_false(loop_is_closed(shake_hands(neighbour, NEIGHBOUR)));
	close(neighbour);
	assert_true(is_welcome(NEIGHBOUR_ADDRESS, NEIGHBOUR));

	loop_pass(HN_SECOND);
	assert_true(is_welcome(OTHER_ADDRESS, FIRST_GUEST));
}

static int start(void **state)
{
	neighbour_count = 0;
	add_neighbour(NEIGHBOUR, NEIGHBOUR_ADDRESS);
	loop_pass(HN_SECOND);
	return 0;
}

static int stop(void **state)
{
	connections_stop();
	return 0;
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(few_clients_that_are_no_neighbours_stay_and_not_for_long),
		TEST(strangers_handshakes_crowd_out_only_each_other),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
