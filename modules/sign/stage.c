// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/sign/stage.h"
#include "common/base/clock.h"
#include "common/base/event.h"
#include "common/names/keys.h"
#include "common/net/home.h"
#include "modules/sign/cache.h"
#include "modules/sign/clocks.h"
#include "modules/sign/lender.h"
#include "modules/sign/loans.h"
#include "modules/sign/queue.h"
#include "modules/sign/rrsig.h"
#include "modules/sign/sign.h"
#include "modules/sign/team.h"
#include "modules/sign/vouchers.h"

// For one query's additional section. The rest is left out until later ones have made it.
#define OPTIONAL_MAX 64

// A small step back of the clock stays within what validators allow.
#define STEP_TOLERATED 60
#define USABLE_AGE     (RRSIG_VALIDITY - RRSIG_SKEW)
#define SWEEP_GAP      (HOUR * HN_SECOND)

// The notes in hn_query_t.signing.
enum {
	LACKS_REQUIRED = 1 << LOAN_LANES,
	LACKS_OPTIONAL = LACKS_REQUIRED << 1,
	LACKS_INVENTED = LACKS_REQUIRED << 2,
	HAS_OLD = LACKS_REQUIRED << 3,
	BORROWED = LACKS_REQUIRED << 4,
	BORROWED_TWICE = LACKS_REQUIRED << 5,
	MADE_ONE = LACKS_REQUIRED << 6, // The higher bits count those of the additional section.
};

static hn_timer_t sweep_timer;
static hn_listener_t home_listener;
static knot_dname_storage_t signed_global; // The global name that the cache is for.

static bool is_key_set(const hn_signable_t *set)
{
	return hn_records_find(&set->records, KNOT_RRTYPE_DNSKEY) != NULL &&
	       knot_dname_is_equal(set->owner, set->zone);
}

/*! \brief Is it the keys of an anchor's zone, with the signers' signatures at hand? */
static bool is_vouched(const hn_signable_t *set)
{
	return is_key_set(set) && hn_records_equal(&set->records, hn_keys()) &&
	       vouchers_held(set->zone) != 0;
}

static int make_records(hn_records_t *out, const hn_signable_t *set)
{
	if (is_vouched(set)) {
		return vouchers_write(out, set);
	}

	uint16_t flags = team_is_global(set->zone) ? HN_KEY_FLAGS_ZSK : HN_KEY_FLAGS_KSK;
	hn_signable_t canonical = { set->owner, set->zone };
	int ret = rrsig_canonical(&canonical.records, &set->records);
	for (key_state_t state = 0; state < KEY_STATE_COUNT && ret == KNOT_EOK; state++) {
		const dnssec_key_t *key = team_ring()->keys[state].key;
		const hn_rr_t *listed = NULL;
		if (key != NULL && is_key_set(set)) {
			dnskey_t public = dnskey_of(key);
			listed = dnskey_among(&set->records, &public);
		}
		if (state == KEY_ACTIVE || listed != NULL) {
			ret = rrsig_add(out, &canonical, key,
			                (listed != NULL) ? knot_wire_read_u16(listed->data) : flags,
			                clocks_window());
			hn_count(&sign_module, HN_LOOP_THREAD, COUNTER_MADE);
		}
	}
	hn_records_clear(&canonical.records);
	return ret;
}

static signature_t *make(const hn_signable_t *set, const digest_t *digest, int64_t now)
{
	hn_records_t records = { 0 };
	signature_t *signature = (make_records(&records, set) == KNOT_EOK)
	                                 ? cache_put(digest, &records, set->invented, now)
	                                 : NULL;
	hn_records_clear(&records);
	hn_gauge(&sign_module, COUNTER_CACHE_BYTES, cache_size());
	return signature;
}

static bool has_its_turn(const hn_query_t *query, const hn_signable_t *set)
{
	return query->parked != NULL && hn_query_waited(query, HN_STAGE_SIGN) &&
	       query->result != &queue_shed &&
	       (!set->optional || query->signing / MADE_ONE < OPTIONAL_MAX);
}

/*! \brief Returns the lane of a loan, 0 if our own key is to sign, or negative if none can now. */
static int choose_signer(const hn_query_t *query, const hn_signable_t *set, const digest_t *digest)
{
	const terms_t *terms = team_terms(team_is_global(set->zone));
	if ((terms->signs && terms->ripe) || terms->lender_count == 0 || is_vouched(set)) {
		return 0;
	} else if (!loans_possible(terms->global)) {
		return terms->listed ? 0 : KNOT_EBUSY;
	}

	// The set may have changed while the query waited for the first loan.
	unsigned earlier = query->parked->signing;
	bool asks = (earlier & BORROWED) == 0 ||
	            ((earlier & BORROWED_TWICE) == 0 && !set->invented && !set->optional);
	int lane = asks ? loans_ask(set, digest) : KNOT_EBUSY;
	if (lane == KNOT_ELIMIT) {
		return terms->listed ? 0 : lane;
	}
	return (lane < 0 && terms->ripe && !set->optional) ? 0 : lane;
}

/*! \brief Lets a reply that will not be sent go on, so that one call has all of its sets. */
static hn_records_t stand_in(void)
{
	static uint8_t bytes[sizeof(hn_rr_t) + P256_SIZE];
	knot_wire_write_u16(((hn_rr_t *)bytes)->length, P256_SIZE);
	return (hn_records_t){ bytes, sizeof(bytes) };
}

static hn_records_t find_signatures(hn_query_t *query, const hn_signable_t *set)
{
	int64_t now = hn_wall_seconds();
	digest_t digest = cache_digest(set);
	signature_t *signature = cache_get(&digest);
	int64_t age = (signature != NULL) ? now - signature->made : INT64_MAX;
	if (age >= -STEP_TOLERATED && age < RRSIG_RENEWAL) {
		return signature->records;
	}

	int lane = KNOT_EBUSY;
	if (has_its_turn(query, set)) {
		query->signing += set->optional ? MADE_ONE : 0;
		lane = choose_signer(query, set, &digest);
	}
	if (lane == 0) {
		if ((signature = make(set, &digest, now)) != NULL) {
			return signature->records;
		}
		age = INT64_MAX; // The old one may have gone to make room.
	}

	query->signing |= set->invented ? LACKS_INVENTED : 0;
	if (age >= -STEP_TOLERATED && age < USABLE_AGE) {
		query->signing |= (atomic_exchange(&signature->reported, now) != now) ? HAS_OLD : 0;
		return signature->records;
	} else if (lane > 0) {
		query->signing |= lane | LACKS_REQUIRED;
		return stand_in();
	}
	query->signing |= set->optional ? LACKS_OPTIONAL : LACKS_REQUIRED;
	return (hn_records_t){ 0 };
}

static bool has_room(const hn_query_t *query)
{
	return queue_has_room((query->parked != NULL) ? &query->parked->client
	                                              : knotd_qdata_remote_addr(query->qdata),
	                      (query->signing & LACKS_INVENTED) != 0);
}

static void answer(hn_query_t *query)
{
	if (query->signer == NULL || (query->outcome == HN_UNANSWERED && !query->aliased)) {
		return;
	}

	if ((query->signing & LOAN_LANE_BITS) != 0) {
		query->signing |= BORROWED |
		                  (((query->parked->signing & BORROWED) != 0) ? BORROWED_TWICE : 0);
		query->waited &= ~(1U << HN_STAGE_SIGN);
	}
	if ((query->signing & (LACKS_REQUIRED | LACKS_OPTIONAL)) != 0) {
		if (has_room(query) && hn_query_park(query, HN_STAGE_SIGN)) {
			return;
		} else if ((query->signing & LACKS_REQUIRED) != 0) {
			hn_count(&sign_module, query->thread, COUNTER_SHED);
			hn_query_fail(query, KNOT_RCODE_SERVFAIL, KNOT_EDNS_EDE_NOT_READY);
			return;
		}
	} else if ((query->signing & HAS_OLD) != 0 && !hn_query_waited(query, HN_STAGE_SIGN)) {
		hn_query_notify(query, HN_STAGE_SIGN);
	}

	// The NSEC says that the name exists, and most validators hold us to that (RFC 9824 5).
	query->compact_ok = hn_query_takes_compact(query);
	if (query->outcome == HN_NXDOMAIN && !query->compact_ok) {
		query->rcode = KNOT_RCODE_NOERROR;
	}
}

static void wait_for_turn(hn_parked_t *parked)
{
	queue_add(parked, (parked->signing & LACKS_INVENTED) != 0);
}

static void wait_for_loans(hn_parked_t *parked)
{
	loans_await(parked, wait_for_turn);
}

static void sweep(hn_timer_t *timer)
{
	int64_t now = hn_wall_seconds();
	cache_keep(now - USABLE_AGE, now + STEP_TOLERATED);
	hn_gauge(&sign_module, COUNTER_CACHE_BYTES, cache_size());
	hn_timer_after(timer, SWEEP_GAP, sweep);
}

/*! \brief A key has another tag in the zone of the global name. */
static void on_home(void)
{
	const hn_home_t *home = hn_home();
	if (home != NULL && !knot_dname_is_equal(home->global, signed_global)) {
		memcpy(signed_global, home->global, sizeof(signed_global));
		cache_clear();
	}
}

void stage_start(void)
{
	static const hn_stage_t stage = { answer, wait_for_loans, find_signatures };

	cache_clear();
	on_home();
	sweep(&sweep_timer);
	hn_listen(&home_listener, HN_EVENT_HOME, on_home);
	hn_stage_set(HN_STAGE_SIGN, &stage);
	hn_calls_serve(HN_CALL_SIGN, lender_answer);
}

void stage_stop(void)
{
	hn_stage_set(HN_STAGE_SIGN, NULL);
	hn_unlisten(&home_listener);
	hn_timer_stop(&sweep_timer);
	hn_calls_serve(HN_CALL_SIGN, NULL);
	loans_clear();
	queue_clear();
	cache_clear();
}
