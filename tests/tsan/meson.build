# SPDX-License-Identifier: GPL-3.0-or-later

shared_module(
  'test-tsan',
  'shim.c',
  name_prefix: '',
  c_args: '-fno-sanitize=thread',
  override_options: ['b_asneeded=false'], # It reaches liburcu by dlsym() alone.
  dependencies: [liburcu, libknot],
)

shared_module('homenet-race', 'race.c', dependencies: common_dep, kwargs: module_defaults)
