// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/name.h"
#include "common/net/rrtype.h"
#include "modules/forward/message/rebind.h"
#include "modules/forward/message/sift.h"

#define MX_TARGET_OFFSET 2
#define SOA_NUMBERS_SIZE 20
#define TTL_AS_GIVEN     UINT32_MAX // In place of the limit that a denial sets.

typedef struct {
	const record_t *first, *end;
} section_t;

#define SECTION_FOREACH(record, section) \
	for (const record_t *record = (section).first; record != (section).end; record++)

typedef struct {
	const question_t *question;
	const remit_t *remit;
	bool guarded; /*!< Against rebinding. */
	hn_addr_t rebinding;
	section_t answer, authority, additional;
	knot_dname_storage_t name; /*!< The end of the chain so far. */
	unsigned alias_count;
	const record_t *dnames[ALIASES_MAX + 1]; /*!< The one taken at each link, or NULL. */
	writer_t writer;
	unsigned written; /*!< Records since the last section ended. */
} sifter_t;

/*! \brief Is a lower-case name one for which this upstream does not speak? */
static bool is_barred(const sifter_t *sifter, const knot_dname_t *name)
{
	return !question_has(sifter->question, QUESTION_RAW) &&
	       policy_bars(sifter->remit->policy, sifter->remit->home, sifter->question, name);
}

static hn_addr_t forbidden_address(const sifter_t *sifter, const record_t *record)
{
	return sifter->guarded ? rebind_address(record, sifter->remit->home) : (hn_addr_t){ 0 };
}

/*! \brief The type, or 0 for a record of another class and for what is no data. */
static uint16_t type_of(const record_t *record)
{
	uint16_t type = hn_rr_type(record->rr);
	bool data = knot_wire_read_u16(record->rr->class) == KNOT_CLASS_IN && hn_type_is_data(type);
	return data ? type : 0;
}

/*! \brief The same, but a signature that the client wants counts as the type it covers. */
static uint16_t set_of(const sifter_t *sifter, const record_t *record)
{
	bool signature = type_of(record) == KNOT_RRTYPE_RRSIG &&
	                 hn_rr_length(record->rr) >= sizeof(uint16_t) &&
	                 question_has(sifter->question, QUESTION_DO);
	return signature ? knot_wire_read_u16(record->rr->data) : type_of(record);
}

static bool is_owned_by(const record_t *record, const knot_dname_t *name)
{
	knot_dname_storage_t owner;
	record_owner(record, owner);
	return knot_dname_is_equal(owner, name);
}

static void take_with_ttl(sifter_t *sifter, const record_t *record, uint32_t ttl, bool of_denial)
{
	const policy_t *policy = sifter->remit->policy;
	if (!of_denial && !question_has(sifter->question, QUESTION_RAW)) {
		ttl = MAX(ttl, policy->ttl_min);
	}
	writer_put(&sifter->writer, record, MIN(ttl, policy->ttl_max));
	sifter->written++;
}

static void take_with_own_ttl(sifter_t *sifter, const record_t *record, uint32_t ttl_max)
{
	take_with_ttl(sifter, record, MIN(hn_rr_ttl(record->rr), ttl_max), ttl_max != TTL_AS_GIVEN);
}

/*! \brief The records of a set must not be sent with different TTLs (RFC 2181 5.2). */
static uint32_t lowest_ttl(const sifter_t *sifter, section_t section,
                           bool (*counts)(const sifter_t *, const record_t *))
{
	uint32_t ttl = UINT32_MAX;
	SECTION_FOREACH (record, section) {
		if (hn_rr_ttl(record->rr) < ttl && counts(sifter, record)) {
			ttl = hn_rr_ttl(record->rr);
		}
	}
	return ttl;
}

/*! \brief Takes a record of which a name has only one, and its signatures. */
static void take_single(sifter_t *sifter, section_t section, const record_t *single,
                        uint32_t ttl_max)
{
	knot_dname_storage_t owner;
	record_owner(single, owner);
	take_with_own_ttl(sifter, single, ttl_max);

	SECTION_FOREACH (record, section) {
		if (type_of(record) == KNOT_RRTYPE_RRSIG &&
		    set_of(sifter, record) == type_of(single) && is_owned_by(record, owner)) {
			take_with_own_ttl(sifter, record, ttl_max);
		}
	}
}

/*! \brief The first record of a type whose owner is so many labels above the chain's end. */
static const record_t *find(const sifter_t *sifter, section_t section, uint16_t type,
                            int labels_min, int labels_max)
{
	SECTION_FOREACH (record, section) {
		if (type_of(record) != type) {
			continue;
		}
		knot_dname_storage_t owner;
		record_owner(record, owner);
		int labels = knot_dname_in_bailiwick(sifter->name, owner);
		if (labels >= labels_min && labels <= labels_max && !is_barred(sifter, owner)) {
			return record;
		}
	}
	return NULL;
}

static void take_dname(sifter_t *sifter)
{
	const record_t *dname =
		find(sifter, sifter->answer, KNOT_RRTYPE_DNAME, 1, KNOT_DNAME_MAXLABELS);
	for (unsigned i = 0; i < sifter->alias_count; i++) {
		if (sifter->dnames[i] == dname) {
			return;
		}
	}

	sifter->dnames[sifter->alias_count] = dname;
	if (dname != NULL) {
		take_single(sifter, sifter->answer, dname, TTL_AS_GIVEN);
	}
}

static bool ends_at_home(const sifter_t *sifter)
{
	// Only the question about the domain's DS comes here with a private name of its own.
	return sifter->alias_count > 0 && is_barred(sifter, sifter->name);
}

/*! \brief Takes the aliases in the order that stub resolvers need. False if they never end. */
static bool take_chain(sifter_t *sifter)
{
	uint16_t type = question_type(sifter->question);
	bool follow = type != KNOT_RRTYPE_CNAME && type != KNOT_RRTYPE_ANY;

	while (!is_barred(sifter, sifter->name)) {
		take_dname(sifter);
		const record_t *cname = find(sifter, sifter->answer, KNOT_RRTYPE_CNAME, 0, 0);
		if (cname == NULL || !follow) {
			break;
		}
		if (sifter->alias_count++ == ALIASES_MAX ||
		    !record_target(cname, 0, sifter->name)) {
			return false;
		}
		take_single(sifter, sifter->answer, cname, TTL_AS_GIVEN);
	}
	return true;
}

static bool is_asked_for(const sifter_t *sifter, const record_t *record)
{
	uint16_t type = question_type(sifter->question);
	return type_of(record) != 0 &&
	       (type == KNOT_RRTYPE_ANY || type_of(record) == type ||
	        set_of(sifter, record) == type) &&
	       is_owned_by(record, sifter->name);
}

/*! \brief Takes the records at the chain's end. False if there are none but signatures. */
static bool take_data(sifter_t *sifter)
{
	uint16_t type = question_type(sifter->question);
	uint32_t ttl = lowest_ttl(sifter, sifter->answer, is_asked_for);
	bool found = false;
	SECTION_FOREACH (record, sifter->answer) {
		if (is_asked_for(sifter, record)) {
			take_with_ttl(sifter, record, ttl, false);
			if (sifter->rebinding.size == 0) {
				sifter->rebinding = forbidden_address(sifter, record);
			}
			found = found || type_of(record) == type || type == KNOT_RRTYPE_ANY;
		}
	}
	return found;
}

/*! \brief Takes what proves a denial, or that a wildcard applies (RFC 4035 3.1.3). */
static void take_proofs(sifter_t *sifter, uint32_t ttl_max)
{
	SECTION_FOREACH (record, sifter->authority) {
		uint16_t type = set_of(sifter, record);
		if (type != KNOT_RRTYPE_NSEC && type != KNOT_RRTYPE_NSEC3) {
			continue;
		}

		// At the apex of a private zone it is the parent's record (RFC 8375 4).
		knot_dname_storage_t owner;
		record_owner(record, owner);
		if (*owner == 0 || !is_barred(sifter, hn_name_parent(owner))) {
			take_with_own_ttl(sifter, record, ttl_max);
		}
	}
}

/*! \brief Takes the authority section. Returns whether it lets a denial be cached. */
static bool take_authority(sifter_t *sifter, bool negative)
{
	const record_t *soa =
		find(sifter, sifter->authority, KNOT_RRTYPE_SOA, 0, KNOT_DNAME_MAXLABELS);
	bool denial = negative && soa != NULL && hn_rr_length(soa->rr) > SOA_NUMBERS_SIZE;

	uint32_t ttl_max = TTL_AS_GIVEN;
	if (denial) {
		const uint8_t *end = soa->rr->data + hn_rr_length(soa->rr);
		uint32_t minimum = knot_wire_read_u32(end - sizeof(minimum));
		ttl_max = MIN(MIN(minimum, hn_rr_ttl(soa->rr)), NEGATIVE_TTL_MAX);
		take_single(sifter, sifter->authority, soa, ttl_max);
	}
	if (question_has(sifter->question, QUESTION_DO)) {
		take_proofs(sifter, ttl_max);
	}
	return denial;
}

/*! \brief Does one of the records that were asked for name this host? */
static bool is_target(const sifter_t *sifter, const knot_dname_t *host)
{
	uint16_t type = question_type(sifter->question);
	if (type != KNOT_RRTYPE_NS && type != KNOT_RRTYPE_MX && type != KNOT_RRTYPE_SRV) {
		return false;
	}
	size_t offset = (type == KNOT_RRTYPE_SRV)  ? HN_SRV_TARGET_OFFSET
	                : (type == KNOT_RRTYPE_MX) ? MX_TARGET_OFFSET
	                                           : 0;

	SECTION_FOREACH (record, sifter->answer) {
		knot_dname_storage_t target;
		if (type_of(record) == type && record_target(record, offset, target) &&
		    knot_dname_is_equal(target, host) && is_owned_by(record, sifter->name)) {
			return true;
		}
	}
	return false;
}

static bool is_target_address(const sifter_t *sifter, const record_t *record)
{
	uint16_t type = set_of(sifter, record);
	if (type != KNOT_RRTYPE_A && type != KNOT_RRTYPE_AAAA) {
		return false;
	}
	knot_dname_storage_t owner;
	record_owner(record, owner);
	return is_target(sifter, owner) && !is_barred(sifter, owner);
}

/*! \brief These addresses travel with this answer alone, and never answer for their name. */
static void take_additional(sifter_t *sifter)
{
	if (sifter->additional.end - sifter->additional.first > ADDITIONAL_MAX) {
		return;
	}

	// Leaving out one address would break its set.
	SECTION_FOREACH (record, sifter->additional) {
		if (forbidden_address(sifter, record).size > 0) {
			return;
		}
	}

	uint32_t ttl = lowest_ttl(sifter, sifter->additional, is_target_address);
	SECTION_FOREACH (record, sifter->additional) {
		if (is_target_address(sifter, record)) {
			take_with_ttl(sifter, record, ttl, false);
		}
	}
}

/*! \brief Tells a server that does not recurse from one that has no data (RFC 2308 2.2). */
static bool is_referral(const sifter_t *sifter, const uint8_t *header)
{
	bool ns = false, soa = false;
	SECTION_FOREACH (record, sifter->authority) {
		ns = ns || type_of(record) == KNOT_RRTYPE_NS;
		soa = soa || type_of(record) == KNOT_RRTYPE_SOA;
	}
	bool lame = !knot_wire_get_ra(header) && !knot_wire_get_aa(header);
	return (ns || lame) && !soa && sifter->answer.first == sifter->answer.end;
}

static unsigned end_section(sifter_t *sifter)
{
	unsigned count = sifter->written;
	sifter->written = 0;
	return count;
}

/*! \brief Takes all that follows the chain. Returns whether the answer may be cached. */
static bool take_rest(sifter_t *sifter, const uint8_t *header)
{
	uint8_t *out = sifter->writer.wire;

	// Even the upstream's rcode is about a name that it knows nothing of.
	if (ends_at_home(sifter)) {
		knot_wire_set_ancount(out, end_section(sifter));
		take_authority(sifter, false);
		knot_wire_set_nscount(out, end_section(sifter));
		return true;
	}

	uint8_t rcode = knot_wire_get_rcode(header);
	knot_wire_set_rcode(out, rcode);
	if (knot_wire_get_ad(header) && sifter->remit->trusts_ad) {
		knot_wire_set_ad(out);
	}

	bool positive = rcode == KNOT_RCODE_NOERROR && take_data(sifter);
	knot_wire_set_ancount(out, end_section(sifter));
	bool denial = take_authority(sifter, !positive);
	knot_wire_set_nscount(out, end_section(sifter));
	if (positive) {
		take_additional(sifter);
		knot_wire_set_arcount(out, end_section(sifter));
	}

	// Without a SOA, a denial could circle between caches for ever (RFC 2308 5).
	return positive || (denial && rcode != KNOT_RCODE_YXDOMAIN);
}

/*! \brief Kept for a while, so that a page that asks again and again costs no more queries. */
static void withhold(answer_t **answer, const sifter_t *sifter)
{
	const question_t *question = sifter->question;
	uint8_t wire[KNOT_WIRE_HEADER_SIZE + sizeof(question->key)] = { 0 };
	memcpy(wire + KNOT_WIRE_HEADER_SIZE, question->key, question->size);

	// That is how an upstream blocks a name, and a refusal would send the client to another.
	knot_wire_set_rcode(wire, hn_addr_is_any(&sifter->rebinding) ? KNOT_RCODE_NOERROR
	                                                             : KNOT_RCODE_REFUSED);

	uint32_t lifetime = MIN((*answer)->lifetime, REFUSAL_TTL_MAX);
	free(*answer);
	*answer = answer_new(wire, KNOT_WIRE_HEADER_SIZE + question->size, question,
	                     sifter->remit->now);
	if (*answer != NULL) {
		(*answer)->withheld = true;
		(*answer)->lifetime = lifetime;
	}
}

static void keep(const sifter_t *sifter, bool cacheable, reply_t *reply)
{
	hn_time_t now = sifter->remit->now;
	answer_t *answer =
		answer_new(sifter->writer.wire, sifter->writer.size, sifter->question, now);
	if (answer != NULL) {
		answer->lifetime = cacheable ? answer->lifetime : 0;
		answer->leads_home = ends_at_home(sifter);
		if (sifter->rebinding.size > 0) {
			withhold(&answer, sifter);
		}
	}

	reply->answer = answer;
	reply->rebinding = sifter->rebinding;
	reply->reason = (answer == NULL) ? knot_strerror(KNOT_ENOMEM) : NULL;
}

void sift(const parsed_t *parsed, const question_t *question, const remit_t *remit, reply_t *reply)
{
	static uint8_t out[KNOT_WIRE_MAX_PKTSIZE];
	memset(out, 0, KNOT_WIRE_HEADER_SIZE);
	memcpy(out + KNOT_WIRE_HEADER_SIZE, question->key, question->size);

	const record_t *authority = parsed->records + knot_wire_get_ancount(parsed->wire);
	const record_t *additional = authority + knot_wire_get_nscount(parsed->wire);
	sifter_t sifter = {
		.question = question,
		.remit = remit,
		.guarded = !question_has(question, QUESTION_RAW) &&
		           !policy_allows_inside(remit->policy, question),
		.answer = { parsed->records, authority },
		.authority = { authority, additional },
		.additional = { additional, parsed->records + parsed->count },
	};
	memcpy(sifter.name, question_name(question), question->size - QUESTION_TAIL_SIZE);
	writer_init(&sifter.writer, out, KNOT_WIRE_HEADER_SIZE + question->size, sizeof(out));

	if (knot_wire_get_rcode(parsed->wire) == KNOT_RCODE_NOERROR &&
	    is_referral(&sifter, parsed->wire)) {
		reply->reason = "referral";
		return;
	}
	if (!take_chain(&sifter)) {
		reply->reason = "broken CNAME chain";
		return;
	}
	bool cacheable = take_rest(&sifter, parsed->wire);
	if (sifter.writer.error != KNOT_EOK) {
		reply->reason = "malformed reply";
		return;
	}
	keep(&sifter, cacheable, reply);
}
