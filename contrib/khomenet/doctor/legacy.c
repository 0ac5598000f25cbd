// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/doctor/legacy.h"

#include <ctype.h>
#include <stdlib.h>

#include "common/base/util.h"
#include "common/net/addr.h"

typedef struct {
	const char *family, *table;
	json_t *items;
	json_t *chains; /*!< The table's, as keys. */
} dump_t;

/*! \brief These leave the decision to later rules. */
static const char *const PASSIVE_TARGETS[] = { "LOG",    "NFLOG", "MARK", "CONNMARK",
	                                       "TCPMSS", "DSCP",  "SET",  NULL };

/*! \brief These say nothing but by their options. */
static const char *const PLAIN_MATCHES[] = { "tcp",       "udp",   "multiport",
	                                     "conntrack", "state", "addrtype",
	                                     "comment",   "limit", NULL };

/*! \brief One packet is below any rate. */
static const char *const IDLE_OPTIONS[] = { "--comment", "--limit", "--limit-burst", NULL };

static bool is_among(const char *word, const char *const list[])
{
	while (*list != NULL && strcmp(*list, word) != 0) {
		list++;
	}
	return *list != NULL;
}

/*! \brief A quoted word keeps its quotes, and so is no option. Counts to one beyond the limit. */
static size_t split(char *line, char *words[LEGACY_WORDS_MAX + 1])
{
	size_t count = 0;
	for (line += strspn(line, " "); *line != '\0' && count <= LEGACY_WORDS_MAX;
	     line += strspn(line, " ")) {
		words[count++] = line;
		for (bool quoted = false; *line != '\0' && (quoted || *line != ' '); line++) {
			quoted ^= *line == '"';
			line += quoted && line[0] == '\\' && line[1] != '\0';
		}
		if (*line != '\0') {
			*line++ = '\0';
		}
	}
	return count;
}

static json_t *read_interface(char *text)
{
	char *last = text + strlen(text) - 1;
	if (*last == '+') {
		*last = '*';
	}
	return json_string(text);
}

static json_t *read_keyword(char *text)
{
	for (char *letter = text; *letter != '\0'; letter++) {
		*letter = (char)tolower((unsigned char)*letter);
	}
	return json_string(text);
}

static json_t *read_prefix(char *text)
{
	char *end = strchr(text, '/');
	if (end == NULL) {
		return json_string(text);
	}
	*end = '\0';
	json_int_t length = strtol(end + 1, &end, 10);
	return (*end == '\0') ? json_pack("{s{ss sI}}", "prefix", "addr", text, "len", length)
	                      : NULL;
}

static json_t *read_ports(char *text)
{
	char *end;
	json_int_t first = strtol(text, &end, 10);
	json_int_t last = (*end == ':') ? strtol(end + 1, &end, 10) : first;
	return (*end == '\0') ? json_pack("{s[II]}", "range", first, last) : NULL;
}

static const struct {
	const char *option, *kind, *key;
	json_t *(*read)(char *text);
} OPTIONS[] = {
	{ "-i", "meta", "iifname", read_interface },
	{ "-p", "meta", "l4proto", read_keyword },
	{ "-s", "payload", "saddr", read_prefix },
	{ "-d", "payload", "daddr", read_prefix },
	{ "--dport", "payload", "dport", read_ports },
	{ "--dports", "payload", "dport", read_ports },
	{ "--state", "ct", "state", read_keyword },
	{ "--ctstate", "ct", "state", read_keyword },
	{ "--dst-type", "fib", "type", read_keyword },
};

static json_t *field_of(const dump_t *dump, const char *kind, const char *key)
{
	if (strcmp(kind, "payload") == 0) {
		return json_pack("{s{ss ss}}", kind, "protocol",
		                 (strcmp(key, "dport") == 0) ? "th" : dump->family, "field", key);
	} else if (strcmp(kind, "fib") == 0) {
		return json_pack("{s{ss s[s]}}", kind, "result", key, "flags", "daddr");
	}
	return json_pack("{s{ss}}", kind, "key", key);
}

/*! \brief NULL for an option that is not known. */
static json_t *match_of(const dump_t *dump, const char *option, char *value, bool negated)
{
	for (size_t i = 0; i < HN_COUNT(OPTIONS); i++) {
		if (strcmp(option, OPTIONS[i].option) != 0) {
			continue;
		}
		json_t *values = json_array();
		char *rest;
		for (char *each = strtok_r(value, ",", &rest); each != NULL;
		     each = strtok_r(NULL, ",", &rest)) {
			json_t *read = OPTIONS[i].read(each);
			json_array_append_new(values, (read != NULL) ? read : json_null());
		}
		return json_pack("{s{ss so so}}", "match", "op", negated ? "!=" : "==", "left",
		                 field_of(dump, OPTIONS[i].kind, OPTIONS[i].key), "right", values);
	}
	return NULL;
}

static json_t *bare(const char *statement)
{
	return json_pack("{sn}", statement);
}

static json_t *verdict_of(const dump_t *dump, const char *option, const char *target)
{
	if (json_object_get(dump->chains, target) != NULL) {
		return json_pack("{s{ss}}", (strcmp(option, "-g") == 0) ? "goto" : "jump", "target",
		                 target);
	} else if (strcmp(target, "ACCEPT") == 0) {
		return bare("accept");
	} else if (strcmp(target, "DROP") == 0 || strcmp(target, "REJECT") == 0) {
		return bare("drop");
	} else if (strcmp(target, "RETURN") == 0) {
		return bare("return");
	}
	return bare(is_among(target, PASSIVE_TARGETS) ? "continue" : "queue");
}

static json_t *statements_of(const dump_t *dump, char *words[], size_t count)
{
	json_t *statements = json_array();
	for (size_t i = 0; i < count; i++) {
		bool negated = strcmp(words[i], "!") == 0 && i + 1 < count;
		const char *option = words[i += negated];
		json_t *match = NULL;
		if (i + 1 == count) {
			break;
		} else if (strcmp(option, "-j") == 0 || strcmp(option, "-g") == 0) {
			json_array_append_new(statements, verdict_of(dump, option, words[i + 1]));
			break;
		} else if (is_among(option, IDLE_OPTIONS) ||
		           (strcmp(option, "-m") == 0 && is_among(words[i + 1], PLAIN_MATCHES))) {
			i++;
		} else if ((match = match_of(dump, option, words[i + 1], negated)) != NULL) {
			json_array_append_new(statements, match);
			i++;
		} else {
			json_array_append_new(statements, bare("unknown"));
		}
	}
	return statements;
}

static void add_item(dump_t *dump, const char *kind, json_t *item)
{
	json_object_update_new(item,
	                       json_pack("{ss ss}", "family", dump->family, "table", dump->table));
	json_array_append_new(dump->items, json_pack("{so}", kind, item));
}

static void read_line(dump_t *dump, char *line)
{
	char *words[LEGACY_WORDS_MAX + 1];
	size_t count = split(line, words);
	if (count == 1 && words[0][0] == '*') {
		dump->table = words[0] + 1;
		json_object_clear(dump->chains);
	} else if (count >= 2 && strcmp(words[0], ":INPUT") == 0) {
		add_item(dump, "chain",
		         json_pack("{ss ss so}", "name", "INPUT", "hook", "input", "policy",
		                   read_keyword(words[1])));
	} else if (count >= 2 && words[0][0] == ':') {
		json_object_set_new(dump->chains, words[0] + 1, json_null());
	} else if (count >= 2 && strcmp(words[0], "-A") == 0) {
		json_t *statements = (count <= LEGACY_WORDS_MAX)
		                             ? statements_of(dump, words + 2, count - 2)
		                             : json_pack("[o]", bare("queue"));
		add_item(dump, "rule", json_pack("{ss so}", "chain", words[1], "expr", statements));
	}
}

void legacy_translate(json_t *items, const char *family, char *text)
{
	dump_t dump = { family, "", items, json_object() };
	char *rest;
	for (char *line = strtok_r(text, "\n", &rest); line != NULL;
	     line = strtok_r(NULL, "\n", &rest)) {
		read_line(&dump, line);
	}
	json_decref(dump.chains);
}
