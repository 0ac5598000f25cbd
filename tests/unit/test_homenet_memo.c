// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What the memo gives is, byte for byte, what the view would give.
 */

#include <stdio.h>

#include "common/base/epoch.h"
#include "common/names/namespace.h"
#include "modules/homenet/answer.h"
#include "modules/homenet/memo.h"
#include "tests/unit/fake_home.h"

#define HOSTS 6000 // More than the buckets hold, and with their long names more than the room.

typedef struct {
	const char *name;
	uint16_t type;
	int audience;
	unsigned thread;
	uint16_t size_max;
} question_t;

static hn_query_t begin(question_t question)
{
	uint16_t type = (question.type != 0) ? question.type : KNOT_RRTYPE_A;
	knot_pkt_t *request = knot_pkt_new(NULL, KNOT_WIRE_MIN_PKTSIZE, NULL);
	knot_pkt_t *reply = knot_pkt_new(
		NULL, (question.size_max != 0) ? question.size_max : KNOT_WIRE_MIN_PKTSIZE, NULL);
	memset(request->wire, 0, KNOT_WIRE_HEADER_SIZE);
	assert_int_equal(
		knot_pkt_put_question(request, name_of(question.name), KNOT_CLASS_IN, type),
		KNOT_EOK);
	assert_int_equal(knot_pkt_init_response(reply, request), KNOT_EOK);
	return (hn_query_t){ .request = request,
		             .reply = reply,
		             .name = knot_pkt_qname(request),
		             .type = type,
		             .audience = question.audience,
		             .thread = question.thread };
}

static void end(hn_query_t *query)
{
	knot_pkt_free((knot_pkt_t *)query->request);
	knot_pkt_free(query->reply);
}

/*! \brief Asks as the hook does, and returns whether the memo had the answer. */
static bool remembers(question_t question)
{
	hn_namespace_settle();
	hn_query_t quick = begin(question), slow = begin(question);
	bool found = memo_answer(&quick, hn_epoch());
	answer_from_view(hn_home(), &fake_view, &slow);
	if (found) {
		assert_int_equal(quick.outcome, slow.outcome);
		assert_int_equal(quick.reply->size, slow.reply->size);
		assert_memory_equal(quick.reply->wire, slow.reply->wire, slow.reply->size);
	} else {
		memo_keep(&slow);
	}
	end(&quick);
	end(&slow);
	return found;
}

static void test_only_the_same_question_finds_a_note(void **state)
{
	claim_host(HN_SOURCE_LEASE, "lan", "nas", "192.168.1.5 fd00:1::5", 1);
	assert_false(remembers((question_t){ "nas" }));
	assert_true(remembers((question_t){ "nas" }));
	assert_true(remembers((question_t){ "NaS" }));

	const question_t others[] = {
		{ "nas", KNOT_RRTYPE_AAAA },
		{ "nas", .audience = HN_TRUSTED },
		{ "nas", .thread = MEMO_WORKERS - 1 },
	};
	for (size_t i = 0; i < HN_COUNT(others); i++) {
		assert_false(remembers(others[i]));
		assert_true(remembers(others[i]));
	}
}

static void test_a_change_empties_it(void **state)
{
	hn_claim_t *claim = claim_host(HN_SOURCE_LEASE, "lan", "nas", "192.168.1.5", 1);
	assert_false(remembers((question_t){ "nas" }));
	hn_claim_remove(claim);
	assert_false(remembers((question_t){ "nas" }));
	claim_host(HN_SOURCE_LEASE, "lan", "nas", "192.168.1.6", 1);
	assert_false(remembers((question_t){ "nas" }));
	assert_true(remembers((question_t){ "nas" }));
}

static void test_what_it_leaves_to_the_stages(void **state)
{
	claim_host(HN_SOURCE_MDNS, "lan", "heard", "192.168.1.7", 2);
	claim_host(HN_SOURCE_LEASE, "lan", "nas", "192.168.1.5", 1);
	assert_false(remembers((question_t){ "nas" }));

	const question_t questions[] = {
		{ "heard" },
		{ "nobody" },
		{ "nas", KNOT_RRTYPE_AAAA },
		{ "nas", KNOT_RRTYPE_ANY },
		{ "nas", .thread = MEMO_WORKERS },
		{ "nas", .size_max = KNOT_WIRE_HEADER_SIZE + 19 + 15 }, // One byte short.
	};
	for (size_t i = 0; i < 2 * HN_COUNT(questions); i++) {
		assert_false(remembers(questions[i / 2]));
	}
	assert_true(remembers((question_t){ "nas" }));
}

static void test_more_names_than_it_holds(void **state)
{
	static char names[HOSTS][48];
	for (unsigned i = 0; i < HOSTS; i++) {
		char address[INET6_ADDRSTRLEN];
		snprintf(names[i], sizeof(names[i]), "a-host-with-a-rather-long-name-%u", i);
		snprintf(address, sizeof(address), "fd00:1::%x", i + 1);
		claim_host(HN_SOURCE_LEASE, "lan", names[i], address, 0);
	}

	unsigned older_found = 0;
	for (unsigned i = 0; i < HOSTS; i++) {
		assert_false(remembers((question_t){ names[i], KNOT_RRTYPE_AAAA }));
		assert_true(remembers((question_t){ names[i], KNOT_RRTYPE_AAAA }));
		older_found += remembers((question_t){ names[i - MIN(i, 100)], KNOT_RRTYPE_AAAA });
	}
	assert_in_range(older_found, HOSTS * 9 / 10, HOSTS - 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(test_only_the_same_question_finds_a_note,
		                                fake_home_setup, fake_home_teardown),
		cmocka_unit_test_setup_teardown(test_a_change_empties_it, fake_home_setup,
		                                fake_home_teardown),
		cmocka_unit_test_setup_teardown(test_what_it_leaves_to_the_stages, fake_home_setup,
		                                fake_home_teardown),
		cmocka_unit_test_setup_teardown(test_more_names_than_it_holds, fake_home_setup,
		                                fake_home_teardown),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
