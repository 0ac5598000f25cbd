// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include <libzscanner/scanner.h>

#include "common/glue/compat.h"
#include "modules/forward/message/message.h"
#include "modules/forward/message/sift.h"
#include "tests/unit/unit.h"

#define ID  0x1234
#define NOW 5000

#define SOA(ttl, minimum) " " #ttl " SOA ns.example. me.example. 1 2 3 4 " #minimum "\n"
#define SIG(type)         " RRSIG " #type " 13 2 60 20300101000000 20200101000000 1 example. AA==\n"

static hn_home_t home = { .domain = "\3lan\7example" };
static policy_t policy = { .ttl_max = 86400 };
static request_t request;
static uint8_t wire[KNOT_WIRE_MAX_PKTSIZE];
static size_t wire_size;
static answer_t *answer;
static uint32_t randomness = 5452;

static knot_pkt_t *packet(const char *name, uint16_t type)
{
	knot_dname_storage_t qname;
	assert_non_null(knot_dname_from_str(qname, name, sizeof(qname)));
	knot_pkt_t *pkt = knot_pkt_new(NULL, KNOT_WIRE_MAX_PKTSIZE, NULL);
	knot_pkt_clear(pkt);
	assert_int_equal(knot_pkt_put_question(pkt, qname, KNOT_CLASS_IN, type), KNOT_EOK);
	return pkt;
}

static void put_text(knot_pkt_t *pkt, knot_section_t section, const char *text)
{
	static zs_scanner_t scanner;
	assert_int_equal(zs_init(&scanner, ".", KNOT_CLASS_IN, 60), 0);
	assert_int_equal(zs_set_input_string(&scanner, text, strlen(text)), 0);
	knot_pkt_begin(pkt, section);

	while (zs_parse_record(&scanner) == 0 && scanner.state == ZS_STATE_DATA) {
		knot_rrset_t *rrset = knot_rrset_new(scanner.r_owner, scanner.r_type, KNOT_CLASS_IN,
		                                     scanner.r_ttl, NULL);
		knot_rrset_add_rdata(rrset, scanner.r_data, scanner.r_data_length, NULL);
		assert_int_equal(knot_pkt_put(pkt, 0, rrset, KNOT_PF_FREE), KNOT_EOK);
		free(rrset);
	}
	assert_int_equal(scanner.state, ZS_STATE_EOF);
	zs_deinit(&scanner);
}

static void ask(const char *name, uint16_t type, bool dnssec_ok)
{
	knot_dname_storage_t qname;
	assert_non_null(knot_dname_from_str(qname, name, sizeof(qname)));
	request = (request_t){ .id = ID, .edns = true };
	question_init(&request.question, qname, type, dnssec_ok, false);
}

static verdict_t read_wire(void)
{
	// An exact block lets the sanitizer see any read past the end.
	uint8_t *copy = malloc(MAX(wire_size, 1));
	memcpy(copy, wire, wire_size);
	reply_t reply =
		reply_read(&request, copy, wire_size, &(remit_t){ &policy, &home, NOW, true });
	free(copy);

	free(answer);
	answer = reply.answer;
	assert_int_equal(answer != NULL, reply.verdict == REPLY_ANSWER);
	return reply.verdict;
}

static knot_pkt_t *question_packet(void)
{
	knot_dname_txt_storage_t name;
	knot_dname_to_str(name, question_name(&request.question), sizeof(name));
	return packet(name, question_type(&request.question));
}

static verdict_t upstream_says(int rcode, const char *answers, const char *authority,
                               const char *additional)
{
	knot_pkt_t *pkt = question_packet();
	knot_wire_set_id(pkt->wire, ID);
	knot_wire_set_qr(pkt->wire);
	knot_wire_set_ad(pkt->wire);
	knot_wire_set_rcode(pkt->wire, rcode);
	put_text(pkt, KNOT_ANSWER, answers);
	put_text(pkt, KNOT_AUTHORITY, authority);
	put_text(pkt, KNOT_ADDITIONAL, additional);

	wire_size = pkt->size;
	memcpy(wire, pkt->wire, wire_size);
	knot_pkt_free(pkt);
	return read_wire();
}

/*! \brief Frees a reply and lists it as `owner ttl type, ...` with a bar after each section. */
static const char *listing(knot_pkt_t *reply)
{
	static char text[4096];
	FILE *out = fmemopen(text, sizeof(text), "w");
	knot_pkt_t *pkt = knot_pkt_new(reply->wire, reply->size, NULL);
	assert_int_equal(knot_pkt_parse(pkt, 0), KNOT_EOK);

	for (knot_section_t id = KNOT_ANSWER; id <= KNOT_ADDITIONAL; id++) {
		const knot_pktsection_t *section = knot_pkt_section(pkt, id);
		for (unsigned i = 0; i < section->count; i++) {
			const knot_rrset_t *rr = knot_pkt_rr(section, i);
			knot_dname_txt_storage_t owner;
			char type[16];
			knot_rrtype_to_string(rr->type, type, sizeof(type));
			fprintf(out, "%s%s %u %s", (i > 0) ? ", " : "",
			        knot_dname_to_str(owner, rr->owner, sizeof(owner)), rr->ttl, type);
		}
		fputs("|", out);
	}
	fputs(knot_wire_get_tc(pkt->wire) ? "TC" : "", out);
	fclose(out);
	knot_pkt_free(pkt);
	knot_pkt_free(reply);
	return text;
}

static const char *served_within(size_t limit, hn_time_t now)
{
	assert_non_null(answer);
	knot_pkt_t *reply = question_packet();
	reply->max_size = limit + KNOT_EDNS_MIN_SIZE;
	reply->reserved = KNOT_EDNS_MIN_SIZE;
	answer_put(answer, reply, now);
	return listing(reply);
}

static const char *served(void)
{
	return served_within(4096, NOW);
}

static knot_pkt_t *appended(size_t limit)
{
	knot_pkt_t *reply = packet("Shop.home.arpa", question_type(&request.question));
	put_text(reply, KNOT_ANSWER, "shop.home.arpa. 5 CNAME a.example.\n");
	reply->max_size = limit;
	answer_append(answer, reply, NOW + 2 * HN_SECOND);
	return reply;
}

static void mail_answer(void)
{
	ask("a.example", KNOT_RRTYPE_MX, false);
	upstream_says(0, "a.example. CNAME b.test.\nb.test. 70 MX 1 mx.b.test.\n",
	              "test. NS ns.test.\n",
	              "mx.b.test. 80 A 192.0.2.1\nns.test. A 192.0.2.2\nmx.b.test. TXT x\n");
}

static void query_has_our_flags_and_no_options(void **state)
{
	request = (request_t){ .id = ID, .edns = true };
	question_init(&request.question, (const uint8_t *)"\1a", KNOT_RRTYPE_MX, true, true);
	static const char expected[] = "\x12\x34\x01\x30\0\1\0\0\0\0\0\1\1a\0\0\x0f\0\1"
				       "\0\0\x29\x04\xd0\0\0\x80\0\0\0";
	assert_int_equal(request_write(&request, wire), sizeof(expected) - 1);
	assert_memory_equal(wire, expected, sizeof(expected) - 1);

	request.edns = false;
	assert_int_equal(request_write(&request, wire), sizeof(expected) - 1 - KNOT_EDNS_MIN_SIZE);
	assert_int_equal(knot_wire_get_arcount(wire), 0);
}

static void reply_must_match_the_request(void **state)
{
	static const struct {
		size_t offset;
		uint8_t flip;
		verdict_t verdict;
	} cases[] = {
		{ 1, 0x01, REPLY_FOREIGN },   // ID
		{ 2, 0x80, REPLY_FOREIGN },   // QR
		{ 2, 0x08, REPLY_FOREIGN },   // opcode
		{ 5, 0x01, REPLY_FOREIGN },   // no question
		{ 13, 0x02, REPLY_FOREIGN },  // name
		{ 24, 0x02, REPLY_FOREIGN },  // type
		{ 26, 0x02, REPLY_FOREIGN },  // class
		{ 13, 0x20, REPLY_ANSWER },   // letter case
		{ 2, 0x02, REPLY_TRUNCATED }, // TC
		{ 3, 0x01, REPLY_NO_EDNS },   // FORMERR
		{ 3, 0x02, REPLY_ERROR },     // SERVFAIL
		{ 3, 0x05, REPLY_ERROR },     // REFUSED
		{ 7, 0x02, REPLY_ERROR },     // records that are not there
	};
	for (size_t i = 0; i < HN_COUNT(cases); i++) {
		ask("a.example", KNOT_RRTYPE_A, false);
		upstream_says(0, "a.example. A 192.0.2.1\n", "", "");
		wire[cases[i].offset] ^= cases[i].flip;
		assert_int_equal(read_wire(), cases[i].verdict);
	}
}

static void formerr_without_edns_and_extended_rcodes_are_errors(void **state)
{
	ask("a.example", KNOT_RRTYPE_A, false);
	assert_int_equal(upstream_says(0, "", "", ". 16777216 TYPE41 \\# 0\n"), REPLY_ERROR);
	request.edns = false;
	assert_int_equal(upstream_says(KNOT_RCODE_FORMERR, "", "", ""), REPLY_ERROR);
}

static void only_the_chain_is_taken_and_in_order(void **state)
{
	ask("x.a.example", KNOT_RRTYPE_A, false);
	upstream_says(0,
	              "c.test. A 192.0.2.1\nbank.test. A 192.0.2.6\nx.b.test. CNAME c.test.\n"
	              "x.a.example. CNAME x.b.test.\na.example. DNAME b.test.\nc.test. TXT x\n"
	              "x.a.example. A 192.0.2.6\nz.example. DNAME b.test.\nc.test." SIG(A),
	              "test. NS ns.test.\n", "bank.test. A 192.0.2.6\n");
	assert_string_equal(served(), "a.example. 60 DNAME, x.a.example. 60 CNAME, "
	                              "x.b.test. 60 CNAME, c.test. 60 A|||");
}

static void cname_and_any_questions_are_not_followed(void **state)
{
	static const uint16_t types[] = { KNOT_RRTYPE_CNAME, KNOT_RRTYPE_ANY };
	for (size_t i = 0; i < HN_COUNT(types); i++) {
		ask("a.example", types[i], false);
		upstream_says(0, "a.example. CNAME b.test.\nb.test. CNAME c.test.\n", "", "");
		assert_string_equal(served(), "a.example. 60 CNAME|||");
		assert_int_equal(answer->lifetime, 60);
	}
}

static void a_set_gets_its_lowest_ttl(void **state)
{
	ask("a.example", KNOT_RRTYPE_MX, false);
	upstream_says(
		0, "a.example. 90 MX 1 m.test.\na.example. 70 MX 2 m.test.\nb.test. 5 TXT x\n", "",
		"m.test. 80 A 192.0.2.1\nm.test. 99 A 192.0.2.2\nb.test. 5 A 192.0.2.3\n");
	assert_string_equal(served(),
	                    "a.example. 70 MX, a.example. 70 MX||m.test. 80 A, m.test. 80 A|");
}

static void cname_loops_and_referrals_are_errors(void **state)
{
	ask("a.example", KNOT_RRTYPE_A, false);
	assert_int_equal(
		upstream_says(0, "a.example. CNAME b.test.\nb.test. CNAME a.example.\n", "", ""),
		REPLY_ERROR);
	assert_int_equal(upstream_says(0, "", "example. NS ns.test.\n", ""), REPLY_ERROR);
}

static void nothing_private_is_taken(void **state)
{
	static const char *const names[] = {
		"nas.HOME.arpa.",          "nas.lan.example.", "5.1.168.192.in-addr.arpa.",
		"x._udp.10.in-addr.arpa.", "1.d.f.ip6.arpa.",  "5.2.1.9.in-addr.arpa.",
	};
	hn_addr_t global = hn_addr_parse("9.1.2.0");
	home.subnets[0] = (hn_subnet_t){ .prefix = hn_prefix(&global, 24) };
	home.subnet_count = 1;

	for (size_t i = 0; i < HN_COUNT(names); i++) {
		char text[256];
		snprintf(text, sizeof(text), "a.example. CNAME %s\n%s TXT x\n", names[i], names[i]);
		ask("a.example", KNOT_RRTYPE_TXT, false);
		upstream_says((i % 2 == 0) ? 0 : KNOT_RCODE_NXDOMAIN, text, "." SOA(60, 60), "");
		assert_string_equal(served(), "a.example. 60 CNAME|||");
		assert_int_equal(knot_wire_get_rcode(answer_wire(answer)), 0);
		assert_false(knot_wire_get_ad(answer_wire(answer)));
	}

	ask("a.example", KNOT_RRTYPE_MX, false);
	upstream_says(0, "a.example. MX 1 nas.home.arpa.\n", "", "nas.home.arpa. A 192.0.2.6\n");
	assert_string_equal(served(), "a.example. 60 MX|||");
}

static void the_parents_proof_for_home_arpa_is_taken(void **state)
{
	ask("home.arpa", KNOT_RRTYPE_DS, true);
	upstream_says(
		0, "",
		"home.arpa." SOA(60, 60) "arpa." SOA(90, 30) "arpa." SIG(
			SOA) "home.arpa. NSEC i.arpa. NS\nhome.arpa." SIG(NSEC) "nas.home.arpa. "
										"NSEC i.arpa. A\n",
		"");
	assert_string_equal(served(), "|arpa. 30 SOA, arpa. 30 RRSIG, home.arpa. 30 NSEC, "
	                              "home.arpa. 30 RRSIG||");
}

static void signatures_and_wildcard_proofs_come_with_do(void **state)
{
	ask("a.example", KNOT_RRTYPE_A, true);
	upstream_says(0,
	              "a.example. CNAME b.test.\na.example." SIG(
			      CNAME) "b.test. A 192.0.2.1\nb.test." SIG(A) "b.test." SIG(TXT),
	              "a.test. NSEC c.test. A\ntest. NS ns.test.\ntest." SIG(NS), "");
	assert_string_equal(served(), "a.example. 60 CNAME, a.example. 60 RRSIG, b.test. 60 A, "
	                              "b.test. 60 RRSIG|a.test. 60 NSEC||");

	request.edns = false;
	read_wire();
	assert_int_equal(answer->lifetime, 0);
}

static void lifetimes(void **state)
{
	static const struct {
		size_t rcode;
		const char *answer, *authority;
		uint32_t lifetime;
	} cases[] = {
		{ 0, "a.example. 0 A 192.0.2.1\n", "", 0 },
		{ 0, "a.example. 4000000000 A 192.0.2.1\n", "", 86400 },
		{ 0, "a.example. 9 CNAME b.test.\nb.test. A 192.0.2.1\n", "", 9 },
		{ 0, "a.example. CNAME b.test.\n", "", 0 },
		{ 0, "", "example." SOA(50, 20), 20 },
		{ 3, "", "example." SOA(10, 20), 10 },
		{ 3, "", "example." SOA(99999, 99999), NEGATIVE_TTL_MAX },
		{ 3, "", "other." SOA(50, 20), 0 },
		{ 3, "", "", 0 },
		{ 3, "a.example. CNAME b.test.\n", "test." SOA(50, 20), 20 },
		{ 6, "example. DNAME b.test.\n", "example." SOA(50, 20), 0 },
	};
	for (size_t i = 0; i < HN_COUNT(cases); i++) {
		ask("a.example", KNOT_RRTYPE_A, false);
		assert_int_equal(
			upstream_says(cases[i].rcode, cases[i].answer, cases[i].authority, ""),
			REPLY_ANSWER);
		assert_int_equal(answer->lifetime, cases[i].lifetime);
		assert_int_equal(knot_wire_get_rcode(answer_wire(answer)), cases[i].rcode);
	}
}

static void ttls_count_down_and_additional_goes_first(void **state)
{
	mail_answer();
	assert_string_equal(served_within(answer->size, NOW + 7999),
	                    "a.example. 53 CNAME, b.test. 63 MX||mx.b.test. 73 A|");
	assert_string_equal(served_within(answer->size - 1, NOW - 1),
	                    "a.example. 60 CNAME, b.test. 70 MX|||");
	assert_string_equal(served_within(answer->required_size - 1, NOW), "|||TC");
}

static void an_answer_follows_a_local_alias(void **state)
{
	mail_answer();
	knot_pkt_t *whole = appended(512);
	size_t size = whole->size;
	assert_string_equal(listing(whole), "shop.home.arpa. 5 CNAME, a.example. 58 CNAME, "
	                                    "b.test. 68 MX||mx.b.test. 78 A|");
	assert_string_equal(listing(appended(size - 1)),
	                    "shop.home.arpa. 5 CNAME, a.example. 58 CNAME, b.test. 68 MX|||");
	assert_string_equal(listing(appended(70)), "shop.home.arpa. 5 CNAME|||TC");
}

static void names_in_data_keep_their_case(void **state)
{
	ask("a.example", KNOT_RRTYPE_PTR, false);
	upstream_says(0, "a.example. PTR Hall.A.example.\n", "", "");
	assert_non_null(memmem(answer_wire(answer), answer->size, "\4Hall\1A\xc0", 8));
}

static void owners_keep_their_case_and_point_to_the_question(void **state)
{
	ask("a.example", KNOT_RRTYPE_A, false);
	upstream_says(0, "a.example. CNAME E1.Edge.test.\nE1.Edge.test. A 192.0.2.1\n", "", "");
	wire[KNOT_WIRE_HEADER_SIZE + 1] = 'A';
	read_wire();
	assert_non_null(memmem(answer_wire(answer), answer->size, "\xc0\x0c\0\5", 4));
	assert_non_null(memmem(answer_wire(answer), answer->size, "\2E1\4Edge\4test\0\xc0", 15));
	assert_null(memmem(answer_wire(answer), answer->size, "edge", 4));
}

static void only_types_of_data_are_taken(void **state)
{
	ask("a.example", KNOT_RRTYPE_ANY, false);
	upstream_says(0,
	              "a.example. TYPE127 \\# 0\na.example. TYPE128 \\# 0\n"
	              "a.example. TYPE254 \\# 0\na.example. TYPE300 \\# 0\n",
	              "", "");
	assert_int_equal(knot_wire_get_ancount(answer_wire(answer)), 2);
}

static void only_the_types_of_rfc_1035_are_compressed(void **state)
{
	ask("a.example", KNOT_RRTYPE_SRV, false);
	upstream_says(0, "", "", "");
	static const char srv[] = "\xc0\x0c\0\x21\0\1\0\0\0\1\0\x0a\0\0\0\0\0\x50\1B\xc0\x0c";
	memcpy(wire + wire_size, srv, sizeof(srv) - 1);
	wire_size += sizeof(srv) - 1;
	knot_wire_set_ancount(wire, 1);
	assert_int_equal(read_wire(), REPLY_ANSWER);
	assert_non_null(memmem(answer_wire(answer), answer->size, "\1B\1a\7example", 13));
}

static int rcode_for(uint16_t type, const char *data)
{
	char text[256];
	snprintf(text, sizeof(text), "a.example. CNAME b.test.\nb.test. %s\n", data);
	ask("a.example", type, false);
	assert_int_equal(upstream_says(0, text, "", ""), REPLY_ANSWER);
	return knot_wire_get_rcode(answer_wire(answer));
}

static void inside_addresses_are_refused_in_every_form(void **state)
{
	static const struct {
		uint16_t type;
		const char *inside, *outside;
	} cases[] = {
		{ KNOT_RRTYPE_A, "A 172.31.255.255", "A 172.32.0.0" },
		{ KNOT_RRTYPE_A, "A 127.0.0.2", "A 128.0.0.2" },
		{ KNOT_RRTYPE_A, "A 0.0.0.1", "A 1.0.0.0" },
		{ KNOT_RRTYPE_A, "A 169.254.7.7", "A 169.255.7.7" },
		{ KNOT_RRTYPE_A, "A 100.64.0.1", "A 100.63.0.1" },
		{ KNOT_RRTYPE_A, "A 192.0.2.1\nb.test. A 10.0.0.1", "A 192.0.0.170" },
		{ KNOT_RRTYPE_AAAA, "AAAA fd00::1", "AAAA 2001:db8::1" },
		{ KNOT_RRTYPE_AAAA, "AAAA fe80::1", "AAAA 2001:db8::a00:1" },
		{ KNOT_RRTYPE_AAAA, "AAAA ::1", "AAAA ::192.0.2.1" },
		{ KNOT_RRTYPE_AAAA, "AAAA fec0::", "AAAA 2001:db8::" },
		{ KNOT_RRTYPE_AAAA, "AAAA ::ffff:192.168.1.1", "AAAA ::ffff:192.0.2.1" },
		{ KNOT_RRTYPE_AAAA, "AAAA 64:ff9b::10.0.0.1", "AAAA 64:ff9b::192.0.2.1" },
		{ KNOT_RRTYPE_AAAA, "AAAA 2001:db8:1::5", "AAAA 2001:db8:2::5" },
		{ KNOT_RRTYPE_ANY, "A 192.0.2.1\na.example. A 10.0.0.1", "A 192.0.2.1" },
		{ KNOT_RRTYPE_HTTPS, "HTTPS 1 c.test. alpn=h2 ipv4hint=192.0.2.1,10.0.0.1",
		  "HTTPS 1 c.test. alpn=h2 ipv4hint=192.0.2.1" },
		{ KNOT_RRTYPE_SVCB, "SVCB 1 . ipv4hint=192.0.2.1 ipv6hint=fd00::1",
		  "SVCB 0 c.test." },
	};
	hn_addr_t ours = hn_addr_parse("2001:db8:1::");
	home.subnets[0] = (hn_subnet_t){ .prefix = hn_prefix(&ours, 64) };
	home.subnet_count = 1;

	for (size_t i = 0; i < HN_COUNT(cases); i++) {
		assert_int_equal(rcode_for(cases[i].type, cases[i].inside), KNOT_RCODE_REFUSED);
		assert_string_equal(served(), "|||");
		assert_int_equal(rcode_for(cases[i].type, cases[i].outside), KNOT_RCODE_NOERROR);
	}

	ask("a.example", KNOT_RRTYPE_MX, false);
	upstream_says(0, "a.example. MX 1 b.test.\n", "",
	              "b.test. A 192.0.2.1\nb.test. A 10.0.0.1\n");
	assert_string_equal(served(), "a.example. 60 MX|||");
}

static void an_exception_is_for_the_name_that_was_asked(void **state)
{
	rule_t *target = policy_rule(&policy, (const uint8_t *)"\4test");
	rule_t *asked = policy_rule(&policy, (const uint8_t *)"\7example");
	target->allows_inside = true;
	assert_int_equal(rcode_for(KNOT_RRTYPE_A, "A 10.0.0.1"), KNOT_RCODE_REFUSED);
	asked->allows_inside = true;
	assert_int_equal(rcode_for(KNOT_RRTYPE_A, "A 10.0.0.1"), KNOT_RCODE_NOERROR);
	target->allows_inside = asked->allows_inside = false;
}

static void a_route_speaks_for_its_own_part_of_the_home(void **state)
{
	rule_t *lab = policy_rule(&policy, (const uint8_t *)"\3lab\3lan\7example");
	lab->routed = true;
	lab->scope = SCOPE_ROUTES;
	static const char chain[] = "a.lab.lan.example. CNAME b.lab.lan.example.\n"
				    "b.lab.lan.example. CNAME nas.lan.example.\n"
				    "nas.lan.example. A 10.0.0.1\n";

	ask("a.lab.lan.example", KNOT_RRTYPE_A, false);
	question_set_scope(&request.question, SCOPE_ROUTES);
	upstream_says(0, chain, "", "");
	assert_string_equal(served(),
	                    "a.lab.lan.example. 60 CNAME, b.lab.lan.example. 60 CNAME|||");
	assert_true(answer->leads_home);

	ask("a.example", KNOT_RRTYPE_TXT, false);
	upstream_says(0, "a.example. CNAME b.lab.lan.example.\nb.lab.lan.example. TXT x\n", "", "");
	assert_string_equal(served(), "a.example. 60 CNAME|||");
	lab->routed = false;
}

static void a_query_over_tls_is_padded(void **state)
{
	uint8_t name[KNOT_DNAME_MAXLEN];
	for (size_t size = 1; size <= sizeof(name); size += 2) {
		memset(name, 1, size);
		name[size - 1] = 0;
		request = (request_t){ .edns = true, .padded = true };
		question_init(&request.question, name, KNOT_RRTYPE_A, false, false);
		wire_size = request_write(&request, wire);
		assert_int_equal(wire_size % 128, 0);
		assert_in_range(wire_size, 128, REQUEST_SIZE_MAX);

		knot_pkt_t *pkt = knot_pkt_new(wire, wire_size, NULL);
		assert_int_equal(knot_pkt_parse(pkt, 0), KNOT_EOK);
		assert_non_null(knot_pkt_edns_option(pkt, KNOT_EDNS_OPTION_PADDING));
		knot_pkt_free(pkt);
	}
}

static void a_stale_answer_has_a_short_ttl(void **state)
{
	mail_answer();
	assert_string_equal(served_within(512, NOW + 60 * HN_SECOND),
	                    "a.example. 30 CNAME, b.test. 30 MX||mx.b.test. 30 A|");
}

static void mutate(void)
{
	size_t at = random_below(&randomness, wire_size - 1);
	switch (random_below(&randomness, 8)) {
	case 0:
		wire_size = MAX(at, 2);
		break;
	case 1:
	case 2:
		hn_wire_put_pointer(wire + at, random_below(&randomness, wire_size));
		break;
	case 3:
	case 4:
		wire[at] = random_below(&randomness, 64);
		break;
	default:
		wire[at] ^= 1 << (random_below(&randomness, 8));
		break;
	}
}

/*! \brief Whatever is accepted can be parsed by libknot, and holds nothing of the home. */
static unsigned count_accepted_mutants(void)
{
	uint8_t seed[1024];
	size_t seed_size = wire_size;
	memcpy(seed, wire, seed_size);

	unsigned accepted = 0;
	for (unsigned round = 0; round < 10000; round++) {
		memcpy(wire, seed, seed_size);
		wire_size = seed_size;
		for (unsigned left = 1 + random_below(&randomness, 3); left > 0; left--) {
			mutate();
		}
		if (read_wire() == REPLY_ANSWER) {
			accepted++;
			assert_null(strstr(served(), "nas.home.arpa."));
			assert_null(strstr(listing(appended(64 + round % 400)), "nas.home.arpa."));
		}
	}
	return accepted;
}

static void mutated_replies(void **state)
{
	mail_answer();
	assert_in_range(count_accepted_mutants(), 1000, 9000);

	ask("x.a.example", KNOT_RRTYPE_A, true);
	upstream_says(
		KNOT_RCODE_NXDOMAIN,
		"a.example. DNAME b.test.\na.example." SIG(DNAME) "x.a.example. CNAME x.b.test.\n",
		"test." SOA(60, 60) "test." SIG(SOA) "a.test. NSEC c.test. A\n", "");
	assert_in_range(count_accepted_mutants(), 1000, 9000);

	ask("a.example", KNOT_RRTYPE_ANY, true);
	upstream_says(0,
	              "a.example. NAPTR 1 1 a b c d.test.\na.example. SRV 0 0 1 nas.home.arpa.\n"
	              "a.example. TXT x\nnas.home.arpa. A 192.0.2.6\n",
	              "", "");
	assert_in_range(count_accepted_mutants(), 1000, 9000);
}

static const char *lines(unsigned count, bool of_aliases)
{
	static char text[8192];
	size_t length = 0;
	for (unsigned i = 0; i < count; i++) {
		length += of_aliases ? snprintf(text + length, sizeof(text) - length,
		                                "%u.example. CNAME %u.example.\n", i, i + 1)
		                     : snprintf(text + length, sizeof(text) - length,
		                                "mx.test. A 192.0.2.%u\n", i);
	}
	return text;
}

static void chains_and_additional_sections_have_limits(void **state)
{
	ask("0.example", KNOT_RRTYPE_A, false);
	assert_int_equal(upstream_says(0, lines(17, true), "example." SOA(60, 60), ""),
	                 REPLY_ERROR);
	assert_int_equal(upstream_says(0, lines(16, true), "example." SOA(60, 60), ""),
	                 REPLY_ANSWER);

	ask("a.example", KNOT_RRTYPE_MX, false);
	upstream_says(0, "a.example. MX 1 mx.test.\n", "", lines(65, false));
	assert_string_equal(served(), "a.example. 60 MX|||");
	upstream_says(0, "a.example. MX 1 mx.test.\n", "", lines(64, false));
	assert_non_null(strstr(served(), "||mx.test. 60 A"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(query_has_our_flags_and_no_options),
		cmocka_unit_test(reply_must_match_the_request),
		cmocka_unit_test(formerr_without_edns_and_extended_rcodes_are_errors),
		cmocka_unit_test(only_the_chain_is_taken_and_in_order),
		cmocka_unit_test(cname_and_any_questions_are_not_followed),
		cmocka_unit_test(a_set_gets_its_lowest_ttl),
		cmocka_unit_test(cname_loops_and_referrals_are_errors),
		cmocka_unit_test(nothing_private_is_taken),
		cmocka_unit_test(the_parents_proof_for_home_arpa_is_taken),
		cmocka_unit_test(signatures_and_wildcard_proofs_come_with_do),
		cmocka_unit_test(lifetimes),
		cmocka_unit_test(ttls_count_down_and_additional_goes_first),
		cmocka_unit_test(an_answer_follows_a_local_alias),
		cmocka_unit_test(names_in_data_keep_their_case),
		cmocka_unit_test(owners_keep_their_case_and_point_to_the_question),
		cmocka_unit_test(only_types_of_data_are_taken),
		cmocka_unit_test(only_the_types_of_rfc_1035_are_compressed),
		cmocka_unit_test(inside_addresses_are_refused_in_every_form),
		cmocka_unit_test(an_exception_is_for_the_name_that_was_asked),
		cmocka_unit_test(a_route_speaks_for_its_own_part_of_the_home),
		cmocka_unit_test(a_query_over_tls_is_padded),
		cmocka_unit_test(a_stale_answer_has_a_short_ttl),
		cmocka_unit_test(mutated_replies),
		cmocka_unit_test(chains_and_additional_sections_have_limits),
	};
	return cmocka_run_group_tests_name("forward_reply", tests, NULL, NULL);
}
