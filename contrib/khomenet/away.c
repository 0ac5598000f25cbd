// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/away.h"

#include <string.h>

#include "contrib/khomenet/show.h"
#include "contrib/khomenet/table.h"

outcome_t away_compose(json_t *request, int count, char **words)
{
	if (count == 0) {
		return DONE;
	} else if (strcmp(words[0], "approve") != 0 && strcmp(words[0], "revoke") != 0) {
		return fail(BAD_USAGE, "'away' takes 'approve' or 'revoke', not '%s'", words[0]);
	} else if (count == 1) {
		return fail(BAD_USAGE, "'away %s' needs a name", words[0]);
	}
	json_object_set_new(request, "action", json_string(words[0]));
	json_object_set_new(request, "name", json_string(words[1]));
	return DONE;
}

static void show_keys(FILE *out, const json_t *keys)
{
	static const char *const members[] = { "name",        "algorithm",  "tag",
		                               "fingerprint", "registered", NULL };
	json_t *table = json_array();
	table_head(table, (const char *[]){ "NAME", "ALGORITHM", "TAG", "FINGERPRINT", "REGISTERED",
	                                    NULL });
	size_t index;
	const json_t *key;
	json_array_foreach (keys, index, key) {
		json_t *row = table_row(table);
		for (const char *const *member = members; *member != NULL; member++) {
			table_value(row, json_object_get(key, *member));
		}
	}
	table_print(out, table, 0);
}

outcome_t away_present(FILE *out, const json_t *request, json_t *result)
{
	const json_t *keys = json_object_get(result, "keys"), *key;
	size_t index;
	if (json_object_get(request, "action") != NULL) {
		json_array_foreach (keys, index, key) {
			fprintf(out, "%s the key %s of %s\n", text_of(result, "action"),
			        text_of(key, "fingerprint"), text_of(key, "name"));
		}
	} else if (json_array_size(keys) > 0) {
		show_keys(out, keys);
	} else {
		fprintf(out, "no key is approved\n");
	}

	if (json_is_false(json_object_get(result, "enabled"))) {
		warning("the option 'away' of mod-homenet is off or waits for a global name, "
		        "so no key has any effect");
	}
	return DONE;
}
