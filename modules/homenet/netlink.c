// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <unistd.h>

#include "common/base/loop.h"
#include "common/net/netlink.h"
#include "modules/homenet/netlink.h"

static hn_io_t *notices;
static void (*on_change)(void);

static void on_notice(void *context, int fd, unsigned events)
{
	// The whole state is read anew, so neither a notice nor its loss matters.
	hn_netlink_discard(fd);
	on_change();
}

static int open_notices(void)
{
	int fd = hn_netlink_subscribe(RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR);
	if (fd < 0) {
		return fd;
	}
	notices = hn_io_open(fd, HN_IO_READ, on_notice, NULL);
	return (notices != NULL) ? KNOT_EOK : KNOT_ENOMEM;
}

int netlink_open(void (*changed)(void))
{
	on_change = changed;
	return (notices != NULL) ? KNOT_EOK : open_notices();
}

void netlink_close(void)
{
	hn_io_close(notices);
	notices = NULL;
}

static int read_link(const struct nlmsghdr *message, void *context)
{
	survey_t *survey = context;
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *name = hn_netlink_attribute(message, sizeof(*info), IFLA_IFNAME, 1);
	const struct nlattr *mtu =
		hn_netlink_attribute(message, sizeof(*info), IFLA_MTU, sizeof(uint32_t));
	if (name == NULL || mtu == NULL || (info->ifi_flags & IFF_UP) == 0) {
		return MNL_CB_OK;
	}

	for (unsigned i = 0; i < survey->link_count; i++) {
		hn_link_t *link = &survey->links[i];
		if (strcmp(link->name, mnl_attr_get_str(name)) == 0) {
			link->ifindex = info->ifi_index;
			link->mtu = mnl_attr_get_u32(mtu);
			link->running = (info->ifi_flags & IFF_RUNNING) != 0;
		}
	}
	return MNL_CB_OK;
}

static hn_time_t end_of(uint32_t lifetime)
{
	return (lifetime == UINT32_MAX) ? HN_NEVER : hn_now() + lifetime * HN_SECOND;
}

static int read_address(const struct nlmsghdr *message, void *context)
{
	survey_t *survey = context;
	hn_ifaddr_t address = hn_netlink_ifaddr(message);
	unsigned link = 0;
	while (link < survey->link_count && survey->links[link].ifindex != address.ifindex) {
		link++;
	}

	if (link == survey->link_count || address.prefix.base.size == 0 || address.temporary) {
		return MNL_CB_OK;
	} else if (survey->address_count == SURVEY_ADDRESSES_MAX) {
		survey->overflow = true;
		return MNL_CB_OK;
	}

	survey->addresses[survey->address_count++] = (survey_address_t){
		.link = link,
		.own = address.own,
		.prefix = address.prefix,
		.usable = address.usable,
		.preferred_end = address.deprecated ? 0 : end_of(address.preferred),
		.valid_end = end_of(address.valid),
	};
	return MNL_CB_OK;
}

int netlink_survey(const config_t *config, survey_t *survey)
{
	survey_begin(survey, config);

	hn_netlink_request_t request;
	hn_netlink_begin(&request, RTM_GETLINK, NLM_F_DUMP, sizeof(struct ifinfomsg));
	int ret = hn_netlink_exchange(&request, read_link, survey);
	if (ret == KNOT_EOK) {
		hn_netlink_begin(&request, RTM_GETADDR, NLM_F_DUMP, sizeof(struct ifaddrmsg));
		ret = hn_netlink_exchange(&request, read_address, survey);
	}
	return ret;
}
