# SPDX-License-Identifier: GPL-3.0-or-later

common_sources += files(
  'attention.c',
  'command.c',
  'control.c',
  'global.c',
  'module.c',
  'origin.c',
  'pipeline.c',
  'service_json.c',
  'storage.c',
  'stored.c',
  'zone_list.c',
)
