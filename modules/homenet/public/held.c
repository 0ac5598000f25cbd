// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/held.h"
#include "modules/homenet/public/rdata.h"

void held_add(json_t *held, const knot_dname_t *owner, const hn_rr_t *rr, const char *reason)
{
	json_t *record = rdata_report(owner, rr);
	json_object_set_new(record, "reason", json_string(reason));
	json_array_append_new(held, record);
}
