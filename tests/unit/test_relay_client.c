// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/relay/dialogue.h"
#include "tests/unit/unit.h"

#define KEEPALIVE(interval) "\0\1\0\10\0\0\0\0" interval
#define TEN_SECONDS         "\0\0\x27\x10"
#define JUST_LESS           "\0\0\x27\x0f"
#define DELAY_FOR_EVER      "\0\2\0\4\xff\xff\xff\xff"
#define DATA_REQUEST        "\xf9\4\0\5\1\0\0\0\7"
#define AVAILABLE           "\xf9\2\0\5\1\0\0\0\7"
#define PACKET              "\xf9\6\0\2ab\xf9\7\0\5\1\0\0\0\7"
#define SOURCE              "\xf9\10\0\6\x14\xe9\12\0\0\1"
#define STRANGE             "\xf8\0\0\1x"

#define TELL(id, rcode, tlvs)    hear(id, false, rcode, tlvs, sizeof(tlvs) - 1)
#define RESPOND(id, rcode, tlvs) hear(id, true, rcode, tlvs, sizeof(tlvs) - 1)

static dialogue_t dialogue;
static relay_message_t message;

static int start(void **state)
{
	dialogue = (dialogue_t){ 0 };
	return 0;
}

static heard_t hear(uint16_t id, bool response, uint8_t rcode, const char *tlvs, size_t size)
{
	static uint8_t wire[RELAY_MESSAGE_MAX];
	hn_writer_t writer = { wire, sizeof(wire) };
	relay_write_header(&writer, id);
	hn_write_bytes(&writer, tlvs, size);
	knot_wire_set_rcode(wire, rcode);
	if (response) {
		knot_wire_set_qr(wire);
	}
	return dialogue_hear(&dialogue, &message, wire, writer.size);
}

static void each_request_has_one_response_in_any_order(void **state)
{
	uint16_t first = dialogue_request(&dialogue), second = dialogue_request(&dialogue);
	assert_int_equal(RESPOND(second, 0, STRANGE), HEARD_GRANT);
	assert_int_equal(RESPOND(first, 0, ""), HEARD_GRANT);
	assert_int_equal(RESPOND(first, 0, ""), HEARD_FAULT);
	assert_int_equal(RESPOND(0, 0, ""), HEARD_FAULT);
	assert_int_equal(RESPOND(UINT16_MAX, 0, ""), HEARD_FAULT);
}

static void an_id_is_not_reused_while_it_is_awaited(void **state)
{
	uint16_t owed = dialogue_request(&dialogue);
	for (unsigned i = 1; i < DIALOGUE_IDS; i++) {
		assert_int_equal(RESPOND(dialogue_request(&dialogue), 0, ""), HEARD_GRANT);
	}
	assert_int_equal(dialogue_request(&dialogue), 0);
	assert_int_equal(RESPOND(owed, 0, ""), HEARD_GRANT);
	assert_int_equal(dialogue_request(&dialogue), owed);
}

static void a_delay_counts_wherever_it_stands(void **state)
{
	assert_int_equal(TELL(0, 0, DELAY_FOR_EVER), HEARD_DISMISSAL);
	assert_int_equal(message.delay, UINT32_MAX);
	assert_int_equal(RESPOND(dialogue_request(&dialogue), KNOT_RCODE_SERVFAIL,
	                         DATA_REQUEST DELAY_FOR_EVER),
	                 HEARD_DISMISSAL);
	assert_int_equal(message.delay, UINT32_MAX);
	assert_int_equal(
		RESPOND(dialogue_request(&dialogue), KNOT_RCODE_REFUSED, KEEPALIVE(TEN_SECONDS)),
		HEARD_DISMISSAL);
	assert_int_equal(message.delay, 0);
}

static void a_keepalive_under_ten_seconds_is_fatal(void **state)
{
	assert_int_equal(TELL(0, 0, KEEPALIVE(TEN_SECONDS)), HEARD_KEEPALIVE);
	assert_int_equal(message.keepalive, 10000);
	assert_int_equal(TELL(0, 0, KEEPALIVE(JUST_LESS)), HEARD_FAULT);
	assert_int_equal(RESPOND(dialogue_request(&dialogue), 0, KEEPALIVE(JUST_LESS)),
	                 HEARD_FAULT);
}

static void only_an_unknown_request_gets_a_response(void **state)
{
	assert_int_equal(TELL(9, 0, STRANGE), HEARD_UNKNOWN);
	assert_int_equal(TELL(0, 0, STRANGE), HEARD_FAULT);
	assert_int_equal(TELL(9, 0, KEEPALIVE(TEN_SECONDS)), HEARD_FAULT);
	assert_int_equal(TELL(9, 0, DELAY_FOR_EVER), HEARD_FAULT);
	assert_int_equal(TELL(9, 0, AVAILABLE), HEARD_FAULT);
	assert_int_equal(TELL(9, 0, PACKET SOURCE), HEARD_FAULT);
}

static void a_packet_needs_its_source_and_may_have_more(void **state)
{
	assert_int_equal(TELL(0, KNOT_RCODE_REFUSED, PACKET STRANGE SOURCE), HEARD_PACKET);
	assert_int_equal(message.link.index, 7);
	assert_int_equal(message.packet.port, MDNS_PORT);
	assert_string_equal(hn_addr_text(&message.packet.sender).text, "10.0.0.1");
	assert_int_equal(TELL(0, 0, PACKET), HEARD_FAULT);
	assert_int_equal(TELL(0, 0, PACKET SOURCE SOURCE), HEARD_FAULT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(each_request_has_one_response_in_any_order, start),
		cmocka_unit_test_setup(an_id_is_not_reused_while_it_is_awaited, start),
		cmocka_unit_test_setup(a_delay_counts_wherever_it_stands, start),
		cmocka_unit_test_setup(a_keepalive_under_ten_seconds_is_fatal, start),
		cmocka_unit_test_setup(only_an_unknown_request_gets_a_response, start),
		cmocka_unit_test_setup(a_packet_needs_its_source_and_may_have_more, start),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
