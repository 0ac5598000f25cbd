// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <netinet/icmp6.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/util.h"
#include "contrib/khomenet/backup/envelope.h"
#include "contrib/khomenet/backup/zone_file.h"
#include "contrib/khomenet/register/summons.h"
#include "tests/unit/unit.h"

#define PASSPHRASE "seven swans"

static char *sealed(const char *path)
{
	bundle_t bundle = { 0 };
	entry_t entry = { .mode = 0600, .bytes = (const uint8_t *)"secret", .size = 6 };
	(void)snprintf(entry.path, sizeof(entry.path), "%s", path);
	assert_int_equal(bundle_add(&bundle, &entry), 0);
	char *text = envelope_seal(&bundle, PASSPHRASE, 1, 0);
	bundle_clear(&bundle);
	assert_non_null(text);
	return text;
}

static envelope_result_t opened(const char *text, size_t size, const char *passphrase)
{
	envelope_t envelope;
	bundle_t bundle = { 0 };
	envelope_result_t result = envelope_parse(&envelope, text, size);
	if (result == ENVELOPE_OK) {
		result = envelope_open(&envelope, passphrase, &bundle);
	}
	entry_t entry;
	if (result == ENVELOPE_OK) {
		assert_true(bundle_find(&bundle, "keys/a", &entry));
		assert_memory_equal(entry.bytes, "secret", 6);
	}
	bundle_clear(&bundle);
	free(envelope.bytes);
	return result;
}

static void opens_with_its_passphrase_alone(void **state)
{
	char *text = sealed("keys/a"), *other = sealed("keys/a");
	assert_string_not_equal(text, other);
	assert_int_equal(opened(text, strlen(text), PASSPHRASE), ENVELOPE_OK);
	assert_int_equal(opened(text, strlen(text), "seven Swans"), ENVELOPE_WRONG_PASSPHRASE);
	free(text);
	free(other);
}

static void tells_every_cut_and_every_wrong_character(void **state)
{
	char *text = sealed("keys/a");
	size_t first = strcspn(text, " "), end = strlen(text);
	while (text[end - 1] == '\n' || text[end - 1] == '=') {
		end--;
	}
	for (size_t size = first; size < end; size++) {
		assert_int_equal(opened(text, size, PASSPHRASE), ENVELOPE_TRUNCATED);
	}
	for (size_t i = first + 1; i < end; i++) {
		char right = text[i];
		text[i] = (right == 'A') ? 'Q' : 'A';
		assert_in_range(opened(text, strlen(text), PASSPHRASE), ENVELOPE_TRUNCATED,
		                ENVELOPE_DAMAGED);
		text[i] = right;
	}
	text[first + 1] = '2';
	assert_int_equal(opened(text, strlen(text), PASSPHRASE), ENVELOPE_LATER);
	assert_int_equal(opened(text, 0, PASSPHRASE), ENVELOPE_FOREIGN);
	free(text);
}

static void takes_no_path_that_leaves_the_storage(void **state)
{
	const char *paths[] = { "",  "/a",   "..", "../a",       "a/../../b",
		                ".", "a//b", "a/", ".restoring", "1/2/3/4/5/6/7/8/9" };
	for (size_t i = 0; i < HN_COUNT(paths); i++) {
		char *text = sealed(paths[i]);
		assert_int_equal(opened(text, strlen(text), PASSPHRASE), ENVELOPE_UNSOUND);
		free(text);
	}
	assert_true(bundle_path_valid("1/2/3/4/5/6/7/a..b"));
}

static void holds_no_more_than_its_limits(void **state)
{
	bundle_t bundle = { 0 };
	for (int i = 0; i < BUNDLE_ENTRIES_MAX; i++) {
		assert_int_equal(bundle_add(&bundle, &(entry_t){ "a" }), 0);
	}
	assert_int_equal(bundle_add(&bundle, &(entry_t){ "a" }), EFBIG);
	assert_true(bundle_valid(&bundle));
	bundle_clear(&bundle);
	assert_int_equal(bundle_add(&bundle, &(entry_t){ "a", .size = BUNDLE_SIZE_MAX }), EFBIG);
}

static void finds_our_option_only_in_a_sound_advertisement(void **state)
{
	// Another experiment's option comes first.
	uint8_t advert[40] = { ND_ROUTER_ADVERT, [16] = 253, 1, 'H', 'N', 'R', 'X', 1 };
	hn_recovery_write_option(&(hn_writer_t){ advert, sizeof(advert), 24 }, 77);
	assert_int_equal(hn_recovery_read_advert(advert, sizeof(advert)), 77);
	for (size_t size = 0; size < sizeof(advert); size++) {
		assert_int_equal(hn_recovery_read_advert(advert, size), 0);
	}

	// The type, the code, the first length, and our type, length, mark and version.
	const size_t places[] = { 0, 1, 17, 24, 25, 29, 30 };
	for (size_t i = 0; i < HN_COUNT(places); i++) {
		advert[places[i]] ^= 1;
		assert_int_equal(hn_recovery_read_advert(advert, sizeof(advert)), 0);
		advert[places[i]] ^= 1;
	}
}

static void answers_each_recovery_once_and_not_too_often(void **state)
{
	summons_t summons = { 0 };
	assert_int_equal(summons_hear(&summons, 0, 1000, 50), HN_NEVER);
	assert_int_equal(summons_hear(&summons, 1, 1000, 50), 1050);
	assert_int_equal(summons_hear(&summons, 2, 1010, 500), 1050);
	assert_int_equal(summons_hear(&summons, 3, 2000, 5), 1055 + SUMMONS_GAP);
	for (hn_recovery_t known = 1; known <= 3; known++) {
		assert_int_equal(summons_hear(&summons, known, 90000, 5), HN_NEVER);
	}
	assert_int_equal(summons_hear(&summons, 4, 90000, 5), 90005);
}

static void add_text(bundle_t *bundle, const char *path, const char *text)
{
	entry_t entry = { .mode = 0600, .bytes = (const uint8_t *)text, .size = strlen(text) };
	(void)snprintf(entry.path, sizeof(entry.path), "%s", path);
	assert_int_equal(bundle_add(bundle, &entry), 0);
}

static void assert_text(const bundle_t *bundle, const char *path, const char *text)
{
	entry_t entry;
	assert_true(bundle_find(bundle, path, &entry));
	assert_int_equal(entry.size, strlen(text));
	assert_memory_equal(entry.bytes, text, entry.size);
}

#define DUMP(serial) \
	";; Zone dump (Knot DNS 3.2.6)\na.  \t60\tSOA\tns.a. me.a. " serial " 1 2 3 4\n" \
	"DNSKEY.a.\t60\tTXT\t\"CDS\"\nb.a.\t60\tDS\t1 13 2 00\n"
#define KEYS \
	"a.\t60\tDNSKEY\t257 3 13 AA==\na.\t0\tCDS\t1 13 2 00\na.\t0\tCDNSKEY\t257 3 13 AA==\n" \
	"a.\t60\tRRSIG\tSOA 13 1 60"

static void renews_only_the_zones_of_a_global_name(void **state)
{
	bundle_t bundle = { 0 };
	add_text(&bundle, "a.zone", DUMP("4294967295") KEYS);
	add_text(&bundle, "zones/a.zone", DUMP("1") KEYS);
	add_text(&bundle, "own.zone", KEYS);
	assert_int_equal(zone_files_renew(&bundle, 5), 0);
	assert_text(&bundle, "a.zone", DUMP("4294967295") KEYS);

	add_text(&bundle, "global-name", "");
	assert_int_equal(zone_files_renew(&bundle, 5), 0);
	assert_text(&bundle, "a.zone", DUMP("1048580"));
	assert_text(&bundle, "zones/a.zone", DUMP("1") KEYS);
	assert_text(&bundle, "own.zone", KEYS);

	// A clock in 1970, and one far ahead: the serial still counts as later (RFC 1982).
	assert_int_equal(zone_files_renew(&bundle, -1700000000), 0);
	assert_text(&bundle, "a.zone", DUMP("2097156"));
	assert_int_equal(zone_files_renew(&bundle, INT64_MAX), 0);
	assert_text(&bundle, "a.zone", DUMP("1076887556"));
	bundle_clear(&bundle);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(opens_with_its_passphrase_alone),
		cmocka_unit_test(tells_every_cut_and_every_wrong_character),
		cmocka_unit_test(takes_no_path_that_leaves_the_storage),
		cmocka_unit_test(holds_no_more_than_its_limits),
		cmocka_unit_test(renews_only_the_zones_of_a_global_name),
		cmocka_unit_test(finds_our_option_only_in_a_sound_advertisement),
		cmocka_unit_test(answers_each_recovery_once_and_not_too_often),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
