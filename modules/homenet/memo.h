// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The addresses that a worker has answered with since the last change, ready to copy.
 *
 * It spares a repeated question the stages, and a signed one three lookups. Each worker has a
 * memo of its own, which it empties when the epoch has moved on or no room is left.
 */

#pragma once

#include "common/glue/pipeline.h"

#define MEMO_WORKERS 8            /*!< Further ones do without. */
#define MEMO_SIZE    (256 * 1024) /*!< Bytes for each; pages are touched only as they fill. */
#define MEMO_SECONDS 60           /*!< Then the signer sees the set again, and can renew. */

/*! \brief Completes the reply if the memo has it. \a epoch was read before the home. */
bool memo_answer(hn_query_t *query, unsigned epoch);

/*! \brief Keeps the reply that the pipeline has just made, if no stage needs to see a repeat. */
void memo_keep(const hn_query_t *query);
