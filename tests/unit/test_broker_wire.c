// SPDX-License-Identifier: GPL-3.0-or-later

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "modules/broker/reader.h"
#include "modules/broker/subject.h"
#include "modules/broker/writer.h"

#define NAME(wire) ((const knot_dname_t *)(wire))

#define RESPONSE(count) "\0\0\x84\0\0\0\0" count "\0\0\0\0"
#define FLUSH_120       "\x80\1\0\0\0\x78"
#define GOOD_A          "\1h\5local\0\0\1" FLUSH_120 "\0\4\12\0\0\1"

#define MUTATIONS 100000

// PTR, then SRV, TXT, NSEC and A that point into it, as real responders compress them.
static const char announcement[] =
	RESPONSE("\5") "\4_ipp\4_tcp\5local\0\0\14\0\1\0\0\x11\x94\0\7\4Hall\xc0\14"
		       "\xc0\x27\0\x21" FLUSH_120 "\0\14\0\0\0\0\2\x77\3Box\xc0\x16"
		       "\xc0\x27\0\x10" FLUSH_120 "\0\0"
		       "\xc0\x40\0\x2f" FLUSH_120 "\0\5\xc0\x40\0\1\x40"
		       "\xc0\x40\0\1" FLUSH_120 "\0\4\12\0\0\1";

static mdns_reader_t reader;
static mdns_entry_t entry;

#define START(text) \
	assert_true(mdns_read_header(&reader, (const uint8_t *)(text), sizeof(text) - 1))

static void expect_entry(const char *name, uint16_t type)
{
	assert_true(mdns_read_entry(&reader, &entry));
	assert_string_equal(entry.name, name);
	assert_int_equal(entry.type, type);
}

static void reads_compressed_records_in_their_case(void **state)
{
	START(announcement);
	expect_entry("\4_ipp\4_tcp\5local", KNOT_RRTYPE_PTR);
	assert_string_equal(entry.data, "\4Hall\4_ipp\4_tcp\5local");
	assert_false(entry.flush);
	assert_int_equal(entry.ttl, 4500);

	expect_entry("\4Hall\4_ipp\4_tcp\5local", KNOT_RRTYPE_SRV);
	assert_int_equal(entry.length, 17);
	assert_memory_equal(entry.data, "\0\0\0\0\2\x77\3Box\5local", 17);
	assert_true(entry.flush);

	expect_entry("\4Hall\4_ipp\4_tcp\5local", KNOT_RRTYPE_TXT);
	assert_int_equal(entry.length, 1);
	assert_int_equal(entry.data[0], 0);

	expect_entry("\3Box\5local", KNOT_RRTYPE_NSEC);
	expect_entry("\3Box\5local", KNOT_RRTYPE_A);
	assert_false(mdns_read_entry(&reader, &entry));
	assert_false(reader.damaged);
}

static bool has_bitmap(void)
{
	const uint8_t *bitmap;
	size_t size;
	expect_entry("\1x", KNOT_RRTYPE_NSEC);
	return mdns_read_bitmap(&entry, &bitmap, &size);
}

static void an_nsec_with_a_second_window_denies_nothing(void **state)
{
	START(RESPONSE("\2") "\1x\0\0\x2f" FLUSH_120 "\0\5\xc0\14\0\1\x40"
	                     "\1x\0\0\x2f" FLUSH_120 "\0\10\xc0\14\0\1\x40\1\1\x40");
	assert_true(has_bitmap());
	assert_false(has_bitmap());
}

#define EXPECT_SKIPPED(record) \
	START(RESPONSE("\2") record GOOD_A); \
	expect_entry("\1h\5local", KNOT_RRTYPE_A); \
	assert_true(reader.damaged)

static void skips_only_the_bad_record(void **state)
{
	EXPECT_SKIPPED("\1x\0\0\1" FLUSH_120 "\0\3abc");            // A short address.
	EXPECT_SKIPPED("\1x\0\0\x10" FLUSH_120 "\0\2\5a");          // A string past its end.
	EXPECT_SKIPPED("\1x\0\0\x21" FLUSH_120 "\0\2\0\0");         // An SRV with no target.
	EXPECT_SKIPPED("\1x\0\0\14" FLUSH_120 "\0\2\xff\xff");      // A pointer to nowhere.
	EXPECT_SKIPPED("\1x\0\0\14" FLUSH_120 "\0\3\xc0\14z");      // Bytes after a target.
	EXPECT_SKIPPED("\xc0\14\0\1" FLUSH_120 "\0\4\12\0\0\2");    // A pointer to itself.
	EXPECT_SKIPPED("\1x\xc0\14\0\1" FLUSH_120 "\0\4\12\0\0\2"); // A name without end.
}

static void stops_where_the_message_is_cut(void **state)
{
	START(RESPONSE("\2") GOOD_A "\1x\0\0\1" FLUSH_120 "\0\4ab");
	expect_entry("\1h\5local", KNOT_RRTYPE_A);
	assert_false(mdns_read_entry(&reader, &entry));
	assert_true(reader.damaged);
}

static void rejects_opcodes_and_rcodes(void **state)
{
	assert_false(mdns_read_header(&reader, NAME("\0\0\xac\0\0\0\0\0\0\0\0\0"), 12));
	assert_false(mdns_read_header(&reader, NAME("\0\0\x84\3\0\0\0\0\0\0\0\0"), 12));
	assert_false(mdns_read_header(&reader, NAME(RESPONSE("\0")), 11));
}

static void check_entry(void)
{
	subject_t subject;
	assert_true(knot_dname_wire_check(entry.name, entry.name + sizeof(entry.name), NULL) > 0);
	subject_from_link(&subject, entry.name);
	assert_int_equal(knot_dname_size(subject.name), knot_dname_size(entry.name));

	if (entry.section != MDNS_QUESTION &&
	    (entry.type == KNOT_RRTYPE_PTR || entry.type == KNOT_RRTYPE_SRV)) {
		size_t fixed = (entry.type == KNOT_RRTYPE_SRV) ? HN_SRV_TARGET_OFFSET : 0;
		int size =
			knot_dname_wire_check(entry.data + fixed, entry.data + entry.length, NULL);
		assert_int_equal(fixed + size, entry.length);
	}
}

static void gives_only_sound_entries_from_mutated_messages(void **state)
{
	unsigned seed = 6762, entries = 0, damaged = 0;
	for (int round = 0; round < MUTATIONS; round++) {
		// Of the exact size, so that the sanitizer sees a read past the end.
		size_t size =
			sizeof(announcement) - 1 - ((round % 4 == 0) ? rand_r(&seed) % 90 : 0);
		uint8_t *wire = malloc(size);
		assert_non_null(wire);
		memcpy(wire, announcement, size);
		for (int changes = 1 + rand_r(&seed) % 4; changes > 0; changes--) {
			uint8_t values[] = { rand_r(&seed), rand_r(&seed) % size, 0xc0, 0, 63 };
			wire[rand_r(&seed) % size] = values[rand_r(&seed) % sizeof(values)];
		}

		if (mdns_read_header(&reader, wire, size)) {
			for (; mdns_read_entry(&reader, &entry); entries++) {
				check_entry();
			}
			damaged += reader.damaged;
		}
		free(wire);
	}
	assert_true(entries > MUTATIONS && damaged > MUTATIONS / 4);
}

static void writes_what_it_reads(void **state)
{
	mdns_writer_t writer;
	mdns_write_query(&writer);
	const char *type = "\4_ipp\4_tcp\5local", *instance = "\1A\4_IPP\4_tcp\5local";
	assert_true(mdns_write_question(&writer, NAME(type), KNOT_RRTYPE_PTR));
	unsigned count = 0;
	while (mdns_write_pointer(&writer, NAME(type), 60, NAME(instance))) {
		count++;
	}
	assert_int_equal(count, 85); // 14 bytes each, once both names are there.

	assert_true(mdns_read_header(&reader, writer.wire, writer.size));
	expect_entry(type, KNOT_RRTYPE_PTR);
	assert_false(entry.unicast);
	while (count-- > 0) {
		expect_entry(type, KNOT_RRTYPE_PTR);
		assert_string_equal(entry.data, instance);
	}
	assert_int_equal(reader.position, writer.size);
}

static void joins_the_labels_of_an_instance(void **state)
{
	subject_t subject;
	const char *split = "\2Dr\4 Bo2\0012\4_hap\4_tcp\5local";
	assert_int_equal(subject_from_link(&subject, NAME(split)), SUBJECT_INSTANCE);
	assert_string_equal(subject.name, "\11Dr. Bo2.2\4_hap\4_tcp\5local");
	assert_string_equal(subject.key, "\11dr. bo2.2\4_hap\4_tcp\5local");
	assert_string_equal(subject.sent, split);

	assert_int_equal(subject_from_link(&subject, NAME("\2_x\4_sub\4_hap\4_tcp\5local")),
	                 SUBJECT_SUBTYPE);
	assert_int_equal(subject_from_link(&subject, NAME("\1a\1b\5local")), SUBJECT_NONE);
	assert_string_equal(subject.name, "\1a\1b\5local");
	assert_int_equal(subject_from_link(&subject, NAME("\1a\4_tcp\5local")), SUBJECT_NONE);
}

static unsigned number_of(const char *name, const char *expected_base)
{
	subject_t subject, base;
	subject_from_link(&subject, NAME(name));
	unsigned number = subject_unnumbered(&base, &subject);
	if (number != 0) {
		assert_string_equal(base.key, expected_base);
	}
	return number;
}

static void finds_the_base_of_a_numbered_name(void **state)
{
	assert_int_equal(number_of("\7janus-2\5local", "\5janus\5local"), 2);
	assert_int_equal(number_of("\5j-12b\5local", "\1j\5local"), 12);
	assert_int_equal(number_of("\5J (2)\2_a\4_tcp\5local", "\1j\2_a\4_tcp\5local"), 2);
	assert_int_equal(number_of("\2-2\5local", ""), 0);
	assert_int_equal(number_of("\1b\5local", ""), 0);
	assert_int_equal(number_of("\5j-123\5local", ""), 0);
	assert_int_equal(number_of("\3j-2\2_a\4_tcp\5local", ""), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_compressed_records_in_their_case),
		cmocka_unit_test(an_nsec_with_a_second_window_denies_nothing),
		cmocka_unit_test(skips_only_the_bad_record),
		cmocka_unit_test(stops_where_the_message_is_cut),
		cmocka_unit_test(rejects_opcodes_and_rcodes),
		cmocka_unit_test(gives_only_sound_entries_from_mutated_messages),
		cmocka_unit_test(writes_what_it_reads),
		cmocka_unit_test(joins_the_labels_of_an_instance),
		cmocka_unit_test(finds_the_base_of_a_numbered_name),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
