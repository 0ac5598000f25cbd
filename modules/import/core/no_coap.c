// SPDX-License-Identifier: GPL-3.0-or-later

// Without libcoap the options stay known, so that setting one names what is missing.

#include "modules/import/core/core.h"
#include "modules/import/core/lookup/lookup.h"

int core_import_check(knotd_conf_check_args_t *args)
{
	knotd_conf_t directories = knotd_conf_check_item(args, MOD_DIRECTORY);
	bool wanted = directories.count > 0 ||
	              knotd_conf_check_item(args, MOD_CORE_DISCOVERY).single.boolean ||
	              knotd_conf_check_item(args, MOD_LOOKUP_PORT).single.integer != 0;
	knotd_conf_free(&directories);
	if (wanted) {
		args->err_str =
			"directory, core-discovery and lookup-port need a build with libcoap";
		return KNOT_ENOTSUP;
	}
	return KNOT_EOK;
}

int core_import_configure(knotd_mod_t *mod)
{
	return KNOT_EOK;
}

void core_import_stop(void)
{
}

json_t *core_import_status(void)
{
	return json_array();
}

void lookup_configure(uint16_t port)
{
}

json_t *lookup_status(void)
{
	return json_null();
}
