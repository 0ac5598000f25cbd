// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdatomic.h>

#include "common/base/clock.h"
#include "common/glue/compat.h"
#include "common/names/name.h"
#include "modules/homenet/away/away.h"
#include "modules/homenet/away/command.h"
#include "modules/homenet/away/keyring.h"
#include "modules/homenet/away/ration.h"
#include "modules/homenet/away/sharing.h"
#include "modules/homenet/homenet.h"

static atomic_bool is_enabled;

/*! \brief Whoever has seen a signed query can repeat it for as long as this holds. */
static bool is_timely(const hn_sig0_t *sig)
{
	int64_t now = hn_wall_clock() / 1000;
	return hn_time_is_true(now) && hn_sig0_holds_at(sig, now) &&
	       hn_sig0_expiration(sig) - hn_sig0_inception(sig) <= AWAY_VALIDITY_MAX;
}

/*! \brief The signer's name in the domain: it may give its global one. */
static bool find_signer(knot_dname_storage_t out, const hn_sig0_t *sig, const hn_home_t *home)
{
	knot_dname_storage_t signer;
	knot_dname_copy_lower(signer, hn_sig0_signer(sig));
	return hn_name_move(out, signer, home->domain, home->domain) ||
	       hn_name_move(out, signer, home->global, home->domain);
}

/*! \brief Returns the counter for what came of it. */
static unsigned judge(const hn_home_t *home, const hn_sig0_t *sig, knotd_qdata_t *qdata)
{
	const approvals_t *approvals = keyring_get();
	knot_dname_storage_t signer;
	if (approvals == NULL || !is_timely(sig) || !find_signer(signer, sig, home)) {
		return COUNTER_AWAY_REJECTED;
	}

	hn_addr_t source = hn_addr_of(knotd_qdata_remote_addr(qdata));
	for (unsigned i = 0; i < approvals->count; i++) {
		const approval_t *each = &approvals->each[i];
		if (each->tag != hn_sig0_key_tag(sig) ||
		    each->key.data[HN_KEY_ALGORITHM_OFFSET] != hn_sig0_algorithm(sig) ||
		    !knot_dname_is_equal(each->name, signer)) {
			continue;
		} else if (!ration_take(&source, hn_source_is_proven(qdata), hn_clock())) {
			return COUNTER_AWAY_THROTTLED;
		} else if (hn_sig0_verify(sig, &each->key) == KNOT_EOK) {
			ration_prove(&source);
			return COUNTER_AWAY_ADMITTED;
		}
	}
	return COUNTER_AWAY_REJECTED;
}

bool away_admits(const hn_home_t *home, knotd_qdata_t *qdata)
{
	hn_sig0_t sig;
	if (!atomic_load(&is_enabled) || !hn_sig0_find(&sig, qdata->query) ||
	    !hn_home_in_global(home, knot_pkt_qname(qdata->query))) {
		return false;
	}
	unsigned verdict = judge(home, &sig, qdata);
	hn_count(&homenet, qdata->params->thread_id, verdict);
	return verdict == COUNTER_AWAY_ADMITTED;
}

void away_load(knotd_mod_t *mod, const char *storage)
{
	keyring_load(mod, storage);
}

void away_configure(void)
{
	keyring_adopt();
	sharing_start();
	away_command_offer();
}

void away_enable(bool enabled)
{
	atomic_store(&is_enabled, enabled);
}

bool away_is_enabled(void)
{
	return atomic_load(&is_enabled);
}

void away_stop(void)
{
	away_command_withdraw();
	atomic_store(&is_enabled, false);
	sharing_stop();
	keyring_stop();
}

json_t *away_status(void)
{
	bool enabled = atomic_load(&is_enabled);
	unsigned count = (keyring_get() != NULL) ? keyring_get()->count : 0;
	return (enabled || count > 0)
	               ? json_pack("{s{sb si}}", "away", "enabled", enabled, "keys", count)
	               : json_object();
}
