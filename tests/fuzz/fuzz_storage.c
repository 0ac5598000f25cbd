// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The files that the modules read: those of the storage folder, and resolv.conf.
 */

#include <stdio.h>
#include <unistd.h>

#include "common/glue/stored.h"
#include "common/names/name.h"
#include "modules/forward/upstream/server.h"
#include "modules/homenet/away/approvals.h"
#include "modules/homenet/identity.h"
#include "modules/homenet/owner/entries.h"
#include "modules/homenet/public/decisions.h"
#include "modules/homenet/public/zone.h"
#include "modules/homenet/rename/list.h"
#include "modules/manage/auth/tokens.h"
#include "modules/peer/store.h"
#include "modules/peer/transfer/starts.h"
#include "modules/sign/keyring.h"
#include "tests/fuzz/fuzz.h"

enum {
	LIST,
	AWAY,
	AWAY_VERDICT,
	IDENTITY,
	ROUTERS,
	STARTS,
	KEYS,
	RESOLV_CONF
};

hn_module_t homenet, peer_module;

// Takes the place of the library's, for speed.
int fsync(int fd)
{
	return 0;
}

static void load_public(json_t *content)
{
	decisions_t decisions = { 0 };
	if (decisions_load(&decisions, content) == KNOT_EOK) {
		json_decref(decisions_json(&decisions));
	}
	decisions_clear(&decisions);

	zone_t zone = { "\1x" };
	if (zone_load_ledger(&zone, json_object_get(content, "x.")) == KNOT_EOK) {
		json_decref(zone_ledger(&zone));
	}
	zone_clear(&zone);
}

/*! \brief The same file serves as each of the lists in JSON. */
static void read_list(const uint8_t *data, size_t size)
{
	json_t *content;
	fuzz_file("list", data, size);
	if (hn_stored_read(fuzz_folder(), "list", &content) == KNOT_EOK) {
		load_public(content);

		entries_t entries = { 0 };
		entries_type.load(&entries, content);
		entries_type.clear(&entries);

		renames_t renames = { 0 };
		renames_load(&renames, content);
		json_decref(renames_json(&renames));
		renames_clear(&renames);

		tokens_t tokens = { 0 };
		tokens_load(&tokens, content);
		json_decref(tokens_json(&tokens));
		tokens_clear(&tokens);
	}
	json_decref(content);
}

static approvals_t *no_approvals(void)
{
	static approvals_t approvals;
	approvals.count = approvals.date_count = 0;
	return &approvals;
}

static void check_storable(const approvals_t *approvals)
{
	unsigned count = approvals->count, date_count = approvals->date_count;
	require(approvals_write(approvals, fuzz_folder()) == KNOT_EOK);
	approvals_t *read = no_approvals();
	require(approvals_read(read, fuzz_folder()) == KNOT_EOK);
	require(read->count == count && read->date_count == date_count);
}

static void read_away(const uint8_t *data, size_t size)
{
	approvals_t *approvals = no_approvals();
	fuzz_file(APPROVALS_FILE, data, size);
	if (approvals_read(approvals, fuzz_folder()) == KNOT_EOK) {
		check_storable(approvals);
	}
}

/*! \brief No router may make us write a file that we cannot read. */
static void read_away_verdict(const uint8_t *data, size_t size)
{
	approvals_t *approvals = no_approvals();
	hn_reader_t reader = { data, size };
	knot_dname_storage_t name;
	knot_dname_copy_lower(name, hn_read_name(&reader));
	approval_verdicts.adopt(approvals, name, &reader);
	check_storable(approvals);
}

static void read_identity(const uint8_t *data, size_t size)
{
	fuzz_file("identity", data, size);
	uuid_text_t first, second;
	identity_load(NULL, fuzz_folder(), &first);
	identity_load(NULL, fuzz_folder(), &second);
	require(strcmp(first.text, second.text) == 0);
}

static void read_routers(const uint8_t *data, size_t size)
{
	roster_t roster = { 0 };
	hn_router_t list[HN_ROUTERS_MAX];
	fuzz_file("routers", data, size);
	store_load(NULL, fuzz_folder(), &roster);
	roster_list(&roster, list);
	roster_clear(&roster);
}

static void read_starts(const uint8_t *data, size_t size)
{
	uint32_t count = 0;
	fuzz_file("starts", data, size);
	starts_raise(fuzz_folder(), &count);
	require(count > 0);
}

static void read_keys(const uint8_t *data, size_t size)
{
	keyring_t ring = { 0 };
	fuzz_file("state", data, size);
	keyring_load(&ring, fuzz_folder(), 0);
	keyring_clear(&ring);
}

static void read_resolv_conf(const uint8_t *data, size_t size)
{
	FILE *file = fopen(fuzz_file("resolv.conf", data, size), "re");
	for (server_t server; server_read(file, &server);) {
		server_text(&server);
	}
	(void)fclose(file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const fuzz_reader_f readers[] = { read_list,     read_away,       read_away_verdict,
		                                 read_identity, read_routers,    read_starts,
		                                 read_keys,     read_resolv_conf };
	return fuzz_dispatch(readers, HN_COUNT(readers), data, size);
}

static void seed_list(json_t *content)
{
	char *text = hn_stored_text("list", content);
	fuzz_seed_for(LIST, text, strlen(text));
	free(text);
}

static void seed_lists(void)
{
	decisions_t decisions = { 0 };
	decision_t *decision = decisions_get(&decisions, (const knot_dname_t *)"\3nas");
	decision->device = (device_t){ 1, { "mac 02:00:00:00:01:10" } };
	decision->parts[decision->part_count++] = hn_addr_parse("::5");
	seed_list(decisions_json(&decisions));

	rename_t rename = { "\4anna", 1, "\2tv", decision->device, hn_addr_parse("fd00::7") };
	seed_list(renames_json(&(renames_t){ 1, &rename }));
	decisions_clear(&decisions);

	token_t token = { { "00000000000000aa" }, 1, "phone", digest_of("") };
	seed_list(tokens_json(&(tokens_t){ 1, &token }));
	seed_list(json_pack("{s[[sis]]}", "x.", "a.x.", KNOT_RRTYPE_A, "c0000201"));
	seed_list(json_pack("{s{si ss s[s]}}", "nas.", "decided", 1, "kind", KIND_ADDED, "records",
	                    "A 192.168.1.5"));
}

void fuzz_seeds(void)
{
	seed_lists();
	FUZZ_SEED_FOR(AWAY,
	              "{\"format\":\"knot-homenet-away\",\"version\":1,\"decided\":{\"a.\":1},"
	              "\"keys\":[{\"name\":\"a.\",\"key\":"
	              "\"AgEDDzAxMjM0NTY3ODlhYmNkZWYwMTIzNDU2Nzg5YWJjZGVm\"}]}");
	FUZZ_SEED_FOR(AWAY_VERDICT, "\1a\0\0\0\0\0\0\0\0\1\0\x24\2\1\3\17"
	                            "0123456789abcdef0123456789abcdef\0\0");
	FUZZ_SEED_FOR(IDENTITY,
	              "knot-homenet-identity 1\nuuid 6f1c2a34-9b7d-4e5f-8a60-0123456789ab\n");
	FUZZ_SEED_FOR(ROUTERS, "{\"format\":\"knot-homenet-routers\",\"version\":1,\"id\":1,"
	                       "\"standing\":1,\"founder\":1,\"rank\":0,\"expelled\":[{\"id\":3,"
	                       "\"serial\":1}],\"routers\":[{\"id\":2,\"sequence\":1,\"secret\":1,"
	                       "\"unreachable\":5,\"data\":\"AwAADAAAAAEAAAABAAAAAQ==\"}]}");
	FUZZ_SEED_FOR(STARTS, "knot-homenet-starts 1\n7\n");
	FUZZ_SEED_FOR(KEYS, "knot-homenet-keys 1\nactive "
	                    "3f2a6c0d9b7e41f58a60c1d2e3f405162738495a 1798052400\n");
	FUZZ_SEED_FOR(RESOLV_CONF, "# a\nnameserver 192.0.2.1\r\nnameserver fe80::1%lo ; b\n");
}
