# SPDX-License-Identifier: GPL-3.0-or-later

subdir('khomenet')
subdir('khomenet-link')

install_man('knot-homenet.conf.5')
install_data('knot.sample.conf', install_dir: get_option('datadir') / 'doc/knot-homenet/examples')
