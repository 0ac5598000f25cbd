// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/thing/responder.h"

// Last, since cmocka has a macro named like khomenet's fail().
#include "tests/unit/unit.h"

#define NOW (1000 * HN_SECOND)
#define DAY "\0\1\x51\x80"
#define NIL "\0\0\0\0"

#define ADVERT                   "\x86\0\0\0\x40\0\0\0" NIL NIL
#define PREFIX(number, lifetime) "\3\4\x40\xc0" lifetime lifetime NIL "\xfd\0\0" number NIL NIL NIL
#define SEARCH(name, lifetime)   "\x1f\2\0\0" lifetime "\4" name "\0\0\0"
#define HOST(number)             "\xfd\0\0\0" NIL NIL "\0\0\0" number

#define BYTES(text) (const uint8_t *)(text), sizeof(text) - 1

static advert_result_t take(place_t *place, const uint8_t *bytes, size_t size)
{
	hn_addr_t router = hn_addr_parse("fe80::1");
	return place_take_advert(place, &router, bytes, size, NOW);
}

static bool believes(const place_t *place, const char *text)
{
	hn_addr_t sender = hn_addr_parse(text);
	return place_believes(place, &sender);
}

static void test_a_bad_advert_changes_nothing(void **state)
{
	place_t place = { 0 };
	assert_int_equal(take(&place, BYTES(ADVERT PREFIX("\1", DAY) "\1\0")), ADVERT_INVALID);
	assert_int_equal(take(&place, BYTES(ADVERT SEARCH("home", DAY) "\1\1")), ADVERT_INVALID);
	assert_memory_equal(&place, &(place_t){ 0 }, sizeof(place));
	assert_int_equal(take(&place, BYTES(ADVERT SEARCH("h me", DAY))), ADVERT_TAKEN);
	assert_int_equal(place.domains[0].end, 0);
}

static void test_routers_and_resolvers_are_believed(void **state)
{
	place_t place = { 0 };
	assert_false(believes(&place, "fe80::1"));
	take(&place,
	     BYTES(ADVERT "\x19\5\0\0" DAY HOST("\1") HOST("\2") "\x19\3\0\0" NIL HOST("\3")));
	assert_true(believes(&place, "fe80::1") && believes(&place, "fd00::2"));
	assert_false(believes(&place, "fe80::2") || believes(&place, "fd00::3"));
	assert_int_equal(place.resolver.bytes[15], 1);

	for (unsigned i = 0; i < 2 * PLACE_AUTHORITIES_MAX; i++) {
		hn_addr_t other = { HN_IPV6_SIZE, { 0xfe, 0x80, [14] = 1, i } };
		place_take_advert(&place, &other, BYTES(ADVERT), NOW);
		assert_true(believes(&place, "fe80::1") && place_believes(&place, &other));
		take(&place, BYTES(ADVERT));
	}
	assert_false(believes(&place, "fe80::100"));
}

static void test_a_withdrawn_prefix_lasts_two_hours(void **state)
{
	place_t place = { 0 };
	take(&place, BYTES(ADVERT PREFIX("\1", DAY) SEARCH("HOME", DAY)));
	assert_string_equal((char *)place.domains[0].name, "\4home");
	take(&place, BYTES(ADVERT PREFIX("\1", NIL) SEARCH("home", NIL)));
	assert_int_equal(place.prefixes[0].end, NOW + 7200 * HN_SECOND);
	assert_int_equal(place.prefixes[0].preferred_end, NOW);
	assert_int_equal(place.domains[0].end, 0);
}

static void test_a_prefix_stays_on_the_link(void **state)
{
#define NOT_SAID(number) "\3\4\x40\x40" DAY DAY NIL "\xfd\0\0" number NIL NIL NIL
	place_t place = { 0 };
	take(&place, BYTES(ADVERT PREFIX("\1", DAY) NOT_SAID("\2")));
	take(&place, BYTES(ADVERT NOT_SAID("\1") NOT_SAID("\2")));
	assert_true(place.prefixes[0].on_link);
	assert_false(place.prefixes[1].on_link);
}

static void test_only_a_default_router_ends_soliciting(void **state)
{
	assert_false(place_advert_ends_soliciting((const uint8_t *)ADVERT));
	assert_true(place_advert_ends_soliciting((const uint8_t *)"\x86\0\0\0\x40\0\7\0" NIL NIL));
}

static void test_the_old_place_ends_unless_its_router_speaks(void **state)
{
	const hn_addr_t old = hn_addr_parse("fd00:1::1"), new = hn_addr_parse("fd00:2::1");
	for (int speaks = 0; speaks <= 1; speaks++) {
		place_t place = { 0 };
		take(&place, BYTES(ADVERT PREFIX("\1", DAY) SEARCH("home", DAY)));
		assert_int_equal(take(&place, BYTES(ADVERT PREFIX("\2", DAY) SEARCH("shed", DAY))),
		                 ADVERT_STRANGE);
		if (speaks) {
			take(&place, BYTES(ADVERT PREFIX("\1", DAY) SEARCH("home", DAY)));
		}
		place_expire(&place, NOW + PLACE_DOUBT, 0);
		assert_int_equal(place_has_address(&place, &old), speaks);
		assert_int_equal(place.domains[0].end != 0, speaks);
		assert_true(place_has_address(&place, &new) && place.domains[1].end != 0);
	}
}

static void test_dhcp_replies(void **state)
{
#define SERVER  "\0\2\0\2id"
#define DOMAINS "\0\x18\0\6\4home\0"
	place_t place = { 0 };
	assert_int_equal(place_take_reply(&place, 2, BYTES("\7\0\0\1" SERVER DOMAINS), NOW), 0);
	assert_int_equal(place_take_reply(&place, 1, BYTES("\7\0\0\1" DOMAINS), NOW), 0);
	assert_int_equal(place_take_reply(&place, 1, BYTES("\7\0\0\1" SERVER DOMAINS "\0"), NOW),
	                 0);
	place_take_reply(&place, 1, BYTES("\7\0\0\1" SERVER DOMAINS "\0\1\0\2me"), NOW);
	assert_int_equal(place.domains[0].end, 0);
	assert_int_equal(
		place_take_reply(&place, 1, BYTES("\7\0\0\1" SERVER DOMAINS "\0\x20\0\4" NIL), NOW),
		NOW + 600 * HN_SECOND);
	assert_string_equal((char *)place.domains[0].name, "\4home");

	place_take_reply(&place, 1, BYTES("\7\0\0\1" SERVER "\0\x17\0\x10" HOST("\1")), NOW);
	place_take_reply(&place, 1, BYTES("\7\0\0\1" SERVER "\0\x17\0\x10" HOST("\2")), NOW);
	assert_int_equal(place.resolver.bytes[15], 2);
	assert_true(believes(&place, "fd00::2"));

	// INF_MAX_RT counts from 60 s, and also beside a failure.
	place_take_reply(&place, 1, BYTES("\7\0\0\1" SERVER "\0\x53\0\4\0\0\0\x3b"), NOW);
	assert_int_equal(place.dhcp_retry_max, 0);
	place_take_reply(&place, 1, BYTES("\7\0\0\1" SERVER "\0\x53\0\4\0\0\0\x3c\0\x0d\0\2\0\1"),
	                 NOW);
	assert_int_equal(place.dhcp_retry_max, 60 * HN_SECOND);
}

static void test_deprecated_addresses_come_last(void **state)
{
	static identity_t identity = { .count = 2 };
	for (unsigned i = 0; i < identity.count; i++) {
		identity.bindings[i] = (binding_t){ "\1x\4home",
			                            { HN_IPV6_SIZE, { 0xfd, i } },
			                            .unique = true,
			                            .prefix.preferred_end = NOW + i };
	}
	question_t question = { { { HN_NI_ABOUT_NAME, HN_NI_NODE_ADDRESSES }, { "\1x\4home" } },
		                .destination = hn_addr_parse("ff02::1"),
		                .due = NOW };
	hn_ni_reply_t reply;
	assert_true(responder_answer(&reply, &question, &identity, &(interface_t){ 0 }));
	assert_int_equal(reply.count, 2);
	assert_true(hn_addr_equal(&reply.items[0].addr, &identity.bindings[1].addr));
}

static void test_only_checked_names_and_lasting_addresses_are_told(void **state)
{
	static identity_t identity = {
		.count = 2, .bindings = { { "\1x\4home", .unique = true }, { "\1y\4home" } }
	};
	identity.bindings[0].addr = hn_addr_parse("fd00::a");
	interface_t interface = { .address_count = 1,
		                  .addresses = { { hn_addr_parse("fd00::7") } } };
	question_t question = { .query.header = { HN_NI_COLLECT_PAIRS, HN_NI_NODE_NAME },
		                .destination = hn_addr_parse("ff02::1") };
	hn_ni_reply_t reply;
	assert_true(responder_answer(&reply, &question, &identity, &interface));
	assert_true(reply.count == 1 && reply.header.code == HN_NI_PAIRS);
	question.query.header.qtype = HN_NI_NODE_ADDRESSES;
	assert_true(responder_answer(&reply, &question, &identity, &interface));
	assert_int_equal(reply.count, 1);
	question.query.header.qtype = 9;
	assert_true(responder_answer(&reply, &question, &identity, &interface));
	assert_int_equal(reply.header.code, HN_NI_UNKNOWN_QTYPE);

	question.query.subject = (hn_ni_item_t){ "\1y", true };
	assert_false(responder_answer(&reply, &question, &identity, &interface));
	question.query.subject = (hn_ni_item_t){ .addr = interface.addresses[0].addr };
	assert_false(responder_answer(&reply, &question, &identity, &interface));
	question.query.subject = (hn_ni_item_t){ "\1X", true };
	assert_true(responder_answer(&reply, &question, &identity, &interface));
	question.destination = hn_addr_parse("ff05::1");
	assert_false(responder_answer(&reply, &question, &identity, &interface));
}

static void test_replies_are_limited_and_wait(void **state)
{
	static responder_t responder;
	question_t question = { .due = NOW };
	hn_time_t next = UINT64_MAX;
	unsigned count = 0;
	while (responder_admit(&responder, &question, NOW)) {
		count += responder_take(&responder, &question, NOW, &next);
	}
	assert_int_equal(count, RESPONDER_BURST);

	question.due = NOW + 5 * HN_SECOND;
	while (responder_admit(&responder, &question, NOW + HN_SECOND)) {
	}
	assert_int_equal(responder.count, RESPONDER_SHARE_MAX);
	question.source = hn_addr_parse("fe80::1");
	assert_true(responder_admit(&responder, &question, NOW + HN_SECOND));
	assert_false(responder_take(&responder, &question, NOW + HN_SECOND, &next));
	assert_int_equal(next, question.due);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_bad_advert_changes_nothing),
		cmocka_unit_test(test_a_withdrawn_prefix_lasts_two_hours),
		cmocka_unit_test(test_a_prefix_stays_on_the_link),
		cmocka_unit_test(test_only_a_default_router_ends_soliciting),
		cmocka_unit_test(test_the_old_place_ends_unless_its_router_speaks),
		cmocka_unit_test(test_routers_and_resolvers_are_believed),
		cmocka_unit_test(test_dhcp_replies),
		cmocka_unit_test(test_deprecated_addresses_come_last),
		cmocka_unit_test(test_only_checked_names_and_lasting_addresses_are_told),
		cmocka_unit_test(test_replies_are_limited_and_wait),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
