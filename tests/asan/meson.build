# SPDX-License-Identifier: GPL-3.0-or-later

shared_module(
  'test-asan',
  'start.c',
  name_prefix: '',
  build_by_default: get_option('b_sanitize').contains('address'),
  override_options: ['b_sanitize=none'],
  link_args: '-Wl,-z,initfirst',
)
