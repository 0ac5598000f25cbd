// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/bytes.h"
#include "common/glue/compat.h"
#include "common/mesh/bulletin.h"
#include "common/mesh/rows.h"
#include "modules/homenet/public/election.h"
#include "modules/homenet/public/pool.h"

#define FLAG_ABLE   0x01 // To write it.
#define FLAG_SERIAL 0x02
#define FLAG_UNREAD 0x04 // Its serial and keys follow.

#define SHOWN_MAX (1 + REVERSE_ZONES_MAX)

// Serials compare only within half their range (RFC 1982), so none may fall further behind.
#define LAG_MAX (1U << 30)

#define KEY_FLAG_SEP          0x0001
#define DS_DIGEST_TYPE_OFFSET 3

typedef struct {
	unsigned flags; // With none, the router lacks the zone.
	uint32_t serial;
} shown_t;

/*! \brief TLVs of one type that are being made. */
typedef struct {
	hn_writer_t values;
	size_t count;
	hn_tlv_t each[SHOWN_MAX * SIGNER_KEYS_MAX];
	uint8_t bytes[HN_BULLETIN_SIZE_MAX];
} tlvs_t;

static bool is_other(const hn_router_t *router)
{
	return router->id != hn_router_self();
}

static shown_t shown_by(const hn_router_t *router, const knot_dname_t *zone)
{
	for (hn_tlv_t tlv = { 0 }; hn_router_next_tlv(router, HN_TLV_GLOBAL_ZONE, &tlv);) {
		hn_reader_t reader = { tlv.value, tlv.size };
		shown_t shown = { .flags = hn_read_number(&reader, 1) };
		shown.serial = hn_read_number(&reader, sizeof(shown.serial));
		if (knot_dname_is_equal(hn_read_name(&reader), zone) && !reader.failed) {
			return shown;
		}
	}
	return (shown_t){ 0 };
}

/*! \brief The key to be freed, or NULL if it is none, like that which asks to delete the DS. */
static dnssec_key_t *parse_key(const knot_dname_t *zone, const uint8_t *data, size_t size)
{
	dnssec_key_t *key = NULL;
	if (dnssec_key_new(&key) != DNSSEC_EOK || dnssec_key_set_dname(key, zone) != DNSSEC_EOK ||
	    dnssec_key_set_rdata(key, &(dnssec_binary_t){ size, (uint8_t *)data }) != DNSSEC_EOK ||
	    !dnssec_key_can_verify(key)) {
		dnssec_key_free(key);
		return NULL;
	}
	return key;
}

static void read_keys(const hn_router_t *router, const knot_dname_t *zone, hn_records_t *keys,
                      int *error)
{
	unsigned count = 0;
	for (hn_tlv_t tlv = { 0 };
	     count < SIGNER_KEYS_MAX && hn_router_next_tlv(router, HN_TLV_GLOBAL_KEY, &tlv);) {
		hn_reader_t reader = { tlv.value, tlv.size };
		uint16_t type = hn_read_number(&reader, sizeof(type));
		bool fits = knot_dname_is_equal(hn_read_name(&reader), zone) && !reader.failed &&
		            (type == KNOT_RRTYPE_DNSKEY || type == KNOT_RRTYPE_CDNSKEY);
		dnssec_key_t *key = fits ? parse_key(zone, reader.next, reader.left) : NULL;
		if (key != NULL &&
		    hn_records_add(keys, type, 0, reader.next, reader.left) != KNOT_EOK) {
			*error = KNOT_ENOMEM;
		}
		count += fits;
		dnssec_key_free(key);
	}
}

static bool others_sign(const knot_dname_t *zone)
{
	for (size_t i = 0; i < hn_router_count(); i++) {
		const hn_router_t *router = hn_router_at(i);
		for (hn_tlv_t tlv = { 0 };
		     is_other(router) && hn_router_next_tlv(router, HN_TLV_GLOBAL_KEY, &tlv);) {
			hn_reader_t reader = { tlv.value, tlv.size };
			if (hn_read_number(&reader, sizeof(uint16_t)) == KNOT_RRTYPE_DNSKEY &&
			    knot_dname_is_equal(hn_read_name(&reader), zone)) {
				return true;
			}
		}
	}
	return false;
}

/*! \brief One of knotd's own records at the apex. */
static const hn_rr_t *own_record(const zone_t *zone, uint16_t type)
{
	return zone->seen.is_signed ? hn_records_find(rrmap_get(&zone->theirs, zone->name), type)
	                            : NULL;
}

static bool lacks_signing(const zone_t *zone)
{
	return !zone->seen.is_signed && others_sign(zone->name);
}

static void end_tlv(tlvs_t *tlvs, size_t start)
{
	tlvs->each[tlvs->count++] =
		(hn_tlv_t){ .size = tlvs->values.size - start, .value = tlvs->bytes + start };
}

static void add_keys(tlvs_t *tlvs, const zone_t *zone)
{
	size_t limit = zone->seen.is_signed ? tlvs->count + SIGNER_KEYS_MAX : 0;
	const hn_records_t *apex = rrmap_get(&zone->theirs, zone->name);
	HN_RR_FOREACH (rr, apex) {
		if (tlvs->count < limit && (hn_rr_type(rr) == KNOT_RRTYPE_DNSKEY ||
		                            hn_rr_type(rr) == KNOT_RRTYPE_CDNSKEY)) {
			size_t start = tlvs->values.size;
			hn_write_number(&tlvs->values, hn_rr_type(rr), sizeof(uint16_t));
			hn_write_name(&tlvs->values, zone->name);
			hn_write_bytes(&tlvs->values, rr->data, hn_rr_length(rr));
			end_tlv(tlvs, start);
		}
	}
}

static void add_zone(tlvs_t *tlvs, const kept_t *kept, bool barred)
{
	uint32_t serial = 0;
	bool sound = kept->failures < FAILURES_TOLERATED && !barred;
	unsigned flags = sound ? FLAG_UNREAD : 0;
	if (zone_serial(&kept->zone, &serial)) {
		flags = FLAG_SERIAL | ((sound && !lacks_signing(&kept->zone)) ? FLAG_ABLE : 0);
	}

	size_t start = tlvs->values.size;
	hn_write_number(&tlvs->values, flags, 1);
	hn_write_number(&tlvs->values, serial, sizeof(serial));
	hn_write_name(&tlvs->values, kept->zone.name);
	end_tlv(tlvs, start);
}

static int post(uint16_t type, const tlvs_t *tlvs)
{
	return tlvs->values.failed ? KNOT_ELIMIT : hn_bulletin_post(type, tlvs->each, tlvs->count);
}

int election_show(const keeper_t *own)
{
	kept_t *const *zones = own->zones;
	tlvs_t *serials = calloc(2, sizeof(tlvs_t)), *keys;
	if (serials == NULL) {
		return KNOT_ENOMEM;
	}
	keys = serials + 1;
	serials->values = (hn_writer_t){ serials->bytes, sizeof(serials->bytes) };
	keys->values = (hn_writer_t){ keys->bytes, sizeof(keys->bytes) };
	for (unsigned i = 0; i < own->count && serials->count < SHOWN_MAX; i++) {
		if (zones[i]->in_use && zones[i]->error != KNOT_ENOZONE) {
			add_zone(serials, zones[i], own->ledger_error != KNOT_EOK);
			add_keys(keys, &zones[i]->zone);
		}
	}

	// The row repeats the serials. Whoever has it has all that their copies were made from.
	int ret = post(HN_TLV_GLOBAL_ZONE, serials);
	if (ret == KNOT_EOK) {
		ret = hn_row_ensure(HN_TABLE_PUBLIC_OPTIONS, &(uint8_t){ POOL_ZONES }, 1,
		                    serials->bytes, serials->values.size);
	}
	if (ret == KNOT_EOK) {
		ret = post(HN_TLV_GLOBAL_KEY, keys);
	}
	free(serials);
	return ret;
}

void election_withdraw(void)
{
	hn_bulletin_post(HN_TLV_GLOBAL_ZONE, NULL, 0);
	hn_bulletin_post(HN_TLV_GLOBAL_KEY, NULL, 0);
}

static bool has_rows_of(const hn_router_t *router, bool latest)
{
	const hn_row_t *row =
		hn_row_find(router->id, HN_TABLE_PUBLIC_OPTIONS, &(uint8_t){ POOL_ZONES }, 1);
	if (row == NULL || !router->reachable) {
		return row != NULL;
	}

	size_t count = 0;
	for (hn_reader_t reader = { row->value, row->size }; reader.left > 0; count++) {
		unsigned flags = hn_read_number(&reader, 1);
		uint32_t serial = hn_read_number(&reader, sizeof(serial));
		shown_t shown = shown_by(router, hn_read_name(&reader));
		if (reader.failed || shown.flags != flags || (latest && shown.serial != serial) ||
		    (flags & FLAG_UNREAD) != 0) {
			return false;
		}
	}
	for (hn_tlv_t tlv = { 0 }; hn_router_next_tlv(router, HN_TLV_GLOBAL_ZONE, &tlv);) {
		count--;
	}
	return count == 0;
}

bool election_is_informed(void)
{
	for (size_t i = 0; i < hn_router_count(); i++) {
		if (is_other(hn_router_at(i)) && !has_rows_of(hn_router_at(i), false)) {
			return false;
		}
	}
	return true;
}

/*! \brief The most senior router that can be reached and can write the zone; or 0. */
static hn_router_id_t election_writer(const knot_dname_t *zone)
{
	for (size_t i = 0; i < hn_router_count(); i++) {
		const hn_router_t *router = hn_router_at(i);
		if (router->reachable && (shown_by(router, zone).flags & FLAG_ABLE) != 0) {
			return router->id;
		}
	}
	return 0;
}

const knot_dname_t *election_writer_name(const knot_dname_t *zone)
{
	hn_router_id_t writer = (hn_router_count() > 1) ? election_writer(zone) : 0;
	if (writer == 0 || hn_home() == NULL) {
		return NULL;
	} else if (writer == hn_router_self()) {
		return hn_home()->router;
	}
	const hn_peer_t *peer = hn_home_peer(hn_home(), writer);
	return (peer != NULL) ? peer->name : NULL;
}

bool election_is_held_elsewhere(const knot_dname_t *zone)
{
	for (size_t i = 0; i < hn_router_count(); i++) {
		if (is_other(hn_router_at(i)) && shown_by(hn_router_at(i), zone).flags != 0) {
			return true;
		}
	}
	return false;
}

uint32_t election_leap(const zone_t *zone)
{
	uint32_t own;
	hn_router_id_t writer = election_writer(zone->name);
	if (writer == 0 || !zone_serial(zone, &own)) {
		return 0;
	} else if (writer != hn_router_self()) {
		int32_t lag = shown_by(hn_router_find(writer), zone->name).serial - own;
		return (lag > (int32_t)LAG_MAX) ? lag - LAG_MAX / 2 : 0;
	}

	int64_t lag = INT32_MIN, unheard = 0;
	bool senior = true;
	for (size_t i = 0; i < hn_router_count(); i++) {
		const hn_router_t *router = hn_router_at(i);
		shown_t shown = shown_by(router, zone->name);
		senior = senior && is_other(router);
		if (!is_other(router) || (shown.flags & FLAG_SERIAL) == 0) {
			continue;
		} else if (router->reachable && !has_rows_of(router, true)) {
			return 0; // Its copy may follow a decision that has not reached us.
		}
		lag = MAX(lag, (int32_t)(shown.serial - own));

		// The writer before us may have leapt just before it was lost.
		unheard = (senior && !router->reachable) ? 2 * SERIAL_LEAD : unheard;
	}

	// Two routers that take over at once must not give one serial to different copies.
	return (lag > -SERIAL_LEAD / 2)
	               ? MIN(lag + unheard + SERIAL_LEAD + dnssec_random_uint16_t(), INT32_MAX)
	               : 0;
}

static void want_ds(zone_t *zone, const hn_rr_t *rr, const hn_rr_t *own_cds)
{
	dnssec_key_t *key = parse_key(zone->name, rr->data, hn_rr_length(rr));
	dnssec_binary_t ds = { 0 };
	if (key != NULL &&
	    dnssec_key_create_ds(key, own_cds->data[DS_DIGEST_TYPE_OFFSET], &ds) == DNSSEC_EOK) {
		rrmap_add(&zone->wanted, zone->name, KNOT_RRTYPE_CDS, hn_rr_ttl(own_cds), ds.data,
		          ds.size);
		rrmap_add(&zone->wanted, zone->name, KNOT_RRTYPE_CDNSKEY, hn_rr_ttl(own_cds),
		          rr->data, hn_rr_length(rr));
	}
	dnssec_binary_free(&ds);
	dnssec_key_free(key);
}

void election_want_keys(zone_t *zone)
{
	const hn_rr_t *own_key = own_record(zone, KNOT_RRTYPE_DNSKEY),
		      *own_cds = own_record(zone, KNOT_RRTYPE_CDS);
	for (size_t i = 0; i < hn_router_count() && own_key != NULL; i++) {
		hn_records_t keys = { 0 };
		if (is_other(hn_router_at(i))) {
			read_keys(hn_router_at(i), zone->name, &keys, &zone->wanted.error);
		}

		// A CDS set replaces all of the parent's DS (RFC 7344 4), so it is for all or none.
		bool submits = hn_records_find(&keys, KNOT_RRTYPE_CDNSKEY) != NULL;
		HN_RR_FOREACH (rr, &keys) {
			bool is_dnskey = hn_rr_type(rr) == KNOT_RRTYPE_DNSKEY;
			if (is_dnskey) {
				rrmap_add(&zone->wanted, zone->name, KNOT_RRTYPE_DNSKEY,
				          hn_rr_ttl(own_key), rr->data, hn_rr_length(rr));
			}
			if (own_cds != NULL && hn_rr_length(own_cds) > DS_DIGEST_TYPE_OFFSET &&
			    (submits ? !is_dnskey
			             : (knot_wire_read_u16(rr->data) & KEY_FLAG_SEP) != 0)) {
				want_ds(zone, rr, own_cds);
			}
		}
		hn_records_clear(&keys);
	}
}

const char *election_flaw(const zone_t *zone)
{
	if (lacks_signing(zone)) {
		return "is signed at another router, so this copy does not validate: set "
		       "'dnssec-signing: on'";
	} else if (zone->seen.is_signed && own_record(zone, KNOT_RRTYPE_CDS) == NULL &&
	           others_sign(zone->name)) {
		return "has no CDS here, so its parent may miss a router's key: set "
		       "'cds-cdnskey-publish: always' in its policy";
	}
	return NULL;
}
