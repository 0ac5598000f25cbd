// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What another router says of keys, clocks, relays and the public view, and calls to sign.
 *
 * What it says is a series of parts: the number of a table or of a TLV in 2 bytes, then a key and a
 * value, each after a byte with its size.
 */

#include "common/mesh/bulletin.h"
#include "common/mesh/duty.h"
#include "common/names/keys.h"
#include "common/names/views.h"
#include "common/names/zones.h"
#include "modules/broker/relay/access.h"
#include "modules/homenet/public/election.h"
#include "modules/homenet/public/pool.h"
#include "modules/homenet/public/rdata.h"
#include "modules/homenet/public/rrrows.h"
#include "modules/sign/clocks.h"
#include "modules/sign/lender.h"
#include "modules/sign/loan_wire.h"
#include "modules/sign/loans.h"
#include "modules/sign/members.h"
#include "modules/sign/queue.h"
#include "modules/sign/team.h"
#include "modules/sign/vouchers.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/fake_home.h"

#define GLOBAL     ((const knot_dname_t *)"\1x")
#define ONE_RECORD "\0\1\0\1\0\0\0\1\0\4\xc0\0\2\1"

enum {
	PARTS,
	CALL,
	CALL_REPLY
};

enum {
	OTHER = 1,
	SELF
};

static keyring_t ring;
static dnskey_t own_key;
static const keyset_t own_set = { &own_key, 1 };
static const hn_signable_t signable = { HN_HOME_ARPA,
	                                HN_HOME_ARPA,
	                                { (uint8_t *)ONE_RECORD, sizeof(ONE_RECORD) - 1 } };
static hn_called_f on_reply;
static void *reply_context;

// In place of the rest of mod-homenet-sign: a signer with a ripe key, and time to spare.
hn_module_t sign_module;

const keyring_t *team_ring(void)
{
	return &ring;
}

const terms_t *team_terms(bool global)
{
	static const terms_t terms = { .ripe = true, .lender_count = 1, .lenders = { OTHER } };
	return &terms;
}

bool team_is_global(const knot_dname_t *zone)
{
	return false;
}

bool queue_has_credit(void)
{
	return true;
}

void queue_charge(uint64_t began)
{
}

uint64_t queue_stopwatch(void)
{
	return 0;
}

const hn_view_t *hn_view_of(int audience)
{
	return &fake_view;
}

static void receive(hn_reader_t *reader, hn_writer_t *node_data)
{
	unsigned type = hn_read_number(reader, 2);
	size_t key_size = hn_read_number(reader, 1);
	const uint8_t *key = hn_read_bytes(reader, key_size);
	size_t size = hn_read_number(reader, 1);
	const uint8_t *value = hn_read_bytes(reader, size);
	if (reader->failed) {
		return;
	} else if (type < HN_TABLE_COUNT) {
		hn_row_receive(OTHER, type, key, key_size, value, size, 0);
	} else if (node_data->size + hn_tlv_padded(HN_TLV_HEAD_SIZE + size) <= node_data->room) {
		hn_write_number(node_data, type, 2);
		hn_write_number(node_data, size, 2);
		hn_write_bytes(node_data, value, size);
		hn_write_bytes(node_data, "\0\0\0", hn_tlv_padded(size) - size);
	}
}

static void follow_public(void)
{
	static settings_t own, all;
	own_addresses_t addresses = { 0 };
	assert_int_equal(pool_settings(&all, &own), KNOT_EOK);
	pool_addresses(&addresses);

	// No router may make us write a file that we cannot read.
	decisions_t decisions = { 0 }, stored = { 0 };
	decisions_exchange(&decisions, &all.marks);
	json_t *file = decisions_json(&decisions);
	assert_int_equal(decisions_load(&stored, file), KNOT_EOK);
	json_decref(file);
	decisions_clear(&stored);
	decisions_clear(&decisions);
	settings_clear(&all);

	zone_t zone = { "\1x" };
	const uint8_t soa[2 + SOA_NUMBERS_SIZE] = { 0 };
	snapshot_t seen = { .is_signed = true };
	snapshot_add(&seen, GLOBAL, KNOT_RRTYPE_SOA, 1, soa, sizeof(soa));
	snapshot_add(&seen, GLOBAL, KNOT_RRTYPE_DNSKEY, 1, own_key.head, sizeof(own_key));
	snapshot_add(&seen, GLOBAL, KNOT_RRTYPE_CDS, 1, (const uint8_t *)"\0\1\15\2ds", 6);
	zone_adopt(&zone, &seen);
	election_is_informed();
	election_leap(&zone);
	election_want_keys(&zone);
	election_flaw(&zone);
	zone_clear(&zone);
}

/*! \brief Any router's or device's records may become public. */
static void follow_records(void)
{
	const hn_row_t *row;
	cds_list_for_each_entry (row, hn_table_rows(HN_TABLE_GLOBAL_ZONE), in_table) {
		knot_dname_storage_t owner;
		hn_records_t records = { row->value, row->size };
		if (rrrows_owner(row, 1, owner) == NULL || !hn_records_are_sound(&records)) {
			continue;
		}
		HN_RR_FOREACH (rr, &records) {
			hn_addr_t hints[RDATA_HINTS_MAX];
			if (rdata_type_is_publishable(hn_rr_type(rr)) && rdata_is_sound(rr)) {
				rdata_target(rr);
				rdata_addresses(rr, hints);
				json_decref(rdata_report(owner, rr));
			}
		}
	}
}

static void follow_signers(void)
{
	members_t members;
	members_read(&members, &(member_t){ SELF, true, MEMBER_NOSIGN, own_set, own_set });
	members_elect(&members);
	clocks_compare(vouchers_latest());
	for (unsigned i = 0; i < members.count; i++) {
		vouchers_check(members.all[i].served, HN_HOME_ARPA);
	}
	clocks_forget();
}

static void read_parts(const uint8_t *data, size_t size)
{
	uint8_t bytes[HN_BULLETIN_SIZE_MAX];
	hn_writer_t node_data = { bytes, sizeof(bytes) };
	for (hn_reader_t reader = { data, size }; reader.left > 0 && !reader.failed;) {
		receive(&reader, &node_data);
	}
	hn_router_t routers[] = { { OTHER, true, bytes, node_data.size }, { SELF, true, bytes } };
	assert_int_equal(hn_routers_publish(SELF, routers, HN_COUNT(routers)), KNOT_EOK);

	follow_public();
	follow_records();
	follow_signers();
	access_notice(OTHER);
	hn_duty_holder(HN_DUTY_ADVERTISE, HN_NO_LINK);
	hn_rows_drop(0);
	hn_routers_publish(0, NULL, 0);
}

static void read_call(const uint8_t *data, size_t size)
{
	static uint8_t reply[HN_CALL_SIZE_MAX];
	lender_answer(OTHER, data, size, reply);
}

static int carry(hn_router_id_t router, hn_call_kind_t kind, const void *request, size_t size,
                 hn_called_f done, void *context)
{
	on_reply = done;
	reply_context = context;
	return KNOT_EOK;
}

static void read_call_reply(const uint8_t *data, size_t size)
{
	assert_true(loans_ask(&signable, &(digest_t){ 0 }) > 0);
	hn_timers_run(hn_now() + 1);
	on_reply(reply_context, (int)size, data);
	loans_clear();
	cache_clear();
}

static void start(void)
{
	if (hn_home() != NULL) {
		return;
	}
	fake_home_setup(NULL);
	hn_calls_carry(carry);
	cache_limit(UINT16_MAX);
	assert_int_equal(keyring_load(&ring, fuzz_folder(), 0), KNOT_EOK);
	own_key = dnskey_of(ring.keys[KEY_ACTIVE].key);

	hn_claim_t *claim;
	hn_statement_t apex = { 0 };
	const uint8_t soa[2 + SOA_NUMBERS_SIZE] = { 0 };
	hn_records_add(&apex.records, KNOT_RRTYPE_SOA, 1, soa, sizeof(soa));
	assert_int_equal(hn_claim_add(&claim, HN_SOURCE_ROUTER, HN_HOME_ARPA, &apex), KNOT_EOK);
	hn_records_clear(&apex.records);
	keyset_records(own_set, &apex.records);
	hn_keys_publish(&apex.records);
	hn_records_clear(&apex.records);
	digest_of_view();
	assert_non_null(dnskey_in_zone(HN_HOME_ARPA, &own_key));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const fuzz_reader_f readers[] = { read_parts, read_call, read_call_reply };
	start();
	return fuzz_dispatch(readers, HN_COUNT(readers), data, size);
}

static void seed_part(unsigned type, const char *key, size_t key_size, const void *value,
                      size_t size)
{
	uint8_t bytes[1024];
	hn_writer_t seed = { bytes, sizeof(bytes) };
	hn_write_number(&seed, type, 2);
	hn_write_number(&seed, key_size, 1);
	hn_write_bytes(&seed, key, key_size);
	hn_write_number(&seed, size, 1);
	hn_write_bytes(&seed, value, size);
	fuzz_seed_for(PARTS, bytes, seed.size);
}

#define PART(type, key, value) seed_part(type, key, sizeof(key) - 1, value, sizeof(value) - 1)
#define TIME                   "\0\0\0\0\0\0\0\1"

static void seed_signing(void)
{
	members_post(&(member_t){ .own = own_set, .served = own_set });
	vouchers_issue(&ring, (keyset_t[]){ own_set, own_set },
	               &(anchors_t){ 1, { "\4home\4arpa" } }, true);
	hn_router_t self = { 0 };
	self.data = hn_bulletin(&self.size);
	for (unsigned type = HN_TLV_KEY; type <= HN_TLV_KEY_SIGNATURES; type++) {
		for (hn_tlv_t tlv = { 0 }; hn_router_next_tlv(&self, type, &tlv);) {
			seed_part(type, "", 0, tlv.value, tlv.size);
		}
	}
	vouchers_clear();

	static uint8_t bytes[128], reply[HN_CALL_SIZE_MAX];
	hn_writer_t call = { bytes, sizeof(bytes) };
	hn_write_number(&call, 1, 1);
	loan_write_set(&call, &signable);
	fuzz_seed_for(CALL, bytes, call.size);
	fuzz_seed_for(CALL_REPLY, reply, lender_answer(OTHER, bytes, call.size, reply));
}

void fuzz_seeds(void)
{
	start();
	seed_signing();
	PART(HN_TABLE_CLOCKS, "\0", "\0\0\x70\0\0\0");
	PART(HN_TABLE_PUBLIC, "\3nas\0", TIME TIME TIME TIME "\1\1\5mac a\1\20" TIME TIME);
	PART(HN_TABLE_PUBLIC_OPTIONS, "\1", "\1\1\20" TIME TIME "\60\1\4\xc0\0\2\0\30");
	PART(HN_TABLE_PUBLIC_OPTIONS, "\2\3nas\0", "\0\1\0\1\0\0\0\0\0\0");
	PART(HN_TABLE_PUBLIC_OPTIONS, "\4", "\4\xc0\0\2\1" TIME);
	PART(HN_TABLE_GLOBAL_ZONE, "\1\1x\0",
	     ONE_RECORD "\0\x41\0\1\0\0\0\1\0\13\0\1\0\0\4\0\4\xc0\0\2\1");
	PART(HN_TLV_GLOBAL_ZONE, "", "\3\0\0\0\1\1x\0");
	PART(HN_TLV_GLOBAL_KEY, "", "\0\60\1x\0\1\1\3\17" TIME TIME TIME TIME);
	PART(HN_TLV_DISCOVERY, "", "\1\40\0\3pin");
	PART(HN_TLV_DUTIES, "", "\0\0\0\7");
}
