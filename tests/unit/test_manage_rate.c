// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the rate at which the HTTPS server takes connections.
 */

#include <stdio.h>
#include <unistd.h>

#include "common/tls/listener.h"
#include "modules/manage/http/certificate.h"
#include "modules/manage/http/server.h"
#include "modules/manage/manage.h"
#include "tests/unit/fake_home.h"
#include "tests/unit/still_loop.h"

#define PERIOD     (HN_SECOND / 10)
#define PER_PERIOD 10
#define CLIENTS    60 // Fewer than may be open.

static hn_credentials_t credentials = { .users = 1 };

static bool admits(const struct sockaddr_storage *client)
{
	return true;
}

// In place of the rest of the module. No client gets as far as a request.
hn_module_t manage_module;

const hn_tls_settings_t *hn_tls_settings(void)
{
	static const hn_tls_settings_t settings = { .admits = admits };
	return &settings;
}

hn_credentials_t *certificate_own(void)
{
	return &credentials;
}

hn_credentials_t *certificate_for(const char *host)
{
	return &credentials;
}

const char *certificate_trouble(void)
{
	return NULL;
}

void exchanges_start(exchange_f serve)
{
}

void exchanges_stop(void)
{
}

enum MHD_Result exchange_advance(void *context, struct MHD_Connection *connection, const char *path,
                                 const char *method, const char *version, const char *data,
                                 size_t *size, void **slot)
{
	*size = 0;
	return MHD_NO;
}

void exchange_complete(void *context, struct MHD_Connection *connection, void **slot,
                       enum MHD_RequestTerminationCode reason)
{
}

static void on_opened(void)
{
}

static size_t count_connections(void)
{
	json_t *status = server_status();
	size_t count = json_integer_value(json_object_get(status, "connections"));
	json_decref(status);
	return count;
}

static void connections_over_the_rate_wait(void **state)
{
	int clients[CLIENTS];
	for (unsigned i = 0; i < CLIENTS; i++) {
		char address[INET_ADDRSTRLEN];
		(void)snprintf(address, sizeof(address), "192.168.1.%u", 10 + i);
		clients[i] = loop_connect(address);
	}
	for (unsigned taken = PER_PERIOD; taken <= CLIENTS; taken += PER_PERIOD) {
		loop_settle();
		assert_int_equal(count_connections(), taken);
		loop_pass(PERIOD - 1);
		assert_int_equal(count_connections(), taken);
		loop_pass(1);
	}

	int late = loop_connect("192.168.1.9");
	loop_settle();
	assert_int_equal(count_connections(), CLIENTS + 1);
	for (unsigned i = 0; i < CLIENTS; i++) {
		assert_false(loop_is_closed(clients[i]));
		close(clients[i]);
	}
	close(late);
}

static void outsiders_use_none_of_the_rate(void **state)
{
	for (unsigned i = 0; i < CLIENTS; i++) {
		int outsider = loop_connect("192.0.2.1");
		loop_settle();
		assert_true(loop_is_closed(outsider));
		close(outsider);
	}
	int client = loop_connect("192.168.1.9");
	loop_settle();
	assert_int_equal(count_connections(), 1);
	close(client);
}

static int start(void **state)
{
	fake_home_setup(state);
	assert_int_equal(gnutls_certificate_allocate_credentials(&credentials.certificate), 0);
	return server_configure(443, NULL, on_opened);
}

static int stop(void **state)
{
	server_stop();
	gnutls_certificate_free_credentials(credentials.certificate);
	return fake_home_teardown(state);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(connections_over_the_rate_wait, start, stop),
		cmocka_unit_test_setup_teardown(outsiders_use_none_of_the_rate, start, stop),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
