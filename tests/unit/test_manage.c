// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/errcode.h>
#include <stdlib.h>

#include "modules/manage/api/routes.h"
#include "modules/manage/api/site.h"
#include "modules/manage/auth/guesses.h"
#include "modules/manage/auth/tokens.h"
#include "tests/unit/unit.h"

static void only_our_names_and_address_are_hosts(void **state)
{
	static hn_home_t home = { .domain = "\4home\4arpa",
		                  .global = "\7example\3org",
		                  .router = "\2gw\4home\4arpa" };
	const aliases_t aliases = { 1, { "\5admin\7example" } };
	const hn_addr_t local = hn_addr_parse("fd00:1::1");

	const char *const ours[] = { "gw.home.arpa:8443", "GW.Home.Arpa.", "gw",
		                     "gw.local:1",        "home.arpa",     "gw.example.org",
		                     "example.org",       "admin.example", "localhost:9",
		                     "127.0.0.1",         "[::1]:9",       "[fd00:1::1]",
		                     "[fd00:1:0::1]:8443" };
	for (size_t i = 0; i < HN_COUNT(ours); i++) {
		assert_true(site_is_ours(ours[i], &local, &home, &aliases));
	}
	const char *const others[] = { "",
		                       ".",
		                       ":8443",
		                       "cam.home.arpa",
		                       "gw.home.arpa.example",
		                       "x.admin.example",
		                       "localhost.example",
		                       "192.168.1.7",
		                       "[fd00:1::2]",
		                       "[fd00:1::1",
		                       "[gw]",
		                       "[127.0.0.1]",
		                       "fd00:1::1",
		                       "gw:80x",
		                       "gw:1@example",
		                       "\\103w",
		                       "[::1]x" };
	for (size_t i = 0; i < HN_COUNT(others); i++) {
		assert_false(site_is_ours(others[i], &local, &home, &aliases));
	}
}

static void a_host_has_the_syntax_of_a_uri(void **state)
{
	const char *const sound[] = { "a_b.example:", "%C3%A9.example:1", "[::1]:9", "10.0.0.1" };
	for (size_t i = 0; i < HN_COUNT(sound); i++) {
		assert_true(site_is_host(sound[i]));
	}
	const char *const others[] = { "", "a b", "me@gw", "gw/x", "gw:x", "[gw]", "::1" };
	for (size_t i = 0; i < HN_COUNT(others); i++) {
		assert_false(site_is_host(others[i]));
	}
}

static void targets_are_split_and_normalised(void **state)
{
	authority_t authority;
	const char *target = "/https://gw/";
	assert_false(site_split_target(&target, authority));
	target = "HTTPS://[::1]:9/a/b";
	assert_true(site_split_target(&target, authority));
	assert_string_equal(authority, "[::1]:9");
	assert_string_equal(target, "/a/b");
	target = "https://gw";
	assert_true(site_split_target(&target, authority));
	assert_string_equal(target, "/");

	const char *const cases[][2] = { { "/%6eame%73%2F%7E%00", "/names%2F~%00" },
		                         { "%2541", "%2541" },
		                         { "%41%2%35", "A%2%35" },
		                         { "%41%", "A%" } };
	for (size_t i = 0; i < HN_COUNT(cases); i++) {
		char text[32];
		snprintf(text, sizeof(text), "%s", cases[i][0]);
		assert_int_equal(site_normalise(text), strlen(cases[i][1]));
		assert_string_equal(text, cases[i][1]);
	}
}

static void an_origin_matches_in_scheme_host_and_port(void **state)
{
	assert_true(site_is_origin("gw:8443", "https://GW:8443"));
	assert_true(site_is_origin("gw:443", "https://gw"));
	const char *const others[] = { "",
		                       "null",
		                       "https://",
		                       "https://gw",
		                       "http://gw:8443",
		                       "https://gw:844",
		                       "https://gw:84430",
		                       "https://gw:8443.example" };
	for (size_t i = 0; i < HN_COUNT(others); i++) {
		assert_false(site_is_origin("gw:8443", others[i]));
	}
	assert_true(site_type_is_json("Application/JSON; charset=utf-8"));
	assert_false(site_type_is_json("text/plain; application/json"));
	assert_false(site_type_is_json("application/jsonp"));
}

/*! \brief \a expected is the command's request, or a part of the flaw. */
static void check_request(const char *method, const char *path, const char *body,
                          const char *expected)
{
	const route_t *route = route_next(routes, path);
	while (route != NULL && strcmp(route->method, method) != 0) {
		route = route_next(route + 1, path);
	}
	assert_non_null(route);

	hn_text_t flaw = { "" };
	json_t *request = route_compose(
		route, &(route_input_t){ path, "fd00%3A%3A1", body, strlen(body) }, &flaw);
	char *text = json_dumps(request, JSON_COMPACT | JSON_SORT_KEYS);
	if (text != NULL) {
		assert_string_equal(text, expected);
	} else {
		assert_non_null(strstr(flaw.text, expected));
	}
	free(text);
	json_decref(request);
}

static void requests_become_commands(void **state)
{
	check_request("POST", "/api/v1/names/A%2fB%20%C3%A9/pin", "",
	              "{\"action\":\"pin\",\"command\":\"name\",\"name\":\"A/B é\"}");
	check_request("GET", "/api/v1/names/tv/why", "",
	              "{\"command\":\"why\",\"from\":\"fd00::1\",\"name\":\"tv\"}");
	check_request("POST", "/api/v1/global-name", "{\"provider\":\"p\"}",
	              "{\"action\":\"register\",\"command\":\"global-name\",\"provider\":\"p\"}");
	assert_null(route_next(routes, "/api/v1/names//pin"));
	assert_null(route_next(routes, "/api/v1/names/a/b/pin"));
}

static void flaws_are_named(void **state)
{
	const char *const bodies[][2] = {
		{ "", "lacks 'name'" },
		{ "{", "not JSON" },
		{ "\xff", "not JSON" },
		{ "{\"name\":\"a\\u0000\"}", "not JSON" },
		{ "{\"name\":\"a\",\"name\":\"b\"}", "not JSON" },
		{ "[]", "not a JSON object" },
		{ "{\"name\":1}", "'name' is not a string" },
		{ "{\"name\":\"a\",\"records\":[1]}", "'records' is not a list of strings" },
		{ "{\"name\":\"a\",\"records\":[],\"command\":\"expel\"}",
		  "unknown member 'command'" },
	};
	for (size_t i = 0; i < HN_COUNT(bodies); i++) {
		check_request("POST", "/api/v1/names", bodies[i][0], bodies[i][1]);
	}
	const char *const paths[] = { "/api/v1/names/a%00b", "/api/v1/names/a%f",
		                      "/api/v1/names/%ff", "/api/v1/names/%zz" };
	for (size_t i = 0; i < HN_COUNT(paths); i++) {
		check_request("DELETE", paths[i], "", "percent-encoded");
	}
}

static void waits_double_and_are_forgotten(void **state)
{
	static guesses_t guesses;
	hn_addr_t client = hn_addr_parse("192.168.1.10"), other = hn_addr_parse("192.168.1.11");
	hn_time_t now = 1;
	const hn_time_t waits[] = { 0, 0, 0, 0, 1, 2, 4, 8, 16, 32, 64 };
	for (size_t i = 0; i < 100; i++) {
		guesses_note(&guesses, &client, now);
		hn_time_t wait = guesses_wait(&guesses, &client, now);
		assert_int_equal(wait, waits[MIN(i, HN_COUNT(waits) - 1)] * HN_SECOND);
		assert_int_equal(guesses_wait(&guesses, &other, now), 0);
		now += wait;
		assert_int_equal(guesses_wait(&guesses, &client, now), 0);
	}
	assert_int_equal(guesses_note(&guesses, &client, now + GUESSES_REMEMBER), 1);
}

static void more_addresses_buy_no_more_guesses(void **state)
{
	static guesses_t guesses;
	unsigned made = 0;
	for (uint32_t i = 0; i < 4 * GUESSERS_MAX; i++) {
		hn_addr_t client = hn_addr(&i, sizeof(i));
		for (; guesses_wait(&guesses, &client, 1) == 0; made++) {
			guesses_note(&guesses, &client, 1);
		}
	}
	assert_int_equal(made, (GUESSERS_MAX + 1) * GUESSES_FREE);
}

static token_t numbered(unsigned number, const char *secret)
{
	token_t token = { .decided = number };
	snprintf(token.id.text, sizeof(token.id), "%016x", number);
	if (secret != NULL) {
		strcpy(token.name, "phone");
		token.digest = digest_of(secret);
		token.read_only = true;
	}
	return token;
}

static bool offer(tokens_t *list, token_t token)
{
	uint8_t bytes[2 * sizeof(token)];
	knot_dname_storage_t key;
	hn_writer_t verdict = { bytes, sizeof(bytes) };
	token_key(key, &token);
	token_verdicts.write(&(tokens_t){ 1, &token }, key, &verdict);
	return token_verdicts.adopt(list, key, &(hn_reader_t){ bytes, verdict.size });
}

static void a_revoked_token_stays_revoked(void **state)
{
	tokens_t list = { 0 };
	assert_true(offer(&list, numbered(1, "one")));
	assert_true(tokens_match(&list, "one")->read_only);
	assert_null(tokens_match(&list, "two"));
	assert_false(offer(&list, numbered(1, "two")));

	assert_true(offer(&list, numbered(1, NULL)));
	assert_false(offer(&list, numbered(1, "one")));
	assert_null(tokens_match(&list, "one"));
	assert_null(tokens_match(&list, ""));
	tokens_clear(&list);
}

static void a_full_list_forgets_the_oldest_revocation(void **state)
{
	tokens_t list = { 0 };
	for (unsigned i = 1; i <= TOKEN_ENTRIES_MAX + 1; i++) {
		assert_true(offer(&list, numbered(i, (i == 1) ? "one" : NULL)));
	}
	assert_int_equal(list.count, TOKEN_ENTRIES_MAX);
	assert_non_null(tokens_match(&list, "one"));
	assert_false(offer(&list, numbered(2, NULL)));
	tokens_clear(&list);
}

static void format_1_is_read(void **state)
{
	// The hash is that of "abc".
	json_t *file = json_pack("{s{si ss ss} s{si}}", "00000000000000aa", "decided", 5, "name",
	                         "phone", "sha256",
	                         "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
	                         "00000000000000bb", "decided", 6);
	tokens_t list = { 0 };
	assert_int_equal(tokens_load(&list, file), KNOT_EOK);
	assert_string_equal(tokens_match(&list, "abc")->name, "phone");
	assert_int_equal(tokens_in_force(&list), 1);

	json_object_del(json_object_get(file, "00000000000000aa"), "sha256");
	assert_int_equal(tokens_load(&list, file), KNOT_EMALF);
	json_decref(file);
	tokens_clear(&list);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_our_names_and_address_are_hosts),
		cmocka_unit_test(a_host_has_the_syntax_of_a_uri),
		cmocka_unit_test(targets_are_split_and_normalised),
		cmocka_unit_test(an_origin_matches_in_scheme_host_and_port),
		cmocka_unit_test(requests_become_commands),
		cmocka_unit_test(flaws_are_named),
		cmocka_unit_test(waits_double_and_are_forgotten),
		cmocka_unit_test(more_addresses_buy_no_more_guesses),
		cmocka_unit_test(a_revoked_token_stays_revoked),
		cmocka_unit_test(a_full_list_forgets_the_oldest_revocation),
		cmocka_unit_test(format_1_is_read),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
