// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/text.h"
#include "modules/import/import.h"
#include "modules/import/leases/report.h"
#include "modules/import/leases/watch.h"

/*! \brief Room for those of the last settled reading and of the present one. */
#define LOGGED_MAX (2 * BAD_LINES_MAX)

#define log_file(report, priority, format, ...) \
	hn_log(&import_module, priority, "file '%s', " format, (report)->path, ##__VA_ARGS__)

static bool can_spend(const report_t *report, budget_t *budget)
{
	if (hn_now() >= budget->renews) {
		*budget = (budget_t){ .renews = hn_now() + REPORT_PERIOD };
	}
	if (budget->spent == REPORT_BUDGET) {
		log_file(report, LOG_WARNING, "too many messages, leaving some out for a while");
	}
	budget->spent += budget->spent <= REPORT_BUDGET;
	return budget->spent <= REPORT_BUDGET;
}

static const char *error_of(const reading_t *reading)
{
	switch (reading->status) {
	case READ_MISSING:
		return "does not exist";
	case READ_FAILED:
		return strerror(reading->error);
	case READ_NOT_REGULAR:
		return "not a regular file";
	case READ_TOO_LARGE:
		return "too large";
	default:
		if (reading->format == NULL && reading->set.bad_line_count > 0) {
			return "not in a known format";
		}
		return (reading->set.error == KNOT_ELIMIT) ? "too many leases" : "";
	}
}

static void report_error(report_t *report, const reading_t *reading)
{
	char error[REPORT_ERROR_SIZE];
	bool rotated = reading->status != READ_OK && reading->suffix[0] != '\0';
	snprintf(error, sizeof(error), "%s%s%s", error_of(reading), rotated ? " in " : "",
	         rotated ? reading->suffix : "");
	if (strcmp(error, report->error) == 0) {
		return;
	}
	memcpy(report->error, error, sizeof(error));

	// A server may delete its file whenever it has no leases.
	if (reading->status == READ_MISSING) {
		if (!report->started) {
			log_file(report, LOG_INFO, "does not exist yet");
		}
	} else if (reading->status != READ_OK) {
		hn_count(&import_module, HN_LOOP_THREAD, COUNTER_READ_ERRORS);
		if (can_spend(report, &report->for_file)) {
			log_file(report, LOG_WARNING, "failed to read (%s)", error);
		}
	} else if (reading->set.error == KNOT_ELIMIT && can_spend(report, &report->for_file)) {
		log_file(report, LOG_WARNING, "too many leases, using %u of them", LEASES_MAX);
	}
}

/*! \brief Tells whether the line is new. With no room to remember it, it is not. */
static bool remember(report_t *report, uint32_t hash)
{
	for (size_t i = 0; i < report->logged_count; i++) {
		if (report->logged[i] == hash) {
			return false;
		}
	}

	size_t count = report->logged_count + 1;
	uint32_t *logged =
		(count <= LOGGED_MAX) ? reallocarray(report->logged, count, sizeof(hash)) : NULL;
	if (logged == NULL) {
		return false;
	}
	logged[report->logged_count++] = hash;
	report->logged = logged;
	return true;
}

static void report_bad_lines(report_t *report, const reading_t *reading, trust_t trust)
{
	const lease_set_t *set = &reading->set;
	size_t count = MIN(set->bad_line_count, BAD_LINES_MAX);
	for (size_t i = 0; i < count; i++) {
		const bad_line_t *line = &set->bad_lines[i];
		if (!remember(report, line->hash)) {
			continue;
		}
		hn_count(&import_module, HN_LOOP_THREAD, COUNTER_BAD_LINES);

		// If it is no lease file at all, its first line says enough.
		if ((reading->format != NULL || i == 0) && can_spend(report, &report->for_lines)) {
			hn_log(&import_module, LOG_WARNING,
			       "file '%s%s', %s %u, %s, ignoring \"%s\"", report->path,
			       line->suffix, line->unit, line->number, line->reason,
			       hn_text(line->excerpt, line->excerpt_size).text);
		}
	}

	if (trust == TRUST_SETTLED) {
		report->logged_count = 0;
		for (size_t i = 0; i < count; i++) {
			remember(report, set->bad_lines[i].hash);
		}
	}
	report->bad_line_count = set->bad_line_count;
}

void report_reading(report_t *report, const reading_t *reading, trust_t trust)
{
	hn_count(&import_module, HN_LOOP_THREAD, COUNTER_READINGS);
	if (reading->format != report->format && can_spend(report, &report->for_file)) {
		log_file(report, LOG_INFO, "following leases in the %s format",
		         reading->format->name);
	}
	report->format = reading->format;

	report_error(report, reading);
	if (reading->status == READ_OK || reading->status == READ_MISSING) {
		report_bad_lines(report, reading, trust);
	}
	report->started = true;
}

void report_cut_off(report_t *report, bool cut_off)
{
	if (cut_off && !report->cut_off && can_spend(report, &report->for_file)) {
		log_file(report, LOG_NOTICE,
		         "last record is incomplete, keeping the earlier names");
	}
	report->cut_off = cut_off;
}

void report_watch(report_t *report, int error)
{
	// A path that changes under the walk fails for a moment only.
	if (error == ENOENT || error == ENOTDIR) {
		return;
	}

	if (error != 0 && error != report->watch_error && can_spend(report, &report->for_file)) {
		char limit[64];
		snprintf(limit, sizeof(limit), "more than %d directories and links",
		         WATCH_MARKS_MAX);
		log_file(report, LOG_NOTICE, "failed to watch (%s), polling instead",
		         (error == WATCH_TOO_MANY) ? limit : strerror(error));
	}
	report->watch_error = error;
}

void report_lease(void *context, const grant_t *grant, remark_t remark)
{
	static const char *const reasons[] = {
		[REMARK_UNUSABLE] = "is not usable",
		[REMARK_RESERVED] = "is reserved",
		[REMARK_FOREIGN] = "has an address outside the home's prefixes",
		[REMARK_TAKEN] = "is taken",
		[REMARK_FAILED] = "exceeds a limit",
	};

	report_t *report = context;
	if (remark != REMARK_CLEANED) {
		hn_count(&import_module, HN_LOOP_THREAD, COUNTER_UNNAMED);
	}
	if (!can_spend(report, &report->for_leases)) {
		return;
	}

	bool as_sent = remark == REMARK_CLEANED || remark == REMARK_UNUSABLE;
	span_t name = as_sent ? grant_host_name(grant) : span_of(grant_label(grant));
	hn_text_t text = hn_text(name.at, name.size);
	hn_addr_text_t addr = hn_addr_text(&grant->addr);
	if (remark == REMARK_CLEANED) {
		log_file(report, LOG_INFO, "lease %s, host name \"%s\" becomes %s", addr.text,
		         text.text, grant_label(grant));
	} else {
		log_file(report, LOG_NOTICE, "lease %s gets no name, \"%s\" %s", addr.text,
		         text.text, reasons[remark]);
	}
}

void report_skipped(report_t *report, skip_t reason, const skipped_t *skipped)
{
	static const char *const reasons[SKIP_COUNT] = {
		[SKIP_MACHINE] = "of use to one machine or link only",
		[SKIP_BLOCKED] = "with no address (to block names, see mod-homenet-forward)",
		[SKIP_FOREIGN] = "outside the home's domain",
		[SKIP_LIMIT] = "beyond the limit for a file",
	};
	static const int priorities[SKIP_COUNT] = { LOG_INFO, LOG_NOTICE, LOG_NOTICE, LOG_WARNING };

	if (skipped->count > 0 && can_spend(report, &report->for_leases)) {
		log_file(report, priorities[reason],
		         "skipping %zu name%s %s, last \"%s\" in line %u", skipped->count,
		         (skipped->count == 1) ? "" : "s", reasons[reason],
		         hn_text(skipped->excerpt, skipped->excerpt_size).text, skipped->line);
	}
}

void report_clear(report_t *report)
{
	free(report->logged);
	*report = (report_t){ report->path };
}
