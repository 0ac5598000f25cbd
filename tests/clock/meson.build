# SPDX-License-Identifier: GPL-3.0-or-later

# Not instrumented: the sanitizers' allocator reads the clock through this library.
shared_module(
  'test-clock',
  'clock.c',
  name_prefix: '',
  build_by_default: cmocka.found(),
  override_options: ['b_sanitize=none'],
  dependencies: dependency('threads'),
)
