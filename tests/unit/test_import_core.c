// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include "common/names/claim.h"
#include "common/net/home.h"
#include "modules/import/core/catalog.h"
#include "modules/import/core/mapping.h"
#include "tests/unit/fake_home.h"

#define GOOD ";exp;ins=a;rt=x"

static core_catalog_t catalog;
static const char *last_reason;
static unsigned reports;

static void on_skipped(core_catalog_t *from, span_t link, const char *reason)
{
	last_reason = reason;
	reports++;
}

static int set_up(void **state)
{
	catalog = (core_catalog_t){ .services_max = 4, .skipped = on_skipped };
	reports = 0;
	assert_null(core_uri_resolve(&catalog.origin, span_of("coap://192.168.2.20:99"), NULL));
	return fake_home_setup(state);
}

static int tear_down(void **state)
{
	core_catalog_clear(&catalog);
	assert_int_equal(hn_claims_count(), 0);
	return fake_home_teardown(state);
}

static void update(const char *links)
{
	core_catalog_update(&catalog, span_of(links), span_of(""));
}

/*! \brief The first link as `instance address port|text|text`. */
static const char *mapped(const char *text)
{
	static char out[2 * CORE_TXT_MAX];
	span_t document = span_of(text);
	core_link_t link;
	core_service_t service;
	assert_true(core_link_next(&document, &link));
	assert_null(link.error);
	assert_null(core_map(&service, &link, &catalog.origin));
	size_t size = snprintf(out, sizeof(out), "%.*s %s %u", (int)service.instance_size,
	                       service.instance, hn_addr_text(&service.uri.address).text,
	                       service.uri.port);
	const uint8_t *pair = service.txt;
	assert_memory_equal(pair, "\x08txtver=1", 1 + pair[0]);
	while ((pair += 1 + pair[0]) < service.txt + service.txt_size) {
		size += snprintf(out + size, sizeof(out) - size, "|%.*s", pair[0], pair + 1);
	}
	return out;
}

static void test_links_as_devices_write_them(void **state)
{
	static const char *const cases[][2] = {
		{ "</p,q;r>;exp;rt=x;ins=\"a,b;\\\"c\\\\\"",
		  "a,b;\"c\\ 192.168.2.20 99|path=/p,q;r" },
		{ "\xef\xbb\xbf ,\r\n< /p > ;\tEXP ; Ins = \"a\" ;; rt = x ; ,\n",
		  "a 192.168.2.20 99|path=/p" },
		{ "<>" GOOD ";ct=0;obs;if=\"s t\";CT=40;e=\"\";path=z;txtver=2",
		  "a 192.168.2.20 99|path=/|if=s t|ct=0 40|obs|e=" },
		{ "<p/./q/../r%2F s?k=/..#f>" GOOD, "a 192.168.2.20 99|path=/p/r%2F%20s?k=/.." },
		{ "</../..>" GOOD ";anchor=\"/other\"", "a 192.168.2.20 99|path=/" },
		{ "</t>" GOOD ";anchor=\"coap://[FD00:1::5]/x\"", "a fd00:1::5 5683|path=/t" },
		{ "<COAPS://10.0.0.1:>" GOOD ";anchor=\"urn:x\"",
		  "a 10.0.0.1 5684|path=/|scheme=coaps" },
		{ "<//[::ffff:10.0.0.1]:7/t>" GOOD, "a 10.0.0.1 7|path=/t" },
		{ "</>;exp;rt=x;ins=\"Cafe\xcc\x81\"", "Caf\xc3\xa9 192.168.2.20 99|path=/" },
		{ "</>;exp;rt=x;ins*=utf-8'de'T%C3%BCr", "T\xc3\xbcr 192.168.2.20 99|path=/" },
		{ "</>;exp;rt=x;ins=Tur;t=o;INS*=UTF-8''T%C3%BCr;t*=UTF-8''%C3%B6",
		  "T\xc3\xbcr 192.168.2.20 99|path=/|t=\xc3\xb6" },
		{ "</>;exp;rt=x;ins*=UTF-8''a%2520b", "a%20b 192.168.2.20 99|path=/" },
		{ "</>;exp;rt=x;ins*=UTF-8'b;ins=a", "a 192.168.2.20 99|path=/|ins*=UTF-8'b" },
		{ "</{a}|^`%4?b[]=5%>" GOOD,
		  "a 192.168.2.20 99|path=/%7Ba%7D%7C%5E%60%254?b%5B%5D=5%25" },
		{ "</>;exp;rt=x;ins=\"a%20b\"", "a b 192.168.2.20 99|path=/" },
		{ "</>;exp;rt=x;ins=\"50%Fade\"", "50%Fade 192.168.2.20 99|path=/" },
	};
	for (size_t i = 0; i < HN_COUNT(cases); i++) {
		assert_string_equal(mapped(cases[i][0]), cases[i][1]);
	}
	assert_true(core_is_link_format(span_of(" \n")));
	assert_false(core_is_link_format(span_of("Internal error")));
}

static void check_skipped(const char *link, const char *reason)
{
	char document[2 * CORE_LINK_SIZE_MAX];
	snprintf(document, sizeof(document), "%s,</ok>;exp;ins=ok;rt=ok", link);
	update("");
	reports = 0;
	update(document);
	update(document);
	assert_int_equal(reports, 1);
	assert_non_null(strstr(last_reason, reason));
	assert_int_equal(catalog.service_count, 1);
	assert_string_equal(served("_ok._udp", KNOT_RRTYPE_PTR), "ok._ok._udp");
}

static void test_a_bad_link_is_skipped_once_and_alone(void **state)
{
	static const char *const cases[][2] = {
		{ "junk", "no target" },
		{ "</open" GOOD, "no target" },
		{ "</>" GOOD ";t=\"a\"b", "quoted" },
		{ "</>" GOOD ";t=\"3\" pipe\"", "quoted" },
		{ "</>" GOOD ";size=3\"", "unquoted" },
		{ "</>" GOOD ";=1", "no name" },
		{ "</>;exp;rt=x", "no 'ins'" },
		{ "</>;exp;rt=x;ins=\"a\nb\"", "printable" },
		{ "</>;exp;rt=x;ins=\xff", "printable" },
		{ "</>;exp;rt=x;ins=*", "reserved" },
		{ "</>;exp;ins=b;rt=dns-sd", "reserved" },
		{ "</>" GOOD ";ep=wpad", "reserved" },
		{ "</>;exp;ins=a;rt", "no 'rt'" },
		{ "</>;exp;ins=a;rt=a_b", "form" },
		{ "</>;exp;ins=a;rt=a.b.c", "form" },
		{ "</>;exp;ins=a;rt=sixteen-bytes-xx", "15 bytes" },
		{ "<ftp://10.0.0.1/>" GOOD, "scheme" },
		{ "<coap://10.0.0.1:65536/>" GOOD, "port" },
		{ "<coap://[fd00::/>" GOOD, "IPv6" },
		{ "<coap://a%00b/>" GOOD, "bad host" },
		{ "<coap://a.example/>" GOOD, "not a name of the home" },
		{ "<coap://[fe80::1%25eth0]/>" GOOD, "link-local" },
		{ "<coap://203.0.113.9/>" GOOD, "outside" },
		{ "</first>;exp;ins=ok;rt=ok", "earlier link" },
		{ "</ok>;exp;ins=ok;rt=ok,</again>;exp;ins=OK;rt=ok", "earlier link" },
	};
	for (size_t i = 0; i < HN_COUNT(cases); i++) {
		check_skipped(cases[i][0], cases[i][1]);
	}
}

static void test_limits(void **state)
{
	char link[CORE_LINK_SIZE_MAX + 100];
	snprintf(link, sizeof(link), "</>;exp;rt=x;ins=%064d", 0);
	check_skipped(link, "63 bytes");
	snprintf(link, sizeof(link), "</%0*d>" GOOD, CORE_PATH_MAX, 0);
	check_skipped(link, "path");
	snprintf(link, sizeof(link), "</>" GOOD ";t=%0254d", 0);
	check_skipped(link, "TXT");
	snprintf(link, sizeof(link), "</>" GOOD ";t=%0*d", CORE_LINK_SIZE_MAX, 0);
	check_skipped(link, "too long");

	update("</>;exp;ins=a;rt=\"a.1 a.2 a.3 a.4 a.5 a.6 a.7 a.8 a.9\"");
	assert_string_equal(last_reason, "'rt' has too many values");
	char *end = stpcpy(link, "</>" GOOD);
	for (int i = 0; i < CORE_LINK_PARAMS_MAX; i++) {
		end = stpcpy(end, ";p");
	}
	check_skipped(link, "too many");

	// 64 bytes, but 63 once composed.
	snprintf(link, sizeof(link), "</%0*d>;exp;rt=x;ins=%061de\xcc\x81", CORE_PATH_MAX - 1, 0,
	         0);
	update(link);
	assert_int_equal(catalog.service_count, 1);

	update("</>;exp;ins=a;rt=\"a b c d e\"");
	assert_int_equal(catalog.service_count, catalog.services_max);
	assert_string_equal(last_reason, "there are too many services");
}

static void test_a_flood_pushes_no_service_out(void **state)
{
	update("<coap://192.168.2.21/>;exp;ins=quiet;rt=x");
	for (int round = 0; round < 2; round++) {
		update("</>;exp;ins=noisy;rt=\"a b c d "
		       "e\",<coap://192.168.2.21/>;exp;ins=quiet;rt=x");
		assert_string_equal(served("_x._udp", KNOT_RRTYPE_PTR), "quiet._x._udp");
		assert_int_equal(catalog.service_count, catalog.services_max);
		assert_int_equal(reports, 1);
	}

	// The places of those that have gone are free at once.
	update("</>;exp;ins=other;rt=\"a b c d\"");
	assert_int_equal(catalog.service_count, catalog.services_max);
	assert_int_equal(reports, 1);
}

static void test_types_hosts_and_sectors(void **state)
{
	core_catalog_update(&catalog,
	                    span_of("<coap://192.168.1.5/l>;exp;ins=a;rt=\"x.s y x.t\","
	                            "<coap://[fd00:1::5]/l>;exp;ins=a;rt=x;ep=n;d=o.home.arpa,"
	                            "</l>;exp;ins=a;rt=x;ep=n;d=p,</private>;ins=b;rt=x"),
	                    span_of("</rd/1>;base=\"coap://192.168.1.5\";ep=n;d=o"));
	assert_int_equal(reports, 0);
	assert_string_equal(served("_y._udp", KNOT_RRTYPE_PTR), "a._y._udp");
	assert_string_equal(served("n", KNOT_RRTYPE_A), "192.168.1.5");
	assert_string_equal(served("n", KNOT_RRTYPE_AAAA), "fd00:1::5");
	assert_string_equal(served("n-2", KNOT_RRTYPE_A), "192.168.2.20");
	assert_string_equal(served("s._sub._x._udp.o", KNOT_RRTYPE_PTR), "a._x._udp.o");
	assert_string_equal(served("t._sub._x._udp.o", KNOT_RRTYPE_PTR), "a._x._udp.o");
	assert_string_equal(served("_x._udp.p", KNOT_RRTYPE_PTR), "a._x._udp.p");
	assert_string_equal(served("b._x._udp", KNOT_RRTYPE_SRV), "-");

	update("</l>" GOOD);
	assert_string_equal(served("n", KNOT_RRTYPE_A), "-");
	assert_string_equal(served("_x._udp.p", KNOT_RRTYPE_PTR), "-");
	assert_string_equal(served("coap-192-168-2-20", KNOT_RRTYPE_A), "192.168.2.20");
}

static void test_a_named_host_is_that_of_another_source(void **state)
{
	update("<coap://lamp.local/l>" GOOD);
	assert_string_equal(served("_x._udp", KNOT_RRTYPE_PTR), "-");
	hn_claim_t *lease = claim_host(HN_SOURCE_LEASE, NULL, "lamp", "192.168.1.5", 1);
	assert_string_equal(served("_x._udp", KNOT_RRTYPE_PTR), "a._x._udp");
	hn_claim_remove(lease);
	assert_string_equal(served("_x._udp", KNOT_RRTYPE_PTR), "-");
}

static void test_a_skipped_link_leaves_neither_host_nor_service(void **state)
{
	char links[128 * (HN_NAME_CLAIMS_MAX + 1)];
	size_t size = 0;
	catalog.services_max = 100;
	for (unsigned i = 0; i <= HN_NAME_CLAIMS_MAX; i++) {
		size += snprintf(links + size, sizeof(links) - size, "</>" GOOD ";ep=n%u,", i);
	}
	update(links);
	assert_int_equal(catalog.skipped_count, 1);
	assert_int_equal(hn_claims_count(), 2 * HN_NAME_CLAIMS_MAX);
	assert_string_equal(served("n64", KNOT_RRTYPE_A), "-");

	size = 0;
	for (unsigned i = 0; i <= HN_CLAIM_ADDRS_MAX; i++) {
		size += snprintf(links + size, sizeof(links) - size,
		                 "<coap://192.168.2.%u>;exp;ins=%u;rt=x;ep=n,", 100 + i, i);
	}
	update(links);
	assert_int_equal(catalog.skipped_count, 1);
	assert_int_equal(hn_claims_count(), 1 + HN_CLAIM_ADDRS_MAX);
}

static hn_home_t *copy_of_home(void)
{
	hn_home_t *home = malloc(sizeof(*home));
	assert_non_null(home);
	*home = *hn_home();
	return home;
}

static void test_a_guest_stays_one_when_its_link_goes(void **state)
{
	static const char links[] = "<coap://192.168.1.5/>" GOOD ",<coap://nas/>;exp;ins=b;rt=x";

	hn_home_t *home = copy_of_home();
	home->links[1].isolated = true;
	hn_home_publish(home);
	update(links);
	assert_int_equal(catalog.skipped_count, 1);

	home = copy_of_home();
	home->subnet_count--;
	hn_home_publish(home);
	update(links);
	assert_int_equal(hn_claims_count(), 0);

	home = copy_of_home();
	home->subnet_count++;
	home->links[1].isolated = false;
	hn_home_publish(home);
	update(links);
	assert_int_equal(catalog.service_count, 2);
}

/*! \brief Reading on from each comma or bracket to the end would take minutes. */
static void test_stray_quotes_cost_little(void **state)
{
	static char text[8 << 20];
	memset(text, ' ', sizeof(text));
	memset(text, ',', CORE_LINK_SIZE_MAX);
	text[0] = '"';
	assert_false(core_is_link_format((span_t){ text, sizeof(text) }));

	char links[CORE_LINK_SIZE_MAX];
	size_t size = 0;
	for (int i = 0; i < 100; i++) {
		size += snprintf(links + size, sizeof(links) - size, "<>\\\",");
	}
	snprintf(links + size, sizeof(links) - size, "</>" GOOD ";t=\"<a>,<b>\"");
	update(links);
	assert_int_equal(catalog.skipped_count, 100);
	assert_int_equal(catalog.service_count, 1);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_links_as_devices_write_them),
		TEST(test_a_bad_link_is_skipped_once_and_alone),
		TEST(test_limits),
		TEST(test_a_flood_pushes_no_service_out),
		TEST(test_types_hosts_and_sectors),
		TEST(test_a_named_host_is_that_of_another_source),
		TEST(test_a_skipped_link_leaves_neither_host_nor_service),
		TEST(test_a_guest_stays_one_when_its_link_goes),
		TEST(test_stray_quotes_cost_little),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
