// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Updates to the drafts that they ask for, registrations as stored and as shared, and TLS's
 * stream of messages.
 */

#include "common/names/name.h"
#include "common/names/zones.h"
#include "common/net/neighbour.h"
#include "common/tls/frames.h"
#include "common/tls/padding.h"
#include "modules/update/mesh/version.h"
#include "modules/update/ordinary.h"
#include "modules/update/quota.h"
#include "modules/update/reverse.h"
#include "modules/update/srp.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/fake_home.h"

#define ROW_NOW ((uint64_t)1 << 42)

enum {
	UPDATES,
	STORED,
	VERSION,
	STREAM
};

static const options_t options = { 30, 600, 3600, 60, .names_max = 16, .device_names_max = 4 };

// These two take the place of the kernel's table.
hn_neighbour_t hn_neighbour(unsigned ifindex, const hn_addr_t *addr)
{
	return (hn_neighbour_t){ HN_NEIGHBOUR_PRESENT, true, { 2, [5] = addr->bytes[3] } };
}

void hn_neighbour_provoke(const hn_addr_t *addr)
{
}

/*! \brief The registrar's steps, but a wrong signature counts as right. */
static bool draft(plan_t *plan, public_key_t *key)
{
	static instructions_t instructions;
	const message_t *message = plan->message;
	verdict_t *verdict = &plan->verdict;
	bool is_default = knot_dname_is_equal(message->zone, HN_DEFAULT_SERVICE_ARPA);
	bool is_reverse = hn_name_prefix(message->zone).base.size > 0;
	bool is_srp = is_default || (!is_reverse && srp_is_meant(message));
	if ((!is_default && !is_reverse && !knot_dname_is_equal(message->zone, HN_HOME_ARPA)) ||
	    (is_srp && !srp_read(&instructions, message, verdict))) {
		return false;
	}
	if (message->signature != NULL) {
		if (is_srp ? !srp_find_key(&instructions, message, key, verdict)
		           : !ordinary_find_key(message, key, verdict)) {
			return false;
		}
		signature_is_timely(message, 1800000000);
		signature_verify(message, key);
		plan->keyed = true;
		plan->key = key_fingerprint(key->data, key->size);
	}
	plan->domain = is_reverse ? reverse_domain(plan->home, message) : message->zone;
	return (is_srp ? srp_plan(plan, &instructions) : ordinary_plan(plan)) && quota_check(plan);
}

/*! \brief No device may make us store what we cannot read. */
static void check_storable(const registration_t *registration)
{
	uint8_t bytes[CODEC_SIZE_MAX];
	stored_times_t times = { 1, 1 };
	size_t size = codec_write(bytes, registration, &times);
	registration_t *read;
	assert_int_equal(codec_read(&read, &times, bytes, size), KNOT_EOK);
	assert_true(hn_records_equal(&read->records, &registration->records));
	registration_free(read);
}

static void conclude(change_t *change, bool accepted)
{
	registration_t *next, *drafted;
	cds_list_for_each_entry_safe (drafted, next, &change->drafts, in_change) {
		if (accepted && drafted->records.size > 0) {
			check_storable(drafted);
			entry_t *entry = table_get(drafted->name);
			assert_true(table_count_as(entry, drafted));
			registration_free(entry->registration);
			entry->registration = drafted;
		} else {
			registration_free(drafted);
		}
	}
}

static void take_update(const uint8_t *wire, size_t size)
{
	message_t message;
	change_t change = { .drafts = CDS_LIST_HEAD_INIT(change.drafts) };
	plan_t plan = { hn_home(), &options, &message, .change = &change };
	struct sockaddr_storage client;
	hn_addr_socket(&(hn_addr_t){ HN_IPV4_SIZE, { 192, 168, 1, wire[1] } }, 1, &client);
	plan.sender = sender_of(plan.home, &client);
	plan.identity.link = "lan";

	public_key_t key = { 0 };
	conclude(&change, message_read(&message, wire, size, &plan.verdict) && draft(&plan, &key));
	plan_clear(&plan);
	knot_pkt_t *reply = message_reply(&message, &plan.verdict, plan.granted);
	assert_non_null(reply);
	knot_pkt_free(reply);

	// As for a query from away.
	hn_sig0_t sig;
	if (message.zone != NULL && hn_sig0_find(&sig, message.packet)) {
		hn_name_text(hn_sig0_signer(&sig));
	}
	message_clear(&message);
}

static void take_padded(const uint8_t *wire, size_t size)
{
	static uint8_t room[UINT16_MAX];
	bool was_padded = hn_has_option(wire, size, KNOT_EDNS_OPTION_PADDING);
	size_t padded = hn_pad(memcpy(room, wire, size), size, sizeof(room));
	assert_true(padded == size || (!was_padded && padded % HN_PADDING_BLOCK == 0));
}

static void unframe(const uint8_t *data, size_t size, fuzz_reader_f take)
{
	hn_inbox_t inbox = { 0 };
	for (int ret = KNOT_EAGAIN; size > 0 && ret != KNOT_EMALF;) {
		size_t count;
		uint8_t *place = hn_inbox_room(&inbox, &count);
		count = MIN(count, size);
		memcpy(place, data, count);
		data += count;
		size -= count;
		if ((ret = hn_inbox_advance(&inbox, count)) == KNOT_EOK) {
			take(inbox.wire, inbox.size);
			hn_inbox_clear(&inbox);
		}
	}
	hn_inbox_clear(&inbox);
}

/*! \brief Each comes from the host whose number ends its ID. */
static void read_updates(const uint8_t *data, size_t size)
{
	unframe(data, size, take_update);
	table_clear();
}

static void read_stream(const uint8_t *data, size_t size)
{
	unframe(data, size, take_padded);
}

static void read_stored(const uint8_t *data, size_t size)
{
	registration_t *registration;
	stored_times_t times;
	codec_peek(&times, data, size);
	if (codec_read(&registration, &times, data, size) == KNOT_EOK) {
		check_storable(registration);
		registration_free(registration);
	}
}

static void read_version(const uint8_t *data, size_t size)
{
	hn_reader_t reader = { data, size };
	version_t *version;
	bool renewing;
	version_peek(reader, &(summary_t){ 0 }, ROW_NOW);
	if (version_read(&reader, &version, ROW_NOW, &renewing) != KNOT_EOK) {
		return;
	}
	if (version->content->proof != NULL) {
		proof_verify(version->content->proof);
		proof_backs(version->content);
	}
	version_age(version);
	static uint8_t row[VERSION_SIZE_MAX];
	hn_writer_t writer = { row, sizeof(row) };
	version_write(&writer, version, ROW_NOW, 1, renewing);
	assert_false(writer.failed);
	version_free(version);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const fuzz_reader_f readers[] = { read_updates, read_stored, read_version,
		                                 read_stream };
	if (hn_home() == NULL) {
		fake_home_setup(NULL);
		claim_host(HN_SOURCE_LEASE, NULL, "nas", "192.168.1.6", 6);
	}
	return fuzz_dispatch(readers, HN_COUNT(readers), data, size);
}

// clang-format off
#define START(zone, counts)         "\0\5\x28\0\0\1" counts zone "\0\0\6\0\1"
#define HOME                        "\4home\4arpa"
#define HOST                        "\1h\xc0\x0c"
#define TYPE                        "\2_x\4_tcp\xc0\x0c"
#define ADD(owner, type, length)    owner "\0" type "\0\1\0\0\0\x3c\0" length
#define EMPTY(owner, type, class)   owner "\0" type "\0" class "\0\0\0\0\0\0"
#define ADDRESS                     "\xc0\xa8\1\5"
#define KEY                         "\2\1\3\17" "0123456789abcdef0123456789abcdef"
#define LEASE                       "\0\0\x29\4\0\0\0\0\0\0\x0c\0\2\0\x08\0\0\0\x3c\0\0\1\0"
#define SIG                         "\0\0\x18\0\xff\0\0\0\0\0\x1a\0\0\17\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0" HOST "sign"

static const char srp[] = START(HOME, "\0\0\0\x08\0\2")
	EMPTY(HOST, "\xff", "\xff") ADD(HOST, "\1", "\4") ADDRESS ADD(HOST, "\x19", "\x24") KEY
	ADD(TYPE, "\x0c", "\x0c") "\1S" TYPE ADD("\2_y\4_sub" TYPE, "\x0c", "\x0c") "\1S" TYPE
	EMPTY("\1S" TYPE, "\xff", "\xff") ADD("\1S" TYPE, "\x21", "\x0a") "\0\0\0\0\0\1" HOST
	ADD("\1S" TYPE, "\x10", "\2") "\1a" LEASE SIG;

static const char ordinary[] = START(HOME, "\0\2\0\4\0\0")
	EMPTY("\1w\xc0\x0c", "\xff", "\xfe") "\3nas\xc0\x0c\0\1\0\1\0\0\0\0\0\4\xc0\xa8\1\6"
	ADD(HOST, "\1", "\4") ADDRESS ADD("\1w\xc0\x0c", "\5", "\4") HOST
	ADD(HOST, "\x0f", "\6") "\0\1" HOST EMPTY(HOST, "\x10", "\xff");

static const char with_key[] = START(HOME, "\0\1\0\3\0\1")
	EMPTY(HOST, "\1", "\xff") ADD(HOST, "\x19", "\x24") KEY ADD(HOST, "\1", "\4") "\xc0\xa8\1\7"
	HOST "\0\x0f\0\xfe\0\0\0\0\0\6\0\1" HOST SIG;

static const char reverse[] = START("\0011\003168\003192\7in-addr\4arpa", "\0\0\0\1\0\0")
	ADD("\0015\xc0\x0c", "\x0c", "\x0d") "\1h" HOME "\0";
// clang-format on

static void add_message(uint8_t reader, hn_writer_t *seed, const char *wire, size_t size)
{
	hn_write_number(seed, size, 2);
	hn_write_bytes(seed, wire, size);
	fuzz_seed_for(reader, seed->bytes, seed->size);
}

static void seed_registration(const char *name)
{
	registration_t *registration = table_find((const knot_dname_t *)name)->registration;
	static uint8_t bytes[VERSION_SIZE_MAX];
	fuzz_seed_for(STORED, bytes, codec_write(bytes, registration, &(stored_times_t){ 1, 2 }));

	registration->proof = proof_get((const uint8_t *)KEY, sizeof(KEY) - 1, (const uint8_t *)srp,
	                                sizeof(srp) - 1);
	version_t *version = version_new(registration, NULL, 2);
	hn_writer_t writer = { bytes, sizeof(bytes) };
	version_write(&writer, version, ROW_NOW, 2, false);
	fuzz_seed_for(VERSION, bytes, writer.size);
	version_free(version);
}

void fuzz_seeds(void)
{
	uint8_t bytes[1024];
	hn_writer_t seed = { bytes, sizeof(bytes) };
	add_message(STREAM, &seed, srp, sizeof(srp) - 1);
	seed.size = 0;
	add_message(UPDATES, &seed, ordinary, sizeof(ordinary) - 1);
	add_message(UPDATES, &seed, reverse, sizeof(reverse) - 1);
	add_message(UPDATES, &seed, with_key, sizeof(with_key) - 1);
	add_message(UPDATES, &seed, srp, sizeof(srp) - 1);
	FUZZ_SEED_FOR(STREAM, "\0\x32" START(HOME, "\0\0\0\0\0\1") LEASE);

	fake_home_setup(NULL);
	take_update((const uint8_t *)srp, sizeof(srp) - 1);
	seed_registration("\1h");
	seed_registration("\1S\2_x\4_tcp");
	table_clear();
	fake_home_teardown(NULL);
}
