// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/mesh/bulletin.h"
#include "common/names/name.h"
#include "modules/homenet/public/election.h"
#include "modules/homenet/public/pool.h"
#include "tests/unit/unit.h"

#define GLOBAL ((const knot_dname_t *)"\7example\3org")
#define NAS    ((const knot_dname_t *)"\3nas")

#define ABLE 0x03

enum {
	SENIOR = 1,
	SELF,
	JUNIOR
};

static decisions_t decisions;
static rrmap_t marks;
static kept_t kept;
static uint8_t data[JUNIOR + 1][64];
static hn_router_t routers[JUNIOR];

static void publish(void)
{
	routers[SELF - 1].data = hn_bulletin(&routers[SELF - 1].size);
	assert_int_equal(hn_routers_publish(SELF, routers, HN_COUNT(routers)), KNOT_EOK);
}

static int setup(void **state)
{
	for (hn_router_id_t id = SENIOR; id <= JUNIOR; id++) {
		routers[id - 1] = (hn_router_t){ id, true, data[id] };
	}
	publish();
	return 0;
}

static int teardown(void **state)
{
	hn_rows_drop(0);
	election_withdraw();
	decisions_clear(&decisions);
	zone_clear(&kept.zone);
	return hn_routers_publish(0, NULL, 0);
}

static void receive(hn_router_id_t router, hn_table_t table, const void *key, size_t key_size,
                    const void *value, size_t size)
{
	assert_int_equal(hn_row_receive(router, table, key, key_size, value, size, 0), KNOT_EOK);
}

static void tell(hn_router_id_t router, history_t history, bool revoked, const char *trait)
{
	uint8_t bytes[128];
	hn_writer_t value = { bytes, sizeof(bytes) };
	const uint64_t times[] = { history.decided, -history.stuck, history.amended,
		                   history.learned };
	for (size_t i = 0; i < HN_COUNT(times); i++) {
		hn_write_number(&value, times[i], 8);
	}
	hn_write_number(&value, revoked ? 0x02 : 0x01, 1);
	hn_write_number(&value, 1, 1);
	hn_write_text(&value, trait);
	hn_write_number(&value, 0, 1);
	hn_write_text(&value, "of a later release");
	receive(router, HN_TABLE_PUBLIC, NAS, knot_dname_size(NAS), bytes, value.size);
	assert_int_equal(decisions_exchange(&decisions, &marks), KNOT_EOK);
}

static void only_the_owner_undoes_a_revocation(void **state)
{
	tell(SENIOR, (history_t){ 20, 20 }, true, "mac a");
	tell(JUNIOR, (history_t){ 10, 5, 90, 99 }, false, "mac b");
	tell(JUNIOR, (history_t){ UINT64_MAX }, false, "mac b");
	assert_true(decisions_find(&decisions, NAS)->revoked);

	// It outlasts the router that made it, and pruning.
	hn_rows_drop(SENIOR);
	decisions_prune(&decisions, &marks);
	decisions.changed = false;
	tell(JUNIOR, (history_t){ 20, 20 }, true, "mac a");
	assert_false(decisions.changed);
	assert_non_null(hn_row_find(SELF, HN_TABLE_PUBLIC, NAS, knot_dname_size(NAS)));

	tell(JUNIOR, (history_t){ 21, 21 }, false, "mac b");
	assert_true(decisions_find(&decisions, NAS)->approved);
}

static void the_first_device_stays(void **state)
{
	tell(SENIOR, (history_t){ 0, STUCK_UNDATED }, false, "mac blank");
	tell(JUNIOR, (history_t){ 0, 7 }, false, "mac first");
	tell(SENIOR, (history_t){ 0, 8, 0, 99 }, false, "mac later");
	tell(SENIOR, (history_t){ 0, 6 }, false, "mac \xff");
	assert_string_equal(decisions_find(&decisions, NAS)->device.traits[0], "mac first");
}

/*! \brief The TLV is new in any case, the row only if it has \a arrived. */
static void show(hn_router_id_t router, uint32_t serial, bool arrived)
{
	hn_writer_t tlv = { data[router], sizeof(data[router]) };
	hn_write_number(&tlv, HN_TLV_GLOBAL_ZONE, 2);
	hn_write_number(&tlv, 5 + knot_dname_size(GLOBAL), 2);
	hn_write_number(&tlv, ABLE, 1);
	hn_write_number(&tlv, serial, 4);
	hn_write_name(&tlv, GLOBAL);
	routers[router - 1].size = hn_tlv_padded(tlv.size);
	if (arrived) {
		receive(router, HN_TABLE_PUBLIC_OPTIONS, &(uint8_t){ POOL_ZONES }, 1,
		        tlv.bytes + HN_TLV_HEAD_SIZE, tlv.size - HN_TLV_HEAD_SIZE);
	}
}

static uint32_t leap_from(uint32_t serial)
{
	uint8_t soa[2 + SOA_NUMBERS_SIZE] = { 0 };
	knot_wire_write_u32(soa + 2, serial);
	zone_clear(&kept.zone);
	kept.in_use = true;
	hn_name_copy(kept.zone.name, GLOBAL);
	snapshot_add(&kept.zone.seen, GLOBAL, KNOT_RRTYPE_SOA, 0, soa, sizeof(soa));
	assert_int_equal(election_show(&(keeper_t){ 1, { &kept } }), KNOT_EOK);
	publish();
	return election_leap(&kept.zone);
}

static void the_writer_stays_ahead(void **state)
{
	show(SENIOR, UINT32_MAX - 9, true);
	show(JUNIOR, UINT32_MAX - 500000, true);
	assert_int_equal(leap_from(UINT32_MAX - 100009), 0);

	// It takes over, across the end of the numbers and a leap that it has not heard of.
	routers[SENIOR - 1].reachable = false;
	assert_in_range(leap_from(UINT32_MAX - 100009), 100000 + 3 * SERIAL_LEAD,
	                100000 + 4 * SERIAL_LEAD);
	assert_int_equal(leap_from(SERIAL_LEAD), 0);

	show(JUNIOR, 300000, false);
	assert_int_equal(leap_from(SERIAL_LEAD), 0);
	show(JUNIOR, 300000, true);
	assert_in_range(leap_from(SERIAL_LEAD), 300000 + 2 * SERIAL_LEAD, 300000 + 3 * SERIAL_LEAD);
	show(JUNIOR, INT32_MAX, true);
	assert_int_equal(leap_from(0), INT32_MAX);
}

static void no_copy_falls_out_of_range(void **state)
{
	show(SENIOR, 2026010100, true);
	assert_in_range(1 + leap_from(1), 1U << 30, 2026010100 - SERIAL_LEAD);
}

static void offer_addresses(hn_router_id_t router, unsigned count)
{
	static uint8_t bytes[HN_ROW_VALUE_MAX];
	hn_writer_t value = { bytes, sizeof(bytes) };
	hn_addr_t addr = hn_addr_parse("2001:db8:1::");
	for (unsigned i = 0; i < count; i++) {
		knot_wire_write_u16(addr.bytes + HN_IPV6_SIZE - 2, 1 + i);
		hn_write_addr(&value, &addr);
		hn_write_number(&value, UINT64_MAX, 8); // Both lifetimes.
	}
	receive(router, HN_TABLE_PUBLIC_OPTIONS, &(uint8_t){ POOL_ADDRESSES }, 1, bytes,
	        value.size);
}

static void addresses_past_the_limit_are_left_out(void **state)
{
	static own_addresses_t all = { .count = 1 };
	offer_addresses(SENIOR, OWN_ADDRESSES_MAX + 1);
	offer_addresses(JUNIOR, 1);
	pool_addresses(&all);
	assert_int_equal(all.count, OWN_ADDRESSES_MAX);
	assert_int_equal(all.each[0].router, 0);
	assert_int_equal(all.each[OWN_ADDRESSES_MAX - 1].router, SENIOR);

	offer_addresses(SENIOR, 1);
	pool_addresses(&all);
	assert_int_equal(all.count, 3);
	assert_int_equal(all.each[2].router, JUNIOR);
}

static void random_rows_are_read_within_bounds(void **state)
{
	static settings_t own, all;
	static own_addresses_t addresses;
	unsigned seed = 1;
	for (int round = 0; round < 20000; round++) {
		static const uint8_t likely[] = { 0, 0, 1, 1, 2, 4, 16, 32, 255 };
		uint8_t key[] = { POOL_OPTIONS + round % POOL_ZONES, 1, 'a', 0 }, value[80];
		size_t size = rand_r(&seed) % sizeof(value);
		for (size_t i = 0; i < size; i++) {
			value[i] = likely[rand_r(&seed) % sizeof(likely)];
		}
		receive(SENIOR, HN_TABLE_PUBLIC_OPTIONS, key,
		        (key[0] == POOL_MARK || key[0] == POOL_CRITICAL) ? sizeof(key) : 1, value,
		        size);
		receive(SENIOR, HN_TABLE_PUBLIC, key + 1, 3, value, size);

		assert_int_equal(pool_settings(&all, &own), KNOT_EOK);
		pool_addresses(&addresses);
		election_is_informed();
		decisions_clear(&decisions);
		assert_int_equal(decisions_exchange(&decisions, &marks), KNOT_EOK);
		json_t *stored = decisions_json(&decisions);
		assert_int_equal(decisions_load(&decisions, stored), KNOT_EOK);
		json_decref(stored);
	}
	settings_clear(&all);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(only_the_owner_undoes_a_revocation),
		TEST(the_first_device_stays),
		TEST(the_writer_stays_ahead),
		TEST(no_copy_falls_out_of_range),
		TEST(addresses_past_the_limit_are_left_out),
		TEST(random_rows_are_read_within_bounds),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
