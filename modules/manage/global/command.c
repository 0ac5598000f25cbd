// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>

#include "common/glue/command.h"
#include "modules/manage/global/acme.h"
#include "modules/manage/global/command.h"
#include "modules/manage/global/provider.h"
#include "modules/manage/global/steward.h"

/*! \brief How long a reply waits for the zone and the provider. */
#define PATIENCE (9 * HN_SECOND)

/*! \brief How long a result is kept for a client that may have gone. */
#define COLLECT_PATIENCE HN_SECOND

/*! \brief The change that is under way, or whose client has yet to hear of it. */
static struct {
	json_t *request;     // NULL for none.
	hn_time_t first_run; // Tells its request from an equal one of another client.
	bool running;
	hn_time_t last_heard;
	hn_fault_t fault;
	char failure[512];
} change;

static bool waiting;

static json_t *wait_for_progress(void)
{
	waiting = true;
	return hn_command_later(COLLECT_PATIENCE / 2);
}

void command_wake(void)
{
	if (waiting) {
		waiting = false;
		hn_commands_wake();
	}
}

static bool is_settling(void)
{
	return (steward_is_busy() || provider_is_busy()) && hn_command_age() < PATIENCE;
}

static bool is_in_force(void)
{
	return steward.zone.text[0] != '\0' &&
	       strcmp(steward.zone.text, steward.decision.name.text) == 0;
}

json_t *command_warnings(void)
{
	const decision_t *decision = &steward.decision;
	json_t *list = json_array();
	if (steward.file_fault != NULL) {
		json_array_append_new(list, json_sprintf("failed to use file '" DECISION_FILE
		                                         "' (%s); mend or remove it, and reload",
		                                         steward.file_fault));
	}
	if (steward.failure[0] != '\0') {
		json_array_append_new(
			list, json_sprintf("failed to set up the zone of the global name (%s)",
		                           steward.failure));
	}
	if (decision->name.text[0] != '\0' && !is_in_force() && !steward_is_busy()) {
		json_array_append_new(
			list, json_sprintf("%s. is not the global name, because of the option "
		                           "'global-name' or 'domain' at this or another router",
		                           decision->name.text));
	} else if (decision_is_registered(decision) && steward.apex.owner == ZONE_OPERATORS) {
		json_array_append_new(
			list, json_sprintf("knotd's configuration has a zone %s. of yours, which "
		                           "the provider is not told of",
		                           decision->name.text));
	}
	const char *others[] = { provider_failure(), acme_failure() };
	for (size_t i = 0; i < HN_COUNT(others); i++) {
		if (others[i] != NULL) {
			json_array_append_new(list, json_string(others[i]));
		}
	}
	return list;
}

static json_t *describe(void)
{
	const registration_t *registration = &steward.decision.registration;
	bool named = hn_home()->global[0] != 0;
	bool registered = decision_is_registered(&steward.decision);
	nameservers_t nameservers = steward_nameservers();
	const char *zone = (steward.apex.owner == ZONE_OURS)        ? "managed"
	                   : (steward.apex.owner == ZONE_OPERATORS) ? "configured"
	                   : (named && nameservers.count > 0)       ? "elsewhere"
	                                                            : NULL;
	const char *source = is_in_force() ? "command" : named ? "option" : NULL;
	return json_pack("{ss? ss? ss? so so ss? so sb so so}", "name",
	                 named ? hn_name_text(hn_home()->global).text : NULL, "source", source,
	                 "zone", zone, "nameservers", nameservers_json(&nameservers), "ds",
	                 (steward.apex.ds != NULL) ? json_deep_copy(steward.apex.ds) : json_array(),
	                 "provider", registered ? registration->provider : NULL, "secondaries",
	                 secondaries_json(registration), "delegated",
	                 registered && provider_has_delegated(), "certificate", acme_json(),
	                 "warnings", command_warnings());
}

static json_t *run_show(void)
{
	static hn_time_t refreshed_at;

	// The owner may have changed the zone or its keys.
	bool worthwhile = steward.zone.text[0] != '\0' || steward.failure[0] != '\0';
	if (worthwhile && hn_command_age() == 0 && refreshed_at != hn_now()) {
		refreshed_at = hn_now();
		steward_refresh();
	}
	return (steward_is_busy() && hn_command_age() < PATIENCE / 3) ? wait_for_progress()
	                                                              : describe();
}

static void conclude(hn_fault_t fault, const char *failure)
{
	change.running = false;
	change.last_heard = hn_now();
	// A name that was granted is not released: the token may have had it before.
	if (failure != NULL) {
		snprintf(change.failure, sizeof(change.failure), "%s", failure);
		change.fault = fault;
	} else {
		acme_retry();
	}
	command_wake();
}

/*! \brief Why the home cannot have this name, or NULL. */
static const char *obstacle(const host_name_t *name)
{
	knot_dname_storage_t wire;
	host_name_to_wire(wire, name);
	const hn_home_t *home = hn_home();
	if (home == NULL) {
		return "mod-homenet is not running";
	} else if (home->global[0] != 0 && !is_in_force() &&
	           !knot_dname_is_equal(wire, home->global)) {
		return "the option 'global-name' sets another name, at this or another router";
	} else if (knot_dname_in_bailiwick(wire, home->domain) >= 0 ||
	           knot_dname_in_bailiwick(home->domain, wire) >= 0) {
		return "the global name and the domain cannot lie one within the other";
	}
	return NULL;
}

static void on_granted(const decision_t *granted)
{
	const char *failure = obstacle(&granted->name);
	if (failure != NULL) {
		conclude(HN_FAULT_CONFLICT, failure);
	} else {
		steward_propose(granted, conclude);
	}
}

/*! \brief Like the next, sets the command's error if it returns false. */
static bool read_name(decision_t *draft, const json_t *name)
{
	const char *fault = json_is_string(name)
	                            ? global_name_parse(&draft->name, json_string_value(name))
	                            : "'name' has to be a string";
	if (fault != NULL) {
		hn_command_error("not a valid global name: %s", fault);
	} else if ((fault = obstacle(&draft->name)) != NULL) {
		hn_command_fail(HN_FAULT_CONFLICT, "%s", fault);
	}
	return fault == NULL;
}

static bool read_account(decision_t *draft, const json_t *request)
{
	const char *provider = json_string_value(json_object_get(request, "provider"));
	const char *token = json_string_value(json_object_get(request, "token"));
	const char *fault = (provider != NULL && token != NULL)
	                            ? decision_take_account(draft, provider, token)
	                            : "'register' needs the strings 'provider' and 'token'";
	if (fault != NULL) {
		hn_command_error("%s", fault);
	}
	return fault == NULL;
}

static json_t *begin(const json_t *request, const decision_t *draft)
{
	json_decref(change.request);
	change.request = json_incref((json_t *)request);
	change.first_run = hn_now() - hn_command_age();
	change.running = true;
	change.failure[0] = '\0';
	if (decision_is_registered(draft)) {
		provider_register(draft, on_granted, conclude);
	} else {
		steward_propose(draft, conclude);
	}
	return wait_for_progress();
}

static json_t *begin_change(const json_t *request, const char *action)
{
	const json_t *name = json_object_get(request, "name");
	decision_t draft = { .here = true };
	if (strcmp(action, "register") == 0) {
		bool sound = read_account(&draft, request) &&
		             (name == NULL || json_is_null(name) || read_name(&draft, name));
		return sound ? begin(request, &draft) : NULL;
	} else if (strcmp(action, "set") == 0) {
		if (!read_name(&draft, name)) {
			return NULL;
		}
		// To say it again must not cost the registration, or move the zone with its keys.
		bool holds = strcmp(draft.name.text, steward.decision.name.text) == 0 &&
		             (steward.decision.here || steward_nameservers().count > 0);
		return holds ? run_show() : begin(request, &draft);
	} else if (steward.decision.name.text[0] != '\0') {
		return begin(request, &(decision_t){ 0 });
	} else if (hn_home()->global[0] != 0) {
		return hn_command_fail(HN_FAULT_CONFLICT,
		                       "the name comes from the option 'global-name', at this or "
		                       "another router; remove it there");
	}
	return run_show();
}

static json_t *collect(void)
{
	change.last_heard = hn_now();
	if (change.running && hn_command_age() >= PATIENCE) {
		return hn_command_fail(HN_FAULT_TIMEOUT,
		                       "the change takes long, and goes on in the background");
	} else if (change.running || is_settling()) {
		return wait_for_progress();
	}
	json_decref(change.request);
	change.request = NULL;
	command_wake();
	return (change.failure[0] != '\0')
	               ? hn_command_fail(change.fault, "%s; nothing has changed", change.failure)
	               : describe();
}

static json_t *run_global_name(const json_t *request)
{
	const json_t *member = json_object_get(request, "action");
	const char *action = json_is_string(member) ? json_string_value(member) : "";
	if (hn_home() == NULL) {
		return hn_command_fail(HN_FAULT_SERVER, "mod-homenet is not running");
	} else if (member == NULL) {
		return run_show();
	} else if (strcmp(action, "set") != 0 && strcmp(action, "register") != 0 &&
	           strcmp(action, "clear") != 0) {
		return hn_command_error("the action is none of 'set', 'register' and 'clear'");
	} else if (steward.file_fault != NULL) {
		return hn_command_fail(HN_FAULT_SERVER,
		                       "failed to use file '" DECISION_FILE
		                       "' (%s); mend or remove it, and reload",
		                       steward.file_fault);
	}

	if (json_equal(change.request, request) &&
	    change.first_run == hn_now() - hn_command_age()) {
		return collect();
	}
	bool taken = change.running ||
	             (change.request != NULL && hn_now() < change.last_heard + COLLECT_PATIENCE);
	if (taken && hn_command_age() >= PATIENCE) {
		return hn_command_fail(HN_FAULT_CONFLICT,
		                       "another change of the global name is under way");
	}
	bool behind = steward_is_busy() && hn_command_age() < PATIENCE / 3;
	return (taken || behind) ? wait_for_progress() : begin_change(request, action);
}

static json_t *run_challenge(const json_t *request)
{
	const json_t *member = json_object_get(request, "text");
	const char *text = json_is_string(member) ? json_string_value(member) : "";
	host_name_t router;
	if (member != NULL && !challenge_is_sound(text)) {
		return hn_command_error("a challenge is 43 characters of Base64url");
	} else if (!steward_router_name(&router, 0)) {
		return hn_command_error("the router has no host name below a global name");
	}

	steward_challenge(text);
	nameservers_t nameservers = steward_nameservers();
	if (steward_is_busy()) {
		return (hn_command_age() < PATIENCE) ? wait_for_progress()
		                                     : hn_command_error("knotd is busy");
	} else if (steward.failure[0] != '\0') {
		return hn_command_error("failed to change the zone (%s)", steward.failure);
	} else if (nameservers.count == 0) {
		return hn_command_error("no router that can be reached has the zone");
	}
	return json_pack("{so so so}", "name", json_sprintf("_acme-challenge.%s.", router.text),
	                 "zone", json_sprintf("%s.", steward.zone.text), "nameservers",
	                 nameservers_json(&nameservers));
}

static hn_command_t commands[] = {
	{ "global-name", run_global_name },
	{ "acme-challenge", run_challenge },
};

void command_offer(void)
{
	for (size_t i = 0; i < HN_COUNT(commands); i++) {
		hn_command_add(&commands[i]);
	}
}

void command_withdraw(void)
{
	for (size_t i = 0; i < HN_COUNT(commands); i++) {
		hn_command_remove(&commands[i]);
	}
	json_decref(change.request);
	change.request = NULL;
	change.running = false;
}
