# packaging/build runs this in the folder that it has made for an archive.
name: dechirp
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: hamradio
maintainer: The dechirp project
license: Apache-2.0
homepage: https://github.com/dechirp/dechirp
description: |-
  LoRa receiver for software radios that needs no settings
  It finds LoRa frames in the samples of an RTL-SDR, a HackRF, a SoapySDR radio
  or a recording, and shows Meshtastic, MeshCore, APRS and LoRaWAN traffic.
contents:
  - {src: dechirp, dst: /usr/bin/dechirp}
  - {src: man/*, dst: /usr/share/man/man1/}
  - {src: completions/dechirp.bash, dst: /usr/share/bash-completion/completions/dechirp}
  - {src: completions/_dechirp, dst: /usr/share/zsh/vendor-completions/_dechirp, packager: deb}
  - {src: completions/_dechirp, dst: /usr/share/zsh/site-functions/_dechirp, packager: rpm}
  - {src: completions/dechirp.fish, dst: /usr/share/fish/vendor_completions.d/dechirp.fish}
  - {src: docs, dst: /usr/share/doc/dechirp/docs, type: tree}
  - {src: README.md, dst: /usr/share/doc/dechirp/README.md}
  - {src: LICENSE, dst: /usr/share/doc/dechirp/copyright}
  - {src: THIRD-PARTY-LICENSES, dst: /usr/share/doc/dechirp/THIRD-PARTY-LICENSES}
  - {src: system/*.service, dst: /usr/lib/systemd/system/}
  - {src: system/60-dechirp.rules, dst: /usr/lib/udev/rules.d/60-dechirp.rules}
  - {src: system/dechirp.sysusers, dst: /usr/lib/sysusers.d/dechirp.conf}
  # They may come to hold a token and a password.
  - {src: system/listen.env, dst: /etc/dechirp/listen.env, type: config|noreplace, file_info: {mode: 0600}}
  - {src: system/serve.env, dst: /etc/dechirp/serve.env, type: config|noreplace, file_info: {mode: 0600}}
overrides:
  deb:
    depends: [libc6]
    recommends: [librtlsdr2 | librtlsdr0, libhackrf0, libsoapysdr0.8]
  rpm:
    depends: [glibc]
    recommends: [rtl-sdr, hackrf, SoapySDR]
