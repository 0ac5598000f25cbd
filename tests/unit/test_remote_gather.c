// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>

#include "modules/broker/remote/gather.h"
#include "modules/broker/remote/origin.h"
#include "modules/broker/remote/watch.h"
#include "modules/broker/writer.h"
#include "tests/unit/test_broker_rig.h"

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)
#define TYPE       "_ipp._tcp.b.example"

static link_t proxy;
static naming_t naming;
static request_t request;
static knot_dname_storage_t local;
static mdns_writer_t writer;

static unsigned send_nothing(querier_t *querier, int family, const uint8_t *wire, size_t size)
{
	return 1;
}

static int start(void **state)
{
	rig_start(state);
	link_open(&proxy, "proxy/1", send_nothing, NULL);
	proxy.remote = true;
	naming = (naming_t){ (const knot_dname_t *)"\1b\7example", &proxy.cache };
	return 0;
}

static int stop(void **state)
{
	link_close(&proxy);
	naming_clear(&naming);
	return rig_stop(state);
}

static const knot_dname_t *parse(knot_dname_storage_t out, const char *text)
{
	assert_non_null(knot_dname_from_str(out, text, KNOT_DNAME_MAXLEN));
	return out;
}

/*! \brief Begins the reply to a question under `local`. */
static void begin(const char *name, uint16_t type)
{
	pass(1);
	request = (request_t){ 0, type };
	assert_true(naming_outward(&naming, request.name, parse(local, name)));
	mdns_write_start(&writer, MDNS_PACKET_MAX);
	mdns_write_question(&writer, request.name, type);
	knot_wire_set_qr(writer.wire);
}

static void add(mdns_section_t section, const char *owner, uint16_t type, const char *text)
{
	knot_dname_storage_t name;
	uint8_t data[HN_SRV_TARGET_OFFSET + KNOT_DNAME_MAXLEN] = { 0 };
	mdns_record_t record = { parse(name, owner), type, false, 10, data, HN_IPV4_SIZE };
	int offset = mdns_target_offset(type);
	if (offset >= 0) {
		record.length = offset + knot_dname_size(parse(data + offset, text));
	} else {
		memcpy(data, hn_addr_parse(text).bytes, HN_IPV4_SIZE);
	}
	assert_true(mdns_write_record(&writer, section, &record));
}

static reply_t judge(void)
{
	return reply_judge(&request, writer.wire, writer.size);
}

static gathered_t end(void)
{
	reply_t reply = judge();
	assert_int_equal(reply.verdict, REPLY_GOOD);
	return gather_reply(&naming, local, &request, &reply);
}

static node_t *node(const char *name)
{
	knot_dname_storage_t key;
	return cache_find(&proxy.cache, parse(key, name));
}

static void resolve(const char *instance, const char *target)
{
	char name[KNOT_DNAME_MAXLEN];
	(void)snprintf(name, sizeof(name), "%s._ipp._tcp.local", instance);
	begin(name, KNOT_RRTYPE_SRV);
	(void)snprintf(name, sizeof(name), "%s." TYPE, instance);
	add(MDNS_ANSWER, name, KNOT_RRTYPE_SRV, target);
	assert_int_equal(end().refused, 0);
}

static void assert_host_is(const char *instance, const char *target)
{
	knot_dname_storage_t name, wanted;
	assert_true(naming_outward(&naming, name, node_target(node(instance))->key));
	assert_true(knot_dname_is_equal(name, parse(wanted, target)));
}

static void option_is_parsed(void **state)
{
	origin_t origin;
	assert_null(origin_parse(&origin, "Caf\303\251 @ 1.example@2001:db8::1@5300"));
	assert_memory_equal(origin.zone, "\11Caf\303\251 @ 1\7example", 19);
	assert_int_equal(origin.addr.size, HN_IPV6_SIZE);
	assert_int_equal(origin.port, 5300);
	assert_null(origin_parse(&origin, "a@192.0.2.1"));
	assert_int_equal(origin.port, 53);

	static const char *const bad[] = { "",           "a",           "a@",           "a@53",
		                           "@192.0.2.1", ".@192.0.2.1", "a..b@::1",     "a@::1@0",
		                           "a@::1@",     "a@::1@-1",    "a@::1@65589",  "a@0.0.0.0",
		                           "a@ff02::fb", "a@fe80::1",   "a@ns.example", "::1" };
	for (size_t i = 0; i < HN_COUNT(bad); i++) {
		assert_non_null(origin_parse(&origin, bad[i]));
	}
	char long_zone[KNOT_DNAME_MAXLEN];
	(void)snprintf(long_zone, sizeof(long_zone), "%060d.%060d.%060d@::1", 0, 0, 0);
	assert_non_null(origin_parse(&origin, long_zone));
}

static void replies_are_matched_and_judged(void **state)
{
	begin("nas.local", KNOT_RRTYPE_A);
	assert_int_equal(judge().verdict, REPLY_GOOD);
	request.id++;
	assert_int_equal(judge().verdict, REPLY_FOREIGN);
	request.id--;
	request.name[1]++;
	assert_int_equal(judge().verdict, REPLY_FOREIGN);

	begin("nas.local", KNOT_RRTYPE_A);
	request.type = KNOT_RRTYPE_AAAA;
	assert_int_equal(judge().verdict, REPLY_FOREIGN);

	begin("nas.local", KNOT_RRTYPE_A);
	add(MDNS_AUTHORITY, "example", KNOT_RRTYPE_NS, "ns.example");
	assert_string_equal(judge().reason, "referral");
	writer.size--;
	assert_string_equal(judge().reason, "malformed reply");
	knot_wire_set_tc(writer.wire);
	assert_int_equal(judge().verdict, REPLY_TRUNCATED);

	mdns_write_query(&writer);
	knot_wire_set_qr(writer.wire);
	assert_int_equal(judge().verdict, REPLY_FOREIGN);
	knot_wire_set_rcode(writer.wire, KNOT_RCODE_REFUSED);
	assert_string_equal(judge().reason, "REFUSED");
}

static void targets_with_one_label_stay_apart(void **state)
{
	resolve("one", "prnt.x.example");
	resolve("two", "prnt.b.example");
	resolve("three", "prnt.x.example");
	assert_host_is("one._ipp._tcp.local", "prnt.x.example");
	assert_host_is("two._ipp._tcp.local", "prnt.b.example");
	assert_ptr_equal(node_target(node("three._ipp._tcp.local")), node("prnt.local"));

	resolve("one", ".");
	assert_null(node("one._ipp._tcp.local"));
}

static void a_late_denial_spares_the_target_that_took_the_name(void **state)
{
	begin("prnt.local", KNOT_RRTYPE_A);
	request_t early = request;
	mdns_writer_t denial = writer;

	resolve("one", "prnt.x.example");
	begin("prnt.local", KNOT_RRTYPE_A);
	add(MDNS_ANSWER, "prnt.x.example", KNOT_RRTYPE_CNAME, "real.example");
	add(MDNS_ANSWER, "real.example", KNOT_RRTYPE_A, "198.51.100.7");
	end();

	pass(1);
	request = early;
	writer = denial;
	end();
	pass(2 * HN_SECOND);
	assert_int_equal(node("prnt.local")->state, NODE_PRESENT);

	begin("prnt.local", KNOT_RRTYPE_A);
	end();
	pass(2 * HN_SECOND);
	assert_int_equal(node("prnt.local")->state, NODE_MENTIONED);
}

static void leaving_a_subtype_keeps_the_instance(void **state)
{
	resolve("one", "prnt.x.example");
	begin("_x._sub._ipp._tcp.local", KNOT_RRTYPE_PTR);
	add(MDNS_ANSWER, "_x._sub." TYPE, KNOT_RRTYPE_PTR, "one." TYPE);
	end();
	assert_non_null(node_record(node("one._ipp._tcp.local"), MENTION));

	begin("_x._sub._ipp._tcp.local", KNOT_RRTYPE_PTR);
	end();
	pass(2 * HN_SECOND);
	assert_null(node_record(node("one._ipp._tcp.local"), MENTION));

	begin("_ipp._tcp.local", KNOT_RRTYPE_PTR);
	end();
	assert_null(node("one._ipp._tcp.local"));
}

static void a_dead_proxy_holds_no_place(void **state)
{
	begin("nas.local", KNOT_RRTYPE_A);
	add(MDNS_ANSWER, "nas.b.example", KNOT_RRTYPE_A, "198.51.100.7");
	end();
	pass(GATHER_TTL_MIN * HN_SECOND);
	assert_int_equal(node("nas.local")->state, NODE_DORMANT);

	gather_drop_dormant(&proxy.cache);
	record("nas.local", 120, KNOT_RRTYPE_A, "10.1.0.5");
	hear(LAN, 5);
	assert_true(served(LAN, "nas.local"));
}

static void old_targets_make_room(void **state)
{
	for (int i = 0; i < 2 * TARGETS_MAX; i++) {
		char target[KNOT_DNAME_MAXLEN];
		(void)snprintf(target, sizeof(target), "host%d.x.example", i);
		resolve("one", target);
		pass(HN_SECOND);
		assert_true(naming.targets.count <= TARGETS_MAX);
	}
}

static unsigned answers_behind(unsigned aliases)
{
	char name[32] = "box.b.example", next[32];
	begin("box.local", KNOT_RRTYPE_A);
	for (unsigned i = 0; i < aliases; i++) {
		(void)snprintf(next, sizeof(next), "a%u.b.example", i);
		add(MDNS_ANSWER, name, KNOT_RRTYPE_CNAME, next);
		memcpy(name, next, sizeof(name));
	}
	add(MDNS_ANSWER, name, KNOT_RRTYPE_A, "10.9.0.1");
	return end().answers;
}

static void a_long_chain_leads_nowhere(void **state)
{
	assert_int_equal(answers_behind(9), 0);
	assert_int_equal(answers_behind(8), 1);
}

static void note_list(watches_t *watches, unsigned number, bool empty)
{
	char type[32];
	(void)snprintf(type, sizeof(type), "_t%u._tcp.local", number);
	watches_note(watches, parse(local, type), empty);
}

static bool is_watched(const watches_t *watches)
{
	return hn_map_get(&watches->lists, local, knot_dname_size(local)) != NULL;
}

static void few_empty_lists_are_asked_for_again(void **state)
{
	watches_t watches = { &proxy };
	for (unsigned i = 0; i < 2 * WATCHES_MAX; i++) {
		note_list(&watches, i, true);
		assert_int_equal(is_watched(&watches), i < WATCHES_MAX);
	}
	assert_int_equal(watches.lists.count, WATCHES_MAX);
	note_list(&watches, 0, false);
	note_list(&watches, WATCHES_MAX, true);
	assert_true(is_watched(&watches));
	watches_clear(&watches);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(option_is_parsed),
		TEST(replies_are_matched_and_judged),
		TEST(targets_with_one_label_stay_apart),
		TEST(a_late_denial_spares_the_target_that_took_the_name),
		TEST(leaving_a_subtype_keeps_the_instance),
		TEST(a_dead_proxy_holds_no_place),
		TEST(old_targets_make_room),
		TEST(a_long_chain_leads_nowhere),
		TEST(few_empty_lists_are_asked_for_again),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
