// SPDX-License-Identifier: GPL-3.0-or-later

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <libknot/errcode.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/move.h"

// The note takes its second name while the target holds a part of a copy.
#define NOTE_ANNOUNCED ".moving"
#define NOTE_BEGUN     ".copying"
#define NOTE_FORMAT    "knot-homenet-moving 1\n"

#define DEPTH_MAX  16
#define CHUNK_SIZE (1 << 20)

#define FOLDER_FLAGS (O_RDONLY | O_DIRECTORY | O_CLOEXEC)

typedef struct {
	int from, to;
	unsigned depth;
	const char *spared;
	hn_move_t *move;
} walk_t;

typedef int (*visit_f)(const walk_t *walk, const char *name);

static int result_of(int call)
{
	return (call >= 0) ? KNOT_EOK : -errno;
}

/*! \brief Closes a descriptor if it is one, and passes a result on. */
static int finish(int fd, int ret)
{
	if (fd >= 0) {
		close(fd);
	}
	return ret;
}

static bool counts(const char *name, unsigned depth)
{
	return (depth == 0) ? name[0] != '.' && strcmp(name, "lost+found") != 0
	                    : strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

/*! \brief Visits what is in the folder `from`, up to the first failure. */
static int walk_folder(const walk_t *walk, visit_f visit)
{
	if (walk->depth > DEPTH_MAX) {
		return KNOT_ELIMIT;
	}
	int fd = openat(walk->from, ".", FOLDER_FLAGS);
	DIR *folder = (fd >= 0) ? fdopendir(fd) : NULL;
	if (folder == NULL) {
		return finish(fd, -errno);
	}

	int ret = KNOT_EOK;
	while (ret == KNOT_EOK) {
		errno = 0;
		const struct dirent *item = readdir(folder);
		if (item == NULL) {
			ret = -errno;
			break;
		} else if (counts(item->d_name, walk->depth)) {
			ret = visit(walk, item->d_name);
		}
	}
	closedir(folder);
	return ret;
}

static int refuse(const walk_t *walk, const char *name)
{
	return KNOT_EEXIST;
}

static int check_blank(int folder)
{
	return walk_folder(&(walk_t){ folder }, refuse);
}

bool hn_folder_is_blank(const char *path)
{
	int folder = open(path, FOLDER_FLAGS);
	return (folder >= 0) ? finish(folder, check_blank(folder)) == KNOT_EOK
	                     : errno == ENOENT || errno == ENOTDIR;
}

static int remove_item(const walk_t *walk, const char *name)
{
	if (walk->spared != NULL && fnmatch(walk->spared, name, 0) == 0) {
		return KNOT_EOK;
	}
	int folder = openat(walk->from, name, FOLDER_FLAGS | O_NOFOLLOW);
	if (folder >= 0) {
		walk_folder(&(walk_t){ folder, .depth = walk->depth + 1 }, remove_item);
		close(folder);
	}
	unlinkat(walk->from, name, (folder >= 0) ? AT_REMOVEDIR : 0);
	return KNOT_EOK;
}

/*! \brief Removes all that it can. Returns KNOT_EOK if nothing is left. */
static int clear(int folder, const char *spared)
{
	walk_folder(&(walk_t){ folder, .spared = spared }, remove_item);
	return (fsync(folder) == 0) ? check_blank(folder) : -errno;
}

static int copy_item(const walk_t *walk, const char *name);

static int copy_file(const walk_t *walk, const char *name, const struct stat *status)
{
	int in = openat(walk->from, name, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
	int out = (in >= 0) ? openat(walk->to, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
	                             status->st_mode & 0777)
	                    : -1;
	ssize_t size = (out >= 0) ? 1 : -1;
	while (size > 0) {
		size = sendfile(out, in, NULL, CHUNK_SIZE);
	}
	int ret = (size == 0) ? KNOT_EOK : -errno;
	if (ret == KNOT_EOK) {
		// knotd tells by its time whether a zone file was edited.
		futimens(out, (struct timespec[]){ status->st_atim, status->st_mtim });
		ret = result_of(fsync(out));
	}
	return finish(in, finish(out, ret));
}

static int copy_link(const walk_t *walk, const char *name)
{
	char path[PATH_MAX + 1] = "";
	return (readlinkat(walk->from, name, path, PATH_MAX) >= 0)
	               ? result_of(symlinkat(path, walk->to, name))
	               : -errno;
}

static int copy_folder(const walk_t *walk, const char *name, const struct stat *status)
{
	if (mkdirat(walk->to, name, S_IRWXU | (status->st_mode & 0777)) != 0) {
		return -errno;
	}
	walk_t below = { .depth = walk->depth + 1, .move = walk->move };
	below.from = openat(walk->from, name, FOLDER_FLAGS | O_NOFOLLOW);
	below.to = (below.from >= 0) ? openat(walk->to, name, FOLDER_FLAGS | O_NOFOLLOW) : -1;
	int ret = (below.to >= 0) ? walk_folder(&below, copy_item) : -errno;
	if (ret == KNOT_EOK) {
		ret = result_of(fsync(below.to));
	}
	return finish(below.from, finish(below.to, ret));
}

/*! \brief Sockets, pipes and devices hold no data. */
static int copy_item(const walk_t *walk, const char *name)
{
	struct stat status;
	int ret = (fstatat(walk->from, name, &status, AT_SYMLINK_NOFOLLOW) != 0) ? -errno
	          : S_ISREG(status.st_mode) ? copy_file(walk, name, &status)
	          : S_ISDIR(status.st_mode) ? copy_folder(walk, name, &status)
	          : S_ISLNK(status.st_mode) ? copy_link(walk, name)
	                                    : KNOT_EOK;
	if (ret != KNOT_EOK && walk->move->culprit[0] == '\0') {
		snprintf(walk->move->culprit, sizeof(walk->move->culprit), "%s", name);
	}
	return ret;
}

int hn_move_announce(const char *source, const char *target)
{
	char note[sizeof(NOTE_FORMAT) + PATH_MAX];
	int size = snprintf(note, sizeof(note), NOTE_FORMAT "%s", source);
	if (strlen(source) >= PATH_MAX) {
		return -ENAMETOOLONG;
	}

	int folder = open(target, FOLDER_FLAGS);
	int ret = (folder >= 0) ? check_blank(folder) : -errno;
	if (ret == KNOT_EOK) {
		ret = hn_file_replace(folder, NOTE_ANNOUNCED, S_IRUSR | S_IWUSR, note, size);
	}
	if (ret == KNOT_EOK) {
		unlinkat(folder, NOTE_BEGUN, 0);

		// The folder may be new itself.
		int parent = openat(folder, "..", FOLDER_FLAGS);
		finish(parent, (parent >= 0) ? fsync(parent) : 0);
	}
	return finish(folder, ret);
}

void hn_move_withdraw(const char *target)
{
	int folder = open(target, FOLDER_FLAGS);
	if (folder < 0) {
		return;
	}
	bool announced = unlinkat(folder, NOTE_ANNOUNCED, 0) == 0;
	if (unlinkat(folder, NOTE_BEGUN, 0) == 0 || announced) {
		fsync(folder);
	}
	close(folder);
}

static bool read_note(hn_move_t *move, int folder, const char *name)
{
	struct stat status;
	char *note = NULL;
	bool sound =
		fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
		hn_file_read(folder, name, strlen(NOTE_FORMAT) + PATH_MAX - 1, &note) == KNOT_EOK &&
		strncmp(note, NOTE_FORMAT "/", strlen(NOTE_FORMAT "/")) == 0;
	if (sound) {
		*move = (hn_move_t){ .author = status.st_uid };
		snprintf(move->source, sizeof(move->source), "%s", note + strlen(NOTE_FORMAT));
	}
	free(note);
	return sound;
}

static bool is_at(int folder, const char *path)
{
	struct stat a, b;
	return fstat(folder, &a) == 0 && stat(path, &b) == 0 && a.st_dev == b.st_dev &&
	       a.st_ino == b.st_ino;
}

bool hn_move_is_due(hn_move_t *move, const char *target)
{
	move->source[0] = '\0';
	int folder = open(target, FOLDER_FLAGS);
	if (folder < 0) {
		return false;
	}
	bool due = (read_note(move, folder, NOTE_BEGUN) ||
	            (read_note(move, folder, NOTE_ANNOUNCED) && check_blank(folder) == KNOT_EOK)) &&
	           !is_at(folder, move->source) && !hn_folder_is_blank(move->source);
	close(folder);
	return due;
}

static int copy_all(const walk_t *walk)
{
	// Copying begins with the note's new name on the disk, and ends with the note's removal.
	if (renameat(walk->to, NOTE_ANNOUNCED, walk->to, NOTE_BEGUN) != 0 && errno != ENOENT) {
		return -errno;
	}
	int ret = clear(walk->to, NULL);
	if (ret == KNOT_EOK) {
		ret = walk_folder(walk, copy_item);
	}
	if (ret == KNOT_EOK && fsync(walk->to) == 0 && unlinkat(walk->to, NOTE_BEGUN, 0) == 0) {
		return KNOT_EOK;
	}

	ret = (ret != KNOT_EOK) ? ret : -errno;
	if (clear(walk->to, NULL) == KNOT_EOK) {
		renameat(walk->to, NOTE_BEGUN, walk->to, NOTE_ANNOUNCED);
	}
	return ret;
}

int hn_move_run(hn_move_t *move, const char *target, const char *lingering)
{
	walk_t walk = { open(move->source, FOLDER_FLAGS), .move = move };
	walk.to = (walk.from >= 0) ? open(target, FOLDER_FLAGS) : -1;
	int ret = (walk.to >= 0) ? copy_all(&walk) : -errno;

	// A note that came back after a power cut must still find its source.
	if (ret == KNOT_EOK && fsync(walk.to) == 0) {
		clear(walk.from, lingering);
	}
	return finish(walk.from, finish(walk.to, ret));
}
