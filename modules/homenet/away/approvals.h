// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The list of approved keys, and its file in the storage folder.
 */

#pragma once

#include "common/base/util.h"
#include "common/mesh/verdict.h"
#include "common/net/sig0.h"

#define APPROVALS_FILE "away"
#define APPROVALS_MAX  64
#define DATES_MAX      256 /*!< Names that are approved, or were last revoked. */

typedef struct {
	uint16_t tag;
	knot_dname_storage_t name; /*!< In lower case. */
	hn_public_key_t key;
} approval_t;

/*! \brief The logical time at which a name's keys were last approved or revoked. */
typedef struct {
	uint64_t time;
	knot_dname_storage_t name;
} date_t;

/*! \brief From malloc(). */
typedef struct {
	struct rcu_head rcu;
	unsigned count, date_count;
	approval_t each[APPROVALS_MAX];
	date_t dates[DATES_MAX];
} approvals_t;

/*! \brief Of an approvals_t. */
extern const hn_verdicts_t approval_verdicts;

/*! \return KNOT_EOK, KNOT_ELIMIT, or KNOT_EINVAL for a key that can check no signature. */
int approvals_add(approvals_t *approvals, const knot_dname_t *name, const uint8_t *key,
                  size_t size);

/*! \brief Removes a name's keys. */
void approvals_remove(approvals_t *approvals, const knot_dname_t *name);

bool approvals_have(const approvals_t *approvals, const knot_dname_t *name);

/*! \brief Or NULL. */
const date_t *approvals_find_date(const approvals_t *approvals, const knot_dname_t *name);

/*! \brief Dates a name's keys, or their lack. At the limit, the oldest revocation is forgotten. */
void approvals_date(approvals_t *approvals, const knot_dname_t *name, uint64_t time);

/*!
 * \brief Fills an empty list, which stays empty on failure or with no file. Waits for the disk.
 *
 * \return KNOT_EOK, KNOT_EMALF once a damaged file is set aside, KNOT_ENOTSUP for a later format,
 *         or the system's error.
 */
int approvals_read(approvals_t *approvals, const char *storage);

/*! \brief Waits for the disk. */
int approvals_write(const approvals_t *approvals, const char *storage);
