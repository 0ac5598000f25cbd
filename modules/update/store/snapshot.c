// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <fcntl.h>
#include <lmdb.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/util.h"
#include "modules/update/store/snapshot.h"

/*! \brief A reader that computes for so long runs in circles. */
#define READ_CPU_SECONDS 10

/*! \brief One that takes so long waits for a disk that hangs. */
#define READ_SECONDS 60

/*! \brief Ample for what LMDB allocates beside its map. */
#define READ_HEAP_SIZE (1 << 20)

typedef enum {
	READ_INTERRUPTED,
	READ_STARVED,
	READ_BROKEN,
	READ_WHOLE,
} outcome_t;

/*! \brief Memory that the child shares with us. It keeps what was copied before a crash. */
typedef struct {
	volatile outcome_t outcome;
	int shortage; // What the child was starved of, as an error code.
	size_t transaction;
	size_t count; // Of entries, as LMDB has noted it.
	entries_t entries;
	uint8_t room[];
} tray_t;

static tray_t *child_tray;

static void on_crash(int number)
{
	child_tray->outcome = READ_BROKEN;
	_exit(0);
}

static void on_assertion(MDB_env *env, const char *message)
{
	on_crash(SIGABRT);
}

static void confine_child(tray_t *tray)
{
	child_tray = tray;
	prctl(PR_SET_PDEATHSIG, SIGKILL);

	static const int crashes[] = { SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGXCPU };
	sigset_t blocked;
	sigfillset(&blocked);
	for (size_t i = 0; i < HN_COUNT(crashes); i++) {
		signal(crashes[i], on_crash);
		sigdelset(&blocked, crashes[i]);
	}
	signal(SIGALRM, SIG_DFL);
	sigdelset(&blocked, SIGALRM);
	sigprocmask(SIG_SETMASK, &blocked, NULL);

	setrlimit(RLIMIT_CPU, &(struct rlimit){ READ_CPU_SECONDS, READ_SECONDS });
	alarm(READ_SECONDS);
}

static bool has_memory(size_t size)
{
	void *probe = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	return probe != MAP_FAILED && munmap(probe, size) == 0;
}

/*! \brief Descriptors or memory may have run out since check_readable(), which is no damage. */
static outcome_t judge_failure(tray_t *tray, int lmdb_error)
{
	tray->shortage = -lmdb_error;
	return hn_is_shortage(tray->shortage) ? READ_STARVED : READ_BROKEN;
}

static int open_file(MDB_env *env, const char *path, size_t size)
{
	int ret = mdb_env_set_assert(env, on_assertion);
	ret = (ret == MDB_SUCCESS) ? mdb_env_set_mapsize(env, size) : ret;
	ret = (ret == MDB_SUCCESS)
	              ? mdb_env_open(env, path, MDB_NOSUBDIR | MDB_NOLOCK | MDB_RDONLY, 0)
	              : ret;

	// LMDB maps as many pages as the header names, and a damaged one can name more than fit.
	return (ret == ENOMEM && has_memory(size + READ_HEAP_SIZE)) ? MDB_INVALID : ret;
}

/*! \brief The child's work. Its exit frees everything. */
static outcome_t copy_out(tray_t *tray, const char *path, MDB_cursor_op step)
{
	MDB_env *env;
	MDB_txn *txn;
	MDB_dbi dbi;
	MDB_stat totals;
	MDB_cursor *cursor;
	int ret = mdb_env_create(&env);
	ret = (ret == MDB_SUCCESS) ? open_file(env, path, tray->entries.capacity) : ret;
	ret = (ret == MDB_SUCCESS) ? mdb_txn_begin(env, NULL, MDB_RDONLY, &txn) : ret;
	ret = (ret == MDB_SUCCESS) ? mdb_dbi_open(txn, NULL, 0, &dbi) : ret;
	ret = (ret == MDB_SUCCESS) ? mdb_stat(txn, dbi, &totals) : ret;
	ret = (ret == MDB_SUCCESS) ? mdb_cursor_open(txn, dbi, &cursor) : ret;
	if (ret != MDB_SUCCESS) {
		return judge_failure(tray, ret);
	}
	tray->transaction = mdb_txn_id(txn);
	tray->count = totals.ms_entries;

	MDB_val key, value;
	while ((ret = mdb_cursor_get(cursor, &key, &value, step)) == MDB_SUCCESS) {
		entry_t entry = { { key.mv_data, key.mv_size }, { value.mv_data, value.mv_size } };
		if (key.mv_size <= ENTRY_KEY_MAX && value.mv_size <= ENTRY_VALUE_MAX &&
		    !entries_fit(&tray->entries, entry)) {
			break;
		}
	}
	return (ret == MDB_NOTFOUND) ? READ_WHOLE : READ_BROKEN;
}

static int fill_tray(tray_t *tray, const char *path, MDB_cursor_op step)
{
	tray->outcome = READ_INTERRUPTED;
	tray->entries.size = 0;

	pid_t child = fork();
	if (child < 0) {
		return knot_map_errno();
	} else if (child == 0) {
		confine_child(tray);
		tray->outcome = copy_out(tray, path, step);
		_exit(0);
	}

	while (waitpid(child, NULL, 0) < 0 && errno == EINTR) {
	}
	return (tray->outcome == READ_INTERRUPTED) ? KNOT_ETIMEOUT
	       : (tray->outcome == READ_STARVED)   ? tray->shortage
	                                           : KNOT_EOK;
}

/*! \brief Whether one key sorts before another. An empty key stands for no bound. */
static bool precedes(store_bytes_t low, store_bytes_t high)
{
	if (low.size == 0 || high.size == 0) {
		return true;
	}
	int order = memcmp(low.bytes, high.bytes, MIN(low.size, high.size));
	return order < 0 || (order == 0 && low.size < high.size);
}

/*! \brief The keys between which nothing has been kept yet. */
typedef struct {
	uint8_t low[ENTRY_KEY_MAX], high[ENTRY_KEY_MAX];
	size_t low_size, high_size;
	size_t kept;
} gap_t;

static int keep_sound(snapshot_t *snapshot, const entries_t *found, MDB_cursor_op step, gap_t *gap)
{
	entry_t entry;
	for (size_t position = 0; entries_next(found, &position, &entry);) {
		unsigned version = entry_version(entry);
		if (version > FORMAT_VERSION) {
			snapshot->new_version = version;
		}
		if (version != FORMAT_VERSION ||
		    !precedes((store_bytes_t){ gap->low, gap->low_size }, entry.key) ||
		    !precedes(entry.key, (store_bytes_t){ gap->high, gap->high_size })) {
			continue;
		}

		int ret = entries_add(&snapshot->entries, entry);
		if (ret != KNOT_EOK) {
			return ret;
		}
		snapshot->records += (entry_table(entry) != TABLE_CLOCK);
		gap->kept++;
		memcpy((step == MDB_NEXT) ? gap->low : gap->high, entry.key.bytes, entry.key.size);
		*((step == MDB_NEXT) ? &gap->low_size : &gap->high_size) = entry.key.size;
	}
	return KNOT_EOK;
}

static int read_through(snapshot_t *snapshot, tray_t *tray, const char *path)
{
	gap_t gap = { 0 };
	int ret = fill_tray(tray, path, MDB_NEXT);
	if (ret == KNOT_EOK) {
		ret = keep_sound(snapshot, &tray->entries, MDB_NEXT, &gap);
	}
	snapshot->transaction = tray->transaction;
	snapshot->damaged = tray->outcome != READ_WHOLE || gap.kept != tray->count || gap.kept == 0;

	// What lies behind a bad page can be reached from the other end.
	if (ret == KNOT_EOK && snapshot->damaged) {
		ret = fill_tray(tray, path, MDB_PREV);
		if (ret == KNOT_EOK) {
			ret = keep_sound(snapshot, &tray->entries, MDB_PREV, &gap);
		}
	}
	return ret;
}

/*! \brief Rules out all that could make LMDB fail on a sound file. */
static int check_readable(const char *path, off_t *size)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0) {
		return -errno;
	}

	struct stat status;
	int ret = (fstat(fd, &status) == 0) ? KNOT_EOK : -errno;
	if (ret == KNOT_EOK && !S_ISREG(status.st_mode)) {
		ret = KNOT_EFILE;
	}
	if (ret == KNOT_EOK) {
		*size = MIN(status.st_size, (off_t)DATABASE_SIZE_MAX);

		// Twice the size, as the tray has to fit in as well.
		size_t length = 2 * *size + 1;
		void *map = mmap(NULL, length, PROT_READ, MAP_SHARED, fd, 0);
		ret = (map != MAP_FAILED) ? munmap(map, length) : -errno;
	}
	close(fd);

	return ret;
}

int snapshot_read(snapshot_t *snapshot, const char *path)
{
	*snapshot = (snapshot_t){ 0 };
	off_t size = 0;
	int ret = check_readable(path, &size);
	if (ret != KNOT_EOK) {
		return (ret == KNOT_ENOENT) ? KNOT_EOK : ret;
	}

	// An entry takes less room in a list than in LMDB.
	tray_t *tray = mmap(NULL, sizeof(*tray) + size, PROT_READ | PROT_WRITE,
	                    MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (tray == MAP_FAILED) {
		return KNOT_ENOMEM;
	}
	tray->entries = (entries_t){ .bytes = tray->room, .capacity = size };
	ret = read_through(snapshot, tray, path);
	munmap(tray, sizeof(*tray) + size);

	unsigned new_version = snapshot->new_version;
	if (ret != KNOT_EOK || new_version != 0) {
		snapshot_clear(snapshot);
		snapshot->new_version = new_version;
	}
	return ret;
}

void snapshot_clear(snapshot_t *snapshot)
{
	entries_clear(&snapshot->entries);
	*snapshot = (snapshot_t){ 0 };
}
