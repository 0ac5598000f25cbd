// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief The EDNS Padding option (RFC 7830), on messages that must otherwise stay as they are.
 */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HN_PADDING_BLOCK 468 /*!< For replies (RFC 8467 4.1). */

/*! \brief Has the message an OPT with this option, whether it is signed or not? */
bool hn_has_option(const uint8_t *wire, size_t size, uint16_t code);

/*!
 * \brief Pads a message that ends in an OPT without the option, and returns its new size.
 *
 * \param room  The size of the buffer. A message that would outgrow it stays as it is.
 */
size_t hn_pad(uint8_t *wire, size_t size, size_t room);
