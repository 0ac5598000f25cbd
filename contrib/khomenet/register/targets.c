// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/register/targets.h"

/*! \brief A weight of 0 has this small a chance beside a weight of 1. */
#define TICKETS_PER_WEIGHT 100

static unsigned choose(const target_t *targets, unsigned count, uint32_t (*draw)(uint32_t limit))
{
	// Each takes the place of the one chosen so far, by its share of the tickets so far.
	unsigned chosen = 0;
	uint32_t total = 0;
	for (unsigned i = 0; i < count; i++) {
		if (targets[i].priority > targets[chosen].priority) {
			continue;
		}
		uint32_t tickets =
			(targets[i].weight > 0) ? TICKETS_PER_WEIGHT * targets[i].weight : 1;
		total = (targets[i].priority < targets[chosen].priority) ? tickets
		                                                         : total + tickets;
		chosen = (draw(total) < tickets) ? i : chosen;
	}
	return chosen;
}

void targets_order(target_t *targets, unsigned count, uint32_t (*draw)(uint32_t limit))
{
	for (; count > 1; targets++, count--) {
		target_t *next = &targets[choose(targets, count, draw)], moved = targets[0];
		targets[0] = *next;
		*next = moved;
	}
}
