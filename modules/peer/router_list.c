// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/libknot.h>

#include "common/mesh/rows.h"
#include "modules/peer/membership.h"
#include "modules/peer/peer.h"
#include "modules/peer/router_list.h"

/*! \brief What membership.h has to tell, as last announced. */
typedef struct {
	size_t count;
	neighbour_t neighbours[HN_ROUTERS_MAX];
	hn_router_id_t next_hops[HN_ROUTERS_MAX];
} ways_t;

static struct {
	ways_t ways;
	bool crowded;
} published;

static void find_ways(dncp_t *dncp, const hn_router_t *routers, size_t count, ways_t *ways)
{
	memset(ways, 0, sizeof(*ways));
	for (size_t i = 0; i < count; i++) {
		const node_t *known = graph_find(&dncp->graph, routers[i].id);
		const dncp_peer_t *peer = dncp_find_peer(dncp, routers[i].id);
		if (known == NULL || !routers[i].reachable) {
			continue;
		}
		ways->next_hops[i] = known->next_hop;
		if (peer != NULL) {
			neighbour_t *neighbour = &ways->neighbours[ways->count++];
			neighbour->id = peer->node;
			hn_addr_socket(&peer->route.address, 0, &neighbour->address);
			if (peer->route.endpoint != DNCP_UNICAST) {
				((struct sockaddr_in6 *)&neighbour->address)->sin6_scope_id =
					peer->route.endpoint;
			}
		}
	}
}

static bool same_ways(const ways_t *a, const ways_t *b)
{
	bool same = a->count == b->count &&
	            memcmp(a->next_hops, b->next_hops, sizeof(a->next_hops)) == 0;
	for (size_t i = 0; same && i < a->count; i++) {
		const neighbour_t *x = &a->neighbours[i], *y = &b->neighbours[i];
		same = x->id == y->id && memcmp(&x->address, &y->address, sizeof(x->address)) == 0;
	}
	return same;
}

static bool is_published(const roster_t *roster, const hn_router_t *routers, size_t count)
{
	bool same = hn_router_self() == roster->self && hn_router_count() == count;
	for (size_t i = 0; same && i < count; i++) {
		const hn_router_t *a = hn_router_at(i), *b = &routers[i];
		same = a->id == b->id && a->reachable == b->reachable && a->size == b->size &&
		       (a->size == 0 || memcmp(a->data, b->data, a->size) == 0);
	}
	return same;
}

/*! \brief Logs what a new list changes, and drops the rows of those who are not in it. */
static void take_leave(const roster_t *roster, const hn_router_t *routers, size_t count)
{
	if (hn_router_self() != roster->self) {
		hn_rows_drop(0);
	}
	for (size_t i = 0; i < hn_router_count(); i++) {
		hn_router_id_t id = hn_router_at(i)->id;
		bool stays = false;
		for (size_t j = 0; j < count; j++) {
			stays |= routers[j].id == id;
		}
		if (!stays && id != hn_router_self()) {
			hn_log(&peer_module, LOG_NOTICE, "router %08x %s", id,
			       roster_is_expelled(roster, id) ? "is expelled"
			                                      : "has left the home");
			hn_rows_drop(id);
		}
	}
	for (size_t i = 0; i < count; i++) {
		const hn_router_t *before = hn_router_find(routers[i].id);
		if (routers[i].id != roster->self &&
		    routers[i].reachable != (before != NULL && before->reachable)) {
			hn_log(&peer_module, LOG_INFO, "router %08x is %s", routers[i].id,
			       routers[i].reachable ? "reachable" : "unreachable");
		}
	}
}

int router_list_publish(const roster_t *roster, dncp_t *dncp)
{
	hn_router_t routers[HN_ROUTERS_MAX];
	size_t count = roster_list(roster, routers);
	const node_t *own = graph_find(&dncp->graph, dncp->self);
	for (size_t i = 0; i < count; i++) {
		if (routers[i].id == roster->self) {
			routers[i].data = own->data;
			routers[i].size = own->size;
		}
	}

	bool crowded = roster->count >= HN_ROUTERS_MAX;
	if (crowded && !published.crowded) {
		hn_log(&peer_module, LOG_WARNING,
		       "the home has more than %d routers, the junior ones are left out",
		       HN_ROUTERS_MAX);
	}
	published.crowded = crowded;

	ways_t ways;
	find_ways(dncp, routers, count, &ways);
	if (is_published(roster, routers, count) && same_ways(&ways, &published.ways)) {
		return KNOT_EOK;
	}
	take_leave(roster, routers, count);
	published.ways = ways;
	return hn_routers_publish(roster->self, routers, count);
}

void router_list_clear(void)
{
	memset(&published, 0, sizeof(published));
	hn_rows_drop(0);
	hn_routers_publish(0, NULL, 0);
}

size_t membership_neighbours(neighbour_t out[HN_ROUTERS_MAX])
{
	memcpy(out, published.ways.neighbours, published.ways.count * sizeof(*out));
	return published.ways.count;
}

hn_router_id_t membership_next_hop(hn_router_id_t router)
{
	for (size_t i = 0; i < hn_router_count(); i++) {
		if (hn_router_at(i)->id == router) {
			return published.ways.next_hops[i];
		}
	}
	return 0;
}
