// SPDX-License-Identifier: GPL-3.0-or-later

#include "common/base/text.h"
#include "common/names/name.h"
#include "common/names/zones.h"
#include "tests/unit/fake_home.h"

static void test_shapes(void **state)
{
	static const struct {
		const char *name;
		hn_shape_t shape;
	} cases[] = {
		{ "HOME.arpa.", HN_SHAPE_APEX },
		{ "myhome.arpa.", HN_SHAPE_FOREIGN },
		{ "x\\004home.arpa.", HN_SHAPE_FOREIGN },
		{ "printer", HN_SHAPE_HOST },
		{ "\\127tcp", HN_SHAPE_HOST },
		{ "example.com", HN_SHAPE_OTHER },
		{ "_TCP", HN_SHAPE_PROTOCOL },
		{ "_my_svc_with_a_long_name._tcp", HN_SHAPE_TYPE },
		{ "http._tcp", HN_SHAPE_OTHER },
		{ "v1\\.2._ipp._tcp", HN_SHAPE_INSTANCE },
		{ "v1.2._ipp._tcp", HN_SHAPE_OTHER },
		{ "_sub._ipp._tcp", HN_SHAPE_SUBTYPES },
		{ "_color._sub._ipp._tcp", HN_SHAPE_SUBTYPE },
		{ "_services._dns-sd._udp", HN_SHAPE_ALL_TYPES },
		{ "lb._dns-sd._udp", HN_SHAPE_ENUMERATION },
	};
	for (size_t i = 0; i < HN_COUNT(cases); i++) {
		assert_int_equal(hn_name_shape(name_of(cases[i].name), HN_HOME_ARPA),
		                 cases[i].shape);
	}
}

static void test_reverse_names_round_trip(void **state)
{
	uint32_t seed = 3;
	for (int round = 0; round < 2000; round++) {
		hn_addr_t addr = { (round % 2) ? HN_IPV4_SIZE : HN_IPV6_SIZE };
		for (size_t i = 0; i < addr.size; i++) {
			addr.bytes[i] = random_below(&seed, 256);
		}
		unsigned bits =
			(round % 2) ? 8 * random_below(&seed, 5) : 4 * random_below(&seed, 33);

		knot_dname_storage_t name;
		hn_name_reverse(name, &addr, bits);
		hn_prefix_t expected = hn_prefix(&addr, bits), parsed = hn_name_prefix(name);
		assert_memory_equal(&parsed, &expected, sizeof(parsed));
	}
}

static void test_other_names_are_no_prefix(void **state)
{
	static const char *const names[] = {
		"256.in-addr.arpa.", "01.in-addr.arpa.", "1.2.3.4.5.in-addr.arpa.", "10.ip6.arpa.",
		"g.ip6.arpa.",       "\\000.ip6.arpa.",  "1.lan-in-addr.arpa."
	};
	for (size_t i = 0; i < HN_COUNT(names); i++) {
		assert_int_equal(hn_name_prefix(name_of(names[i])).base.size, 0);
	}
}

static void test_scopes_end_where_their_prefixes_do(void **state)
{
	static const char *const cases[][24] = {
		[HN_SCOPE_NONE] = { "", "0.255.255.255", "224.0.0.0", "255.255.255.255",
		                    "::", "::2", "::ffff:10.0.0.1", "::ffff:ffff:ffff:ffff",
		                    "ff00::", "ff02::1" },
		[HN_SCOPE_LOOPBACK] = { "127.0.0.0", "127.255.255.255", "::1" },
		[HN_SCOPE_LINK] = { "169.254.0.0", "169.254.255.255", "fe80::", "febf::" },
		[HN_SCOPE_PRIVATE] = { "10.0.0.0", "10.255.255.255", "100.64.0.0",
		                       "100.127.255.255", "172.16.0.0", "172.31.255.255",
		                       "192.168.0.0", "192.168.255.255", "fc00::", "fdff::" },
		[HN_SCOPE_GLOBAL] = { "1.0.0.0",     "9.255.255.255",
		                      "11.0.0.0",    "100.63.255.255",
		                      "100.128.0.0", "169.253.255.255",
		                      "169.255.0.0", "172.15.255.255",
		                      "172.32.0.0",  "192.167.255.255",
		                      "192.169.0.0", "223.255.255.255",
		                      "2000::",      "3fff::",
		                      "0:0:0:1::",   "64:ff9b::192.0.2.1",
		                      "4000::",      "fbff::",
		                      "fe00::",      "fe7f::",
		                      "fec0::",      "feff::" },
	};
	for (hn_scope_t scope = 0; scope < HN_COUNT(cases); scope++) {
		for (const char *const *text = cases[scope]; *text != NULL; text++) {
			hn_addr_t addr = hn_addr_parse(*text);
			assert_int_equal(hn_addr_scope(&addr), scope);
		}
	}
}

static void test_private_names(void **state)
{
	const knot_dname_t *domain = (const knot_dname_t *)"\3lan";
	assert_true(hn_name_is_private(name_of("a.lan."), domain));
	assert_true(hn_name_is_private(name_of("home.arpa."), domain));
	assert_true(hn_name_is_private(name_of("x.0/26.31.172.in-addr.arpa."), domain));
	assert_false(hn_name_is_private(name_of("172.in-addr.arpa."), domain));
	assert_false(hn_name_is_private(name_of("32.172.in-addr.arpa."), domain));
	assert_false(hn_name_is_private(name_of("plan."), domain));
}

static void test_service_types_need_only_the_underscore(void **state)
{
	static const char *const types[] = { "_androidtvremote2._TCP.lan.", "_a_b._udp.lan." };
	for (size_t i = 0; i < HN_COUNT(types); i++) {
		assert_int_equal(hn_name_shape(name_of(types[i]), (const knot_dname_t *)"\3lan"),
		                 HN_SHAPE_TYPE);
	}
}

static void test_names_stay_within_the_limits(void **state)
{
	static const char label[64] = "x";
	knot_dname_storage_t name = { 0 };
	assert_false(hn_name_child(name, label, 64, name));
	assert_false(hn_name_child(name, label, 0, name));
	for (int i = 0; i < 3; i++) {
		assert_true(hn_name_child(name, label, 63, name));
	}
	assert_false(hn_name_child(name, label, 62, name));
	assert_true(hn_name_child(name, label, 61, name));
	assert_false(hn_name_move(name, name, (const knot_dname_t *)"", HN_HOME_ARPA));

	assert_true(hn_name_move(name, name_of("Cam.LOCAL."), name_of("local."), HN_HOME_ARPA));
	assert_string_equal(hn_name_text(name).text, "Cam.home.arpa.");
}

static void test_obsolete_types_need_whole_names(void **state)
{
	static const char name[] = "\4mail";
	for (size_t size = sizeof(name) - 1; size <= sizeof(name); size++) {
		hn_records_t records = { 0 };
		assert_int_equal(hn_records_add(&records, KNOT_RRTYPE_MB, 0, name, size), KNOT_EOK);
		assert_int_equal(hn_records_are_sound(&records), size == sizeof(name));
		hn_records_clear(&records);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_shapes),
		cmocka_unit_test(test_reverse_names_round_trip),
		cmocka_unit_test(test_other_names_are_no_prefix),
		cmocka_unit_test(test_scopes_end_where_their_prefixes_do),
		cmocka_unit_test(test_private_names),
		cmocka_unit_test(test_service_types_need_only_the_underscore),
		cmocka_unit_test(test_names_stay_within_the_limits),
		cmocka_unit_test(test_obsolete_types_need_whole_names),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
