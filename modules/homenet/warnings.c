// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/warnings.h"
#include "common/glue/compat.h"
#include "modules/homenet/forgery.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/operator.h"

static json_t *logged, *of_storage;

static void add_forgery(json_t *warnings, const char *family, const char *interface)
{
	if (interface[0] != '\0') {
		json_array_append_new(
			warnings,
			json_sprintf("nothing is known to stop forged %s sources on interface %s: "
		                     "load reverse-path.nft, or set 'forgery-warning: off' if "
		                     "the firewall has its own reverse-path filter",
		                     family, interface));
	}
}

static void add_unrouted(json_t *warnings, const hn_prefix_t *inside)
{
	if (forgery_passes_filter(inside)) {
		json_array_append_new(
			warnings,
			json_sprintf("inside prefix %s follows the default route, so the internet "
		                     "can forge it: add a route for it, if only an unreachable one",
		                     hn_prefix_text(inside).text));
	}
}

json_t *warnings_list(const config_t *config)
{
	json_t *warnings = json_array();
	if (config->listeners.wildcard && !HN_KNOWS_LOCAL_ADDRESS) {
		json_array_append_new(
			warnings,
			json_string("with a wildcard in 'listen', this knotd may send a delayed "
		                    "UDP reply from the wrong address: list the addresses"));
	}

	if (of_storage != NULL) {
		json_array_append(warnings, of_storage);
	}
	if (config->late_module != NULL) {
		json_array_append_new(
			warnings,
			json_sprintf("%s follows mod-homenet in 'global-module', too late for the "
		                     "home's answers: list it first",
		                     config->late_module));
	}
	if (operator_is_signed()) {
		json_array_append_new(
			warnings,
			json_string("the domain's zone is signed, but is served without its "
		                    "signatures: validating clients need it to be insecure"));
	}

	const hn_home_t *home = hn_home();
	if (config->forgery_warning && home != NULL) {
		forgery_t open = forgery_check(home);
		add_forgery(warnings, "IPv4", open.ipv4);
		add_forgery(warnings, "IPv6", open.ipv6);
		for (unsigned i = 0; i < config->inside_count; i++) {
			add_unrouted(warnings, &config->inside[i]);
		}
	}
	return warnings;
}

static bool was_logged(const json_t *warning)
{
	size_t index;
	json_t *old;
	json_array_foreach (logged, index, old) {
		if (json_equal(old, warning)) {
			return true;
		}
	}
	return false;
}

void warnings_log(const config_t *config)
{
	json_t *warnings = warnings_list(config), *warning;
	size_t index;
	json_array_foreach (warnings, index, warning) {
		if (!was_logged(warning)) {
			hn_log(&homenet, LOG_WARNING, "%s", json_string_value(warning));
		}
	}
	json_decref(logged);
	logged = warnings;
}

void warnings_set_storage(const char *text)
{
	json_decref(of_storage);
	of_storage = json_string(text);
}

void warnings_forget(void)
{
	warnings_set_storage(NULL);
	json_decref(logged);
	logged = NULL;
}
