// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/init/machine.h"

#include <errno.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <libknot/errcode.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/util.h"
#include "common/net/netlink.h"
#include "contrib/khomenet/register/resolvers.h"

/*! \brief The names that container and VM managers give to their own interfaces. */
static const char *const VIRTUAL_LINKS[] = {
	"docker*", "br-????????????", "veth*", "virbr*", "lxcbr*", "lxdbr*", "podman*", "cni*",
};

/*! \brief The system's, and then where a local stub resolver keeps the real ones. */
static const char *const RESOLV_FILES[] = {
	"/etc/resolv.conf",
	"/run/systemd/resolve/resolv.conf",
	"/run/NetworkManager/no-stub-resolv.conf",
	"/run/dnsmasq/resolv.conf",
	"/tmp/resolv.conf.d/resolv.conf.auto",
};

static const char *const LEASE_FILES[LEASE_FILES_MAX] = {
	"/var/lib/misc/dnsmasq.leases",
	"/etc/pihole/dhcp.leases",
	"/tmp/dhcp.leases",
	"/tmp/odhcpd.leases",
	"/var/lib/kea/kea-leases4.csv",
	"/var/lib/kea/kea-leases6.csv",
	"/var/lib/dhcp/dhcpd.leases",
	"/var/lib/dhcp/dhcpd6.leases",
};

typedef struct {
	const interfaces_t *interfaces;
	bool is_uplink[INTERFACES_MAX];
} routes_t;

static void mark_uplink(routes_t *routes, int index)
{
	for (unsigned i = 0; i < routes->interfaces->count; i++) {
		routes->is_uplink[i] |= routes->interfaces->items[i].index == index;
	}
}

/*! \brief A default route in any table counts, since a second provider has a table of its own. */
static int read_route(const struct nlmsghdr *message, void *context)
{
	const struct rtmsg *route = mnl_nlmsg_get_payload(message);
	if (route->rtm_dst_len != 0 || route->rtm_type != RTN_UNICAST) {
		return MNL_CB_OK;
	}
	const struct nlattr *one = hn_netlink_attribute(message, sizeof(*route), RTA_OIF, 4);
	const struct nlattr *many = hn_netlink_attribute(message, sizeof(*route), RTA_MULTIPATH, 0);
	if (one != NULL) {
		mark_uplink(context, mnl_attr_get_u32(one));
	}
	if (many != NULL) {
		int left = mnl_attr_get_payload_len(many);
		for (const struct rtnexthop *hop = mnl_attr_get_payload(many);
		     left >= (int)sizeof(*hop) && RTNH_OK(hop, left);
		     left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop)) {
			mark_uplink(context, hop->rtnh_ifindex);
		}
	}
	return MNL_CB_OK;
}

/*! \brief All on a link are inside, so a public or a provider's IPv4 address rules it out. */
static bool may_be_link(const interface_t *interface)
{
	for (size_t i = 0; i < HN_COUNT(VIRTUAL_LINKS); i++) {
		if (fnmatch(VIRTUAL_LINKS[i], interface->name, 0) == 0) {
			return false;
		}
	}

	bool has_private = false;
	for (unsigned i = 0; i < interface->address_count; i++) {
		const hn_addr_t *addr = &interface->addresses[i].addr;
		hn_scope_t scope = hn_addr_scope(addr);
		// Of 100.0.0.0/8, only the providers' shared space counts as private.
		if (addr->size == HN_IPV4_SIZE &&
		    (scope == HN_SCOPE_GLOBAL || addr->bytes[0] == 100)) {
			return false;
		}
		has_private |= scope == HN_SCOPE_PRIVATE;
	}
	return has_private && interface->multicast_ethernet;
}

static void add_links(machine_t *machine, const routes_t *routes, bool uplinks)
{
	for (unsigned i = 0; i < machine->interfaces.count; i++) {
		const interface_t *interface = &machine->interfaces.items[i];
		if (routes->is_uplink[i] != uplinks || !may_be_link(interface)) {
			continue;
		}
		if (machine->link_count == HN_LINKS_MAX) {
			warning("'%s' is left out: a home has at most %d links", interface->name,
			        HN_LINKS_MAX);
			continue;
		}
		machine->links[machine->link_count++] = interface->name;
		if (uplinks) {
			warning("'%s' has the default route, but is taken as the home's link for "
			        "want "
			        "of another; all hosts there will be inside",
			        interface->name);
		}
	}
}

outcome_t machine_guess_links(machine_t *machine)
{
	routes_t routes = { .interfaces = &machine->interfaces };
	hn_netlink_request_t request;
	hn_netlink_begin(&request, RTM_GETROUTE, NLM_F_DUMP, sizeof(struct rtmsg));
	int ret = hn_netlink_exchange(&request, read_route, &routes);
	if (ret != KNOT_EOK) {
		return fail(FAILED, "cannot list the routes (%s); give --link", knot_strerror(ret));
	}

	add_links(machine, &routes, false);
	if (machine->link_count == 0) {
		add_links(machine, &routes, true); // A server in the home, and not its router.
	}
	return (machine->link_count > 0)
	               ? DONE
	               : fail(FAILED, "no interface looks like a link of a home; give --link");
}

static bool is_own(const machine_t *machine, const hn_addr_t *addr)
{
	for (unsigned i = 0; i < machine->interfaces.count; i++) {
		if (interface_has(&machine->interfaces.items[i], addr)) {
			return true;
		}
	}
	return hn_addr_scope(addr) <= HN_SCOPE_LOOPBACK;
}

const char *machine_resolv_file(const machine_t *machine)
{
	for (size_t i = 0; i < HN_COUNT(RESOLV_FILES); i++) {
		resolvers_t resolvers = { 0 };
		resolvers_read_file(&resolvers, RESOLV_FILES[i]);
		for (unsigned j = 0; j < resolvers.server_count; j++) {
			hn_addr_t addr = hn_addr_of(&resolvers.servers[j].address);
			if (!is_own(machine, &addr)) {
				return RESOLV_FILES[i];
			}
		}
	}
	return NULL;
}

void machine_lease_files(const char *found[LEASE_FILES_MAX + 1])
{
	for (size_t i = 0; i < HN_COUNT(LEASE_FILES); i++) {
		if (access(LEASE_FILES[i], F_OK) == 0) {
			*found++ = LEASE_FILES[i];
		}
	}
	*found = NULL;
}

/*! \brief The kernel prints each 32 bits of an address as a number of this machine. */
static bool lists_socket(const char *path, const hn_addr_t *addr)
{
	char wanted[2 * HN_IPV6_SIZE + 1] = "", line[256], bound[sizeof(wanted)], port[5];
	for (size_t i = 0; i < addr->size; i += sizeof(uint32_t)) {
		uint32_t word;
		memcpy(&word, addr->bytes + i, sizeof(word));
		snprintf(wanted + 2 * i, sizeof(wanted) - 2 * i, "%08" PRIX32, word);
	}

	bool found = false;
	FILE *file = fopen(path, "re");
	while (file != NULL && !found && fgets(line, sizeof(line), file) != NULL) {
		found = sscanf(line, "%*s %32[0-9A-F]:%4s", bound, port) == 2 &&
		        strtol(port, NULL, 16) == DNS_PORT &&
		        (strcmp(bound, wanted) == 0 || bound[strspn(bound, "0")] == '\0');
	}
	if (file != NULL) {
		fclose(file);
	}
	return found;
}

int machine_try_port(const hn_addr_t *addr)
{
	struct sockaddr_storage address;
	socklen_t size = hn_addr_socket(addr, DNS_PORT, &address);
	int fd = socket(hn_addr_family(addr), SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0) {
		return errno;
	}
	int error = (bind(fd, (struct sockaddr *)&address, size) == 0) ? 0 : errno;
	close(fd);

	// An ordinary user may not bind it. A wildcard of IPv6 usually takes IPv4 too.
	bool is_listed = error == EACCES &&
	                 (lists_socket("/proc/net/udp6", addr) ||
	                  (addr->size == HN_IPV4_SIZE && lists_socket("/proc/net/udp", addr)));
	return is_listed ? EADDRINUSE : error;
}
