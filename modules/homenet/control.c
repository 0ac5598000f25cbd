// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "common/base/text.h"
#include "common/names/records.h"
#include "modules/homenet/control.h"

#define CONTROL_TIMEOUT_MS 5000

struct control {
	knot_ctl_t *socket;
	bool connected;
	hn_control_take_f take;
	void *context;
	hn_text_t refusal;
	zs_scanner_t scanner;
};

static int start_scanner(zs_scanner_t *scanner)
{
	return (zs_init(scanner, ".", KNOT_CLASS_IN, 0) == 0) ? KNOT_EOK : KNOT_ENOMEM;
}

int control_open(const char *socket_path, control_t **control)
{
	// The scanner has 200 KiB, which malloc() would keep for this thread's successors.
	control_t *opened = mmap(NULL, sizeof(*opened), PROT_READ | PROT_WRITE,
	                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (opened == MAP_FAILED) {
		return KNOT_ENOMEM;
	}

	opened->socket = knot_ctl_alloc();
	int ret = (opened->socket != NULL) ? start_scanner(&opened->scanner) : KNOT_ENOMEM;
	if (ret == KNOT_EOK) {
		knot_ctl_set_timeout(opened->socket, CONTROL_TIMEOUT_MS);
		ret = knot_ctl_connect(opened->socket, socket_path);
	}
	if (ret != KNOT_EOK) {
		control_close(opened);
		return ret;
	}

	opened->connected = true;
	*control = opened;
	return KNOT_EOK;
}

void control_close(control_t *control)
{
	if (control->connected) {
		(void)knot_ctl_send(control->socket, KNOT_CTL_TYPE_END, NULL);
	}
	knot_ctl_free(control->socket);
	zs_deinit(&control->scanner);
	munmap(control, sizeof(*control));
}

void control_be_patient(control_t *control)
{
	knot_ctl_set_timeout(control->socket, 0);
}

static int take_line(void *context, knot_ctl_data_t line)
{
	control_t *control = context;
	const char *error = line[KNOT_CTL_IDX_ERROR];
	if (error != NULL) {
		snprintf(control->refusal.text, sizeof(control->refusal.text), "%s", error);
		return KNOT_EOK;
	}
	return (control->take != NULL) ? control->take(control->context, line) : KNOT_EOK;
}

int control_run(control_t *control, knot_ctl_data_t *request, hn_control_take_f take, void *context)
{
	control->refusal.text[0] = '\0';
	control->take = take;
	control->context = context;
	int ret = hn_control_run(control->socket, request, take_line, control);
	return (ret == KNOT_EOK && control->refusal.text[0] != '\0') ? KNOT_EDENIED : ret;
}

const char *control_refusal(const control_t *control)
{
	return control->refusal.text;
}

bool control_refused_with(const control_t *control, int code)
{
	return strcmp(control->refusal.text, knot_strerror(code)) == 0;
}

/*! \brief The scanner takes any bytes in the generic form of RFC 3597, whatever the type. */
static int check_data(const zs_scanner_t *scanner)
{
	hn_records_t alone = { 0 };
	int ret =
		hn_records_add(&alone, scanner->r_type, 0, scanner->r_data, scanner->r_data_length);
	// libknot counts SIG among the metatypes, but a zone can have one.
	if (ret == KNOT_EOK && scanner->r_type != KNOT_RRTYPE_SIG &&
	    !hn_records_are_sound(&alone)) {
		ret = KNOT_EPARSEFAIL;
	}
	hn_records_clear(&alone);
	return ret;
}

int control_scan(control_t *control, knot_ctl_data_t line, const zs_scanner_t **record)
{
	const char *owner = line[KNOT_CTL_IDX_OWNER], *ttl = line[KNOT_CTL_IDX_TTL];
	const char *type = line[KNOT_CTL_IDX_TYPE];
	const char *rdata = (line[KNOT_CTL_IDX_DATA] != NULL) ? line[KNOT_CTL_IDX_DATA] : "";
	if (owner == NULL || ttl == NULL || type == NULL) {
		return KNOT_EMALF;
	}

	// knotd prints names of types, such as NULL, that its scanner knows only by number.
	char numbered[sizeof("TYPE65535")];
	uint16_t number;
	if (strncmp(rdata, "\\#", 2) == 0 && knot_rrtype_from_string(type, &number) == 0) {
		snprintf(numbered, sizeof(numbered), "TYPE%u", number);
		type = numbered;
	}

	char *text = NULL;
	int length = asprintf(&text, "%s %s %s %s\n", owner, ttl, type, rdata);
	if (length < 0) {
		return KNOT_ENOMEM;
	}
	zs_scanner_t *scanner = &control->scanner;
	bool parsed = zs_set_input_string(scanner, text, length) == 0 &&
	              zs_parse_record(scanner) == 0 && scanner->state == ZS_STATE_DATA;
	free(text);

	if (!parsed) {
		// An error may leave the scanner in the middle of a record.
		zs_deinit(scanner);
		return (start_scanner(scanner) == KNOT_EOK) ? KNOT_EPARSEFAIL : KNOT_ENOMEM;
	}
	*record = scanner;
	return check_data(scanner);
}
