// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/probes.h"
#include "modules/homenet/public/addresses.h"

static void probe(derived_t *out, const hn_addr_t *addr)
{
	if (addr->size == 0 || out->probe_count == PROBES_MAX) {
		return;
	}

	// A host comes up with each of its services.
	for (unsigned i = 0; i < out->probe_count; i++) {
		if (hn_addr_equal(&out->probes[i], addr)) {
			return;
		}
	}
	out->probes[out->probe_count++] = *addr;
}

void probes_identify(const sources_t *sources, derived_t *out, const hn_claim_t *claim)
{
	hn_claim_t *host = (hn_claim_t *)device_host(claim);
	if (!hn_claim_is_device(host) || hn_mac_is_known(host->owner.mac) ||
	    host->source == HN_SOURCE_UPDATE || host->link == HN_NO_LINK || host->router != 0) {
		return;
	}

	// The addresses that would be published have the first word.
	unsigned probes_before = out->probe_count;
	for (hn_scope_t scope = HN_SCOPE_GLOBAL; scope >= HN_SCOPE_PRIVATE; scope--) {
		HN_RR_FOREACH (rr, &host->records) {
			hn_addr_t addr = hn_rr_addr(rr);
			uint8_t mac[HN_MAC_SIZE];
			if (hn_addr_scope(&addr) != scope ||
			    !hn_home_on_link(sources->addresses.home, host->link, &addr)) {
				continue;
			} else if (sources->find_mac(host->link, &addr, mac)) {
				out->probe_count = probes_before;
				hn_claim_sighted(host, !host->absent, mac);
				return;
			} else if (!hn_mac_is_known(host->seen_mac)) {
				probe(out, &addr);
			}
		}
	}
}

void probes_add_slaac(const hn_home_t *home, derived_t *out, const decision_t *decision,
                      const holders_t *holders)
{
	const hn_claim_t *lease = NULL, *overheard = NULL;
	for (size_t i = 0; i < holders->count; i++) {
		const hn_claim_t *claim = holders->each[i];
		if (hn_claim_is_overheard(claim)) {
			overheard = claim;
		} else if (claim_has_global_ipv6(home, claim) || !hn_claim_is_device(claim)) {
			return;
		} else if (claim->source == HN_SOURCE_LEASE && hn_mac_is_known(claim->owner.mac)) {
			lease = claim;
		}
	}

	unsigned parts = (decision != NULL) ? decision->part_count : 0;
	for (unsigned i = 0; lease != NULL && i < home->subnet_count; i++) {
		const hn_subnet_t *subnet = &home->subnets[i];
		if (subnet->link != lease->link || subnet->link == HN_NO_LINK ||
		    home->links[subnet->link].remote || subnet->deprecated ||
		    !address_is_of_the_internet(&subnet->prefix.base)) {
			continue;
		}
		for (unsigned j = 0; j <= parts; j++) {
			hn_addr_t part =
				(j < parts) ? decision->parts[j] : address_eui64(lease->owner.mac);
			hn_addr_t addr = address_in_prefix(&subnet->prefix, &part);
			if (overheard == NULL ||
			    !hn_records_have_addr(&overheard->records, &addr)) {
				probe(out, &addr);
			}
		}
	}
}
