// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Questions to the kernel's routing netlink, which it answers at once. Loop only.
 */

#pragma once

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "common/net/addr.h"

typedef union {
	struct nlmsghdr header;
	uint8_t bytes[128];
} hn_netlink_request_t;

/*! \brief Starts a request and returns its zeroed fixed part. */
void *hn_netlink_begin(hn_netlink_request_t *request, uint16_t type, uint16_t flags, size_t size);

/*! \brief Sends a request, and reads replies until their end or until the reader stops. */
int hn_netlink_exchange(const hn_netlink_request_t *request, mnl_cb_t read_message, void *context);

/*! \brief The attribute of a type after a message's fixed part, if it is long enough. */
const struct nlattr *hn_netlink_attribute(const struct nlmsghdr *message, size_t fixed_size,
                                          uint16_t type, size_t size_min);

/*! \brief The same as an address; none if it is missing. */
hn_addr_t hn_netlink_addr(const struct nlmsghdr *message, size_t fixed_size, uint16_t type);

/*! \brief An address of an interface. */
typedef struct {
	unsigned ifindex;
	hn_addr_t own;
	hn_prefix_t prefix; /*!< On a point-to-point link, the peer's. */
	bool temporary, deprecated;
	bool usable;               /*!< It has passed duplicate address detection. */
	uint32_t preferred, valid; /*!< Seconds, rounded up; UINT32_MAX for ever. */
} hn_ifaddr_t;

/*! \brief Reads an RTM_NEWADDR. */
hn_ifaddr_t hn_netlink_ifaddr(const struct nlmsghdr *message);

/*! \brief Opens a socket for the notices of some RTMGRP_ groups. Returns it, or an error. */
int hn_netlink_subscribe(uint32_t groups);

/*! \brief Throws away all that a netlink socket has received. */
void hn_netlink_discard(int fd);
