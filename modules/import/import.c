// SPDX-License-Identifier: GPL-3.0-or-later

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "modules/import/core/core.h"
#include "modules/import/core/lookup/lookup.h"
#include "modules/import/dnsna/dnsna.h"
#include "modules/import/hosts/hosts.h"
#include "modules/import/import.h"
#include "modules/import/leases/follow.h"
#include "modules/import/leases/leases.h"

#define MOD_LEASES "\x06leases"
#define MOD_HOSTS  "\x05hosts"
#define MOD_DNSNA  "\005dnsna"

#define TEXT(value)    #value
#define TEXT_OF(macro) TEXT(macro)

// clang-format off
static const yp_item_t import_conf[] = {
	{ MOD_LEASES, YP_TSTR, YP_VNONE, YP_FMULTI },
	{ MOD_HOSTS,  YP_TSTR, YP_VNONE, YP_FMULTI },
	{ MOD_LOOKUP_PORT, YP_TINT, YP_VINT = { 0, UINT16_MAX, 0 } },
	{ MOD_DNSNA,  YP_TBOOL, YP_VNONE },
	{ MOD_DIRECTORY, YP_TSTR, YP_VNONE, YP_FMULTI },
	{ MOD_CORE_DISCOVERY, YP_TBOOL, YP_VNONE },
	{ NULL }
};
// clang-format on

static const char *check_path(const char *path)
{
	size_t length = strlen(path);
	if (length == 0) {
		return "has an empty path";
	} else if (length >= PATH_MAX) {
		return "has a path that is too long";
	}
	return (path[length - 1] == '/') ? "takes files, not directories" : NULL;
}

static int check_files(knotd_conf_check_args_t *args, const yp_name_t *option)
{
	static char message[80];

	knotd_conf_t files = knotd_conf_check_item(args, option);
	const char *error = NULL;
	if (files.count > FILES_MAX) {
		error = "takes at most " TEXT_OF(FILES_MAX) " files";
	}
	for (size_t i = 0; i < files.count && error == NULL; i++) {
		error = check_path(files.multi[i].string);
	}
	knotd_conf_free(&files);
	if (error == NULL) {
		return KNOT_EOK;
	}

	snprintf(message, sizeof(message), "option '%s' %s", option + 1, error);
	args->err_str = message;
	return KNOT_EINVAL;
}

static int import_conf_check(knotd_conf_check_args_t *args)
{
	int ret = check_files(args, MOD_LEASES);
	ret = (ret == KNOT_EOK) ? core_import_check(args) : ret;
	return (ret == KNOT_EOK) ? check_files(args, MOD_HOSTS) : ret;
}

static int configure_files(knotd_mod_t *mod, const yp_name_t *option,
                           int (*follow)(char *const *paths, size_t count))
{
	knotd_conf_t storage = knotd_conf(mod, "\010database", "\007storage", NULL);
	knotd_conf_t files = knotd_conf_mod(mod, option);

	char *paths[FILES_MAX] = { NULL };
	size_t count = MIN(files.count, HN_COUNT(paths));
	int ret = KNOT_EOK;
	for (size_t i = 0; i < count && ret == KNOT_EOK; i++) {
		paths[i] = hn_path(storage.single.string, files.multi[i].string);
		ret = (paths[i] != NULL) ? KNOT_EOK : KNOT_ENOMEM;
	}
	knotd_conf_free(&files);

	if (ret == KNOT_EOK) {
		ret = follow(paths, count);
	}
	for (size_t i = 0; i < count; i++) {
		free(paths[i]);
	}
	return ret;
}

static int configure(knotd_mod_t *mod)
{
	lookup_configure(knotd_conf_mod(mod, MOD_LOOKUP_PORT).single.integer);
	dnsna_configure(knotd_conf_mod(mod, MOD_DNSNA).single.boolean);

	int ret = configure_files(mod, MOD_HOSTS, hosts_configure);
	ret = (ret == KNOT_EOK) ? core_import_configure(mod) : ret;
	return (ret == KNOT_EOK) ? configure_files(mod, MOD_LEASES, leases_configure) : ret;
}

static void stop(void)
{
	lookup_configure(0);
	dnsna_configure(false);
	leases_stop();
	hosts_stop();
	core_import_stop();
}

static json_t *status(void)
{
	return json_pack("{so so so so* so}", "files", leases_status(), "hosts", hosts_status(),
	                 "lookup", lookup_status(), "dnsna", dnsna_status(), "core",
	                 core_import_status());
}

/*! \brief Takes over a list from the status, whose entries are named by a member. */
static void add_errors(hn_attention_t *attention, json_t *sources, const char *member)
{
	size_t index;
	const json_t *source;
	json_array_foreach (sources, index, source) {
		const char *title = json_string_value(json_object_get(source, member));
		const char *error = json_string_value(json_object_get(source, "error"));
		if (title != NULL && error != NULL) {
			hn_attention_add(attention, HN_ATTENTION_WARNING, title, NULL,
			                 "failed to import %s (%s)", title, error);
		}
	}
	json_decref(sources);
}

static void add_attention(hn_attention_t *attention)
{
	add_errors(attention, leases_status(), "path");
	add_errors(attention, hosts_status(), "path");
	add_errors(attention, core_import_status(), "uri");
}

static const char *const counters[] = {
	[COUNTER_LEASES] = "leases",
	[COUNTER_READINGS] = "readings",
	[COUNTER_READ_ERRORS] = "read-errors",
	[COUNTER_BAD_LINES] = "bad-lines",
	[COUNTER_UNNAMED] = "unnamed-leases",
	[COUNTER_HOST_NAMES] = "host-names",
	[COUNTER_LOOKUPS] = "lookups",
	[COUNTER_LOOKUP_OUTSIDERS] = "lookup-outsiders",
	[COUNTER_DNSNA_REFUSED] = "dnsna-refused",
	[COUNTER_DNSNA_TAKEN] = "dnsna-taken",
	NULL,
};

hn_module_t import_module = {
	.name = "mod-homenet-import",
	.counters = counters,
	.gauges = 1U << COUNTER_LEASES | 1U << COUNTER_HOST_NAMES,
	.configure = configure,
	.stop = stop,
	.status = status,
	.attention = add_attention,
};

static int import_load(knotd_mod_t *mod)
{
	return hn_module_load(&import_module, mod);
}

static void import_unload(knotd_mod_t *mod)
{
	hn_module_unload(&import_module, mod);
}

// clang-format off
KNOTD_MOD_API(homenet-import, KNOTD_MOD_FLAG_SCOPE_GLOBAL | KNOTD_MOD_FLAG_OPT_CONF,
              import_load, import_unload, import_conf, import_conf_check);
// clang-format on
