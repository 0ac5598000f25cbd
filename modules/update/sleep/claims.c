// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/names/namespace.h"
#include "modules/update/sleep/claims.h"

bool claims_name(knot_dname_storage_t out, const knot_dname_t *name, const knot_dname_t *domain)
{
	if (!hn_name_move(out, name, LOCAL_DOMAIN, domain)) {
		return false;
	}
	knot_dname_to_lower(out + 1 + out[0]);
	return true;
}

/*! \brief Adds a record to the statement for a name, if it says anything of that name. */
static int state_record(hn_statement_t *statement, const knot_dname_t *name, const record_t *record,
                        const knot_dname_t *domain)
{
	const hn_rr_t *rr = record->rr;
	uint16_t type = hn_rr_type(rr);
	if (!knot_dname_is_case_equal((type == KNOT_RRTYPE_PTR) ? rr->data : record->name, name)) {
		return KNOT_EOK;
	}

	uint8_t data[HN_SRV_TARGET_OFFSET + KNOT_DNAME_MAXLEN];
	knot_dname_t *target = data + HN_SRV_TARGET_OFFSET;
	switch (type) {
	case KNOT_RRTYPE_PTR:
		if (hn_name_shape(record->name, LOCAL_DOMAIN) != HN_SHAPE_SUBTYPE) {
			statement->unlisted &= record->unique;
			return KNOT_EOK;
		}
		return claims_name(target, record->name, domain)
		               ? hn_records_add_name(&statement->subtypes, type, HN_DEVICE_TTL,
		                                     target)
		               : KNOT_EOK;
	case KNOT_RRTYPE_SRV:
		memcpy(data, rr->data, HN_SRV_TARGET_OFFSET);
		return claims_name(target, rr->data + HN_SRV_TARGET_OFFSET, domain)
		               ? hn_records_add(&statement->records, type, HN_DEVICE_TTL, data,
		                                HN_SRV_TARGET_OFFSET + knot_dname_size(target))
		               : KNOT_ERANGE;
	default:
		return hn_records_add(&statement->records, type, HN_DEVICE_TTL, rr->data,
		                      hn_rr_length(rr));
	}
}

static int state_name(hn_statement_t *statement, const deposit_t *deposit, const knot_dname_t *name,
                      const knot_dname_t *domain)
{
	const registration_t *registration = &deposit->registration;
	statement->link = deposit->station.link;
	statement->owner.address = deposit->source;
	memcpy(statement->owner.mac, registration->owner.primary_mac, HN_MAC_SIZE);
	statement->unlisted = hn_name_shape(name, LOCAL_DOMAIN) == HN_SHAPE_INSTANCE;

	// RFC 6763 6.1
	int ret = KNOT_EOK;
	if (statement->unlisted && registration_find(registration, name, KNOT_RRTYPE_TXT) == NULL) {
		ret = hn_records_add(&statement->records, KNOT_RRTYPE_TXT, HN_DEVICE_TTL, "", 1);
	}
	for (record_t record = { 0 }; registration_next(registration, &record);) {
		ret = (ret == KNOT_EOK) ? state_record(statement, name, &record, domain) : ret;
	}
	return ret;
}

static hn_claim_t **find_claim(const claims_t *claims, const knot_dname_t *name)
{
	for (size_t i = 0; i < claims->count; i++) {
		if (claims->claims[i] != NULL &&
		    knot_dname_is_case_equal(claims->claims[i]->name, name)) {
			return &claims->claims[i];
		}
	}
	return NULL;
}

/*! \brief Moves the claim for a name from the old set to the new, or makes one. */
static int claim_name(claims_t *fresh, claims_t *old, const knot_dname_t *name,
                      const hn_statement_t *statement)
{
	hn_claim_t **kept = find_claim(old, name), *claim = (kept != NULL) ? *kept : NULL;
	int ret = (kept != NULL) ? hn_claim_update(claim, statement)
	                         : hn_claim_add(&claim, HN_SOURCE_SLEEPER, name, statement);
	if (ret == KNOT_EOK) {
		fresh->claims[fresh->count++] = claim;
		if (kept != NULL) {
			*kept = NULL;
		}
	}
	return ret;
}

int claims_set(claims_t *claims, const deposit_t *deposit, const knot_dname_t *domain,
               hn_time_t expires)
{
	const registration_t *registration = &deposit->registration;
	claims_t fresh = { .claims = calloc(registration->count + 1, sizeof(hn_claim_t *)) };
	if (fresh.claims == NULL) {
		return KNOT_ENOMEM;
	}

	int result = KNOT_EOK;
	for (record_t record = { 0 }; registration_next(registration, &record);) {
		knot_dname_storage_t name;
		uint16_t type = hn_rr_type(record.rr);
		if (type == KNOT_RRTYPE_PTR || type == KNOT_RRTYPE_TXT ||
		    !registration_backs(registration, &record) ||
		    !claims_name(name, record.name, domain) || find_claim(&fresh, name) != NULL) {
			continue;
		}

		hn_statement_t statement = { .expires = expires };
		int ret = state_name(&statement, deposit, record.name, domain);
		ret = (ret == KNOT_EOK) ? claim_name(&fresh, claims, name, &statement) : ret;
		result = (ret != KNOT_EOK) ? ret : result;
		hn_records_clear(&statement.records);
		hn_records_clear(&statement.subtypes);
	}

	// Its lease on this link has the interface's MAC, which need not be the primary one.
	for (size_t i = 0; i < fresh.count; i++) {
		hn_claim_sighted(fresh.claims[i], true, deposit->station.mac);
	}
	claims_clear(claims);
	*claims = fresh;
	return result;
}

bool claims_contested(const claims_t *claims)
{
	hn_namespace_settle();
	for (size_t i = 0; i < claims->count; i++) {
		const hn_claim_t *rival;
		HN_CLAIM_FOREACH (rival, claims->claims[i]->node) {
			if (rival->device > 0) {
				return true;
			}
		}
	}
	return false;
}

void claims_clear(claims_t *claims)
{
	for (size_t i = 0; i < claims->count; i++) {
		hn_claim_remove(claims->claims[i]);
	}
	free((void *)claims->claims);
	*claims = (claims_t){ 0 };
}

station_t claims_station(const hn_claim_t *claim)
{
	return station_at(claim->link_name, claim->seen_mac);
}
