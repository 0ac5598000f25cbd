// SPDX-License-Identifier: GPL-3.0-or-later

#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/move.h"
#include "common/base/text.h"
#include "common/glue/module.h"
#include "common/glue/storage.h"

/*! \brief knotd's configuration may name these by the old folder. */
#define ZONE_FILES "*.zone"

#define SECTION_MAX 256

// All paths are absolute, and empty until the first load.
static struct {
	char in_use[PATH_MAX], configured[PATH_MAX];
	char database[PATH_MAX];
	char checked[PATH_MAX];                // It has a note, but its commit may not follow.
	char announced[PATH_MAX];              // It has a note, from the last load.
	char failure[sizeof(hn_text_t) + 128]; // Of the move at the start.
	uint8_t section[SECTION_MAX];
	size_t section_size;
} state;

static void set_path(char out[PATH_MAX], const char *path)
{
	snprintf(out, PATH_MAX, "%s", path);
}

static hn_text_t shown(const char *path)
{
	return hn_text(path, strlen(path));
}

/*! \brief Does a path, which need not exist yet, lie in a folder or equal it? */
static bool lies_in(const char *path, const char *folder)
{
	char copy[PATH_MAX], inner[PATH_MAX], outer[PATH_MAX];
	set_path(copy, path);
	for (char *part = copy; realpath(part, inner) == NULL; part = dirname(part)) {
		if (strlen(part) <= 1) {
			return false;
		}
	}
	size_t size = (realpath(folder, outer) != NULL) ? strlen(outer) : 0;
	return size > 0 && strncmp(inner, outer, size) == 0 &&
	       (size == 1 || inner[size] == '/' || inner[size] == '\0');
}

static bool is_in_use(const char *path)
{
	return strcmp(path, state.in_use) == 0 ||
	       (lies_in(path, state.in_use) && lies_in(state.in_use, path));
}

static void start_in_configured(knotd_mod_t *mod)
{
	hn_move_t move;
	set_path(state.in_use, state.configured);
	if (!hn_move_is_due(&move, state.configured)) {
		if (move.source[0] != '\0') {
			knotd_mod_log(mod, LOG_WARNING, "nothing is moved from '%s' to '%s', as %s",
			              shown(move.source).text, shown(state.configured).text,
			              hn_folder_is_blank(state.configured)
			                      ? "the first is empty or gone"
			                      : "the second has been filled");
			hn_move_withdraw(state.configured);
		}
		return;
	}

	int ret = hn_move_run(&move, state.configured, ZONE_FILES);
	if (ret == KNOT_EOK) {
		knotd_mod_log(mod, LOG_NOTICE, "moved the storage from '%s' to '%s'",
		              shown(move.source).text, shown(state.configured).text);
	} else {
		set_path(state.in_use, move.source);
		snprintf(state.failure, sizeof(state.failure), "%s%s%s", shown(move.culprit).text,
		         (move.culprit[0] != '\0') ? ", " : "", knot_strerror(ret));
	}
}

char *hn_storage_settle(knotd_mod_t *mod, const knotd_conf_t *section)
{
	const char *base = knotd_conf(mod, "\10database", "\7storage", NULL).single.string;
	char *database = hn_path(base, ".");
	char *path = hn_path(base,
	                     knotd_conf(mod, "\13mod-homenet", "\7storage", section).single.string);
	if (database == NULL || path == NULL) {
		free(database);
		free(path);
		return NULL;
	}
	set_path(state.database, dirname(database));
	state.section_size = MIN(section->single.data_len, SECTION_MAX);
	if (state.section_size > 0) {
		memcpy(state.section, section->single.data, state.section_size);
	}

	if (strcmp(path, state.configured) != 0) {
		set_path(state.configured, path);
		state.failure[0] = '\0';
		if (state.in_use[0] == '\0') {
			start_in_configured(mod);
		} else if (hn_folder_is_blank(state.in_use)) {
			set_path(state.in_use, path); // Nothing is there to be moved.
		}
	}
	free(database);
	free(path);
	return strdup(state.in_use);
}

/*! \brief Returns NULL, or why the home cannot move there. */
static const char *announce(const char *target)
{
	if (lies_in(target, state.in_use)) {
		return "it lies in the folder in use";
	} else if (lies_in(state.database, state.in_use)) {
		return "the folder in use holds knotd's databases too";
	}

	int folder = hn_folder_open(target);
	if (folder < 0) {
		return knot_strerror(folder);
	}
	close(folder);
	int ret = hn_move_announce(state.in_use, target);
	return (ret == KNOT_EOK)      ? NULL
	       : (ret == KNOT_EEXIST) ? "it is not empty"
	                              : knot_strerror(ret);
}

static void withdraw(char noted[PATH_MAX])
{
	if (noted[0] != '\0' && strcmp(noted, state.configured) != 0) {
		hn_move_withdraw(noted);
	}
	noted[0] = '\0';
}

// The note comes before the commit, so that no crash can leave the option without it.
const char *hn_storage_check(const knotd_conf_check_args_t *args, const char *storage)
{
	static char complaint[sizeof(hn_text_t) + 256];

	if (state.in_use[0] == '\0' || args->id_len != state.section_size ||
	    memcmp(args->id, state.section, args->id_len) != 0) {
		return NULL;
	}
	char *target = hn_path(state.database, storage);
	if (target == NULL) {
		return knot_strerror(KNOT_ENOMEM);
	}

	const char *fault = NULL;
	if (strcmp(target, state.configured) != 0 && !is_in_use(target) &&
	    !hn_folder_is_blank(state.in_use)) {
		withdraw(state.checked);
		if ((fault = announce(target)) == NULL) {
			set_path(state.checked, target);
		} else {
			snprintf(complaint, sizeof(complaint),
			         "option 'storage' cannot move to '%s': %s", shown(target).text,
			         fault);
		}
	}
	free(target);
	return (fault != NULL) ? complaint : NULL;
}

char *hn_storage_review(void)
{
	withdraw(state.checked);
	withdraw(state.announced);
	if (is_in_use(state.configured)) {
		return NULL;
	}

	const char *fault = announce(state.configured);
	set_path(state.announced, state.configured);
	hn_text_t from = shown(state.in_use), to = shown(state.configured);
	char *warning = NULL;
	int size;
	if (state.failure[0] != '\0') {
		size = asprintf(&warning,
		                "the storage failed to move to '%s' (%s), and stays in '%s': mend "
		                "that and restart knotd, or set the option back",
		                to.text, state.failure, from.text);
	} else if (fault != NULL) {
		size = asprintf(
			&warning,
			"the storage cannot move to '%s' (%s), so the next start would leave "
			"the home behind in '%s': mend that and reload, or set the option back",
			to.text, fault, from.text);
	} else {
		size = asprintf(&warning,
		                "the storage stays in '%s', and moves to '%s' when knotd "
		                "next starts",
		                from.text, to.text);
	}
	return (size >= 0) ? warning : NULL;
}
