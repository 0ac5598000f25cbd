// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include "common/glue/command.h"
#include "common/glue/compat.h"
#include "common/glue/module.h"
#include "common/glue/storage.h"
#include "common/names/name.h"
#include "common/names/zones.h"
#include "modules/homenet/config.h"
#include "modules/homenet/public/options.h"
#include "modules/homenet/sound.h"

// clang-format off
#define MOD_LINK            "\x04""link"
#define MOD_ISOLATED        "\x08""isolated"
#define MOD_INSIDE          "\x06""inside"
#define MOD_DOMAIN          "\x06""domain"
#define MOD_GLOBAL_NAME     "\x0b""global-name"
#define MOD_AWAY            "\x04""away"
#define MOD_ROUTER_NAME     "\x0b""router-name"
#define MOD_STORAGE         "\x07""storage"
#define MOD_FORGERY_WARNING "\x0f""forgery-warning"
#define MOD_TLS_PORT        "\x08""tls-port"
#define MOD_TLS_CERT        "\x08""tls-cert"
#define MOD_TLS_KEY         "\x07""tls-key"

#define KNOT_SERVER   "\x06""server"
#define KNOT_LISTEN   "\x06""listen"
#define KNOT_RUNDIR   "\x06""rundir"
#define KNOT_TEMPLATE "\x08""template"
#define KNOT_GLOBAL   "\x0d""global-module"
#define KNOT_QUERYACL "\x0c""mod-queryacl"
#define KNOT_ADDRESS  "\x07""address"
// clang-format on

#define DEFAULT_ROUTER_NAME "router"
#define DEFAULT_TLS_PORT    8853

static int reject(knotd_conf_check_args_t *args, const char *reason)
{
	args->err_str = reason;
	return KNOT_EINVAL;
}

static int check_link(knotd_conf_check_args_t *args)
{
	const char *fault = fault_of_link((const char *)args->data);
	return (fault == NULL) ? KNOT_EOK : reject(args, fault);
}

static int check_name(knotd_conf_check_args_t *args, const char *(*fault_of)(const knot_dname_t *))
{
	knot_dname_storage_t name;
	knot_dname_copy_lower(name, args->data);
	const char *fault = fault_of(name);
	return (fault == NULL) ? KNOT_EOK : reject(args, fault);
}

static int check_domain(knotd_conf_check_args_t *args)
{
	return check_name(args, fault_of_domain);
}

static int check_global_name(knotd_conf_check_args_t *args)
{
	return check_name(args, fault_of_global);
}

static int check_router_name(knotd_conf_check_args_t *args)
{
	const char *name = (const char *)args->data;
	return label_is_a_hosts(name, strlen(name))
	               ? KNOT_EOK
	               : reject(args, "not one label of letters, digits and hyphens");
}

static int check_path(knotd_conf_check_args_t *args)
{
	return (args->data[0] != '\0') ? KNOT_EOK : reject(args, "empty path");
}

const yp_item_t config_schema[] = {
	{ MOD_LINK, YP_TSTR, YP_VNONE, YP_FMULTI, { check_link } },
	{ MOD_ISOLATED, YP_TSTR, YP_VNONE, YP_FMULTI, { check_link } },
	{ MOD_INSIDE, YP_TNET, YP_VNONE, YP_FMULTI },
	{ MOD_DOMAIN,
	  YP_TDNAME,
	  YP_VDNAME = { sizeof("\4home\4arpa"), HN_HOME_ARPA },
	  YP_FNONE,
	  { check_domain } },
	{ MOD_GLOBAL_NAME, YP_TDNAME, YP_VNONE, YP_FNONE, { check_global_name } },
	{ MOD_AWAY, YP_TBOOL, YP_VNONE },
	{ MOD_ROUTER_NAME, YP_TSTR, YP_VNONE, YP_FNONE, { check_router_name } },
	{ MOD_STORAGE, YP_TSTR, YP_VSTR = { "homenet" }, YP_FNONE, { check_path } },
	{ MOD_FORGERY_WARNING, YP_TBOOL, YP_VBOOL = { true } },
	{ MOD_TLS_PORT, YP_TINT, YP_VINT = { 0, UINT16_MAX, DEFAULT_TLS_PORT } },
	{ MOD_TLS_CERT, YP_TSTR, YP_VNONE, YP_FNONE, { check_path } },
	{ MOD_TLS_KEY, YP_TSTR, YP_VNONE, YP_FNONE, { check_path } },
	PUBLIC_OPTIONS,
	{ NULL }
};

static bool lists(const knotd_conf_t *list, const char *name)
{
	for (size_t i = 0; i < list->count; i++) {
		if (strcmp(list->multi[i].string, name) == 0) {
			return true;
		}
	}
	return false;
}

static const char *fault_of_links(const knotd_conf_t *links, const knotd_conf_t *isolated)
{
	if (links->count == 0) {
		return "option 'link' is required";
	} else if (links->count > HN_LINKS_MAX) {
		return "option 'link' takes at most 32 interfaces";
	}
	for (size_t i = 0; i < isolated->count; i++) {
		if (!lists(links, isolated->multi[i].string)) {
			return "option 'isolated' names an interface that 'link' lacks";
		}
	}
	return NULL;
}

static const char *fault_of_inside(const knotd_conf_t *inside)
{
	if (inside->count > INSIDE_MAX) {
		return "option 'inside' takes at most 32 prefixes";
	}

	for (size_t i = 0; i < inside->count; i++) {
		const knotd_conf_val_t *value = &inside->multi[i];
		hn_addr_t addr = hn_addr_of(&value->addr);
		if (addr.size == 0 || value->addr_max.ss_family != AF_UNSPEC) {
			return "option 'inside' takes prefixes, not ranges or paths";
		} else if (value->addr_mask == 0) {
			return "option 'inside' with length 0 would let the whole internet in";
		} else if (hn_addr_scope(&addr) == HN_SCOPE_LINK) {
			return "option 'inside' cannot be link-local: name the interface in 'link'";
		}
	}
	return NULL;
}

static const char *fault_of_tls(knotd_conf_check_args_t *args)
{
	bool cert = knotd_conf_check_item(args, MOD_TLS_CERT).count > 0;
	bool key = knotd_conf_check_item(args, MOD_TLS_KEY).count > 0;
	if (cert == key) {
		return NULL;
	}
	return cert ? "option 'tls-cert' needs 'tls-key'" : "option 'tls-key' needs 'tls-cert'";
}

static const char *fault_of_global_name(knotd_conf_check_args_t *args)
{
	const knot_dname_t *global = knotd_conf_check_item(args, MOD_GLOBAL_NAME).single.dname;
	const knot_dname_t *domain = knotd_conf_check_item(args, MOD_DOMAIN).single.dname;
	return (global != NULL && names_are_nested(global, domain))
	               ? "options 'global-name' and 'domain' cannot lie one within the other"
	               : NULL;
}

int config_check(knotd_conf_check_args_t *args)
{
	knotd_conf_t links = knotd_conf_check_item(args, MOD_LINK);
	knotd_conf_t inside = knotd_conf_check_item(args, MOD_INSIDE);
	knotd_conf_t isolated = knotd_conf_check_item(args, MOD_ISOLATED);
	const char *fault = fault_of_links(&links, &isolated);
	if (fault == NULL) {
		fault = fault_of_inside(&inside);
	}
	if (fault == NULL) {
		fault = fault_of_tls(args);
	}
	if (fault == NULL) {
		fault = fault_of_global_name(args);
	}
	if (fault == NULL) {
		fault = public_options_check(
			args, knotd_conf_check_item(args, MOD_DOMAIN).single.dname,
			knotd_conf_check_item(args, MOD_GLOBAL_NAME).single.dname, &links);
	}
	if (fault == NULL) {
		fault = hn_storage_check(args,
		                         knotd_conf_check_item(args, MOD_STORAGE).single.string);
	}
	knotd_conf_free(&links);
	knotd_conf_free(&isolated);
	knotd_conf_free(&inside);

	return (fault == NULL) ? KNOT_EOK : reject(args, fault);
}

void config_domain(knotd_mod_t *mod, knot_dname_storage_t domain)
{
	knot_dname_copy_lower(domain, knotd_conf_mod(mod, MOD_DOMAIN).single.dname);
}

static void read_router_name(knotd_mod_t *mod, config_t *config)
{
	const char *name = knotd_conf_mod(mod, MOD_ROUTER_NAME).single.string;
	if (name == NULL) {
		name = knotd_conf_env(mod, KNOTD_CONF_ENV_HOSTNAME).single.string;
	}

	size_t length = (name != NULL) ? strcspn(name, ".") : 0;
	if (!label_is_a_hosts(name, length) ||
	    !hn_name_child(config->router, name, length, config->domain) ||
	    hn_label_is(config->router, "localhost")) {
		hn_name_below(config->router, DEFAULT_ROUTER_NAME, config->domain);
	}
}

/*! \brief knotd keeps the listeners that it started with, whatever a reload says. */
static listeners_t first_listeners(knotd_mod_t *mod)
{
	static listeners_t first;
	if (first.count > 0) {
		return first;
	}

	knotd_conf_t listen = knotd_conf(mod, KNOT_SERVER, KNOT_LISTEN, NULL);
	for (size_t i = 0; i < listen.count; i++) {
		hn_addr_t addr = hn_addr_of(&listen.multi[i].addr);
		first.wildcard |= hn_addr_is_any(&addr);
		if (addr.size > 0 && first.count < LISTENERS_MAX) {
			first.each[first.count++] =
				(listener_t){ addr, hn_port_of(&listen.multi[i].addr) };
		}
	}
	knotd_conf_free(&listen);

	return first;
}

static knotd_conf_t global_modules(knotd_mod_t *mod)
{
	knotd_conf_t template = { .single = { .data = (const uint8_t *)"default",
		                              .data_len = sizeof("default") } };
	return knotd_conf(mod, KNOT_TEMPLATE, KNOT_GLOBAL, &template);
}

/*! \brief A reference starts with the module's name, which has its length first. */
static bool refers_to(const knotd_conf_val_t *reference, const char *name)
{
	return reference->data[0] == strlen(name) &&
	       memcmp(reference->data + 1, name, reference->data[0]) == 0;
}

/*! \brief These decide whether a query is answered, which is too late once we have taken it. */
static const char *find_late_module(knotd_mod_t *mod)
{
	static const char *const guards[] = { "mod-queryacl", "mod-cookies", "mod-noudp",
		                              "mod-dnsproxy" };
	knotd_conf_t listed = global_modules(mod);

	const char *late = NULL;
	bool after_us = false;
	for (size_t i = 0; i < listed.count && late == NULL; i++) {
		for (size_t j = 0; j < HN_COUNT(guards) && after_us; j++) {
			late = refers_to(&listed.multi[i], guards[j]) ? guards[j] : late;
		}
		after_us |= refers_to(&listed.multi[i], "mod-homenet");
	}
	knotd_conf_free(&listed);

	return late;
}

static bool leaves_answers_alone(const knotd_conf_val_t *reference)
{
	static const char ours[] = "mod-homenet-";
	return refers_to(reference, "mod-stats") || refers_to(reference, "mod-rrl") ||
	       refers_to(reference, "mod-dnstap") || refers_to(reference, "mod-probe") ||
	       (reference->data[0] >= strlen(ours) &&
	        memcmp(reference->data + 1, ours, strlen(ours)) == 0);
}

bool config_has_last_word(knotd_mod_t *mod)
{
	knotd_conf_t listed = global_modules(mod);
	size_t count = listed.count;
	while (count > 0 && leaves_answers_alone(&listed.multi[count - 1])) {
		count--;
	}
	bool last = count > 0 && refers_to(&listed.multi[count - 1], "mod-homenet");
	knotd_conf_free(&listed);

	return last;
}

void config_query_acls(knotd_mod_t *mod, query_acls_t *acls)
{
	*acls = (query_acls_t){ 0 };
	knotd_conf_t listed = global_modules(mod);
	for (size_t i = 0; i < listed.count; i++) {
		const knotd_conf_val_t *reference = &listed.multi[i];
		size_t name_size = 1 + reference->data[0];
		knotd_conf_t id = { .single = { .data = reference->data + name_size,
			                        .data_len = reference->data_len - name_size } };
		if (!refers_to(reference, "mod-queryacl")) {
			continue;
		} else if (acls->count == QUERY_ACLS_MAX) {
			acls->incomplete = true;
		} else {
			acls->addresses[acls->count++] =
				knotd_conf(mod, KNOT_QUERYACL, KNOT_ADDRESS, &id);
		}
	}
	knotd_conf_free(&listed);
}

void config_tls(knotd_mod_t *mod, hn_tls_settings_t *settings)
{
	const char *cert = knotd_conf_mod(mod, MOD_TLS_CERT).single.string;
	const char *key = knotd_conf_mod(mod, MOD_TLS_KEY).single.string;

	settings->storage = hn_storage_path(mod);
	bool complete = settings->storage != NULL;
	if (complete && cert != NULL && key != NULL) {
		settings->cert = hn_path(settings->storage, cert);
		settings->key = hn_path(settings->storage, key);
		complete = settings->cert != NULL && settings->key != NULL;
	}
	settings->port = complete ? knotd_conf_mod(mod, MOD_TLS_PORT).single.integer : 0;
}

void config_read(knotd_mod_t *mod, config_t *config)
{
	*config = (config_t){
		.listeners = first_listeners(mod),
		.late_module = find_late_module(mod),
		.forgery_warning = knotd_conf_mod(mod, MOD_FORGERY_WARNING).single.boolean,
		.away = knotd_conf_mod(mod, MOD_AWAY).single.boolean,
	};
	config_domain(mod, config->domain);
	const knot_dname_t *global = knotd_conf_mod(mod, MOD_GLOBAL_NAME).single.dname;
	if (global != NULL) {
		knot_dname_copy_lower(config->global, global);
	}
	read_router_name(mod, config);

	// A configuration database may have been filled without our checks, so limits apply again.
	knotd_conf_t links = knotd_conf_mod(mod, MOD_LINK);
	knotd_conf_t isolated = knotd_conf_mod(mod, MOD_ISOLATED);
	for (size_t i = 0; i < MIN(links.count, HN_LINKS_MAX); i++) {
		config->isolated[i] = lists(&isolated, links.multi[i].string);
		snprintf(config->links[config->link_count++], IF_NAMESIZE, "%s",
		         links.multi[i].string);
	}
	knotd_conf_free(&isolated);
	knotd_conf_free(&links);

	knotd_conf_t inside = knotd_conf_mod(mod, MOD_INSIDE);
	for (size_t i = 0; i < MIN(inside.count, INSIDE_MAX); i++) {
		// With no length given the mask is -1, which is cut to the whole address.
		hn_addr_t addr = hn_addr_of(&inside.multi[i].addr);
		config->inside[config->inside_count++] =
			hn_prefix(&addr, inside.multi[i].addr_mask);
	}
	knotd_conf_free(&inside);
}

static char *in_rundir(knotd_mod_t *mod, const char *path)
{
	return hn_path(knotd_conf(mod, KNOT_SERVER, KNOT_RUNDIR, NULL).single.string, path);
}

char *config_command_socket(knotd_mod_t *mod)
{
	return in_rundir(mod, HN_COMMAND_SOCKET);
}

/*! \brief The value in `-s PATH`, `-vsPATH` or `--socket=PATH`; "" if the next argument is it. */
static const char *socket_option(const char *argument)
{
	if (strncmp(argument, "--so", strlen("--so")) == 0) {
		const char *value = strchr(argument, '=');
		return (value != NULL) ? value + 1 : "";
	} else if (argument[0] == '-') {
		const char *letter = argument + 1 + strspn(argument + 1, "vd");
		return (*letter == 's') ? letter + 1 : NULL;
	}
	return NULL;
}

/*! \brief knotd's own `-s` overrides knot.conf, and the module API does not show it. */
static char *socket_from_command_line(void)
{
	FILE *file = fopen("/proc/self/cmdline", "re");
	if (file == NULL) {
		return NULL;
	}

	char *argument = NULL, *path = NULL;
	size_t room = 0;
	bool value_follows = false;
	while (getdelim(&argument, &room, '\0', file) > 0) {
		const char *value = value_follows ? argument : socket_option(argument);
		value_follows = value != NULL && value[0] == '\0';
		if (value != NULL && !value_follows) {
			free(path);
			path = hn_path(NULL, value);
		}
	}
	free(argument);
	fclose(file);

	return path;
}

char *config_control_socket(knotd_mod_t *mod)
{
	char *path = socket_from_command_line();
	return (path != NULL) ? path : in_rundir(mod, hn_control_listen(mod));
}
