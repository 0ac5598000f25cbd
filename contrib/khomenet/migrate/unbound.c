// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief unbound's syntax: keywords, values, clauses and includes.
 */

#include "contrib/khomenet/migrate/unbound.h"

#include <glob.h>
#include <stdio.h>

#include "contrib/khomenet/migrate/values.h"

// musl expands no braces.
#ifndef GLOB_BRACE
#define GLOB_BRACE 0
#endif

#define BLANKS " \t\r"
#define OTHER_CLAUSES \
	"remote-control view auth-zone rpz python dynlib cachedb dnstap dnscrypt ipset"

/*! \brief The length of a keyword with its colon, or 0. `fd00:` starts an address. */
static size_t keyword_length(const char *text)
{
	size_t length = strspn(text, "abcdefghijklmnopqrstuvwxyz0123456789-");
	bool is_hex = strspn(text, "0123456789abcdef") == length &&
	              strncmp(text, "ede:", length + 1) != 0;
	return (text[length] == ':' && !is_hex) ? length + 1 : 0;
}

bool unbound_recognises(const char *text)
{
	size_t length = keyword_length(text);
	if (length == 0 || length > NAME_MAX) {
		return false;
	}
	char name[NAME_MAX];
	snprintf(name, length, "%s", text);
	return word_is_among(name, "server name include* forward-* stub-*") ||
	       unbound_option(&(unbound_t){ 0 }, name) != NULL || excuse_for_unbound(name) != NULL;
}

static void drop_unfinished(unbound_t *reader)
{
	if (reader->option != NULL) {
		plan_note(reader->plan, reader->line, LOST, "The option lacks a value.",
		          CORRECT_IT);
		reader->option = NULL;
	}
}

void unbound_end_file(unbound_t *reader)
{
	drop_unfinished(reader);
	reader->zone = NULL;
	reader->excuse = NULL;
}

static void include(unbound_t *reader, char **values)
{
	const char *pattern = source_path(reader->sources, values[0]);
	if (strpbrk(values[0], "*?[{") == NULL) {
		source_include(reader->sources, pattern, unbound_take_line, reader);
		return;
	}
	glob_t found;
	int ret = glob(pattern, GLOB_ERR | GLOB_BRACE, NULL, &found);
	for (size_t i = 0; ret == 0 && i < found.gl_pathc; i++) {
		const char *path = pool_print(&reader->plan->pool, "%s", found.gl_pathv[i]);
		source_include(reader->sources, path, unbound_take_line, reader);
	}
	if (ret == GLOB_NOMATCH) {
		plan_note(reader->plan, reader->plan->line, NEEDLESS, "No file matches.", NULL);
	} else if (ret != 0) {
		plan_lose(reader->plan, "The folder cannot be read.",
		          "Put that right, or name its files on the command line, and migrate "
		          "again.");
	}
	globfree(&found);
}

static void include_toplevel(unbound_t *reader, char **values)
{
	unbound_end_file(reader);
	include(reader, values);
	unbound_end_file(reader);
}

static bool start_clause(unbound_t *reader, const char *name)
{
	plan_t *plan = reader->plan;
	if (!word_is_among(name, "server forward-zone stub-zone " OTHER_CLAUSES)) {
		return false;
	}
	unbound_end_file(reader);
	if (word_is_among(name, OTHER_CLAUSES)) {
		reader->excuse = excuse_for_unbound(name);
		excuse_note(plan, reader->excuse);
	} else if (strcmp(name, "server") != 0) {
		reader->zone = pool_take(&plan->pool, sizeof(*reader->zone));
		*reader->zone = (unbound_zone_t){ plan->line, .is_stub = name[0] == 's' };
		list_add(&plan->pool, &reader->zones, reader->zone);
	}
	return true;
}

/*! \brief Returns false if the values that follow are of no use. */
static bool take_keyword(unbound_t *reader, const char *name)
{
	static const unbound_option_t includes[] = { { "include", include, 1 },
		                                     { "include-toplevel", include_toplevel, 1 } };
	drop_unfinished(reader);
	if (start_clause(reader, name)) {
		return true;
	}

	reader->option = (reader->excuse == NULL) ? unbound_option(reader, name) : NULL;
	for (size_t i = 0; i < HN_COUNT(includes); i++) {
		reader->option =
			(strcmp(name, includes[i].names) == 0) ? &includes[i] : reader->option;
	}
	reader->is_whole |= !word_is_among(name, "local-* include*");
	reader->line = reader->plan->line;
	reader->count = 0;
	if (reader->option == NULL) {
		excuse_note(reader->plan,
		            (reader->excuse != NULL) ? reader->excuse : excuse_for_unbound(name));
	}
	return reader->option != NULL;
}

static void take_value(unbound_t *reader, char *value)
{
	plan_t *plan = reader->plan;
	const unbound_option_t *option = reader->option;
	if (option == NULL) {
		plan_lose(plan, "There is text that belongs to no option.", CORRECT_IT);
		return;
	}
	reader->values[reader->count++] = value;
	if (reader->count == option->count) {
		const line_t *present = plan->line;
		reader->option = NULL;
		plan->line = reader->line;
		option->take(reader, reader->values);
		plan->line = present;
	}
}

/*! \brief A backslash hides the next character, and stays. NULL if a quote is not closed. */
static char *cut_value(pool_t *pool, char **text)
{
	bool quoted = **text == '"' || **text == '\'';
	const char *ends = !quoted ? BLANKS "\"'" : (**text == '"') ? "\"" : "'";
	char *start = *text + quoted, *end = start;
	while (strchr(ends, *end) == NULL) {
		end += (end[0] == '\\' && end[1] != '\0') ? 2 : 1;
	}
	*text = end + (quoted && *end != '\0');
	return (quoted && *end == '\0') ? NULL : pool_copy(pool, start, end - start);
}

void unbound_take_line(void *context, char *text)
{
	unbound_t *reader = context;
	bool wanted = true;
	for (; *text != '\0' && *text != '#'; text += strspn(text, BLANKS)) {
		size_t length = keyword_length(text);
		if (length > 0) {
			text[length - 1] = '\0';
			wanted = take_keyword(reader, text);
			text += length;
			continue;
		}
		char *value = cut_value(&reader->plan->pool, &text);
		if (value == NULL) {
			reader->option = NULL;
			plan_lose(reader->plan, "A quote is not closed.", CORRECT_IT);
		} else if (wanted) {
			take_value(reader, value);
		}
	}
}

static void finish_zone(unbound_t *reader, const unbound_zone_t *zone)
{
	plan_t *plan = reader->plan;
	plan->line = zone->line;
	if (zone->name == NULL || zone->upstreams.count == 0) {
		plan_lose(plan, "The zone has no name, or no server that can be carried over.",
		          CORRECT_IT);
		return;
	} else if (zone->is_stub) {
		plan_note(plan, zone->line, DIFFERS, "Delegations in a stub zone are not followed.",
		          "Add a route for each zone below it that has other servers.");
	}
	upstream_t *upstream;
	EACH (upstream, zone->upstreams) {
		upstream->transport = (zone->tls || reader->tls)   ? BY_TLS
		                      : (zone->tcp || reader->tcp) ? BY_TCP
		                                                   : BY_UDP;
		upstream->tls_name = (upstream->transport == BY_TLS) ? upstream->tls_name : NULL;
		plan_route(plan, zone->name, upstream);
	}
}

void unbound_finish(unbound_t *reader)
{
	plan_t *plan = reader->plan;
	const unbound_zone_t *zone;
	EACH (zone, reader->zones) {
		finish_zone(reader, zone);
	}
	record_t *record;
	EACH (record, plan->records) {
		const rule_t *rule = plan_rule_at(plan, record->owner);
		if (rule != NULL && rule->kind == RULE_REDIRECT && !rule->passes_other_types) {
			record->flags |= RECORD_SPREADS;
		}
	}
	if (reader->serves_expired != NULL) {
		plan->line = reader->serves_expired;
		plan_serve_stale(plan, reader->expired_ttl);
	}
	plan->line = NULL;
	plan->validates |= reader->has_anchor && !reader->no_validator;
	if (!reader->is_whole) {
		return;
	}

	plan->guards_rebinding = plan->guards_rebinding == true;
	plan->listens_on_loopback |= plan->listeners.count == 0;
	const rule_t *root = plan_rule_at(plan, ROOT_NAME);
	if (root == NULL || root->upstreams.count == 0) {
		plan_remark(plan, "There is no forward-zone '.' to carry over, and knotd does not "
		                  "resolve from the root. It asks the servers of "
		                  "/etc/resolv.conf in clear text, unless you set 'upstream'; that "
		                  "may be unbound on another port.");
	}
}
