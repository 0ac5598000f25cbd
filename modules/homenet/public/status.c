// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/commands.h"
#include "modules/homenet/public/faults.h"
#include "modules/homenet/public/public.h"
#include "modules/homenet/public/state.h"

void public_attention(hn_attention_t *attention)
{
	json_t *faults = faults_list();
	hn_attention_warn(attention, faults);
	json_decref(faults);

	json_t *requests = (hn_home()->global[0] != 0) ? commands_requests(hn_home()) : NULL;
	size_t index;
	const json_t *request;
	json_array_foreach (requests, index, request) {
		const char *name = json_string_value(json_object_get(request, "name"));
		hn_attention_add(attention, HN_ATTENTION_PUBLIC_REQUEST, name, name,
		                 "%s asks to be public", name);
	}
	json_decref(requests);
}

void public_status(json_t *status)
{
	json_t *faults = faults_list();
	json_array_extend(json_object_get(status, "warnings"), faults);
	json_decref(faults);

	const kept_t *global = keeper_find(public_state.config->global);
	if (global != NULL) {
		json_object_set_new(
			status, "public",
			json_pack("{sI sI}", "records", (json_int_t)rrmap_count(&global->zone.ours),
		                  "held", (json_int_t)json_array_size(public_state.derived.held)));
	}
}
