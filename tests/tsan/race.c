// SPDX-License-Identifier: GPL-3.0-or-later

/*
 * A module with a deliberate race, which ThreadSanitizer must report: it frees what workers
 * read, and waits for no grace period.
 */

#include <knot/module.h>
#include <stdlib.h>
#include <urcu.h>

static knotd_state_t *shared;

static knotd_state_t race_hook(knotd_state_t state, knot_pkt_t *reply, knotd_qdata_t *qdata,
                               knotd_mod_t *mod)
{
	(void)*(volatile knotd_state_t *)rcu_dereference(shared);
	return state;
}

static int race_load(knotd_mod_t *mod)
{
	knotd_state_t *former = shared, *fresh = calloc(1, sizeof(*fresh));
	if (fresh == NULL) {
		return KNOT_ENOMEM;
	}
	rcu_assign_pointer(shared, fresh);
	free(former);
	return knotd_mod_hook(mod, KNOTD_STAGE_END, race_hook);
}

// clang-format off
KNOTD_MOD_API(homenet-race, KNOTD_MOD_FLAG_SCOPE_GLOBAL | KNOTD_MOD_FLAG_OPT_CONF,
              race_load, NULL, NULL, NULL);
// clang-format on
