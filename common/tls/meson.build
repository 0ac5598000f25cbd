# SPDX-License-Identifier: GPL-3.0-or-later

common_sources += files(
  'connection.c',
  'credentials.c',
  'frames.c',
  'listener.c',
  'padding.c',
  'relay.c',
  'session.c',
)

unit_tests += { 'name': 'common_tls', 'sources': files('../../tests/unit/test_common_tls.c') }
unit_tests += {
  'name': 'tls_limits',
  'sources': files('../../tests/unit/still_loop.c', '../../tests/unit/test_tls_limits.c'),
}
