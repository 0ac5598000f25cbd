// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/rename/command.h"
#include "common/base/text.h"
#include "common/glue/command.h"
#include "common/glue/zone_list.h"
#include "common/names/admit.h"
#include "common/names/given.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/views.h"
#include "modules/homenet/owner/subject.h"
#include "modules/homenet/public/settings.h"
#include "modules/homenet/rename/match.h"
#include "modules/homenet/rename/rename.h"

/*! \brief One device's claims for one name. */
typedef struct {
	size_t count;
	hn_claim_t *each[HN_RIVALS_MAX];
} holder_t;

/*! \brief The rename that the latest change was about. */
static rename_t changed;

static const renames_t *rename_list(void)
{
	return shelf_list(&rename_shelf);
}

static const char *state_of(const rename_t *rename)
{
	knot_dname_storage_t name;
	if (!hn_name_move(name, rename->given, RELATIVE_ROOT, hn_home()->domain) ||
	    hn_name_is_reserved(name) || hn_name_is_configured(name)) {
		return "overruled";
	} else if (subject_holder(name, false) != NULL) {
		return "active";
	}

	const rename_t *other;
	RENAMES_FOREACH(other, rename_list())
	{
		if (other->decided > rename->decided && renames_compete(other, rename)) {
			return "overruled";
		}
	}
	return "absent";
}

static json_t *describe(const rename_t *rename, const char *state)
{
	json_t *device = device_json(&rename->device);
	if (rename->device.count == 0 && rename->address.size > 0) {
		json_array_append_new(device,
		                      json_sprintf("at %s", hn_addr_text(&rename->address).text));
	}
	return json_pack("{ss ss ss so}", "name", subject_text(rename->given).text, "own",
	                 subject_text(rename->own).text, "state", state, "device", device);
}

static json_t *describe_all(void)
{
	json_t *renames = json_array();
	const rename_t *rename;
	RENAMES_FOREACH(rename, rename_list())
	{
		if (rename_is_in_force(rename)) {
			json_array_append_new(renames, describe(rename, state_of(rename)));
		}
	}
	return json_pack("{so}", "renames", renames);
}

static bool find_holder(holder_t *holder, const knot_dname_t *name)
{
	const hn_claim_t *served = subject_holder(name, true);
	served = (served != NULL) ? served : subject_holder(name, false);
	if (hn_name_is_configured(name)) {
		hn_command_fail(HN_FAULT_CONFLICT,
		                "%s is no device's name; change it where it is configured",
		                hn_name_text(name).text);
	} else if (served == NULL) {
		hn_command_fail(HN_FAULT_ABSENT, "no device in the home is named %s",
		                hn_name_text(name).text);
	} else if (hn_name_shape(name, hn_home()->domain) == HN_SHAPE_INSTANCE) {
		hn_command_error("%s is a service; only its host can be renamed",
		                 hn_name_text(name).text);
	} else {
		hn_claim_t *claim;
		HN_CLAIM_FOREACH (claim, served->node) {
			if (claim->device == served->device) {
				holder->each[holder->count++] = claim;
			}
		}
	}
	return holder->count > 0;
}

/*! \brief Is the name that of another device than the rename's, or are there names below it? */
static bool is_in_use(const knot_dname_t *name, const rename_t *rename, const holder_t *holder)
{
	const hn_node_t *node = hn_node_find(name);
	const hn_claim_t *served = subject_holder(name, false);
	if (served == NULL) {
		return hn_name_is_configured(name) ||
		       hn_view_get(hn_view_of(HN_TRUSTED), name, knot_dname_size(name)) != NULL;
	} else if (served->node != node) {
		return served->node != holder->each[0]->node ||
		       served->device != holder->each[0]->device;
	}

	// A device may call itself one thing by DHCP and another by mDNS.
	hn_claim_t *claim;
	HN_CLAIM_FOREACH (claim, node) {
		if (claim->device != HN_UNRANKED &&
		    (!hn_claim_is_device(claim) || claim->device > 0)) {
			return true;
		}
	}
	holder_t there = { 0 };
	return !find_holder(&there, name) || !match_is_sure(rename, there.each, there.count);
}

static bool check_new_name(const subject_t *to, const rename_t *rename, const holder_t *holder)
{
	const rename_t *before = renames_find(rename_list(), to->relative);
	hn_text_t text = hn_name_text(to->inside);
	if (hn_name_is_reserved(to->inside)) {
		hn_command_error("%s is reserved", text.text);
	} else if (knot_dname_is_equal(to->relative, rename->own)) {
		hn_command_error("%s is what the device calls itself; 'undo' takes a rename back",
		                 text.text);
	} else if (is_in_use(to->inside, rename, holder) ||
	           hn_zone_goes_first(hn_zone_list_find(to->inside), to->inside, KNOT_RRTYPE_ANY,
	                              hn_home())) {
		hn_command_fail(HN_FAULT_CONFLICT, "%s is taken", text.text);
	} else if (before != NULL && rename_is_in_force(before) &&
	           !knot_dname_is_equal(before->own, rename->own)) {
		hn_command_fail(HN_FAULT_CONFLICT,
		                "%s is taken: it was given to %s; undo that first", text.text,
		                subject_text(before->own).text);
	} else {
		return true;
	}
	return false;
}

/*! \brief Undoes all renames of a device, and returns how many others are left. */
static size_t undo_all(renames_t *draft, const rename_t *rename, const knot_dname_t *in_effect)
{
	size_t left = 0;
	rename_t *each;
	RENAMES_FOREACH(each, draft)
	{
		if (renames_compete(each, rename) ||
		    knot_dname_is_equal(each->given, rename->given) ||
		    (in_effect != NULL && hn_label_is(in_effect, (const char *)each->given + 1))) {
			rename_undo(each, hn_logical_next());
		}
		left += rename_is_in_force(each);
	}
	return left;
}

static bool set_rename(renames_t *draft, const json_t *request, rename_t *rename)
{
	subject_t from, to;
	holder_t holder = { 0 };
	if (!subject_read_name(&from, request) || !find_holder(&holder, from.inside)) {
		return false;
	} else if (!subject_read(&to, request, "to") || !rename_can_give(to.relative)) {
		hn_command_error("the new name is not valid: use up to 63 letters, digits and "
		                 "hyphens, with no hyphen at either end");
		return false;
	}

	hn_name_copy(rename->given, to.relative);
	hn_name_move(rename->own, holder.each[0]->node->name, hn_home()->domain, RELATIVE_ROOT);
	match_describe(rename, holder.each, holder.count);
	if (rename->device.count == 0 && rename->address.size == 0) {
		hn_command_fail(HN_FAULT_CONFLICT, "%s has no address to know its device by",
		                hn_name_text(from.inside).text);
		return false;
	} else if (!check_new_name(&to, rename, &holder)) {
		return false;
	}

	size_t others = undo_all(draft, rename, hn_given_name(holder.each[0]));
	rename->decided = hn_logical_next();
	int ret = (others < RENAMES_MAX) ? renames_put(draft, rename) : KNOT_ELIMIT;
	if (ret == KNOT_ELIMIT) {
		hn_command_fail(HN_FAULT_CONFLICT, "at most %d devices can be renamed",
		                RENAMES_MAX);
	}
	return ret == KNOT_EOK;
}

static bool undo_rename(renames_t *draft, const json_t *request, rename_t *rename)
{
	subject_t subject;
	if (!subject_read_name(&subject, request)) {
		return false;
	}

	// The device's own name will do too, while it is here.
	const hn_claim_t *served = subject_holder(subject.inside, false);
	if (!hn_name_is_given(subject.inside) && served != NULL && hn_given_name(served) != NULL) {
		hn_name_move(subject.relative, hn_given_name(served), hn_home()->domain,
		             RELATIVE_ROOT);
	}
	const rename_t *found = renames_find(draft, subject.relative);
	if (found == NULL || !rename_is_in_force(found)) {
		hn_command_fail(HN_FAULT_ABSENT, "no device has been renamed to %s",
		                hn_name_text(subject.inside).text);
		return false;
	}

	// An earlier one from the other side of a partition must not take its place.
	*rename = *found;
	rename_t *each;
	RENAMES_FOREACH(each, draft)
	{
		if (each == found ||
		    (each->decided < rename->decided && renames_compete(each, rename))) {
			rename_undo(each, hn_logical_next());
		}
	}
	return true;
}

static json_t *edit(void *draft, const json_t *request)
{
	bool sets = strcmp(json_string_value(json_object_get(request, "action")), "set") == 0;
	rename_t rename = { 0 };
	if (!(sets ? set_rename : undo_rename)(draft, request, &rename)) {
		return NULL;
	}
	changed = rename;
	return json_sprintf("rename, %s is %s named %s", subject_text(rename.own).text,
	                    sets ? "now" : "no longer", subject_text(rename.given).text);
}

static json_t *report(const json_t *request)
{
	bool sets = strcmp(json_string_value(json_object_get(request, "action")), "set") == 0;
	return json_pack("{s[o]}", "renames",
	                 describe(&changed, sets ? state_of(&changed) : "undone"));
}

static json_t *run(const json_t *request)
{
	const json_t *member = json_object_get(request, "action");
	const char *action = json_is_string(member) ? json_string_value(member) : "";
	if (hn_home() == NULL || rename_list() == NULL) {
		return hn_command_fail(HN_FAULT_SERVER,
		                       "the stored renames cannot be read; see knotd's log");
	}

	hn_namespace_settle();
	if (member == NULL) {
		return describe_all();
	} else if (strcmp(action, "set") == 0 || strcmp(action, "undo") == 0) {
		return shelf_change(&rename_shelf, request, &(shelf_change_t){ edit, report });
	}
	return hn_command_error("the action is neither 'set' nor 'undo'");
}

static hn_command_t command = { .name = "rename", .run = run };

void rename_command_offer(void)
{
	hn_command_add(&command);
}

void rename_command_withdraw(void)
{
	hn_command_remove(&command);
}
