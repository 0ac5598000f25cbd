// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/doctor/handout.h"

#include <libknot/libknot.h>
#include <netinet/icmp6.h>

#include "contrib/khomenet/host/autoconf.h"

// RFC 2131, 2132 and 3397.
#define BOOT_REQUEST   1
#define BOOT_REPLY     2
#define BOOT_SIZE_MIN  300
#define SNAME_OFFSET   44
#define SNAME_SIZE     64
#define FILE_SIZE      128
#define COOKIE         0x63825363
#define DHCP4_ACK      5
#define DHCP4_INFORM   8
#define OVERLOAD_FILE  1
#define OVERLOAD_SNAME 2

enum {
	V4_PAD = 0,
	V4_RESOLVERS = 6,
	V4_DOMAIN = 15,
	V4_OVERLOAD = 52,
	V4_TYPE = 53,
	V4_REQUEST = 55,
	V4_SEARCH = 119,
	V4_END = 255,
};

#define ETHERNET        1
#define DUID_LINK_LAYER 3 // RFC 8415 11.4

static void pad_to(hn_writer_t *out, size_t size)
{
	while (out->size < size && !out->failed) {
		hn_write_number(out, 0, 1);
	}
}

static void ask_dhcp4(hn_writer_t *out, const inquiry_t *inquiry)
{
	static const uint8_t head[] = { BOOT_REQUEST, ETHERNET, HN_MAC_SIZE, 0 };
	static const uint8_t options[] = { V4_TYPE,      1,         DHCP4_INFORM, V4_REQUEST, 3,
		                           V4_RESOLVERS, V4_DOMAIN, V4_SEARCH,    V4_END };
	size_t start = out->size;
	hn_write_bytes(out, head, sizeof(head));
	hn_write_number(out, inquiry->id, 4);
	hn_write_number(out, 0, 4); // secs, flags
	hn_write_bytes(out, inquiry->own.bytes, HN_IPV4_SIZE);
	pad_to(out, out->size + 3 * HN_IPV4_SIZE); // yiaddr, siaddr, giaddr
	hn_write_bytes(out, inquiry->mac, HN_MAC_SIZE);
	pad_to(out, start + SNAME_OFFSET + SNAME_SIZE + FILE_SIZE);
	hn_write_number(out, COOKIE, 4);
	hn_write_bytes(out, options, sizeof(options));
	pad_to(out, start + BOOT_SIZE_MIN);
}

static void ask_dhcp6(hn_writer_t *out, const inquiry_t *inquiry)
{
	// clang-format off
	static const uint16_t options[] = {
		DHCP6_ELAPSED, 2, 0,
		DHCP6_WANTED, 8, DHCP6_RESOLVERS, DHCP6_SEARCH, DHCP6_REFRESH, DHCP6_RETRY_MAX,
		DHCP6_CLIENT_ID, 4 + HN_MAC_SIZE, DUID_LINK_LAYER, ETHERNET,
	};
	// clang-format on
	hn_write_number(out, DHCP6_INFORMATION_REQUEST, 1);
	hn_write_number(out, inquiry->id, 3);
	for (size_t i = 0; i < sizeof(options) / sizeof(*options); i++) {
		hn_write_number(out, options[i], 2);
	}
	hn_write_bytes(out, inquiry->mac, HN_MAC_SIZE);
}

void handout_ask(hn_writer_t *out, means_t means, const inquiry_t *inquiry)
{
	if (means == BY_DHCP4) {
		ask_dhcp4(out, inquiry);
	} else if (means == BY_DHCP6) {
		ask_dhcp6(out, inquiry);
	} else {
		hn_write_number(out, ND_ROUTER_SOLICIT, 1);
		hn_write_number(out, 0, sizeof(struct nd_router_solicit) - 1);
	}
}

static hn_reader_t take(hn_reader_t *from, size_t size)
{
	const uint8_t *bytes = hn_read_bytes(from, size);
	return (hn_reader_t){ bytes, from->failed ? 0 : size, from->failed };
}

static void read_resolvers(handout_t *handout, hn_reader_t list, size_t size)
{
	while (list.left >= size && handout->resolver_count < HANDOUT_RESOLVERS_MAX) {
		handout->resolvers[handout->resolver_count++] =
			hn_addr(hn_read_bytes(&list, size), size);
	}
}

/*! \brief Pointers count from the list's start (RFC 3397 2). Padding reads as the root. */
static void read_search(handout_t *handout, hn_reader_t list, const knot_dname_t *domain)
{
	const uint8_t *start = list.next;
	while (list.left > 0) {
		knot_dname_storage_t name;
		int size = knot_dname_wire_check(list.next, list.next + list.left, start);
		if (size <= 0 || knot_dname_unpack(name, list.next, sizeof(name), start) <= 0) {
			return;
		}
		handout->has_domain |= knot_dname_is_case_equal(name, domain);
		hn_read_bytes(&list, size);
	}
}

/*! \brief Joins the parts of an option (RFC 3396) in \a room. */
static hn_reader_t gather(const hn_reader_t fields[3], uint8_t code, uint8_t room[HANDOUT_SIZE_MAX])
{
	hn_writer_t whole = { room, HANDOUT_SIZE_MAX - 1 };
	for (int i = 0; i < 3; i++) {
		hn_reader_t field = fields[i];
		uint8_t found;
		while (field.left > 0 && !field.failed &&
		       (found = hn_read_number(&field, 1)) != V4_END) {
			hn_reader_t data =
				take(&field, (found != V4_PAD) ? hn_read_number(&field, 1) : 0);
			if (found == code && data.left > 0) {
				hn_write_bytes(&whole, data.next, data.left);
			}
		}
		whole.failed |= field.failed;
	}
	room[whole.size] = '\0';
	return (hn_reader_t){ room, whole.failed ? 0 : whole.size, whole.failed };
}

static bool read_dhcp4(handout_t *handout, const inquiry_t *inquiry, hn_reader_t message)
{
	hn_reader_t head = take(&message, SNAME_OFFSET), sname = take(&message, SNAME_SIZE);
	hn_reader_t file = take(&message, FILE_SIZE);
	if (hn_read_number(&head, 4) >> 24 != BOOT_REPLY ||
	    hn_read_number(&head, 4) != inquiry->id || hn_read_number(&message, 4) != COOKIE) {
		return false;
	}

	uint8_t room[HANDOUT_SIZE_MAX];
	hn_reader_t fields[3] = { message };
	hn_reader_t option = gather(fields, V4_OVERLOAD, room);
	uint8_t overload = hn_read_number(&option, 1);
	fields[1] = (overload & OVERLOAD_FILE) ? file : fields[1];
	fields[2] = (overload & OVERLOAD_SNAME) ? sname : fields[2];
	option = gather(fields, V4_TYPE, room);
	if (hn_read_number(&option, 1) != DHCP4_ACK) {
		return false;
	}

	read_resolvers(handout, gather(fields, V4_RESOLVERS, room), HN_IPV4_SIZE);

	// A host that gets a search list goes by that alone.
	option = gather(fields, V4_SEARCH, room);
	knot_dname_storage_t name;
	if (option.left > 0) {
		read_search(handout, option, inquiry->domain);
	} else if (gather(fields, V4_DOMAIN, room).left > 0 &&
	           knot_dname_from_str(name, (char *)room, sizeof(name)) != NULL) {
		handout->has_domain = knot_dname_is_case_equal(name, inquiry->domain);
	}
	return true;
}

static bool read_dhcp6(handout_t *handout, const inquiry_t *inquiry, hn_reader_t message)
{
	if (hn_read_number(&message, 1) != DHCP6_REPLY ||
	    hn_read_number(&message, 3) != inquiry->id) {
		return false;
	}
	while (message.left > 0 && !message.failed) {
		uint16_t code = hn_read_number(&message, 2);
		hn_reader_t data = take(&message, hn_read_number(&message, 2));
		if (code == DHCP6_RESOLVERS) {
			read_resolvers(handout, data, HN_IPV6_SIZE);
		} else if (code == DHCP6_SEARCH) {
			read_search(handout, data, inquiry->domain);
		}
	}
	return !message.failed;
}

static bool read_advert(handout_t *handout, const inquiry_t *inquiry, hn_reader_t message)
{
	hn_reader_t head = take(&message, sizeof(struct nd_router_advert));
	if (hn_read_number(&head, 2) != ND_ROUTER_ADVERT << 8) {
		return false;
	}
	hn_read_bytes(&head, 3); // The checksum and the hop limit.
	handout->wants_dhcp6 = hn_read_number(&head, 1) & (ND_RA_FLAG_MANAGED | ND_RA_FLAG_OTHER);

	while (message.left > 0 && !message.failed) {
		uint8_t type = hn_read_number(&message, 1), units = hn_read_number(&message, 1);
		if (units == 0) {
			return false;
		}
		hn_reader_t data = take(&message, 8 * units - 2);
		hn_read_bytes(&data, 2);
		bool is_withdrawn = hn_read_number(&data, 4) == 0;
		if (type == ADVERT_RESOLVERS && !is_withdrawn) {
			read_resolvers(handout, data, HN_IPV6_SIZE);
		} else if (type == ADVERT_SEARCH && !is_withdrawn) {
			read_search(handout, data, inquiry->domain);
		}
	}
	return !message.failed;
}

bool handout_read(handout_t *handout, means_t means, const inquiry_t *inquiry, hn_reader_t message)
{
	*handout = (handout_t){ 0 };
	return (means == BY_DHCP4)   ? read_dhcp4(handout, inquiry, message)
	       : (means == BY_DHCP6) ? read_dhcp6(handout, inquiry, message)
	                             : read_advert(handout, inquiry, message);
}
