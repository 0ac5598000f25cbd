# SPDX-License-Identifier: GPL-3.0-or-later

common_sources += files(
  'bytes.c',
  'epoch.c',
  'event.c',
  'file.c',
  'lane.c',
  'loop.c',
  'map.c',
  'move.c',
  'text.c',
  'thread.c',
  'timer.c',
  'util.c',
)
