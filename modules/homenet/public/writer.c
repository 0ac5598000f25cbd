// SPDX-License-Identifier: GPL-3.0-or-later

#include <nettle/base16.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "modules/homenet/control.h"
#include "modules/homenet/public/rdata.h"
#include "modules/homenet/public/stored.h"
#include "modules/homenet/public/writer.h"

#define ABORT_TRIES    20
#define ABORT_PAUSE_US 100000

typedef struct {
	job_t *job;
	control_t *control;
	knot_dname_txt_storage_t zone;
} writer_t;

static int run(writer_t *writer, knot_ctl_data_t *request, hn_control_take_f take)
{
	(*request)[KNOT_CTL_IDX_ZONE] = writer->zone;
	int ret = control_run(writer->control, request, take, writer);
	if (ret != KNOT_EDENIED) {
		return ret;
	}

	hn_text_t *refusal = &writer->job->refusal;
	snprintf(refusal->text, sizeof(refusal->text), "%s", control_refusal(writer->control));
	return control_refused_with(writer->control, KNOT_ENOZONE)       ? KNOT_ENOZONE
	       : control_refused_with(writer->control, KNOT_TXN_EEXISTS) ? KNOT_EBUSY
	                                                                 : KNOT_EDENIED;
}

static int run_plain(writer_t *writer, const char *command)
{
	knot_ctl_data_t request = { [KNOT_CTL_IDX_CMD] = command };
	return run(writer, &request, NULL);
}

static int take_record(void *context, knot_ctl_data_t line)
{
	writer_t *writer = context;
	snapshot_t *snapshot = &writer->job->snapshot;
	const zs_scanner_t *record;
	knot_dname_storage_t owner;
	uint16_t type;
	int ret = control_scan(writer->control, line, &record);
	if (ret == KNOT_EOK) {
		snapshot_add(snapshot, record->r_owner, record->r_type, record->r_ttl,
		             record->r_data, record->r_data_length);
	} else if (ret == KNOT_EPARSEFAIL &&
	           knot_dname_from_str(owner, line[KNOT_CTL_IDX_OWNER], sizeof(owner)) != NULL &&
	           knot_rrtype_from_string(line[KNOT_CTL_IDX_TYPE], &type) == 0) {
		// It is none of ours, and only its place matters.
		snapshot_add(snapshot, owner, type, 0, (const uint8_t *)"", 0);
	} else {
		return ret;
	}
	return snapshot->records.error;
}

static bool gave_up(const writer_t *writer, int ret)
{
	return ret == KNOT_EDENIED && control_refused_with(writer->control, KNOT_ESPACE);
}

/*! \brief Gets past a record that knotd cannot print, for the types that concern us. */
static int read_by_type(writer_t *writer)
{
	for (unsigned number = 1; number <= KNOT_RRTYPE_CAA; number++) {
		if (!rdata_type_is_publishable(number) && number != KNOT_RRTYPE_SOA &&
		    number != KNOT_RRTYPE_NS && number != KNOT_RRTYPE_DNAME &&
		    number != KNOT_RRTYPE_DNSKEY && number != KNOT_RRTYPE_RRSIG &&
		    number != KNOT_RRTYPE_NSEC && number != KNOT_RRTYPE_CDS &&
		    number != KNOT_RRTYPE_CDNSKEY) {
			continue;
		}
		char type[sizeof("TYPE65535")];
		snprintf(type, sizeof(type), "TYPE%u", number);
		knot_ctl_data_t request = {
			[KNOT_CTL_IDX_CMD] = "zone-read", [KNOT_CTL_IDX_TYPE] = type
		};
		int ret = run(writer, &request, take_record);

		// Records of ours must not go unseen, or they would pass for the operator's.
		if (ret != KNOT_EOK && !(gave_up(writer, ret) && number == KNOT_RRTYPE_KEY)) {
			return ret;
		}
	}
	return KNOT_EOK;
}

static int read_zone(writer_t *writer)
{
	job_t *job = writer->job;
	rrmap_clear(&job->snapshot.records);
	job->snapshot = (snapshot_t){ 0 };

	knot_ctl_data_t request = { [KNOT_CTL_IDX_CMD] = "zone-read" };
	int ret = run(writer, &request, take_record);
	if (gave_up(writer, ret)) {
		ret = read_by_type(writer);
	}
	if (ret == KNOT_EOK && hn_records_find(rrmap_get(&job->snapshot.records, job->zone),
	                                       KNOT_RRTYPE_SOA) == NULL) {
		ret = KNOT_EEMPTYZONE;
	}
	job->has_snapshot = ret == KNOT_EOK;
	return ret;
}

/*! \brief In the generic form of RFC 3597, which needs no escapes. */
static int send_record(writer_t *writer, const char *command, const knot_dname_t *name,
                       const hn_rr_t *rr)
{
	size_t length = hn_rr_length(rr), room = sizeof("\\# 65535 ") + 2 * length;
	char *data = calloc(1, room);
	if (data == NULL) {
		return KNOT_ENOMEM;
	}
	base16_encode_update(data + snprintf(data, room, "\\# %zu ", length), length, rr->data);

	knot_dname_txt_storage_t owner;
	char type[sizeof("TYPE65535")], ttl[sizeof("4294967295")];
	snprintf(type, sizeof(type), "TYPE%u", hn_rr_type(rr));
	snprintf(ttl, sizeof(ttl), "%u", hn_rr_ttl(rr));
	knot_ctl_data_t request = {
		[KNOT_CTL_IDX_CMD] = command,
		[KNOT_CTL_IDX_OWNER] = knot_dname_to_str(owner, name, sizeof(owner)),
		[KNOT_CTL_IDX_TTL] = ttl,
		[KNOT_CTL_IDX_TYPE] = type,
		[KNOT_CTL_IDX_DATA] = data,
	};
	int ret = run(writer, &request, NULL);
	free(data);
	return ret;
}

static int send_records(writer_t *writer, const char *command, const rrmap_t *records)
{
	int ret = KNOT_EOK;
	const rrmap_entry_t *entry;
	RRMAP_FOREACH (entry, records) {
		HN_RR_FOREACH (rr, &entry->records) {
			ret = (ret == KNOT_EOK) ? send_record(writer, command, entry->name, rr)
			                        : ret;
		}
	}
	return ret;
}

/*! \brief A zone that lacks records must not pass the other routers' copies. */
static bool leaps(const job_t *job)
{
	return job->change.leap != 0 &&
	       (job->stored == KNOT_EOK || job->change.additions.names.count == 0);
}

static int send_serial(writer_t *writer)
{
	const job_t *job = writer->job;
	const hn_rr_t *old = hn_records_find(rrmap_get(&job->expected, job->zone), KNOT_RRTYPE_SOA);
	hn_rr_t *soa = malloc(hn_rr_size(old));
	if (soa == NULL) {
		return KNOT_ENOMEM;
	}
	memcpy(soa, old, hn_rr_size(old));
	uint8_t *serial = soa->data + hn_rr_length(soa) - SOA_NUMBERS_SIZE;
	knot_wire_write_u32(serial, knot_wire_read_u32(serial) + job->change.leap);
	int ret = send_record(writer, "zone-set", job->zone, soa);
	free(soa);
	return ret;
}

static int send_change(writer_t *writer)
{
	const change_t *change = &writer->job->change;
	int ret = send_records(writer, "zone-unset", &change->removals);
	if (ret == KNOT_EOK) {
		ret = send_records(writer, "zone-unset", &change->retimed);
	}
	if (ret == KNOT_EOK) {
		ret = send_records(writer, "zone-set", &change->retimed);
	}
	if (ret == KNOT_EOK && writer->job->stored == KNOT_EOK) {
		ret = send_records(writer, "zone-set", &change->additions);
	}
	return (ret == KNOT_EOK && leaps(writer->job)) ? send_serial(writer) : ret;
}

/*! \brief A transaction outlives its connection, and would block the zone's signing too. */
static void abort_anew(const writer_t *failed)
{
	knot_ctl_data_t request = {
		[KNOT_CTL_IDX_CMD] = "zone-abort", [KNOT_CTL_IDX_ZONE] = failed->zone
	};
	for (unsigned tries = 0; tries < ABORT_TRIES; tries++) {
		control_t *control;
		int ret = control_open(failed->job->socket_path, &control);
		if (ret == KNOT_EOK) {
			control_be_patient(control);
			ret = control_run(control, &request, NULL, NULL);
			control_close(control);
		}
		if (ret == KNOT_EOK || ret == KNOT_EDENIED || ret == KNOT_ENOENT) {
			return;
		}
		usleep(ABORT_PAUSE_US);
	}
}

/*! \brief Sets \a open while a transaction of ours may be. */
static int change_zone(writer_t *writer, bool *open)
{
	// A command that we gave up waiting for would still be run, and leave a transaction.
	job_t *job = writer->job;
	control_be_patient(writer->control);
	int ret = run_plain(writer, "zone-begin");
	if (ret != KNOT_EOK) {
		return ret;
	}
	*open = true;

	// Nobody can change the zone now, so this shows whether the plan still holds.
	ret = read_zone(writer);
	if (ret == KNOT_EOK && rrmap_equal(&job->snapshot.records, &job->expected)) {
		ret = send_change(writer);
		if (ret == KNOT_EOK) {
			job->has_snapshot = false;
			job->outcome = WRITE_UNKNOWN;
			ret = run_plain(writer, "zone-commit");
		}
		if (ret == KNOT_EOK) {
			*open = false;
			job->outcome = WRITE_DONE;
			return read_zone(writer);
		}
	}

	knot_ctl_data_t request = {
		[KNOT_CTL_IDX_CMD] = "zone-abort", [KNOT_CTL_IDX_ZONE] = writer->zone
	};
	bool in_step = ret == KNOT_EOK || ret == KNOT_EDENIED || ret == KNOT_EEMPTYZONE;
	int aborted = in_step ? control_run(writer->control, &request, NULL, NULL) : ret;
	*open = aborted != KNOT_EOK && aborted != KNOT_EDENIED;
	return ret;
}

void job_run(hn_task_t *task)
{
	job_t *job = HN_OWNER(task, job_t, task);

	// What a record depends on reaches the disk before the record reaches the zone.
	if (job->decisions != NULL) {
		job->stored = hn_stored_write(job->storage, DECISIONS_FILE, job->decisions);
	}
	if (job->ledger != NULL && job->stored == KNOT_EOK) {
		job->stored = hn_stored_write(job->storage, LEDGER_FILE, job->ledger);
	}
	if (job->zone[0] == 0) {
		return;
	}

	writer_t writer = { job };
	knot_dname_to_str(writer.zone, job->zone, sizeof(writer.zone));
	job->result = control_open(job->socket_path, &writer.control);
	if (job->result != KNOT_EOK) {
		return;
	}

	const change_t *change = &job->change;
	bool writes = leaps(job) || change->removals.names.count > 0 ||
	              change->retimed.names.count > 0 ||
	              (change->additions.names.count > 0 && job->stored == KNOT_EOK);
	bool open = false;
	job->result = writes ? change_zone(&writer, &open) : read_zone(&writer);
	control_close(writer.control);
	if (open) {
		abort_anew(&writer);
	}
}

void job_free(job_t *job)
{
	free(job->storage);
	free(job->socket_path);
	free(job->decisions);
	free(job->ledger);
	change_clear(&job->change);
	rrmap_clear(&job->expected);
	rrmap_clear(&job->snapshot.records);
	free(job);
}
