// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the broker's limits on wishes, on one name and one source, and on its notes.
 */

#include <stdio.h>
#include <stdlib.h>

#include "common/mesh/bulletin.h"
#include "common/names/namespace.h"
#include "common/names/views.h"
#include "modules/broker/advertise/advertiser.h"
#include "modules/broker/advertise/choice.h"
#include "modules/broker/advertise/demand.h"
#include "modules/broker/advertise/replay.h"
#include "modules/broker/advertise/vacancy.h"
#include "modules/broker/interest.h"
#include "modules/broker/mesh/wish.h"
#include "modules/broker/scope.h"
#include "modules/broker/writer.h"
#include "tests/unit/heap.h"
#include "tests/unit/test_broker_rig.h"

#define LONG_TEXT 8192
#define WISH_GAP  (HN_SECOND / WISH_RATE)

enum {
	SELF = 1,
	OTHER
};

enum {
	FAR = IOT + 1,
	FAR_GUESTS
};

static const char *numbered(const char *start, unsigned number, const char *end)
{
	static char text[128];
	(void)snprintf(text, sizeof(text), "%s%u%s", start, number, end);
	return text;
}

static const subject_t *host(int audience, unsigned number)
{
	static subject_t subject;
	knot_dname_storage_t name;
	knot_dname_from_str(name, numbered("h", number, ".local"), sizeof(name));
	assert_int_equal(subject_from_link(&subject, name), SUBJECT_HOST);
	subject.scope.audience = audience;
	return &subject;
}

/*! \brief Another router discovers on two more links. */
static int start_with_far_links(void **state)
{
	rig_start(state);
	hn_home_t *home = malloc(sizeof(*home));
	assert_non_null(home);
	*home = *hn_home();
	for (int i = FAR; i <= FAR_GUESTS; i++) {
		hn_link_t *link = &home->links[home->link_count++];
		*link = (hn_link_t){ .remote = true, .router_count = 1, .routers = { OTHER } };
		link->isolated = i == FAR_GUESTS;
		memcpy(link->name, hn_link_key(OTHER, numbered("far", i, "")).text, IF_NAMESIZE);
	}
	hn_home_publish(home);

	wishes_start(true);
	hn_router_t routers[] = { { SELF, true }, { OTHER, true } };
	routers[0].data = routers[1].data = hn_bulletin(&routers[0].size);
	routers[1].size = routers[0].size;
	assert_int_equal(hn_routers_publish(SELF, routers, HN_COUNT(routers)), KNOT_EOK);
	wishes_follow();
	return 0;
}

static int stop_with_far_links(void **state)
{
	wishes_stop();
	hn_routers_publish(0, NULL, 0);
	return rig_stop(state);
}

static unsigned count_rows(void)
{
	unsigned count = 0;
	const hn_row_t *row;
	cds_list_for_each_entry (row, hn_table_rows(HN_TABLE_INTERESTS), in_table) {
		count++;
	}
	return count;
}

static bool has_row(const subject_t *subject)
{
	const hn_row_t *row;
	cds_list_for_each_entry (row, hn_table_rows(HN_TABLE_INTERESTS), in_table) {
		if (memmem(row->key, row->key_size, subject->key, subject->size) != NULL) {
			return true;
		}
	}
	return false;
}

static bool passes_on(int audience, unsigned number, priority_t priority)
{
	wish_ask(host(audience, number), 0, priority);
	return !wish_is_unsent(host(audience, number));
}

static void wishes_have_a_rate_that_favours_waiting_clients(void **state)
{
	for (unsigned i = 0; i < 1000; i++) {
		assert_int_equal(passes_on(FAR_GUESTS, i, PRIORITY_SPARE), i < WISH_BURST / 2);
	}
	for (unsigned i = WISH_BURST / 2; i < 1000; i++) {
		assert_int_equal(passes_on(FAR_GUESTS, i, PRIORITY_CLIENT), i < WISH_BURST);
	}
	assert_int_equal(count_rows(), WISH_BURST);
	assert_true(passes_on(HN_TRUSTED, 0, PRIORITY_SPARE));

	pass(HN_SECOND);
	for (unsigned i = 0; i <= WISH_RATE; i++) {
		assert_int_equal(passes_on(FAR_GUESTS, WISH_BURST + i, PRIORITY_CLIENT),
		                 i < WISH_RATE);
	}
}

static void wish_for(unsigned first, unsigned count)
{
	for (unsigned i = first; i < first + count; i++) {
		pass(WISH_GAP);
		assert_true(passes_on(FAR_GUESTS, i, PRIORITY_CLIENT));
	}
}

static void guests_wishes_replace_only_their_own_oldest(void **state)
{
	assert_true(passes_on(HN_TRUSTED, 0, PRIORITY_CLIENT));
	wish_for(1, WISHES_MAX);
	size_t full = heap_in_use();
	wish_for(1 + WISHES_MAX, 2 * WISHES_MAX);
	assert_heap_within(full + full / 4);
	assert_int_equal(count_rows(), 1 + WISHES_MAX);
	assert_true(has_row(host(HN_TRUSTED, 0)));
	assert_false(has_row(host(FAR_GUESTS, 2 * WISHES_MAX)));
	assert_true(has_row(host(FAR_GUESTS, 2 * WISHES_MAX + 1)));

	pass(INTEREST_TIME);
	assert_int_equal(count_rows(), 0);
}

static bool takes_address(unsigned number, uint32_t ttl)
{
	record("box.local", ttl, KNOT_RRTYPE_A, numbered("10.2.0.", number, ""));
	return hear(IOT, 20).refused == 0;
}

static void a_name_takes_a_further_address_only_for_one_that_has_left(void **state)
{
	for (unsigned i = 0; i < 200; i++) {
		assert_int_equal(takes_address(2 + i, 120), i < NODE_RRSET_MAX);
	}
	assert_int_equal(rig_links[IOT].cache.quota.used.records, NODE_RRSET_MAX);
	takes_address(2, 0);
	assert_true(takes_address(250, 120));
}

static void an_instance_is_in_few_lists(void **state)
{
	for (unsigned i = 0; i < 200; i++) {
		record(numbered("_s", i, "._sub._ipp._tcp.local"), 120, KNOT_RRTYPE_PTR,
		       "Hall._ipp._tcp.local");
		assert_int_equal(hear(IOT, 20).refused, i >= NODE_MENTIONS_MAX);
	}
}

static void a_record_lasts_a_day_at_most(void **state)
{
	assert_true(takes_address(2, INT32_MAX));
	pass((CACHE_TTL_MAX - 1) * HN_SECOND);
	assert_true(served(IOT, "box.local"));
	pass(HN_SECOND);
	assert_false(served(IOT, "box.local"));
}

static bool takes_long_text(uint8_t source, unsigned number)
{
	static const uint8_t text[LONG_TEXT];
	static mdns_writer_t writer;
	knot_dname_storage_t name;
	knot_dname_from_str(name, numbered("n", number, "._ipp._tcp.local"), sizeof(name));
	mdns_write_start(&writer, MDNS_PACKET_MAX);
	knot_wire_set_qr(writer.wire);
	assert_true(mdns_write_record(
		&writer, MDNS_ANSWER,
		&(mdns_record_t){ name, KNOT_RRTYPE_TXT, true, 120, text, sizeof(text) }));
	packet_t packet = {
		writer.wire, writer.size, { HN_IPV4_SIZE, { 10, 2, 1, source } }, MDNS_PORT
	};
	return link_hear(&rig_links[IOT], &packet).refused == 0;
}

static void a_source_and_a_link_have_a_limit_in_bytes(void **state)
{
	const unsigned share = SOURCE_BYTES_MAX / LONG_TEXT,
		       sources = LINK_BYTES_MAX / SOURCE_BYTES_MAX;
	for (unsigned source = 0; source <= sources; source++) {
		for (unsigned i = 0; i < 2 * share; i++) {
			assert_int_equal(takes_long_text(source, 2 * share * source + i),
			                 source < sources && i < share);
		}
	}
	assert_int_equal(rig_links[IOT].cache.quota.used.bytes, LINK_BYTES_MAX);
	assert_true(takes_long_text(0, 0));
	pass(121 * HN_SECOND);
	assert_true(takes_long_text(sources, share));
}

static void a_source_has_its_share_of_dormant_names(void **state)
{
	assert_true(takes_address(2, 200));
	for (unsigned i = 0; i < 2 * SOURCE_DORMANT_MAX; i++) {
		record(numbered("h", i, ".local"), 120, KNOT_RRTYPE_A, "10.2.0.21");
		assert_int_equal(hear(IOT, 21).refused, 0);
	}
	pass(121 * HN_SECOND);
	assert_int_equal(rig_links[IOT].cache.quota.used.dormant, SOURCE_DORMANT_MAX);
	pass(80 * HN_SECOND);
	assert_int_equal(rig_links[IOT].cache.quota.used.dormant, SOURCE_DORMANT_MAX + 1);
}

static bool notes(unsigned number, bool stranger)
{
	vacancy_note(&rig_links[IOT], host(HN_TRUSTED, number)->key, VACANCY_LOST, stranger);
	return vacancy_of(&rig_links[IOT], host(HN_TRUSTED, number)->key) == VACANCY_LOST;
}

static void on_vacant(const knot_dname_t *key)
{
}

static void probes_for_unclaimed_names_leave_room_for_claimed_ones(void **state)
{
	const unsigned flood = 2 * VACANCY_STRANGERS_MAX;
	vacancy_on_end(on_vacant);
	for (unsigned i = 0; i < flood; i++) {
		assert_int_equal(notes(i, true), i < VACANCY_STRANGERS_MAX);
	}
	assert_true(notes(flood, false));
	assert_int_equal(vacancy_of(&rig_links[IOT], host(HN_TRUSTED, 0)->key), VACANCY_LOST);
	pass(VACANCY_LOST_TIME);
	assert_true(notes(flood - 1, true));
	vacancy_clear(&rig_links[IOT]);
}

static void few_queries_wait_for_other_links(void **state)
{
	static const uint8_t query[REPLAY_SIZE_MAX + 1];
	packet_t packet = { .wire = query, .size = sizeof(query), .on_link = true };
	assert_false(replay_later(&rig_links[IOT], &packet));
	packet.size--;
	for (unsigned i = 0; i < 1000; i++) {
		assert_int_equal(replay_later(&rig_links[IOT], &packet), i < REPLAYS_MAX);
	}
	assert_true(replay_later(&rig_links[LAN], &packet));
	pass(1800);
	assert_true(replay_later(&rig_links[IOT], &packet));
	pass(1800);
}

static int start_advertising(void **state)
{
	rig_start(state);
	advertiser_start(true);
	return 0;
}

static int stop_advertising(void **state)
{
	advertiser_close(&rig_links[LAN]);
	advertiser_close(&rig_links[IOT]);
	advertiser_stop();
	return rig_stop(state);
}

static void ask_by_mdns(int link, const knot_dname_t *name, uint16_t type)
{
	static mdns_writer_t writer;
	mdns_write_query(&writer);
	mdns_write_question(&writer, name, type);
	link_hear(&rig_links[link], &(packet_t){ writer.wire,
	                                         writer.size,
	                                         { HN_IPV4_SIZE, { 10, link + 1, 0, 9 } },
	                                         MDNS_PORT });
}

/*! \brief A host of the link asks by mDNS. Returns whether the other link is searched. */
static bool is_followed(int link, unsigned number)
{
	ask_by_mdns(link, host(HN_TRUSTED, number)->key, KNOT_RRTYPE_A);
	return interest_find(scope_of_asker(link), host(HN_TRUSTED, number)->key) != NULL;
}

static void unknown_names_are_passed_on_at_a_rate(void **state)
{
	for (unsigned i = 0; i < 1000; i++) {
		assert_int_equal(is_followed(IOT, i), i < DEMAND_BURST);
	}
	assert_true(is_followed(LAN, 1000));
	pass(HN_SECOND);
	for (unsigned i = 0; i <= DEMAND_RATE; i++) {
		assert_int_equal(is_followed(IOT, DEMAND_BURST + i), i < DEMAND_RATE);
	}
}

static unsigned adverts_on(const char *link)
{
	unsigned count = 0;
	for (hn_advert_t *advert = NULL; (advert = hn_adverts_next(advert)) != NULL;) {
		count += strcmp(advert->link, link) == 0;
	}
	return count;
}

static void a_full_table_of_adverts_refuses_only_newcomers(void **state)
{
	hn_claim_t *claim;
	knot_dname_storage_t name;
	hn_statement_t statement = { .link = "lan" };
	hn_records_add(&statement.records, KNOT_RRTYPE_A, HN_DEVICE_TTL, "\12\1\0\5", HN_IPV4_SIZE);
	knot_dname_from_str(name, "h1.home.arpa", sizeof(name));
	assert_int_equal(hn_claim_add(&claim, HN_SOURCE_UPDATE, name, &statement), KNOT_EOK);
	assert_true(is_followed(IOT, 1));
	pass(5 * HN_SECOND);
	assert_int_equal(adverts_on("iot"), 1);

	static hn_advert_t *others[HN_ADVERTS_MAX];
	const hn_advert_record_t record = { MDNS_DOMAIN, (const hn_rr_t *)statement.records.bytes };
	size_t count = 0;
	while (hn_advert_add(&others[count], "other", &record, 1, NULL,
	                     &(hn_advert_callbacks_t){ 0 }, NULL) == KNOT_EOK) {
		assert_in_range(++count, 0, HN_ADVERTS_MAX - 1);
	}
	assert_int_equal(count + adverts_on("lan") + 1, HN_ADVERTS_MAX);
	advertiser_review_now(host(HN_TRUSTED, 1)->key, NULL);
	assert_int_equal(adverts_on("iot"), 1);

	while (count > 0) {
		hn_advert_remove(others[--count], false);
	}
	hn_claim_remove(claim);
	hn_namespace_settle();
	hn_records_clear(&statement.records);
}

/*! \brief Gives a device of the LAN a service with the same name as the others'. */
static void claim_lamp(hn_claim_t *claims[2], unsigned number)
{
	knot_dname_storage_t name;
	uint8_t srv[HN_SRV_TARGET_OFFSET + KNOT_DNAME_MAXLEN] = { 0 };
	knot_dname_t *target = srv + HN_SRV_TARGET_OFFSET;
	knot_dname_from_str(name, "Lamp._coap._udp.home.arpa", sizeof(name));
	knot_dname_from_str(target, numbered("h", number, ".home.arpa"), KNOT_DNAME_MAXLEN);

	hn_statement_t device = { .link = "lan" }, lamp = { .link = "lan" };
	hn_records_add_addr(&device.records, HN_DEVICE_TTL,
	                    &(hn_addr_t){ HN_IPV4_SIZE, { 10, 1, 1, number } });
	hn_records_add(&lamp.records, KNOT_RRTYPE_SRV, HN_DEVICE_TTL, srv,
	               HN_SRV_TARGET_OFFSET + knot_dname_size(target));
	assert_int_equal(hn_claim_add(&claims[0], HN_SOURCE_CORE, target, &device), KNOT_EOK);
	assert_int_equal(hn_claim_add(&claims[1], HN_SOURCE_CORE, name, &lamp), KNOT_EOK);
	hn_records_clear(&device.records);
	hn_records_clear(&lamp.records);
}

/*! \brief A bit for the number of each host that has a service advertised on the other link. */
static unsigned advertised_hosts(void)
{
	pass(5 * HN_SECOND);
	unsigned hosts = 0;
	for (hn_advert_t *advert = NULL; (advert = hn_adverts_next(advert)) != NULL;) {
		for (size_t i = 0; i < advert->count && strcmp(advert->link, "iot") == 0; i++) {
			const hn_rr_t *rr = advert->records[i].rr;
			if (hn_rr_type(rr) == KNOT_RRTYPE_SRV) {
				const char *label =
					(const char *)rr->data + HN_SRV_TARGET_OFFSET + 1;
				hosts |= 1U << strtoul(label + 1, NULL, 10);
			}
		}
	}
	return hosts;
}

static void on_contested(const knot_dname_t *name)
{
}

static void on_settled(void)
{
}

static void the_first_devices_of_a_name_are_advertised(void **state)
{
	static const hn_observer_t observer = { hn_views_update, on_contested, on_settled };
	hn_namespace_observe(&observer);

	const unsigned first = (1U << CHOICES_MAX) - 1;
	hn_claim_t *claims[3 * CHOICES_MAX][2];
	ask_by_mdns(IOT, (const knot_dname_t *)"\5_coap\4_udp\5local", KNOT_RRTYPE_PTR);
	for (unsigned i = 0; i < HN_COUNT(claims); i++) {
		claim_lamp(claims[i], i);
		assert_int_equal(advertised_hosts(), ((2U << i) - 1) & first);
		assert_true(hn_claim_is_served(claims[i][1]));
	}

	// Each that leaves makes room for the next.
	for (unsigned i = 0; i < HN_COUNT(claims); i++) {
		hn_claim_remove(claims[i][1]);
		hn_claim_remove(claims[i][0]);
		assert_int_equal(advertised_hosts(), (first << (i + 1)) % (1U << HN_COUNT(claims)));
	}
	hn_namespace_observe(NULL);
	hn_namespace_settle();
	hn_views_clear();
}

#define MESH_TEST(name) \
	cmocka_unit_test_setup_teardown(name, start_with_far_links, stop_with_far_links)

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(wishes_have_a_rate_that_favours_waiting_clients),
		MESH_TEST(guests_wishes_replace_only_their_own_oldest),
		RIG_TEST(a_name_takes_a_further_address_only_for_one_that_has_left),
		RIG_TEST(an_instance_is_in_few_lists),
		RIG_TEST(a_record_lasts_a_day_at_most),
		RIG_TEST(a_source_and_a_link_have_a_limit_in_bytes),
		RIG_TEST(a_source_has_its_share_of_dormant_names),
		RIG_TEST(probes_for_unclaimed_names_leave_room_for_claimed_ones),
		RIG_TEST(few_queries_wait_for_other_links),
		cmocka_unit_test_setup_teardown(unknown_names_are_passed_on_at_a_rate,
		                                start_advertising, stop_advertising),
		cmocka_unit_test_setup_teardown(a_full_table_of_adverts_refuses_only_newcomers,
		                                start_advertising, stop_advertising),
		cmocka_unit_test_setup_teardown(the_first_devices_of_a_name_are_advertised,
		                                start_advertising, stop_advertising),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
