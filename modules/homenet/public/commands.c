// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/event.h"
#include "common/glue/command.h"
#include "common/names/name.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/public/commands.h"
#include "modules/homenet/public/election.h"
#include "modules/homenet/public/faults.h"
#include "modules/homenet/public/held.h"
#include "modules/homenet/public/holders.h"
#include "modules/homenet/public/rdata.h"
#include "modules/homenet/public/requests.h"
#include "modules/homenet/public/state.h"
#include "modules/homenet/public/stored.h"

// How long a command waits for the zones to follow, and for the disk.
#define ZONE_PATIENCE (3 * HN_SECOND)
#define DISK_PATIENCE (8 * HN_SECOND)

typedef struct {
	knot_dname_storage_t relative, inside;
	hn_addr_t address; // None if the whole name is meant.
	holders_t holders;
} subject_t;

static bool waiting;

static json_t *wait_until(hn_time_t age)
{
	waiting = true;
	return hn_command_later(age - hn_command_age());
}

/*! \brief A rerun within the same millisecond passes for a first run. */
static bool is_rerun(void)
{
	return hn_command_age() > 0;
}

void commands_wake(void)
{
	if (waiting) {
		waiting = false;
		hn_commands_wake();
	}
}

static int compare_members(const void *left, const void *right)
{
	static const char *const keys[] = { "name", "type", "data" };
	int order = 0;
	for (size_t i = 0; i < HN_COUNT(keys) && order == 0; i++) {
		const char *a = json_string_value(json_object_get(*(json_t *const *)left, keys[i]));
		const char *b =
			json_string_value(json_object_get(*(json_t *const *)right, keys[i]));
		order = strcmp((a != NULL) ? a : "", (b != NULL) ? b : "");
	}
	return order;
}

/*! \brief Takes over a list of objects, and returns it in order, with no two alike. */
static json_t *sorted(json_t *list)
{
	size_t count = json_array_size(list);
	json_t **members = calloc(count + 1, sizeof(*members));
	json_t *result = (members != NULL) ? json_array() : NULL;
	for (size_t i = 0; i < count && result != NULL; i++) {
		members[i] = json_array_get(list, i);
	}
	if (result != NULL) {
		qsort(members, count, sizeof(*members), compare_members);
	}
	for (size_t i = 0; i < count && result != NULL; i++) {
		if (i == 0 || !json_equal(members[i - 1], members[i])) {
			json_array_append(result, members[i]);
		}
	}
	free(members);
	json_decref(list);
	return result;
}

/*! \brief Our records as the zones had them when they were last read, or as other routers should.
 */
static json_t *report_records(void)
{
	json_t *records = json_array();
	for (unsigned i = 0; i < keeper.count; i++) {
		const zone_t *zone = &keeper.zones[i]->zone;
		bool elsewhere = keeper.zones[i]->error == KNOT_ENOZONE &&
		                 knot_dname_is_equal(zone->name, hn_home()->global);
		const rrmap_entry_t *entry;
		RRMAP_FOREACH (entry,
		               elsewhere ? &public_state.derived.records : &zone->seen.records) {
			HN_RR_FOREACH (rr, &entry->records) {
				if (elsewhere ||
				    (keeper.zones[i]->known &&
				     rrmap_find(&zone->ours, entry->name, rr) != NULL)) {
					json_t *record = rdata_report(entry->name, rr);
					json_object_set_new(record, "ttl",
					                    json_integer(hn_rr_ttl(rr)));
					json_array_append_new(records, record);
				}
			}
		}
	}
	return sorted(records);
}

/*! \brief What should be public, but has not reached its zone. */
static json_t *report_held(void)
{
	json_t *held = json_array();
	json_array_extend(held, public_state.derived.held);
	for (unsigned i = 0; i < keeper.count; i++) {
		const zone_t *zone = &keeper.zones[i]->zone;
		const rrmap_entry_t *entry;
		RRMAP_FOREACH (entry, &zone->wanted) {
			HN_RR_FOREACH (rr, &entry->records) {
				if (rrmap_find(&zone->seen.records, entry->name, rr) == NULL) {
					held_add(held, entry->name, rr,
					         "not written into the zone yet");
				}
			}
		}
	}
	return sorted(held);
}

static json_t *report_zone(const kept_t *kept)
{
	const zone_t *zone = &kept->zone;
	const hn_records_t *apex = rrmap_get(&zone->seen.records, zone->name);
	uint32_t number;
	json_t *serial =
		(kept->known && zone_serial(zone, &number)) ? json_integer(number) : json_null();
	json_t *cds = json_array();
	HN_RR_FOREACH (rr, apex) {
		if (hn_rr_type(rr) == KNOT_RRTYPE_CDS && kept->known) {
			json_t *record = rdata_report(zone->name, rr);
			json_array_append(cds, json_object_get(record, "data"));
			json_decref(record);
		}
	}

	const char *denial = !zone->seen.is_signed    ? "unsigned"
	                     : zone->seen.is_walkable ? "NSEC"
	                                              : "NSEC3";
	const knot_dname_t *writer = election_writer_name(zone->name);
	return json_pack("{ss so ss? so so*}", "name", hn_name_text(zone->name).text, "serial",
	                 serial, "signing", kept->known ? denial : NULL, "cds", cds, "writer",
	                 (writer != NULL) ? json_string(hn_name_text(writer).text) : NULL);
}

json_t *commands_requests(const hn_home_t *home)
{
	return sorted(requests_list(home, &keeper.decisions));
}

static json_t *report_decision(const hn_home_t *home, const decision_t *decision)
{
	knot_dname_storage_t name;
	json_t *report = hn_name_move(name, decision->name, RELATIVE_ROOT, home->domain)
	                         ? decision_json(decision)
	                         : NULL;
	if (report != NULL) {
		json_object_set_new(report, "name", json_string(hn_name_text(name).text));
	}
	return report;
}

static json_t *report_resolvers(const hn_home_t *home)
{
	json_t *names = json_array();
	for (unsigned i = 0; i <= home->peer_count; i++) {
		const knot_dname_t *name = (i > 0) ? home->peers[i - 1].resolver : home->resolver;
		if (name[0] != 0) {
			json_array_append_new(names, json_string(hn_name_text(name).text));
		}
	}
	return names;
}

static bool has_global_name(void)
{
	if (hn_home() == NULL || hn_home()->global[0] == 0) {
		hn_command_fail(HN_FAULT_CONFLICT, "nothing is public without a global name");
		return false;
	}
	return true;
}

static json_t *run_public(const json_t *request)
{
	static hn_time_t refreshed_at;
	if (!has_global_name()) {
		return NULL;
	}

	// A zone may have changed since its serial was last asked for.
	if (!is_rerun() && refreshed_at != hn_now()) {
		refreshed_at = hn_now();
		for (unsigned i = 0; i < keeper.count; i++) {
			keeper_refresh(keeper.zones[i]->in_use ? keeper.zones[i] : NULL);
		}
		public_update();
	}
	if (public_is_busy() && hn_command_age() < ZONE_PATIENCE) {
		return wait_until(ZONE_PATIENCE);
	}

	const hn_home_t *home = hn_home();
	json_t *zones = json_array(), *decisions = json_array();
	for (unsigned i = 0; i < keeper.count; i++) {
		if (keeper.zones[i]->in_use) {
			json_array_append_new(zones, report_zone(keeper.zones[i]));
		}
	}
	const decision_t *decision;
	DECISIONS_FOREACH (decision, &keeper.decisions) {
		json_array_append_new(decisions, report_decision(home, decision));
	}
	return json_pack("{so so so so so so so}", "zones", sorted(zones), "records",
	                 report_records(), "held", report_held(), "requests",
	                 commands_requests(home), "decisions", sorted(decisions), "resolvers",
	                 report_resolvers(home), "warnings", faults_list());
}

/*! \brief On failure, sets the command's error. */
static bool read_subject(const json_t *request, subject_t *subject)
{
	if (!has_global_name()) {
		return false;
	}

	const hn_home_t *home = hn_home();
	const char *name = json_string_value(json_object_get(request, "name"));
	const json_t *address = json_object_get(request, "address");
	subject->address = hn_addr_parse(json_is_string(address) ? json_string_value(address) : "");
	if (name == NULL ||
	    !settings_parse_name(subject->relative, name, home->domain, home->global) ||
	    !hn_name_move(subject->inside, subject->relative, RELATIVE_ROOT, home->domain)) {
		hn_command_error("not a name below %s", hn_name_text(home->domain).text);
	} else if (address != NULL && subject->address.size != HN_IPV6_SIZE) {
		hn_command_error("not an IPv6 address or host part");
	} else if (keeper.decisions.error != KNOT_EOK) {
		hn_command_fail(HN_FAULT_SERVER, "the stored decisions cannot be used (%s)",
		                hn_stored_strerror(keeper.decisions.error));
	} else {
		subject->holders = holders_of(home, subject->inside);
		return true;
	}
	return false;
}

/*! \brief Replies once a decision is stored and has taken effect. */
static json_t *conclude(const subject_t *subject)
{
	if (keeper_is_storing() && (keeper.store_error == KNOT_EOK || public_is_busy()) &&
	    hn_command_age() < DISK_PATIENCE) {
		return wait_until(DISK_PATIENCE);
	} else if (keeper_is_storing()) {
		return hn_command_fail(
			HN_FAULT_SERVER,
			"the decision is not stored yet (%s), and a restart would lose it",
			knot_strerror((keeper.store_error != KNOT_EOK) ? keeper.store_error
		                                                       : KNOT_ETIMEOUT));
	} else if (public_is_busy() && hn_command_age() < ZONE_PATIENCE) {
		return wait_until(ZONE_PATIENCE);
	}

	const decision_t *decision = decisions_find(&keeper.decisions, subject->relative);
	return (decision != NULL) ? report_decision(hn_home(), decision)
	                          : hn_command_fail(HN_FAULT_CONFLICT,
	                                            "the decision has been dropped meanwhile");
}

static json_t *decide(const subject_t *subject, const decision_t *next, const char *verb)
{
	decisions_t *decisions = &keeper.decisions;
	decision_t *decision = decisions_find(decisions, subject->relative);
	bool is_new = decision == NULL;
	if (is_new) {
		decisions_prune(decisions, &public_state.settings.marks);
		decision =
			decisions_admit(decisions, subject->relative, &public_state.settings.marks);
	}
	if (decision == NULL) {
		return hn_command_fail(HN_FAULT_CONFLICT, "too many approved names");
	}

	size_t start = offsetof(decision_t, approved), size = offsetof(decision_t, name) - start;

	// To repeat a decision overrules another that some router has made and we have not heard
	// of.
	if (is_new || decision->shared ||
	    memcmp((char *)decision + start, (const char *)next + start, size) != 0) {
		uint64_t now = hn_logical_next();
		if (subject->address.size > 0) {
			decision->history.amended = now;
		} else {
			decision->history = (history_t){ now, (next->device.count > 0) ? now : 0 };
		}
		memcpy((char *)decision + start, (const char *)next + start, size);
		decisions->changed = true;
		hn_announce(HN_EVENT_DECISION);
		hn_log(&homenet, LOG_NOTICE, "public, %s %s%s%s", verb,
		       hn_name_text(subject->inside).text, (subject->address.size > 0) ? " " : "",
		       (subject->address.size > 0) ? hn_addr_text(&subject->address).text : "");
		public_update();
	}
	return conclude(subject);
}

static void copy_decision(decision_t *copy, const subject_t *subject)
{
	const decision_t *decision = decisions_find(&keeper.decisions, subject->relative);
	memset(copy, 0, sizeof(*copy));
	if (decision != NULL) {
		memcpy(copy, decision, offsetof(decision_t, name));
	}
}

static json_t *approve_address(const subject_t *subject, decision_t *next)
{
	hn_addr_t part = address_host_part(&subject->address);
	if (!rules_is_marked(&public_state.settings, &keeper.decisions, subject->relative)) {
		return hn_command_fail(HN_FAULT_CONFLICT,
		                       "%s is not public; approve the name first",
		                       hn_name_text(subject->inside).text);
	} else if (hn_addr_is_any(&part)) {
		return hn_command_error("the address has no host part");
	} else if (decision_find_part(next, &part) < 0) {
		if (next->part_count == APPROVED_PARTS_MAX) {
			return hn_command_fail(HN_FAULT_CONFLICT,
			                       "a name has at most %d approved addresses",
			                       APPROVED_PARTS_MAX);
		}
		next->parts[next->part_count++] = part;
	}
	return decide(subject, next, "approved");
}

static json_t *run_approve(const json_t *request)
{
	subject_t subject;
	decision_t next;
	if (!read_subject(request, &subject)) {
		return NULL;
	} else if (is_rerun()) {
		return conclude(&subject);
	}
	copy_decision(&next, &subject);
	if (subject.address.size > 0) {
		return approve_address(&subject, &next);
	} else if (subject.holders.count == 0 &&
	           !hn_shape_is_browsed(hn_name_shape(subject.inside, hn_home()->domain)) &&
	           !rrmap_has_name(&public_state.settings.marks, subject.relative)) {
		return hn_command_fail(HN_FAULT_ABSENT, "nothing in the home is named %s",
		                       hn_name_text(subject.inside).text);
	}

	// The approval is for the device that has the name now, and for no former one.
	device_t device = holders_device(&subject.holders);
	if (device.count > 0) {
		if (next.device.count > 0 && !device_matches(&next.device, &device)) {
			memset(&next, 0, sizeof(next));
		}
		device_learn(&next.device, &device);
		next.isolated = holders_are_isolated(&subject.holders);
	}
	next.approved = !rrmap_has_name(&public_state.settings.marks, subject.relative);
	next.revoked = false;
	return decide(&subject, &next, "approved");
}

static json_t *run_revoke(const json_t *request)
{
	subject_t subject;
	decision_t next;
	if (!read_subject(request, &subject)) {
		return NULL;
	} else if (is_rerun()) {
		return conclude(&subject);
	}
	copy_decision(&next, &subject);
	if (decisions_find(&keeper.decisions, subject.relative) == NULL &&
	    !rrmap_has_name(&public_state.settings.marks, subject.relative) &&
	    (subject.holders.count == 0 || subject.address.size > 0)) {
		return hn_command_fail(HN_FAULT_ABSENT, "%s is not public",
		                       hn_name_text(subject.inside).text);
	}

	int index = decision_find_part(&next, &subject.address);
	if (subject.address.size == 0) {
		// The device is remembered, so that its request counts as answered.
		if (next.device.count == 0) {
			next.device = holders_device(&subject.holders);
		}
		next.revoked = true;
		next.approved = next.isolated = false;
		next.part_count = 0;
	} else if (index >= 0) {
		next.parts[index] = next.parts[--next.part_count];
	}
	return decide(&subject, &next, "revoked");
}

static hn_command_t commands[] = {
	{ "public", run_public },
	{ "public-approve", run_approve },
	{ "public-revoke", run_revoke },
};

void commands_start(void)
{
	for (size_t i = 0; i < HN_COUNT(commands); i++) {
		hn_command_add(&commands[i]);
	}
}

void commands_stop(void)
{
	for (size_t i = 0; i < HN_COUNT(commands); i++) {
		hn_command_remove(&commands[i]);
	}
}
