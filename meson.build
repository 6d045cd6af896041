project('stereofield', version: '0.1.0', license: 'MIT', meson_version: '>= 1.0',
  default_options: ['buildtype=release'])

foreach library : ['gstreamer-1.0', 'gstreamer-base-1.0', 'gstreamer-audio-1.0', 'gstreamer-video-1.0']
  dependency(library, version: '>= 1.20')
endforeach
dependency('cairo')

# Cargo knows what is stale, so it is asked every time. Takes PACKAGE ARTEFACT OUTPUT.
cargo_build = [
  find_program('scripts/cargo-for-meson'),
  find_program('cargo'),
  meson.current_build_dir(),
  get_option('buildtype') == 'debug' ? 'dev' : 'release',
]

custom_target('gstreamer-plugin',
  output: 'libgststereofield.so',
  command: cargo_build + ['gst-plugin-stereofield', 'libgststereofield.so', '@OUTPUT@'],
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0')

# LADSPA and LV2 hosts load the same library. They search lib, not a multiarch directory.
custom_target('plugins',
  output: 'stereofield.so',
  command: cargo_build + ['stereofield-plugins', 'libstereofield_plugins.so', '@OUTPUT@'],
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: 'lib/ladspa')
lv2_bundle = 'lib/lv2/stereofield.lv2'
install_symlink('stereofield.so', pointing_to: '../../ladspa/stereofield.so', install_dir: lv2_bundle)

command = custom_target('command',
  output: 'stereofield',
  command: cargo_build + ['stereofield-cli', 'stereofield', '@OUTPUT@'],
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: get_option('bindir'))

datadir = get_option('datadir')
custom_target('descriptions',
  output: ['manifest.ttl', 'stereofield.ttl', 'man1', 'completions', '_stereofield', 'stereofield.fish'],
  command: [command, 'generate', '@OUTDIR@'],
  install: true,
  install_dir: [
    lv2_bundle,
    lv2_bundle,
    get_option('mandir'),
    datadir / 'bash-completion',
    datadir / 'zsh/site-functions',
    datadir / 'fish/vendor_completions.d',
  ])
install_subdir('pipelines/filter-chain', install_dir: datadir / 'stereofield')

if dependency('gtk4', version: '>= 4.8', required: get_option('panel')).found()
  custom_target('panel',
    output: 'stereofield-panel',
    command: cargo_build + ['stereofield-panel', 'stereofield-panel', '@OUTPUT@'],
    build_always_stale: true,
    console: true,
    install: true,
    install_dir: get_option('bindir'))
  install_data('crates/panel/stereofield-panel.desktop', install_dir: datadir / 'applications')
endif
