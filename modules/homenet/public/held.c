// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/held.h"
#include "common/base/util.h"
#include "modules/homenet/public/rdata.h"

static const struct {
	const char *reason, *remedy;
} remedies[] = {
	{ HELD_TEMPORARY, "approve-address" },   { HELD_ISOLATED, "approve-device" },
	{ HELD_OTHER_DEVICE, "approve-device" }, { HELD_BACKUP, "make-critical" },
	{ HELD_REVOKED, "approve-name" },
};

void held_add(json_t *held, const knot_dname_t *owner, const hn_rr_t *rr, const char *reason)
{
	json_t *record = rdata_report(owner, rr);
	json_object_set_new(record, "reason", json_string(reason));
	for (size_t i = 0; i < HN_COUNT(remedies); i++) {
		if (strcmp(reason, remedies[i].reason) == 0) {
			json_object_set_new(record, "remedy", json_string(remedies[i].remedy));
		}
	}
	json_array_append_new(held, record);
}
