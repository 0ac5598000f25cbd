// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/migrate/source.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "contrib/khomenet/io.h"
#include "contrib/khomenet/migrate/values.h"
#include "modules/import/formats/encoding.h"
#include "modules/import/formats/span.h"

#define PIPE_PATIENCE (60 * HN_SECOND)
#define TOO_LARGE     "more than 64 MiB in all"

static const char *fault_of_file(const sources_t *sources, const struct stat *file)
{
	for (size_t i = 0; i < sources->depth; i++) {
		if (sources->open[i].device == file->st_dev &&
		    sources->open[i].inode == file->st_ino) {
			return "the includes form a loop";
		}
	}
	if (S_ISDIR(file->st_mode)) {
		return strerror(EISDIR);
	} else if (!S_ISREG(file->st_mode) && (sources->depth > 0 || !S_ISFIFO(file->st_mode))) {
		return "not a regular file";
	} else if (sources->depth == SOURCE_DEPTH_MAX) {
		return "includes are nested more than 16 deep";
	} else if (sources->files == SOURCE_FILES_MAX) {
		return "more than 1,024 files";
	} else if (file->st_size > (off_t)(SOURCE_BYTES_MAX - sources->bytes)) {
		return TOO_LARGE;
	}
	return NULL;
}

static bool is_line(span_t text)
{
	// The last is the end of a file from DOS.
	return text.size > 0 && text.at[0] != '#' && !span_is(text, "\x1a");
}

/*! \brief Judges the text first, so that a refused file leaves its room to later ones. */
static const char *split_lines(sources_t *sources, const char *path, span_t whole, list_t *lines)
{
	if (memchr(whole.at, '\0', whole.size) != NULL) {
		return "not a text file";
	}
	size_t count = sources->lines;
	for (span_t rest = whole; rest.size > 0;) {
		count += is_line(span_trim(span_cut(&rest, '\n')));
		if (count > SOURCE_LINES_MAX) {
			return "more than 1,000,000 lines in all";
		}
	}
	sources->lines = count;

	pool_t *pool = &sources->plan->pool;
	for (unsigned number = 1; whole.size > 0; number++) {
		span_t text = span_trim(span_cut(&whole, '\n'));
		if (is_line(text)) {
			line_t line = { path, pool_copy(pool, text.at, text.size), number };
			list_add(pool, lines, pool_copy(pool, &line, sizeof(line)));
		}
	}
	return NULL;
}

static const char *read_lines(sources_t *sources, int fd, const char *path, list_t *lines)
{
	input_t input;
	size_t room = SOURCE_BYTES_MAX - sources->bytes;
	int error = input_read_within(&input, fd, room, hn_clock() + PIPE_PATIENCE);
	sources->files++;
	sources->bytes += (input.size < room) ? input.size : room;

	const char *fault;
	if (error == EMSGSIZE) {
		fault = TOO_LARGE;
	} else if (error != 0 || encoding_normalise(&input.text, &input.size) != KNOT_EOK) {
		fault = strerror((error != 0) ? error : ENOMEM);
	} else {
		fault = split_lines(sources, path, (span_t){ input.text, input.size }, lines);
	}
	free(input.text);
	return fault;
}

const char *source_open(sources_t *sources, const char *path, list_t *lines)
{
	struct stat file;
	if (stat(path, &file) != 0) {
		return strerror(errno);
	}
	const char *fault = fault_of_file(sources, &file);
	if (fault != NULL) {
		return fault;
	}
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0) {
		return strerror(errno);
	}
	fault = read_lines(sources, fd, path, lines);
	close(fd);
	if (fault == NULL) {
		sources->open[sources->depth].device = file.st_dev;
		sources->open[sources->depth++].inode = file.st_ino;
	}
	return fault;
}

void source_feed(sources_t *sources, const list_t *lines, take_line_t *take, void *reader)
{
	plan_t *plan = sources->plan;
	const line_t *including = plan->line;
	line_t *line;
	EACH (line, *lines) {
		line->order = ++sources->taken;
		plan->line = line;
		take(reader, pool_copy(&plan->pool, line->text, strlen(line->text)));
	}
	plan->line = including;
	sources->depth--;
}

static bool lose_file(plan_t *plan, const char *path, const char *fault)
{
	return plan_lose(
		plan, pool_print(&plan->pool, "'%s' cannot be read (%s).", path, fault),
		"Put that right, or name the file on the command line, and migrate again.");
}

bool source_include(sources_t *sources, const char *path, take_line_t *take, void *reader)
{
	list_t lines = { 0 };
	const char *fault = source_open(sources, path, &lines);
	if (fault != NULL) {
		return lose_file(sources->plan, path, fault);
	}
	source_feed(sources, &lines, take, reader);
	return true;
}

const char *source_path(sources_t *sources, const char *path)
{
	return (path[0] == '/') ? path
	                        : pool_print(&sources->plan->pool, "%s/%s", sources->folder, path);
}

const char *source_path_for_knot(sources_t *sources, const char *path)
{
	const char *whole = source_path(sources, path);
	if (path[0] == '\0' || !text_is_quotable(whole) || strlen(whole) >= PATH_MAX) {
		plan_lose(sources->plan,
		          "The path is empty or too long, or has a quote, a backslash or a control "
		          "character.",
		          "Rename the file and migrate again.");
		return NULL;
	}
	return whole;
}

static int is_no_leftover(const struct dirent *entry)
{
	char first = entry->d_name[0], last = entry->d_name[strlen(entry->d_name) - 1];
	return first != '.' && last != '~' && (first != '#' || last != '#');
}

list_t source_folder(sources_t *sources, const char *path)
{
	pool_t *pool = &sources->plan->pool;
	list_t files = { 0 };
	struct dirent **entries;
	int count = scandir(path, &entries, is_no_leftover, alphasort);
	if (count < 0) {
		lose_file(sources->plan, path, strerror(errno));
		return files;
	}
	const char *slash = (path[strlen(path) - 1] == '/') ? "" : "/";
	for (int i = 0; i < count; i++) {
		struct stat file;
		const char *whole = pool_print(pool, "%s%s%s", path, slash, entries[i]->d_name);
		if (stat(whole, &file) != 0 || S_ISREG(file.st_mode)) {
			list_add(pool, &files, whole);
		}
		free(entries[i]);
	}
	free(entries);
	return files;
}
