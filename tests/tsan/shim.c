// SPDX-License-Identifier: GPL-3.0-or-later

/*
 * A preloaded library that tells ThreadSanitizer what order liburcu guarantees, and no more.
 * Neither liburcu nor knotd is instrumented, so it sees none of their barriers.
 */

#include <dlfcn.h>
#include <libknot/dname.h>
#include <stdlib.h>
#include <urcu.h>

// NOLINTBEGIN(bugprone-reserved-identifier): the sanitizer's and liburcu's names.

void __tsan_acquire(void *address);
void __tsan_release(void *address);

#define NEXT(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

static char readers; // Released by each that leaves, acquired after a grace period.
static char swaps;   // Released when knotd publishes a configuration or a zone.

void urcu_memb_read_unlock(void)
{
	__tsan_release(&readers);
	NEXT(urcu_memb_read_unlock)();
}

void urcu_memb_synchronize_rcu(void)
{
	NEXT(urcu_memb_synchronize_rcu)();
	__tsan_acquire(&readers);
}

typedef struct {
	struct rcu_head rcu;
	struct rcu_head *head;
	void (*callback)(struct rcu_head *head);
} deferred_t;

static void run_deferred(struct rcu_head *rcu)
{
	deferred_t *deferred = (deferred_t *)rcu;
	__tsan_acquire(deferred);
	__tsan_acquire(&readers);
	deferred->callback(deferred->head);
	free(deferred);
}

void urcu_memb_call_rcu(struct rcu_head *head, void (*callback)(struct rcu_head *head))
{
	deferred_t *deferred = malloc(sizeof(*deferred));
	if (deferred == NULL) {
		abort();
	}
	*deferred = (deferred_t){ .head = head, .callback = callback };
	__tsan_release(deferred);
	NEXT(urcu_memb_call_rcu)(&deferred->rcu, run_deferred);
}

void *rcu_xchg_pointer_sym(void **place, void *value);

void *rcu_xchg_pointer_sym(void **place, void *value)
{
	__tsan_release(&swaps);
	return NEXT(rcu_xchg_pointer_sym)(place, value);
}

/* knotd reads those pointers inline. It then calls this to find the zone, and then the hooks. */
uint8_t *knot_dname_lf(const knot_dname_t *name, knot_dname_storage_t storage)
{
	__tsan_acquire(&swaps);
	return NEXT(knot_dname_lf)(name, storage);
}

bool cds_wfcq_enqueue(cds_wfcq_head_ptr_t head, struct cds_wfcq_tail *tail,
                      struct cds_wfcq_node *node)
{
	__tsan_release(node);
	return NEXT(cds_wfcq_enqueue)(head, tail, node);
}

struct cds_wfcq_node *__cds_wfcq_dequeue_blocking(cds_wfcq_head_ptr_t head,
                                                  struct cds_wfcq_tail *tail)
{
	struct cds_wfcq_node *node = NEXT(__cds_wfcq_dequeue_blocking)(head, tail);
	if (node != NULL) {
		__tsan_acquire(node);
	}
	return node;
}

// NOLINTEND(bugprone-reserved-identifier)
