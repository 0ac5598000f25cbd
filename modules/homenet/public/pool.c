// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/homenet/public/pool.h"
#include "common/base/bytes.h"
#include "modules/homenet/public/rdata.h"
#include "modules/homenet/public/rrrows.h"

#define FLAG_AWAY 0x01

#define ADDRESS_SIZE_MAX (1 + HN_IPV6_SIZE)
#define LIFETIME_SIZE    4
#define FOR_EVER         UINT32_MAX

static void write_prefixes(hn_writer_t *writer, const prefixes_t *prefixes)
{
	hn_write_number(writer, prefixes->count, 1);
	for (unsigned i = 0; i < prefixes->count; i++) {
		hn_write_addr(writer, &prefixes->each[i].base);
		hn_write_number(writer, prefixes->each[i].length, 1);
	}
}

int pool_offer_settings(const settings_t *own)
{
	uint8_t bytes[1 + 2 * (1 + PREFIXES_MAX * (ADDRESS_SIZE_MAX + 1))];
	hn_writer_t value = { bytes, sizeof(bytes) };
	hn_write_number(&value, own->away ? FLAG_AWAY : 0, 1);
	write_prefixes(&value, &own->backup);
	write_prefixes(&value, &own->ipv4);

	int ret = hn_row_ensure(HN_TABLE_PUBLIC_OPTIONS, &(uint8_t){ POOL_OPTIONS }, 1, bytes,
	                        value.size);
	if (ret == KNOT_EOK) {
		ret = rrrows_put(HN_TABLE_PUBLIC_OPTIONS, POOL_MARK, &own->marks);
	}
	return (ret == KNOT_EOK)
	               ? rrrows_put(HN_TABLE_PUBLIC_OPTIONS, POOL_CRITICAL, &own->critical)
	               : ret;
}

static void write_lifetime(hn_writer_t *writer, hn_time_t end)
{
	hn_write_number(writer, MIN((end - MIN(end, hn_now())) / HN_SECOND, FOR_EVER),
	                LIFETIME_SIZE);
}

int pool_offer_addresses(const own_addresses_t *own)
{
	uint8_t bytes[OWN_ADDRESSES_MAX * (ADDRESS_SIZE_MAX + 2 * LIFETIME_SIZE)];
	hn_writer_t value = { bytes, sizeof(bytes) };
	bool ends = false;
	for (unsigned i = 0; i < own->count && own->each[i].router == 0; i++) {
		hn_write_addr(&value, &own->each[i].addr);
		write_lifetime(&value, own->each[i].preferred_end);
		write_lifetime(&value, own->each[i].valid_end);
		ends |= own->each[i].valid_end != HN_NEVER ||
		        (own->each[i].preferred_end != HN_NEVER && own->each[i].preferred_end != 0);
	}

	// The same lifetime at a later moment is news.
	return (ends ? hn_row_put : hn_row_ensure)(
		HN_TABLE_PUBLIC_OPTIONS, &(uint8_t){ POOL_ADDRESSES }, 1, bytes, value.size);
}

bool pool_offers_addresses(void)
{
	return hn_row_find(hn_router_self(), HN_TABLE_PUBLIC_OPTIONS, &(uint8_t){ POOL_ADDRESSES },
	                   1) != NULL;
}

static const hn_row_t *row_of(const hn_router_t *router, uint8_t kind)
{
	return (router->id != hn_router_self())
	               ? hn_row_find(router->id, HN_TABLE_PUBLIC_OPTIONS, &kind, 1)
	               : NULL;
}

static void read_prefixes(hn_reader_t *reader, prefixes_t *prefixes)
{
	for (unsigned left = hn_read_number(reader, 1); left > 0; left--) {
		hn_addr_t base = hn_read_addr(reader);
		unsigned length = hn_read_number(reader, 1);
		if (reader->failed || base.size == 0 || length > 8U * base.size) {
			continue;
		}
		hn_prefix_t prefix = hn_prefix(&base, length);
		bool known = false;
		for (unsigned i = 0; i < prefixes->count; i++) {
			known |= prefixes->each[i].length <= length &&
			         hn_prefix_has(&prefixes->each[i], &base);
		}
		if (!known && prefixes->count < POOLED_PREFIXES_MAX) {
			prefixes->each[prefixes->count++] = prefix;
		}
	}
}

static void read_mark(const hn_row_t *row, uint8_t kind, rrmap_t *marks)
{
	knot_dname_storage_t name;
	if (rrrows_owner(row, kind, name) == NULL ||
	    (marks->names.count >= MARKS_MAX && !rrmap_has_name(marks, name))) {
		return;
	}
	hn_reader_t value = { row->value, row->size };
	const hn_rr_t *rr;
	while ((rr = (const hn_rr_t *)hn_read_bytes(&value, sizeof(*rr))) != NULL &&
	       hn_read_bytes(&value, hn_rr_length(rr)) != NULL) {
		if (hn_rr_type(rr) == WHOLE_NAME || rdata_type_is_publishable(hn_rr_type(rr))) {
			rrmap_add(marks, name, hn_rr_type(rr), 0, "", 0);
		}
	}
}

static void copy_prefixes(prefixes_t *to, const prefixes_t *from)
{
	to->count = from->count;
	memcpy(to->each, from->each, from->count * sizeof(from->each[0]));
}

int pool_settings(settings_t *all, const settings_t *own)
{
	rrmap_clear(&all->marks);
	rrmap_clear(&all->critical);
	rrmap_add_all(&all->marks, &own->marks);
	rrmap_add_all(&all->critical, &own->critical);
	copy_prefixes(&all->ipv4, &own->ipv4);
	copy_prefixes(&all->backup, &own->backup);
	all->ttl = own->ttl;
	all->away = own->away;

	for (size_t i = 0; i < hn_router_count(); i++) {
		const hn_row_t *row = row_of(hn_router_at(i), POOL_OPTIONS);
		if (row != NULL) {
			hn_reader_t value = { row->value, row->size };
			all->away |= (hn_read_number(&value, 1) & FLAG_AWAY) != 0;
			read_prefixes(&value, &all->backup);
			read_prefixes(&value, &all->ipv4);
		}
	}
	const hn_row_t *row;
	cds_list_for_each_entry (row, hn_table_rows(HN_TABLE_PUBLIC_OPTIONS), in_table) {
		if (row->router != hn_router_self()) {
			read_mark(row, POOL_MARK, &all->marks);
			read_mark(row, POOL_CRITICAL, &all->critical);
		}
	}
	return (all->marks.error != KNOT_EOK) ? all->marks.error : all->critical.error;
}

static hn_time_t read_end(hn_reader_t *reader, const hn_row_t *row)
{
	int64_t left = hn_read_number(reader, LIFETIME_SIZE);
	return (left == FOR_EVER) ? HN_NEVER
	       : (left == 0)      ? 0
	                          : (hn_time_t)MAX(row->written + left * (int64_t)HN_SECOND, 0);
}

void pool_addresses(own_addresses_t *all)
{
	while (all->count > 0 && all->each[all->count - 1].router != 0) {
		all->count--;
	}
	for (size_t i = 0; i < hn_router_count(); i++) {
		const hn_row_t *row = row_of(hn_router_at(i), POOL_ADDRESSES);
		if (row == NULL) {
			continue;
		}
		hn_reader_t value = { row->value, row->size };
		while (value.left > 0 && !value.failed && all->count < OWN_ADDRESSES_MAX) {
			own_address_t address = { .addr = hn_read_addr(&value),
				                  .router = row->router };
			address.preferred_end = read_end(&value, row);
			address.valid_end = read_end(&value, row);
			if (!value.failed && address_is_of_the_internet(&address.addr)) {
				all->each[all->count++] = address;
			}
		}
	}
}
