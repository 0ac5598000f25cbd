// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/locate.h"

#include <errno.h>
#include <glob.h>
#include <libgen.h>
#include <libknot/errcode.h>
#include <libknot/error.h>
#include <libknot/yparser/yparser.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/move.h"
#include "contrib/khomenet/program.h"

#define SOCKET_NAME     "homenet.sock"
#define DEFAULT_CONTROL "knot.sock"
#define CORE_MODULE     "mod-homenet"
#define DEFAULT_STORAGE "homenet"

/*! \brief knotd's own limit. */
#define INCLUDE_DEPTH_MAX 6

typedef struct {
	char rundir[PATH_MAX];
	char control[PATH_MAX];
	char user[PATH_MAX], database[PATH_MAX], storage[PATH_MAX];
	char loaded_id[PATH_MAX]; // Of the section of mod-homenet that `global-module` names.
	bool in_loaded_section;
} settings_t;

static outcome_t read_file(settings_t *settings, const char *path, unsigned depth);

/*! \brief Puts a path below a folder, unless it is absolute or there is no folder. */
static outcome_t set_path(char out[PATH_MAX], const char *folder, const char *path)
{
	bool below = folder != NULL && path[0] != '/';
	if (snprintf(out, PATH_MAX, "%s%s%s", below ? folder : "", below ? "/" : "", path) >=
	    PATH_MAX) {
		return fail(FAILED, "the path '%.60s...' is too long", below ? folder : path);
	}
	return DONE;
}

static outcome_t read_includes(settings_t *settings, const char *includer, const char *value,
                               unsigned depth)
{
	if (depth >= INCLUDE_DEPTH_MAX) {
		return fail(FAILED, "'%s' is in a loop of includes", includer);
	}
	char real[PATH_MAX], pattern[PATH_MAX];
	if (realpath(includer, real) == NULL) {
		return fail_on_path("read", includer, errno);
	}
	if (set_path(pattern, dirname(real), value) != DONE) {
		return FAILED;
	}

	glob_t found = { 0 };
	outcome_t outcome = DONE;
	if (glob(pattern, 0, NULL, &found) != 0 && strchr(pattern, '*') == NULL) {
		outcome = read_file(settings, pattern, depth + 1); // It says what is wrong.
	}
	for (size_t i = 0; i < found.gl_pathc && outcome == DONE; i++) {
		struct stat file;
		if (stat(found.gl_pathv[i], &file) == 0 && S_ISREG(file.st_mode)) {
			outcome = read_file(settings, found.gl_pathv[i], depth + 1);
		}
	}
	globfree(&found);
	return outcome;
}

/*! \brief The setting that an option gives, or NULL if it is none of ours. */
static char *setting_for(settings_t *settings, const char *section, const char *option)
{
	if (strcmp(section, "server") == 0 && strcmp(option, "rundir") == 0) {
		return settings->rundir;
	}
	if (strcmp(section, "control") == 0 && strcmp(option, "listen") == 0) {
		return settings->control;
	}
	if (strcmp(section, "server") == 0 && strcmp(option, "user") == 0) {
		return settings->user;
	}
	if (strcmp(section, "database") == 0 && strcmp(option, "storage") == 0) {
		return settings->database;
	}
	if (strcmp(section, CORE_MODULE) == 0 && strcmp(option, "storage") == 0) {
		return settings->in_loaded_section ? settings->storage : NULL;
	}
	return NULL;
}

static void follow_sections(settings_t *settings, const char *section, const yp_parser_t *parser)
{
	if (strcmp(section, CORE_MODULE) == 0 && parser->event == YP_EID) {
		settings->in_loaded_section = strcmp(parser->data, settings->loaded_id) == 0;
	} else if (strcmp(parser->key, "global-module") == 0 &&
	           strncmp(parser->data, CORE_MODULE "/", sizeof(CORE_MODULE)) == 0) {
		(void)set_path(settings->loaded_id, NULL, parser->data + sizeof(CORE_MODULE));
	}
}

/*! \brief Reads the syntax alone, since the schema would need knotd and its modules. */
static outcome_t parse(settings_t *settings, yp_parser_t *parser, const char *path, unsigned depth)
{
	char section[sizeof(parser->key)] = "";
	int ret;
	while ((ret = yp_parse(parser)) == KNOT_EOK) {
		outcome_t outcome = DONE;
		if (parser->event == YP_EKEY0) {
			memcpy(section, parser->key, sizeof(section));
			if (strcmp(section, "include") == 0) {
				outcome = read_includes(settings, path, parser->data, depth);
			}
		} else {
			follow_sections(settings, section, parser);
			char *setting = setting_for(settings, section, parser->key);
			if (setting != NULL && parser->data_len > 0) {
				outcome = set_path(setting, NULL, parser->data);
			}
		}
		if (outcome != DONE) {
			return outcome;
		}
	}
	if (ret != KNOT_EOF) {
		return fail(FAILED, "'%s', line %zu: %s; see 'knotc conf-check'", path,
		            parser->line_count, knot_strerror(ret));
	}
	return DONE;
}

static outcome_t read_file(settings_t *settings, const char *path, unsigned depth)
{
	if (access(path, R_OK) != 0) {
		return fail_on_path("read", path, errno);
	}
	yp_parser_t parser;
	yp_init(&parser);
	int ret = yp_set_input_file(&parser, path);
	if (ret != KNOT_EOK) {
		return fail(FAILED, "cannot read '%s' (%s)", path,
		            (ret == KNOT_EFILE) ? "not a regular file" : knot_strerror(ret));
	}
	outcome_t outcome = parse(settings, &parser, path, depth);
	yp_deinit(&parser);
	return outcome;
}

/*! \brief The database's format is private to Knot, so knotc turns it into text. */
static outcome_t export_confdb(input_t *text, const char *confdb, hn_time_t deadline)
{
	char *arguments[] = { "knotc", "-C", (char *)confdb, "conf-export", NULL };
	int status = 0;
	int error = program_read(text, arguments, deadline, &status);
	if (error != 0) {
		return (error == ENOENT) ? fail_on_path("run", "knotc", error)
		                         : fail_on_path("export", confdb, error);
	}
	return (status == 0) ? DONE : fail(FAILED, "knotc cannot export '%s'", confdb);
}

static outcome_t read_confdb(settings_t *settings, const char *confdb, hn_time_t deadline)
{
	input_t text = { 0 };
	outcome_t outcome = export_confdb(&text, confdb, deadline);
	if (outcome == DONE) {
		yp_parser_t parser;
		yp_init(&parser);
		yp_set_input_string(&parser, text.text, text.size);
		outcome = parse(settings, &parser, confdb, 0);
		yp_deinit(&parser);
	}
	free(text.text);
	return outcome;
}

static outcome_t read_settings(settings_t *settings, const source_t *source, hn_time_t deadline)
{
	struct stat file;
	if (source->config != NULL) {
		return read_file(settings, source->config, 0);
	}
	if (source->confdb != NULL) {
		return read_confdb(settings, source->confdb, deadline);
	}
	if (stat(KNOT_CONFDB "/data.mdb", &file) == 0 && file.st_size > 0) {
		return read_confdb(settings, KNOT_CONFDB, deadline);
	}
	if (stat(KNOT_CONFIG, &file) == 0) {
		return read_file(settings, KNOT_CONFIG, 0);
	}
	return DONE;
}

outcome_t locate_server(server_t *server, const source_t *source, hn_time_t deadline)
{
	if (source->socket != NULL) {
		server->control[0] = '\0';
		return set_path(server->socket, NULL, source->socket);
	}

	settings_t settings = { .rundir = KNOT_RUNDIR, .control = DEFAULT_CONTROL };
	outcome_t outcome = read_settings(&settings, source, deadline);
	if (outcome == DONE) {
		outcome = set_path(server->socket, settings.rundir, SOCKET_NAME);
	}
	if (outcome == DONE) {
		outcome = set_path(server->control, settings.rundir, settings.control);
	}
	return outcome;
}

/*! \brief After a change of the option, the home stays in the old folder until knotd starts. */
static outcome_t follow_move(char folder[PATH_MAX])
{
	hn_move_t move;
	struct stat source;
	if (!hn_move_is_due(&move, folder)) {
		return DONE;
	}

	// knotd's user must not lead root to a folder of someone else's.
	if (move.author != geteuid() &&
	    (stat(move.source, &source) != 0 || source.st_uid != move.author)) {
		return fail(FAILED, "the storage has yet to move to '%s'; restart knotd first",
		            folder);
	}
	return set_path(folder, NULL, move.source);
}

outcome_t locate_storage(storage_t *storage, const source_t *source, hn_time_t deadline)
{
	if (source->socket != NULL) {
		return fail(BAD_USAGE,
		            "the storage is found by --config or --confdb, not --socket");
	}

	// Knot keeps its configuration database in its default storage.
	char confdb[] = KNOT_CONFDB;
	settings_t settings = { .storage = DEFAULT_STORAGE };
	if (set_path(settings.database, NULL, dirname(confdb)) != DONE ||
	    read_settings(&settings, source, deadline) != DONE) {
		return FAILED;
	}
	if (settings.loaded_id[0] == '\0') {
		return fail(FAILED, "knotd's configuration has no mod-homenet in 'global-module'");
	}

	// The section comes before its use, so only a second reading can tell which one counts.
	bool found = read_settings(&settings, source, deadline) == DONE &&
	             set_path(storage->folder, settings.database, settings.storage) == DONE &&
	             follow_move(storage->folder) == DONE &&
	             set_path(storage->user, NULL, settings.user) == DONE;
	return found ? locate_server(&storage->server, source, deadline) : FAILED;
}
