// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/glue/command.h"
#include "modules/manage/global/acme.h"
#include "modules/manage/global/command.h"
#include "modules/manage/global/global.h"
#include "modules/manage/global/provider.h"
#include "modules/manage/global/steward.h"
#include "modules/manage/manage.h"

int global_check_acme(knotd_conf_check_args_t *args)
{
	const char *url = (const char *)args->data;
	args->err_str = fetch_url_is_secure(url) ? fetch_url_fault(url)
	                                         : "not the https:// URL of an ACME directory";
	return (args->err_str == NULL) ? KNOT_EOK : KNOT_EINVAL;
}

void global_load(const char *storage)
{
	steward_load(storage);
}

void global_review(void)
{
	if (steward.module != NULL) {
		provider_review();
		acme_review();
		command_wake();
	}
}

int global_configure(knotd_mod_t *mod)
{
	char *command_socket = hn_path(knotd_conf(mod, "\6server", "\6rundir", NULL).single.string,
	                               HN_COMMAND_SOCKET);
	if (command_socket == NULL) {
		return KNOT_ENOMEM;
	}
	acme_start(knotd_conf_mod(mod, MOD_ACME).single.string, command_socket);
	free(command_socket);
	provider_start(global_review);
	steward_start(&manage_module, global_review);
	command_offer();
	return KNOT_EOK;
}

void global_stop(void)
{
	command_withdraw();
	acme_stop();
	provider_stop();
	steward_stop();
}

void global_status(json_t *status)
{
	json_t *warnings = command_warnings(), *earlier = json_object_get(status, "warnings");
	if (earlier != NULL) {
		json_array_extend(earlier, warnings);
	} else {
		json_object_set(status, "warnings", warnings);
	}
	json_decref(warnings);
}

void global_attention(hn_attention_t *attention)
{
	json_t *warnings = command_warnings();
	hn_attention_warn(attention, warnings);
	json_decref(warnings);
}
