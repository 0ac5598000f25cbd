// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief What another router says of its names and links, a row with one of its claims, and what
 * the kernel says of ours.
 *
 * The first byte tells which. A row's key has its size in the second.
 */

#include <linux/rtnetlink.h>

#include "common/mesh/bulletin.h"
#include "common/names/name.h"
#include "common/names/namespace.h"
#include "common/names/zones.h"
#include "common/net/neighbour.h"
#include "common/net/netlink.h"
#include "modules/homenet/mesh/agree.h"
#include "modules/homenet/mesh/claim_row.h"
#include "modules/homenet/netlink.h"
#include "modules/homenet/public/kernel.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/fake_home.h"

enum {
	NODE_DATA,
	ROW,
	NETLINK
};

static hn_link_key_t joined[HN_LINKS_MAX];

static const uint8_t *post_own(size_t *size)
{
	names_t names = { .router = "router", .uuid = { "11111111-1111-4111-8111-111111111111" } };
	hn_name_copy(names.domain, HN_HOME_ARPA);
	memset(joined, 0, sizeof(joined));
	notice_post_names(&names);
	notice_post_links(hn_home(), joined);
	return hn_bulletin(size);
}

static void take_node_data(const uint8_t *data, size_t size)
{
	static hn_home_t home;
	council_t council = { 1, 2, { { 2, true, data, size }, { 1, true } } };
	council.routers[1].data = post_own(&council.routers[1].size);

	names_t names;
	agree_on_names(&council, &names);
	agree_on_home(&council, &names, hn_home(), &home, joined);
	assert_true(hn_home_link_named(&home, "lan") >= 0 && hn_home_link_named(&home, "iot") >= 0);
}

static void take_row(const uint8_t *data, size_t size)
{
	hn_reader_t reader = { data, size };
	hn_row_t row = { .router = 2, .key_size = hn_read_number(&reader, 1) };
	row.key = hn_read_bytes(&reader, row.key_size);
	row.value = (uint8_t *)reader.next;
	row.size = reader.left;

	copied_t copied;
	hn_claim_t *claim;
	if (!reader.failed && claim_row_read(&row, &copied) &&
	    hn_claim_add(&claim, copied.source, copied.name, &copied.statement) == KNOT_EOK) {
		hn_namespace_settle();
		hn_claim_remove(claim);
	}
}

static hn_netlink_request_t dump[32];

/*! \brief The linker puts this in place of hn_netlink_exchange(). */
__typeof__(hn_netlink_exchange) replay_dump __asm__("__wrap_hn_netlink_exchange");

int replay_dump(const hn_netlink_request_t *request, mnl_cb_t read_message, void *context)
{
	mnl_cb_run(dump, dump->header.nlmsg_len, 0, 0, read_message, context);
	return KNOT_EOK;
}

static void on_sighted(const sighting_t *sighting)
{
}

static void take_netlink(const uint8_t *data, size_t size)
{
	static const config_t config = { "\1x", .link_count = 1, .links = { "lan" } };
	static survey_t survey;
	static hn_home_t home;
	size = MIN(size, sizeof(dump) - sizeof(*dump));
	memcpy(memset(dump, 0, sizeof(dump)), data, size);
	dump->header.nlmsg_len = size; // libmnl relies on the kernel for that.
	netlink_survey(&config, &survey);
	survey_to_home(&survey, &config, memset(&home, 0, sizeof(home)));
	kernel_list_neighbours(on_sighted);
	kernel_list_addresses(&(own_addresses_t){ 0 });
	hn_neighbour(1, &(hn_addr_t){ HN_IPV4_SIZE });
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const fuzz_reader_f readers[] = { take_node_data, take_row, take_netlink };

	// Taking the home down waits for RCU, so one serves all inputs.
	if (hn_home() == NULL) {
		fake_home_setup(NULL);
	}
	fuzz_dispatch(readers, HN_COUNT(readers), data, size);
	assert_int_equal(digest_of_view(), 0);
	return 0;
}

static void seed_row(const hn_claim_t *claim)
{
	uint8_t bytes[1024] = { ROW };
	hn_writer_t writer = { bytes, sizeof(bytes), 2 };
	claim_row_write_key(&writer, claim, 0);
	bytes[1] = writer.size - 2;
	claim_row_write_value(&writer, claim, 2, 0);
	fuzz_seed(bytes, writer.size);
}

static void seed_netlink(void)
{
	hn_netlink_request_t message;
	hn_netlink_begin(&message, RTM_NEWADDR, 0, sizeof(struct ifaddrmsg));
	mnl_attr_put(&message.header, IFA_ADDRESS, HN_IPV6_SIZE,
	             hn_addr_parse("2001:db8::1").bytes);
	mnl_attr_put(&message.header, IFA_CACHEINFO, sizeof(struct ifa_cacheinfo),
	             &(struct ifa_cacheinfo){ 60, 120 });
	fuzz_seed_for(NETLINK, &message, message.header.nlmsg_len);

	struct ifinfomsg *link = hn_netlink_begin(&message, RTM_NEWLINK, 0, sizeof(*link));
	link->ifi_flags = UINT_MAX;
	mnl_attr_put_strz(&message.header, IFLA_IFNAME, "lan");
	mnl_attr_put_u32(&message.header, IFLA_MTU, 1500);
	fuzz_seed_for(NETLINK, &message, message.header.nlmsg_len);
}

void fuzz_seeds(void)
{
	seed_netlink();
	fake_home_setup(NULL);
	uint8_t bytes[1024] = { NODE_DATA };
	hn_writer_t writer = { bytes, sizeof(bytes), 1 };
	size_t size;
	const uint8_t *posted = post_own(&size);
	hn_write_bytes(&writer, posted, size);
	fuzz_seed(bytes, writer.size);

	seed_row(claim_host(HN_SOURCE_LEASE, NULL, "a", "192.168.1.5 fd00:1::5", 1));
	seed_row(claim_host(HN_SOURCE_OPERATOR, NULL, "*.b", "192.168.1.6", 0));
	seed_row(claim_service("lan", "S._x._tcp", "a"));
	fake_home_teardown(NULL);
}
