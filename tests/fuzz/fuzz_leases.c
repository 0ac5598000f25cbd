// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Two versions of a lease or hosts file, apart by a form feed, from the bytes to the view.
 */

#include "common/names/name.h"
#include "common/names/namespace.h"
#include "modules/import/formats/encoding.h"
#include "modules/import/hosts/names.h"
#include "modules/import/leases/table.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/fake_home.h"

enum {
	HOSTS,
	LEASES
};

static host_list_t parse_hosts(span_t text, bool finished)
{
	host_list_t list = { 0 };
	lease_set_t set = { 0 };
	hn_name_copy(list.domain, hn_home()->domain);
	format_hosts.parse(&(parser_t){ &set, .finished = finished, .hosts = &list }, text);
	lease_set_clear(&set);
	return list;
}

static void claim(const host_list_t *list)
{
	assert_int_equal(names_claim(&list, 1).error, KNOT_EOK);
	hn_namespace_settle();
}

static void read_hosts(const uint8_t *data, size_t size)
{
	span_t text = { (const char *)data, size };
	host_list_t older = parse_hosts(span_cut(&text, '\f'), true);
	host_list_t newer = parse_hosts(text, false);
	claim(&older);
	assert_true(host_list_carry_over(&newer, &older, true, 1) >= 0);
	claim(&newer);
	host_list_clear(&newer);
	claim(&newer);
}

static void on_remark(void *context, const grant_t *grant, remark_t remark)
{
	hn_text(grant_host_name(grant).at, grant->host_name_size);
}

static void apply(table_t *table, span_t file, trust_t trust, const clocks_t *clocks)
{
	char *bytes = malloc(MAX(file.size, 1)); // Of the exact size, for ASan.
	memcpy(bytes, file.at, file.size);
	assert_int_equal(encoding_normalise(&bytes, &file.size), KNOT_EOK);
	file.at = bytes;

	lease_set_t set = { 0 };
	const format_t *format = format_of(file);
	parser_t parser = { &set, "", "00", trust == TRUST_SETTLED };
	((format != NULL) ? format->parse : parse_unknown)(&parser, file);
	free(bytes);

	assert_true(table_apply(table, &set, trust, clocks) >= 0);
	lease_set_clear(&set);
	hn_namespace_settle();
	table_review(table, hn_home(), clocks->monotonic, on_remark, NULL);
}

static void read_leases(const uint8_t *data, size_t size)
{
	table_t table = { 0 };
	clocks_t clocks = { hn_now(), 1800000000 * (int64_t)HN_SECOND, HN_SECOND };
	span_t text = { (const char *)data, size };
	tables_follow_home(hn_home(), hn_now());
	apply(&table, span_cut(&text, '\f'), TRUST_SETTLED, &clocks);
	clocks.wall = 0;
	table_step_clock(&table, &clocks);
	apply(&table, text, TRUST_WHOLE, &clocks);
	table_clear(&table);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const fuzz_reader_f readers[] = { read_hosts, read_leases };
	if (hn_home() == NULL) {
		fake_home_setup(NULL);
	}
	fuzz_dispatch(readers, HN_COUNT(readers), data, size);
	assert_int_equal(digest_of_view(), 0);
	return 0;
}

void fuzz_seeds(void)
{
	FUZZ_SEED_FOR(HOSTS, "127.0.0.1 localhost\nfe80::1%lo a\n:: ads.example\n"
	                     "192.168.1.5\tnas Files.home.arpa. x.example # comment\r\n"
	                     "fd00:1::5 files nas\f192.168.1.6 nas\n192.168.1.7 cut");
	FUZZ_SEED_FOR(LEASES, "1900000000 02:aa:00:00:00:01 192.168.1.5 J\xc3\xbcrgen 01:02\n"
	                      "duid 00:03\n600 7 fd00:1::5 a.1_2.oid.home.arpa 00:03:00:01\n"
	                      "\f0 02:aa:00:00:00:02 192.168.1.5 wpad *\n");
	FUZZ_SEED_FOR(LEASES, "# lan 02aa00000001 ipv4 a\\x5fb -1 1 32 192.168.1.5/32\n"
	                      "# lan 0003000102aa00000001 4d a 1900000000 1 128 fd00:1::5/128\n"
	                      "# lan 02aa00000002 ipv4 broken\\x20a\nb -1 1 32 192.168.1.6/32\n");
	FUZZ_SEED_FOR(LEASES, "address,hwaddr,client_id,valid_lifetime,expire,hostname,state\n"
	                      "192.168.1.5,02:aa:00:00:00:01,01:02,600,1900000000,a&#x2cb,0\n\f"
	                      "address,duid,valid_lifetime,expire,lease_type,hostname\n"
	                      "fd00:1::5,00:03:00:01,60,1900000000,0,a\n");
	FUZZ_SEED_FOR(LEASES, "lease 192.168.1.5 {\n starts 4 2026/01/01 12:00:00;\n"
	                      " ends epoch 1900000000; # a\n binding state active;\n"
	                      " hardware ethernet 2:aa:0:0:0:1;\n uid \"\\001a\";\n"
	                      " client-hostname \"a\";\n}\nia-na \"\\001\\0\\0\\0abcd\" {\n"
	                      " iaaddr fd00:1::5 {\n binding state active;\n ends never;\n"
	                      " set ddns-fwd-name = \"a.b\";\n }\n}\n");
	FUZZ_SEED_FOR(LEASES, "{\"BootID\":\"00\",\"Leases\":[{\"Address\":[192,168,1,5],"
	                      "\"ClientId\":[1],\"HardwareAddress\":[2,0,0,0,0,1],"
	                      "\"Hostname\":\"caf\xe9\",\"ExpirationUSec\":9e8}]}");
	FUZZ_SEED_FOR(LEASES, "\xff\xfe#\0\x3d\xd8\x00\xde\r\0\n\0");
}
