// SPDX-License-Identifier: GPL-3.0-or-later

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/util.h"
#include "modules/import/formats/encoding.h"
#include "modules/import/formats/format.h"

#define BOOT_ID "00112233445566778899aabbccddeeff"

static const char dnsmasq[] =
	"1900000000 02:aa:00:00:00:01 10.0.0.1 Tablet 01:02:aa:00:00:00:01\n"
	"0 02:aa:00:00:00:02 10.0.0.2 server *\n"
	"7200 20- 10.0.0.3 infiniband ff:00:00:00:09:00:02:ab:cd\n"
	"1900000000 02:aa:00:00:00:04 10.0.0.4 * *\n"
	"duid 00:03:00:01:02:aa:00:00:00:fe\n"
	"1900000000 77 fd00::1 Tablet 00:01:00:01:11:22:33:44:02:aa:00:00:00:01\n"
	"1900000000 T78 fd00::2 Tablet 00:03:00:01:02:aa:00:00:00:01\n"
	"vendorclass 10.0.0.1 61:62\n"
	"agent-info 10.0.0.1 01:01:07\n";

static const char odhcpd[] =
	"10.0.0.1\tTablet.lan\tTablet\n"
	"# br0 02aa00000001 ipv4 Tablet 1900000000 a000001 32 10.0.0.1/32 \n"
	"# br0 2:AA:0:0:0:2 ipv4 desk\\x5flamp -1 a000002 32 10.0.0.2/32\n"
	"# br0 0003000102aa00000001 4d Tablet 1900000000 1 128 fd00::1/128 fd01::1/128\n"
	"# br0 0003000102aa00000003 1 gateway -1 10 60 fd00:0:0:10::/60\n"
	"# br0 0003000102aa00000004 1 waiting 0 4 128\n"
	"# br0 02aa00000005 ipv4 - 1900000000 a000005 32 10.0.0.5/32\n";

static const char kea[] =
	"address,hwaddr,client_id,valid_lifetime,expire,subnet_id,fqdn_fwd,fqdn_rev,hostname,state,"
	"user_context,pool_id\n"
	"10.0.0.1,02:aa:00:00:00:01,,600,1900000000,1,0,0,released,0,,0\n"
	"10.0.0.2,02:aa:00:00:00:02,,600,1900000000,1,0,0,salt&#x2c\"pepper,0,{ \"a\": 1 },0\n"
	"10.0.0.3,,01:02:aa:00:00:00:03,4294967295,6094967295,1,1,1,server.example.,4,,0\n"
	"10.0.0.4,02:aa:00:00:00:04,,600,1900000000,1,0,0,declined,1,,0\n"
	"10.0.0.1,02:aa:00:00:00:01,,0,1899999400,1,0,0,released,0,,0\n";

static const char isc[] =
	"# A comment { with \"a brace\n"
	"authoring-byte-order little-endian;\n"
	"lease 10.0.0.1 {\n"
	"  starts 0 2030/03/17 17:36:40;\n"
	"  ends 0 2030/03/17 17:46:40;\n"
	"  binding state active;\n"
	"  next binding state free;\n"
	"  rewind binding state free;\n"
	"  hardware ethernet 02:aa:00:00:00:01;\n"
	"  uid \"\\000}\\\"\\\\#\";\n"
	"  client-hostname \"Tab {1}; #2\";\n"
	"  set ddns-fwd-name = \"other.example\";\n"
	"  on expiry {\n"
	"      if x { set ddns-fwd-name =\n"
	"        \"nested\"; }\n"
	"  }\n"
	"}\n"
	"host fixed { dynamic; hardware ethernet 02:aa:00:00:00:09; }\n"
	"lease 10.0.0.2 { ends never; binding state active; client-hostname \"gone\"; }\n"
	"lease 10.0.0.2 { binding state free; next binding state active; }\n"
	"ia-na 07:00:00:00:00:03:00:01:02:aa:00:00:00:01 {\n"
	"  cltt epoch 1899999999; # in 2030\n"
	"  iaaddr fd00::1 {\n"
	"    binding state active;\n"
	"    ends never;\n"
	"    set ddns-fwd-name = \"tablet.home.arpa\";\n"
	"  }\n"
	"}\n"
	"ia-pd \"\\001\\000\\000\\000abc\" {\n"
	"  iaprefix fd00:0:0:10::/60 { ends never; set ddns-fwd-name = \"gw\"; }\n"
	"}\n";

static const char networkd[] =
	"{\"BootID\":\"" BOOT_ID "\",\"Address\":[10,0,0,254],\"Leases\":["
	"{\"ClientId\":[0,7],\"Address\":[10,0,0,1],\"Hostname\":\"tablet\",\"Later\":{},"
	"\"HardwareAddressLength\":6,\"HardwareAddress\":[2,170,0,0,0,1,0,0],"
	"\"ExpirationUSec\":900000000,\"ExpirationRealtimeUSec\":1900000000000000},"
	"{\"ClientId\":[0,8],\"Address\":[10,0,0,2],\"ExpirationUSec\":900000000},"
	"{\"ClientId\":[0,9],\"Address\":[10,0,0,3],\"Hostname\":\"server\","
	"\"ExpirationUSec\":18446744073709551615}]}\n";

static void print_hex(FILE *out, const uint8_t *bytes, size_t size)
{
	fputc(' ', out);
	for (size_t i = 0; i < size; i++) {
		fprintf(out, "%02x", bytes[i]);
	}
}

static void print_lease(FILE *out, const lease_t *lease)
{
	static const char *const ends[] = { "never", "at", "at-or-for", "uptime" };
	fprintf(out, " %s %s", hn_addr_text(&lease->grant.addr).text, ends[lease->end.kind]);
	if (lease->end.kind != END_NEVER) {
		fprintf(out, " %lld", (long long)lease->end.seconds);
	}
	print_hex(out, lease->grant.mac, HN_MAC_SIZE);
	if (lease->grant.client_id_size > 0) {
		print_hex(out, grant_owner(&lease->grant).client_id, lease->grant.client_id_size);
	}
}

enum {
	BRIEF = 0,
	DETAILS = 1,
	FINISHED = 2,
	OTHER_BOOT = 4
};

/*! \brief Parses bytes. Gives the format, the leases, `!` before bad lines, and `...` if cut. */
static const char *describe(span_t text, unsigned options)
{
	static char result[4096];
	char *bytes = memcpy(malloc(text.size + 1), text.at, text.size);
	assert_int_equal(encoding_normalise(&bytes, &text.size), KNOT_EOK);
	text.at = bytes;

	lease_set_t set = { 0 };
	parser_t parser = { &set, "", (options & OTHER_BOOT) ? "ff" : BOOT_ID, options & FINISHED };
	const format_t *format = format_of(text);
	((format != NULL) ? format->parse : parse_unknown)(&parser, text);
	free(bytes);

	FILE *out = fmemopen(result, sizeof(result), "w");
	fprintf(out, "%s:", (format != NULL) ? format->name : "unknown");
	lease_t **leases = lease_set_take(&set);
	for (lease_t **lease = leases; *lease != NULL; lease++) {
		fprintf(out, "%s<%s>", (options & DETAILS) ? "\n" : " ",
		        grant_label(&(*lease)->grant));
		if (options & DETAILS) {
			print_lease(out, *lease);
		}
		free(*lease);
	}
	for (size_t i = 0; i < set.bad_line_count; i++) {
		fprintf(out, " !%u", set.bad_lines[i].number);
	}
	fputs(set.incomplete ? " ..." : "", out);
	fclose(out);
	free(leases);
	lease_set_clear(&set);

	return result;
}

#define expect(text, options, wanted) assert_string_equal(describe(span_of(text), options), wanted)

static void test_dnsmasq(void **state)
{
	expect(dnsmasq, DETAILS,
	       "dnsmasq:\n<Tablet> 10.0.0.1 at 1900000000 02aa00000001 0102aa00000001"
	       "\n<server> 10.0.0.2 never 02aa00000002"
	       "\n<infiniband> 10.0.0.3 at-or-for 7200 000000000000 0002abcd"
	       "\n<Tablet> fd00::1 at 1900000000 02aa00000001 000100011122334402aa00000001");
}

static void test_dnsmasq_bad_lines(void **state)
{
	expect("lease 10.0.0.9 {\n"
	       "0 02:aa:00:00:00:01 10.0.0.1 my phone *\n"
	       "0 02:aa:00:00:00:02 10.0.0.256 address *\n"
	       "0 02:aa:00:00:00:0x 10.0.0.3 mac *\n"
	       "0 02:aa:00:00:00:04 10.0.0.4 cut\n"
	       "99999999999999999999 02:aa:00:00:00:05 10.0.0.5 time *\n"
	       "\n"
	       "0 02:aa:00:00:00:06 10.0.0.6   *\n"
	       "0\t02:aa:00:00:00:07  10.0.0.7\tlast * \n",
	       BRIEF, "dnsmasq: <my-phone> <> <last> !1 !3 !4 !5 !6");
}

static void test_odhcpd(void **state)
{
	expect(odhcpd, DETAILS,
	       "odhcpd:\n<Tablet> 10.0.0.1 at 1900000000 02aa00000001"
	       "\n<desk_lamp> 10.0.0.2 never 02aa00000002"
	       "\n<Tablet> fd00::1 at 1900000000 02aa00000001 0003000102aa00000001"
	       "\n<Tablet> fd01::1 at 1900000000 02aa00000001 0003000102aa00000001");
}

static void test_odhcpd_invalid_names(void **state)
{
	expect("# br0 02aa00000001 ipv4 broken\\x20a\\x0ab -1 1 32 10.0.0.1/32\n"
	       "# br0 02aa00000002 ipv4 broken\\x20raw space -1 2 32 10.0.0.2/32\n"
	       "# br0 02aa00000003 ipv4 broken\\x20raw\n"
	       "# br0 02aa00000009 ipv4 posing -1 3 32 10.0.0.3/32\n"
	       "# br0 02aa00000004 ipv4 address -1 4 32 10.0.0/32\n"
	       "# br0 02aa00000005 ipv4 broken -1 5 32 10.0.0.5/32\n",
	       BRIEF, "odhcpd: <> <> <broken> !3 !5");
}

static void test_odhcpd_is_not_outvoted_by_a_name(void **state)
{
	expect("# br0 02aa00000001 ipv4 broken\\x20a\n"
	       "duid 00:01\nduid 00:02\n"
	       "0 02:aa:00:00:00:09 10.0.0.9 posing *\n"
	       "z -1 1 32 10.0.0.1/32\n"
	       "# br0 02aa00000002 ipv4 next -1 2 32 10.0.0.2/32\n",
	       BRIEF, "odhcpd: <next> !1");
}

static void test_odhcpd_name_ends_only_at_an_address(void **state)
{
	expect("# br0 02aa00000001 ipv4 broken\\x20a -1 1 32\n"
	       "b -1 1 32\n"
	       "# br0 02aa00000009 ipv4 posing -1 1 32 10.0.0.1/32\n"
	       "# br0 02aa00000002 ipv4 next -1 2 32 10.0.0.2/32\n",
	       BRIEF, "odhcpd: <next> !1");
}

static void test_kea(void **state)
{
	expect(kea, DETAILS,
	       "kea:\n<server> 10.0.0.3 never 02aa00000003 0102aa00000003"
	       "\n<salt-pepper> 10.0.0.2 at 1900000000 02aa00000002");
}

static void test_kea_columns_go_by_the_header(void **state)
{
	expect("address,duid,valid_lifetime,expire,lease_type,hostname\n"
	       "fd00::1,00:03:00:01:02:aa:00:00:00:01,60,1900000000,0,tablet\n"
	       "fd00::2,00:03:00:01:02:aa:00:00:00:01,60,1900000000,1,temporary\n"
	       "fd00:1::,00:03:00:01:02:aa:00:00:00:01,60,1900000000,2,prefix\n"
	       "fd00::3,00:03,60\n"
	       "fd00::4,00:03,60,soon,0,time\n"
	       "fd00::5,00:03,60,1900000000,0,cut-of",
	       DETAILS | FINISHED,
	       "kea:\n<tablet> fd00::1 at 1900000000 02aa00000001 0003000102aa00000001 !5 !6 ...");
	expect("10.0.0.1,,,60,1900000000,1,0,0,headless,0,,0\n", BRIEF, "kea: <headless>");
}

static void test_isc(void **state)
{
	expect(isc, DETAILS,
	       "isc:\n<Tab-1-2> 10.0.0.1 at 1900000000 02aa00000001 007d225c23"
	       "\n<tablet> fd00::1 never 02aa00000001 0003000102aa00000001");
}

static void test_isc_bad_line_costs_only_itself(void **state)
{
	static const char *const lines[] = {
		"  uid \"no quote;",
		"  no semicolon",
		"  stray {",
		"  {",
		"  }",
		"  hardware x 0g:1;",
		"  starts 1 2030/13/01 00:00:00;",
	};
	for (size_t i = 0; i < HN_COUNT(lines); i++) {
		char text[512];
		snprintf(text, sizeof(text),
		         "lease 10.0.0.1 {\n  ends never;\n%s\n  binding state active;\n"
		         "  client-hostname \"a\";\n}\n"
		         "lease 10.0.0.2 {\n  ends never;\n  client-hostname \"b\";\n}\n",
		         lines[i]);
		expect(text, BRIEF, "isc: <a> <b> !3");
	}
}

static void test_isc_bad_blocks(void **state)
{
	expect("lease 10.0.0.1 {\n  ends never; binding state active; client-hostname \"open\";\n"
	       "lease 10.0.0.300 {\n  ends never; client-hostname \"address\";\n}\n"
	       "lease 10.0.0.3 {\n  ends soon; client-hostname \"time\";\n}\n"
	       "lease 10.0.0.4 {\n  ends never; binding state fr; client-hostname \"state\";\n}\n"
	       "}\nwords\n"
	       "lease 10.0.0.5\n{\nends never;\nclient-hostname \"last\";\n}\n",
	       BRIEF, "isc: <open> <last> !1 !3 !7 !10 !12 !13");
}

static void test_networkd(void **state)
{
	expect(networkd, DETAILS,
	       "networkd:\n<tablet> 10.0.0.1 uptime 900 02aa00000001 0007"
	       "\n<server> 10.0.0.3 never 000000000000 0009");
	expect(networkd, DETAILS | OTHER_BOOT,
	       "networkd:\n<tablet> 10.0.0.1 at 1900000000 02aa00000001 0007 !2 !3");
	expect("{\"Leases\":[{\"Address\":[10,0,0,256]},7]}", BRIEF, "networkd: !1 !2");
	expect("{\"Leases\":\n[}]}", BRIEF, "networkd: !2 ...");
	expect("{\"Leases\":[],}", BRIEF, "networkd: !1 ...");
	expect("{\"Leases\":[{\"Address\":[10,0,0,1],\"Hostname\":\"caf\xe9\","
	       "\"ExpirationRealtimeUSec\":1}]}",
	       BRIEF, "networkd: <cafe>");
}

static void test_unknown_format(void **state)
{
	expect("# only a comment\n\n", BRIEF, "unknown:");
	expect("# hosts\n10.0.0.1 tablet\n", BRIEF, "unknown: !2");
}

static void test_last_line_without_its_end(void **state)
{
	const char *text = "0 02:aa:00:00:00:01 10.0.0.1 tablet *";
	expect(text, BRIEF, "dnsmasq: ...");
	expect(text, FINISHED, "dnsmasq: <tablet>");
	expect("duid 00:01\nagent-info 10.0.0.1 01", FINISHED, "dnsmasq:");
}

static const char *const samples[] = { dnsmasq, odhcpd, kea, isc, networkd };

static void test_no_cut_gives_a_cut_name_or_a_bad_line(void **state)
{
	const char *whole = "<Tablet> <server> <infiniband> <desk_lamp> <released> <salt-pepper> "
			    "<Tab-1-2> <gone> <tablet>";
	for (size_t i = 0; i < 2 * HN_COUNT(samples); i++) {
		const char *sample = samples[i / 2];
		for (size_t size = 0; size < strlen(sample); size++) {
			const char *got =
				describe((span_t){ sample, size }, (i % 2) ? FINISHED : 0);
			assert_true(strchr(got, '!') == NULL || strstr(got, "unknown") == got);
			for (const char *name = got; (name = strchr(name, '<')) != NULL; name++) {
				assert_non_null(
					memmem(whole, strlen(whole), name, strcspn(name, ">") + 1));
			}
		}
	}
}

/*! \brief Spells ASCII in another way: each character as \a unit with `?` replaced. */
static span_t respell(const char *text, span_t start, span_t unit, const char *line_end)
{
	static char out[8192];
	char *at = mempcpy(out, start.at, start.size);
	for (; *text != '\0'; text++) {
		for (const char *c = (*text == '\n') ? line_end : (char[]){ *text, 0 }; *c; c++) {
			for (size_t i = 0; i < unit.size; i++) {
				*at++ = (unit.at[i] == '?') ? *c : unit.at[i];
			}
		}
	}
	return span_between(out, at);
}

static void test_encodings_make_no_difference(void **state)
{
	const struct {
		span_t start, unit;
		const char *line_end;
	} ways[] = {
		{ { "\xef\xbb\xbf", 3 }, { "?", 1 }, "\r\n" },
		{ { "", 0 }, { "?", 1 }, "\r" },
		{ { "\xff\xfe", 2 }, { "?\0", 2 }, "\r\n" },
		{ { "\xfe\xff", 2 }, { "\0?", 2 }, "\n" },
		{ { "", 0 }, { "?\0", 2 }, "\n" },
	};
	for (size_t i = 0; i < HN_COUNT(samples); i++) {
		char *plain = strdup(describe(span_of(samples[i]), DETAILS));
		for (size_t j = 0; j < HN_COUNT(ways); j++) {
			span_t text =
				respell(samples[i], ways[j].start, ways[j].unit, ways[j].line_end);
			assert_string_equal(describe(text, DETAILS), plain);
		}
		free(plain);
	}
}

static void test_limits(void **state)
{
	lease_set_t set = { 0 };
	for (uint32_t i = 0; i <= LEASES_MAX; i++) {
		lease_set_put(&set, &(lease_record_t){ hn_addr(&i, sizeof(i)), span_of("a") });
		lease_set_reject(&set, (bad_line_t){ .number = i }, span_of("b"));
	}
	assert_int_equal(set.leases.count, LEASES_MAX);
	assert_int_equal(set.error, KNOT_ELIMIT);
	assert_int_equal(set.bad_line_count, LEASES_MAX + 1);
	lease_set_clear(&set);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_dnsmasq),
		cmocka_unit_test(test_dnsmasq_bad_lines),
		cmocka_unit_test(test_odhcpd),
		cmocka_unit_test(test_odhcpd_invalid_names),
		cmocka_unit_test(test_odhcpd_is_not_outvoted_by_a_name),
		cmocka_unit_test(test_odhcpd_name_ends_only_at_an_address),
		cmocka_unit_test(test_kea),
		cmocka_unit_test(test_kea_columns_go_by_the_header),
		cmocka_unit_test(test_isc),
		cmocka_unit_test(test_isc_bad_line_costs_only_itself),
		cmocka_unit_test(test_isc_bad_blocks),
		cmocka_unit_test(test_networkd),
		cmocka_unit_test(test_unknown_format),
		cmocka_unit_test(test_last_line_without_its_end),
		cmocka_unit_test(test_no_cut_gives_a_cut_name_or_a_bad_line),
		cmocka_unit_test(test_encodings_make_no_difference),
		cmocka_unit_test(test_limits),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
