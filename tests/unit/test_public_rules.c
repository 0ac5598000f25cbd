// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include "common/base/bytes.h"
#include "common/base/text.h"
#include "common/names/namespace.h"
#include "common/names/zones.h"
#include "modules/homenet/public/rdata.h"
#include "modules/homenet/public/requests.h"
#include "modules/homenet/public/rules.h"
#include "tests/unit/fake_home.h"
#include "tests/unit/heap.h"

#define GLOBAL ((const knot_dname_t *)"\7example\3org")

static settings_t settings;
static decisions_t decisions;
static zone_t zone;
static derived_t derived;
static rrmap_t carried;
static uint8_t neighbours_mac; // The last byte of the one that all neighbours have, or 0.

static bool find_mac(int link, const hn_addr_t *addr, uint8_t mac[HN_MAC_SIZE])
{
	memcpy(mac, (uint8_t[HN_MAC_SIZE]){ [5] = neighbours_mac }, HN_MAC_SIZE);
	return neighbours_mac != 0;
}

static int setup(void **state)
{
	fake_home_setup(state);
	hn_home_t *home = malloc(sizeof(*home));
	assert_non_null(home);
	*home = *hn_home();
	knot_dname_copy_lower(home->global, GLOBAL);
	hn_addr_t base = hn_addr_parse("2001:db8:1::");
	home->subnets[home->subnet_count++] =
		(hn_subnet_t){ .prefix = hn_prefix(&base, 64), .ttl_max = UINT32_MAX };
	hn_home_publish(home);

	settings.ttl = 60;
	neighbours_mac = 0;
	zone = (zone_t){ .seen.is_signed = false };
	knot_dname_copy_lower(zone.name, GLOBAL);
	return 0;
}

static int teardown(void **state)
{
	settings_clear(&settings);
	decisions_clear(&decisions);
	zone_clear(&zone);
	derived_clear(&derived);
	rrmap_clear(&carried);
	return fake_home_teardown(state);
}

static void mark(const char *text)
{
	assert_null(settings_add_mark(&settings.marks, text, HN_HOME_ARPA, GLOBAL));
}

static void derive(void)
{
	static const own_addresses_t own;
	static const hn_records_t keys;
	const sources_t sources = {
		{ hn_home(), &settings, &own }, &decisions, &zone, &carried, &keys, find_mac
	};
	hn_namespace_settle();
	derived_clear(&derived);
	assert_int_equal(rules_derive(&sources, &derived), KNOT_EOK);
}

/*! \brief The data of a name's public records, apart by commas. */
static const char *published(const char *name)
{
	static char text[4096];
	derive();
	size_t length = 0;
	text[0] = '\0';
	const hn_records_t *records = rrmap_get(&derived.records, name_of(name));
	HN_RR_FOREACH (rr, records) {
		json_t *record = rdata_report(name_of(name), rr);
		length += snprintf(text + length, sizeof(text) - length, "%s%s",
		                   (length > 0) ? ", " : "",
		                   json_string_value(json_object_get(record, "data")));
		json_decref(record);
	}
	return text;
}

static const char *first_reason(void)
{
	assert_true(json_array_size(derived.held) > 0);
	return json_string_value(json_object_get(json_array_get(derived.held, 0), "reason"));
}

static hn_claim_t *claim_record(hn_source_t source, const char *name, uint16_t type,
                                const void *data, size_t size)
{
	hn_statement_t statement = { .link = NULL };
	hn_claim_t *claim = NULL;
	assert_int_equal(hn_records_add(&statement.records, type, 60, data, size), KNOT_EOK);
	assert_int_equal(hn_claim_add(&claim, source, name_of(name), &statement), KNOT_EOK);
	hn_records_clear(&statement.records);
	return claim;
}

static void claim_alias(const char *name, const char *target)
{
	const knot_dname_t *data = name_of(target);
	claim_record(HN_SOURCE_OPERATOR, name, KNOT_RRTYPE_CNAME, data, knot_dname_size(data));
}

static void add_address(rrmap_t *map, const char *name, uint32_t ttl, const char *address)
{
	hn_addr_t addr = hn_addr_parse(address);
	assert_int_equal(hn_records_add_addr(rrmap_name(map, name_of(name)), ttl, &addr), KNOT_EOK);
}

static void names_are_read(void **state)
{
	static const char *const good[][2] = {
		{ "NAS", "nas." },
		{ "nas.home.arpa", "nas." },
		{ "nas.Example.ORG.", "nas." },
		{ "*.apps", "*.apps." },
		{ "_443._tcp.www", "_443._tcp.www." },
		{ "_color._sub._ipp._tcp", "_color._sub._ipp._tcp." },
		{ "Dr. Bo A._ipp._tcp.home.arpa", "dr\\. bo a._ipp._tcp." },
	};
	static const char *const bad[] = { "",    ".",         "@",           "a..b",
		                           "a b", "home.arpa", "example.org", "nas.example.net." };
	knot_dname_storage_t name;
	for (size_t i = 0; i < HN_COUNT(good); i++) {
		assert_true(settings_parse_name(name, good[i][0], HN_HOME_ARPA, GLOBAL));
		assert_string_equal(hn_name_text(name).text, good[i][1]);
	}
	for (size_t i = 0; i < HN_COUNT(bad); i++) {
		assert_false(settings_parse_name(name, bad[i], HN_HOME_ARPA, GLOBAL));
	}
}

static void a_chain_is_as_public_as_its_end(void **state)
{
	mark("first");
	mark("second");
	mark("stray");
	claim_alias("first", "second");
	claim_alias("second", "NAS");
	claim_alias("stray", "nas.local.");
	hn_claim_t *nas = claim_host(HN_SOURCE_LEASE, NULL, "nas", "2001:db8:1::5", 5);
	assert_string_equal(published("first.example.org."), "");

	mark("nas AAAA");
	assert_string_equal(published("first.example.org."), "second.example.org.");
	assert_string_equal(published("second.example.org."), "nas.example.org.");
	assert_string_equal(published("stray.example.org."), "");

	// Marked, but with nothing to show.
	hn_claim_remove(nas);
	claim_host(HN_SOURCE_LEASE, NULL, "nas", "fd00:1::5", 5);
	assert_string_equal(published("first.example.org."), "");
}

static void a_private_namesake_is_not_the_operators_host(void **state)
{
	add_address(&zone.theirs, "www.example.org.", 60, "198.51.100.80");
	mark("inner");
	mark("outer");
	claim_alias("inner", "www");
	claim_alias("outer", "www.example.org.");
	assert_string_equal(published("inner.example.org."), "");
	assert_string_equal(published("outer.example.org."), "www.example.org.");
}

static void a_service_follows_its_own_host(void **state)
{
	mark("nas");
	mark("Files._smb._tcp");
	claim_host(HN_SOURCE_LEASE, NULL, "nas", "2001:db8:1::5", 5);
	claim_host(HN_SOURCE_MDNS, "lan", "nas", "2001:db8:1::6", 6);
	claim_service("lan", "Files._smb._tcp", "nas");
	assert_string_equal(published("nas.example.org."), "2001:db8:1::5");
	assert_string_equal(published("files._smb._tcp.example.org."), "");

	mark("nas-1b");
	assert_string_equal(published("files._smb._tcp.example.org."), "0 0 0 nas-1b.example.org.");
}

static void a_device_is_known_better_in_time(void **state)
{
	mark("nas");
	hn_claim_t *claim = claim_host(HN_SOURCE_MDNS, "lan", "nas", "2001:db8:1::5", 0);
	assert_string_equal(published("nas.example.org."), "2001:db8:1::5");
	assert_int_equal(derived.probe_count, 1);
	hn_claim_remove(claim);
	claim = claim_host(HN_SOURCE_MDNS, "lan", "nas", "2001:db8:1::6", 0);
	assert_string_equal(published("nas.example.org."), "");
	hn_claim_remove(claim);

	neighbours_mac = 5;
	claim = claim_host(HN_SOURCE_MDNS, "lan", "nas", "2001:db8:1::5", 0);
	assert_string_equal(published("nas.example.org."), "2001:db8:1::5");
	hn_claim_remove(claim);

	// Once its MAC is known, its address no longer proves anything.
	neighbours_mac = 0;
	claim_host(HN_SOURCE_MDNS, "lan", "nas", "2001:db8:1::5", 0);
	assert_string_equal(published("nas.example.org."), "");
	assert_string_equal(first_reason(), "its device has not been recognised yet");
	neighbours_mac = 6;
	assert_string_equal(published("nas.example.org."), "");
	neighbours_mac = 5;
	assert_string_equal(published("nas.example.org."), "2001:db8:1::5");
}

static void a_shared_address_does_not_admit_another_mac(void **state)
{
	mark("nas");
	claim_host(HN_SOURCE_LEASE, NULL, "nas", "192.168.1.5 2001:db8:1::5", 5);
	derive();
	claim_host(HN_SOURCE_MDNS, "lan", "nas", "192.168.1.5 2001:db8:1::66", 66);
	assert_string_equal(served("nas", KNOT_RRTYPE_AAAA), "2001:db8:1::5 2001:db8:1::66");
	assert_string_equal(published("nas.example.org."), "2001:db8:1::5");
}

static void carried_records_obey_the_rules(void **state)
{
	add_address(&carried, "nas.example.org.", 60, "2001:db8:1::5");
	add_address(&carried, "nas.example.org.", 60, "198.51.100.5");
	assert_string_equal(published("nas.example.org."), "");
	mark("nas");
	assert_string_equal(published("nas.example.org."), "2001:db8:1::5");
	assert_int_equal(rrmap_count(&derived.confirmed), 0);

	claim_alias("nas", "example.net.");
	assert_string_equal(published("nas.example.org."), "example.net.");
}

static void malformed_data_is_held(void **state)
{
	// A target that runs past the end: libknot does not look into the data of this type.
	mark("odd");
	claim_record(HN_SOURCE_OPERATOR, "odd", KNOT_RRTYPE_HTTPS, "\0\1\77abc", 6);
	assert_string_equal(published("odd.example.org."), "");
	assert_string_equal(first_reason(), "malformed or too long");
}

static void random_data_is_read_within_bounds(void **state)
{
	uint32_t seed = 1;
	size_t passed = 0;
	for (int round = 0; round < 20000; round++) {
		// Small bytes are likely to pass for lengths.
		uint8_t data[24];
		size_t size = random_below(&seed, sizeof(data));
		for (size_t i = 0; i < size; i++) {
			data[i] = random_below(&seed, 2) * random_below(&seed, 9);
		}
		uint16_t type = (round % 2 == 0) ? KNOT_RRTYPE_HTTPS : 1 + random_below(&seed, 66);
		hn_records_t one = { 0 };
		assert_int_equal(hn_records_add(&one, type, 60, data, size), KNOT_EOK);
		const hn_rr_t *rr = hn_records_next(&one, NULL);
		json_decref(rdata_report(GLOBAL, rr));
		if (rdata_type_is_publishable(type) && rdata_is_sound(rr)) {
			const knot_dname_t *target = rdata_target(rr);
			hn_addr_t addresses[RDATA_HINTS_MAX];
			assert_in_range(rdata_addresses(rr, addresses), 0, size / HN_IPV4_SIZE);
			assert_true(target == NULL ||
			            knot_dname_wire_check(target, rr->data + size, NULL) > 0);
			passed++;
		}
		hn_records_clear(&one);
	}
	assert_in_range(passed, 100, 10000);
}

static void a_name_has_a_limit(void **state)
{
	char addresses[2048] = "";
	for (int i = 1, length = 0; i <= NAME_RECORDS_MAX + 1; i++) {
		length += snprintf(addresses + length, sizeof(addresses) - length,
		                   "2001:db8:1::%d ", i);
	}
	mark("many");
	claim_host(HN_SOURCE_OPERATOR, NULL, "many", addresses, 0);
	derive();
	assert_int_equal(rrmap_count(&derived.records), NAME_RECORDS_MAX);
	assert_string_equal(first_reason(), "too many records");
}

static void a_plan_touches_only_what_is_ours(void **state)
{
	const char *name = "nas.example.org.";
	snapshot_t snapshot = { 0 };
	static const char *const present[] = { "3fff::1", "3fff::2", "3fff::3", "3fff::4",
		                               "3fff::5" };
	for (size_t i = 0; i < HN_COUNT(present); i++) {
		add_address(&snapshot.records, name, 60, present[i]);
	}
	static const char *const ours[] = { "3fff::1", "3fff::2", "3fff::3", "3fff::9" };
	for (size_t i = 0; i < HN_COUNT(ours); i++) {
		add_address(&zone.ours, name, 0, ours[i]);
	}
	assert_true(zone_adopt(&zone, &snapshot));
	assert_int_equal(rrmap_count(&zone.ours), 3);
	assert_non_null(zone_obstacle(&zone, name_of(name), KNOT_RRTYPE_A));
	assert_null(zone_obstacle(&zone, name_of(name), KNOT_RRTYPE_TXT));

	add_address(&zone.wanted, name, 60, "3fff::1");
	add_address(&zone.wanted, name, 30, "3fff::2");
	add_address(&zone.wanted, name, 30, "3fff::4");
	add_address(&zone.wanted, name, 30, "3fff::6");
	change_t change = { 0 }, expected = { 0 };
	add_address(&expected.retimed, name, 30, "3fff::2");
	add_address(&expected.removals, name, 0, "3fff::3");
	add_address(&expected.additions, name, 30, "3fff::6");
	assert_int_equal(zone_plan(&zone, &change), KNOT_EOK);
	assert_true(rrmap_equal(&change.retimed, &expected.retimed));
	assert_true(rrmap_equal(&change.removals, &expected.removals));
	assert_true(rrmap_equal(&change.additions, &expected.additions));
	change_clear(&change);
	change_clear(&expected);
}

static void decisions_come_back(void **state)
{
	mark("Dr\\. Bo \\255._ipp._tcp");
	mark("nas");
	claim_host(HN_SOURCE_MDNS, "lan", "nas", "2001:db8:1::5", 5);
	claim_service("lan", "Dr\\.\\032Bo\\032\\255._ipp._tcp", "nas");
	derive();
	assert_int_equal(decisions.names.count, 2);

	json_t *stored = decisions_json(&decisions);
	decisions_clear(&decisions);
	assert_int_equal(decisions_load(&decisions, stored), KNOT_EOK);
	derive();
	assert_false(decisions.changed);

	json_object_del(json_object_get(stored, "nas"), "revoked");
	assert_int_equal(decisions_load(&decisions, stored), KNOT_EMALF);
	json_decref(stored);
}

static void all_names_together_have_a_limit(void **state)
{
	hn_claim_t *last = NULL;
	for (int name = 0; name <= PUBLIC_RECORDS_MAX / NAME_RECORDS_MAX; name++) {
		char label[16], addresses[2048];
		for (int i = 1, length = 0; i <= NAME_RECORDS_MAX; i++) {
			length += snprintf(addresses + length, sizeof(addresses) - length,
			                   "2001:db8:1::%d:%d ", name, i);
		}
		snprintf(label, sizeof(label), "n%d", name);
		mark(label);
		last = claim_host(HN_SOURCE_OPERATOR, NULL, label, addresses, 0);
	}
	derive();
	assert_int_equal(rrmap_count(&derived.records), PUBLIC_RECORDS_MAX);
	assert_string_equal(first_reason(), "too many records");

	hn_claim_remove(last);
	derive();
	assert_int_equal(rrmap_count(&derived.records), PUBLIC_RECORDS_MAX);
	assert_in_range(json_array_size(derived.held), 0, 1); // Its mark names nothing.
}

static bool is_published(uint16_t type, const uint8_t *data, size_t size)
{
	hn_claim_t *claim = claim_record(HN_SOURCE_OPERATOR, "big", type, data, size);
	derive();
	hn_claim_remove(claim);
	return rrmap_count(&derived.records) == 1;
}

static void long_data_and_many_hints_are_held(void **state)
{
	static uint8_t data[RDATA_SIZE_MAX + 1];
	mark("big");
	assert_true(is_published(KNOT_RRTYPE_TXT, data, RDATA_SIZE_MAX));
	assert_false(is_published(KNOT_RRTYPE_TXT, data, RDATA_SIZE_MAX + 1));
	assert_string_equal(first_reason(), "malformed or too long");

	for (size_t count = RDATA_HINTS_MAX; count <= RDATA_HINTS_MAX + 1; count++) {
		hn_writer_t binding = { data, sizeof(data) };
		hn_write_bytes(&binding, "\0\1\0\0\6", 5);
		hn_write_number(&binding, count * HN_IPV6_SIZE, 2);
		for (size_t i = 1; i <= count; i++) {
			hn_write_bytes(&binding, hn_addr_parse("2001:db8:1::").bytes,
			               HN_IPV6_SIZE - 1);
			hn_write_number(&binding, i, 1);
		}
		assert_int_equal(is_published(KNOT_RRTYPE_HTTPS, data, binding.size),
		                 count == RDATA_HINTS_MAX);
	}
	assert_string_equal(first_reason(), "too many address hints");
}

static const char *numbered(const char *before, unsigned number, const char *after)
{
	static char text[64];
	(void)snprintf(text, sizeof(text), "%s%u%s", before, number, after);
	return text;
}

static void claim_asking_service(unsigned number)
{
	hn_statement_t statement = { .link = "lan" };
	hn_claim_t *claim = NULL;
	hn_records_add(&statement.records, KNOT_RRTYPE_TXT, 60, "\16homenet=public", 15);
	hn_records_add(&statement.records, KNOT_RRTYPE_SRV, 60, "\0\0\0\0\0\1\3nas\4home\4arpa",
	               21);
	assert_int_equal(hn_claim_add(&claim, HN_SOURCE_MDNS,
	                              name_of(numbered("s", number, "._smb._tcp")), &statement),
	                 KNOT_EOK);
	hn_records_clear(&statement.records);
}

static size_t different_requests(void)
{
	hn_namespace_settle();
	json_t *requests = requests_list(hn_home(), &decisions), *names = json_object(), *request;
	size_t count;
	json_array_foreach (requests, count, request) {
		json_object_set(names, json_string_value(json_object_get(request, "name")),
		                request);
	}
	assert_int_equal(json_object_size(names), count);
	assert_non_null(json_object_get(names, "nas.home.arpa."));
	json_decref(names);
	json_decref(requests);
	return count;
}

static void further_requests_show_as_others_are_answered(void **state)
{
	const unsigned services = REQUESTS_MAX + 50;
	claim_host(HN_SOURCE_MDNS, "lan", "nas", "2001:db8:1::5", 5);
	for (unsigned i = 0; i < services; i++) {
		claim_asking_service(i);
	}
	hn_namespace_settle();
	size_t full = heap_in_use();
	assert_int_equal(different_requests(), REQUESTS_MAX);
	assert_heap_within(full);

	for (unsigned i = 0; i < 100; i++) {
		mark(numbered("s", i, "._smb._tcp"));
	}
	derive();
	assert_int_equal(different_requests(), 1 + services - 100);
}

static bool is_probed(unsigned number)
{
	hn_addr_t addr = hn_addr_parse(numbered("2001:db8:1::", number, ""));
	for (unsigned i = 0; i < derived.probe_count; i++) {
		if (hn_addr_equal(&derived.probes[i], &addr)) {
			return true;
		}
	}
	return false;
}

static void further_addresses_are_looked_for_as_others_answer(void **state)
{
	enum {
		HOSTS = PROBES_MAX / 2 + 10
	};
	hn_claim_t *claims[HOSTS];
	char addresses[64], name[16];
	for (unsigned i = 0; i < HOSTS; i++) {
		(void)snprintf(addresses, sizeof(addresses), "2001:db8:1::%u 2001:db8:1::%u",
		               1000 + i, 2000 + i);
		(void)snprintf(name, sizeof(name), "h%u", i);
		mark(name);
		claims[i] = claim_host(HN_SOURCE_MDNS, "lan", name, addresses, 0);
		if (i % 2 == 0) {
			mark(numbered("s", i, "._smb._tcp"));
			claim_service("lan", numbered("s", i, "._smb._tcp"), name);
		}
	}
	derive();
	assert_int_equal(derived.probe_count, PROBES_MAX);

	// A host that is not looked for is still public.
	unsigned left_out = 0;
	bool probed[HOSTS];
	for (unsigned i = 0; i < HOSTS; i++) {
		assert_true(rrmap_has_name(&derived.records,
		                           name_of(numbered("h", i, ".example.org."))));
		probed[i] = is_probed(1000 + i);
		left_out += !probed[i] + !is_probed(2000 + i);
	}
	assert_int_equal(left_out, 2 * HOSTS - PROBES_MAX);

	for (unsigned i = 0; i < HOSTS; i++) {
		if (probed[i]) {
			hn_claim_sighted(claims[i], true, (uint8_t[HN_MAC_SIZE]){ 2, [5] = i });
		}
	}
	derive();
	assert_int_equal(derived.probe_count, left_out);
	for (unsigned i = 0; i < HOSTS; i++) {
		assert_int_equal(is_probed(1000 + i), !probed[i]);
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(names_are_read),
		TEST(a_chain_is_as_public_as_its_end),
		TEST(a_private_namesake_is_not_the_operators_host),
		TEST(a_service_follows_its_own_host),
		TEST(a_device_is_known_better_in_time),
		TEST(a_shared_address_does_not_admit_another_mac),
		TEST(carried_records_obey_the_rules),
		TEST(malformed_data_is_held),
		TEST(random_data_is_read_within_bounds),
		TEST(a_name_has_a_limit),
		TEST(a_plan_touches_only_what_is_ours),
		TEST(decisions_come_back),
		TEST(all_names_together_have_a_limit),
		TEST(long_data_and_many_hints_are_held),
		TEST(further_requests_show_as_others_are_answered),
		TEST(further_addresses_are_looked_for_as_others_answer),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
