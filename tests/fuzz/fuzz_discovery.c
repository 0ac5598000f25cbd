// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What other routers say of discovery: an input is read as a relay's message, as their
 * rules, and as a wish. A wish is a byte with the size of its key, the key and the value.
 */

#include "common/mesh/bulletin.h"
#include "common/names/accord.h"
#include "modules/broker/mesh/wish.h"
#include "modules/broker/relay/dialogue.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/test_broker_rig.h"

static void read_message(const uint8_t *data, size_t size)
{
	relay_message_t message, again = { 0 };
	dialogue_t dialogue = { 0 };
	uint16_t id = dialogue_request(&dialogue);
	if (size >= KNOT_WIRE_HEADER_SIZE &&
	    dialogue_hear(&dialogue, &message, data, size) == HEARD_GRANT) {
		assert_int_equal(message.id, id);
	}
	if (size >= KNOT_WIRE_HEADER_SIZE && relay_read(&message, data, size) &&
	    message.operation == RELAY_MDNS) {
		uint8_t wire[RELAY_MESSAGE_MAX];
		hn_writer_t writer = { wire, sizeof(wire) };
		relay_write_packet(&writer, message.link, &message.packet);
		assert_true(!writer.failed && relay_read(&again, wire, writer.size));
		assert_int_equal(again.packet.size, message.packet.size);
		assert_int_equal(again.link.index, message.link.index);
	}
}

static void read_rules(const uint8_t *data, size_t size)
{
	hn_bulletin_post(HN_TLV_LINK, &(hn_tlv_t){ .size = 1, .value = (const uint8_t *)"\1" }, 1);
	hn_bulletin_post(HN_TLV_RULES, &(hn_tlv_t){ .size = MIN(size, UINT16_MAX), .value = data },
	                 1);
	hn_router_t routers[2] = { { 1, true }, { 2, true } };
	routers[1].data = hn_bulletin(&routers[1].size);
	hn_routers_publish(1, routers, HN_COUNT(routers));
	hn_accord_review();

	hn_bulletin_post(HN_TLV_RULES, NULL, 0);
	hn_routers_publish(0, NULL, 0);
	hn_accord_review();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	fuzz_reset_random();
	rig_start(NULL);
	read_message(data, size);
	read_rules(data, size);
	if (size > 0 && data[0] < size) {
		hn_row_t row = { .router = 2,
			         .key = data + 1,
			         .key_size = data[0],
			         .value = (uint8_t *)data + 1 + data[0],
			         .size = size - 1 - data[0],
			         .written = (int64_t)hn_now() };
		wish_hear(&row, false);
		pass(HN_SECOND);
	}
	rig_stop(NULL);
	return 0;
}

#define SEED(text) fuzz_seed(text, sizeof(text) - 1)

void fuzz_seeds(void)
{
	SEED("\0\0\60\0\0\0\0\0\0\0\0\0\371\6\0\2ab\371\7\0\5\1\0\0\0\1\371\10\0\6\24\351\12\0\0"
	     "\1");
	SEED("\0\1\60\0\0\0\0\0\0\0\0\0\371\4\0\5\2\0\0\0\1");
	SEED("\0\1digested\0\2\4_ipp\4_tcp\0\4hall\4_hap\4_tcp\0");
	SEED("\16\0\0\0\3nas\5local\0\37\0\0\0\0");
}
