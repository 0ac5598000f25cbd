// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "common/glue/module.h"
#include "modules/update/store/disk.h"

/*! \brief With less room than this left, a write has failed for the lack of it. */
#define ROOM_MIN (64 * 1024)

__attribute__((format(printf, 2, 3))) static disk_report_t failure(int result, const char *format,
                                                                   ...)
{
	disk_report_t report = { .result = result };
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(report.reason, sizeof(report.reason), format, arguments);
	va_end(arguments);
	return report;
}

static bool has_room(const disk_t *disk, uint64_t size)
{
	struct statvfs status;
	return fstatvfs(disk->folder_fd, &status) != 0 || status.f_blocks == 0 ||
	       (uint64_t)((geteuid() == 0) ? status.f_bfree : status.f_bavail) * status.f_frsize >=
	               size;
}

/*! \param error  LMDB's, or an errno. */
static disk_report_t write_failure(const disk_t *disk, int error)
{
	if (error == MDB_MAP_FULL) {
		return failure(KNOT_ESPACE, "it has reached its limit of %zu MiB",
		               disk->size_max >> 20);
	} else if (error == EWOULDBLOCK) {
		return failure(KNOT_EBUSY, "another process is using it");
	} else if (error == EIO && !has_room(disk, ROOM_MIN)) {
		error = ENOSPC; // LMDB takes a short write for EIO.
	}
	return failure((error > 0) ? -error : KNOT_ERROR, "%s", mdb_strerror(error));
}

int disk_init(disk_t *disk, const char *folder)
{
	*disk = (disk_t){
		.folder = strdup(folder),
		.path = hn_path(folder, DISK_FILE),
		.new_path = hn_path(folder, DISK_FILE ".new"),
		.damaged_path = hn_path(folder, DISK_FILE_DAMAGED),
		.size_max = DATABASE_SIZE_MAX,
		.folder_fd = -1,
	};
	bool whole = disk->folder != NULL && disk->path != NULL && disk->new_path != NULL &&
	             disk->damaged_path != NULL;
	return whole ? KNOT_EOK : KNOT_ENOMEM;
}

/*! \brief Gives up the file and the folder's lock. */
static void release(disk_t *disk)
{
	mdb_env_close(disk->env);
	disk->env = NULL;
	if (disk->folder_fd >= 0) {
		close(disk->folder_fd);
		disk->folder_fd = -1;
	}
}

void disk_close(disk_t *disk)
{
	release(disk);
	snapshot_clear(&disk->snapshot);
	free(disk->folder);
	free(disk->path);
	free(disk->new_path);
	free(disk->damaged_path);
	*disk = (disk_t){ .folder_fd = -1 };
}

static void swap(char **a, char **b)
{
	char *first = *a;
	*a = *b;
	*b = first;
}

int disk_redirect(disk_t *disk, const char *folder)
{
	disk_t other;
	int ret = disk_init(&other, folder);
	if (ret == KNOT_EOK) {
		swap(&disk->folder, &other.folder);
		swap(&disk->path, &other.path);
		swap(&disk->new_path, &other.new_path);
		swap(&disk->damaged_path, &other.damaged_path);
	}
	disk_close(&other);
	return ret;
}

static struct stat look_at(const char *path)
{
	struct stat status;
	return (stat(path, &status) == 0) ? status : (struct stat){ 0 };
}

static bool is_unchanged(const struct stat *a, const struct stat *b)
{
	return a->st_ino == b->st_ino && a->st_size == b->st_size &&
	       a->st_mtim.tv_sec == b->st_mtim.tv_sec && a->st_mtim.tv_nsec == b->st_mtim.tv_nsec;
}

static disk_report_t read_file(const char *path, snapshot_t *snapshot)
{
	int ret = snapshot_read(snapshot, path);
	if (ret != KNOT_EOK) {
		return failure(ret, "it cannot be read: %s", knot_strerror(ret));
	} else if (snapshot->new_version != 0) {
		return failure(KNOT_ENOTSUP, "it has format %u of a later release, we know %u",
		               snapshot->new_version, FORMAT_VERSION);
	}
	return (disk_report_t){ .records = snapshot->records };
}

disk_report_t disk_load(disk_t *disk)
{
	disk->seen = look_at(disk->path);
	disk_report_t report = read_file(disk->path, &disk->snapshot);
	disk->transaction = disk->snapshot.transaction;
	if (disk->snapshot.new_version != 0) {
		disk->refusal = report;
	} else {
		disk->unread = (report.result != KNOT_EOK);
	}
	return report;
}

/*! \brief Takes the snapshot from the open file, which may have lost its name. */
static disk_report_t rescue(disk_t *disk)
{
	int fd = -1;
	mdb_env_get_fd(disk->env, &fd);
	char path[sizeof("/proc/self/fd/-2147483648")];
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return read_file(path, &disk->snapshot);
}

/*! \brief Notices what others have done to the file, so that no write goes astray. */
static disk_report_t follow_file(disk_t *disk)
{
	struct stat now = look_at(disk->path);
	if (!disk->unread && is_unchanged(&now, &disk->seen)) {
		return disk->refusal;
	}

	snapshot_t found;
	disk_report_t verdict = read_file(disk->path, &found);
	entries_clear(&found.entries);
	if (verdict.result != KNOT_EOK && found.new_version == 0) {
		return verdict;
	}

	// Records that were not loaded hold names that we would give away, on another clock.
	bool ours = disk->refusal.result == KNOT_EOK && now.st_size == disk->seen.st_size &&
	            found.transaction == disk->transaction;
	if (found.records > 0 && !found.damaged && !ours) {
		verdict =
			failure(KNOT_EEXIST, "it has records that were not loaded, restart knotd");
	}

	if (disk->env != NULL) {
		disk_report_t rescued = rescue(disk);
		if (rescued.result != KNOT_EOK && disk->snapshot.new_version == 0) {
			return rescued;
		}
		release(disk);
	}
	disk->snapshot.damaged = found.damaged;
	disk->refusal = (verdict.result != KNOT_EOK) ? verdict : (disk_report_t){ 0 };
	disk->seen = now;
	disk->unread = false;

	return disk->refusal;
}

static int sync_folder(int folder_fd, const char *name)
{
	int fd = openat(folder_fd, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0) {
		return 0; // A folder that we may not read is not one that we made.
	}
	int error = (fsync(fd) == 0 || errno == EINVAL || errno == EROFS) ? 0 : errno;
	close(fd);
	return error;
}

static int lock_folder(disk_t *disk)
{
	int fd = hn_folder_open(disk->folder);
	if (fd < 0) {
		return -fd;
	}
	disk->folder_fd = fd;
	return (flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) ? EWOULDBLOCK : 0;
}

static int install_new_file(disk_t *disk)
{
	// With a link, the salvaged records are on the disk at every moment. FAT has no links.
	if (disk->snapshot.damaged) {
		unlink(disk->damaged_path);
		if (link(disk->path, disk->damaged_path) != 0 &&
		    rename(disk->path, disk->damaged_path) != 0 && errno != ENOENT) {
			return errno;
		}
	}
	if (rename(disk->new_path, disk->path) != 0) {
		return errno;
	}
	disk->seen = look_at(disk->path);

	// The folder and the one above it may be new as well.
	static const char *const folders[] = { ".", "..", "../.." };
	int error = 0;
	for (size_t i = 0; error == 0 && i < HN_COUNT(folders); i++) {
		error = sync_folder(disk->folder_fd, folders[i]);
	}
	return error;
}

/*! \brief Puts the snapshot and the changes in a new file, which then stays open. */
static disk_report_t write_new_file(disk_t *disk, const changes_t *changes)
{
	int error = lock_folder(disk);
	if (error == 0 && !has_room(disk, disk->snapshot.entries.size)) {
		error = ENOSPC; // Spares the flash a copy that cannot succeed.
	}
	bool begun = (error == 0);
	if (error == 0) {
		error = transaction_create(disk->new_path, &disk->env);
	}
	if (error == 0) {
		changes_t all = { changes, disk->snapshot.entries };
		error = transaction_write(disk->env, &all, disk->size_max);
	}
	if (error == 0) {
		error = install_new_file(disk);
	}

	if (error != 0) {
		disk_report_t report = write_failure(disk, error);
		if (begun) {
			unlink(disk->new_path);
		}
		release(disk);
		return report;
	}

	disk_report_t report = { .wrote = true, .set_aside = disk->snapshot.damaged };
	snapshot_clear(&disk->snapshot);
	return report;
}

static disk_report_t write_open_file(disk_t *disk, const changes_t *changes, bool grows)
{
	// LMDB needs new pages to delete, too, and a full database must be able to shrink.
	size_t limit = disk->size_max + (grows ? 0 : disk->size_max / 4);
	int error = transaction_write(disk->env, changes, limit);

	// By the descriptor: had the file been replaced meanwhile, the next write must notice.
	int fd = -1;
	mdb_env_get_fd(disk->env, &fd);
	fstat(fd, &disk->seen);
	if (error == 0) {
		return (disk_report_t){ .wrote = true };
	}

	disk_report_t report = write_failure(disk, error);
	if (error < 0 && error != MDB_MAP_FULL) {
		// LMDB cannot go on with this file, so the next write makes a new one.
		release(disk);
		disk->unread = read_file(disk->path, &disk->snapshot).result != KNOT_EOK;
		disk->transaction = disk->snapshot.transaction;
	}
	return report;
}

static bool adds_anything(const changes_t *changes)
{
	for (; changes != NULL; changes = changes->next) {
		entry_t entry;
		for (size_t position = 0; entries_next(&changes->entries, &position, &entry);) {
			if (entry.value.size > 0) {
				return true;
			}
		}
	}
	return false;
}

disk_report_t disk_write(disk_t *disk, const changes_t *changes, const entries_t *clock,
                         bool outdated)
{
	disk_report_t report = follow_file(disk);
	if (report.result != KNOT_EOK) {
		return report;
	}

	changes_t with_clock = { changes, *clock };
	if (disk->env != NULL) {
		report = write_open_file(disk, outdated ? &with_clock : changes,
		                         adds_anything(changes));
	} else if (disk->snapshot.records > 0 || disk->snapshot.damaged || adds_anything(changes)) {
		report = write_new_file(disk, &with_clock);
	}

	if (report.wrote) {
		MDB_envinfo info;
		MDB_stat totals;
		mdb_env_info(disk->env, &info);
		mdb_env_stat(disk->env, &totals);
		disk->transaction = info.me_last_txnid;
		report.records = totals.ms_entries - 1;
	}
	return report;
}
