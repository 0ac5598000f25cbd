// SPDX-License-Identifier: GPL-3.0-or-later

#include <libknot/libknot.h>
#include <unistd.h>

#include "common/base/util.h"
#include "tests/fuzz/requests/rig.h"

#define LINES_MAX 64
#define TEXT_MAX  8192

// A command that knotd skips is repeated for as long as it does, and a script never changes.
#define PAUSES_MAX 3

/*! \brief As an error, it breaks the connection. */
#define HANG_UP "!"

static const char sound_zone[] =
	"zone-read\t\tx.example.\t\t\tx.example.\t60\tSOA\t. . 1 60 60 60 60\n"
	"zone-read\t\tx.example.\t\t\tx.example.\t60\tNS\tns.example.\n"
	"zone-read\t\tx.example.\t\t\tx.example.\t60\tCDS\t1 13 2 00\n"
	"conf-read\t\t\tdomain\t\t\t\t\tx.example.\n"
	"conf-get\tno active transaction\n"
	"zone-begin\toperation not permitted";

static knot_ctl_data_t lines[LINES_MAX];
static size_t line_count;

// The lines that the request under way has yet to get.
static bool pending[LINES_MAX];

static unsigned pauses; // On this connection.

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's name.
__typeof__(usleep) __wrap_usleep;

int __wrap_usleep(useconds_t time)
{
	pauses++;
	return 0;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

void control_script(const uint8_t *text, size_t size)
{
	static const knot_ctl_idx_t columns[] = {
		KNOT_CTL_IDX_CMD,  KNOT_CTL_IDX_ERROR, KNOT_CTL_IDX_ZONE,
		KNOT_CTL_IDX_ITEM, KNOT_CTL_IDX_ID,    KNOT_CTL_IDX_OWNER,
		KNOT_CTL_IDX_TTL,  KNOT_CTL_IDX_TYPE,  KNOT_CTL_IDX_DATA,
	};
	static char copy[TEXT_MAX + 1];
	size = (text != NULL) ? MIN(size, TEXT_MAX) : strlen(sound_zone);
	memcpy(copy, (text != NULL) ? text : (const uint8_t *)sound_zone, size);
	copy[size] = '\0';

	memset(lines, 0, sizeof(lines));
	char *rest = copy;
	for (line_count = 0; rest != NULL && line_count < LINES_MAX; line_count++) {
		char *line = strsep(&rest, "\n");
		for (size_t i = 0; i < HN_COUNT(columns) && line != NULL; i++) {
			const char *field = strsep(&line, "\t");
			lines[line_count][columns[i]] = (field[0] != '\0') ? field : NULL;
		}
	}
}

static bool agree(knot_ctl_data_t request, knot_ctl_data_t line, knot_ctl_idx_t index)
{
	// A request may leave out a zone's last dot.
	return request[index] == NULL || line[index] == NULL ||
	       strncmp(request[index], line[index], strlen(request[index])) == 0;
}

int knot_ctl_connect(knot_ctl_t *socket, const char *path)
{
	pauses = 0;
	return KNOT_EOK;
}

int knot_ctl_send(knot_ctl_t *socket, knot_ctl_type_t type, knot_ctl_data_t *request)
{
	for (size_t i = 0; i < line_count && type == KNOT_CTL_TYPE_DATA; i++) {
		pending[i] = lines[i][KNOT_CTL_IDX_CMD] != NULL &&
		             agree(*request, lines[i], KNOT_CTL_IDX_CMD) &&
		             agree(*request, lines[i], KNOT_CTL_IDX_ZONE) &&
		             agree(*request, lines[i], KNOT_CTL_IDX_ITEM) &&
		             agree(*request, lines[i], KNOT_CTL_IDX_TYPE);

		// An error without a type is for the whole zone, and lets each type be read.
		pending[i] &= lines[i][KNOT_CTL_IDX_ERROR] == NULL ||
		              (lines[i][KNOT_CTL_IDX_TYPE] == NULL) ==
		                      ((*request)[KNOT_CTL_IDX_TYPE] == NULL);
	}
	return (pauses < PAUSES_MAX) ? KNOT_EOK : KNOT_ECONN;
}

int knot_ctl_receive(knot_ctl_t *socket, knot_ctl_type_t *type, knot_ctl_data_t *unit)
{
	*type = KNOT_CTL_TYPE_BLOCK;
	for (size_t i = 0; i < line_count && *type == KNOT_CTL_TYPE_BLOCK; i++) {
		if (pending[i]) {
			const char *error = lines[i][KNOT_CTL_IDX_ERROR];
			pending[i] = false;
			*type = (error != NULL && strcmp(error, HANG_UP) == 0) ? KNOT_CTL_TYPE_END
			                                                       : KNOT_CTL_TYPE_DATA;
			memcpy((void *)*unit, (const void *)lines[i], sizeof(*unit));
		}
	}
	return KNOT_EOK;
}
