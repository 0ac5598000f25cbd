// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/backup/zone_file.h"

#include <errno.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/util.h"

#define DECISION_FILE "global-name"
#define ZONE_FILES    "*.zone"

/*! \brief Such a file has a record on each line: owner, TTL, type and data. */
#define DUMP_START ";; Zone dump (Knot DNS"

// A zone gets about one commit each second at most. The least is for a clock that is not set.
#define LEAP_MIN (1 << 20)
#define LEAP_MAX (1 << 30)

#define TYPE_FIELD   2
#define SERIAL_FIELD 5

static const char *field_of(const char *line, unsigned index)
{
	while (index-- > 0) {
		line += strcspn(line, " \t");
		line += strspn(line, " \t");
	}
	return line;
}

static bool has_type(const char *line, const char *type)
{
	const char *field = field_of(line, TYPE_FIELD);
	return line[0] != ';' && strcspn(field, " \t") == strlen(type) &&
	       strncmp(field, type, strlen(type)) == 0;
}

static void write_line(FILE *out, const char *line, uint32_t leap)
{
	if (has_type(line, "SOA")) {
		const char *serial = field_of(line, SERIAL_FIELD);
		char *rest;
		uint32_t next = strtoul(serial, &rest, 10) + leap;
		fprintf(out, "%.*s%" PRIu32 "%s\n", (int)(serial - line), line, next, rest);
	} else if (line[0] != '\0' && !has_type(line, "DNSKEY") && !has_type(line, "CDNSKEY") &&
	           !has_type(line, "CDS") && !has_type(line, "RRSIG")) {
		fprintf(out, "%s\n", line);
	}
}

static int add_renewed(bundle_t *bundle, entry_t *entry, uint32_t leap)
{
	char *old = strndup((const char *)entry->bytes, entry->size), *new = NULL;
	FILE *out = (old != NULL) ? open_memstream(&new, &entry->size) : NULL;
	int error = ENOMEM;
	if (out != NULL) {
		for (char *rest = old, *line; (line = strsep(&rest, "\n")) != NULL;) {
			write_line(out, line, leap);
		}
		bool whole = ferror(out) == 0;
		if (fclose(out) == 0 && whole) {
			entry->bytes = (const uint8_t *)new;
			error = bundle_add(bundle, entry);
		}
	}
	free(new);
	free(old);
	return error;
}

static bool is_dumped_zone(const entry_t *entry)
{
	return fnmatch(ZONE_FILES, entry->path, FNM_PATHNAME) == 0 &&
	       entry->size >= strlen(DUMP_START) &&
	       memcmp(entry->bytes, DUMP_START, strlen(DUMP_START)) == 0;
}

int zone_files_renew(bundle_t *bundle, int64_t age)
{
	entry_t entry;
	if (!bundle_find(bundle, DECISION_FILE, &entry)) {
		return 0;
	}

	uint32_t leap = LEAP_MIN + MIN(MAX(age, 0), LEAP_MAX);
	bundle_t renewed = { 0 };
	int error = 0;
	hn_reader_t reader = { bundle->bytes, bundle->size };
	while (error == 0 && bundle_next(&reader, &entry)) {
		error = is_dumped_zone(&entry) ? add_renewed(&renewed, &entry, leap)
		                               : bundle_add(&renewed, &entry);
	}
	bundle_clear((error == 0) ? bundle : &renewed);
	if (error == 0) {
		*bundle = renewed;
	}
	return error;
}
