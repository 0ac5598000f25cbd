// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <limits.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/util.h"
#include "modules/import/leases/reader.h"
#include "modules/import/leases/watch.h"

#define HOPS_MAX    40 /*!< The kernel's limit of symbolic links. */
#define EVENTS_SIZE 4096

/* A directory on the way is watched for its own fate alone, so that its traffic wakes nobody. */
#define ON_SELF     (IN_MOVE_SELF | IN_DELETE_SELF)
#define ON_ENTRY    (ON_SELF | IN_CREATE | IN_DELETE | IN_MOVED_FROM | IN_MOVED_TO | IN_ATTRIB)
#define ON_SIBLINGS (ON_ENTRY | IN_CLOSE_WRITE)
#define ON_CONTENT  (ON_SELF | IN_MODIFY | IN_CLOSE_WRITE | IN_ATTRIB)

struct mark {
	int wd;
	uint32_t mask;
	char *name; /*!< The entry of a directory that matters, or NULL. */
};

/*! \brief A walk along the path, as the kernel would do it. */
typedef struct {
	int fd;              /*!< Negative if the walk only resolves the path. */
	char done[PATH_MAX]; /*!< Without links; empty for the root. */
	char rest[PATH_MAX];
	unsigned hops;
	struct mark marks[WATCH_MARKS_MAX];
	size_t mark_count;
	int file_wd;
	int error;
} walk_t;

static bool is_about(const struct mark *mark, const struct inotify_event *event)
{
	if (mark->wd != event->wd || event->len == 0) {
		return mark->wd == event->wd;
	}
	if (mark->name == NULL || strncmp(event->name, mark->name, strlen(mark->name)) != 0) {
		return false;
	}
	const char *suffix = event->name + strlen(mark->name);
	return (mark->mask == ON_SIBLINGS) ? reading_has_suffix(suffix) : suffix[0] == '\0';
}

static bool take_event(watch_t *watch, const struct inotify_event *event)
{
	if ((event->mask & IN_Q_OVERFLOW) != 0) {
		watch->holds_open = false;
		return true;
	}
	if (event->wd == watch->file_wd && (event->mask & (IN_MODIFY | IN_CLOSE_WRITE)) != 0) {
		watch->holds_open = (event->mask & IN_MODIFY) != 0;
	}
	for (size_t i = 0; i < watch->mark_count; i++) {
		if (is_about(&watch->marks[i], event)) {
			return true;
		}
	}
	return false;
}

static void on_events(void *context, int fd, unsigned events)
{
	watch_t *watch = context;
	alignas(struct inotify_event) char buffer[EVENTS_SIZE];
	ssize_t size = read(fd, buffer, sizeof(buffer));

	bool changed = false;
	for (ssize_t at = 0; at < size;) {
		const struct inotify_event *event = (const struct inotify_event *)(buffer + at);
		changed |= take_event(watch, event);
		at += sizeof(*event) + event->len;
	}
	if (changed) {
		watch->changed(watch);
	}
}

/*! \brief Watches the part of the path that is done. Returns 0 or an errno. */
static int add_mark(walk_t *walk, uint32_t mask, const char *name)
{
	const char *path = (walk->done[0] != '\0') ? walk->done : "/";
	if (walk->fd < 0) {
		return 0;
	} else if (walk->mark_count == WATCH_MARKS_MAX) {
		return WATCH_TOO_MANY;
	}

	int wd = inotify_add_watch(walk->fd, path, mask | IN_DONT_FOLLOW | IN_MASK_ADD);
	if (wd < 0) {
		return errno;
	}
	char *copy = (name != NULL) ? strdup(name) : NULL;
	walk->marks[walk->mark_count++] = (struct mark){ wd, mask, copy };

	// Drop what only an earlier walk wanted of it.
	for (size_t i = 0; i < walk->mark_count; i++) {
		mask |= (walk->marks[i].wd == wd) ? walk->marks[i].mask : 0;
	}
	inotify_add_watch(walk->fd, path, mask | IN_DONT_FOLLOW);

	return (name != NULL && copy == NULL) ? ENOMEM : 0;
}

static void note_error(walk_t *walk, int error)
{
	walk->error = (walk->error != 0) ? walk->error : error;
}

static bool descend(walk_t *walk, const char *name)
{
	size_t length = strlen(walk->done), room = sizeof(walk->done) - length;
	if ((size_t)snprintf(walk->done + length, room, "/%s", name) >= room) {
		note_error(walk, ENAMETOOLONG);
		walk->done[length] = '\0';
		return false;
	}
	return true;
}

static void ascend(walk_t *walk)
{
	char *slash = strrchr(walk->done, '/');
	if (slash != NULL) {
		*slash = '\0';
	}
}

/*! \brief Has the directory that holds the last component report on it. */
static void mark_entry(walk_t *walk, uint32_t mask)
{
	char *slash = strrchr(walk->done, '/');
	if (slash != NULL) {
		*slash = '\0';
		note_error(walk, add_mark(walk, mask, slash + 1));
		*slash = '/';
	}
}

/*! \brief A directory does not report its own deletion while it is in use, but its parent does. */
static void mark_holder(walk_t *walk)
{
	char *slash = strrchr(walk->done, '/');
	int error = walk->error;
	*slash = '\0';
	mark_entry(walk, ON_ENTRY);
	*slash = '/';
	walk->error = error;
}

static bool follow_link(walk_t *walk)
{
	char target[PATH_MAX];
	ssize_t size = readlink(walk->done, target, sizeof(target));
	size_t rest_size = strlen(walk->rest) + 1;
	if (size <= 0 || size + rest_size > sizeof(walk->rest)) {
		return false;
	}
	memmove(walk->rest + size, walk->rest, rest_size);
	memcpy(walk->rest, target, size);

	ascend(walk);
	if (target[0] == '/') {
		walk->done[0] = '\0';
	}
	return true;
}

static mode_t type_of(const char *path)
{
	struct stat info;
	return (lstat(path, &info) == 0) ? info.st_mode & S_IFMT : 0;
}

/*! \brief Watches the component just added. False if the walk ends there. */
static bool visit(walk_t *walk)
{
	bool last = walk->rest[strspn(walk->rest, "/")] == '\0';
	if (!last && type_of(walk->done) == S_IFDIR) {
		int error = add_mark(walk, ON_SELF | IN_ONLYDIR, NULL);
		note_error(walk, (error != EACCES) ? error : 0);
		return true;
	}

	// Look only once the watch is on, so that nothing slips between the two.
	mark_entry(walk, last ? ON_SIBLINGS : ON_ENTRY);
	mode_t type = type_of(walk->done);
	if (type == S_IFLNK) {
		return walk->hops++ < HOPS_MAX && follow_link(walk);
	} else if (type == S_IFREG && last) {
		// The directory reports a chmod of an unreadable file, and the loss of one.
		size_t index = walk->mark_count;
		int error = add_mark(walk, ON_CONTENT, NULL);
		walk->file_wd = (walk->mark_count > index) ? walk->marks[index].wd : 0;
		note_error(walk, (error != EACCES && error != ENOENT) ? error : 0);
	} else if (type == 0) {
		mark_holder(walk);
	}
	return !last && type == S_IFDIR;
}

static void walk_path(walk_t *walk)
{
	for (bool going = true; going;) {
		char name[PATH_MAX];
		const char *start = walk->rest + strspn(walk->rest, "/");
		size_t length = strcspn(start, "/");
		memcpy(name, start, length);
		name[length] = '\0';
		memmove(walk->rest, start + length, strlen(start + length) + 1);

		if (strcmp(name, "..") == 0) {
			ascend(walk);
		} else if (strcmp(name, ".") != 0) {
			going = length > 0 && descend(walk, name) && visit(walk);
		}
	}
}

static void free_marks(struct mark *marks, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		free(marks[i].name);
	}
}

static void adopt_marks(watch_t *watch, walk_t *walk)
{
	struct mark *marks = calloc(walk->mark_count + 1, sizeof(*marks));
	if (marks == NULL) {
		free_marks(walk->marks, walk->mark_count);
		note_error(walk, ENOMEM);
		return;
	}
	memcpy(marks, walk->marks, walk->mark_count * sizeof(*marks));

	for (size_t old = 0; old < watch->mark_count; old++) {
		bool kept = false;
		for (size_t i = 0; i < walk->mark_count; i++) {
			kept |= marks[i].wd == watch->marks[old].wd;
		}
		if (!kept) {
			inotify_rm_watch(walk->fd, watch->marks[old].wd);
		}
	}
	free_marks(watch->marks, watch->mark_count);
	free(watch->marks);
	watch->marks = marks;
	watch->mark_count = walk->mark_count;

	watch->holds_open &= watch->file_wd == walk->file_wd;
	watch->file_wd = walk->file_wd;
}

int watch_arm(watch_t *watch)
{
	walk_t walk = { 0 };
	if (watch->io == NULL) {
		int fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
		int error = (fd < 0) ? errno : ENOMEM;
		watch->io = (fd >= 0) ? hn_io_open(fd, HN_IO_READ, on_events, watch) : NULL;
		walk.error = (watch->io == NULL) ? error : 0;
	}
	walk.fd = (watch->io != NULL) ? hn_io_fd(watch->io) : -1;

	snprintf(walk.rest, sizeof(walk.rest), "%s", watch->path);
	walk_path(&walk);
	adopt_marks(watch, &walk);

	free(watch->target);
	if (walk.done[0] == '\0' || walk.error == ENAMETOOLONG ||
	    asprintf(&watch->target, "%s%s", walk.done, walk.rest) < 0) {
		watch->target = NULL;
	}
	return walk.error;
}

void watch_close(watch_t *watch)
{
	hn_io_close(watch->io);
	free_marks(watch->marks, watch->mark_count);
	free(watch->marks);
	free(watch->target);
	*watch = (watch_t){ watch->path, watch->changed };
}
