// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/learn.h"
#include "modules/broker/mirror.h"

#define DIGEST_HEAD_MAX    3
#define FIRST_PRIVATE_TYPE 65280 // RFC 6895 3.1
#define LAST_PRIVATE_TYPE  65534

static int put(cache_t *cache, const subject_t *subject, const mdns_entry_t *entry,
               const packet_t *packet)
{
	// A mirror may take back what it said before we knew it for one.
	bool retracts = entry->ttl == 0 && !mirror_is_firsthand(cache_find(cache, subject->key));
	return (packet->secondhand && !retracts && subject->kind != SUBJECT_TYPE &&
	        mirror_is_copy(subject))
	               ? KNOT_EOK
	               : cache_put(cache, subject, entry, &packet->sender);
}

static int put_mention(cache_t *cache, const subject_t *subject, const uint8_t *label, uint32_t ttl,
                       const packet_t *packet)
{
	mdns_entry_t mention = {
		.type = MENTION, .ttl = ttl, .data = label + 1, .length = label[0]
	};
	return put(cache, subject, &mention, packet);
}

static const uint8_t no_label[] = { 0, 0 };

static int learn_pointer(cache_t *cache, const subject_t *owner, const mdns_entry_t *entry,
                         const packet_t *packet)
{
	subject_t target;
	subject_from_link(&target, entry->data);

	bool fits = false;
	if (owner->kind == SUBJECT_TYPE || owner->kind == SUBJECT_SUBTYPE) {
		fits = target.kind == SUBJECT_INSTANCE &&
		       knot_dname_is_equal(hn_name_parent(target.key), subject_type(owner));
	} else if (owner->kind == SUBJECT_ALL_TYPES) {
		fits = target.kind == SUBJECT_TYPE;
	} else if (owner->kind == SUBJECT_ADDRESS) {
		fits = target.kind == SUBJECT_HOST && entry->ttl > 0;
	}

	const uint8_t *label = (owner->kind == SUBJECT_SUBTYPE) ? owner->key : no_label;
	return fits ? put_mention(cache, &target, label, entry->ttl, packet) : KNOT_EOK;
}

static int learn_service(cache_t *cache, const subject_t *owner, mdns_entry_t *entry,
                         const packet_t *packet)
{
	// The target may be the instance itself, split into labels like the owner.
	subject_t target;
	subject_from_link(&target, entry->data + HN_SRV_TARGET_OFFSET);
	memcpy(entry->unpacked + HN_SRV_TARGET_OFFSET, target.name, target.size);

	int ret = put(cache, owner, entry, packet);
	if (ret == KNOT_EOK && target.kind == SUBJECT_HOST && entry->ttl > 0) {
		ret = put_mention(cache, &target, no_label, entry->ttl, packet);
	}
	return ret;
}

static int learn_alias(cache_t *cache, const subject_t *owner, const mdns_entry_t *entry,
                       const packet_t *packet)
{
	subject_t target;
	if (owner->kind != SUBJECT_HOST ||
	    subject_from_link(&target, entry->data) != SUBJECT_HOST) {
		return KNOT_EOK;
	}
	int ret = put(cache, owner, entry, packet);
	return (ret == KNOT_EOK && entry->ttl > 0)
	               ? put_mention(cache, &target, no_label, entry->ttl, packet)
	               : ret;
}

/*! \brief Is it well-formed, and of a type that tells about a host and names no other? */
static bool describes_a_host(const mdns_entry_t *entry)
{
	const uint8_t *data = entry->data;
	switch (entry->type) {
	case KNOT_RRTYPE_HINFO:
		return entry->length > 0 && entry->length > 1 + data[0] &&
		       entry->length == 2 + data[0] + data[1 + data[0]];
	case KNOT_RRTYPE_SSHFP:
	case KNOT_RRTYPE_TLSA:
		return entry->length > DIGEST_HEAD_MAX;
	default:
		return entry->type >= FIRST_PRIVATE_TYPE && entry->type <= LAST_PRIVATE_TYPE &&
		       entry->length > 0;
	}
}

static int learn_record(cache_t *cache, mdns_entry_t *entry, const packet_t *packet)
{
	subject_t owner;
	subject_from_link(&owner, entry->name);
	bool instance = owner.kind == SUBJECT_INSTANCE;

	switch (entry->type) {
	case KNOT_RRTYPE_PTR:
		return learn_pointer(cache, &owner, entry, packet);
	case KNOT_RRTYPE_SRV:
		return instance ? learn_service(cache, &owner, entry, packet) : KNOT_EOK;
	case KNOT_RRTYPE_CNAME:
		return learn_alias(cache, &owner, entry, packet);
	case KNOT_RRTYPE_TXT:
	case KNOT_RRTYPE_A:
	case KNOT_RRTYPE_AAAA:
		return (instance || owner.kind == SUBJECT_HOST) ? put(cache, &owner, entry, packet)
		                                                : KNOT_EOK;
	default:
		return (owner.kind == SUBJECT_HOST && describes_a_host(entry))
		               ? put(cache, &owner, entry, packet)
		               : KNOT_EOK;
	}
}

static void observe_query(cache_t *cache, mdns_reader_t *reader, const packet_t *packet)
{
	// Known answers may excuse a device from replying, and a probe may get a unicast reply.
	if (packet->own || packet->secondhand || knot_wire_get_tc(packet->wire) ||
	    reader->left[MDNS_ANSWER] > 0 || reader->left[MDNS_AUTHORITY] > 0) {
		return;
	}

	mdns_entry_t entry;
	while (mdns_read_entry(reader, &entry) && entry.section == MDNS_QUESTION) {
		subject_t subject;
		subject_from_link(&subject, entry.name);
		node_t *node = cache_find(cache, subject.key);
		if (node != NULL && !entry.unicast) {
			cache_expect(node, entry.type, hn_addr_family(&packet->sender));
		}
	}
}

learnt_t learn_packet(cache_t *cache, const packet_t *packet)
{
	mdns_reader_t reader;
	if (!mdns_read_header(&reader, packet->wire, packet->size)) {
		return (learnt_t){ .ignored = true };
	} else if (packet->port != MDNS_PORT) {
		// RFC 6762 6: other ports send one-shot queries, and never a response that counts.
		return (learnt_t){ .ignored = knot_wire_get_qr(packet->wire) };
	} else if (!knot_wire_get_qr(packet->wire)) {
		observe_query(cache, &reader, packet);
		return (learnt_t){ .damaged = reader.damaged };
	} else if (packet->sleeper != NULL) {
		// From another proxy, or from before the sleep: it does not show the host awake.
		return (learnt_t){ 0 };
	}

	unsigned refused = 0;
	mdns_entry_t entry;
	while (mdns_read_entry(&reader, &entry)) {
		if (entry.section == MDNS_ANSWER || entry.section == MDNS_ADDITIONAL) {
			refused += learn_record(cache, &entry, packet) != KNOT_EOK;
		}
	}
	cache_commit(cache);

	return (learnt_t){ .damaged = reader.damaged, .refused = refused };
}
