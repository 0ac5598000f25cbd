// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/doctor/ruleset.h"

#include <sys/param.h>

#include "contrib/khomenet/show.h"

/*! \brief Ordered so that MIN is "and" and MAX is "or". */
typedef enum {
	NO,
	MAYBE,
	YES,
} truth_t;

/*! \brief What may become of the packet, as a set. */
enum {
	ACCEPTS = 1,
	DROPS = 2,
	RETURNS = 4,
	GOES_ON = 8,
};

/*! \brief A field of the packet. */
typedef struct {
	truth_t exists;
	const char *text;
	hn_addr_t addr;
	json_int_t number;
} field_t;

typedef struct {
	const json_t *items, *base;
	const arrival_t *packet;
	unsigned depth, steps;
} walk_t;

static unsigned follow_chain(walk_t *walk, const char *name);

static bool has_text(const json_t *object, const char *key, const char *text)
{
	return strcmp(text_of(object, key), text) == 0;
}

/*! \brief An item of a kind, if it is in the table of the base chain. */
static const json_t *item_at(const walk_t *walk, size_t index, const char *kind)
{
	const json_t *item = json_object_get(json_array_get(walk->items, index), kind);
	return (item != NULL && has_text(item, "family", text_of(walk->base, "family")) &&
	        has_text(item, (strcmp(kind, "table") == 0) ? "name" : "table",
	                 text_of(walk->base, "table")))
	               ? item
	               : NULL;
}

/*! \brief The elements of a set or map, written out or named as "@name". NULL for other values. */
static const json_t *elements_of(const walk_t *walk, const json_t *value, const char *kind)
{
	const char *name = json_string_value(value);
	for (size_t i = 0; name != NULL && name[0] == '@' && i < json_array_size(walk->items);
	     i++) {
		const json_t *set = item_at(walk, i, kind);
		if (set != NULL && has_text(set, "name", name + 1)) {
			const json_t *elements = json_object_get(set, "elem");
			return (elements != NULL) ? elements : json_null();
		}
	}
	return json_is_array(value) ? value : json_object_get(value, "set");
}

static field_t header_field(const arrival_t *packet, const json_t *payload)
{
	const char *protocol = text_of(payload, "protocol");
	bool is_ip = strcmp(protocol, (packet->target.size == HN_IPV4_SIZE) ? "ip" : "ip6") == 0;
	bool is_transport = strcmp(protocol, packet->protocol) == 0 || strcmp(protocol, "th") == 0;
	if (is_transport && has_text(payload, "field", "dport")) {
		return (field_t){ YES, .number = packet->port };
	} else if (is_ip && has_text(payload, "field", "saddr")) {
		return (field_t){ YES, .addr = packet->source };
	} else if (is_ip && has_text(payload, "field", "daddr")) {
		return (field_t){ YES, .addr = packet->target };
	} else if (is_ip && (has_text(payload, "field", "protocol") ||
	                     has_text(payload, "field", "nexthdr"))) {
		return (field_t){ YES, .text = packet->protocol };
	}
	bool may_exist = is_ip || is_transport || strcmp(protocol, "ether") == 0 ||
	                 strcmp(protocol, "vlan") == 0 || strcmp(protocol, "-") == 0;
	return (field_t){ may_exist ? MAYBE : NO };
}

static bool is_type_of_target(const json_t *fib)
{
	const json_t *flags = json_object_get(fib, "flags");
	const char *only =
		json_string_value((json_array_size(flags) == 1) ? json_array_get(flags, 0) : flags);
	return has_text(fib, "result", "type") && only != NULL && strcmp(only, "daddr") == 0;
}

static field_t field_of(const arrival_t *packet, const json_t *expression)
{
	const json_t *meta = json_object_get(expression, "meta");
	const json_t *payload = json_object_get(expression, "payload");
	if (payload != NULL) {
		return header_field(packet, payload);
	} else if (has_text(meta, "key", "iifname") || has_text(meta, "key", "iif")) {
		return (field_t){ YES, .text = packet->interface };
	} else if (has_text(meta, "key", "l4proto")) {
		return (field_t){ YES, .text = packet->protocol };
	} else if (has_text(meta, "key", "nfproto")) {
		return (field_t){ YES,
			          .text = (packet->target.size == HN_IPV4_SIZE) ? "ipv4" : "ipv6" };
	} else if (has_text(json_object_get(expression, "ct"), "key", "state")) {
		return (field_t){ YES, .text = "new" };
	} else if (is_type_of_target(json_object_get(expression, "fib"))) {
		return (field_t){ YES, .text = "local" };
	}
	return (field_t){ MAYBE };
}

/*! \brief Orders a number or an address against a value. False if they are of different kinds. */
static bool compare(const field_t *field, const json_t *value, int *order)
{
	if (field->addr.size == 0) {
		json_int_t number = json_integer_value(value);
		*order = (field->number > number) - (field->number < number);
		return field->text == NULL && json_is_integer(value);
	}
	hn_addr_t addr = hn_addr_parse(json_is_string(value) ? json_string_value(value) : "");
	*order = memcmp(field->addr.bytes, addr.bytes, sizeof(addr.bytes));
	return addr.size == field->addr.size;
}

static truth_t is_value(const field_t *field, const json_t *value)
{
	const json_t *annotated = json_object_get(json_object_get(value, "elem"), "val");
	value = (annotated != NULL) ? annotated : value;
	const json_t *range = json_object_get(value, "range");
	const json_t *prefix = json_object_get(value, "prefix");
	const char *text = json_string_value(value);
	int low, high;

	if (field->text != NULL && text != NULL) {
		size_t size = strlen(text);
		bool is_wildcard = size > 0 && text[size - 1] == '*';
		return (strncmp(field->text, text, is_wildcard ? size - 1 : size + 1) == 0) ? YES
		                                                                            : NO;
	} else if (prefix != NULL) {
		hn_addr_t base = hn_addr_parse(text_of(prefix, "addr"));
		json_int_t length = json_integer_value(json_object_get(prefix, "len"));
		if (base.size == 0 || length < 0 || length > 8 * base.size) {
			return MAYBE;
		}
		hn_prefix_t whole = hn_prefix(&base, length);
		return hn_prefix_has(&whole, &field->addr) ? YES : NO;
	} else if (compare(field, (range != NULL) ? json_array_get(range, 0) : value, &low) &&
	           compare(field, (range != NULL) ? json_array_get(range, 1) : value, &high)) {
		return (low >= 0 && high <= 0) ? YES : NO;
	}
	return MAYBE;
}

static truth_t holds(const walk_t *walk, const json_t *match)
{
	field_t field = field_of(walk->packet, json_object_get(match, "left"));
	if (field.exists != YES) {
		return field.exists;
	}

	const json_t *value = json_object_get(match, "right");
	const json_t *elements = elements_of(walk, value, "set");
	truth_t equal = (elements != NULL) ? NO : is_value(&field, value);
	for (size_t i = 0; i < json_array_size(elements); i++) {
		truth_t each = is_value(&field, json_array_get(elements, i));
		equal = MAX(equal, each);
	}

	if (has_text(match, "op", "!=")) {
		return YES - equal;
	}
	return (has_text(match, "op", "==") || has_text(match, "op", "in")) ? equal : MAYBE;
}

/*! \brief Returns 0 for a statement that is no verdict. */
static unsigned follow_verdict(walk_t *walk, const json_t *statement)
{
	const json_t *jump = json_object_get(statement, "jump");
	const json_t *go = json_object_get(statement, "goto");
	if (jump != NULL) {
		unsigned ends = follow_chain(walk, text_of(jump, "target"));
		return (ends & RETURNS) ? (ends & ~RETURNS) | GOES_ON : ends;
	} else if (go != NULL) {
		return follow_chain(walk, text_of(go, "target"));
	} else if (json_object_get(statement, "accept") != NULL) {
		return ACCEPTS;
	} else if (json_object_get(statement, "drop") != NULL ||
	           json_object_get(statement, "reject") != NULL) {
		return DROPS;
	} else if (json_object_get(statement, "return") != NULL) {
		return RETURNS;
	} else if (json_object_get(statement, "queue") != NULL) {
		return ACCEPTS | DROPS;
	}
	return (json_object_get(statement, "continue") != NULL) ? GOES_ON : 0;
}

static unsigned follow_map(walk_t *walk, const json_t *map)
{
	field_t field = field_of(walk->packet, json_object_get(map, "key"));
	const json_t *pairs = elements_of(walk, json_object_get(map, "data"), "map");
	unsigned ends = 0;
	for (size_t i = 0; i < json_array_size(pairs); i++) {
		const json_t *pair = json_array_get(pairs, i);
		truth_t hit = (field.exists == YES) ? is_value(&field, json_array_get(pair, 0))
		                                    : field.exists;
		ends |= (hit != NO) ? follow_verdict(walk, json_array_get(pair, 1)) : 0;
		if (hit == YES) {
			return ends;
		}
	}
	return ends | GOES_ON;
}

static unsigned follow_rule(walk_t *walk, const json_t *statements)
{
	truth_t reached = YES;
	size_t count = json_array_size(statements);
	for (size_t i = 0; i < count && reached != NO; i++) {
		const json_t *statement = json_array_get(statements, i);
		const json_t *match = json_object_get(statement, "match");
		const json_t *limit = json_object_get(statement, "limit");
		const json_t *map = json_object_get(statement, "vmap");
		unsigned ends =
			(map != NULL) ? follow_map(walk, map) : follow_verdict(walk, statement);

		if (ends != 0) {
			return (reached == YES) ? ends : ends | GOES_ON;
		} else if (match != NULL) {
			truth_t truth = holds(walk, match);
			reached = MIN(reached, truth);
		} else if (limit != NULL) { // One packet is below any rate.
			reached = json_is_true(json_object_get(limit, "inv")) ? NO : reached;
		} else if (json_object_get(statement, "xt") != NULL && i + 1 == count) {
			return DROPS | GOES_ON; // A target of iptables, such as REJECT.
		} else if (json_object_get(statement, "counter") == NULL &&
		           json_object_get(statement, "log") == NULL) {
			reached = MAYBE;
		}
	}
	return GOES_ON;
}

static unsigned follow_chain(walk_t *walk, const char *name)
{
	if (walk->depth > RULESET_DEPTH_MAX || walk->steps >= RULESET_STEPS_MAX) {
		return ACCEPTS | DROPS;
	}

	walk->depth++;
	unsigned ends = GOES_ON;
	for (size_t i = 0; i < json_array_size(walk->items) && (ends & GOES_ON); i++) {
		const json_t *rule = item_at(walk, i, "rule");
		if (rule != NULL && has_text(rule, "chain", name)) {
			walk->steps++;
			ends = (ends & ~GOES_ON) | follow_rule(walk, json_object_get(rule, "expr"));
		}
	}
	walk->depth--;
	return (ends & GOES_ON) ? (ends & ~GOES_ON) | RETURNS : ends;
}

/*! \brief The worst that the base chain's table can do. nft 1.0.6 garbles its flags. */
static fate_t power_of_table(const walk_t *walk)
{
	const json_t *flags = NULL;
	for (size_t i = 0; i < json_array_size(walk->items) && flags == NULL; i++) {
		flags = json_object_get(item_at(walk, i, "table"), "flags");
	}
	const char *first =
		json_string_value(json_is_array(flags) ? json_array_get(flags, 0) : flags);
	if (first != NULL && strcmp(first, "dormant") == 0) {
		return FATE_PASSES;
	}
	bool is_awake =
		flags == NULL || json_is_array(flags) ||
		(first != NULL && (strcmp(first, "owner") == 0 || strcmp(first, "persist") == 0));
	return is_awake ? FATE_DROPPED : FATE_UNSURE;
}

fate_t ruleset_judge(const json_t *ruleset, const arrival_t *packet, const json_t **chain)
{
	walk_t walk = { .items = json_object_get(ruleset, "nftables"), .packet = packet };
	const char *family = (packet->target.size == HN_IPV4_SIZE) ? "ip" : "ip6";
	fate_t worst = FATE_PASSES;

	// Every base chain has to let it pass.
	for (size_t i = 0; i < json_array_size(walk.items); i++) {
		walk.base = json_object_get(json_array_get(walk.items, i), "chain");
		if (!has_text(walk.base, "hook", "input") ||
		    !(has_text(walk.base, "family", "inet") ||
		      has_text(walk.base, "family", family))) {
			continue;
		}
		unsigned ends = follow_chain(&walk, text_of(walk.base, "name"));
		if (ends & RETURNS) {
			ends |= has_text(walk.base, "policy", "drop") ? DROPS : ACCEPTS;
		}
		fate_t fate = !(ends & DROPS)    ? FATE_PASSES
		              : (ends & ACCEPTS) ? FATE_UNSURE
		                                 : FATE_DROPPED;
		fate_t power = power_of_table(&walk);
		fate = MIN(fate, power);
		if (fate > worst) {
			worst = fate;
			*chain = walk.base;
		}
	}
	return worst;
}
