// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The registrations' database: durable tables of bytes, and a clock to go with them.
 *
 * All calls are for the loop, except where noted. The disk is only touched off the loop.
 */

#pragma once

#include <knot/module.h>

#include "common/base/timer.h"

#define STORE_KEY_MAX   KNOT_DNAME_MAXLEN
#define STORE_VALUE_MAX (128 * 1024)

/*! \brief The numbers are part of the format. */
typedef enum {
	STORE_NAMES = 1,
	STORE_SLEEPERS = 2,
	STORE_STATE = 3,
	STORE_VERSIONS = 4,
} store_table_t;

typedef struct {
	const uint8_t *bytes;
	size_t size;
} store_bytes_t;

/*!
 * \brief Reads the database in a folder, from the module's load. While it is open, another
 * folder is only where the next write goes.
 *
 * Trouble is logged, and never stops the module: a damaged database is set aside, and while
 * none can be written each commit tries again and fails.
 *
 * \return An error only for lack of memory or threads.
 */
int store_open(knotd_mod_t *mod, const char *folder);

/*! \brief From the module's unload, after store_stop(): waits for all commits, and closes. */
void store_close(void);

/*! \brief Starts the clock. Call in configure, before all below; again changes nothing. */
void store_start(void);

/*! \brief No commit's callback runs after this, though all of them are still written. */
void store_stop(void);

/*! \brief Did store_open() find no database, or a damaged one? */
bool store_was_lost(void);

/*! \brief Hands over, once, the records that store_open() found in a table. */
void store_take(store_table_t table, void (*take)(store_bytes_t key, store_bytes_t value));

/*!
 * \brief A moment as it is stored: milliseconds on the database's own clock.
 *
 * That clock runs with the monotonic one, and across a reboot moves on by the wall
 * clock only if that can be trusted. So a boot in 1970, or a step, ends no lease and leaves
 * none running for ever.
 */
uint64_t store_time(hn_time_t moment);

/*! \brief How long from hn_now() until a stored moment; negative if it is past. */
int64_t store_time_left(uint64_t stored);

/*! \brief Changes that are written all or not at all. */
typedef struct store_batch store_batch_t;

/*! \brief NULL for lack of memory, which the calls below take as a batch that fails. */
store_batch_t *store_batch(void);

/*! \brief These copy the bytes. A failure shows in the commit. */
void store_put(store_batch_t *batch, store_table_t table, store_bytes_t key, store_bytes_t value);
void store_delete(store_batch_t *batch, store_table_t table, store_bytes_t key);

/*!
 * \brief Writes and frees a batch. Batches are written in order, those that wait in one sync.
 *
 * An empty batch costs no write: it succeeds in its turn, unless those written with it fail.
 *
 * \param done  Called once the batch is durable or has failed, never within this call; or NULL.
 * \return KNOT_ENOMEM if the batch was NULL; then \a done is not called.
 */
int store_commit(store_batch_t *batch, void (*done)(void *context, int result), void *context);

/*! \brief For `khomenet status`: why nothing can be written, or NULL. */
const char *store_trouble(void);
