// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/backup/gather.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/text.h"
#include "common/base/util.h"
#include "contrib/khomenet/backup/folder.h"

#define PASSES_MAX 6

/*! \brief Leases that devices renew, files being written, and files that were set aside. */
static const char *const NOT_WANTED[] = { "registrations", "*.new", "*.damaged" };

typedef struct {
	const char *storage;
	bundle_t bundle;
	bool warns;
} pass_t;

static outcome_t take_folder(pass_t *pass, int folder, const char *path);

static bool is_wanted(const char *path)
{
	for (size_t i = 0; i < HN_COUNT(NOT_WANTED); i++) {
		if (fnmatch(NOT_WANTED[i], path, 0) == 0) {
			return false;
		}
	}
	return true;
}

static const char *why_not(const char *path, const struct stat *status)
{
	if (strlen(path) > BUNDLE_PATH_MAX || !bundle_path_valid(path)) {
		return "its path is too long or too deep";
	}
	if (S_ISREG(status->st_mode)) {
		return (status->st_size > BUNDLE_FILE_MAX) ? "it is larger than 16 MiB" : NULL;
	}
	return S_ISDIR(status->st_mode) ? NULL : "it is a link or a special file";
}

static outcome_t take_open(pass_t *pass, int fd, const char *path, mode_t mode)
{
	entry_t entry = { .is_folder = S_ISDIR(mode), .mode = mode };
	snprintf(entry.path, sizeof(entry.path), "%.*s", BUNDLE_PATH_MAX, path);
	input_t content = { 0 };
	int error = entry.is_folder ? 0
	                            : input_read_within(&content, fd, BUNDLE_FILE_MAX,
	                                                hn_clock() + DEFAULT_TIMEOUT * HN_SECOND);
	entry.bytes = (uint8_t *)content.text;
	entry.size = content.size;
	if (error == 0) {
		error = bundle_add(&pass->bundle, &entry);
	} else if (error == EMSGSIZE) {
		error = EFBIG;
	}
	bundle_clear(&(bundle_t){ (uint8_t *)content.text, content.size });

	if (error == EFBIG) {
		return fail(FAILED, "'%s' holds more than %d MiB or %d files", pass->storage,
		            BUNDLE_SIZE_MAX >> 20, BUNDLE_ENTRIES_MAX);
	} else if (error != 0) {
		return fail_in_storage("read", pass->storage, path, error);
	}
	return entry.is_folder ? take_folder(pass, fd, path) : DONE;
}

static outcome_t take(pass_t *pass, int folder, const char *name, const char *path)
{
	struct stat status;
	bool exists = fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
	const char *reason = exists ? why_not(path, &status) : NULL;
	if (reason != NULL) {
		if (pass->warns) {
			warning("leaving out '%s/%s': %s", pass->storage,
			        hn_text(path, strlen(path)).text, reason);
		}
		return DONE;
	}

	int fd = exists ? openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC) : -1;
	if (fd < 0) {
		return (errno == ENOENT) ? DONE
		                         : fail_in_storage("read", pass->storage, path, errno);
	}
	outcome_t outcome = take_open(pass, fd, path, status.st_mode);
	close(fd);
	return outcome;
}

static outcome_t take_folder(pass_t *pass, int folder, const char *path)
{
	listing_t listing;
	int error = listing_read(&listing, folder);
	outcome_t outcome =
		(error == 0) ? DONE : fail_in_storage("list", pass->storage, path, error);
	for (size_t i = 0; i < listing.count && outcome == DONE; i++) {
		char below[BUNDLE_PATH_MAX + NAME_MAX + 2];
		snprintf(below, sizeof(below), "%s%s%s", path, (path[0] != '\0') ? "/" : "",
		         listing.names[i]);
		if (is_wanted(below)) {
			outcome = take(pass, folder, listing.names[i], below);
		}
	}
	listing_clear(&listing);
	return outcome;
}

/*! \brief A new key and the list of keys are two writes, so only two equal readings count. */
static outcome_t read_until_settled(bundle_t *bundle, int folder, const char *storage)
{
	for (unsigned i = 0; i < PASSES_MAX; i++) {
		pass_t pass = { storage, .warns = i == 0 };
		outcome_t outcome = take_folder(&pass, folder, "");
		bool settled = bundle->size > 0 && bundle->size == pass.bundle.size &&
		               memcmp(bundle->bytes, pass.bundle.bytes, bundle->size) == 0;
		bundle_clear(bundle);
		*bundle = pass.bundle;
		if (outcome != DONE || settled) {
			return outcome;
		}
	}
	return fail(FAILED, "'%s' keeps changing; try again, or stop knotd first", storage);
}

outcome_t gather(bundle_t *bundle, const char *storage)
{
	*bundle = (bundle_t){ 0 };
	int folder = folder_open(storage);
	outcome_t outcome;
	if (folder >= 0 && faccessat(folder, IDENTITY_FILE, F_OK, 0) == 0) {
		outcome = read_until_settled(bundle, folder, storage);
	} else if (errno == ENOENT) {
		outcome = fail(FAILED, "nothing to back up: knotd has stored no home in '%s'",
		               storage);
	} else {
		outcome = fail_in_storage("read", storage, "", errno);
	}
	if (folder >= 0) {
		close(folder);
	}
	return outcome;
}
