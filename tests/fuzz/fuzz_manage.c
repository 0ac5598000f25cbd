// SPDX-License-Identifier: GPL-3.0-or-later

// An input is a request's host, origin, path, argument and body, each behind its size; and then a
// series of other routers' tokens: a name, and a verdict behind its size.

#include <libknot/errcode.h>
#include <stdlib.h>
#include <unistr.h>

#include "modules/manage/api/routes.h"
#include "modules/manage/api/site.h"
#include "modules/manage/auth/tokens.h"
#include "tests/fuzz/fuzz.h"

enum {
	HOST,
	ORIGIN,
	PATH,
	ARGUMENT,
	BODY,
	PART_COUNT
};

static void try_request(char *const parts[PART_COUNT])
{
	static const hn_home_t home = { .domain = "\4home\4arpa", .router = "\2gw\4home\4arpa" };
	static const aliases_t aliases;
	site_is_ours(parts[HOST], &(hn_addr_t){ 0 }, &home, &aliases);
	site_is_origin(parts[HOST], parts[ORIGIN]);
	site_type_is_json(parts[ORIGIN]);

	require(site_normalise(parts[PATH]) == strlen(parts[PATH]));
	const char *path = parts[PATH];
	authority_t authority;
	site_is_host(site_split_target(&path, authority) ? authority : parts[HOST]);

	route_input_t input = { path, parts[ARGUMENT], parts[BODY], strlen(parts[BODY]) };
	for (const route_t *route = routes; (route = route_next(route, input.path)) != NULL;
	     route++) {
		hn_text_t flaw = { "" };
		json_t *request = route_compose(route, &input, &flaw);
		const char *command = json_string_value(json_object_get(request, "command"));
		require((request == NULL) == (flaw.text[0] != '\0'));
		require(u8_check((const uint8_t *)flaw.text, strlen(flaw.text)) == NULL);
		require(command == NULL || strcmp(command, route->command) == 0);
		json_decref(request);
	}
}

static void try_tokens(hn_reader_t *reader)
{
	tokens_t list = { 0 }, stored = { 0 };
	while (true) {
		const knot_dname_t *key = hn_read_name(reader);
		size_t length = hn_read_number(reader, 2);
		const uint8_t *bytes = hn_read_bytes(reader, length);
		if (bytes == NULL) {
			break;
		}
		token_verdicts.adopt(&list, key, &(hn_reader_t){ bytes, length });
		require(!token_verdicts.adopt(&list, key, &(hn_reader_t){ bytes, length }));
	}

	// No router may make us write a file that we cannot read.
	json_t *file = tokens_json(&list);
	require(file != NULL && tokens_load(&stored, file) == KNOT_EOK &&
	        stored.count == list.count);
	json_decref(file);
	tokens_clear(&stored);
	tokens_clear(&list);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	hn_reader_t reader = { data, size };
	char *parts[PART_COUNT];
	for (size_t i = 0; i < PART_COUNT; i++) {
		size_t length = hn_read_number(&reader, 2);
		const uint8_t *bytes = hn_read_bytes(&reader, length);
		parts[i] = (bytes != NULL) ? strndup((const char *)bytes, length) : strdup("");
		require(parts[i] != NULL);
	}
	try_request(parts);
	for (size_t i = 0; i < PART_COUNT; i++) {
		free(parts[i]);
	}
	try_tokens(&reader);
	return 0;
}

static void write_part(hn_writer_t *seed, const void *bytes, size_t size)
{
	hn_write_number(seed, size, 2);
	hn_write_bytes(seed, bytes, size);
}

void fuzz_seeds(void)
{
	static const char *const requests[][PART_COUNT] = {
		{ "gw.home.arpa:8443", "https://gw.home.arpa:8443", "/api/v1/names", "",
		  "{\"name\":\"nas\",\"records\":[\"A 192.168.1.5\"]}" },
		{ "[fd00::1]:8443", "application/json", "/api/v1/names/a%20b/why", "fd00%3A%3A2",
		  "" },
	};
	token_t each[] = { { { "00000000000000aa" }, 1, "phone", digest_of("") },
		           { { "00000000000000aa" }, 2 } };

	for (size_t i = 0; i < HN_COUNT(requests); i++) {
		uint8_t bytes[1024], value[256];
		hn_writer_t seed = { bytes, sizeof(bytes) };
		for (size_t part = 0; part < PART_COUNT; part++) {
			write_part(&seed, requests[i][part], strlen(requests[i][part]));
		}
		for (size_t count = 0; count <= i; count++) {
			knot_dname_storage_t key;
			hn_writer_t verdict = { value, sizeof(value) };
			token_key(key, &each[count]);
			token_verdicts.write(&(tokens_t){ 1, &each[count] }, key, &verdict);
			hn_write_name(&seed, key);
			write_part(&seed, value, verdict.size);
		}
		fuzz_seed(bytes, seed.size);
	}
}
