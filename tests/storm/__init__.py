# SPDX-License-Identifier: GPL-3.0-or-later
"""Every kind of traffic at once against one knotd, while faults strike it; see doc/testing.md."""
