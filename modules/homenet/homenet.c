// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/event.h"
#include "common/base/file.h"
#include "common/base/text.h"
#include "common/glue/command.h"
#include "common/glue/global.h"
#include "common/glue/storage.h"
#include "common/names/accord.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/views.h"
#include "modules/homenet/away/away.h"
#include "modules/homenet/global_zone.h"
#include "modules/homenet/handout.h"
#include "modules/homenet/homenet.h"
#include "modules/homenet/hook.h"
#include "modules/homenet/identity.h"
#include "modules/homenet/links.h"
#include "modules/homenet/mesh/copies.h"
#include "modules/homenet/mesh/mesh.h"
#include "modules/homenet/operator.h"
#include "modules/homenet/owner/owner.h"
#include "modules/homenet/presence.h"
#include "modules/homenet/public/public.h"
#include "modules/homenet/registrar.h"
#include "modules/homenet/rename/rename.h"
#include "modules/homenet/report.h"
#include "modules/homenet/resolver.h"
#include "modules/homenet/skeleton.h"
#include "modules/homenet/sound.h"
#include "modules/homenet/tls.h"
#include "modules/homenet/warnings.h"

static const char *const counter_names[COUNTER_COUNT + 1] = {
	[COUNTER_ANSWERS] = "local-answers",         [COUNTER_MISSES] = "local-misses",
	[COUNTER_OUTSIDE] = "outside-queries",       [COUNTER_REFUSED] = "outside-refused",
	[COUNTER_ZONE_READS] = "zone-reads",         [COUNTER_CLAIMS] = "claims",
	[COUNTER_PUBLIC_RECORDS] = "public-records", [COUNTER_PUBLIC_WRITES] = "public-writes",
	[COUNTER_AWAY_ADMITTED] = "away-admitted",   [COUNTER_AWAY_REJECTED] = "away-rejected",
	[COUNTER_AWAY_THROTTLED] = "away-throttled",
};

static config_t configured, config; // The second has the names that the routers agree on.
static uuid_text_t stored_uuid, uuid;
static char *storage_path;
// From the load, which may wait for the disk, to the loop.
static struct {
	uuid_text_t uuid;
	int result;
	char *storage_warning;
} loaded;
static claimset_t skeleton, hosts;
static hn_listener_t home_listener, routers_listener, choice_listener;
static hn_timer_t skeleton_retry;

static void claim_skeleton(hn_timer_t *retry)
{
	claimset_t draft = { 0 }, hosts_draft = { .unlisted = true };
	if (hn_home() != NULL) {
		skeleton_draft(&draft, hn_home(), uuid.text);
		if (hn_stage_exists(HN_STAGE_DISCOVER) || hn_home()->peer_count > 0) {
			skeleton_draft_links(&draft, hn_home());
		}
		registrar_draft(&draft, hn_home());
		public_draft_hosts(&hosts_draft, hn_home());
	}
	int ret = claimset_apply(&hosts, &hosts_draft, HN_SOURCE_OPERATOR);
	if (claimset_apply(&skeleton, &draft, HN_SOURCE_ROUTER) != KNOT_EOK || ret != KNOT_EOK) {
		hn_timer_after(retry, HN_SECOND, claim_skeleton);
	}
}

static void on_home(void)
{
	claim_skeleton(&skeleton_retry);
	handout_review();
}

static void on_survey(void)
{
	warnings_log(&config);
}

/*! \brief Returns true if the agreed names are others than before. */
static bool agree_on_names(void)
{
	config_t before = config;
	uuid_text_t uuid_before = uuid;
	config = configured;
	uuid = stored_uuid;
	if (config.global[0] == 0 && !names_are_nested(hn_global_chosen(), config.domain)) {
		hn_name_copy(config.global, hn_global_chosen());
	}
	mesh_agree_on_names(&config, &uuid);
	resolver_name(config.resolver, config.router, config.global, uuid.text);

	// With none of our own, the file could not be used.
	if (stored_uuid.text[0] != '\0' && strcmp(uuid.text, stored_uuid.text) != 0) {
		hn_log(&homenet, LOG_NOTICE, "joined the home %s", uuid.text);
		stored_uuid = uuid;
		identity_adopt(storage_path, &uuid);
	}
	if (!knot_dname_is_equal(config.domain, configured.domain) &&
	    !knot_dname_is_equal(config.domain, before.domain)) {
		hn_log(&homenet, LOG_NOTICE, "the home's domain is %s, as another router says",
		       hn_name_text(config.domain).text);
	}
	return strcmp(uuid.text, uuid_before.text) != 0 ||
	       !knot_dname_is_equal(config.router, before.router) ||
	       !knot_dname_is_equal(config.global, before.global);
}

static void on_routers(void)
{
	hn_accord_review();
	if (agree_on_names()) {
		public_follow_names();
		operator_follow(&config, NULL);
		links_follow(&config, on_survey);
		on_home();
	} else {
		links_review();
	}
	copies_follow();
}

static void on_settled(void)
{
	hn_gauge(&homenet, COUNTER_CLAIMS, hn_claims_count() - skeleton.names.count);
}

static json_t *status(void)
{
	const hn_home_t *home = hn_home();
	if (home == NULL) {
		return json_null();
	}

	json_t *members = json_pack(
		"{ss ss ss? sI so so so so}", "domain", hn_name_text(home->domain).text, "router",
		hn_name_text(config.router).text, "uuid", (uuid.text[0] != '\0') ? uuid.text : NULL,
		"names", (json_int_t)report_names_count(config.router), "links", report_links(home),
		"inside", report_inside(home), "zone", operator_status(), "warnings",
		warnings_list(&config));
	json_object_update_new(members, hn_tls_status());
	json_object_update_new(members, away_status());
	public_status(members);
	return members;
}

static json_t *run_status(const json_t *request)
{
	return json_pack("{ss so}", "release", HN_VERSION, "modules", hn_modules_status());
}

static json_t *run_names(const json_t *request)
{
	return (hn_home() != NULL) ? report_names(hn_home(), config.router) : NULL;
}

static hn_command_t commands[] = {
	{ "status", run_status },
	{ "names", run_names },
};

static void open_commands(knotd_mod_t *mod)
{
	for (size_t i = 0; i < HN_COUNT(commands); i++) {
		hn_command_add(&commands[i]);
	}

	char *path = config_command_socket(mod);
	int ret = (path != NULL) ? hn_commands_open(path, operator_catch_up) : KNOT_ENOMEM;
	if (ret != KNOT_EOK) {
		hn_log(&homenet, LOG_ERR, "failed to open socket '%s' (%s), khomenet will not work",
		       (path != NULL) ? path : HN_COMMAND_SOCKET,
		       (ret == KNOT_ESPACE) ? "path too long" : knot_strerror(ret));
	}
	free(path);
}

static int configure(knotd_mod_t *mod)
{
	static const hn_observer_t observer = { hn_views_update, presence_watch, on_settled };

	char *control_socket = config_control_socket(mod);
	char *storage = hn_storage_path(mod);
	bool same_storage =
		storage != NULL && storage_path != NULL && strcmp(storage, storage_path) == 0;
	free(storage_path);
	storage_path = storage;
	if (control_socket == NULL || storage_path == NULL) {
		free(control_socket);
		return KNOT_ENOMEM;
	}
	hn_control_socket_set(control_socket);
	config_read(mod, &configured);
	if (!same_storage || !hn_is_shortage(loaded.result)) {
		stored_uuid = loaded.uuid;
	}
	agree_on_names();

	public_configure(mod, &config, configured.global);
	hn_namespace_observe(&observer);
	hn_listen(&home_listener, HN_EVENT_HOME, on_home);
	operator_follow(&config, control_socket);
	warnings_forget();
	warnings_set_storage(loaded.storage_warning);
	links_follow(&config, on_survey);
	on_home(); // The UUID is no part of the home, and may have changed alone.
	tls_configure(mod, &config, on_home);
	registrar_follow(on_home);
	away_configure();
	rename_configure(&config);
	owner_configure(mod, &config);
	global_zone_follow();
	hn_listen(&routers_listener, HN_EVENT_ROUTERS, on_routers);
	hn_listen(&choice_listener, HN_EVENT_GLOBAL_CHOICE, on_routers);
	hn_accord_review();
	copies_follow();
	handout_follow(&config.listeners);
	open_commands(mod);
	hn_stage_set(HN_STAGE_LOCAL, &local_stage);

	return KNOT_EOK;
}

static void stop(void)
{
	hn_commands_close();
	for (size_t i = 0; i < HN_COUNT(commands); i++) {
		hn_command_remove(&commands[i]);
	}
	hn_unlisten(&routers_listener);
	hn_unlisten(&choice_listener);
	handout_stop();
	copies_stop();
	owner_stop();
	rename_stop();
	away_stop();
	public_stop();
	registrar_stop();
	tls_stop();
	operator_stop();
	global_zone_stop();
	presence_stop();
	warnings_forget();

	// The stage stays: with no home it fails each query, so that none slips upstream.
	links_stop();
	hn_unlisten(&home_listener);
	hn_timer_stop(&skeleton_retry);
	claimset_clear(&skeleton);
	claimset_clear(&hosts);
	hn_namespace_observe(NULL);
	hn_views_clear();
	free(storage_path);
	storage_path = NULL;
}

hn_module_t homenet = {
	.name = "mod-homenet",
	.counters = counter_names,
	.gauges = 1U << COUNTER_CLAIMS | 1U << COUNTER_PUBLIC_RECORDS,
	.configure = configure,
	.stop = stop,
	.status = status,
	.attention = owner_attention,
};

static int start(knotd_mod_t *mod)
{
	char *storage = hn_storage_path(mod);
	if (storage == NULL) {
		return KNOT_ENOMEM;
	}
	loaded.result = identity_load(mod, storage, &loaded.uuid);
	away_load(mod, storage);
	rename_load(mod, storage);
	owner_load(mod, storage);
	public_load(storage);
	free(storage);

	loaded.storage_warning = hn_storage_review();
	int ret = hn_module_load(&homenet, mod);
	free(loaded.storage_warning);
	return (ret == KNOT_EOK) ? knotd_mod_hook(mod, KNOTD_STAGE_END, hook_end) : ret;
}

static int homenet_load(knotd_mod_t *mod)
{
	int ret = knotd_mod_hook(mod, KNOTD_STAGE_BEGIN, hook_begin);
	if (ret != KNOT_EOK) {
		return ret;
	}
	hook_context_t *context = malloc(sizeof(*context));
	if (context != NULL) {
		context->has_last_word = config_has_last_word(mod);
		config_domain(mod, context->domain);
	}
	knotd_mod_ctx_set(mod, context);

	// knotd serves on without a module that fails to load. So this one stays, to guard the
	// gate.
	if (knotd_mod_zone(mod) != NULL) {
		knotd_mod_log(mod, LOG_ERR,
		              "belongs in global-module, here it only shuts private zones");
	} else if ((ret = start(mod)) != KNOT_EOK) {
		knotd_mod_log(mod, LOG_CRIT, "failed to start (%s), private zones are shut",
		              knot_strerror(ret));
	}
	return KNOT_EOK;
}

static void homenet_unload(knotd_mod_t *mod)
{
	// A zone's instance has started nothing, and any thread may unload it.
	if (knotd_mod_zone(mod) == NULL) {
		hn_module_unload(&homenet, mod);
		if (homenet.mod == NULL) {
			hn_tls_wait();
		}
	}
	free(knotd_mod_ctx(mod));
}

KNOTD_MOD_API(homenet, KNOTD_MOD_FLAG_SCOPE_ANY, homenet_load, homenet_unload, config_schema,
              config_check);
