// SPDX-License-Identifier: GPL-3.0-or-later

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

#include "contrib/khomenet/doctor/handout.h"
#include "contrib/khomenet/doctor/legacy.h"
#include "contrib/khomenet/doctor/ruleset.h"

#define BYTES(text) (const uint8_t *)(text), sizeof(text) - 1
#define ULA         "\xfd\0\0\0\0\0\0\0\0\0\0\0\0\0\0\1"
#define ADVERT      "\x86\0\0\0\x40\x40\0\0\0\0\0\0\0\0\0\0"

static const inquiry_t inquiry = { .id = 0x010203, .domain = (const knot_dname_t *)"\4home\4arpa" };

/*! \brief Also reads every shorter copy, for the sanitizers to watch. */
static bool reads(handout_t *handout, means_t means, const uint8_t *wire, size_t size)
{
	bool sound = false;
	for (size_t cut = 1; cut <= size; cut++) {
		uint8_t *copy = memcpy(malloc(cut), wire, cut);
		sound = handout_read(handout, means, &inquiry, (hn_reader_t){ copy, cut });
		free(copy);
	}
	return sound;
}

static bool reads_dhcp4(handout_t *handout, const uint8_t *options, size_t size,
                        const uint8_t *file, size_t file_size)
{
	uint8_t wire[400] = { 2, 1, 6, 0, 0, 1, 2, 3, [236] = 99, 130, 83, 99 };
	memcpy(wire + 108, file, file_size);
	memcpy(wire + 240, options, size);
	return reads(handout, BY_DHCP4, wire, 240 + size);
}

static void dhcp4_options_may_be_split_overloaded_and_compressed(void **state)
{
	handout_t handout;
	assert_true(reads_dhcp4(&handout,
	                        BYTES("\65\1\5\64\1\1\0\6\2\12\0\167\12\3lab\4arpa\0\377"),
	                        BYTES("\6\2\0\1\167\7\4HOME\xc0\4\377")));
	assert_int_equal(handout.resolver_count, 1);
	assert_string_equal(hn_addr_text(&handout.resolvers[0]).text, "10.0.0.1");
	assert_true(handout.has_domain);
}

static void a_search_list_overrides_the_domain_name(void **state)
{
	handout_t handout;
	assert_true(reads_dhcp4(&handout, BYTES("\65\1\5\17\11home.arpa"), BYTES("")));
	assert_true(handout.has_domain);
	assert_true(reads_dhcp4(&handout, BYTES("\65\1\5\17\11home.arpa\167\5\3lan\0"), BYTES("")));
	assert_false(handout.has_domain);
}

static void faulty_replies_give_nothing(void **state)
{
	handout_t handout;
	assert_false(reads_dhcp4(&handout, BYTES("\65\1\2"), BYTES("")));
	assert_false(reads_dhcp4(&handout, BYTES("\65\1\5\6\10\1"), BYTES("")));
	assert_true(reads_dhcp4(&handout, BYTES("\65\1\5\167\4\1a\xc0\0"), BYTES("")));
	assert_false(handout.has_domain);
	assert_false(reads(&handout, BY_ADVERT, BYTES(ADVERT "\31\0\0\0\0\0\0\1")));
	assert_false(reads(&handout, BY_DHCP6, BYTES("\7\1\2\4\0\27\0\20" ULA)));
	assert_true(reads(&handout, BY_DHCP6, BYTES("\7\1\2\3\0\27\0\20" ULA)));
}

static void a_withdrawn_resolver_does_not_count(void **state)
{
	handout_t handout;
	assert_true(reads(&handout, BY_ADVERT,
	                  BYTES(ADVERT "\31\3\0\0\0\0\0\0" ULA "\31\3\0\0\0\0\0\1" ULA
	                               "\37\3\0\0\0\0\0\1\4home\4arpa\0\0\0\0\0\0")));
	assert_int_equal(handout.resolver_count, 1);
	assert_true(handout.has_domain && handout.wants_dhcp6);
}

static void endless_jumps_are_unsure(void **state)
{
	json_t *rule =
		json_pack("{s{ss ss ss s[{s{s{}}} {s{ss}}]}}", "rule", "family", "inet", "table",
	                  "t", "chain", "in", "expr", "match", "left", "jump", "target", "in");
	json_t *ruleset =
		json_pack("{s[{s{ss ss ss ss}} O O O o]}", "nftables", "chain", "family", "inet",
	                  "table", "t", "name", "in", "hook", "input", rule, rule, rule, rule);
	arrival_t packet = { "lan", hn_addr_parse("10.0.0.2"), hn_addr_parse("10.0.0.1"), "udp",
		             53 };
	const json_t *chain = NULL;
	assert_int_equal(ruleset_judge(ruleset, &packet, &chain), FATE_UNSURE);
	json_decref(ruleset);
}

static fate_t fate_with_flags(json_t *flags)
{
	json_t *ruleset =
		json_pack("{s[{s{ss ss so*}} {s{ss ss ss ss ss}}]}", "nftables", "table", "family",
	                  "ip", "name", "t", "flags", flags, "chain", "family", "ip", "table", "t",
	                  "name", "in", "hook", "input", "policy", "drop");
	arrival_t packet = { "lan", hn_addr_parse("10.0.0.2"), hn_addr_parse("10.0.0.1"), "udp",
		             53 };
	fate_t fate = ruleset_judge(ruleset, &packet, &(const json_t *){ NULL });
	json_decref(ruleset);
	return fate;
}

static void a_dormant_table_drops_nothing(void **state)
{
	assert_int_equal(fate_with_flags(NULL), FATE_DROPPED);
	assert_int_equal(fate_with_flags(json_string("owner")), FATE_DROPPED);
	assert_int_equal(fate_with_flags(json_pack("[s]", "dormant")), FATE_PASSES);
	assert_int_equal(fate_with_flags(json_integer(0)), FATE_UNSURE);
}

/*! \brief Also reads every shorter copy, for the sanitizers to watch. */
static fate_t fate_after(const char *rule)
{
	char dump[1024];
	int size = snprintf(dump, sizeof(dump), "*filter\n:INPUT ACCEPT [0:0]\n-A INPUT %s", rule);
	arrival_t packet = { "lan", hn_addr_parse("10.0.0.2"), hn_addr_parse("10.0.0.1"), "udp",
		             53 };
	fate_t fate = FATE_PASSES;
	for (int cut = 0; cut <= size; cut++) {
		char *copy = strndup(dump, cut);
		json_t *ruleset = json_pack("{s[]}", "nftables");
		legacy_translate(json_object_get(ruleset, "nftables"), "ip", copy);
		fate = ruleset_judge(ruleset, &packet, &(const json_t *){ NULL });
		json_decref(ruleset);
		free(copy);
	}
	return fate;
}

static void odd_legacy_rules_are_not_guessed_at(void **state)
{
	assert_int_equal(fate_after("-m comment --comment \"a\\\" -j ACCEPT\" -j DROP"),
	                 FATE_DROPPED);
	assert_int_equal(fate_after("! -s 10.0.0.0/8 -j DROP"), FATE_PASSES);
	assert_int_equal(fate_after("-j LOG --log-prefix \"-j DROP\""), FATE_PASSES);
	assert_int_equal(fate_after("-s 10.0.0.0/255.0.255.0 -j DROP"), FATE_UNSURE);
	assert_int_equal(fate_after("-m socket -j DROP"), FATE_UNSURE);
	assert_int_equal(fate_after("-j NFQUEUE --queue-num 1"), FATE_UNSURE);

	char endless[2 * LEGACY_WORDS_MAX + 1] = "";
	for (size_t i = 0; i < sizeof(endless) - 1; i++) {
		endless[i] = "x "[i % 2];
	}
	assert_int_equal(fate_after(endless), FATE_UNSURE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(dhcp4_options_may_be_split_overloaded_and_compressed),
		cmocka_unit_test(a_search_list_overrides_the_domain_name),
		cmocka_unit_test(faulty_replies_give_nothing),
		cmocka_unit_test(a_withdrawn_resolver_does_not_count),
		cmocka_unit_test(endless_jumps_are_unsure),
		cmocka_unit_test(a_dormant_table_drops_nothing),
		cmocka_unit_test(odd_legacy_rules_are_not_guessed_at),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
