// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/loop.h"
#include "common/glue/compat.h"
#include "common/glue/module.h"
#include "common/glue/origin.h"
#include "common/glue/storage.h"

#define CORE_MODULE "mod-homenet"

// knotd lets no module read a counter, so we keep them too: in shards, each with its cache lines.
#define COUNTERS_MAX 32
#define SHARDS       8

typedef struct {
	hn_module_t *module;
	knotd_mod_t *mod;
	struct cds_list_head link;
} instance_t;

static CDS_LIST_HEAD(modules);
static CDS_LIST_HEAD(instances); // The newest first. knotd loads and unloads one at a time.

static int stop_module(void *argument)
{
	hn_module_t *module = argument;
	module->stop();
	cds_list_del(&module->link);
	rcu_assign_pointer(module->mod, NULL);
	return KNOT_EOK;
}

/*! \brief From 3.5 on, knotd gives up a reload if any module fails, and keeps the old ones. */
static int return_to_instance(void *argument)
{
	instance_t *instance = argument;
	rcu_assign_pointer(instance->module->mod, instance->mod);
	hn_log(instance->module, LOG_WARNING, "the reload has failed, but its options apply here");
	return KNOT_EOK;
}

static int configure_instance(void *argument)
{
	instance_t *instance = argument;
	hn_module_t *module = instance->module;
	if (module->mod == NULL) {
		cds_list_add_tail(&module->link, &modules);
		for (size_t i = 0; i < (size_t)SHARDS * COUNTERS_MAX; i++) {
			module->tallies[i] = 0;
		}
	}
	rcu_assign_pointer(module->mod, instance->mod);

	return module->configure(instance->mod);
}

/*! \brief How often the default template names a global module, and its last section. */
static unsigned times_listed(knotd_mod_t *mod, const char *name, knotd_conf_t *section)
{
	static const char id[] = "default";
	knotd_conf_t template = { .single = { .data = (const uint8_t *)id,
		                              .data_len = sizeof(id) } };
	knotd_conf_t listed = knotd_conf(mod, "\x08template", "\x0dglobal-module", &template);

	// Each is the module's name with its length first, and then the section's id.
	unsigned count = 0;
	for (size_t i = 0; i < listed.count; i++) {
		const uint8_t *data = listed.multi[i].data;
		if (data[0] == strlen(name) && memcmp(data + 1, name, data[0]) == 0) {
			count++;
			section->single.data = data + 1 + data[0];
			section->single.data_len = listed.multi[i].data_len - 1 - data[0];
		}
	}
	knotd_conf_free(&listed);

	return count;
}

static int add_instance(hn_module_t *module, knotd_mod_t *mod)
{
	instance_t *instance = malloc(sizeof(*instance));
	if (instance == NULL) {
		return KNOT_ENOMEM;
	}
	*instance = (instance_t){ module, mod };

	int ret = hn_loop_call(configure_instance, instance);
	if (ret != KNOT_EOK) {
		hn_loop_call(stop_module, module);
		synchronize_rcu();
		free(instance);
		return ret;
	}

	cds_list_add(&instance->link, &instances);
	if (strcmp(module->name, CORE_MODULE) != 0) {
		hn_ensure_unload(mod); // The core module has a context of its own.
	}
	return KNOT_EOK;
}

int hn_module_load(hn_module_t *module, knotd_mod_t *mod)
{
	knotd_conf_t section = { 0 };
	if (times_listed(mod, CORE_MODULE, &section) == 0) {
		knotd_mod_log(mod, LOG_ERR,
		              "does nothing without " CORE_MODULE " in global-module");
	}
	if (times_listed(mod, module->name, &section) > 1) {
		knotd_mod_log(mod, LOG_WARNING, "is in global-module twice, the last one counts");
	}

	hn_memory_configure();
	hn_origin_configure(mod);

	if (module->tallies == NULL) {
		module->tallies = calloc((size_t)SHARDS * COUNTERS_MAX, sizeof(*module->tallies));
	}
	int ret = (module->tallies != NULL) ? hn_loop_start() : KNOT_ENOMEM;
	for (size_t i = 0; ret == KNOT_EOK && module->counters[i] != NULL; i++) {
		ret = (i < COUNTERS_MAX) ? knotd_mod_stats_add(mod, module->counters[i], 1, NULL)
		                         : KNOT_ELIMIT;
	}
	if (ret != KNOT_EOK) {
		return ret;
	}

	return add_instance(module, mod);
}

void hn_module_unload(hn_module_t *module, knotd_mod_t *mod)
{
	instance_t *instance, *next, *heir = NULL;
	cds_list_for_each_entry_safe (instance, next, &instances, link) {
		if (instance->mod == mod) {
			cds_list_del(&instance->link);
			free(instance);
		} else if (instance->module == module && heir == NULL) {
			heir = instance;
		}
	}

	// Otherwise a newer instance has taken over. Only this thread makes the pointer change.
	if (module->mod == mod && heir != NULL) {
		hn_loop_call(return_to_instance, heir);
	} else if (module->mod == mod) {
		hn_loop_call(stop_module, module);
	}

	// A worker may have reached this instance's counters through another module's hook.
	synchronize_rcu();
}

void hn_log(const hn_module_t *module, int priority, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	knotd_mod_vlog(rcu_dereference(module->mod), priority, format, arguments);
	va_end(arguments);
}

void hn_count(const hn_module_t *module, unsigned thread, unsigned counter)
{
	knotd_mod_stats_incr(rcu_dereference(module->mod), thread, counter, 0, 1);
	if (module->tallies != NULL) {
		atomic_fetch_add_explicit(
			&module->tallies[thread % SHARDS * COUNTERS_MAX + counter], 1,
			memory_order_relaxed);
	}
}

void hn_gauge(const hn_module_t *module, unsigned counter, uint64_t value)
{
	knotd_mod_stats_store(module->mod, HN_LOOP_THREAD, counter, 0, value);
	if (module->tallies != NULL) {
		atomic_store_explicit(&module->tallies[counter], value, memory_order_relaxed);
	}
}

char *hn_path(const char *base, const char *path)
{
	if (path[0] == '/') {
		return strdup(path);
	}

	bool rooted = base != NULL && base[0] == '/';
	char *start = rooted ? strdup("") : getcwd(NULL, 0);
	char *whole = NULL;
	if (start == NULL ||
	    asprintf(&whole, "%s%s%s%s%s", start, rooted ? "" : "/", (base != NULL) ? base : "",
	             (base != NULL) ? "/" : "", path) < 0) {
		whole = NULL;
	}
	free(start);

	return whole;
}

char *hn_storage_path(knotd_mod_t *mod)
{
	knotd_conf_t section = { 0 };
	return (times_listed(mod, CORE_MODULE, &section) > 0) ? hn_storage_settle(mod, &section)
	                                                      : NULL;
}

int hn_folder_open(const char *path)
{
	char partial[PATH_MAX];
	for (size_t end = 1; end <= strlen(path) && end < sizeof(partial); end++) {
		if (path[end] == '/' || path[end] == '\0') {
			memcpy(partial, path, end);
			partial[end] = '\0';
			if (access(partial, F_OK) != 0 && mkdir(partial, 0750) != 0) {
				return -errno;
			}
		}
	}

	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return (fd >= 0) ? fd : -errno;
}

json_t *hn_modules_status(void)
{
	json_t *all = json_object();
	hn_module_t *module;
	cds_list_for_each_entry (module, &modules, link) {
		json_object_set_new(all, module->name, module->status());
	}
	return all;
}

void hn_modules_counters(hn_counter_f tell, void *context)
{
	const hn_module_t *module;
	cds_list_for_each_entry (module, &modules, link) {
		for (unsigned counter = 0; module->counters[counter] != NULL; counter++) {
			unsigned long sum = 0;
			for (unsigned shard = 0; shard < SHARDS; shard++) {
				sum += module->tallies[shard * COUNTERS_MAX + counter];
			}
			tell(context, module, counter, sum);
		}
	}
}

json_t *hn_modules_attention(void)
{
	hn_attention_t attention = { 0 };
	hn_module_t *module;
	cds_list_for_each_entry (module, &modules, link) {
		if (module->attention != NULL) {
			module->attention(&attention);
		}
	}
	return hn_attention_take(&attention);
}
