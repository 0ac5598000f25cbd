// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/broker/push/diff.h"
#include "common/base/util.h"

/*! \brief Both sets are sorted, so the client has `new` up to its cursor and `old` from its own. */
typedef struct {
	dso_writer_t *writer;
	const diff_filter_t *filter;
	hn_records_t old, new;
	const hn_rr_t *was, *is; // NULL at the end.
	int last_type;           // Of the latest record of `new` that was passed, or -1.
} merge_t;

static int compare(const hn_rr_t *a, const hn_rr_t *b)
{
	if (a == NULL || b == NULL) {
		return (a == NULL) ? 1 : -1;
	} else if (hn_rr_type(a) != hn_rr_type(b)) {
		return hn_rr_type(a) - hn_rr_type(b);
	}
	int order = memcmp(a->data, b->data, MIN(hn_rr_length(a), hn_rr_length(b)));
	return (order != 0) ? order : hn_rr_length(a) - hn_rr_length(b);
}

static bool is_told(const merge_t *merge, const hn_rr_t *rr, bool added)
{
	const diff_filter_t *filter = merge->filter;
	return dso_can_carry(filter->owner, rr) &&
	       filter->wanted(filter->context, hn_rr_type(rr), added);
}

static bool tell(const merge_t *merge, const hn_rr_t *rr, uint32_t ttl)
{
	return !is_told(merge, rr, ttl != DSO_TTL_REMOVE) ||
	       dso_write_change(merge->writer, merge->filter->owner, hn_rr_type(rr), ttl, rr->data,
	                        hn_rr_length(rr));
}

static bool has_type(const hn_rr_t *rr, uint16_t type)
{
	return rr != NULL && hn_rr_type(rr) == type;
}

/*! \brief Like the next, returns false if the message is full. */
static bool remove_next(merge_t *merge)
{
	uint16_t type = hn_rr_type(merge->was);
	const hn_rr_t *next = hn_records_next(&merge->old, merge->was);
	bool whole_set = has_type(next, type) && !has_type(merge->is, type) &&
	                 merge->last_type != type && is_told(merge, merge->was, false);
	if (whole_set ? !dso_write_change(merge->writer, merge->filter->owner, type,
	                                  DSO_TTL_REMOVE_SET, NULL, 0)
	              : !tell(merge, merge->was, DSO_TTL_REMOVE)) {
		return false;
	}

	while (whole_set && has_type(next, type)) {
		next = hn_records_next(&merge->old, next);
	}
	merge->was = next;
	return true;
}

/*! \brief A record whose TTL has changed is added again. */
static bool add_next(merge_t *merge, bool known)
{
	// Higher values mean removal; RFC 2181 8 allows none of them.
	uint32_t ttl = hn_rr_ttl(merge->is);
	if ((!known || hn_rr_ttl(merge->was) != ttl) &&
	    !tell(merge, merge->is, MIN(ttl, (uint32_t)INT32_MAX))) {
		return false;
	}

	merge->last_type = hn_rr_type(merge->is);
	merge->is = hn_records_next(&merge->new, merge->is);
	if (known) {
		merge->was = hn_records_next(&merge->old, merge->was);
	}
	return true;
}

static bool has_several_types(const hn_records_t *records)
{
	const hn_rr_t *first = hn_records_next(records, NULL);
	HN_RR_FOREACH (rr, records) {
		if (hn_rr_type(rr) != hn_rr_type(first)) {
			return true;
		}
	}
	return false;
}

static bool write_changes(merge_t *merge)
{
	if (merge->is == NULL && merge->filter->all_types && has_several_types(&merge->old)) {
		return dso_write_change(merge->writer, merge->filter->owner, KNOT_RRTYPE_ANY,
		                        DSO_TTL_REMOVE_SET, NULL, 0);
	}

	while (merge->was != NULL || merge->is != NULL) {
		int order = compare(merge->was, merge->is);
		if (!((order < 0) ? remove_next(merge) : add_next(merge, order == 0))) {
			return false;
		}
	}
	return true;
}

static uint32_t offset_of(const hn_records_t *records, const hn_rr_t *rr)
{
	return (rr != NULL) ? (size_t)((const uint8_t *)rr - records->bytes) : records->size;
}

int diff_write(dso_writer_t *writer, const diff_filter_t *filter, snapshot_t **sent,
               snapshot_t *present)
{
	merge_t merge = { writer, filter, snapshot_records(*sent), snapshot_records(present),
		          .last_type = -1 };
	merge.was = hn_records_next(&merge.old, NULL);
	merge.is = hn_records_next(&merge.new, NULL);

	bool whole = write_changes(&merge);
	hn_records_t head = { merge.new.bytes, offset_of(&merge.new, merge.is) };
	hn_records_t tail = { (uint8_t *)merge.was,
		              merge.old.size - offset_of(&merge.old, merge.was) };
	snapshot_t *reached = whole ? snapshot_hold(present) : NULL;
	if (!whole && head.size + tail.size > 0 && (reached = snapshot_make(head, tail)) == NULL) {
		return KNOT_ENOMEM;
	}

	snapshot_release(*sent);
	*sent = reached;
	return whole ? KNOT_EOK : KNOT_ESPACE;
}
