// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdarg.h>

#include "common/glue/global.h"
#include "common/names/keys.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/public/election.h"
#include "modules/homenet/public/faults.h"
#include "modules/homenet/public/state.h"
#include "modules/homenet/public/stored.h"

#define DNSKEY_ALGORITHM_OFFSET 3
#define ECDSA_P256              13

static json_t *logged;

/*! \brief The faults are an object, with the priority of each text. */
__attribute__((format(printf, 3, 4))) static void add(json_t *faults, int priority,
                                                      const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	json_t *text = json_vsprintf(format, arguments);
	va_end(arguments);
	json_object_set_new(faults, json_string_value(text), json_integer(priority));
	json_decref(text);
}

static void add_zone(json_t *faults, const kept_t *kept)
{
	hn_text_t name = hn_name_text(kept->zone.name);
	if (kept->error == KNOT_ENOZONE && kept->in_use &&
	    !knot_dname_is_equal(kept->zone.name, hn_global_chosen()) &&
	    !election_is_held_elsewhere(kept->zone.name)) {
		add(faults, LOG_ERR,
		    "knotd has no zone %s, so nothing is published there: add it to knot.conf",
		    name.text);
	} else if (kept->error == KNOT_EBUSY && kept->failures >= FAILURES_TOLERATED) {
		add(faults, LOG_WARNING,
		    "zone %s has an open transaction, and its public records wait for the end",
		    name.text);
	} else if (kept->error != KNOT_ENOZONE && kept->failures >= FAILURES_TOLERATED) {
		add(faults, LOG_ERR, "failed to update the public records in zone %s (%s)",
		    name.text,
		    (kept->error == KNOT_EDENIED)      ? kept->refusal.text
		    : (kept->error == KNOT_EEMPTYZONE) ? "it is not loaded"
		    : (kept->error == KNOT_ENORECORD)  ? "it does not keep them"
		                                       : knot_strerror(kept->error));
	}

	const char *flaw = kept->known ? election_flaw(&kept->zone) : NULL;
	if (flaw != NULL) {
		add(faults, LOG_WARNING, "zone %s %s", name.text, flaw);
	}
	if (kept->drops_keys) {
		add(faults, LOG_WARNING,
		    "zone %s does not keep the routers' keys, so its names do not validate inside: "
		    "set 'dnskey-management: incremental' and 'delete-delay' in its policy",
		    name.text);
	}
	if (kept->known && zone_lacks_signatures(&kept->zone)) {
		add(faults, LOG_ERR,
		    "zone %s is signed, but not by knotd, so its public records do not validate: "
		    "set 'dnssec-signing: on'",
		    name.text);
	}
}

static void add_signing(json_t *faults, const zone_t *zone)
{
	hn_text_t name = hn_name_text(zone->name);
	if (public_state.settings.away && zone->seen.is_walkable) {
		add(faults, LOG_WARNING,
		    "zone %s uses NSEC, so the router's name for 'away' is held back: "
		    "set 'nsec3: on' in its policy",
		    name.text);
	}

	const hn_records_t *apex = rrmap_get(&zone->theirs, zone->name);
	HN_RR_FOREACH (rr, apex) {
		if (hn_rr_type(rr) == KNOT_RRTYPE_DNSKEY && zone->seen.is_signed &&
		    hn_rr_length(rr) > DNSKEY_ALGORITHM_OFFSET && hn_global_keys()->size > 0 &&
		    rr->data[DNSKEY_ALGORITHM_OFFSET] != ECDSA_P256) {
			add(faults, LOG_WARNING,
			    "zone %s is signed with algorithm %u and the routers sign with 13, "
			    "which "
			    "strict validators refuse: set 'algorithm: ecdsap256sha256' in its "
			    "policy",
			    name.text, rr->data[DNSKEY_ALGORITHM_OFFSET]);
		}
	}
}

/*! \brief Only a notice: at a start, the name comes once mod-homenet-manage has loaded. */
static void add_idle_options(json_t *faults)
{
	const settings_t *options = &public_state.options;
	const char *idle[] = {
		(options->marks.names.count > 0) ? "public" : NULL,
		(options->reverse_count > 0) ? "public-reverse" : NULL,
		options->away ? "away" : NULL,
	};
	for (size_t i = 0; i < HN_COUNT(idle); i++) {
		if (idle[i] != NULL) {
			add(faults, LOG_NOTICE,
			    "option '%s' waits for a global name: "
			    "set 'global-name', or run 'khomenet global-name set'",
			    idle[i]);
		}
	}
}

static json_t *present_faults(void)
{
	json_t *faults = json_object();
	const char *folder = (keeper.storage != NULL) ? keeper.storage : "";
	hn_text_t storage = hn_text(folder, strlen(folder));
	bool in_use = public_state.config->global[0] != 0;
	if (keeper.ledger_error != KNOT_EOK && (in_use || keeper.ledger_error == KNOT_EMALF)) {
		add(faults, LOG_ERR,
		    "failed to use file '%s/" LEDGER_FILE "' (%s), public records stay as they are",
		    storage.text, hn_stored_strerror(keeper.ledger_error));
	}
	if (keeper.decisions.error != KNOT_EOK && in_use) {
		add(faults, LOG_ERR,
		    "failed to use file '%s/" DECISIONS_FILE "' (%s), no device is public",
		    storage.text, hn_stored_strerror(keeper.decisions.error));
	}
	if (keeper.store_error != KNOT_EOK) {
		add(faults, LOG_ERR, "failed to write in '%s' (%s), nothing new becomes public",
		    storage.text, knot_strerror(keeper.store_error));
	}
	if (public_state.offer_error != KNOT_EOK) {
		add(faults, LOG_ERR, "failed to tell the other routers of the public view (%s)",
		    knot_strerror(public_state.offer_error));
	}
	if (public_state.kernel_error != KNOT_EOK) {
		add(faults, LOG_ERR, "failed to follow the neighbour table (%s)",
		    knot_strerror(public_state.kernel_error));
	}

	if (!in_use) {
		add_idle_options(faults);
	}
	for (unsigned i = 0; i < keeper.count; i++) {
		add_zone(faults, keeper.zones[i]);
	}
	const kept_t *global = keeper_find(public_state.config->global);
	if (global != NULL && global->known) {
		add_signing(faults, &global->zone);
	}
	if (public_state.lacks_room) {
		add(faults, LOG_ERR, "too many former zones in '%s/" LEDGER_FILE "'", storage.text);
	}
	return faults;
}

json_t *faults_list(void)
{
	json_t *faults = present_faults(), *list = json_array(), *priority;
	const char *text;
	json_object_foreach (faults, text, priority) {
		json_array_append_new(list, json_string(text));
	}
	json_decref(faults);
	return list;
}

void faults_log(void)
{
	json_t *faults = present_faults(), *priority;
	const char *text;
	json_object_foreach (faults, text, priority) {
		if (json_object_get(logged, text) == NULL) {
			hn_log(&homenet, json_integer_value(priority), "%s", text);
		}
	}
	json_decref(logged);
	logged = faults;
}

void faults_forget(void)
{
	json_decref(logged);
	logged = NULL;
}
