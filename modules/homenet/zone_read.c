// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/glue/compat.h"
#include "modules/homenet/control.h"
#include "modules/homenet/zone_read.h"

#define OPENING_PAUSE_MS 10

// A filter of zone-status that gives one line for each zone.
#define ROLE_ONLY "r"

#define NAMED_TYPE_MAX 511

typedef struct {
	control_t *control;
	const knot_dname_t *zone;
	zone_copy_t *copy;
	bool has_soa;
} reader_t;

/*! \brief The view differs from the zone, so the zone's signatures and keys do not fit it. */
static bool is_signing_record(const knot_dname_t *zone, const zs_scanner_t *record)
{
	switch (record->r_type) {
	case KNOT_RRTYPE_RRSIG:
	case KNOT_RRTYPE_NSEC:
	case KNOT_RRTYPE_NSEC3:
	case KNOT_RRTYPE_NSEC3PARAM:
		return true;
	case KNOT_RRTYPE_DNSKEY:
	case KNOT_RRTYPE_CDNSKEY:
	case KNOT_RRTYPE_CDS:
		return knot_dname_is_case_equal(record->r_owner, zone);
	default:
		return false;
	}
}

static bool is_of_key_set(const knot_dname_t *zone, const zs_scanner_t *record)
{
	uint16_t type = (record->r_type == KNOT_RRTYPE_RRSIG) ? knot_wire_read_u16(record->r_data)
	                                                      : record->r_type;
	return type == KNOT_RRTYPE_DNSKEY && knot_dname_is_case_equal(record->r_owner, zone);
}

static void note_skipped(zone_copy_t *copy, const char *owner, const char *type)
{
	if (copy->skipped.text[0] == '\0') {
		snprintf(copy->skipped.text, sizeof(copy->skipped.text), "%s %s", owner, type);
	}
}

static int take_record(void *context, knot_ctl_data_t data)
{
	reader_t *reader = context;
	const zs_scanner_t *scanner;
	int ret = control_scan(reader->control, data, &scanner);
	if (ret == KNOT_EPARSEFAIL) {
		note_skipped(reader->copy, data[KNOT_CTL_IDX_OWNER], data[KNOT_CTL_IDX_TYPE]);
		return KNOT_EOK;
	} else if (ret != KNOT_EOK) {
		return ret;
	}

	zone_copy_t *copy = reader->copy;
	if (scanner->r_type == KNOT_RRTYPE_SOA) {
		reader->has_soa = true;
		// The serial is the first of five numbers at the end.
		copy->serial = knot_wire_read_u32(scanner->r_data + scanner->r_data_length -
		                                  5 * sizeof(copy->serial));
	}
	copy->is_signed |= scanner->r_type == KNOT_RRTYPE_RRSIG;
	if (!is_signing_record(reader->zone, scanner) ||
	    (copy->with_keys && is_of_key_set(reader->zone, scanner))) {
		claimset_add(&copy->draft, scanner->r_owner, scanner->r_type, scanner->r_ttl,
		             scanner->r_data, scanner->r_data_length);
	}
	return copy->draft.error;
}

static int take_zone_name(void *context, knot_ctl_data_t data)
{
	reader_t *reader = context;
	knot_dname_storage_t zone;
	if (data[KNOT_CTL_IDX_ZONE] == NULL ||
	    knot_dname_from_str(zone, data[KNOT_CTL_IDX_ZONE], sizeof(zone)) == NULL) {
		return KNOT_EMALF;
	}
	return hn_zone_list_add(&reader->copy->zones, zone);
}

/*! \brief Returns KNOT_ESPACE if knotd gave up at a record that it cannot print. */
static int run_command(reader_t *reader, knot_ctl_data_t *request, hn_control_take_f take)
{
	int ret = control_run(reader->control, request, take, reader);
	if (ret != KNOT_EDENIED) {
		return ret;
	}
	return control_refused_with(reader->control, KNOT_ESPACE) ? KNOT_ESPACE : KNOT_ENOZONE;
}

/*! \brief Gets past a record at which knotd gives up, for all types that have a name. */
static int read_by_type(reader_t *reader, knot_ctl_data_t *request)
{
	for (uint16_t number = 1; number <= NAMED_TYPE_MAX; number++) {
		char type[sizeof("TYPE65535") + sizeof("OPENPGPKEY")];
		if (knot_rrtype_is_metatype(number) ||
		    knot_rrtype_to_string(number, type, sizeof(type)) < 0 ||
		    strncmp(type, "TYPE", strlen("TYPE")) == 0) {
			continue;
		}

		(*request)[KNOT_CTL_IDX_TYPE] = type;
		int ret = run_command(reader, request, take_record);
		(*request)[KNOT_CTL_IDX_TYPE] = NULL;
		if (ret == KNOT_ESPACE) {
			note_skipped(reader->copy, "some of type", type);
		} else if (ret != KNOT_EOK) {
			return ret;
		}
	}
	note_skipped(reader->copy, "some of a type", "without a name");
	return KNOT_EOK;
}

static int read_records(reader_t *reader)
{
	knot_dname_txt_storage_t name;
	knot_ctl_data_t records = {
		[KNOT_CTL_IDX_CMD] = "zone-read",
		[KNOT_CTL_IDX_ZONE] = knot_dname_to_str(name, reader->zone, sizeof(name)),
	};

	int ret = run_command(reader, &records, take_record);
	if (ret == KNOT_ESPACE) {
		ret = read_by_type(reader, &records);
	}

	// From 3.4 on, a command that waits too long for another gets no records and no error.
	return (ret == KNOT_EOK && !reader->has_soa) ? KNOT_EEMPTYZONE : ret;
}

static int converse(reader_t *reader)
{
	knot_ctl_data_t zones = {
		[KNOT_CTL_IDX_CMD] = "zone-status",
		[KNOT_CTL_IDX_FILTERS] = ROLE_ONLY,
	};

	int ret = (reader->zone != NULL) ? read_records(reader) : KNOT_EOK;
	if (ret == KNOT_EOK) {
		ret = run_command(reader, &zones, take_zone_name);
	}
	return ret;
}

int zone_read(const char *socket_path, hn_time_t patience, const knot_dname_t *zone,
              zone_copy_t *copy)
{
	reader_t reader = { .zone = zone, .copy = copy };
	int ret = control_open(socket_path, &reader.control);
	for (hn_time_t waited = 0;
	     waited < patience && (ret == KNOT_ENOENT || ret == KNOT_ECONNREFUSED);
	     waited += OPENING_PAUSE_MS) {
		usleep(OPENING_PAUSE_MS * 1000);
		ret = control_open(socket_path, &reader.control);
	}
	if (ret == KNOT_EOK) {
		ret = converse(&reader);
		control_close(reader.control);
	}
	return ret;
}

void zone_copy_clear(zone_copy_t *copy)
{
	claimset_clear(&copy->draft);
	free(copy->zones);
	copy->zones = NULL;
}
