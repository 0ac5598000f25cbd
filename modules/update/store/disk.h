// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The database's file. Every call may wait, and one thread at a time may make them.
 *
 * LMDB only ever writes to a file that this process has made: the first write copies what was
 * read into a new one. So damage that reading does not show, as in the list of free pages, can
 * neither crash knotd nor spread.
 */

#pragma once

#include <sys/stat.h>

#include "modules/update/store/snapshot.h"
#include "modules/update/store/transaction.h"

#define DISK_FILE         "data.mdb"
#define DISK_FILE_DAMAGED DISK_FILE ".damaged"

/*! \brief How things stand after a call. */
typedef struct {
	int result;
	char reason[128]; /*!< Of a failure, for the operator. */
	bool wrote;
	bool set_aside; /*!< This call has moved a damaged file away. */
	size_t records; /*!< In the database, without the clock. */
} disk_report_t;

typedef struct {
	char *folder, *path, *new_path, *damaged_path;
	size_t size_max;
	int folder_fd;         /*!< Locked while we are the writer; else -1. */
	MDB_env *env;          /*!< NULL until the first write. */
	snapshot_t snapshot;   /*!< What that write starts from. */
	size_t transaction;    /*!< The last one that we read or wrote. */
	struct stat seen;      /*!< The file as we left it; zeros if there was none. */
	bool unread;           /*!< Reading it has failed. */
	disk_report_t refusal; /*!< Why it must be left alone, while it stays as it is. */
} disk_t;

/*! \brief Touches no file. After a failure, too, call disk_close(). */
int disk_init(disk_t *disk, const char *folder);

/*! \brief Looks for the file in another folder from now on. Touches no file. */
int disk_redirect(disk_t *disk, const char *folder);

/*! \brief Reads the file, if there is one, into the snapshot. */
disk_report_t disk_load(disk_t *disk);

/*!
 * \brief Writes all the changes durably, or none.
 *
 * \param clock    The clock's entry, which goes into every new file.
 * \param outdated It is to be written in any case.
 */
disk_report_t disk_write(disk_t *disk, const changes_t *changes, const entries_t *clock,
                         bool outdated);

void disk_close(disk_t *disk);
