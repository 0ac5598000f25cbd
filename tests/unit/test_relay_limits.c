// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/broker.h"
#include "modules/broker/network.h"
#include "modules/broker/push/session.h"
#include "modules/broker/relay/access.h"
#include "modules/broker/relay/message.h"
#include "modules/broker/relay/server.h"
#include "tests/unit/heap.h"
#include "tests/unit/test_broker_rig.h"

#define FLOOD 1000

struct hn_connection {
	void *state;
	unsigned received;
	uint8_t last_id; // Of the last mDNS packet.
};

static const session_extension_t *relay;
static unsigned counts[COUNTERS];

// In place of the TLS listener and the rest of the module: all clients are trusted.
hn_module_t broker;

void hn_count(const hn_module_t *module, unsigned thread, unsigned counter)
{
	counts[counter]++;
}

void sessions_extend(const session_extension_t *extension)
{
	relay = extension;
}

void hn_dso_certify(bool (*wanted)(const struct sockaddr_storage *client))
{
}

bool hn_connection_pin(const hn_connection_t *connection, hn_pin_t pin)
{
	return true;
}

void hn_connection_wake(hn_connection_t *connection)
{
}

void hn_connection_send(hn_connection_t *connection, const uint8_t *wire, uint16_t size)
{
	relay_message_t message;
	assert_true(relay_read(&message, wire, size));
	connection->received++;
	connection->last_id = message.packet.wire[1];
}

bool access_knows(const struct sockaddr_storage *client)
{
	return true;
}

int access_admit(const struct sockaddr_storage *client, const char *pin)
{
	return HN_TRUSTED;
}

bool network_can_send(const link_t *link, int family)
{
	return true;
}

static relay_link_t lan(void)
{
	return (relay_link_t){ AF_INET, relay_index(hn_link_key(0, "lan").text) };
}

static int say(hn_connection_t *client, const hn_writer_t *message)
{
	return relay->hear(&client->state, client, &(struct sockaddr_storage){ 0 }, message->bytes,
	                   message->size);
}

static int request(hn_connection_t *client, uint16_t operation, relay_link_t link)
{
	uint8_t wire[RELAY_MESSAGE_MAX];
	hn_writer_t message = { wire, sizeof(wire) };
	relay_write_header(&message, operation == RELAY_DATA_REQUEST);
	relay_write_link(&message, operation, link);
	return say(client, &message);
}

static void hear_packet(uint8_t id)
{
	const uint8_t wire[MDNS_MESSAGE_MAX] = { 0, id };
	relay_forward(&rig_links[LAN], &(packet_t){ .wire = wire,
	                                            .size = sizeof(wire),
	                                            .sender = hn_addr_parse("10.1.0.2") });
}

static unsigned read_all(hn_connection_t *client)
{
	client->received = 0;
	while (relay->speak(client->state) == EXTENSION_SPOKE) {
	}
	return client->received;
}

static void a_further_session_fails_until_one_ends(void **state)
{
	hn_connection_t clients[RELAY_SESSIONS_MAX] = { 0 }, further = { 0 };
	for (size_t i = 0; i < HN_COUNT(clients); i++) {
		assert_int_equal(request(&clients[i], RELAY_DATA_REQUEST, lan()),
		                 KNOT_RCODE_NOERROR);
	}
	size_t full = heap_in_use();
	for (unsigned i = 0; i < FLOOD; i++) {
		assert_int_equal(request(&further, RELAY_DATA_REQUEST, lan()), KNOT_RCODE_SERVFAIL);
	}
	assert_null(further.state);
	assert_heap_within(full);

	hear_packet(1);
	for (size_t i = 0; i < HN_COUNT(clients); i++) {
		assert_int_equal(read_all(&clients[i]), 1);
		relay->end(clients[i].state);
	}
	assert_int_equal(request(&further, RELAY_DATA_REQUEST, lan()), KNOT_RCODE_NOERROR);
	relay->end(further.state);
}

static void a_further_link_fails_until_one_is_given_up(void **state)
{
	hn_connection_t client = { 0 };
	assert_int_equal(request(&client, RELAY_DATA_REQUEST, lan()), KNOT_RCODE_NOERROR);
	for (uint32_t i = 1; i < FLOOD; i++) {
		assert_int_equal(
			request(&client, RELAY_DATA_REQUEST, (relay_link_t){ AF_INET6, i }),
			(i < RELAY_REQUESTS_MAX) ? KNOT_RCODE_NOERROR : KNOT_RCODE_SERVFAIL);
	}
	hear_packet(1);
	assert_int_equal(read_all(&client), 1);

	request(&client, RELAY_DATA_DISCONTINUE, (relay_link_t){ AF_INET6, 1 });
	assert_int_equal(request(&client, RELAY_DATA_REQUEST, (relay_link_t){ AF_INET6, FLOOD }),
	                 KNOT_RCODE_NOERROR);
	relay->end(client.state);
}

static void a_client_that_does_not_read_loses_only_its_own_packets(void **state)
{
	hn_connection_t slow = { 0 }, quick = { 0 };
	request(&slow, RELAY_DATA_REQUEST, lan());
	request(&quick, RELAY_DATA_REQUEST, lan());
	size_t before = heap_in_use();
	for (unsigned i = 1; i <= FLOOD; i++) {
		hear_packet(i);
		assert_int_equal(read_all(&quick), 1);
	}
	assert_heap_within(before + (size_t)RELAY_BACKLOG_MAX * MDNS_MESSAGE_MAX);
	assert_int_equal(counts[COUNT_RELAY_DROPPED], FLOOD - RELAY_BACKLOG_MAX);
	assert_int_equal(read_all(&slow), RELAY_BACKLOG_MAX);
	assert_int_equal(slow.last_id, RELAY_BACKLOG_MAX);

	hear_packet(1);
	assert_int_equal(read_all(&slow), 1);
	relay->end(slow.state);
	relay->end(quick.state);
}

static void send_packets(hn_connection_t *client, unsigned count)
{
	static const uint8_t query[KNOT_WIRE_HEADER_SIZE];
	uint8_t wire[RELAY_MESSAGE_MAX];
	hn_writer_t message = { wire, sizeof(wire) };
	relay_write_packet(&message, lan(), &(packet_t){ .wire = query, .size = sizeof(query) });
	for (unsigned i = 0; i < count; i++) {
		assert_int_equal(say(client, &message), EXTENSION_SILENT);
	}
	pass(2 * HN_SECOND);
}

static void few_packets_wait_for_a_link(void **state)
{
	hn_connection_t client = { 0 };
	request(&client, RELAY_DATA_REQUEST, lan());
	send_packets(&client, FLOOD);
	assert_int_equal(counts[COUNT_RELAY_DROPPED], FLOOD - QUERIER_RELAYED_MAX);
	assert_int_equal(rig_sent_count, QUERIER_RELAYED_MAX);
	send_packets(&client, 1);
	assert_int_equal(rig_sent_count, QUERIER_RELAYED_MAX + 1);
	relay->end(client.state);
}

static int start(void **state)
{
	memset(counts, 0, sizeof(counts));
	relay_serve(true);
	return rig_start(state);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, rig_stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_further_session_fails_until_one_ends),
		TEST(a_further_link_fails_until_one_is_given_up),
		TEST(a_client_that_does_not_read_loses_only_its_own_packets),
		TEST(few_packets_wait_for_a_link),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
