// SPDX-License-Identifier: GPL-3.0-or-later

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/glue/compat.h"
#include "common/names/zones.h"
#include "modules/homenet/zone_read.h"
#include "tests/unit/unit.h"

typedef struct {
	knot_ctl_t *socket;
	knot_ctl_data_t *line; // What zone-read gives, if anything.
} server_t;

static void *serve(void *argument)
{
	server_t *server = argument;
	knot_ctl_type_t unit = KNOT_CTL_TYPE_DATA;
	knot_ctl_data_t request;
	int ret = knot_ctl_accept(server->socket);
	while (ret == KNOT_EOK && unit != KNOT_CTL_TYPE_END) {
		ret = knot_ctl_receive(server->socket, &unit, &request);
		if (ret == KNOT_EOK && unit == KNOT_CTL_TYPE_BLOCK) {
			if (server->line != NULL) {
				knot_ctl_send(server->socket, KNOT_CTL_TYPE_DATA, server->line);
				server->line = NULL;
			}
			ret = knot_ctl_send(server->socket, KNOT_CTL_TYPE_BLOCK, NULL);
		}
	}
	return NULL;
}

static int read_from_server(knot_ctl_data_t *line, zone_copy_t *copy)
{
	char folder[] = "/tmp/zone-read-XXXXXX", path[sizeof(folder) + sizeof("/knot.sock")];
	assert_non_null(mkdtemp(folder));
	snprintf(path, sizeof(path), "%s/knot.sock", folder);

	server_t server = { knot_ctl_alloc(), line };
	knot_ctl_set_timeout(server.socket, 0);
#if KNOT_VERSION_HEX < 0x030400
	assert_int_equal(knot_ctl_bind(server.socket, path), KNOT_EOK);
#else
	assert_int_equal(knot_ctl_bind(server.socket, path, 1), KNOT_EOK);
#endif
	pthread_t thread;
	assert_int_equal(pthread_create(&thread, NULL, serve, &server), 0);
	int ret = zone_read(path, 0, HN_HOME_ARPA, copy);
	pthread_join(thread, NULL);

	knot_ctl_unbind(server.socket);
	knot_ctl_free(server.socket);
	rmdir(folder);
	return ret;
}

static void a_zone_has_at_least_its_soa(void **state)
{
	knot_ctl_data_t soa = {
		[KNOT_CTL_IDX_OWNER] = "home.arpa.",
		[KNOT_CTL_IDX_TTL] = "60",
		[KNOT_CTL_IDX_TYPE] = "SOA",
		[KNOT_CTL_IDX_DATA] = "router.home.arpa. . 7 60 60 60 60",
	};
	zone_copy_t copy = { 0 };
	assert_int_equal(read_from_server(&soa, &copy), KNOT_EOK);
	assert_int_equal(copy.serial, 7);
	zone_copy_clear(&copy);
}

static void data_that_does_not_fit_its_type_is_left_out(void **state)
{
	knot_ctl_data_t soa = {
		[KNOT_CTL_IDX_OWNER] = "home.arpa.",
		[KNOT_CTL_IDX_TTL] = "60",
		[KNOT_CTL_IDX_TYPE] = "SOA",
		[KNOT_CTL_IDX_DATA] = "\\# 2 0000",
	};
	zone_copy_t copy = { 0 };
	assert_int_equal(read_from_server(&soa, &copy), KNOT_EEMPTYZONE);
	assert_string_equal(copy.skipped.text, "home.arpa. SOA");
	zone_copy_clear(&copy);
}

static void a_command_that_knotd_skips_is_a_failure(void **state)
{
	zone_copy_t copy = { 0 };
	assert_int_equal(read_from_server(NULL, &copy), KNOT_EEMPTYZONE);
	zone_copy_clear(&copy);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_zone_has_at_least_its_soa),
		cmocka_unit_test(data_that_does_not_fit_its_type_is_left_out),
		cmocka_unit_test(a_command_that_knotd_skips_is_a_failure),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
