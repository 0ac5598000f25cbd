# SPDX-License-Identifier: GPL-3.0-or-later

fuzz_targets += {
  'name': 'home',
  'sources': fake_home + files(
    'fuzz_home.c',
    '../../modules/homenet/netlink.c',
    '../../modules/homenet/public/kernel.c',
  ),
  'dependencies': [homenet_agreement, homenet_logic, public_logic, libmnl, nettle],
  'replaces': ['hn_netlink_exchange'],
}
fuzz_targets += {
  'name': 'hncp',
  'sources': files('fuzz_hncp.c'),
  'dependencies': [peer_protocol_dep],
}
fuzz_targets += {
  'name': 'mdns',
  'sources': files('fuzz_mdns.c') + responder_rig,
  'dependencies': [broker_logic],
}
fuzz_targets += {
  'name': 'proxy',
  'sources': files('fuzz_proxy.c') + broker_rig,
  'dependencies': [broker_logic, remote_logic],
}

# These reach into code that no archive has. A build for fuzzing compiles no module or program.
fuzz_update = '../../modules/update'
if features['update']
  fuzz_targets += {
    'name': 'update',
    'sources': fake_home + files(
      'fuzz_update.c',
      fuzz_update / 'ordinary.c',
      fuzz_update / 'permission.c',
      fuzz_update / 'plan.c',
      fuzz_update / 'prerequisites.c',
      fuzz_update / 'reverse.c',
      fuzz_update / 'srp.c',
    ),
    'dependencies': [update_ledger, update_readers, nettle],
  }
endif

fuzz_modules = '../../modules'
if features['manage']
  fuzz_targets += {
    'name': 'storage',
    'sources': files(
      'fuzz_storage.c',
      fuzz_modules / 'forward/upstream/server.c',
      fuzz_modules / 'homenet/away/approvals.c',
      fuzz_modules / 'homenet/identity.c',
      fuzz_modules / 'peer/store.c',
      fuzz_modules / 'peer/transfer/starts.c',
      fuzz_modules / 'sign/keyring.c',
      'knotd.c',
    ),
    'dependencies': [homenet_agreement, manage_logic, owner_logic, peer_protocol_dep, rename_logic,
                     public_logic, libzscanner],
  }
endif
fuzz_targets += {
  'name': 'routers',
  'sources': fake_home + files(
    'fuzz_routers.c',
    fuzz_modules / 'broker/relay/access.c',
    fuzz_modules / 'sign/cache.c',
    fuzz_modules / 'sign/clocks.c',
    fuzz_modules / 'sign/keyring.c',
    fuzz_modules / 'sign/keyset.c',
    fuzz_modules / 'sign/lender.c',
    fuzz_modules / 'sign/loans.c',
    fuzz_modules / 'sign/members.c',
    fuzz_modules / 'sign/rrsig.c',
    fuzz_modules / 'sign/vouchers.c',
    'knotd.c',
  ),
  'dependencies': [public_logic, gnutls, libzscanner, nettle, xxhash_headers],
}

fuzz_khomenet = '../../contrib/khomenet'
fuzz_host_side = declare_dependency(link_with: static_library(
  'fuzz-host-side',
  get_option('fuzz') ? khomenet_messages + khomenet_output + files(
    fuzz_khomenet / 'host/defaults.c',
    fuzz_khomenet / 'lookup.c',
    fuzz_khomenet / 'memory.c',
    fuzz_khomenet / 'query/routers.c',
    fuzz_khomenet / 'register/discover.c',
    fuzz_khomenet / 'register/resolvers.c',
    fuzz_khomenet / 'register/targets.c',
    fuzz_khomenet / 'register/transport.c',
    fuzz_khomenet / 'thing/device.c',
    fuzz_khomenet / 'thing/place.c',
    fuzz_khomenet / 'trust/homes.c',
    fuzz_khomenet / 'trust/no_chain.c',
    fuzz_khomenet / 'trust/sighting.c',
    fuzz_khomenet / 'trust/signed_set.c',
    fuzz_modules / 'import/formats/encoding.c',
    fuzz_modules / 'import/formats/span.c',
  ) : files('knotd.c'),
  include_directories: top,
  dependencies: common_dependencies,
  build_by_default: false,
), dependencies: [gnutls, libmnl])
if features['update']
  fuzz_targets += {
    'name': 'sleep',
    'sources': fake_home + sleep_logic + files(
      'fuzz_sleep.c',
      fuzz_update / 'sleep/share.c',
      'knotd.c',
    ),
    'dependencies': [fuzz_host_side],
  }
endif
fuzz_targets += {
  'name': 'client',
  'sources': files('fuzz_client.c'),
  'dependencies': [fuzz_host_side, khomenet_doctor],
  'replaces': ['transport_query'],
}
fuzz_targets += {
  'name': 'files',
  'sources': files('fuzz_files.c'),
  'dependencies': [khomenet_recovery, fuzz_host_side, khomenet_doctor],
}
fuzz_targets += {
  'name': 'migrate',
  'sources': files('fuzz_migrate.c'),
  'dependencies': [khomenet_migration, fuzz_host_side, libzscanner],
  'replaces': ['glob64', 'source_folder', 'source_include'],
}

if features['coap'] and features['manage'] and features['update']
  subdir('requests')
endif

fuzz_support = static_library(
  'fuzz-support',
  files('random.c', 'readers.c', 'seeds.c'),
  include_directories: top,
  dependencies: common_dependencies,
  build_by_default: false,
)

# Other builds declare them too, and never build them, so that clang-tidy knows their flags.
fuzzers = []
fuzzer_names = []
foreach target : fuzz_targets
  fuzzer_names += target['name']
  fuzzer_link_args = ['-fsanitize=fuzzer']
  foreach function : target.get('replaces', [])
    fuzzer_link_args += '-Wl,--wrap=' + function
  endforeach
  fuzzers += executable(
    'fuzz_' + target['name'],
    get_option('fuzz') ? target['sources'] : files('fuzz_' + target['name'] + '.c'),
    link_with: fuzz_support,
    link_args: fuzzer_link_args,
    dependencies: [common_static_dep, cmocka] + target.get('dependencies', []),
    build_by_default: false,
  )
endforeach

if get_option('fuzz')
  alias_target('fuzzers', fuzzers)
  configure_file(output: 'targets', command: ['printf', '%s\n', fuzzer_names], capture: true)
endif
