// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the signer's limits on additional signatures, anchors and calls.
 */

#include <gnutls/x509.h>
#include <stdlib.h>

#include "common/glue/pipeline.h"
#include "common/mesh/call.h"
#include "common/names/keys.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/views.h"
#include "common/names/zones.h"
#include "modules/sign/cache.h"
#include "modules/sign/loan_wire.h"
#include "modules/sign/sign.h"
#include "modules/sign/stage.h"
#include "modules/sign/team.h"
#include "modules/sign/vouchers.h"
#include "tests/unit/fake_home.h"
#include "tests/unit/heap.h"
#include "tests/unit/knotd_api.h"

#define OPTIONAL_MAX 64
#define WAITING_MAX  128

/*! \brief Asks for one set, with so many further ones for the additional section. */
typedef struct {
	hn_parked_t parked;
	uint32_t first;
	unsigned optional, waited, signed_sets;
	enum {
		WAITING,
		ANSWERED,
		FAILED
	} fate;
} client_t;

static const hn_stage_t *stage;
static client_t clients[2 * WAITING_MAX];
static keyring_t ours, others;
static const keyring_t *ring; // The router that the test is just now.
static terms_t terms;
static unsigned counts[COUNTER_COUNT];
static dnskey_t key_room[KEYSET_MAX];
static keyset_t keys;

static struct {
	const uint8_t *request;
	size_t size;
	hn_called_f done; // NULL unless it is under way.
	void *context;
} call;

// In place of the team, the pipeline and the rest of the module.
hn_module_t sign_module;

const keyring_t *team_ring(void)
{
	return ring;
}

const terms_t *team_terms(bool global)
{
	static const terms_t signers = { .signs = true, .listed = true, .ripe = true };
	return (ring == &ours) ? &terms : &signers;
}

bool team_is_global(const knot_dname_t *zone)
{
	return false;
}

void hn_count(const hn_module_t *module, unsigned thread, unsigned counter)
{
	counts[counter]++;
}

void hn_gauge(const hn_module_t *module, unsigned counter, uint64_t value)
{
}

json_t *hn_command_error(const char *format, ...)
{
	return NULL;
}

#if KNOTD_EXPORTS_REMOTE_ADDR
const struct sockaddr_storage *knotd_qdata_remote_addr(knotd_qdata_t *qdata)
{
	return NULL;
}
#endif

void hn_stage_set(hn_stage_id_t id, const hn_stage_t *given)
{
	stage = given;
}

bool hn_query_park(hn_query_t *query, hn_stage_id_t id)
{
	query->outcome = hn_query_waited(query, id) ? query->outcome : HN_PARKED;
	return query->outcome == HN_PARKED;
}

void hn_query_notify(const hn_query_t *query, hn_stage_id_t id)
{
	fail();
}

void hn_query_fail(hn_query_t *query, uint16_t rcode, int extended_error)
{
	query->rcode = rcode;
}

static hn_signable_t numbered_set(uint32_t number)
{
	static uint8_t bytes[] = "\0\1\0\1\0\0\0\x3c\0\4...";
	knot_wire_write_u32(bytes + sizeof(hn_rr_t), number);
	return (hn_signable_t){ HN_HOME_ARPA, HN_HOME_ARPA, { bytes, sizeof(bytes) } };
}

void hn_parked_resume(hn_parked_t *parked, const void *result)
{
	client_t *client = HN_OWNER(parked, client_t, parked);
	assert_int_equal(client->fate, WAITING);
	knot_pkt_t request = { .opt_rr = &(knot_rrset_t){ 0 } };
	hn_query_t query = { &request,
		             .outcome = HN_ANSWERED,
		             .signer = stage->signer,
		             .waited = client->waited,
		             .result = result,
		             .parked = parked };
	for (client->signed_sets = 0; client->signed_sets <= client->optional;
	     client->signed_sets++) {
		hn_signable_t set = numbered_set(client->first + client->signed_sets);
		set.optional = client->signed_sets > 0;
		if (stage->signer(&query, &set).size == 0) {
			break;
		}
	}

	stage->answer(&query);
	if (query.outcome == HN_PARKED) {
		client->waited = 1U << HN_STAGE_SIGN;
		parked->signing = query.signing;
		stage->wait(parked);
	} else {
		client->fate = (query.rcode == KNOT_RCODE_SERVFAIL) ? FAILED : ANSWERED;
	}
}

static int carry(hn_router_id_t router, hn_call_kind_t kind, const void *request, size_t size,
                 hn_called_f done, void *context)
{
	assert_null(call.done);
	call = (__typeof__(call)){ request, size, done, context };
	return KNOT_EOK;
}

static void drain(void)
{
	// On a slow machine, the queue serves one query in each tick.
	for (unsigned i = 0; i < 4 * HN_COUNT(clients); i++) {
		hn_timers_run(hn_now() + 1);
	}
}

/*! \brief Is the signer for the call under way. Returns the number of its sets. */
static unsigned lend(void)
{
	static uint8_t reply[HN_CALL_SIZE_MAX];
	hn_called_f done = call.done;
	assert_non_null(done);
	unsigned sets = call.request[0];
	ring = &others;
	int size = hn_call_answer(1, HN_CALL_SIGN, call.request, call.size, reply);
	ring = &ours;
	call.done = NULL;
	done(call.context, size, reply);
	return sets;
}

static void ask(client_t *client, uint32_t first, unsigned optional)
{
	*client = (client_t){ .parked.client.ss_family = AF_INET,
		              .first = first,
		              .optional = optional };
	hn_parked_resume(&client->parked, NULL);
}

static void an_additional_section_is_signed_over_several_queries(void **state)
{
	const unsigned wanted = 2 * OPTIONAL_MAX + 10;
	for (unsigned round = 1; round <= 4; round++) {
		ask(clients, 0, wanted);
		drain();
		assert_int_equal(clients->fate, ANSWERED);
		assert_int_equal(clients->signed_sets, 1 + MIN(round * OPTIONAL_MAX, wanted));
		assert_int_equal(counts[COUNTER_MADE], clients->signed_sets);
	}
}

/*! \brief All ask a router that is no signer for one set. Returns how many failed. */
static unsigned borrow(bool ripe)
{
	terms = (terms_t){ .listed = true, .ripe = ripe, .lender_count = 1, .lenders = { 2 } };
	for (unsigned i = 0; i < HN_COUNT(clients); i++) {
		ask(&clients[i], 0, 0);
	}
	drain();

	unsigned failed = 0;
	for (unsigned i = 0; i < HN_COUNT(clients); i++) {
		assert_int_equal(clients[i].fate == WAITING, i < WAITING_MAX);
		failed += clients[i].fate == FAILED;
	}
	return failed;
}

static void serve_those_that_wait(void)
{
	assert_int_equal(lend(), 1);
	drain();
	assert_int_equal(counts[COUNTER_BORROWED], 1);
	for (unsigned i = 0; i < WAITING_MAX; i++) {
		assert_int_equal(clients[i].fate, ANSWERED);
	}
}

static void further_queries_fail_until_the_signer_has_replied(void **state)
{
	assert_int_equal(borrow(false), HN_COUNT(clients) - WAITING_MAX);
	size_t full = heap_in_use();
	client_t *further = &clients[WAITING_MAX];
	for (unsigned i = 0; i < 1000; i++) {
		ask(further, 0, 0);
		while (further->fate == WAITING) {
			hn_timers_run(hn_now() + 1);
		}
		assert_int_equal(further->fate, FAILED);
	}
	assert_heap_within(full);
	assert_int_equal(counts[COUNTER_MADE], 0);
	serve_those_that_wait();

	ask(further, 1, 0);
	drain();
	assert_int_equal(lend(), 1);
	drain();
	assert_int_equal(further->fate, ANSWERED);
}

static void further_queries_get_a_ripe_key_of_our_own(void **state)
{
	assert_int_equal(borrow(true), 0);
	assert_int_equal(counts[COUNTER_MADE], 1);
	serve_those_that_wait();
}

/*! \brief One call is under way, and the next is full. Then a query for a further set comes. */
static client_t *overfill_call(bool ripe)
{
	terms = (terms_t){ .listed = true, .ripe = ripe, .lender_count = 1, .lenders = { 2 } };
	ask(&clients[0], 0, 0);
	drain();
	ask(&clients[1], 1000, OPTIONAL_MAX - 1);
	ask(&clients[2], 2000, LOAN_SETS_MAX - OPTIONAL_MAX - 1);
	ask(&clients[3], 3000, 0);
	drain();
	assert_int_equal(counts[COUNTER_MADE], ripe);

	assert_int_equal(lend(), 1);
	drain();
	assert_int_equal(lend(), LOAN_SETS_MAX);
	drain();
	assert_int_equal(counts[COUNTER_BORROWED], 1 + LOAN_SETS_MAX);
	for (unsigned i = 0; i < 3; i++) {
		assert_int_equal(clients[i].fate, ANSWERED);
		assert_int_equal(clients[i].signed_sets, 1 + clients[i].optional);
	}
	return &clients[3];
}

static void a_further_set_fails_until_the_next_call(void **state)
{
	client_t *further = overfill_call(false);
	assert_int_equal(further->fate, FAILED);
	ask(further, further->first, 0);
	drain();
	assert_int_equal(lend(), 1);
	drain();
	assert_int_equal(further->fate, ANSWERED);
}

static void a_further_set_gets_a_ripe_key_of_our_own(void **state)
{
	assert_int_equal(overfill_call(true)->fate, ANSWERED);
}

static void a_signer_refuses_a_call_with_too_many_sets(void **state)
{
	static uint8_t request[HN_CALL_SIZE_MAX], reply[HN_CALL_SIZE_MAX];
	hn_writer_t writer = { request, sizeof(request) };
	hn_write_number(&writer, LOAN_SETS_MAX + 1, 1);
	for (unsigned i = 0; i <= LOAN_SETS_MAX; i++) {
		hn_signable_t set = numbered_set(i);
		loan_write_set(&writer, &set);
	}
	assert_int_equal(hn_call_answer(1, HN_CALL_SIGN, request, writer.size, reply), KNOT_EMALF);
	assert_int_equal(counts[COUNTER_MADE], 0);

	request[0] = LOAN_SETS_MAX;
	assert_true(hn_call_answer(1, HN_CALL_SIGN, request, writer.size, reply) > 0);
	assert_int_equal(counts[COUNTER_MADE], LOAN_SETS_MAX);
}

static hn_claim_t *add_zone(const knot_dname_t *apex)
{
	hn_statement_t statement = { .link = NULL };
	hn_claim_t *claim = NULL;
	hn_records_add(&statement.records, KNOT_RRTYPE_SOA, 60, (uint8_t[22]){ 0 }, 22);
	assert_int_equal(hn_claim_add(&claim, HN_SOURCE_ROUTER, apex, &statement), KNOT_EOK);
	hn_records_clear(&statement.records);
	return claim;
}

static void forget_signatures(const hn_signable_t *set)
{
	digest_t digest = cache_digest(set);
	cache_drop(&digest);
}

/*! \brief Both signers vouch for the keys, and their signatures are gathered. */
static void exchange_vouchers(void)
{
	anchors_t anchors;
	hn_namespace_settle();
	assert_int_equal(anchors_list(&anchors, hn_home()), KNOT_EOK);
	keyring_t both = ours;
	both.keys[KEY_NEXT] = others.keys[KEY_ACTIVE];
	assert_int_equal(vouchers_issue(&both, (keyset_t[]){ keys, keys }, &anchors, false),
	                 KNOT_EOK);
	assert_int_equal(vouchers_collect(keys, &anchors, 0, forget_signatures), KNOT_EOK);
}

static unsigned signatures_of_keys(const knot_dname_t *zone)
{
	hn_query_t query = { .parked = &clients->parked, .waited = 1U << HN_STAGE_SIGN };
	hn_records_t signatures = stage->signer(&query, &(hn_signable_t){ zone, zone, *hn_keys() });
	unsigned count = 0;
	HN_RR_FOREACH (rr, &signatures) {
		count++;
	}
	return count;
}

static void further_anchors_have_only_our_own_signature(void **state)
{
	enum {
		PREFIXES = ANCHORS_MAX + 5
	};
	knot_dname_storage_t zones[PREFIXES];
	hn_claim_t *claims[PREFIXES];
	hn_home_t *home = malloc(sizeof(*home));
	assert_non_null(home);
	*home = *hn_home();
	for (unsigned i = 0; i < PREFIXES; i++) {
		hn_addr_t base = hn_addr_parse("198.18.0.0");
		base.bytes[2] = 100 + i;
		home->subnets[home->subnet_count++] =
			(hn_subnet_t){ .prefix = hn_prefix(&base, 24), .ttl_max = UINT32_MAX };
		hn_name_reverse(zones[i], &base, 24);
		claims[i] = add_zone(zones[i]);
	}
	hn_home_publish(home);

	exchange_vouchers();
	assert_int_equal(signatures_of_keys(HN_HOME_ARPA), 2);
	for (unsigned i = 0; i < PREFIXES; i++) {
		assert_int_equal(signatures_of_keys(zones[i]), (1 + i < ANCHORS_MAX) ? 2 : 1);
	}
	json_t *printed = anchor_command.run(NULL);
	assert_int_equal(json_array_size(json_object_get(printed, "zones")), 1 + PREFIXES);
	json_decref(printed);

	for (unsigned i = 0; i < 1 + PREFIXES - ANCHORS_MAX; i++) {
		hn_claim_remove(claims[i]);
	}
	exchange_vouchers();
	assert_int_equal(signatures_of_keys(zones[PREFIXES - 1]), 2);
}

static void make_key(keyring_t *keyring)
{
	gnutls_x509_privkey_t private;
	gnutls_datum_t pem;
	assert_int_equal(gnutls_x509_privkey_init(&private), 0);
	assert_int_equal(gnutls_x509_privkey_generate(private, GNUTLS_PK_ECDSA, 256, 0), 0);
	assert_int_equal(gnutls_x509_privkey_export2_pkcs8(private, GNUTLS_X509_FMT_PEM, NULL,
	                                                   GNUTLS_PKCS_PLAIN, &pem),
	                 0);

	dnssec_key_t *key = NULL;
	assert_int_equal(dnssec_key_new(&key), DNSSEC_EOK);
	dnssec_key_set_algorithm(key, DNSSEC_KEY_ALGORITHM_ECDSA_P256_SHA256);
	assert_int_equal(dnssec_key_load_pkcs8(key, &(dnssec_binary_t){ pem.size, pem.data }),
	                 DNSSEC_EOK);
	dnssec_key_set_flags(key, HN_KEY_FLAGS_KSK);
	keyring->keys[KEY_ACTIVE].key = key;
	gnutls_free(pem.data);
	gnutls_x509_privkey_deinit(private);

	dnskey_t public = dnskey_of(key);
	keyset_add(&keys, key_room, &public);
}

static void on_contested(const knot_dname_t *name)
{
}

static void on_settled(void)
{
}

static int start(void **state)
{
	static const hn_observer_t observer = { hn_views_update, on_contested, on_settled };
	fake_home_setup(state);
	hn_namespace_observe(&observer);

	hn_records_t records = { 0 };
	assert_int_equal(keyset_records(keys, &records), KNOT_EOK);
	assert_int_equal(hn_keys_publish(&records), KNOT_EOK);
	hn_records_clear(&records);
	add_zone(HN_HOME_ARPA);
	hn_namespace_settle();

	ring = &ours;
	terms = (terms_t){ .signs = true, .listed = true, .ripe = true };
	memset(counts, 0, sizeof(counts));
	cache_limit(4 << 20);
	stage_start();
	return 0;
}

static int stop(void **state)
{
	stage_stop();
	vouchers_clear();
	return fake_home_teardown(state);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(an_additional_section_is_signed_over_several_queries),
		TEST(further_queries_fail_until_the_signer_has_replied),
		TEST(further_queries_get_a_ripe_key_of_our_own),
		TEST(a_further_set_fails_until_the_next_call),
		TEST(a_further_set_gets_a_ripe_key_of_our_own),
		TEST(a_signer_refuses_a_call_with_too_many_sets),
		TEST(further_anchors_have_only_our_own_signature),
	};
	keys = (keyset_t){ key_room };
	make_key(&ours);
	make_key(&others);
	hn_calls_carry(carry);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
