// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The messages between knotd and the link helper; see doc/khomenet-link.md.
 *
 * One message is one packet of a SOCK_SEQPACKET socket. Numbers are in network byte order.
 * Either side passes over a type that it does not know, and hangs up on another version.
 */

#pragma once

#include <net/if.h>
#include <stddef.h>
#include <sys/un.h>

#include "common/net/helper.h"

#define HN_HELPER_SOCKET       "khomenet-link"
#define HN_HELPER_VERSION      1
#define HN_HELPER_LINKS_MAX    64
#define HN_HELPER_PASSWORD_MAX 6

enum {
	HN_HELPER_LINKS = 1,     /*!< To knotd, first and at each change: the links that work. */
	HN_HELPER_GUARD = 2,     /*!< To the helper. */
	HN_HELPER_RELEASE = 3,   /*!< To the helper. */
	HN_HELPER_WAKE = 4,      /*!< To the helper. */
	HN_HELPER_EVENT = 5,     /*!< To knotd. */
	HN_HELPER_ANNOUNCE = 6,  /*!< To the helper. Its size varies; see below. */
	HN_HELPER_ASK = 7,       /*!< To the helper. */
	HN_HELPER_HEARD = 8,     /*!< To knotd. With no message, the host has appeared. */
	HN_HELPER_IGNORE = 9,    /*!< To the helper. */
	HN_HELPER_RECOVERY = 10, /*!< To the helper. */
};

typedef struct __attribute__((packed)) {
	uint8_t version, type;
	union __attribute__((packed)) {
		char links[HN_HELPER_LINKS_MAX][IF_NAMESIZE]; /*!< Only those in use are sent. */
		struct __attribute__((packed)) {
			uint32_t id;
			char link[IF_NAMESIZE];
			uint8_t mac[HN_MAC_SIZE];
			uint8_t address_count, port_count;
			hn_addr_t addresses[HN_GUARD_ADDRESSES_MAX];
			uint16_t tcp_ports[HN_GUARD_PORTS_MAX];
		} guard;
		struct __attribute__((packed)) {
			uint32_t id;
		} release;
		struct __attribute__((packed)) {
			char link[IF_NAMESIZE];
			uint8_t mac[HN_MAC_SIZE];
			uint8_t password_size;
			uint8_t password[HN_HELPER_PASSWORD_MAX];
		} wake;
		struct __attribute__((packed)) {
			uint32_t id;
			uint8_t event; /*!< A hn_guard_event_t. */
			hn_addr_t from;
			uint16_t port;
		} event;
		struct __attribute__((packed)) {
			char link[IF_NAMESIZE];
			uint8_t mac[HN_MAC_SIZE];
			hn_addr_t addr;
			uint8_t hop_limit;               /*!< Of what was heard. */
			uint8_t message[HN_NI_SIZE_MAX]; /*!< Only what is in use is sent. */
		} info;
		struct __attribute__((packed)) {
			char link[IF_NAMESIZE];
		} ignore;
		hn_recovery_t recovery;
	};
} hn_helper_message_t;

#define HN_HELPER_HEADER_SIZE offsetof(hn_helper_message_t, links)

/*! \brief The size of a message with this member as its body. */
#define HN_HELPER_SIZE(body) (HN_HELPER_HEADER_SIZE + sizeof(((hn_helper_message_t *)0)->body))

/*! \brief The size of HN_HELPER_ASK and HN_HELPER_HEARD without their ICMPv6 message. */
#define HN_HELPER_INFO_SIZE offsetof(hn_helper_message_t, info.message)

#define HN_HELPER_ANNOUNCE_MAX \
	(HN_HELPER_HEADER_SIZE + IF_NAMESIZE + 2 + \
	 HN_PVDS_MAX * (KNOT_DNAME_MAXLEN + 1 + HN_PVD_RESOLVERS_MAX * HN_IPV6_SIZE))

/*! \brief Writes the whole message, and returns its size. */
size_t hn_announcement_write(const char *link, const hn_announcement_t *announcement,
                             uint8_t wire[HN_HELPER_ANNOUNCE_MAX]);

/*! \brief Returns false if the message is malformed. */
bool hn_announcement_read(char link[IF_NAMESIZE], hn_announcement_t *announcement,
                          const uint8_t *wire, size_t size);

/*! \brief knotd's side: takes what the helper sent. False if it is not of our protocol. */
bool hn_helper_take(const hn_helper_message_t *message, size_t size);

/*! \brief The helper's address. It is abstract, so each network namespace has its own. */
static inline socklen_t hn_helper_address(struct sockaddr_un *address)
{
	*address = (struct sockaddr_un){ AF_UNIX, "\0" HN_HELPER_SOCKET };
	return offsetof(struct sockaddr_un, sun_path) + sizeof(HN_HELPER_SOCKET);
}
