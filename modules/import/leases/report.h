// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Logs and counts what is wrong with a file: each thing once, and never a flood.
 */

#pragma once

#include "modules/import/leases/reader.h"
#include "modules/import/leases/table.h"

/*! \brief Messages of each kind that one file may cause in a period. */
#define REPORT_BUDGET 100
#define REPORT_PERIOD (600 * HN_SECOND)

#define REPORT_ERROR_SIZE 96

typedef struct {
	hn_time_t renews;
	unsigned spent;
} budget_t;

/*! \brief Set the path and zero the rest. */
typedef struct {
	const char *path;
	char error[REPORT_ERROR_SIZE]; /*!< Of the last reading; empty for none. */
	size_t bad_line_count;         /*!< In the last reading. */
	uint32_t *logged;              /*!< Hashes of bad lines. */
	size_t logged_count;
	const format_t *format;
	bool started, cut_off;
	int watch_error;
	budget_t for_file, for_lines, for_leases;
} report_t;

/*! \brief Reports on a reading. Bad lines that a settled one lacks are forgotten. */
void report_reading(report_t *report, const reading_t *reading, trust_t trust);

/*! \brief Reports whether a file at rest ends inside a record. */
void report_cut_off(report_t *report, bool cut_off);

/*! \brief Reports the result of watch_arm(). */
void report_watch(report_t *report, int error);

/*! \brief A remark_f, whose context is the report. */
void report_lease(void *context, const grant_t *grant, remark_t remark);

/*! \brief Sums up the names of a hosts file that are left out for one reason, if any. */
void report_skipped(report_t *report, skip_t reason, const skipped_t *skipped);

void report_clear(report_t *report);
