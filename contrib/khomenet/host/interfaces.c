// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/host/interfaces.h"

#include <libknot/errcode.h>
#include <libknot/error.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <unistd.h>

#include "common/net/netlink.h"

static interface_t *with_index(interfaces_t *interfaces, int index)
{
	for (unsigned i = 0; i < interfaces->count; i++) {
		if (interfaces->items[i].index == index) {
			return &interfaces->items[i];
		}
	}
	return NULL;
}

static int read_address(const struct nlmsghdr *message, void *context)
{
	interfaces_t *interfaces = context;
	hn_ifaddr_t address = hn_netlink_ifaddr(message);
	if (!address.usable || hn_addr_scope(&address.own) < HN_SCOPE_LINK) {
		return MNL_CB_OK;
	}

	interface_t *interface = with_index(interfaces, address.ifindex);
	if (interface == NULL && interfaces->count < INTERFACES_MAX) {
		interface = &interfaces->items[interfaces->count++];
		interface->index = address.ifindex;
	}
	if (interface != NULL && interface->address_count < ADDRESSES_MAX) {
		interface->addresses[interface->address_count++] = (address_t){
			.addr = address.own,
			.prefix_length = address.prefix.length,
			.lasting = hn_addr_scope(&address.own) > HN_SCOPE_LINK &&
			           !address.deprecated && !address.temporary,
		};
	}
	return MNL_CB_OK;
}

/*! \brief Only an interface that is in use gets its name. */
static int read_link(const struct nlmsghdr *message, void *context)
{
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *name = hn_netlink_attribute(message, sizeof(*info), IFLA_IFNAME, 1);
	const struct nlattr *mac =
		hn_netlink_attribute(message, sizeof(*info), IFLA_ADDRESS, HN_MAC_SIZE);
	interface_t *interface = with_index(context, info->ifi_index);
	if (interface == NULL || name == NULL ||
	    (info->ifi_flags & (IFF_RUNNING | IFF_LOOPBACK)) != IFF_RUNNING) {
		return MNL_CB_OK;
	}

	snprintf(interface->name, sizeof(interface->name), "%s", mnl_attr_get_str(name));
	if (mac != NULL && info->ifi_type == ARPHRD_ETHER) {
		interface->multicast_ethernet = (info->ifi_flags & IFF_MULTICAST) != 0;
		memcpy(interface->mac, mnl_attr_get_payload(mac), HN_MAC_SIZE);
	}
	return MNL_CB_OK;
}

outcome_t interfaces_read(interfaces_t *interfaces)
{
	memset(interfaces, 0, sizeof(*interfaces));
	hn_netlink_request_t request;
	hn_netlink_begin(&request, RTM_GETADDR, NLM_F_DUMP, sizeof(struct ifaddrmsg));
	int ret = hn_netlink_exchange(&request, read_address, interfaces);
	if (ret == KNOT_EOK) {
		hn_netlink_begin(&request, RTM_GETLINK, NLM_F_DUMP, sizeof(struct ifinfomsg));
		ret = hn_netlink_exchange(&request, read_link, interfaces);
	}

	unsigned kept = 0;
	for (unsigned i = 0; i < interfaces->count; i++) {
		if (interfaces->items[i].name[0] != '\0') {
			interfaces->items[kept++] = interfaces->items[i];
		}
	}
	interfaces->count = kept;
	return (ret == KNOT_EOK)
	               ? DONE
	               : fail(FAILED, "cannot list the interfaces (%s)", knot_strerror(ret));
}

int interfaces_watch(void)
{
	struct sockaddr_nl groups = {
		.nl_family = AF_NETLINK,
		.nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR,
	};
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
	if (fd >= 0 && bind(fd, (struct sockaddr *)&groups, sizeof(groups)) != 0) {
		close(fd);
		return -1;
	}
	return fd;
}

const interface_t *interfaces_find(const interfaces_t *interfaces, const char *name)
{
	for (unsigned i = 0; i < interfaces->count; i++) {
		if (strcmp(interfaces->items[i].name, name) == 0) {
			return &interfaces->items[i];
		}
	}
	return NULL;
}

bool interface_has(const interface_t *interface, const hn_addr_t *addr)
{
	for (unsigned i = 0; i < interface->address_count; i++) {
		if (hn_addr_equal(&interface->addresses[i].addr, addr)) {
			return true;
		}
	}
	return false;
}

bool interface_has_lasting(const interface_t *interface)
{
	for (unsigned i = 0; i < interface->address_count; i++) {
		if (interface->addresses[i].lasting) {
			return true;
		}
	}
	return false;
}
