// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Text in columns, aligned by its width on a terminal.
 */

#pragma once

#include <jansson.h>
#include <stdio.h>

/*! \brief A wider cell shifts the rest of its own row instead of widening every row. */
#define COLUMN_WIDTH_MAX 48

/*! \brief Appends a row to a table, which is an array, and returns the row. */
json_t *table_row(json_t *table);

/*! \brief Appends a cell to a row. */
__attribute__((format(printf, 2, 3))) void table_text(json_t *row, const char *format, ...);

/*! \brief Appends a cell with any value: lists with commas, and "-" for nothing. */
void table_value(json_t *row, const json_t *value);

typedef struct {
	char text[48];
} duration_text_t;

/*! \brief Seconds in their two largest units, as in "2h 5m". */
duration_text_t duration_text(long long seconds);

typedef struct {
	char text[32];
} date_text_t;

/*! \brief Seconds since 1970, as in "2026-01-31 12:00 UTC". */
date_text_t date_text(long long seconds);

/*! \brief Appends a cell with a duration, or "-" if the value is no number. */
void table_duration(json_t *row, const json_t *seconds);

/*! \brief Appends a row of headings, ended by NULL. */
void table_head(json_t *table, const char *const *headings);

/*! \brief Prints a table and frees it. */
void table_print(FILE *out, json_t *table, int indent);
