// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The numbers by which an IPv6 host learns its resolvers and search domains.
 */

#pragma once

// RFC 8106.
#define ADVERT_RESOLVERS 25
#define ADVERT_SEARCH    31

// RFC 8415 and 3646.
#define DHCP6_CLIENT_PORT 546
#define DHCP6_SERVER_PORT 547
#define DHCP6_SERVERS     "ff02::1:2"

/*! \brief Messages. */
enum {
	DHCP6_REPLY = 7,
	DHCP6_INFORMATION_REQUEST = 11,
};

/*! \brief Options. */
enum {
	DHCP6_CLIENT_ID = 1,
	DHCP6_SERVER_ID = 2,
	DHCP6_WANTED = 6,
	DHCP6_ELAPSED = 8,
	DHCP6_STATUS = 13,
	DHCP6_RESOLVERS = 23,
	DHCP6_SEARCH = 24,
	DHCP6_REFRESH = 32,
	DHCP6_RETRY_MAX = 83,
};
