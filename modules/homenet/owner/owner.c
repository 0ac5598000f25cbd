// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/owner/owner.h"
#include "common/glue/command.h"
#include "common/glue/module.h"
#include "common/names/given.h"
#include "modules/homenet/away/command.h"
#include "modules/homenet/operator.h"
#include "modules/homenet/owner/critical.h"
#include "modules/homenet/owner/devices.h"
#include "modules/homenet/owner/gone.h"
#include "modules/homenet/owner/names.h"
#include "modules/homenet/owner/secondaries.h"
#include "modules/homenet/owner/why.h"
#include "modules/homenet/public/public.h"
#include "modules/homenet/rename/rename.h"
#include "modules/homenet/warnings.h"

static const config_t *config;
static hn_listener_t home_listener;

/*! \brief A device that has left, or that the owner has renamed, is no rival any more. */
static void add_conflict(hn_attention_t *attention, const hn_node_t *node)
{
	const hn_claim_t *claim, *loser = NULL;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->device > 0 && !claim->absent && hn_given_name(claim) == NULL &&
		    (hn_records_have_addresses(&claim->records) || claim->host != NULL) &&
		    (loser == NULL || claim->device < loser->device)) {
			loser = claim;
		}
	}
	if (loser == NULL) {
		return;
	}

	knot_dname_storage_t numbered;
	bool is_served = hn_numbered_name(loser, numbered);
	hn_text_t name = hn_name_text(node->name);
	hn_attention_add(attention, HN_ATTENTION_CONFLICT, name.text, name.text,
	                 "%s is taken, so another device that wants it is %s%s", name.text,
	                 is_served ? "served as " : "not served",
	                 is_served ? hn_name_text(numbered).text : "");

	json_t *id = json_sprintf("conflict:%s", name.text);
	json_object_set_new(
		json_object_get(attention->by_id[HN_ATTENTION_CONFLICT], json_string_value(id)),
		"loser", is_served ? json_string(hn_name_text(numbered).text) : json_null());
	json_decref(id);
}

static void add_troubles(hn_attention_t *attention, const hn_home_t *home)
{
	json_t *warnings = warnings_list(config);
	hn_attention_warn(attention, warnings);
	json_decref(warnings);

	const shelf_t *shelves[] = { &rename_shelf, &names_shelf, &critical_shelf };
	for (size_t i = 0; i < HN_COUNT(shelves); i++) {
		if (shelf_list(shelves[i]) == NULL) {
			hn_attention_add(
				attention, HN_ATTENTION_WARNING, shelves[i]->file, NULL,
				"file '%s' in the storage folder cannot be used; see knotd's log",
				shelves[i]->file);
		}
	}
	if (operator_is_broken()) {
		hn_attention_add(attention, HN_ATTENTION_WARNING, "zone", NULL,
		                 "zone %s cannot be read; see knotd's log",
		                 hn_name_text(home->domain).text);
	}
	for (const hn_peer_t *peer = home->peers; peer < home->peers + home->peer_count; peer++) {
		const hn_router_t *router = hn_router_find(peer->id);
		if (router != NULL && !router->reachable) {
			hn_text_t name = hn_name_text(peer->name);
			hn_attention_add(attention, HN_ATTENTION_WARNING, name.text, name.text,
			                 "router %s cannot be reached", name.text);
		}
	}
}

void owner_attention(hn_attention_t *attention)
{
	if (hn_home() == NULL) {
		return;
	}
	const hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		add_conflict(attention, HN_OWNER(item, hn_node_t, item));
	}
	public_attention(attention);
	away_command_attention(attention);
	secondaries_attention(attention);
	add_troubles(attention, hn_home());
}

static json_t *run_attention(const json_t *request)
{
	return json_pack("{so}", "items", hn_modules_attention());
}

static hn_command_t commands[] = {
	{ "devices", devices_run },   { "attention", run_attention }, { "why", why_run },
	{ "name", name_command_run }, { "critical", critical_run },
};

void owner_load(knotd_mod_t *mod, const char *storage)
{
	shelf_load(&names_shelf, mod, storage);
	shelf_load(&critical_shelf, mod, storage);
}

void owner_configure(knotd_mod_t *mod, const config_t *new_config)
{
	config = new_config;
	shelf_start(&names_shelf);
	shelf_start(&critical_shelf);
	hn_listen(&home_listener, HN_EVENT_HOME, names_follow_home);
	gone_start();
	secondaries_configure(mod, config->global);
	for (size_t i = 0; i < HN_COUNT(commands); i++) {
		hn_command_add(&commands[i]);
	}
}

void owner_stop(void)
{
	for (size_t i = 0; i < HN_COUNT(commands); i++) {
		hn_command_remove(&commands[i]);
	}
	name_command_stop();
	secondaries_stop();
	gone_stop();
	hn_unlisten(&home_listener);
	shelf_stop(&critical_shelf);
	shelf_stop(&names_shelf);
}
