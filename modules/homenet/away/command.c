// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/text.h"
#include "common/glue/command.h"
#include "common/names/name.h"
#include "common/names/views.h"
#include "modules/homenet/away/away.h"
#include "modules/homenet/away/command.h"
#include "modules/homenet/away/keyring.h"
#include "modules/homenet/away/sharing.h"
#include "modules/homenet/homenet.h"

/*! \brief How long a result is kept for a client that may have gone. */
#define COLLECT_PATIENCE HN_SECOND

/*! \brief The change that is being saved, or whose client has yet to hear of it. */
static struct {
	json_t *request;     // NULL for none.
	hn_time_t first_run; // Tells its request from an equal one of another client.
	json_t *result;
	int error;
	hn_time_t saved;
} change;

/*! \brief Edits a draft of the list, and returns the command's result. */
typedef json_t *(*edit_f)(approvals_t *draft, const knot_dname_t *name);

static bool is_served(const approval_t *approval)
{
	const hn_entry_t *entry = hn_view_get(hn_view_of(HN_TRUSTED), approval->name,
	                                      knot_dname_size(approval->name));
	const hn_records_t *records = (entry != NULL) ? &entry->records : &(hn_records_t){ 0 };
	HN_RR_FOREACH (rr, records) {
		if (hn_rr_type(rr) == KNOT_RRTYPE_KEY && hn_rr_length(rr) == approval->key.size &&
		    memcmp(rr->data, approval->key.data, approval->key.size) == 0) {
			return true;
		}
	}
	return false;
}

/*! \brief The keys of one name, or of all for NULL. */
static json_t *describe(const approvals_t *approvals, const knot_dname_t *name, const char *action)
{
	json_t *keys = json_array();
	for (unsigned i = 0; i < approvals->count; i++) {
		const approval_t *each = &approvals->each[i];
		if (name == NULL || knot_dname_is_equal(each->name, name)) {
			json_array_append_new(
				keys,
				json_pack("{ss si si ss sb}", "name", hn_name_text(each->name).text,
			                  "algorithm", each->key.data[HN_KEY_ALGORITHM_OFFSET],
			                  "tag", each->tag, "fingerprint",
			                  hn_key_fingerprint(each->key.data, each->key.size).text,
			                  "registered", is_served(each)));
		}
	}
	return json_pack("{ss* sb so}", "action", action, "enabled", away_is_enabled(), "keys",
	                 keys);
}

/*! \brief Takes a name in the domain, below the global name, bare, or from an earlier domain. */
static bool parse_name(knot_dname_storage_t out, const char *text, const hn_home_t *home)
{
	knot_dname_storage_t name;
	if (text == NULL || text[0] == '\0' ||
	    knot_dname_from_str(name, text, sizeof(name)) == NULL) {
		return false;
	}
	knot_dname_to_lower(name);
	if (approvals_have(keyring_get(), name) ||
	    knot_dname_in_bailiwick(name, home->domain) >= 0) {
		hn_name_copy(out, name);
		return true;
	}
	return hn_name_move(out, name,
	                    hn_home_in_global(home, name) ? home->global : (const knot_dname_t *)"",
	                    home->domain);
}

static json_t *approve_keys(approvals_t *draft, const knot_dname_t *name)
{
	const hn_entry_t *entry = hn_view_get(hn_view_of(HN_TRUSTED), name, knot_dname_size(name));
	if (entry == NULL || hn_records_find(&entry->records, KNOT_RRTYPE_KEY) == NULL) {
		return hn_command_fail(HN_FAULT_ABSENT,
		                       "%s has no KEY record; register it from inside first",
		                       hn_name_text(name).text);
	}

	approvals_remove(draft, name);
	HN_RR_FOREACH (rr, &entry->records) {
		int ret = (hn_rr_type(rr) == KNOT_RRTYPE_KEY)
		                  ? approvals_add(draft, name, rr->data, hn_rr_length(rr))
		                  : KNOT_EOK;
		if (ret == KNOT_ELIMIT) {
			return hn_command_fail(HN_FAULT_CONFLICT, "at most %d keys can be approved",
			                       APPROVALS_MAX);
		} else if (ret != KNOT_EOK) {
			return hn_command_fail(
				HN_FAULT_CONFLICT,
				"a KEY of %s is malformed or of an unknown algorithm",
				hn_name_text(name).text);
		}
	}
	return describe(draft, name, "approved");
}

static bool is_approved(const approvals_t *approvals, const knot_dname_t *name, const hn_rr_t *key)
{
	for (const approval_t *each = approvals->each; each < approvals->each + approvals->count;
	     each++) {
		if (knot_dname_is_equal(each->name, name) && hn_rr_length(key) == each->key.size &&
		    memcmp(key->data, each->key.data, each->key.size) == 0) {
			return true;
		}
	}
	return false;
}

/*! \brief The undecided key of a host that has registered itself, not through a border router. */
static const hn_rr_t *waiting_key(const approvals_t *approvals, const hn_node_t *node)
{
	if (node == NULL || !away_is_enabled() ||
	    hn_name_shape(node->name, hn_home()->domain) != HN_SHAPE_HOST) {
		return NULL;
	}
	const hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		const hn_rr_t *key = hn_records_find(&claim->records, KNOT_RRTYPE_KEY);
		if (claim->source == HN_SOURCE_UPDATE && claim->device == 0 && key != NULL &&
		    hn_rr_length(key) > HN_KEY_ALGORITHM_OFFSET && claim->owner.address.size > 0 &&
		    hn_records_have_addresses(&claim->records) &&
		    (approvals_have(approvals, node->name)
		             ? !is_approved(approvals, node->name, key)
		             : approvals_find_date(approvals, node->name) == NULL)) {
			return key;
		}
	}
	return NULL;
}

static json_t *describe_waiting(const knot_dname_t *name, const hn_rr_t *key)
{
	return json_pack("{ss si ss sb}", "name", hn_name_text(name).text, "algorithm",
	                 key->data[HN_KEY_ALGORITHM_OFFSET], "fingerprint",
	                 hn_key_fingerprint(key->data, hn_rr_length(key)).text, "registered", true);
}

void away_command_attention(hn_attention_t *attention)
{
	if (!away_is_enabled() || keyring_get() == NULL) {
		return;
	}
	const hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		const hn_node_t *node = HN_OWNER(item, hn_node_t, item);
		const hn_rr_t *key = waiting_key(keyring_get(), node);
		if (key != NULL) {
			hn_text_t name = hn_name_text(node->name);
			hn_attention_add(attention, HN_ATTENTION_KEY, name.text, name.text,
			                 "the key %s of %s needs approval to ask from outside",
			                 hn_key_fingerprint(key->data, hn_rr_length(key)).text,
			                 name.text);
		}
	}
}

static json_t *revoke_keys(approvals_t *draft, const knot_dname_t *name)
{
	if (!approvals_have(draft, name)) {
		// To decline a key is a decision too, and is dated like one.
		const hn_rr_t *key = waiting_key(draft, hn_node_find(name));
		return (key != NULL)
		               ? json_pack("{ss sb s[o]}", "action", "revoked", "enabled",
		                           away_is_enabled(), "keys", describe_waiting(name, key))
		               : hn_command_fail(HN_FAULT_ABSENT, "no key of %s is approved",
		                                 hn_name_text(name).text);
	}
	json_t *result = describe(draft, name, "revoked");
	approvals_remove(draft, name);
	return result;
}

static void forget_change(void)
{
	json_decref(change.request);
	json_decref(change.result);
	change.request = change.result = NULL;
}

static void on_saved(int error)
{
	change.error = error;
	change.saved = hn_now();

	size_t index;
	const json_t *key,
		*keys = (error == KNOT_EOK) ? json_object_get(change.result, "keys") : NULL;
	json_array_foreach (keys, index, key) {
		hn_log(&homenet, LOG_NOTICE, "away, %s key %s of %s",
		       json_string_value(json_object_get(change.result, "action")),
		       json_string_value(json_object_get(key, "fingerprint")),
		       json_string_value(json_object_get(key, "name")));
	}
	sharing_review();
	hn_commands_wake();
}

static json_t *fail_to_save(int error)
{
	return hn_command_fail(HN_FAULT_SERVER,
	                       "failed to write file '" APPROVALS_FILE
	                       "' in the storage folder (%s), nothing has changed",
	                       knot_strerror(error));
}

static json_t *begin_change(const json_t *request, edit_f edit)
{
	knot_dname_storage_t name;
	if (!parse_name(name, json_string_value(json_object_get(request, "name")), hn_home())) {
		return hn_command_error("the name is missing or not valid");
	}
	approvals_t *draft = malloc(sizeof(*draft));
	if (draft == NULL) {
		return NULL;
	}
	*draft = *keyring_get();
	json_t *result = edit(draft, name);
	if (result == NULL) {
		free(draft);
		return NULL;
	}

	approvals_date(draft, name, hn_logical_next());
	forget_change();
	int ret = keyring_save(draft, false, on_saved);
	if (ret != KNOT_EOK) {
		json_decref(result);
		return fail_to_save(ret);
	}
	change.request = json_incref((json_t *)request);
	change.first_run = hn_now() - hn_command_age();
	change.result = result;
	return hn_command_later(HN_SECOND);
}

static json_t *run_change(const json_t *request, edit_f edit)
{
	if (keyring_is_saving()) {
		return hn_command_later(HN_SECOND);
	}
	if (json_equal(change.request, request) &&
	    change.first_run == hn_now() - hn_command_age()) {
		json_t *result = (change.error == KNOT_EOK) ? json_incref(change.result)
		                                            : fail_to_save(change.error);
		forget_change();
		hn_commands_wake();
		return result;
	}
	if (change.request != NULL && hn_now() < change.saved + COLLECT_PATIENCE) {
		return hn_command_later(COLLECT_PATIENCE);
	}
	return begin_change(request, edit);
}

static json_t *run(const json_t *request)
{
	const json_t *member = json_object_get(request, "action");
	const char *action = json_is_string(member) ? json_string_value(member) : "";
	if (hn_home() == NULL || keyring_get() == NULL) {
		return hn_command_fail(HN_FAULT_SERVER,
		                       "the approved keys cannot be read; see knotd's log");
	} else if (member == NULL) {
		return describe(keyring_get(), NULL, NULL);
	} else if (strcmp(action, "approve") == 0) {
		return run_change(request, approve_keys);
	} else if (strcmp(action, "revoke") == 0) {
		return run_change(request, revoke_keys);
	}
	return hn_command_error("the action is neither 'approve' nor 'revoke'");
}

static hn_command_t command = { .name = "away", .run = run };

void away_command_offer(void)
{
	hn_command_add(&command);
}

void away_command_withdraw(void)
{
	hn_command_remove(&command);
	forget_change();
}
