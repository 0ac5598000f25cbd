// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/owner/subject.h"
#include "common/glue/command.h"
#include "common/names/name.h"
#include "modules/homenet/public/settings.h"

bool subject_read(subject_t *subject, const json_t *request, const char *member)
{
	const hn_home_t *home = hn_home();
	const char *text = json_string_value(json_object_get(request, member));
	return text != NULL &&
	       settings_parse_name(subject->relative, text, home->domain, home->global) &&
	       hn_name_move(subject->inside, subject->relative, RELATIVE_ROOT, home->domain);
}

bool subject_read_name(subject_t *subject, const json_t *request)
{
	if (!subject_read(subject, request, "name")) {
		hn_command_error("not a name below %s", hn_name_text(hn_home()->domain).text);
		return false;
	}
	return true;
}

hn_text_t subject_text(const knot_dname_t *relative)
{
	knot_dname_storage_t name;
	bool moved =
		hn_home() != NULL && hn_name_move(name, relative, RELATIVE_ROOT, hn_home()->domain);
	return hn_name_text(moved ? name : relative);
}

const hn_claim_t *subject_holder(const knot_dname_t *name, bool given)
{
	const hn_node_t *node = hn_node_find(name);
	if (node != NULL) {
		const hn_listing_t *listing;
		HN_LISTING_FOREACH (listing, node) {
			if (listing->role == HN_LISTED_HOLDER && (listing->given || !given)) {
				return listing->claim;
			}
		}
	}
	return NULL;
}
