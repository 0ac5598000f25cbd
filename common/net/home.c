// SPDX-License-Identifier: GPL-3.0-or-later

#define XXH_INLINE_ALL
#include <stdio.h>
#include <xxhash.h>

#include "common/base/epoch.h"
#include "common/base/event.h"
#include "common/names/name.h"
#include "common/net/home.h"

static hn_home_t *present;

const hn_home_t *hn_home(void)
{
	return rcu_dereference(present);
}

void hn_home_publish(hn_home_t *home)
{
	hn_home_t *old = present;
	rcu_assign_pointer(present, home);
	hn_epoch_end();
	hn_announce(HN_EVENT_HOME);
	if (old != NULL) {
		hn_rcu_free(&old->rcu);
	}
}

const hn_subnet_t *hn_home_subnet(const hn_home_t *home, const hn_addr_t *addr)
{
	const hn_subnet_t *best = NULL;
	for (unsigned i = 0; i < home->subnet_count; i++) {
		const hn_subnet_t *subnet = &home->subnets[i];
		if (hn_prefix_has(&subnet->prefix, addr) &&
		    (best == NULL || subnet->prefix.length > best->prefix.length)) {
			best = subnet;
		}
	}
	return best;
}

bool hn_home_on_link(const hn_home_t *home, int link, const hn_addr_t *addr)
{
	for (unsigned i = 0; i < home->subnet_count; i++) {
		if (home->subnets[i].link == link &&
		    hn_prefix_has(&home->subnets[i].prefix, addr)) {
			return true;
		}
	}
	return false;
}

bool hn_home_retired(const hn_home_t *home, const hn_addr_t *addr)
{
	for (unsigned i = 0; i < home->retired_count; i++) {
		const hn_prefix_t *retired = &home->retired[i].prefix;
		if (hn_prefix_has(retired, addr)) {
			// A prefix that came back has a link again; `inside` may just be wider.
			const hn_subnet_t *subnet = hn_home_subnet(home, addr);
			if (subnet == NULL || (subnet->link == HN_NO_LINK &&
			                       subnet->prefix.length < retired->length)) {
				return true;
			}
		}
	}
	return false;
}

const knot_dname_t *hn_home_original(const hn_home_t *home, const knot_dname_t *name,
                                     knot_dname_storage_t room)
{
	return (home->global[0] != 0 && hn_name_move(room, name, home->global, home->domain))
	               ? room
	               : name;
}

int hn_home_admit(const hn_home_t *home, const struct sockaddr_storage *client)
{
	hn_addr_t addr = hn_addr_of(client);
	hn_scope_t scope = hn_addr_scope(&addr);
	if (scope == HN_SCOPE_LOOPBACK || client->ss_family == AF_UNIX) {
		return HN_TRUSTED;
	} else if (home == NULL) {
		return HN_OUTSIDE;
	} else if (scope != HN_SCOPE_LINK) {
		const hn_subnet_t *subnet = hn_home_subnet(home, &addr);
		return (subnet != NULL) ? hn_home_audience(home, subnet->link) : HN_OUTSIDE;
	}

	// Only an IPv6 source tells which interface it came in on.
	int link = (client->ss_family == AF_INET6)
	                   ? hn_home_link_of(home,
	                                     ((const struct sockaddr_in6 *)client)->sin6_scope_id)
	                   : HN_NO_LINK;
	return (link != HN_NO_LINK) ? hn_home_audience(home, link) : HN_OUTSIDE;
}

void hn_link_name_zone(hn_link_t *link, const char *label, const knot_dname_t *domain)
{
	size_t length = strlen(label);
	memset(link->zone, 0, sizeof(link->zone));
	link->zone[0] = length;
	for (size_t i = 0; i < length; i++) {
		link->zone[1 + i] = (label[i] == '.') ? '-' : label[i];
	}
	memcpy(link->zone + 1 + length, domain, knot_dname_size(domain));
	knot_dname_to_lower(link->zone);
}

hn_text_t hn_link_title(const hn_link_t *link)
{
	return link->remote ? hn_text(link->zone + 1, link->zone[0])
	                    : hn_text(link->name, strlen(link->name));
}

int hn_home_link_of_zone(const hn_home_t *home, const knot_dname_t *name)
{
	int depth = knot_dname_in_bailiwick(name, home->domain);
	for (; depth > 1; depth--) {
		name += 1 + name[0];
	}
	for (unsigned i = 0; depth == 1 && i < home->link_count; i++) {
		if (knot_dname_is_equal(name, home->links[i].zone)) {
			return i;
		}
	}
	return HN_NO_LINK;
}

bool hn_link_has_router(const hn_link_t *link, hn_router_id_t router)
{
	for (unsigned i = 0; i < link->router_count; i++) {
		if (link->routers[i] == router) {
			return true;
		}
	}
	return false;
}

hn_link_key_t hn_link_key(hn_router_id_t router, const char *name)
{
	hn_link_key_t key = { "" };
	if (name[0] == '\0' || strchr(name, ':') != NULL) {
		snprintf(key.text, sizeof(key.text), "%s", name);
	} else {
		snprintf(key.text, sizeof(key.text), "%08x:%06x", router,
		         XXH32(name, strlen(name), 0) >> 8);
	}
	return key;
}

const hn_peer_t *hn_home_peer(const hn_home_t *home, hn_router_id_t router)
{
	for (unsigned i = 0; i < home->peer_count; i++) {
		if (home->peers[i].id == router) {
			return &home->peers[i];
		}
	}
	return NULL;
}

int hn_home_seniority(const hn_home_t *home, hn_router_id_t router)
{
	const hn_peer_t *peer = hn_home_peer(home, router);
	if (peer == NULL) {
		return (router == 0) ? (int)home->seniors : HN_ROUTERS_MAX;
	}
	int index = peer - home->peers;
	return index + (index >= (int)home->seniors);
}

int hn_home_link_named(const hn_home_t *home, const char *name)
{
	for (unsigned i = 0; i < home->link_count; i++) {
		if (strcmp(home->links[i].name, name) == 0) {
			return i;
		}
	}
	for (unsigned i = 0; i < home->key_count && name[0] != '\0'; i++) {
		if (strcmp(home->keys[i].key.text, name) == 0) {
			return home->keys[i].link;
		}
	}
	return HN_NO_LINK;
}

int hn_home_link_of(const hn_home_t *home, unsigned ifindex)
{
	for (unsigned i = 0; i < home->link_count && ifindex != 0; i++) {
		if (home->links[i].ifindex == ifindex) {
			return i;
		}
	}
	return HN_NO_LINK;
}
