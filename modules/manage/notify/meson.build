# SPDX-License-Identifier: GPL-3.0-or-later

# This needs no socket, clock or knotd.
webhook_logic = declare_dependency(link_with: static_library(
  'webhook-logic',
  files('webhook.c'),
  dependencies: [common_dependencies, gnutls],
  kwargs: archive_defaults,
))

manage_sources += files('notify.c')
manage_dependencies += [webhook_logic, manage_fetch]

unit_tests += {
  'name': 'webhook',
  'sources': files('../../../tests/unit/test_webhook.c', '../../../tests/unit/fake_home.c'),
  'dependencies': [webhook_logic, gnutls],
}
