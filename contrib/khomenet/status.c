// SPDX-License-Identifier: GPL-3.0-or-later

#include <ctype.h>
#include <stdbool.h>
#include <string.h>
#include <sys/param.h>

#include "contrib/khomenet/show.h"
#include "contrib/khomenet/table.h"

#define CORE_MODULE "mod-homenet"
#define INDENT      2

static void show_links(FILE *out, const json_t *links)
{
	json_t *table = json_array();
	table_head(table, (const char *[]){ "LINK", "NUMBER", "STATE", "PREFIXES", NULL });

	size_t index;
	const json_t *link;
	json_array_foreach (links, index, link) {
		json_t *row = table_row(table);
		table_value(row, json_object_get(link, "name"));
		table_value(row, json_object_get(link, "number"));
		table_value(row, json_object_get(link, "state"));

		json_t *texts = json_array();
		size_t position;
		const json_t *prefix;
		json_array_foreach (json_object_get(link, "prefixes"), position, prefix) {
			bool deprecated = json_is_true(json_object_get(prefix, "deprecated"));
			table_text(texts, "%s%s", text_of(prefix, "prefix"),
			           deprecated ? " (deprecated)" : "");
		}
		table_value(row, texts);
		json_decref(texts);
	}
	table_print(out, table, 2 * INDENT);
}

static void add_zone(json_t *row, const json_t *zone)
{
	const char *state = text_of(zone, "state");
	if (strcmp(state, "read") == 0) {
		long long names = json_integer_value(json_object_get(zone, "names"));
		table_text(row, "serial %lld, %lld name%s",
		           (long long)json_integer_value(json_object_get(zone, "serial")), names,
		           (names == 1) ? "" : "s");
	} else if (strcmp(state, "failed") == 0) {
		table_text(row, "cannot be read; see knotd's log");
	} else {
		table_text(row, "%s", state);
	}
}

static void add_heading(json_t *row, const char *key)
{
	char heading[COLUMN_WIDTH_MAX + 1] = "";
	for (size_t i = 0; i < COLUMN_WIDTH_MAX && key[i] != '\0'; i++) {
		heading[i] = (key[i] == '_') ? '-' : (char)toupper((unsigned char)key[i]);
	}
	table_text(row, "%s", heading);
}

static void add_member(json_t *row, const char *key, const json_t *value)
{
	if (strcmp(key, "expires_in") == 0 || strcmp(key, "ago") == 0) {
		table_duration(row, value);
	} else if (strcmp(key, "since") == 0 && json_is_integer(value)) {
		table_text(row, "%s", date_text(json_integer_value(value)).text);
	} else {
		table_value(row, value);
	}
}

/*! \brief Is it a list of texts that would not fit in a column? */
static bool is_long_list(const json_t *value)
{
	size_t index, size = 0;
	const json_t *item;
	json_array_foreach (value, index, item) {
		size += json_is_string(item) ? json_string_length(item) + strlen(", ") : 0;
	}
	return size > COLUMN_WIDTH_MAX + strlen(", ");
}

/*! \brief One row, and one more for each further item of a long list. */
static void add_object(json_t *table, json_t *columns, const json_t *object)
{
	for (size_t line = 0, lines = 1; line < lines; line++) {
		json_t *row = table_row(table), *unused;
		const char *key;
		json_object_foreach (columns, key, unused) {
			const json_t *value = json_object_get(object, key);
			if (is_long_list(value) && line < json_array_size(value)) {
				table_value(row, json_array_get(value, line));
				lines = MAX(lines, json_array_size(value));
			} else if (line == 0) {
				add_member(row, key, value);
			} else {
				table_text(row, "%s", "");
			}
		}
	}
}

/*! \brief A list of objects, with a column for each key that any of them has. */
static void show_objects(FILE *out, const json_t *objects, int indent)
{
	json_t *columns = json_object();
	size_t index;
	json_t *object, *unused;
	json_array_foreach (objects, index, object) {
		json_object_update_missing(columns, object);
	}

	json_t *table = json_array();
	json_t *row = table_row(table);
	const char *key;
	json_object_foreach (columns, key, unused) {
		add_heading(row, key);
	}
	json_array_foreach (objects, index, object) {
		add_object(table, columns, object);
	}
	json_decref(columns);
	table_print(out, table, indent);
}

static bool is_table(const json_t *value)
{
	return json_is_object(json_array_get(value, 0));
}

/*! \brief Is it too much for one line? An object is, once it holds a list or an object. */
static bool is_section(json_t *value)
{
	const char *key;
	json_t *member;
	json_object_foreach (value, key, member) {
		if (json_is_array(member) || json_is_object(member)) {
			return true;
		}
	}
	return is_table(value);
}

static void show_values(FILE *out, json_t *object, bool core, int indent)
{
	json_t *values = json_array();
	const char *key;
	json_t *value;
	json_object_foreach (object, key, value) {
		if (is_section(value) || strcmp(key, "warnings") == 0) {
			continue;
		}
		json_t *row = table_row(values);
		table_text(row, "%s:", key);
		if (core && strcmp(key, "zone") == 0) {
			add_zone(row, value);
		} else {
			add_member(row, key, value);
		}
	}
	table_print(out, values, indent);
}

/*! \brief Any module's members show without a change here: values, sections, then warnings. */
static void show_members(FILE *out, json_t *object, bool core, int indent)
{
	show_values(out, object, core, indent);

	const char *key;
	json_t *value;
	json_object_foreach (object, key, value) {
		if (!is_section(value)) {
			continue;
		}
		fprintf(out, "%*s%s:\n", indent, "", key);
		if (json_is_object(value)) {
			show_members(out, value, false, indent + INDENT);
		} else if (core && strcmp(key, "links") == 0) {
			show_links(out, value);
		} else {
			show_objects(out, value, indent + INDENT);
		}
	}

	json_t *warnings = json_array();
	size_t index;
	json_array_foreach (json_object_get(object, "warnings"), index, value) {
		json_t *row = table_row(warnings);
		table_text(row, "warning:");
		table_value(row, value);
	}
	table_print(out, warnings, indent);
}

static void show_module(FILE *out, const char *name, json_t *module)
{
	fprintf(out, "\n%s\n", name);
	show_members(out, module, strcmp(name, CORE_MODULE) == 0, INDENT);
}

void show_status(FILE *out, json_t *status)
{
	fprintf(out, "knot-homenet %s is running\n", text_of(status, "release"));

	json_t *modules = json_object_get(status, "modules");
	json_t *module = json_object_get(modules, CORE_MODULE);
	if (module != NULL) {
		show_module(out, CORE_MODULE, module);
	}
	const char *name;
	json_object_foreach (modules, name, module) {
		if (strcmp(name, CORE_MODULE) != 0) {
			show_module(out, name, module);
		}
	}
}

void show_flush(FILE *out, json_t *flush)
{
	long long count = json_integer_value(json_object_get(flush, "flushed"));
	fprintf(out, "dropped %lld cached answer%s\n", count, (count == 1) ? "" : "s");
}
