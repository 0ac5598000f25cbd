// SPDX-License-Identifier: GPL-3.0-or-later

#include "common/glue/compat.h"
#include "modules/broker/push/browse.h"
#include "modules/broker/push/origin.h"
#include "modules/manage/auth/keeper.h"
#include "modules/manage/auth/login.h"
#include "modules/manage/auth/token_command.h"
#include "modules/manage/global/acme.h"
#include "modules/manage/global/command.h"
#include "modules/manage/global/provider.h"
#include "modules/manage/global/steward.h"
#include "modules/manage/manage.h"
#include "tests/fuzz/requests/rig.h"

void others_start(knotd_mod_t *mod, const char *storage)
{
	require(keeper_load(mod, storage) == KNOT_EOK);
	steward_load(storage);
	steward_start(&manage_module, command_wake);
	command_offer();
	keeper_configure();
	token_command_offer();
	browse_start();
}

void others_stop(void)
{
	browse_stop();
	token_command_withdraw();
	keeper_stop();
	command_withdraw();
	steward_stop();
}

// In place of the rest of the modules: no links to ask, no certificate, and a provider that is
// down.
hn_module_t manage_module;
hn_lane_t manage_lane;

hn_time_t origin_follow(int audience, const knot_dname_t *name, uint16_t type, bool first)
{
	return HN_NEVER;
}

bool secret_make(secret_t *out)
{
	*out = (secret_t){ "" };
	dnssec_random_buffer((uint8_t *)out->text, sizeof(out->text) - 1);
	for (size_t i = 0; i < sizeof(out->text) - 1; i++) {
		out->text[i] = "0123456789abcdef"[out->text[i] & 15];
	}
	return true;
}

void acme_retry(void)
{
}

json_t *acme_json(void)
{
	return json_null();
}

const char *acme_failure(void)
{
	return NULL;
}

void provider_register(const decision_t *draft, void (*granted)(const decision_t *decision),
                       void (*failed)(hn_fault_t fault, const char *failure))
{
	failed(HN_FAULT_REMOTE, "no answer");
}

void provider_release(const decision_t *given_up, const decision_t *kept)
{
}

bool provider_is_busy(void)
{
	return false;
}

bool provider_has_delegated(void)
{
	return false;
}

const char *provider_failure(void)
{
	return NULL;
}
