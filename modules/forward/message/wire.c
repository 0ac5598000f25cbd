// SPDX-License-Identifier: GPL-3.0-or-later

#include "modules/forward/message/wire.h"
#include "common/glue/compat.h"

bool record_read(record_t *record, const uint8_t *message, size_t size, size_t *position)
{
	const uint8_t *owner = message + *position;
	int owner_size = knot_dname_wire_check(owner, message + size, message);
	if (owner_size <= 0 || size - *position < owner_size + sizeof(hn_rr_t)) {
		return false;
	}

	*record = (record_t){ message, owner, (const hn_rr_t *)(owner + owner_size) };
	*position += owner_size + hn_rr_size(record->rr);
	return *position <= size;
}

void record_owner(const record_t *record, knot_dname_storage_t out)
{
	(void)knot_dname_unpack(out, record->owner, KNOT_DNAME_MAXLEN, record->message);
	knot_dname_to_lower(out);
}

/*! \brief Expands a name in the data. Returns the bytes that it takes there, or 0. */
static size_t unpack(const record_t *record, size_t offset, knot_dname_storage_t out)
{
	size_t length = hn_rr_length(record->rr);
	if (offset >= length) {
		return 0;
	}

	const uint8_t *data = record->rr->data;
	int size = knot_dname_wire_check(data + offset, data + length, record->message);
	if (size <= 0) {
		return 0;
	}
	(void)knot_dname_unpack(out, data + offset, KNOT_DNAME_MAXLEN, record->message);
	return size;
}

bool record_target(const record_t *record, size_t offset, knot_dname_storage_t out)
{
	if (unpack(record, offset, out) == 0) {
		return false;
	}
	knot_dname_to_lower(out);
	return true;
}

static void fail(writer_t *writer, int error)
{
	if (writer->error == KNOT_EOK) {
		writer->error = error;
	}
}

static void put_bytes(writer_t *writer, const void *bytes, size_t size)
{
	if (writer->size + size > writer->limit) {
		fail(writer, KNOT_ESPACE);
	}
	if (writer->error == KNOT_EOK) {
		memcpy(writer->wire + writer->size, bytes, size);
		writer->size += size;
	}
}

/*! \brief Notes the labels of a complete name, up to its end or its pointer. */
static void note_labels(writer_t *writer, size_t position)
{
	while (position < KNOT_WIRE_PTR_MAX && writer->label_count < WRITER_LABELS_MAX &&
	       writer->wire[position] != 0 && !knot_wire_is_pointer(writer->wire + position)) {
		writer->labels[writer->label_count++] = position;
		position += 1 + writer->wire[position];
	}
}

/*! \brief Compares bytes, so that compression keeps the letter case of names in the data. */
static bool is_written_at(const writer_t *writer, size_t position, const knot_dname_t *name)
{
	const uint8_t *label = writer->wire + position;
	while (*label == *name && *name != 0 && memcmp(label + 1, name + 1, *name) == 0) {
		label = knot_wire_next_label(label, writer->wire);
		name += 1 + *name;
	}
	return *label == 0 && *name == 0;
}

static uint16_t find_name(const writer_t *writer, const knot_dname_t *name)
{
	for (unsigned i = 0; i < writer->label_count; i++) {
		if (is_written_at(writer, writer->labels[i], name)) {
			return writer->labels[i];
		}
	}
	return 0;
}

static void put_compressed(writer_t *writer, const knot_dname_t *name)
{
	size_t start = writer->size;
	uint16_t known = 0;
	for (; *name != 0 && (known = find_name(writer, name)) == 0; name += 1 + *name) {
		put_bytes(writer, name, 1 + *name);
	}

	if (known != 0) {
		uint8_t pointer[sizeof(uint16_t)];
		hn_wire_put_pointer(pointer, known);
		put_bytes(writer, pointer, sizeof(pointer));
	} else {
		put_bytes(writer, name, 1);
	}

	if (writer->error == KNOT_EOK) {
		note_labels(writer, start);
	}
}

/*! \brief It keeps its case (RFC 1035 2.3.3), unless it can point to the lower-case question. */
static void put_owner(writer_t *writer, const record_t *record)
{
	knot_dname_storage_t owner;
	record_owner(record, owner);
	if (!is_written_at(writer, KNOT_WIRE_HEADER_SIZE, owner)) {
		(void)knot_dname_unpack(owner, record->owner, KNOT_DNAME_MAXLEN, record->message);
	}
	put_compressed(writer, owner);
}

static size_t put_name_field(writer_t *writer, const record_t *record, size_t offset, int kind)
{
	knot_dname_storage_t name;
	size_t size = unpack(record, offset, name);
	if (size == 0) {
		fail(writer, KNOT_EMALF);
	} else if (kind == KNOT_RDATA_WF_COMPRESSIBLE_DNAME) {
		put_compressed(writer, name);
	} else {
		put_bytes(writer, name, knot_dname_size(name));
	}
	return size;
}

/*! \brief Copies one field of a type's descriptor and returns its size in the source. */
static size_t put_field(writer_t *writer, const record_t *record, size_t offset, int kind)
{
	const uint8_t *field = record->rr->data + offset;
	int left = hn_rr_length(record->rr) - offset;
	int size = hn_block_is_remainder(kind) ? left : kind;

	switch (kind) {
	case KNOT_RDATA_WF_COMPRESSIBLE_DNAME:
	case KNOT_RDATA_WF_DECOMPRESSIBLE_DNAME:
	case KNOT_RDATA_WF_FIXED_DNAME:
		return put_name_field(writer, record, offset, kind);
	case KNOT_RDATA_WF_NAPTR_HEADER:
		size = knot_naptr_header_size(field, field + left);
		break;
	default:
		break;
	}

	if (size < 0 || size > left) {
		fail(writer, KNOT_EMALF);
		return 0;
	}
	put_bytes(writer, field, size);
	return size;
}

static void put_data(writer_t *writer, const record_t *record)
{
	uint16_t type = hn_rr_type(record->rr);
	const knot_rdata_descriptor_t *descriptor = knot_get_rdata_descriptor(type);
	if (descriptor->type_name == NULL) {
		descriptor = knot_get_obsolete_rdata_descriptor(type);
	}

	size_t offset = 0;
	for (const int *kind = descriptor->block_types; *kind != KNOT_RDATA_WF_END; kind++) {
		offset += put_field(writer, record, offset, *kind);
	}

	// Clients that parse strictly would reject the whole message for an empty TXT.
	bool may_be_empty = descriptor->type_name == NULL || type == KNOT_RRTYPE_APL ||
	                    type == KNOT_RRTYPE_NULL;
	if (offset != hn_rr_length(record->rr) || (offset == 0 && !may_be_empty)) {
		fail(writer, KNOT_EMALF);
	}
}

void writer_init(writer_t *writer, uint8_t *wire, size_t size, size_t limit)
{
	*writer = (writer_t){ .wire = wire, .size = size, .limit = limit };
	note_labels(writer, KNOT_WIRE_HEADER_SIZE);
}

void writer_put(writer_t *writer, const record_t *record, uint32_t ttl)
{
	put_owner(writer, record);

	hn_rr_t *copy = (hn_rr_t *)(writer->wire + writer->size);
	put_bytes(writer, record->rr, sizeof(*copy));
	put_data(writer, record);

	if (writer->error == KNOT_EOK) {
		knot_wire_write_u32(copy->ttl, ttl);
		knot_wire_write_u16(copy->length, writer->wire + writer->size - copy->data);
	}
}
