// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limits on what TLS clients have knotd do. The test plays knotd, on loopback.
 */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/tls/connection.h"
#include "common/tls/relay.h"
#include "tests/unit/heap.h"
#include "tests/unit/still_loop.h"

#define FRAME_SIZE (2 + KNOT_WIRE_HEADER_SIZE)

typedef struct {
	hn_session_t *session; // NULL once it is closed.
	unsigned replies;
} client_t;

static hn_tls_settings_t settings;
static hn_credentials_t *credentials;
static int knotd;

static bool admits(const struct sockaddr_storage *client)
{
	return true;
}

static hn_owner_state_t on_poll(void *context)
{
	return HN_OWNER_IDLE;
}

static void on_reply(void *context, const uint8_t *wire, size_t size)
{
	client_t *client = context;
	assert_int_equal(knot_wire_get_id(wire), client->replies++);
}

static void on_closed(void *context)
{
	((client_t *)context)->session = NULL;
}

static void open_client(client_t *client)
{
	static const hn_session_owner_t owner = { on_poll, on_reply, on_closed };

	int ends[2];
	struct sockaddr_storage address;
	hn_addr_socket(&(hn_addr_t){ HN_IPV4_SIZE, { 192, 168, 1, 9 } }, 1024, &address);
	assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends), 0);
	hn_connection_open(ends[0], &address, &settings, credentials, NULL);
	*client = (client_t){ hn_session_connect(ends[1], credentials, NULL, &owner, client) };
	loop_settle();
}

static void ask(client_t *client, uint16_t id)
{
	uint8_t wire[KNOT_WIRE_HEADER_SIZE] = { 0 };
	knot_wire_set_id(wire, id);
	assert_non_null(client->session);
	hn_session_send(client->session, wire, sizeof(wire));
	loop_settle();
}

static int accept_relay(void)
{
	int fd;
	loop_await((fd = accept(knotd, NULL, NULL)) >= 0);
	return fd;
}

static size_t count_requests(int relay)
{
	uint8_t frames[4 * HN_REQUESTS_MAX * FRAME_SIZE];
	ssize_t size = recv(relay, frames, sizeof(frames), MSG_PEEK | MSG_DONTWAIT);
	return (size > 0) ? size / FRAME_SIZE : 0;
}

/*! \brief Answers the oldest request. */
static void answer(int relay, const client_t *client)
{
	uint8_t frame[FRAME_SIZE];
	loop_await(count_requests(relay) > 0);
	assert_int_equal(recv(relay, frame, sizeof(frame), 0), sizeof(frame));
	knot_wire_set_qr(frame + 2);
	unsigned before = client->replies;
	assert_int_equal(send(relay, frame, sizeof(frame), 0), sizeof(frame));
	loop_await(client->replies > before);
}

static void further_requests_wait_unread(void **state)
{
	// With many more unread, a local socket would keep the client from reading its replies.
	const unsigned all = HN_REQUESTS_MAX + 16;
	static client_t client, other;
	open_client(&client);
	for (unsigned i = 0; i < all; i++) {
		ask(&client, i);
	}
	int relay = accept_relay();
	loop_await(count_requests(relay) == HN_REQUESTS_MAX);

	open_client(&other);
	ask(&other, 0);
	int others_relay = accept_relay();
	answer(others_relay, &other);

	// Each reply lets one more through.
	for (unsigned left = all; left > 0; left--) {
		loop_await(count_requests(relay) == MIN(left, HN_REQUESTS_MAX));
		answer(relay, &client);
	}
	assert_int_equal(client.replies, all);
	close(relay);
	close(others_relay);
}

static void a_client_beyond_the_connections_to_knotd_is_closed(void **state)
{
	// After a pause a client gets a new connection, and this knotd never closes the old one.
	static client_t patient, restless, late;
	int relays[HN_RELAYS_MAX];
	open_client(&restless);
	for (unsigned i = 0; i < HN_RELAYS_MAX - 1; i++) {
		loop_pass(HN_SECOND);
		ask(&restless, i);
		relays[i] = accept_relay();
		answer(relays[i], &restless);
	}
	open_client(&patient);
	ask(&patient, 0);
	int last = relays[HN_RELAYS_MAX - 1] = accept_relay();

	size_t full = heap_in_use();
	for (unsigned i = 0; i < 20; i++) {
		open_client(&late);
		ask(&late, 0);
		assert_null(late.session);
	}
	assert_heap_within(full);
	assert_true(accept(knotd, NULL, NULL) < 0 && errno == EAGAIN);
	assert_int_equal(loop_log_count, 1);
	assert_non_null(strstr(loop_log, "failed to pass a message to knotd"));
	assert_non_null(strstr(loop_log, knot_strerror(-EBUSY)));
	assert_non_null(restless.session);
	answer(last, &patient);

	// Until the end of the old connection has arrived, a client is refused as before.
	close(relays[0]);
	loop_await((open_client(&late), ask(&late, 0), late.session != NULL));
	relays[0] = accept_relay();
	answer(relays[0], &late);
	for (unsigned i = 0; i < HN_RELAYS_MAX; i++) {
		close(relays[i]);
	}
}

static int close_clients(void **state)
{
	hn_connections_close();
	loop_await(hn_sessions_count() == 0);
	return 0;
}

static int start(void **state)
{
	static hn_remark_t remark;
	char folder[] = "/tmp/homenet-tls-XXXXXX", path[64];
	assert_non_null(mkdtemp(folder));
	credentials = hn_credentials_own(folder, "router.home.arpa", &remark);
	assert_non_null(credentials);
	(void)snprintf(path, sizeof(path), "%s/" HN_SELF_MADE_FILE, folder);
	assert_int_equal(unlink(path) + rmdir(folder), 0);

	hn_addr_t loopback = hn_addr_parse("127.0.0.1");
	struct sockaddr_storage address;
	socklen_t size = hn_addr_socket(&loopback, 0, &address);
	knotd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
	assert_int_equal(bind(knotd, (struct sockaddr *)&address, size), 0);
	assert_int_equal(listen(knotd, HN_RELAYS_MAX), 0);
	assert_int_equal(getsockname(knotd, (struct sockaddr *)&address, &size), 0);
	settings.servers[settings.server_count++] =
		(hn_endpoint_t){ loopback, hn_port_of(&address) };
	settings.admits = admits;
	rcu_register_thread();
	return 0;
}

static int stop(void **state)
{
	rcu_barrier();
	rcu_unregister_thread();
	hn_credentials_release(credentials);
	return close(knotd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(further_requests_wait_unread, close_clients),
		cmocka_unit_test_teardown(a_client_beyond_the_connections_to_knotd_is_closed,
		                          close_clients),
	};
	return cmocka_run_group_tests(tests, start, stop);
}
