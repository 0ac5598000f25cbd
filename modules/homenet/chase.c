// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "common/base/loop.h"
#include "common/glue/zone_list.h"
#include "modules/homenet/chase.h"
#include "modules/homenet/self_query.h"

#define CHASES_MAX 64 // Each holds a descriptor.

typedef struct {
	struct cds_list_head link;
	hn_parked_t *parked;
	hn_io_t *io;
	hn_timer_t timeout;
} chase_t;

static CDS_LIST_HEAD(chases);
static unsigned chase_count;

// Its address marks a query as resumed from here. NULL if knotd gave no usable reply.
static const knot_pkt_t *found;

static bool is_knotds(const knot_dname_t *name, uint16_t type, const hn_home_t *home)
{
	return hn_zone_goes_first(hn_zone_list_find(name), name, type, home);
}

static void copy_section(knot_pkt_t *reply, knot_section_t id)
{
	const knot_pktsection_t *section = knot_pkt_section(found, id);
	for (unsigned i = 0; i < section->count && !knot_wire_get_tc(reply->wire); i++) {
		int size =
			knot_rrset_to_wire(knot_pkt_rr(section, i), reply->wire + reply->size,
		                           reply->max_size - reply->reserved - reply->size, NULL);
		if (size < 0) {
			knot_wire_set_tc(reply->wire);
		} else if (id == KNOT_ANSWER) {
			reply->size += size;
			knot_wire_add_ancount(reply->wire, 1);
		} else {
			reply->size += size;
			knot_wire_add_nscount(reply->wire, 1);
		}
	}
}

void chase_continue(const hn_home_t *home, hn_query_t *query)
{
	// Our own questions have the class ANY, and must not lead to more of them.
	if (query->outcome != HN_ANSWERED || query->rcode != KNOT_RCODE_NOERROR ||
	    query->type == KNOT_RRTYPE_CNAME || query->type == KNOT_RRTYPE_ANY ||
	    knot_wire_get_tc(query->reply->wire) ||
	    knot_pkt_qclass(query->request) != KNOT_CLASS_IN ||
	    !is_knotds(query->name, query->type, home)) {
		return;
	}

	if (query->result != &found) {
		// It may have waited in this stage already, for the operator's zone.
		query->waited &= ~(1U << HN_STAGE_OPERATOR);
		hn_query_park(query, HN_STAGE_OPERATOR);
	} else if (found != NULL && knot_dname_is_equal(knot_pkt_qname(found), query->name)) {
		query->rcode = knot_wire_get_rcode(found->wire);
		copy_section(query->reply, KNOT_ANSWER);
		copy_section(query->reply, KNOT_AUTHORITY);
	}
}

static void end_chase(chase_t *chase, const knot_pkt_t *reply)
{
	hn_timer_stop(&chase->timeout);
	hn_io_close(chase->io);
	cds_list_del(&chase->link);
	chase_count--;

	found = reply;
	hn_parked_resume(chase->parked, &found);
	found = NULL;
	free(chase);
}

static void on_timeout(hn_timer_t *timer)
{
	end_chase(HN_OWNER(timer, chase_t, timeout), NULL);
}

static bool is_usable(const knot_pkt_t *reply)
{
	uint8_t rcode = knot_wire_get_rcode(reply->wire);
	return knot_pkt_qname(reply) != NULL && !knot_wire_get_tc(reply->wire) &&
	       (rcode == KNOT_RCODE_NOERROR || rcode == KNOT_RCODE_NXDOMAIN);
}

static void on_reply(void *context, int fd, unsigned events)
{
	uint8_t wire[SELF_QUERY_REPLY_MAX];
	ssize_t size = recv(fd, wire, sizeof(wire), 0);
	knot_pkt_t *reply = (size >= KNOT_WIRE_HEADER_SIZE) ? knot_pkt_new(wire, size, NULL) : NULL;
	bool usable = reply != NULL && knot_pkt_parse(reply, KNOT_PF_NOCANON) == KNOT_EOK &&
	              is_usable(reply);
	end_chase(context, usable ? reply : NULL);
	knot_pkt_free(reply);
}

static bool start_chase(const config_t *config, hn_parked_t *parked)
{
	chase_t *chase = (chase_count < CHASES_MAX) ? calloc(1, sizeof(*chase)) : NULL;
	int fd = (chase != NULL) ? self_query_ask(config, parked->name, parked->type) : -1;
	if (fd < 0 || (chase->io = hn_io_open(fd, HN_IO_READ, on_reply, chase)) == NULL) {
		free(chase);
		return false;
	}

	chase->parked = parked;
	cds_list_add(&chase->link, &chases);
	chase_count++;
	hn_timer_after(&chase->timeout, SELF_QUERY_TIMEOUT, on_timeout);
	return true;
}

bool chase_take(const config_t *config, hn_parked_t *parked)
{
	// A question that waits for the operator's zone still has its own name.
	size_t size;
	const uint8_t *request = hn_parked_request(parked, &size);
	if (parked->silent ||
	    knot_dname_is_case_equal(request + KNOT_WIRE_HEADER_SIZE, parked->name)) {
		return false;
	}

	if (!start_chase(config, parked)) {
		hn_parked_resume(parked, &found);
	}
	return true;
}

void chase_stop(void)
{
	chase_t *chase, *next;
	cds_list_for_each_entry_safe (chase, next, &chases, link) {
		end_chase(chase, NULL);
	}
}
