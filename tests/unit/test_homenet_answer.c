// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief libknot's parser judges our replies, at every size limit.
 */

#include <stdio.h>

#include "common/names/namespace.h"
#include "modules/homenet/answer.h"
#include "modules/homenet/report.h"
#include "modules/homenet/skeleton.h"
#include "tests/unit/fake_home.h"

#define INSTANCES 700

/*! \brief Returns the reply, which the caller frees. */
static knot_pkt_t *ask_unparsed(const char *name, uint16_t type, uint16_t size_max)
{
	knot_pkt_t *request = knot_pkt_new(NULL, KNOT_WIRE_MIN_PKTSIZE, NULL);
	knot_pkt_t *reply = knot_pkt_new(NULL, size_max, NULL);
	assert_int_equal(knot_pkt_put_question(request, name_of(name), KNOT_CLASS_IN, type),
	                 KNOT_EOK);
	assert_int_equal(knot_pkt_init_response(reply, request), KNOT_EOK);

	hn_namespace_settle();
	hn_query_t query = {
		.request = request, .reply = reply, .name = knot_pkt_qname(request), .type = type
	};
	answer_from_view(hn_home(), &fake_view, &query);
	assert_int_not_equal(query.outcome, HN_UNANSWERED);
	assert_in_range(reply->size, KNOT_WIRE_HEADER_SIZE, size_max);

	knot_pkt_free(request);
	return reply;
}

static knot_pkt_t *ask(const char *name, uint16_t type, uint16_t size_max)
{
	knot_pkt_t *reply = ask_unparsed(name, type, size_max);
	assert_int_equal(knot_pkt_parse(reply, 0), KNOT_EOK);
	return reply;
}

static void test_browse_is_sound_at_any_size(void **state)
{
	for (unsigned i = 0; i < INSTANCES; i++) {
		char host[16], instance[64], address[INET6_ADDRSTRLEN];
		snprintf(host, sizeof(host), "h%u", i / 4);
		snprintf(instance, sizeof(instance), "Instance-%04u._ipp._tcp", i);
		snprintf(address, sizeof(address), "fd00:1::%x", i);
		if (i % 4 == 0) {
			claim_host(HN_SOURCE_MDNS, "lan", host, address, 0);
		}
		claim_service("lan", instance, host);
	}

	const size_t question_end = KNOT_WIRE_HEADER_SIZE + 25, ptr_size = 28;
	for (unsigned size = 512; size <= UINT16_MAX; size += (size < 600) ? 1 : 997) {
		knot_pkt_t *reply = ask("_IPP._tcp", KNOT_RRTYPE_PTR, size);
		size_t fitting = (size - question_end) / ptr_size;
		assert_int_equal(knot_wire_get_ancount(reply->wire), MIN(fitting, INSTANCES));
		assert_int_equal(knot_wire_get_tc(reply->wire) != 0, fitting < INSTANCES);
		knot_pkt_free(reply);
	}

	// Past 16 KiB no pointer reaches, and names are written out.
	knot_pkt_t *reply = ask("_ipp._tcp", KNOT_RRTYPE_PTR, UINT16_MAX);
	const knot_pktsection_t *additional = knot_pkt_section(reply, KNOT_ADDITIONAL);
	assert_int_equal(additional->count, INSTANCES + INSTANCES / 4);
	assert_true(knot_dname_is_equal(knot_pkt_rr(additional, additional->count - 1)->owner,
	                                name_of("instance-0699._ipp._tcp")));
	knot_pkt_free(reply);
}

static void test_denial_that_does_not_fit_is_truncated(void **state)
{
	claimset_t skeleton = { 0 }, draft = { 0 };
	skeleton_draft(&draft, hn_home(), "");
	assert_int_equal(claimset_apply(&skeleton, &draft, HN_SOURCE_ROUTER), KNOT_EOK);

	const size_t whole = KNOT_WIRE_HEADER_SIZE + 17 + 66;
	for (unsigned size = whole - 1; size <= whole; size++) {
		knot_pkt_t *reply = ask("x", KNOT_RRTYPE_A, size);
		assert_int_equal(knot_wire_get_nscount(reply->wire), size == whole);
		assert_int_equal(knot_wire_get_tc(reply->wire) == 0, size == whole);
		knot_pkt_free(reply);
	}
	claimset_clear(&skeleton);
}

static void test_report_describes_registrations_and_sleepers(void **state)
{
	claim_host(HN_SOURCE_UPDATE, "iot", "bulb", "192.168.2.30", 0);
	claim_host(HN_SOURCE_SLEEPER, "lan", "mac", "192.168.1.31", 0);
	hn_namespace_settle();

	const char *const wanted[][4] = {
		{ "bulb.home.arpa.", "update", "iot", "192.168.2.30" },
		{ "mac.home.arpa.", "sleeper", "lan", "192.168.1.31" },
	};
	json_t *names = report_names(hn_home(), name_of("router"));
	assert_int_equal(json_array_size(names), HN_COUNT(wanted));
	for (size_t i = 0; i < HN_COUNT(wanted); i++) {
		const char *got[4];
		int is_served;
		assert_int_equal(json_unpack(json_array_get(names, i), "{ss ss ss sb s[{ss}!]}",
		                             "name", &got[0], "source", &got[1], "link", &got[2],
		                             "served", &is_served, "records", "data", &got[3]),
		                 0);
		assert_true(is_served);
		for (size_t j = 0; j < HN_COUNT(got); j++) {
			assert_string_equal(got[j], wanted[i][j]);
		}
	}
	json_decref(names);
}

static void test_a_binding_that_is_cut_short_names_no_host(void **state)
{
	// The first byte of the next record would pass for the root.
	static const char binding[] = "\0\1\3nas\4home\4arpa";
	hn_statement_t statement = { 0 };
	hn_records_add(&statement.records, KNOT_RRTYPE_SVCB, 60, "", 1);
	hn_records_add(&statement.records, KNOT_RRTYPE_SVCB, 60, binding, sizeof(binding) - 1);
	hn_records_add(&statement.records, KNOT_RRTYPE_HTTPS, 60, binding, sizeof(binding));
	hn_claim_t *claim;
	assert_int_equal(hn_claim_add(&claim, HN_SOURCE_OPERATOR, name_of("tv"), &statement),
	                 KNOT_EOK);
	hn_records_clear(&statement.records);
	claim_host(HN_SOURCE_MDNS, "lan", "nas", "fd00:1::5", 0);

	// Later versions of libknot refuse to parse these two.
	knot_pkt_t *reply = ask_unparsed("tv", KNOT_RRTYPE_SVCB, KNOT_WIRE_MIN_PKTSIZE);
	assert_int_equal(knot_wire_get_ancount(reply->wire), 2);
	assert_int_equal(knot_wire_get_arcount(reply->wire), 0);
	knot_pkt_free(reply);

	reply = ask("tv", KNOT_RRTYPE_HTTPS, KNOT_WIRE_MIN_PKTSIZE);
	assert_int_equal(knot_wire_get_arcount(reply->wire), 1);
	knot_pkt_free(reply);
}

static void test_a_long_chain_is_answered_so_far(void **state)
{
	const unsigned followed = 16, length = 40;
	claimset_t chain = { 0 }, draft = { 0 };
	skeleton_draft(&draft, hn_home(), "");
	for (unsigned i = 0; i < length; i++) {
		char name[16], next[16];
		snprintf(name, sizeof(name), "a%u", i);
		snprintf(next, sizeof(next), "a%u", i + 1);
		const knot_dname_t *target = name_of(next);
		claimset_add(&draft, name_of(name), KNOT_RRTYPE_CNAME, 1, target,
		             knot_dname_size(target));
	}
	assert_int_equal(claimset_apply(&chain, &draft, HN_SOURCE_OPERATOR), KNOT_EOK);
	claim_host(HN_SOURCE_LEASE, "lan", "a40", "192.168.1.5", 1);

	knot_pkt_t *reply = ask("a0", KNOT_RRTYPE_A, UINT16_MAX);
	assert_int_equal(knot_wire_get_ancount(reply->wire), followed);
	knot_pkt_free(reply);
	reply = ask("a25", KNOT_RRTYPE_A, UINT16_MAX);
	const knot_pktsection_t *answer = knot_pkt_section(reply, KNOT_ANSWER);
	assert_int_equal(knot_pkt_rr(answer, answer->count - 1)->type, KNOT_RRTYPE_A);
	knot_pkt_free(reply);
	claimset_clear(&chain);
}

static void test_further_hosts_are_left_out(void **state)
{
	const unsigned added = 256, instances = 300;
	for (unsigned i = 0; i < instances; i++) {
		char host[16], instance[64], address[INET6_ADDRSTRLEN];
		snprintf(host, sizeof(host), "h%u", i);
		snprintf(instance, sizeof(instance), "i%u._ipp._tcp", i);
		snprintf(address, sizeof(address), "fd00:1::1:%x", i);
		claim_host(HN_SOURCE_MDNS, "lan", host, address, 0);
		claim_service("lan", instance, host);
	}
	knot_pkt_t *reply = ask("_ipp._tcp", KNOT_RRTYPE_PTR, UINT16_MAX);
	assert_int_equal(knot_wire_get_ancount(reply->wire), instances);
	assert_int_equal(knot_wire_get_arcount(reply->wire), instances + added);
	assert_false(knot_wire_get_tc(reply->wire));
	knot_pkt_free(reply);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(test_browse_is_sound_at_any_size, fake_home_setup,
		                                fake_home_teardown),
		cmocka_unit_test_setup_teardown(test_denial_that_does_not_fit_is_truncated,
		                                fake_home_setup, fake_home_teardown),
		cmocka_unit_test_setup_teardown(test_a_binding_that_is_cut_short_names_no_host,
		                                fake_home_setup, fake_home_teardown),
		cmocka_unit_test_setup_teardown(test_report_describes_registrations_and_sleepers,
		                                fake_home_setup, fake_home_teardown),
		cmocka_unit_test_setup_teardown(test_a_long_chain_is_answered_so_far,
		                                fake_home_setup, fake_home_teardown),
		cmocka_unit_test_setup_teardown(test_further_hosts_are_left_out, fake_home_setup,
		                                fake_home_teardown),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
