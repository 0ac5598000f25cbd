// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limits on sleep registrations, from the datagram to the reply.
 */

#include <errno.h>
#include <stdio.h>

#include "common/base/bytes.h"
#include "common/base/loop.h"
#include "common/net/neighbour.h"
#include "modules/update/sleep/intake.h"
#include "modules/update/sleep/saved.h"
#include "modules/update/sleep/share.h"
#include "modules/update/sleep/udp.h"
#include "modules/update/update.h"
#include "tests/unit/fake_home.h"
#include "tests/unit/heap.h"

#define SENDERS  32
#define MESSAGES 64
#define HOSTS    250
#define LAN      11

static uint8_t wire[9000];
static hn_writer_t message;
static udp_path_t message_path;
static hn_io_f readable;
static void (*stored)(void *context, int result);
static sleeper_t hosts[HOSTS]; // By the last byte of their address and MAC.
static unsigned replies[HOSTS];
static char logged[256];

// In place of the sockets, the kernel, the store and the rest of the module.
hn_module_t update_module;
CDS_LIST_HEAD(sleepers);

void hn_log(const hn_module_t *module, int priority, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	(void)vsnprintf(logged, sizeof(logged), format, arguments);
	va_end(arguments);
}

int udp_listen(int family, uint16_t *port)
{
	return (family == AF_INET) ? 0 : -EAFNOSUPPORT;
}

hn_io_t *hn_io_open(int fd, unsigned events, hn_io_f ready, void *context)
{
	readable = ready;
	return (hn_io_t *)&readable;
}

int hn_io_fd(const hn_io_t *io)
{
	return 0;
}

void hn_io_close(hn_io_t *io)
{
}

ssize_t udp_receive(int fd, uint8_t *buffer, size_t room, udp_path_t *path)
{
	ssize_t size = (ssize_t)message.size;
	memcpy(buffer, wire, size);
	*path = message_path;
	message.size = 0;
	return (size > 0) ? size : -1;
}

int udp_send(int fd, const udp_path_t *path, const uint8_t *data, size_t size)
{
	replies[path->remote.bytes[3]]++;
	return KNOT_EOK;
}

void udp_look_for(unsigned ifindex, const hn_addr_t *addr)
{
}

hn_neighbour_t hn_neighbour(unsigned ifindex, const hn_addr_t *addr)
{
	return (hn_neighbour_t){ HN_NEIGHBOUR_PRESENT, true, { 2, [5] = addr->bytes[3] } };
}

void hn_neighbour_provoke(const hn_addr_t *addr)
{
}

int saved_write(const deposit_t *deposit, hn_time_t expires,
                void (*done)(void *context, int result), void *context)
{
	assert_null(stored);
	stored = done;
	return KNOT_EOK;
}

bool saved_write_undone(void)
{
	return false;
}

void saved_erase(const station_t *station)
{
	fail();
}

void share_end(const station_t *station, hn_time_t expires)
{
	fail();
}

void sleeper_release(sleeper_t *sleeper, const char *why)
{
	fail();
}

size_t sleepers_count(void)
{
	return 0;
}

sleeper_t *sleeper_find(const station_t *station)
{
	sleeper_t *host = &hosts[station->mac[5]];
	return (host->expires != 0) ? host : NULL;
}

int sleeper_put(deposit_t *deposit, hn_time_t expires)
{
	sleeper_t *host = &hosts[deposit->station.mac[5]];
	registration_clear(&host->deposit.registration);
	*host = (sleeper_t){ .deposit = *deposit,
		             .expires = expires,
		             .vigil = vigil_begin(hn_now()) };
	deposit->registration = (registration_t){ 0 };
	return KNOT_EOK;
}

static void put(const char *name, uint16_t type, const uint8_t *data, size_t size)
{
	hn_write_name(&message, name_of(name));
	hn_write_number(&message, type, 2);
	hn_write_number(&message, KNOT_CLASS_IN, 2);
	hn_write_number(&message, (type != KNOT_RRTYPE_OPT) ? 120 : 0, 4);
	hn_write_number(&message, size, 2);
	hn_write_bytes(&message, data, size);
}

/*! \brief One message with a host's address, and a service on each of so many TCP ports. */
static void send_ports(uint8_t host, unsigned first, unsigned count)
{
	const uint8_t address[] = { 192, 168, 1, host };
	const uint8_t options[] = { 0, 2, 0, 4, 0, 0, 1, 0, 0, 4, 0, 8, 0, 7, 2, 0, 0, 0, 0, host };
	message_path = (udp_path_t){ LAN, hn_addr_parse("192.168.1.1"), hn_addr(address, 4), 5353 };
	message = (hn_writer_t){ wire, sizeof(wire) };
	hn_write_bytes(&message, (uint8_t[]){ 0, 1, 0x28, 0, 0, 0, 0, 0, 0, 1 + count, 0, 1 },
	               KNOT_WIRE_HEADER_SIZE);

	char name[64];
	(void)snprintf(name, sizeof(name), "h%u.local.", host);
	put(name, KNOT_RRTYPE_A, address, sizeof(address));
	for (unsigned port = first; port < first + count; port++) {
		(void)snprintf(name, sizeof(name), "h%u-%u._ssh._tcp.local.", host, port);
		put(name, KNOT_RRTYPE_SRV,
		    (uint8_t[]){ 0, 0, 0, 0, 0, port, 0xc0, KNOT_WIRE_HEADER_SIZE }, 8);
	}
	put(".", KNOT_RRTYPE_OPT, options, sizeof(options));
	readable(NULL, 0, HN_IO_READ);
}

static void judge_all(void)
{
	memset(replies, 0, sizeof(replies));
	for (hn_time_t end = hn_now() + HN_SECOND; hn_now() < end;) {
		hn_timers_run(hn_now() + 10);
		void (*done)(void *context, int result) = stored;
		stored = NULL;
		if (done != NULL) {
			done(NULL, KNOT_EOK);
		}
	}
}

static size_t ports_of(uint8_t host)
{
	hn_sleeper_t guarded;
	assert_true(deposit_guarded(&hosts[host].deposit, &guarded));
	return guarded.port_count;
}

static void a_port_too_many_leaves_the_sleeper_as_it_was(void **state)
{
	send_ports(10, 1, HN_GUARD_PORTS_MAX + 1);
	judge_all();
	assert_int_equal(replies[10], 0);
	assert_non_null(strstr(logged, "too many addresses or TCP ports"));

	// Port 0 is nobody's.
	send_ports(10, 0, HN_GUARD_PORTS_MAX + 1);
	judge_all();
	assert_int_equal(replies[10], 1);

	send_ports(10, HN_GUARD_PORTS_MAX + 1, 1);
	judge_all();
	assert_int_equal(replies[10], 0);
	assert_int_equal(ports_of(10), HN_GUARD_PORTS_MAX);

	hn_timers_run(hn_now() + VIGIL_GRACE);
	send_ports(10, HN_GUARD_PORTS_MAX + 1, 1);
	judge_all();
	assert_int_equal(replies[10], 1);
	assert_int_equal(ports_of(10), 1);
}

static void further_senders_get_in_at_their_next_try(void **state)
{
	const unsigned first = 10, beyond = first + SENDERS;
	for (unsigned host = first; host < beyond; host++) {
		send_ports(host, 1, 1);
	}
	size_t full = heap_in_use();
	for (unsigned host = beyond; host < HOSTS; host++) {
		send_ports(host, 1, 20);
	}
	assert_heap_within(full);
	assert_non_null(strstr(logged, "too many senders"));

	send_ports(first, 2, 1);
	judge_all();
	for (unsigned host = first; host < HOSTS; host++) {
		assert_int_equal(replies[host], (host == first) + (host < beyond));
	}
	assert_int_equal(ports_of(first), 2);

	send_ports(beyond, 1, 1);
	judge_all();
	assert_int_equal(replies[beyond], 1);
}

static void a_registration_that_lost_a_message_is_not_confirmed(void **state)
{
	for (unsigned i = 0; i < MESSAGES; i++) {
		send_ports(10, 1 + i, 1);
		send_ports(11, 1, 1);
	}
	size_t full = heap_in_use();
	for (unsigned i = 0; i < 1000; i++) {
		send_ports(11, 2, 1);
	}
	assert_heap_within(full);
	judge_all();
	assert_int_equal(replies[11], 0);
	assert_non_null(strstr(logged, "too many messages"));
	assert_int_equal(replies[10], MESSAGES);
	assert_int_equal(ports_of(10), MESSAGES);

	send_ports(11, 1, 2);
	judge_all();
	assert_int_equal(replies[11], 1);
	assert_int_equal(ports_of(11), 2);
}

static int start(void **state)
{
	hn_timers_run(hn_now() + 60 * HN_SECOND); // The log takes lines again.
	logged[0] = '\0';
	assert_int_equal(intake_open(1, 7200), KNOT_EOK);
	return fake_home_setup(state);
}

static int stop(void **state)
{
	intake_close(true);
	for (size_t i = 0; i < HOSTS; i++) {
		registration_clear(&hosts[i].deposit.registration);
	}
	memset(hosts, 0, sizeof(hosts));
	return fake_home_teardown(state);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_port_too_many_leaves_the_sleeper_as_it_was),
		TEST(further_senders_get_in_at_their_next_try),
		TEST(a_registration_that_lost_a_message_is_not_confirmed),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
