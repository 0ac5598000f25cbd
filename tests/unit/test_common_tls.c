// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/libknot.h>
#include <stdlib.h>

#include "common/tls/frames.h"
#include "common/tls/padding.h"
#include "tests/unit/unit.h"

// clang-format off
#define HEADER(additional) "\x12\x34\x01\x00" "\0\1" "\0\0" "\0\0" "\0" additional
#define QUESTION           "\4home\4arpa\0" "\0\6" "\0\1"
#define OPT(length)        "\0" "\0\x29" "\x04\xd0" "\0\0\0\0" "\0" length
#define NSID               "\0\3" "\0\0"
#define PADDING            "\0\x0c" "\0\2" "\0\0"
#define TSIG               "\xc0\x0c" "\0\xfa" "\0\xff" "\0\0\0\0" "\0\0"
// clang-format on

#define MESSAGE(text) (const uint8_t *)(text), sizeof(text) - 1

static const char padded_query[] = HEADER("\1") QUESTION OPT("\x0a") NSID PADDING;

static int feed(hn_inbox_t *inbox, hn_outbox_t *stream, size_t most)
{
	size_t room;
	uint8_t *place = hn_inbox_room(inbox, &room);
	size_t count = (room < most) ? room : most;
	assert_in_range(count, 1, stream->size);
	memcpy(place, stream->bytes, count);
	hn_outbox_drop(stream, count);
	return hn_inbox_advance(inbox, count);
}

static void messages_survive_any_cutting(void **state)
{
	for (size_t most = 1; most <= sizeof(padded_query); most++) {
		hn_outbox_t stream = { 0 };
		assert_true(hn_outbox_add(&stream, MESSAGE(padded_query)));
		assert_true(hn_outbox_add(&stream, MESSAGE(padded_query)));

		for (int i = 0; i < 2; i++) {
			hn_inbox_t inbox = { 0 };
			int ret;
			while ((ret = feed(&inbox, &stream, most)) == KNOT_EAGAIN) {
			}
			assert_int_equal(ret, KNOT_EOK);
			assert_int_equal(inbox.size, sizeof(padded_query) - 1);
			assert_memory_equal(inbox.wire, padded_query, inbox.size);
			hn_inbox_clear(&inbox);
		}
		assert_null(stream.bytes);
	}
}

static void less_than_a_header_is_malformed(void **state)
{
	for (size_t size = 0; size < KNOT_WIRE_HEADER_SIZE; size++) {
		hn_outbox_t stream = { 0 };
		hn_inbox_t inbox = { 0 };
		assert_true(hn_outbox_add(&stream, (const uint8_t *)padded_query, size));
		assert_int_equal(feed(&inbox, &stream, SIZE_MAX), KNOT_EMALF);
		hn_outbox_drop(&stream, stream.size);
	}
}

static void output_is_bounded(void **state)
{
	static const uint8_t largest[UINT16_MAX];
	hn_outbox_t outbox = { 0 };
	assert_true(hn_outbox_add(&outbox, largest, sizeof(largest)));
	assert_true(hn_outbox_add(&outbox, largest, sizeof(largest)));
	assert_false(hn_outbox_add(&outbox, MESSAGE(padded_query)));
	assert_int_equal(outbox.size, HN_OUTBOX_MAX);
	hn_outbox_drop(&outbox, outbox.size);
}

static bool is_padded(const uint8_t *wire, size_t size)
{
	return hn_has_option(wire, size, KNOT_EDNS_OPTION_PADDING);
}

static void the_option_is_found_before_a_signature_too(void **state)
{
	assert_true(is_padded(MESSAGE(padded_query)));
	assert_false(is_padded(MESSAGE(HEADER("\0") QUESTION)));
	assert_false(is_padded(MESSAGE(HEADER("\1") QUESTION OPT("\4") NSID)));
	assert_true(is_padded(MESSAGE(HEADER("\2") QUESTION OPT("\6") PADDING TSIG)));
}

static void a_signed_reply_stays_as_it_is(void **state)
{
	static const char reply[] = HEADER("\2") QUESTION OPT("\4") NSID TSIG;
	uint8_t wire[HN_PADDING_BLOCK];
	memcpy(wire, reply, sizeof(reply));
	assert_int_equal(hn_pad(wire, sizeof(reply) - 1, sizeof(wire)), sizeof(reply) - 1);
}

static void a_reply_grows_to_one_block_once(void **state)
{
	static const char reply[] = HEADER("\1") QUESTION OPT("\4") NSID;
	uint8_t wire[2 * HN_PADDING_BLOCK];
	memcpy(wire, reply, sizeof(reply));

	assert_int_equal(hn_pad(wire, sizeof(reply) - 1, HN_PADDING_BLOCK - 1), sizeof(reply) - 1);
	assert_int_equal(hn_pad(wire, sizeof(reply) - 1, sizeof(wire)), HN_PADDING_BLOCK);
	assert_int_equal(hn_pad(wire, HN_PADDING_BLOCK, sizeof(wire)), HN_PADDING_BLOCK);

	knot_pkt_t *parsed = knot_pkt_new(wire, HN_PADDING_BLOCK, NULL);
	assert_int_equal(knot_pkt_parse(parsed, 0), KNOT_EOK);
	assert_non_null(knot_pkt_edns_option(parsed, KNOT_EDNS_OPTION_NSID));
	assert_non_null(knot_pkt_edns_option(parsed, KNOT_EDNS_OPTION_PADDING));
	knot_pkt_free(parsed);
}

static void damaged_messages_are_read_within_bounds(void **state)
{
	uint32_t seed = 1;
	for (int i = 0; i < 20000; i++) {
		size_t most = sizeof(padded_query) - 1;
		size_t size = KNOT_WIRE_HEADER_SIZE +
		              random_below(&seed, most - KNOT_WIRE_HEADER_SIZE + 1);
		uint8_t *wire = memcpy(malloc(size), padded_query, size);
		wire[random_below(&seed, size)] = random_below(&seed, UINT8_MAX + 1);

		if (is_padded(wire, size)) {
			assert_true(size > sizeof(HEADER("\1") OPT("\0")));
		}
		assert_int_equal(hn_pad(wire, size, size), size);
		free(wire);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(messages_survive_any_cutting),
		cmocka_unit_test(less_than_a_header_is_malformed),
		cmocka_unit_test(output_is_bounded),
		cmocka_unit_test(the_option_is_found_before_a_signature_too),
		cmocka_unit_test(a_signed_reply_stays_as_it_is),
		cmocka_unit_test(a_reply_grows_to_one_block_once),
		cmocka_unit_test(damaged_messages_are_read_within_bounds),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
