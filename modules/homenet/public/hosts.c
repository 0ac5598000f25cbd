// SPDX-License-Identifier: GPL-3.0-or-later

#include "common/names/name.h"
#include "modules/homenet/public/public.h"
#include "modules/homenet/public/state.h"

void public_draft_hosts(claimset_t *draft, const hn_home_t *home)
{
	const settings_t *settings = &public_state.options;
	for (const host_t *host = settings->hosts; host < settings->hosts + settings->host_count;
	     host++) {
		knot_dname_storage_t name;
		int link = hn_home_link_named(home, host->link);
		if (link == HN_NO_LINK ||
		    !hn_name_move(name, host->name, RELATIVE_ROOT, home->domain)) {
			continue;
		}

		// While its link has no prefix, the name is still not a device's to take.
		claimset_name(draft, name);
		for (unsigned i = 0; i < home->subnet_count; i++) {
			for (unsigned j = 0; j < host->part_count && home->subnets[i].link == link;
			     j++) {
				hn_addr_t addr = address_in_prefix(&home->subnets[i].prefix,
				                                   &host->parts[j]);
				uint16_t type = (addr.size == HN_IPV4_SIZE) ? KNOT_RRTYPE_A
				                                            : KNOT_RRTYPE_AAAA;
				if (addr.size > 0) {
					claimset_add(draft, name, type, HN_DEVICE_TTL, addr.bytes,
					             addr.size);
				}
			}
		}
	}
}
