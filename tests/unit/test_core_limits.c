// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limits on the CoRE servers that are found, and on lookups that wait.
 */

#include <stdlib.h>

#include "modules/import/core/core.h"
#include "modules/import/core/lookup/browse.h"
#include "modules/import/core/lookup/server.h"
#include "modules/import/core/search.h"
#include "modules/import/core/source.h"
#include "modules/import/import.h"
#include "tests/unit/fake_home.h"
#include "tests/unit/heap.h"
#include "tests/unit/still_loop.h"

#define DIRECTORIES 4
#define DEVICES     128
#define PORTS       2
#define WAITING     64
#define GATHER_TIME 700
#define FLOOD       1000

enum {
	LAN,
	IOT
};

static core_found_f tell_found;
static core_source_t *newest;
static unsigned replies[FLOOD + 1]; // By the request's token.

// In place of knotd, the sockets and the broker.
hn_module_t import_module;

knotd_conf_t knotd_conf_mod(knotd_mod_t *mod, const yp_name_t *item_name)
{
	return (knotd_conf_t){ .single.boolean = strcmp(item_name, MOD_CORE_DISCOVERY) == 0 };
}

knotd_conf_t knotd_conf_check_item(knotd_conf_check_args_t *args, const yp_name_t *item_name)
{
	return (knotd_conf_t){ 0 };
}

void knotd_conf_free(knotd_conf_t *conf)
{
}

core_context_t *core_context_open(void)
{
	return malloc(1);
}

void core_context_close(core_context_t *context)
{
	free(context);
}

void core_fetch_prepare(core_context_t *context)
{
}

void core_search_start(core_found_f found)
{
	tell_found = found;
}

void core_search_stop(void)
{
}

core_source_t *core_source_open(struct cds_list_head *list, core_context_t *context,
                                core_kind_t kind, const core_uri_t *uri)
{
	newest = malloc(sizeof(*newest));
	assert_non_null(newest);
	*newest = (core_source_t){ .kind = kind, .catalog.origin = *uri };
	cds_list_add_tail(&newest->in_list, list);
	return newest;
}

void core_source_close(core_source_t *source)
{
	cds_list_del(&source->in_list);
	free(source);
}

void core_source_review(core_source_t *source)
{
}

json_t *core_source_status(const core_source_t *source)
{
	return json_null();
}

hn_time_t lookup_browse(const lookup_request_t *request, const lookup_client_t *client,
                        const struct sockaddr_storage *source)
{
	return GATHER_TIME;
}

void lookup_socket_reply(int fd, const lookup_datagram_t *request, const uint8_t *wire, size_t size)
{
	assert_int_equal(wire[1], COAP_RESPONSE_CODE_CONTENT);
	replies[knot_wire_read_u16(wire + 4)]++;
}

/*! \brief Returns the source that follows the server from now on, or NULL. */
static core_source_t *find(int link, uint8_t host, uint16_t port, bool is_directory)
{
	core_uri_t origin = { core_coap, { HN_IPV4_SIZE, { 192, 168, link + 1, host } }, port };
	newest = NULL;
	tell_found(&origin, link, is_directory);
	return newest;
}

static size_t count_sources(void)
{
	json_t *status = core_import_status();
	size_t count = json_array_size(status);
	json_decref(status);
	return count;
}

static void go_past_servers(bool is_directory, unsigned limit)
{
	size_t others = count_sources();
	core_source_t *first = find(LAN, 1, CORE_PORT, is_directory);
	assert_non_null(first);
	for (unsigned host = 2; host <= limit; host++) {
		assert_non_null(find(LAN, host, CORE_PORT, is_directory));
	}
	size_t full = heap_in_use();
	for (unsigned i = 0; i < FLOOD; i++) {
		assert_null(find(LAN, limit + 1 + i % 100, CORE_PORT + i, is_directory));
	}
	assert_heap_within(full);
	assert_int_equal(count_sources(), others + limit);

	// Another link has room of its own, which one address cannot fill.
	for (unsigned i = 0; i < limit; i++) {
		assert_int_equal(find(IOT, 1, CORE_PORT + i, is_directory) != NULL, i < PORTS);
	}
	assert_non_null(find(IOT, 2, CORE_PORT, is_directory));

	core_source_close(first);
	assert_non_null(find(LAN, limit + 1, CORE_PORT, is_directory));
	assert_null(find(LAN, limit + 2, CORE_PORT, is_directory));
}

static void a_full_link_refuses_further_servers_of_that_kind(void **state)
{
	assert_int_equal(core_import_configure(NULL), KNOT_EOK);
	go_past_servers(false, DEVICES);
	go_past_servers(true, DIRECTORIES);
}

/*! \brief A group is asked for its resources, and the router alone for a lookup. */
static void request(uint16_t token, bool multicast)
{
	// A GET that is not confirmable, with a token of two bytes.
	static const char discovery[] = "\x52\1\0\0\0\0\273.well-known\4core";
	static const char lookup[] = "\x52\1\0\0\0\0\271rd-lookup\3res";

	lookup_datagram_t datagram = { .ifindex = hn_home()->links[LAN].ifindex,
		                       .multicast = multicast,
		                       .size = (multicast ? sizeof(discovery) : sizeof(lookup)) -
		                               1 };
	memcpy(datagram.wire, multicast ? discovery : lookup, datagram.size);
	knot_wire_write_u16(datagram.wire + 4, token);
	hn_addr_socket(&(hn_addr_t){ HN_IPV4_SIZE, { 192, 168, 1, 9 } }, 1024, &datagram.source);
	lookup_serve(-1, &datagram);
}

static void go_past_waiting(bool multicast)
{
	memset(replies, 0, sizeof(replies));
	size_t full = 0;
	for (unsigned i = 0; i < FLOOD; i++) {
		request(i, multicast);
		assert_int_equal(replies[i], i >= WAITING && !multicast);
		full = (i < WAITING) ? heap_in_use() : full;
	}
	assert_heap_within(full);

	loop_pass(GATHER_TIME);
	request(FLOOD, multicast);
	assert_int_equal(replies[FLOOD], 0);
	loop_pass(GATHER_TIME);
	for (unsigned i = 0; i <= FLOOD; i++) {
		assert_int_equal(replies[i], i < WAITING || i == FLOOD || !multicast);
	}
}

static void further_lookups_are_answered_at_once(void **state)
{
	go_past_waiting(false);
}

static void further_requests_to_a_group_are_not_answered(void **state)
{
	go_past_waiting(true);
}

static int stop(void **state)
{
	core_import_stop();
	lookup_server_clear();
	return fake_home_teardown(state);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, fake_home_setup, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_full_link_refuses_further_servers_of_that_kind),
		TEST(further_lookups_are_answered_at_once),
		TEST(further_requests_to_a_group_are_not_answered),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
