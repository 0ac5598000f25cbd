# SPDX-License-Identifier: GPL-3.0-or-later

khomenet_output = files('names.c', 'services.c', 'status.c', 'table.c')
khomenet_messages = files(
  '../../modules/broker/reader.c',
  'host/files.c',
  'host/interfaces.c',
  'host/message.c',
  'host/offer.c',
  'io.c',
  'register/key.c',
  'register/update.c',
  'sleep/deposit.c',
  'sleep/survey.c',
)
khomenet_commands = files(
  '../../modules/import/formats/encoding.c',
  '../../modules/import/formats/span.c',
  'acme_hook.c',
  'anchor.c',
  'away.c',
  'browse.c',
  'client.c',
  'dhcp_config.c',
  'global_name.c',
  'host/arguments.c',
  'host/defaults.c',
  'init/init.c',
  'init/machine.c',
  'locate.c',
  'lookup.c',
  'main.c',
  'migrate/migrate.c',
  'owner.c',
  'public.c',
  'memory.c',
  'program.c',
  'query/exchange.c',
  'query/query.c',
  'query/routers.c',
  'register/discover.c',
  'register/register.c',
  'register/requester.c',
  'register/resolvers.c',
  'register/stay.c',
  'register/targets.c',
  'register/transport.c',
  'rename.c',
  'routers.c',
  'sleep/awake.c',
  'sleep/handover.c',
  'sleep/multicast.c',
  'sleep/sleep.c',
  'sleep/state.c',
  'things.c',
  'token.c',
  'trust/homes.c',
  'trust/sighting.c',
  'trust/signed_set.c',
  'trust/trust.c',
)

subdir('backup')
subdir('doctor')
subdir('migrate')
subdir('thing')

khomenet_commands += files(libunbound.found() ? 'trust/chain.c' : 'trust/no_chain.c')

khomenet_features = []
foreach module : ['manage', 'update']
  khomenet_features += features[module] ? [] : ['-DWITHOUT_' + module.to_upper()]
endforeach

executable(
  'khomenet',
  khomenet_commands + khomenet_messages + khomenet_output,
  c_args: khomenet_features + [
    '-DKNOT_CONFIG="@0@"'.format(get_option('knot_config')),
    '-DKNOT_CONFDB="@0@"'.format(get_option('knot_confdb')),
    '-DKNOT_RUNDIR="@0@"'.format(get_option('knot_rundir')),
    '-DROOT_ANCHOR="@0@"'.format(get_option('root_anchor')),
  ],
  dependencies: [common_static_dep, khomenet_migration, gnutls, libmnl, libunbound, libzscanner,
    khomenet_doctor, khomenet_recovery],
  install: true,
)

install_man('khomenet.1')
install_data('completion.sh', rename: 'khomenet',
             install_dir: get_option('datadir') / 'bash-completion/completions')

khomenet_place = {'bindir': get_option('prefix') / get_option('bindir')}
configure_file(
  input: 'systemd/khomenet-register.service.in',
  output: 'khomenet-register.service',
  configuration: khomenet_place,
  install_dir: 'lib/systemd/system',
)

# systemd looks for sleep hooks in one folder only. A private prefix leaves the system alone.
hook_dir = 'lib/systemd/system-sleep'
if get_option('prefix') in ['/', '/usr', '/usr/local']
  systemd = dependency('systemd', required: false)
  hook_dir = systemd.found() ? systemd.get_variable('systemdsleepdir') : '/usr' / hook_dir
endif
khomenet_hook = configure_file(
  input: 'systemd/sleep-hook.in',
  output: 'sleep-hook',
  configuration: khomenet_place,
)
install_data(khomenet_hook, rename: 'khomenet', install_dir: hook_dir, install_mode: 'rwxr-xr-x')

unit_tests += [
  {
    'name': 'khomenet_show',
    'sources': files('../../tests/unit/test_khomenet_show.c') + khomenet_output,
  },
  {
    'name': 'khomenet_targets',
    'sources': files('../../tests/unit/test_khomenet_targets.c', 'register/targets.c'),
  },
  {
    'name': 'migrate',
    'sources': files(
      '../../modules/import/formats/encoding.c',
      '../../modules/import/formats/span.c',
      '../../tests/unit/test_migrate.c',
      'io.c',
    ),
    'dependencies': [khomenet_migration, libzscanner],
  },
]
