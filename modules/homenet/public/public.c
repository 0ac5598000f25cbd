// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/event.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/views.h"
#include "modules/homenet/away/away.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/public/commands.h"
#include "modules/homenet/public/election.h"
#include "modules/homenet/public/faults.h"
#include "modules/homenet/public/options.h"
#include "modules/homenet/public/plan.h"
#include "modules/homenet/public/pool.h"
#include "modules/homenet/public/public.h"
#include "modules/homenet/public/rrrows.h"
#include "modules/homenet/public/search.h"
#include "modules/homenet/public/serials.h"
#include "modules/homenet/public/slaac.h"
#include "modules/homenet/public/state.h"

// Changes that come together make one commit.
#define GATHER_TIME (HN_SECOND / 20)

// So long nothing is added while another router's rows are missing.
#define ROWS_PATIENCE (10 * HN_SECOND)

public_state_t public_state;

static struct {
	bool own_outdated, own_offered;
	uint32_t nudged_at;
	hn_time_t patience_end; // 0 while no rows are missing.
	hn_timer_t update, patience;
	hn_listener_t home_listener, keys_listener, zone_listener, routers_listener;
	hn_watcher_t watcher;
} state;

bool public_owns(const knot_dname_t *owner, const hn_rr_t *rr)
{
	for (unsigned i = 0; i < keeper.count; i++) {
		if (rrmap_find(&keeper.zones[i]->zone.ours, owner, rr) != NULL) {
			return true;
		}
	}
	return false;
}

static void on_update(hn_timer_t *timer)
{
	public_update();
}

static void update_soon(void)
{
	if (!hn_timer_running(&state.update)) {
		hn_timer_after(&state.update, GATHER_TIME, on_update);
	}
}

/*! \brief Brings together what this router and the others know. */
static int gather(void)
{
	int ret = pool_settings(&public_state.settings, &public_state.options);
	away_enable(public_state.settings.away);
	if (ret == KNOT_EOK && state.own_outdated) {
		ret = kernel_list_addresses(&public_state.own);
		state.own_outdated = ret != KNOT_EOK;
		state.own_offered = false;
	}
	pool_addresses(&public_state.own);
	decisions_exchange(&keeper.decisions, &public_state.settings.marks);

	if (election_is_informed()) {
		state.patience_end = 0;
	} else if (state.patience_end == 0) {
		state.patience_end = hn_now() + ROWS_PATIENCE;
	}
	public_state.waits_for_rows = hn_now() < state.patience_end;
	hn_timer_at(&state.patience, public_state.waits_for_rows ? state.patience_end : HN_NEVER,
	            on_update);
	return ret;
}

static int offer(void)
{
	int ret = pool_offer_settings(&public_state.options);
	if (ret == KNOT_EOK && !state.own_outdated &&
	    (!state.own_offered || !pool_offers_addresses())) {
		ret = pool_offer_addresses(&public_state.own);
		state.own_offered = ret == KNOT_EOK;
	}
	if (ret == KNOT_EOK) {
		ret = decisions_exchange(&keeper.decisions, &public_state.settings.marks);
	}
	return (ret == KNOT_EOK) ? election_show(&keeper) : ret;
}

/*! \brief Routers without the zone get it from our mirror, which only a question keeps current. */
static void nudge_mirror(const zone_t *zone)
{
	uint32_t serial;
	if (zone_serial(zone, &serial) && serial != state.nudged_at) {
		state.nudged_at = serial;
		search_ask(zone->name, KNOT_RRTYPE_SOA);
	}
}

static void use_zones(void)
{
	const settings_t *settings = &public_state.options;
	public_state.lacks_room = keeper_use(public_state.config->global) == NULL;
	for (unsigned i = 0; i < settings->reverse_count; i++) {
		public_state.lacks_room |= keeper_use(settings->reverse[i]) == NULL;
	}
}

void public_update(void)
{
	hn_namespace_settle();
	hn_timer_stop(&state.update);
	if (public_state.lacks_room) {
		use_zones(); // A former zone may have been cleaned since.
	}

	const kept_t *global = keeper_find(public_state.config->global);
	int ret = (global != NULL) ? gather() : KNOT_EOK;
	if (ret == KNOT_EOK && global != NULL) {
		ret = plan_zones(hn_home(), global);
	}
	public_state.offer_error = (global != NULL && hn_router_self() != 0) ? offer() : KNOT_EOK;
	if (ret != KNOT_EOK || public_state.offer_error == KNOT_ENOMEM) {
		hn_timer_after(&state.update, HN_SECOND, on_update);
	}
	if (global != NULL && hn_router_count() > 1) {
		nudge_mirror(&global->zone);
	}

	keeper_advance();
	faults_log();
	hn_gauge(&homenet, COUNTER_PUBLIC_RECORDS, rrmap_count(&public_state.derived.records));
	if (!public_is_busy()) {
		commands_wake();
	}
}

bool public_is_busy(void)
{
	return keeper_is_busy() || hn_timer_running(&state.update);
}

static void on_node(const hn_node_t *node)
{
	slaac_notice(node);

	// A browse list changes with each private instance, but only its own claims count.
	const rrmap_t *watched = &public_state.derived.watched;
	if (watched->names.count == 0 || !rrmap_has_name(watched, node->name)) {
		return;
	}
	if (node->claims != NULL ||
	    !hn_shape_is_browsed(hn_name_shape(node->name, public_state.config->domain)) ||
	    rrmap_has_name(&public_state.derived.given, node->name)) {
		update_soon();
	}
}

static void on_sighting(const sighting_t *sighting)
{
	slaac_sighted(sighting);
	if (hn_mac_is_known(sighting->mac) && search_awaits(&sighting->addr)) {
		update_soon();
	}
}

static void on_addresses(void)
{
	state.own_outdated = true;
	update_soon();
}

static void on_home(void)
{
	slaac_resync();
	on_addresses();
}

static void on_row(hn_row_t *row, bool removed)
{
	update_soon();
}

static void on_zone(void)
{
	keeper_refresh(keeper_find(public_state.config->global));
	keeper_advance();
}

static void stop_following(void)
{
	hn_unlisten(&state.home_listener);
	hn_unlisten(&state.keys_listener);
	hn_unlisten(&state.zone_listener);
	hn_unlisten(&state.routers_listener);
	hn_table_follow(HN_TABLE_PUBLIC, NULL);
	hn_table_follow(HN_TABLE_PUBLIC_OPTIONS, NULL);
	decisions_withdraw();
	rrrows_withdraw(HN_TABLE_PUBLIC_OPTIONS);
	election_withdraw();
	hn_views_unwatch(&state.watcher);
	kernel_close();
	serials_stop();
	slaac_stop();
	public_state.kernel_error = public_state.offer_error = KNOT_EOK;
	public_state.lacks_room = false;
}

static void follow(void)
{
	static const kernel_listener_t listener = { on_sighting, on_addresses, on_home };

	use_zones();
	decisions_prune(&keeper.decisions, &public_state.settings.marks);

	hn_listen(&state.home_listener, HN_EVENT_HOME, on_home);
	hn_listen(&state.keys_listener, HN_EVENT_KEYS, update_soon);
	hn_listen(&state.routers_listener, HN_EVENT_ROUTERS, update_soon);
	hn_table_follow(HN_TABLE_PUBLIC, on_row);
	hn_table_follow(HN_TABLE_PUBLIC_OPTIONS, on_row);
	hn_listen(&state.zone_listener, HN_EVENT_GLOBAL_ZONE, on_zone);
	hn_views_watch(&state.watcher, on_node);
	serials_follow(public_state.config);
	public_state.kernel_error = kernel_open(&listener);
	state.own_outdated = true;
	plan_grant_grace();
}

static void forget_derived(void)
{
	hn_timer_stop(&state.update);
	hn_timer_stop(&state.patience);
	plan_forget();
	settings_clear(&public_state.settings);
	state.patience_end = 0;
	faults_forget();
}

void public_load(const char *storage)
{
	keeper_load(storage);
}

void public_configure(knotd_mod_t *mod, const config_t *config, const knot_dname_t *global)
{
	settings_clear(&public_state.options);
	public_state.config = config;
	public_options_read(mod, config->domain, global, &public_state.options);
	public_state.options.away = config->away;

	char *socket_path = config_control_socket(mod);
	keeper_start(socket_path, public_update);
	free(socket_path);

	commands_start();
	public_follow_names();
}

void public_follow_names(void)
{
	forget_derived();
	keeper_release();
	public_options_follow(&public_state.options, public_state.config->global);
	pool_settings(&public_state.settings, &public_state.options);
	away_enable(public_state.settings.away && public_state.config->global[0] != 0);
	if (public_state.config->global[0] != 0) {
		follow();
	} else {
		stop_following();
	}
	hn_timer_after(&state.update, 0, on_update);
}

void public_stop(void)
{
	commands_stop();
	stop_following();
	keeper_stop();
	forget_derived();
	public_options_forget();
	settings_clear(&public_state.options);
}

void public_take_critical(rrmap_t *marks)
{
	if (!rrmap_equal(marks, &public_state.critical) && public_state.config->global[0] != 0) {
		update_soon();
	}
	rrmap_move(&public_state.critical, marks);
}

bool public_is_marked(const knot_dname_t *relative)
{
	return public_state.config->global[0] != 0 &&
	       rules_is_marked(&public_state.settings, &keeper.decisions, relative);
}

bool public_is_critical(const knot_dname_t *relative)
{
	return rrmap_has_name(&public_state.settings.critical, relative) ||
	       rrmap_has_name(&public_state.critical, relative);
}
