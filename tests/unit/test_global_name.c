// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "modules/manage/global/decision.h"
#include "tests/unit/unit.h"

#define GRANT \
	"{\"name\":\"Smith.example.net.\",\"secret\":\"MDEyMzQ1Njc4OWFiY2RlZg==\"," \
	"\"nameservers\":[\"ns.example.net\"],\"secondaries\":[\"192.0.2.1\",\"2001:db8::1@" \
	"5353\"]}"

static void names_are_host_names(void **state)
{
	host_name_t name;
	assert_null(global_name_parse(&name, "My-Home.Example.ORG."));
	assert_string_equal(name.text, "my-home.example.org");

	const char *bad[] = { "",
		              ".",
		              "org",
		              "a..org",
		              ".a.org",
		              "a.org..",
		              "-a.org",
		              "a-.org",
		              "a b.org",
		              "*.a.org",
		              "../a.org",
		              "a.org\n",
		              "a.home.arpa",
		              "a.LOCAL",
		              "192.0.2.1",
		              "caf\xc3\xa9.org" };
	for (size_t i = 0; i < HN_COUNT(bad); i++) {
		assert_non_null(global_name_parse(&name, bad[i]));
	}

	char longest[HN_DOMAIN_SIZE_MAX] = "";
	memset(longest, 'a', HN_DOMAIN_SIZE_MAX - 2);
	longest[KNOT_DNAME_MAXLABELLEN] = '.';
	assert_null(global_name_parse(&name, longest));
	knot_dname_storage_t wire;
	host_name_to_wire(wire, &name);
	assert_int_equal(knot_dname_size(wire), HN_DOMAIN_SIZE_MAX);
	longest[HN_DOMAIN_SIZE_MAX - 2] = 'a';
	assert_non_null(global_name_parse(&name, longest));
}

static void a_token_goes_only_over_tls(void **state)
{
	decision_t decision = { 0 };
	const char *bad[][2] = {
		{ "http://a.example", "t" },         { "https://", "t" },
		{ "https://a.example/?b", "t" },     { "https://u@a.example", "t" },
		{ "https://a.example/\n", "t" },     { "https://a.example", "" },
		{ "https://a.example", "t\r\nA: b" }
	};
	for (size_t i = 0; i < HN_COUNT(bad); i++) {
		assert_non_null(decision_take_account(&decision, bad[i][0], bad[i][1]));
		assert_false(decision_is_registered(&decision));
	}
	assert_null(decision_take_account(&decision, "https://a.example/v/", "t"));
	assert_string_equal(decision.registration.provider, "https://a.example/v");
	assert_null(decision_take_account(&decision, "HTTPS://a.example", "t"));
	assert_non_null(decision_take_account(&decision, "HTTP://a.example", "t"));
	assert_null(fetch_url_fault("HTTP://a.example"));
}

static void a_bad_grant_names_its_member(void **state)
{
	const char *bad[][2] = {
		{ "name", "\"home.arpa\"" },
		{ "name", "5" },
		{ "nameservers", "[]" },
		{ "nameservers", "[\"a.example\\n@ A 192.0.2.1\"]" },
		{ "nameservers", "[\"a\",\"b\",\"c\",\"d\",\"e\",\"f\",\"g\",\"h\",\"i\"]" },
		{ "secondaries", "[]" },
		{ "secondaries", "[\"/run/a.sock\"]" },
		{ "secondaries", "[\"127.0.0.1\"]" },
		{ "secondaries", "[\"ff02::1\"]" },
		{ "secondaries", "[\"192.0.2.1@\"]" },
		{ "secondaries", "[\"192.0.2.1@65536\"]" },
		{ "secret", "\"c2hvcnQ=\"" },
		{ "secret", "\"MDEyMzQ1Njc4OWFiY2Rl=g==\"" },
	};
	for (size_t i = 0; i < HN_COUNT(bad); i++) {
		json_t *reply = json_loads(GRANT, 0, NULL);
		json_object_set_new(reply, bad[i][0], json_loads(bad[i][1], JSON_DECODE_ANY, NULL));
		const char *fault = decision_take_grant(&(decision_t){ 0 }, reply);
		assert_non_null(fault);
		assert_non_null(strstr(fault, bad[i][0]));
		json_decref(reply);
	}
	assert_non_null(decision_take_grant(&(decision_t){ 0 }, NULL));
}

static void a_registration_is_stored_whole(void **state)
{
	decision_t decision = { .decided = 7, .here = true }, read;
	json_t *reply = json_loads(GRANT, 0, NULL);
	assert_null(decision_take_account(&decision, "https://a.example", "token"));
	assert_null(decision_take_grant(&decision, reply));
	json_decref(reply);

	json_t *content = decision_json(&decision);
	assert_true(decision_parse(&read, content));
	assert_string_equal(read.name.text, "smith.example.net");
	assert_string_equal(read.registration.token, "token");
	assert_int_equal(read.registration.secondaries[0].port, 53);
	assert_int_equal(read.registration.secondaries[1].port, 5353);

	json_object_set_new(content, "decided", json_integer(INT64_C(1) << 62));
	assert_false(decision_parse(&read, content));
	json_object_set_new(content, "decided", json_integer((INT64_C(1) << 62) - 1));
	assert_true(decision_parse(&read, content));

	json_object_del(content, "secret");
	assert_false(decision_parse(&read, content));
	assert_int_equal(read.decided, 0);
	json_object_clear(content);
	assert_true(decision_parse(&read, content));
	json_decref(content);
}

static void a_row_carries_only_a_sound_challenge(void **state)
{
	tidings_t sent = { .decided = 7, .name = { "a.example" } }, got;
	memset(sent.challenge, '_', CHALLENGE_LENGTH);
	for (int spoilt = 0; spoilt < 2; spoilt++) {
		char *text = tidings_text(&sent);
		assert_int_equal(tidings_parse(&got, text, strlen(text)), !spoilt);
		assert_string_equal(got.challenge, sent.challenge);
		free(text);
		sent.challenge[5] = ' ';
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(names_are_host_names),
		cmocka_unit_test(a_token_goes_only_over_tls),
		cmocka_unit_test(a_bad_grant_names_its_member),
		cmocka_unit_test(a_registration_is_stored_whole),
		cmocka_unit_test(a_row_carries_only_a_sound_challenge),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
