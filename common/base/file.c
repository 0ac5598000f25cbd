// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <fcntl.h>
#include <libknot/errcode.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"

bool hn_is_shortage(int error)
{
	return error == -EMFILE || error == -ENFILE || error == -ENOMEM || error == -ENOBUFS;
}

static int read_whole(int fd, size_t size_max, char **text)
{
	struct stat status;
	if (fstat(fd, &status) != 0) {
		return -errno;
	} else if ((size_t)status.st_size > size_max) {
		return KNOT_ELIMIT;
	}

	*text = calloc(1, status.st_size + 1);
	if (*text == NULL) {
		return KNOT_ENOMEM;
	}
	for (ssize_t done = 0, size = 1; size > 0; done += size) {
		size = read(fd, *text + done, status.st_size - done);
		if (size < 0) {
			int ret = -errno;
			free(*text);
			*text = NULL;
			return ret;
		}
	}
	return KNOT_EOK;
}

int hn_file_read(int folder, const char *name, size_t size_max, char **text)
{
	*text = NULL;
	int fd = openat(folder, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0) {
		return -errno;
	}
	int ret = read_whole(fd, size_max, text);
	close(fd);
	return ret;
}

static bool write_whole(int fd, const char *bytes, size_t size)
{
	for (ssize_t written; size > 0; bytes += written, size -= written) {
		if ((written = write(fd, bytes, size)) < 0) {
			return false;
		}
	}
	return true;
}

int hn_file_replace(int folder, const char *name, mode_t mode, const void *bytes, size_t size)
{
	char draft[NAME_MAX + 1];
	snprintf(draft, sizeof(draft), "%s.new", name);

	// One that a crash left may have another mode.
	unlinkat(folder, draft, 0);
	int fd = openat(folder, draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
	if (fd < 0) {
		return -errno;
	}
	bool stored = write_whole(fd, bytes, size) && fsync(fd) == 0 &&
	              renameat(folder, draft, folder, name) == 0 && fsync(folder) == 0;
	int ret = stored ? KNOT_EOK : -errno;
	close(fd);

	if (!stored) {
		unlinkat(folder, draft, 0);
	}
	return ret;
}
