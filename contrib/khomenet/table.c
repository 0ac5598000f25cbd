// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/table.h"

#include <stdarg.h>
#include <stdlib.h>
#include <sys/param.h>
#include <time.h>
#include <uniwidth.h>

/*! \brief Further columns are printed, but not aligned. */
#define COLUMNS_MAX 32
#define GAP         2

#define MINUTE 60LL
#define HOUR   (60 * MINUTE)
#define DAY    (24 * HOUR)

json_t *table_row(json_t *table)
{
	json_t *row = json_array();
	return (json_array_append_new(table, row) == 0) ? row : NULL;
}

void table_text(json_t *row, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	json_array_append_new(row, json_vsprintf(format, arguments));
	va_end(arguments);
}

static void write_value(FILE *out, const json_t *value)
{
	size_t index = 0;
	const char *key;
	json_t *item;
	if (json_string_length(value) > 0) {
		fputs(json_string_value(value), out);
	} else if (json_is_integer(value)) {
		fprintf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	} else if (json_is_real(value)) {
		fprintf(out, "%g", json_real_value(value));
	} else if (json_is_boolean(value)) {
		fputs(json_is_true(value) ? "yes" : "no", out);
	} else if (json_array_size(value) > 0) {
		json_array_foreach (value, index, item) {
			const char *separator = json_is_object(item) ? "; " : ", ";
			fputs((index > 0) ? separator : "", out);
			write_value(out, item);
		}
	} else if (json_object_size(value) > 0) {
		json_object_foreach ((json_t *)value, key, item) {
			fprintf(out, "%s%s ", (index++ > 0) ? ", " : "", key);
			write_value(out, item);
		}
	} else {
		fputc('-', out);
	}
}

void table_value(json_t *row, const json_t *value)
{
	char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);
	if (out != NULL) {
		write_value(out, value);
		fclose(out);
	}
	table_text(row, "%s", (text != NULL) ? text : "?");
	free(text);
}

duration_text_t duration_text(long long seconds)
{
	duration_text_t out;
	if (seconds >= DAY) {
		snprintf(out.text, sizeof(out.text), "%lldd %lldh", seconds / DAY,
		         seconds % DAY / HOUR);
	} else if (seconds >= HOUR) {
		snprintf(out.text, sizeof(out.text), "%lldh %lldm", seconds / HOUR,
		         seconds % HOUR / MINUTE);
	} else if (seconds >= MINUTE) {
		snprintf(out.text, sizeof(out.text), "%lldm %llds", seconds / MINUTE,
		         seconds % MINUTE);
	} else {
		snprintf(out.text, sizeof(out.text), "%llds", seconds);
	}
	return out;
}

date_text_t date_text(long long seconds)
{
	date_text_t date = { "an unknown time" };
	struct tm fields;
	if (gmtime_r(&(time_t){ seconds }, &fields) != NULL) {
		strftime(date.text, sizeof(date.text), "%Y-%m-%d %H:%M UTC", &fields);
	}
	return date;
}

void table_duration(json_t *row, const json_t *seconds)
{
	table_text(row, "%s",
	           json_is_integer(seconds) ? duration_text(json_integer_value(seconds)).text
	                                    : "-");
}

void table_head(json_t *table, const char *const *headings)
{
	json_t *row = table_row(table);
	for (; *headings != NULL; headings++) {
		table_text(row, "%s", *headings);
	}
}

static int width_of(const json_t *cell)
{
	return u8_strwidth((const uint8_t *)json_string_value(cell), "UTF-8");
}

/*! \brief Spaces are written only before text, so that no line ends in them. */
static void print_row(FILE *out, const json_t *row, const int *widths, int indent)
{
	int position = 0, start = indent;
	size_t column;
	const json_t *cell;
	json_array_foreach (row, column, cell) {
		if (json_string_length(cell) > 0) {
			int spaces = MAX(start - position, (position > 0) ? GAP : 0);
			fprintf(out, "%*s%s", spaces, "", json_string_value(cell));
			position += spaces + width_of(cell);
		}
		start += (column < COLUMNS_MAX) ? widths[column] + GAP : 0;
	}
	fputc('\n', out);
}

void table_print(FILE *out, json_t *table, int indent)
{
	int widths[COLUMNS_MAX] = { 0 };
	size_t line, column;
	const json_t *row, *cell;
	json_array_foreach (table, line, row) {
		json_array_foreach (row, column, cell) {
			int width = width_of(cell);
			if (column < COLUMNS_MAX && width <= COLUMN_WIDTH_MAX) {
				widths[column] = MAX(widths[column], width);
			}
		}
	}
	json_array_foreach (table, line, row) {
		print_row(out, row, widths, indent);
	}
	json_decref(table);
}
