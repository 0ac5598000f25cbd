// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The exchange with a provider of global names; see doc/provider.md. Loop only.
 */

#pragma once

#include "common/glue/command.h"
#include "modules/manage/global/decision.h"

/*! \brief \a progressed is called after each reply. */
void provider_start(void (*progressed)(void));

void provider_stop(void);

/*!
 * \brief Asks for the name of a draft that has an account, or with none for any. One at a time.
 *
 * Either \a granted gets the completed draft, or \a failed why there is none.
 */
void provider_register(const decision_t *draft, void (*granted)(const decision_t *decision),
                       void (*failed)(hn_fault_t fault, const char *failure));

/*! \brief Gives up a registration, unless there is none or \a kept needs it. Tries once. */
void provider_release(const decision_t *given_up, const decision_t *kept);

/*! \brief Tells the provider the DS and our address, if they are news or it is time again. */
void provider_review(void);

bool provider_is_busy(void);

/*! \brief Has the provider confirmed the delegation since knotd started? */
bool provider_has_delegated(void);

/*! \brief Why the last `delegate` or `release` failed, or NULL. */
const char *provider_failure(void);
