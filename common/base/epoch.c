// SPDX-License-Identifier: GPL-3.0-or-later

#include "common/base/epoch.h"

atomic_uint hn_present_epoch;

void hn_epoch_end(void)
{
	atomic_fetch_add(&hn_present_epoch, 1);
}
