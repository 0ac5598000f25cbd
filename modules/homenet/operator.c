// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/event.h"
#include "common/base/loop.h"
#include "common/base/text.h"
#include "common/glue/command.h"
#include "common/glue/compat.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/zones.h"
#include "modules/homenet/chase.h"
#include "modules/homenet/global_zone.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/operator.h"
#include "modules/homenet/self_query.h"
#include "modules/homenet/warnings.h"
#include "modules/homenet/zone_read.h"
#include "modules/homenet/zone_roll.h"
#include "modules/homenet/zone_watch.h"

// After this, knotd answers from the zone until the reading ends.
#define WAIT_MAX HN_SECOND

// Zones load after modules do, so a load is followed by a few checks.
#define RECHECK_FIRST (HN_SECOND / 64)
#define RECHECK_LAST  (4 * HN_SECOND)
#define RETRY_LAST    (60 * HN_SECOND)

// The control socket opens after the first question can arrive.
#define FAILURES_TOLERATED 4
#define OPENING_PATIENCE   (2 * HN_SECOND / 5)

// The public view has to learn of a change even if nobody asks in the zone.
#define GLOBAL_CHECK_GAP (30 * HN_SECOND)

typedef struct {
	hn_task_t task;
	char *socket_path;
	struct {
		knot_dname_storage_t name;
		unsigned version;
		bool wanted;
		zone_copy_t copy;
	} zones[ZONE_COUNT];
	hn_time_t patience; // For a socket that is not open yet.
	int result;
	const knot_dname_t *failed; // The zone that the result is for.
} reading_t;

static struct {
	const config_t *config;
	char *socket_path;
	claimset_t claims;
	knot_dname_storage_t zone, global; // That the claims are of.
	uint32_t serial;
	bool is_signed;
	reading_t *reading;
	unsigned failures;
	struct cds_list_head waiting;
	hn_timer_t patience, recheck, global_check;
	hn_time_t recheck_delay;
} mirror = { .waiting = CDS_LIST_HEAD_INIT(mirror.waiting) };

bool operator_is_signed(void)
{
	return mirror.is_signed;
}

static void release_waiting(void)
{
	hn_timer_stop(&mirror.patience);
	while (!cds_list_empty(&mirror.waiting)) {
		hn_parked_t *parked = HN_OWNER(mirror.waiting.next, hn_parked_t, link);
		cds_list_del(&parked->link);
		hn_parked_resume(parked, NULL);
	}
	hn_commands_resume();
}

/*! \brief Somebody else may hold the control socket for long, so nobody more is kept waiting. */
static void lose_patience(hn_timer_t *timer)
{
	if (mirror.reading != NULL) {
		zone_watch.broken = true;
	}
	release_waiting();
}

static void check_again(hn_timer_t *timer);
static void progress(void);

static void fail(const knot_dname_t *zone, int ret)
{
	if (++mirror.failures == FAILURES_TOLERATED) {
		hn_log(&homenet, LOG_ERR,
		       "failed to read zone %s through socket '%s' (%s), its names get no PTR",
		       hn_name_text(zone).text, mirror.socket_path, knot_strerror(ret));
	}
	zone_watch.broken = true;
	if (!hn_timer_running(&mirror.recheck)) {
		mirror.recheck_delay = RECHECK_FIRST;
		hn_timer_after(&mirror.recheck, mirror.recheck_delay, check_again);
	}
}

/*! \brief Workers must find the new names by the time they find the new version. */
static void reach(unsigned which, unsigned version)
{
	hn_namespace_settle();
	if (atomic_exchange(&zone_watch.mirrored_version[which], version) != version &&
	    which == ZONE_GLOBAL) {
		hn_announce(HN_EVENT_GLOBAL_ZONE);
	}
}

static void succeed(void)
{
	zone_watch.broken = false;
	if (mirror.failures >= FAILURES_TOLERATED) {
		hn_log(&homenet, LOG_NOTICE, "zone %s can be read again",
		       hn_name_text((zone_watch.seen_version[ZONE_DOMAIN] != NO_ZONE ||
		                     mirror.global[0] == 0)
		                            ? mirror.zone
		                            : mirror.global)
		               .text);
	}
	mirror.failures = 0;
}

static void read_zones(hn_task_t *task)
{
	reading_t *reading = HN_OWNER(task, reading_t, task);
	for (unsigned i = 0; i < ZONE_COUNT && reading->result == KNOT_EOK; i++) {
		if (reading->zones[i].wanted) {
			reading->failed = reading->zones[i].name;
			reading->result =
				zone_read(reading->socket_path, reading->patience,
			                  reading->zones[i].name, &reading->zones[i].copy);
		}
	}
}

static void free_reading(reading_t *reading)
{
	for (unsigned i = 0; i < ZONE_COUNT; i++) {
		zone_copy_clear(&reading->zones[i].copy);
	}
	free(reading->socket_path);
	free(reading);
}

static int adopt_domain(zone_copy_t *copy)
{
	int ret = claimset_apply(&mirror.claims, &copy->draft, HN_SOURCE_OPERATOR);
	if (ret != KNOT_EOK) {
		return ret;
	}

	mirror.serial = copy->serial;
	if (mirror.is_signed != copy->is_signed) {
		mirror.is_signed = copy->is_signed;
		warnings_log(mirror.config);
	}
	return KNOT_EOK;
}

static int adopt(reading_t *reading, unsigned which)
{
	zone_copy_t *copy = &reading->zones[which].copy;
	zone_roll_cancel();
	hn_zone_list_publish(copy->zones);
	copy->zones = NULL;
	int ret = (which == ZONE_DOMAIN) ? adopt_domain(copy) : global_zone_adopt(&copy->draft);
	if (ret != KNOT_EOK) {
		return ret;
	}

	hn_count(&homenet, HN_LOOP_THREAD, COUNTER_ZONE_READS);
	if (copy->skipped.text[0] != '\0') {
		hn_log(&homenet, LOG_WARNING, "zone %s, unreadable records are left out: %s",
		       hn_name_text(reading->zones[which].name).text, copy->skipped.text);
	}
	reach(which, reading->zones[which].version);
	return KNOT_EOK;
}

static void drop_copy(unsigned which)
{
	if (mirror.reading != NULL && mirror.reading->zones[which].wanted) {
		mirror.reading = NULL; // It frees itself when it ends.
	}
	if (which == ZONE_DOMAIN) {
		claimset_clear(&mirror.claims);
		mirror.is_signed = false;
	} else {
		global_zone_adopt(&(claimset_t){ 0 });
	}
}

static void on_zones_read(hn_task_t *task)
{
	reading_t *reading = HN_OWNER(task, reading_t, task);
	if (reading == mirror.reading) {
		mirror.reading = NULL;
		int ret = reading->result;
		for (unsigned i = 0; i < ZONE_COUNT && ret == KNOT_EOK; i++) {
			ret = reading->zones[i].wanted ? adopt(reading, i) : KNOT_EOK;
		}
		if (ret == KNOT_EOK) {
			succeed();
		} else {
			fail(reading->failed, ret);
		}
		progress();
	}
	free_reading(reading);
	hn_memory_trim();
}

/*! \brief The versions are noted first, so what is read is at least as new. */
static void start_reading(bool all)
{
	reading_t *reading = calloc(1, sizeof(*reading));
	if (reading == NULL) {
		fail(mirror.zone, KNOT_ENOMEM);
		return;
	}
	reading->socket_path = strdup(mirror.socket_path);
	reading->patience = (zone_watch.settling_in && mirror.failures == 0) ? OPENING_PATIENCE : 0;
	reading->failed = reading->zones[ZONE_DOMAIN].name;
	hn_name_copy(reading->zones[ZONE_DOMAIN].name, mirror.zone);
	hn_name_copy(reading->zones[ZONE_GLOBAL].name, mirror.global);
	reading->zones[ZONE_GLOBAL].copy.with_keys = true;
	for (unsigned i = 0; i < ZONE_COUNT; i++) {
		unsigned version = reading->zones[i].version = zone_watch.seen_version[i];
		reading->zones[i].wanted =
			version != NO_ZONE && (all || version != zone_watch.mirrored_version[i]);
	}

	int ret = (reading->socket_path != NULL)
	                  ? hn_loop_job(&reading->task, read_zones, on_zones_read)
	                  : KNOT_ENOMEM;
	if (ret == KNOT_EOK) {
		mirror.reading = reading;
	} else {
		free_reading(reading);
		fail(mirror.zone, ret);
	}
}

/*! \brief Forgets the zones that knotd no longer has. Returns true if it has none. */
static bool drop_vanished(void)
{
	for (unsigned i = 0; i < ZONE_COUNT; i++) {
		bool being_read = mirror.reading != NULL && mirror.reading->zones[i].wanted;
		if (zone_watch.seen_version[i] == NO_ZONE &&
		    (zone_watch_is_behind(i) || being_read)) {
			drop_copy(i);
			reach(i, NO_ZONE);
			zone_watch.list_outdated = true;
		}
	}
	if (!zone_watch_is_absent(ZONE_DOMAIN) || !zone_watch_is_absent(ZONE_GLOBAL)) {
		return false;
	}

	// Then only an upstream's alias can lead into another zone.
	if (!hn_stage_exists(HN_STAGE_FORWARD)) {
		hn_zone_list_publish(NULL);
	} else if (mirror.socket_path != NULL &&
	           atomic_exchange(&zone_watch.list_outdated, false)) {
		zone_roll_read(mirror.socket_path);
	}
	succeed();
	return true;
}

static void update(bool even_if_broken)
{
	if (drop_vanished() || mirror.reading != NULL || (zone_watch.broken && !even_if_broken)) {
		return;
	}
	bool all = atomic_exchange(&zone_watch.list_outdated, false) || zone_watch.broken;
	if (all || zone_watch_is_behind(ZONE_DOMAIN) || zone_watch_is_behind(ZONE_GLOBAL)) {
		start_reading(all);
	}
}

/*! \brief Takes the next step towards a current mirror, and lets all go on once there is none. */
static void progress(void)
{
	update(false);
	if (mirror.reading == NULL && !self_query_pending()) {
		release_waiting();
	} else if (!hn_timer_running(&mirror.patience)) {
		hn_timer_after(&mirror.patience, WAIT_MAX, lose_patience);
	}
}

static void on_checked(void)
{
	zone_watch.checked_at = hn_clock();
	progress();
}

/*! \brief The hook reports a version that is new, so the reply is of no interest. */
static void check_global(hn_timer_t *timer)
{
	if (mirror.global[0] != 0) {
		int fd = self_query_ask(mirror.config, mirror.global, KNOT_RRTYPE_SOA);
		if (fd >= 0) {
			close(fd);
		}
		hn_timer_after(timer, GLOBAL_CHECK_GAP, check_global);
	}
}

static void check_again(hn_timer_t *timer)
{
	update(true);
	check_global(&mirror.global_check);
	self_query_send(mirror.config, on_checked);

	mirror.recheck_delay = MIN(2 * mirror.recheck_delay, RETRY_LAST);
	zone_watch.settling_in = zone_watch.settling_in && mirror.recheck_delay <= RECHECK_LAST;
	if (zone_watch.settling_in || zone_watch.broken) {
		hn_timer_after(timer, mirror.recheck_delay, check_again);
	}
}

static void wait_for_mirror(hn_parked_t *parked)
{
	if (chase_take(mirror.config, parked)) {
		return;
	} else if (parked->silent && parked->type == KNOT_RRTYPE_SOA) {
		self_query_arrived(&parked->client);
	} else if (knot_dname_in_bailiwick(parked->name, mirror.zone) < 0 &&
	           (mirror.global[0] == 0 ||
	            knot_dname_in_bailiwick(parked->name, mirror.global) < 0) &&
	           zone_watch.checked_at != (unsigned)hn_clock()) {
		self_query_send(mirror.config, on_checked);
	}

	cds_list_add_tail(&parked->link, &mirror.waiting);
	progress();
}

bool operator_catch_up(void)
{
	check_global(&mirror.global_check);
	if (!self_query_send(mirror.config, on_checked)) {
		return false;
	}
	progress();
	return true;
}

static void forget_zone(unsigned which)
{
	drop_copy(which);
	zone_roll_cancel();
	hn_zone_list_publish(NULL);
	zone_watch.seen_version[which] = zone_watch.mirrored_version[which] = NO_ZONE;
	zone_watch.broken = false;
	mirror.failures = 0;
}

void operator_follow(const config_t *config, char *control_socket)
{
	static const hn_stage_t stage = { .wait = wait_for_mirror };

	if (!knot_dname_is_equal(mirror.zone, config->domain)) {
		forget_zone(ZONE_DOMAIN);
		hn_name_copy(mirror.zone, config->domain);
	}
	if (!knot_dname_is_equal(mirror.global, config->global)) {
		forget_zone(ZONE_GLOBAL);
		hn_name_copy(mirror.global, config->global);
	}
	mirror.config = config;

	// knotd moves its control socket only when it restarts.
	if (mirror.socket_path == NULL) {
		mirror.socket_path = control_socket;
	} else {
		free(control_socket);
	}

	zone_watch.replies_may_stray = config->listeners.wildcard && !HN_KNOWS_LOCAL_ADDRESS;
	zone_watch.settling_in = true;
	zone_watch.list_outdated = true;
	mirror.recheck_delay = RECHECK_FIRST;
	hn_timer_after(&mirror.recheck, mirror.recheck_delay, check_again);
	hn_stage_set(HN_STAGE_OPERATOR, &stage);
}

void operator_stop(void)
{
	hn_stage_set(HN_STAGE_OPERATOR, NULL);
	chase_stop();
	self_query_cancel();
	hn_timer_stop(&mirror.recheck);
	hn_timer_stop(&mirror.global_check);
	release_waiting();
	forget_zone(ZONE_DOMAIN);
	forget_zone(ZONE_GLOBAL);
	free(mirror.socket_path);
	mirror.socket_path = NULL;
}

json_t *operator_status(void)
{
	if (zone_watch_is_absent(ZONE_DOMAIN)) {
		return json_pack("{ss}", "state", "none");
	}

	const char *state = (mirror.failures > 0)      ? "failed"
	                    : (mirror.reading != NULL) ? "reading"
	                                               : "read";
	return json_pack("{ss sI sI}", "state", state, "serial", (json_int_t)mirror.serial, "names",
	                 (json_int_t)mirror.claims.names.count);
}
