// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/register/discover.h"

#include <stdio.h>

#include "common/base/text.h"
#include "common/names/name.h"
#include "contrib/khomenet/host/offer.h"
#include "contrib/khomenet/register/resolvers.h"
#include "contrib/khomenet/register/targets.h"

#define TLS_PORT       853
#define HOME_DOMAIN    ((const knot_dname_t *)"\4home\4arpa")
#define DEFAULT_DOMAIN ((const knot_dname_t *)"\7default\7service\4arpa")

/*! \brief The questions to one name server. */
typedef struct {
	const endpoint_t *server;
	hn_time_t deadline;
	const char *error; /*!< Once it is set, the server is asked nothing more. */
	knot_pkt_t *packet;
	message_t request, reply;
} inquiry_t;

/*! \brief Asks for `labels.name`. The reply, if any, lasts until the next question. */
static const knot_pkt_t *ask(inquiry_t *inquiry, const char *labels, const knot_dname_t *name,
                             uint16_t type)
{
	knot_pkt_free(inquiry->packet);
	inquiry->packet = NULL;
	knot_dname_storage_t below;
	if (inquiry->error != NULL || (labels != NULL && !hn_name_below(below, labels, name))) {
		return NULL;
	}

	message_begin(&inquiry->request, random_up_to(UINT16_MAX), KNOT_OPCODE_QUERY);
	knot_wire_set_rd(inquiry->request.wire);
	message_question(&inquiry->request, (labels != NULL) ? below : name, type);
	message_options(&inquiry->request, NULL, 0);
	inquiry->error = transport_query(inquiry->server, &inquiry->request, &inquiry->reply,
	                                 inquiry->deadline);
	if (inquiry->error == NULL) {
		inquiry->packet = message_parse_reply(&inquiry->reply, &inquiry->request);
	}
	return inquiry->packet;
}

/*! \brief The next record of a type in a section, from \a position on; NULL at the end. */
static const knot_rrset_t *next_record(const knot_pkt_t *reply, knot_section_t id, uint16_t type,
                                       unsigned *position)
{
	while (reply != NULL && *position < knot_pkt_section(reply, id)->count) {
		const knot_rrset_t *record =
			knot_pkt_rr(knot_pkt_section(reply, id), (*position)++);
		if (record->type == type && record->rrs.count > 0 && record->rrs.rdata->len > 0) {
			return record;
		}
	}
	return NULL;
}

static bool ask_domain(inquiry_t *inquiry, const char *labels, const knot_dname_t *base,
                       knot_dname_storage_t domain)
{
	const knot_pkt_t *reply = ask(inquiry, labels, base, KNOT_RRTYPE_PTR);
	const knot_rrset_t *record;
	for (unsigned at = 0; (record = next_record(reply, KNOT_ANSWER, KNOT_RRTYPE_PTR, &at));) {
		const knot_dname_t *named = record->rrs.rdata->data;
		if (named[0] != 0 &&
		    knot_dname_size(named) + OFFER_PREFIX_MAX <= KNOT_DNAME_MAXLEN) {
			hn_name_copy(domain, named);
			return true;
		}
	}
	return false;
}

/*! \brief RFC 6763 11: below the search domains, then below the name of each subnet. */
static bool enumerate(inquiry_t *inquiry, const char *labels, const resolvers_t *resolvers,
                      const interfaces_t *interfaces, knot_dname_storage_t domain)
{
	for (unsigned i = 0; i < resolvers->domain_count; i++) {
		if (ask_domain(inquiry, labels, resolvers->domains[i], domain)) {
			return true;
		}
	}
	for (unsigned i = 0; i < interfaces->count; i++) {
		for (unsigned j = 0; j < interfaces->items[i].address_count; j++) {
			const address_t *address = &interfaces->items[i].addresses[j];
			hn_prefix_t subnet = hn_prefix(&address->addr, address->prefix_length);
			knot_dname_storage_t reverse;
			hn_name_reverse(reverse, &subnet.base, 8 * subnet.base.size);
			if (address->lasting && ask_domain(inquiry, labels, reverse, domain)) {
				return true;
			}
		}
	}
	return ask_domain(inquiry, labels, HOME_DOMAIN, domain);
}

/*! \brief RFC 8765 6.1: the SOA comes as the answer, or with the denial. */
static bool find_zone(inquiry_t *inquiry, registrar_t *registrar)
{
	for (const knot_dname_t *name = registrar->domain; name[0] != 0;
	     name = hn_name_parent(name)) {
		const knot_pkt_t *reply = ask(inquiry, NULL, name, KNOT_RRTYPE_SOA);
		for (knot_section_t id = KNOT_ANSWER; id <= KNOT_AUTHORITY; id++) {
			const knot_rrset_t *soa =
				next_record(reply, id, KNOT_RRTYPE_SOA, &(unsigned){ 0 });
			if (soa != NULL && knot_dname_in_bailiwick(name, soa->owner) >= 0) {
				hn_name_copy(registrar->zone, soa->owner);
				return true;
			}
		}
	}
	return false;
}

static void add_addresses(inquiry_t *inquiry, registrar_t *registrar, const target_t *target,
                          uint16_t type)
{
	const knot_pkt_t *reply = ask(inquiry, NULL, target->name, type);
	hn_addr_t asked = hn_addr_of(&inquiry->server->address);
	const knot_rrset_t *record;
	for (unsigned at = 0; registrar->count < REGISTRAR_ENDPOINTS_MAX &&
	                      (record = next_record(reply, KNOT_ANSWER, type, &at));) {
		hn_addr_t addr = hn_addr(record->rrs.rdata->data, record->rrs.rdata->len);
		endpoint_t *endpoint = &registrar->endpoints[registrar->count++];
		endpoint->size = hn_addr_socket(&addr, target->port, &endpoint->address);

		// Of a router's many addresses, this one is known to be within reach.
		if (hn_addr_equal(&addr, &asked)) {
			endpoint_t reached = *endpoint;
			*endpoint = registrar->endpoints[0];
			registrar->endpoints[0] = reached;
		}
	}
}

/*! \brief False if the zone has no such SRV. */
static bool find_targets(inquiry_t *inquiry, registrar_t *registrar, bool tls)
{
	const char *labels = tls ? "_dnssd-srp-tls._tcp" : "_dnssd-srp._tcp";
	const knot_pkt_t *reply = ask(inquiry, labels, registrar->zone, KNOT_RRTYPE_SRV);
	target_t targets[REGISTRAR_ENDPOINTS_MAX];
	unsigned count = 0;
	const knot_rrset_t *record;
	for (unsigned at = 0; count < REGISTRAR_ENDPOINTS_MAX &&
	                      (record = next_record(reply, KNOT_ANSWER, KNOT_RRTYPE_SRV, &at));) {
		const knot_rdata_t *srv = record->rrs.rdata;
		if (knot_srv_name(srv)[0] != 0) {
			target_t *target = &targets[count++];
			target->priority = knot_wire_read_u16(srv->data);
			target->weight = knot_wire_read_u16(srv->data + 2);
			target->port = knot_wire_read_u16(srv->data + 4);
			hn_name_copy(target->name, knot_srv_name(srv));
		}
	}
	targets_order(targets, count, random_up_to);

	registrar->tls = tls;
	for (unsigned i = 0; i < count; i++) {
		registrar_t one = { 0 };
		add_addresses(inquiry, &one, &targets[i], KNOT_RRTYPE_A);
		add_addresses(inquiry, &one, &targets[i], KNOT_RRTYPE_AAAA);
		for (unsigned j = 0; j < one.count && registrar->count < REGISTRAR_ENDPOINTS_MAX;
		     j++) {
			registrar->endpoints[registrar->count++] = one.endpoints[j];
		}
	}
	return count > 0;
}

/*! \return NULL, or what the server lacks. */
static const char *inquire(inquiry_t *inquiry, registrar_t *registrar, transport_t transport,
                           const resolvers_t *resolvers, const interfaces_t *interfaces)
{
	if (registrar->domain[0] == 0 &&
	    !enumerate(inquiry, "dr._dns-sd._udp", resolvers, interfaces, registrar->domain) &&
	    !enumerate(inquiry, "r._dns-sd._udp", resolvers, interfaces, registrar->domain)) {
		return "it names no registration domain";
	}
	if (!find_zone(inquiry, registrar)) {
		return "it knows no zone for the domain";
	}
	if (!(transport != TRANSPORT_TCP && find_targets(inquiry, registrar, true)) &&
	    !(transport != TRANSPORT_TLS && find_targets(inquiry, registrar, false))) {
		return (transport == TRANSPORT_TLS) ? "the zone has no SRV for _dnssd-srp-tls._tcp"
		                                    : "the zone has no SRV for _dnssd-srp._tcp; is "
		                                      "mod-homenet-update loaded?";
	}
	return (registrar->count > 0) ? NULL : "the registrar has no address";
}

/*! \brief Takes the given server for the registrar, with what is known of the domain so far. */
static void use_server(registrar_t *registrar, const directions_t *directions)
{
	if (registrar->domain[0] == 0) {
		hn_name_copy(registrar->domain, DEFAULT_DOMAIN);
	}
	if (registrar->zone[0] == 0) {
		hn_name_copy(registrar->zone, registrar->domain);
	}
	registrar->tls = directions->transport == TRANSPORT_TLS;
	uint16_t port = hn_port_of(&directions->server.address);
	uint16_t usual = registrar->tls ? TLS_PORT : DNS_PORT;
	registrar->endpoints[0] =
		endpoint_with_port(&directions->server, (port != 0) ? port : usual);
	registrar->count = 1;
}

outcome_t discover_registrar(registrar_t *registrar, const directions_t *directions,
                             const interfaces_t *interfaces, hn_time_t deadline)
{
	resolvers_t resolvers;
	resolvers_read(&resolvers);
	bool directed = directions->server.size > 0;
	if (directed) {
		resolvers.servers[0] = endpoint_with_port(&directions->server, DNS_PORT);
		resolvers.server_count = (hn_port_of(&directions->server.address) == 0) ? 1 : 0;
	}

	registrar_t blank = { 0 };
	hn_name_copy(blank.domain, directions->domain);
	*registrar = blank;
	char reasons[RESOLVERS_MAX * 160] = "";
	for (unsigned i = 0; i < resolvers.server_count; i++) {
		*registrar = blank;
		inquiry_t inquiry = { .server = &resolvers.servers[i], .deadline = deadline };
		const char *lack =
			inquire(&inquiry, registrar, directions->transport, &resolvers, interfaces);
		knot_pkt_free(inquiry.packet);
		if (lack == NULL) {
			return DONE;
		}
		hn_addr_t asked = hn_addr_of(&inquiry.server->address);
		size_t length = strlen(reasons);
		snprintf(reasons + length, sizeof(reasons) - length, "%sasked %s: %s",
		         (i > 0) ? "; " : "", hn_addr_text(&asked).text,
		         (inquiry.error != NULL) ? inquiry.error : lack);
	}

	if (directed) {
		use_server(registrar, directions);
		return DONE;
	}
	return fail(FAILED, "found no registrar (%s)",
	            (reasons[0] != '\0') ? reasons : "/etc/resolv.conf lists no name server");
}
