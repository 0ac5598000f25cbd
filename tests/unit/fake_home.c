// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>

#include "common/base/text.h"
#include "common/names/namespace.h"
#include "common/names/zones.h"
#include "tests/unit/fake_home.h"

hn_view_t fake_view = HN_VIEW_INIT;

static void on_changed(const hn_node_t *node)
{
	hn_view_update(&fake_view, HN_TRUSTED, node);
}

static void on_contested(const knot_dname_t *name)
{
}

static void on_settled(void)
{
}

static void add_subnet(hn_home_t *home, int link, const char *address, unsigned length)
{
	hn_addr_t addr = hn_addr_parse(address);
	home->subnets[home->subnet_count++] = (hn_subnet_t){ .prefix = hn_prefix(&addr, length),
		                                             .link = link,
		                                             .ttl_max = UINT32_MAX };
}

int fake_home_setup(void **state)
{
	static const hn_observer_t observer = { on_changed, on_contested, on_settled };

	hn_home_t *home = malloc(sizeof(*home));
	assert_non_null(home);
	*home = (hn_home_t){ .link_count = 2,
		             .links = { { "lan", .ifindex = 11 }, { "iot", .ifindex = 12 } } };
	knot_dname_copy_lower(home->domain, HN_HOME_ARPA);
	knot_dname_copy_lower(home->router, name_of("router"));
	hn_link_name_zone(&home->links[0], "lan", home->domain);
	hn_link_name_zone(&home->links[1], "iot", home->domain);
	add_subnet(home, 0, "192.168.1.0", 24);
	add_subnet(home, 0, "fd00:1::", 64);
	add_subnet(home, 1, "192.168.2.0", 24);

	rcu_register_thread();
	hn_namespace_observe(&observer);
	hn_home_publish(home);
	return 0;
}

int fake_home_teardown(void **state)
{
	hn_item_t *item;
	HN_MAP_FOREACH (item, hn_nodes()) {
		const hn_node_t *node = HN_OWNER(item, hn_node_t, item);
		while (node->claims != NULL) {
			hn_claim_remove(node->claims);
		}
	}
	hn_namespace_catch_up();
	bool clean = hn_nodes()->count == 0 && fake_view.entries.count == 0 &&
	             fake_view.service_types.count == 0 && fake_view.redirections == 0;

	hn_view_clear(&fake_view);
	hn_home_publish(NULL);
	rcu_barrier();
	rcu_unregister_thread();
	return clean ? 0 : -1;
}

const knot_dname_t *name_of(const char *text)
{
	static knot_dname_storage_t names[4];
	static size_t turn;

	char whole[1024];
	snprintf(whole, sizeof(whole), "%s%s", text,
	         (text[strlen(text) - 1] == '.') ? "" : ".home.arpa.");
	knot_dname_t *name = names[turn++ % HN_COUNT(names)];
	assert_non_null(knot_dname_from_str(name, whole, KNOT_DNAME_MAXLEN));
	return name;
}

static hn_claim_t *add(hn_source_t source, const char *name, hn_statement_t *statement)
{
	hn_claim_t *claim = NULL;
	assert_int_equal(hn_claim_add(&claim, source, name_of(name), statement), KNOT_EOK);
	hn_records_clear(&statement->records);
	return claim;
}

hn_claim_t *claim_host(hn_source_t source, const char *link, const char *name,
                       const char *addresses, uint8_t mac)
{
	hn_statement_t statement = { .link = link, .owner.mac = { [5] = mac } };
	char text[INET6_ADDRSTRLEN];
	for (int used; sscanf(addresses, "%45s%n", text, &used) == 1; addresses += used) {
		hn_addr_t addr = hn_addr_parse(text);
		assert_int_equal(hn_records_add_addr(&statement.records, HN_DEVICE_TTL, &addr),
		                 KNOT_EOK);
	}
	return add(source, name, &statement);
}

hn_claim_t *claim_service(const char *link, const char *name, const char *host)
{
	hn_statement_t statement = { .link = link };
	uint8_t srv[HN_SRV_TARGET_OFFSET + KNOT_DNAME_MAXLEN] = { 0 };
	size_t size =
		HN_SRV_TARGET_OFFSET + knot_dname_store(srv + HN_SRV_TARGET_OFFSET, name_of(host));
	assert_int_equal(
		hn_records_add(&statement.records, KNOT_RRTYPE_SRV, HN_DEVICE_TTL, srv, size),
		KNOT_EOK);
	return add(HN_SOURCE_MDNS, name, &statement);
}

static hn_text_t data_text(const hn_rr_t *rr)
{
	hn_addr_t addr = hn_rr_addr(rr);
	if (addr.size > 0) {
		hn_addr_text_t address = hn_addr_text(&addr);
		return hn_text(address.text, strlen(address.text));
	}

	hn_text_t name = hn_name_text(
		rr->data + ((hn_rr_type(rr) == KNOT_RRTYPE_SRV) ? HN_SRV_TARGET_OFFSET : 0));
	name.text[strlen(name.text) - strlen(".home.arpa.")] = '\0';
	return name;
}

const char *served(const char *name, uint16_t type)
{
	static char text[8192];

	hn_namespace_settle();
	knot_dname_storage_t lower;
	knot_dname_copy_lower(lower, name_of(name));
	const hn_entry_t *entry = hn_view_get(&fake_view, lower, knot_dname_size(lower));
	if (entry == NULL) {
		return "-";
	}

	size_t length = 0;
	text[0] = '\0';
	HN_RR_FOREACH (rr, &entry->records) {
		if (hn_rr_type(rr) == type) {
			length += snprintf(text + length, sizeof(text) - length, "%s%s",
			                   (length > 0) ? " " : "", data_text(rr).text);
		}
	}
	return text;
}

uint64_t digest_of_view(void)
{
	hn_namespace_settle();

	uint64_t digest = 0;
	hn_item_t *item;
	HN_MAP_FOREACH (item, &fake_view.entries) {
		const hn_entry_t *entry = HN_OWNER(item, hn_entry_t, item);
		digest += hn_hash(entry->name, item->key_size + entry->records.size);
	}
	return digest;
}
