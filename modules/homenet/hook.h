// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The hooks that decide who answers a query: the pipeline, knotd, or nobody.
 */

#pragma once

#include <knot/module.h>

#include "common/glue/pipeline.h"

/*! \brief The module's context. With NULL for it, every zone is closed to the outside. */
typedef struct {
	bool has_last_word; /*!< No global module after this one changes an answer. */
	knot_dname_storage_t domain;
} hook_context_t;

knotd_state_t hook_begin(knotd_state_t state, knot_pkt_t *reply, knotd_qdata_t *qdata,
                         knotd_mod_t *mod);

/*! \brief Fills in from the view where knotd went first and had nothing. */
knotd_state_t hook_end(knotd_state_t state, knot_pkt_t *reply, knotd_qdata_t *qdata,
                       knotd_mod_t *mod);

extern const hn_stage_t local_stage;
