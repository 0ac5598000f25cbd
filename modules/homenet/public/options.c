// SPDX-License-Identifier: GPL-3.0-or-later

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/text.h"
#include "common/names/name.h"
#include "common/names/zones.h"
#include "modules/homenet/public/addresses.h"
#include "modules/homenet/public/options.h"
#include "modules/homenet/public/reverse.h"

/*! \brief Checking and reading are one pass, so that they cannot disagree. */
typedef struct {
	knotd_conf_check_args_t *args; // Or else the module.
	knotd_mod_t *mod;
	const knotd_conf_t *links; // Only for the check.
	knot_dname_storage_t domain, global;
	settings_t *settings;
	char fault[512];
} reader_t;

/*! \brief A mark may end in a global name that comes later, so its text is kept. */
static struct {
	knot_dname_storage_t domain;
	json_t *marks, *critical; // NULL if the option gives the global name.
} written;

/*! \brief Takes one value, and returns NULL or its fault. */
typedef const char *(*take_f)(reader_t *reader, const knotd_conf_val_t *value);

static const char *take_public(reader_t *reader, const knotd_conf_val_t *value)
{
	return settings_add_mark(&reader->settings->marks, value->string, reader->domain,
	                         reader->global);
}

static const char *take_critical(reader_t *reader, const knotd_conf_val_t *value)
{
	return settings_add_mark(&reader->settings->critical, value->string, reader->domain,
	                         reader->global);
}

static const char *take_prefix(prefixes_t *prefixes, const knotd_conf_val_t *value)
{
	hn_addr_t addr = hn_addr_of(&value->addr);
	if (addr.size == 0 || value->addr_max.ss_family != AF_UNSPEC) {
		return "takes prefixes, not ranges or paths";
	}
	prefixes->each[prefixes->count++] = hn_prefix(&addr, value->addr_mask);
	return NULL;
}

static const char *take_ipv4(reader_t *reader, const knotd_conf_val_t *value)
{
	hn_addr_t addr = hn_addr_of(&value->addr);
	hn_scope_t scope = hn_addr_scope(&addr);
	if (addr.size == HN_IPV6_SIZE) {
		return "takes only IPv4";
	} else if (scope != HN_SCOPE_GLOBAL && scope != HN_SCOPE_NONE) {
		return "cannot make a private address public";
	}
	return take_prefix(&reader->settings->ipv4, value);
}

static const char *take_backup(reader_t *reader, const knotd_conf_val_t *value)
{
	return take_prefix(&reader->settings->backup, value);
}

static const char *take_reverse(reader_t *reader, const knotd_conf_val_t *value)
{
	settings_t *settings = reader->settings;
	knot_dname_t *zone = settings->reverse[settings->reverse_count];
	knot_dname_copy_lower(zone, value->dname);
	hn_prefix_t prefix = reverse_prefix(zone);
	if (prefix.length == 0 || !address_is_of_the_internet(&prefix.base) ||
	    hn_name_is_private(zone, reader->domain)) {
		return "takes the reverse zones of public prefixes";
	}
	settings->reverse_count++;
	return NULL;
}

static const char *take_host(reader_t *reader, const knotd_conf_val_t *value)
{
	host_t *host = &reader->settings->hosts[reader->settings->host_count];
	const char *fault = settings_parse_host(host, value->string, reader->domain);
	bool linked = reader->links == NULL;
	for (size_t i = 0; !linked && i < reader->links->count; i++) {
		linked = strcmp(reader->links->multi[i].string, host->link) == 0;
	}
	if (fault == NULL && !linked) {
		return "names an interface that 'link' lacks";
	}
	reader->settings->host_count += fault == NULL;
	return fault;
}

static const struct {
	const yp_name_t *name;
	take_f take;
	size_t limit;
	bool is_text;
} lists[] = {
	{ MOD_PUBLIC, take_public, MARKS_MAX, true },
	{ MOD_CRITICAL, take_critical, MARKS_MAX, true },
	{ MOD_PUBLIC_IPV4, take_ipv4, PREFIXES_MAX, false },
	{ MOD_BACKUP, take_backup, PREFIXES_MAX, false },
	{ MOD_PUBLIC_REVERSE, take_reverse, REVERSE_ZONES_MAX, false },
	{ MOD_HOST, take_host, HOSTS_MAX, true },
};

static void read_list(reader_t *reader, size_t index)
{
	const char *name = lists[index].name + 1;
	knotd_conf_t values = (reader->args != NULL)
	                              ? knotd_conf_check_item(reader->args, lists[index].name)
	                              : knotd_conf_mod(reader->mod, lists[index].name);
	for (size_t i = 0; i < MIN(values.count, lists[index].limit); i++) {
		const knotd_conf_val_t *value = &values.multi[i];
		const char *fault = lists[index].take(reader, value);
		if (fault != NULL && lists[index].is_text) {
			snprintf(reader->fault, sizeof(reader->fault), "option '%s': '%.100s' %s",
			         name, hn_text(value->string, strlen(value->string)).text, fault);
		} else if (fault != NULL) {
			snprintf(reader->fault, sizeof(reader->fault), "option '%s' %s", name,
			         fault);
		}
	}

	if (values.count > lists[index].limit) {
		snprintf(reader->fault, sizeof(reader->fault),
		         "option '%s' takes at most %zu values", name, lists[index].limit);
	}
	knotd_conf_free(&values);
}

static void read_lists(reader_t *reader, const knot_dname_t *domain, const knot_dname_t *global)
{
	knot_dname_copy_lower(reader->domain, domain);
	knot_dname_copy_lower(reader->global, (global != NULL) ? global : RELATIVE_ROOT);
	for (size_t i = 0; i < HN_COUNT(lists); i++) {
		read_list(reader, i);
	}
}

const char *public_options_check(knotd_conf_check_args_t *args, const knot_dname_t *domain,
                                 const knot_dname_t *global, const knotd_conf_t *links)
{
	static reader_t reader;
	reader = (reader_t){ args, .links = links, .settings = calloc(1, sizeof(settings_t)) };
	if (reader.settings == NULL) {
		return knot_strerror(KNOT_ENOMEM);
	}
	read_lists(&reader, domain, global);
	settings_clear(reader.settings);
	free(reader.settings);

	return (reader.fault[0] != '\0') ? reader.fault : NULL;
}

static json_t *list_texts(knotd_mod_t *mod, const yp_name_t *option)
{
	json_t *texts = json_array();
	knotd_conf_t values = knotd_conf_mod(mod, option);
	for (size_t i = 0; i < MIN(values.count, MARKS_MAX); i++) {
		json_array_append_new(texts, json_string_nocheck(values.multi[i].string));
	}
	knotd_conf_free(&values);
	return texts;
}

void public_options_read(knotd_mod_t *mod, const knot_dname_t *domain, const knot_dname_t *global,
                         settings_t *settings)
{
	reader_t reader = { .mod = mod, .settings = settings };
	read_lists(&reader, domain, global);
	settings->ttl = knotd_conf_mod(mod, MOD_PUBLIC_TTL).single.integer;

	public_options_forget();
	if (global[0] == 0) {
		hn_name_copy(written.domain, reader.domain);
		written.marks = list_texts(mod, MOD_PUBLIC);
		written.critical = list_texts(mod, MOD_CRITICAL);
	}
}

static void read_again(rrmap_t *marks, const json_t *texts, const knot_dname_t *global)
{
	if (texts != NULL) {
		rrmap_clear(marks);
	}
	for (size_t i = 0; i < json_array_size(texts); i++) {
		settings_add_mark(marks, json_string_value(json_array_get(texts, i)),
		                  written.domain, global);
	}
}

void public_options_follow(settings_t *settings, const knot_dname_t *global)
{
	read_again(&settings->marks, written.marks, global);
	read_again(&settings->critical, written.critical, global);
}

void public_options_forget(void)
{
	json_decref(written.marks);
	json_decref(written.critical);
	written.marks = written.critical = NULL;
}
