// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>

#include "common/names/namespace.h"
#include "tests/unit/fake_home.h"

#define assert_served(name, type, expected) \
	assert_string_equal(served(name, KNOT_RRTYPE_##type), expected)

#define LONG_START "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa" // 58 bytes.

static hn_claim_t *lease(const char *name, const char *address, uint8_t mac)
{
	return claim_host(HN_SOURCE_LEASE, NULL, name, address, mac);
}

static hn_claim_t *heard(const char *link, const char *name, const char *addresses)
{
	return claim_host(HN_SOURCE_MDNS, link, name, addresses, 0);
}

static void test_a_claim_with_no_link_may_have_a_foreign_address(void **state)
{
	for (hn_source_t source = 0; source < HN_SOURCE_COUNT; source++) {
		hn_claim_t *claim = claim_host(source, NULL, "far", "10.99.0.5", 0);
		hn_namespace_settle();
		assert_int_equal(claim->link, HN_NO_LINK);
		assert_true(source != HN_SOURCE_REMOTE || hn_claim_is_served(claim));
		hn_claim_remove(claim);
	}
}

static void test_earlier_device_keeps_the_name(void **state)
{
	hn_claim_t *first = heard("iot", "Janus", "192.168.2.5");
	hn_claim_t *second = lease("janus", "192.168.1.5", 1);
	assert_served("janus", A, "192.168.2.5");
	assert_served("janus-1", A, "192.168.1.5");
	assert_served("janus-2", A, "192.168.2.5");
	assert_served("5.1.168.192.in-addr.arpa.", PTR, "janus-1");
	assert_served("5.2.168.192.in-addr.arpa.", PTR, "Janus");
	assert_true(hn_claim_has_rival(second));

	hn_claim_remove(first);
	assert_served("janus", A, "192.168.1.5");
	assert_served("janus-1", A, "-");
	assert_served("5.1.168.192.in-addr.arpa.", PTR, "janus");
	assert_served("2.168.192.in-addr.arpa.", PTR, "-");
}

static void test_operator_wins(void **state)
{
	lease("nas", "192.168.1.9", 1);
	heard("lan", "nas", "192.168.1.5 192.168.1.6 fd00:1::5");
	claim_host(HN_SOURCE_OPERATOR, NULL, "nas", "192.168.1.5", 0);
	assert_served("nas", A, "192.168.1.5");
	assert_served("nas", AAAA, "fd00:1::5");
	assert_served("nas-1", A, "192.168.1.9");
}

static void test_no_device_adds_to_the_routers_name(void **state)
{
	heard("lan", "router", "192.168.1.1 fd00:1::66");
	claim_host(HN_SOURCE_ROUTER, NULL, "router", "192.168.1.1", 0);
	assert_served("router", AAAA, "");
	assert_served("6.6.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.1.0.0.0.0.0.d.f.ip6.arpa.",
	              PTR, "-");
}

static void test_one_device_is_one_name(void **state)
{
	lease("laptop", "192.168.1.10", 1);
	lease("laptop", "192.168.2.10", 1);
	heard("lan", "LAPTOP", "192.168.1.10 fd00:1::10 fe80::10");
	hn_claim_t *unknown = lease("laptop", "fd00:1::99", 0);
	assert_served("laptop-1b", AAAA, "fd00:1::99");

	hn_claim_sighted(unknown, true, (uint8_t[HN_MAC_SIZE]){ [5] = 1 });
	assert_served("laptop", A, "192.168.1.10 192.168.2.10");
	assert_served("laptop", AAAA, "fd00:1::10 fd00:1::99");
	assert_served("laptop-1", A, "-");
}

static void test_listing_anothers_address_takes_nothing(void **state)
{
	lease("nas", "192.168.1.5", 1);
	heard("iot", "nas", "192.168.1.5 192.168.2.66");
	heard("iot", "thief", "192.168.1.5");
	assert_served("nas", A, "192.168.1.5");
	assert_served("nas-2", A, "192.168.2.66");
	assert_served("5.1.168.192.in-addr.arpa.", PTR, "nas");
}

static void test_an_echo_is_no_rival(void **state)
{
	heard("lan", "tv", "192.168.2.7");
	claim_service("lan", "TV._airplay._tcp", "tv");
	heard("iot", "tv", "192.168.2.7");
	claim_service("iot", "TV._airplay._tcp", "tv");
	assert_served("tv-1", A, "-");
	assert_served("_airplay._tcp", PTR, "TV._airplay._tcp");
}

static void test_absent_holder_yields_for_good(void **state)
{
	hn_claim_t *old = lease("phone", "192.168.1.20", 1);
	lease("phone", "192.168.1.21", 2);
	assert_served("phone", A, "192.168.1.20");
	hn_claim_sighted(old, false, NULL);
	assert_served("phone", A, "192.168.1.21");
	hn_claim_sighted(old, true, NULL);
	assert_served("phone", A, "192.168.1.21");
	assert_served("phone-1b", A, "192.168.1.20");
}

static void test_services_follow_their_hosts(void **state)
{
	heard("lan", "janus", "192.168.1.5");
	claim_service("lan", "Janus._ipp._tcp", "janus");
	claim_service("iot", "Janus._ipp._tcp", "janus");
	assert_served("_ipp._tcp", PTR, "Janus._ipp._tcp");

	hn_claim_t *host = heard("iot", "janus", "192.168.2.5");
	assert_served("_ipp._tcp", PTR, "Janus (1)._ipp._tcp Janus (2)._ipp._tcp");
	assert_served("Janus._ipp._tcp", SRV, "janus");
	assert_served("Janus\\032\\0402\\041._ipp._tcp", SRV, "janus-2");
	assert_served("_services._dns-sd._udp", PTR, "_ipp._tcp");

	hn_claim_remove(host);
	assert_served("_ipp._tcp", PTR, "Janus._ipp._tcp");
}

static void test_unusable_addresses_are_not_served(void **state)
{
	heard("iot", "cam", "fe80::1 169.254.3.4 127.0.0.1 ff02::1 8.8.8.8");
	claim_service("iot", "Cam._rtsp._tcp", "cam");
	lease("far", "10.9.9.9", 1);
	heard("iot", "bulb", "fd77::9 172.17.0.1");
	heard("wan", "stranger", "192.168.1.66");
	assert_served("cam", A, "-");
	assert_served("_rtsp._tcp", PTR, "-");
	assert_served("far", A, "-");
	assert_served("bulb", AAAA, "fd77::9");
	assert_served("bulb", A, "");
	assert_served("stranger", A, "-");
}

static void test_reserved_names_go_to_no_device(void **state)
{
	static const char *const names[] = { "WPAD",  "isatap",    "localhost",   "iot",
		                             "_hnsd", "*",         "home.arpa.",  "a.b",
		                             "_tcp",  "_ipp._tcp", "example.org." };
	heard("lan", "host", "192.168.1.2");
	for (size_t i = 0; i < HN_COUNT(names); i++) {
		hn_claim_t *claim = lease(names[i], "192.168.1.66", 1);
		assert_served("66.1.168.192.in-addr.arpa.", PTR, "-");
		assert_false(hn_claim_is_served(claim));
	}
	claim_service("lan", "lb._dns-sd._udp", "host");
	claim_service("lan", "*._ipp._tcp", "host");
	assert_served("_udp", PTR, "-");
	assert_served("_tcp", PTR, "-");
}

static void test_claimed_name_beats_a_numbered_one(void **state)
{
	heard("lan", "janus", "192.168.1.5");
	heard("iot", "janus", "192.168.2.5");
	assert_served("janus-2", A, "192.168.2.5");
	hn_claim_t *real = heard("lan", "janus-2", "192.168.1.6");
	assert_served("janus-2", A, "192.168.1.6");
	assert_served("janus-2b", A, "192.168.2.5");
	hn_claim_remove(real);
	assert_served("janus-2", A, "192.168.2.5");
}

static void test_long_names_are_cut_between_characters(void **state)
{
	heard("lan", "a", "192.168.1.5");
	heard("iot", "b", "192.168.2.5");
	claim_service("lan", LONG_START "\\195\\169x\\195\\169._ipp._tcp", "a");
	claim_service("iot", LONG_START "\\195\\169x\\195\\169._ipp._tcp", "b");
	assert_served("_ipp._tcp", PTR, LONG_START " (1)._ipp._tcp " LONG_START " (2)._ipp._tcp");
}

static void test_expiry_is_on_time_and_loses_the_place(void **state)
{
	hn_claim_t *claim = lease("pad", "192.168.1.30", 1);
	lease("pad", "192.168.1.31", 2);
	hn_statement_t statement = { .owner = claim->owner, .expires = hn_now() + 100 * HN_SECOND };
	assert_int_equal(hn_records_copy(&statement.records, &claim->records), KNOT_EOK);
	assert_int_equal(hn_claim_update(claim, &statement), KNOT_EOK);

	hn_timers_run(statement.expires - 1);
	assert_served("pad", A, "192.168.1.30");
	assert_int_equal(claim->ttl_max, 0);
	hn_timers_run(statement.expires);
	assert_served("pad", A, "192.168.1.31");

	statement.expires = HN_NEVER;
	assert_int_equal(hn_claim_update(claim, &statement), KNOT_EOK);
	assert_served("pad", A, "192.168.1.31");
	hn_records_clear(&statement.records);
}

static void test_a_crowd_cannot_keep_the_operator_out(void **state)
{
	for (unsigned i = 1; i <= HN_NAME_CLAIMS_MAX; i++) {
		char address[INET_ADDRSTRLEN];
		snprintf(address, sizeof(address), "192.168.1.%u", i);
		lease("iphone", address, i);
	}
	hn_claim_t *claim = NULL;
	assert_int_equal(
		hn_claim_add(&claim, HN_SOURCE_LEASE, name_of("iphone"), &(hn_statement_t){ 0 }),
		KNOT_ELIMIT);

	claim_host(HN_SOURCE_OPERATOR, NULL, "iphone", "192.168.2.1", 0);
	assert_served("iphone", A, "192.168.2.1");
	assert_served("iphone-1z", A, "192.168.1.26");
	assert_served("27.1.168.192.in-addr.arpa.", PTR, "-");
}

static void restate(hn_claim_t *service, const char *host, const char *text)
{
	hn_statement_t statement = { .link = "lan" };
	uint8_t srv[HN_SRV_TARGET_OFFSET + KNOT_DNAME_MAXLEN] = { 0 };
	size_t size =
		HN_SRV_TARGET_OFFSET + knot_dname_store(srv + HN_SRV_TARGET_OFFSET, name_of(host));
	hn_records_add(&statement.records, KNOT_RRTYPE_SRV, HN_DEVICE_TTL, srv, size);
	hn_records_add(&statement.records, KNOT_RRTYPE_TXT, HN_DEVICE_TTL, text, strlen(text));
	assert_int_equal(hn_claim_update(service, &statement), KNOT_EOK);
	hn_records_clear(&statement.records);
}

static void test_new_text_is_served_without_settling(void **state)
{
	heard("lan", "lamp", "192.168.1.5");
	hn_claim_t *service = claim_service("lan", "Lamp._hap._tcp", "lamp");
	restate(service, "lamp", "\3off");
	uint64_t before = digest_of_view();

	restate(service, "lamp", "\2on");
	assert_false(hn_node_find(name_of("Lamp._hap._tcp"))->queued[HN_QUEUE_UNSETTLED]);
	uint64_t after = digest_of_view();
	assert_int_not_equal(after, before);
	hn_namespace_review();
	assert_int_equal(digest_of_view(), after);

	restate(service, "nobody", "\3off");
	assert_served("_hap._tcp", PTR, "-");
}

#define TEST(function) \
	cmocka_unit_test_setup_teardown(function, fake_home_setup, fake_home_teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_a_claim_with_no_link_may_have_a_foreign_address),
		TEST(test_earlier_device_keeps_the_name),
		TEST(test_operator_wins),
		TEST(test_no_device_adds_to_the_routers_name),
		TEST(test_one_device_is_one_name),
		TEST(test_listing_anothers_address_takes_nothing),
		TEST(test_an_echo_is_no_rival),
		TEST(test_absent_holder_yields_for_good),
		TEST(test_services_follow_their_hosts),
		TEST(test_unusable_addresses_are_not_served),
		TEST(test_reserved_names_go_to_no_device),
		TEST(test_claimed_name_beats_a_numbered_one),
		TEST(test_long_names_are_cut_between_characters),
		TEST(test_expiry_is_on_time_and_loses_the_place),
		TEST(test_a_crowd_cannot_keep_the_operator_out),
		TEST(test_new_text_is_served_without_settling),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
