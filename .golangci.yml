version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    depguard:
      # The rows of docs/architecture.md. Each may import itself and those below it; tests may import any.
      rules:
        product:
          files: ["!$test", "!${config-path}/bench/**", "!${config-path}/internal/lab/**"]
          deny:
            - {pkg: "github.com/dechirp/dechirp/internal/lab", desc: the lab is for tests and bench alone}
        cloud:
          files: ["!$test", "${config-path}/internal/cloud/**", "${config-path}/internal/page/**"]
          deny:
            - &pipeline {pkg: "github.com/dechirp/dechirp/internal/pipeline", desc: it lies above this package}
        outputs:
          files: ["!$test", "${config-path}/internal/output/**", "${config-path}/internal/draw/**"]
          deny:
            - *pipeline
            - &cloud {pkg: "github.com/dechirp/dechirp/internal/cloud", desc: it lies above this package}
            - &page {pkg: "github.com/dechirp/dechirp/internal/page", desc: it lies above this package}
        codes:
          files: ["!$test", "${config-path}/internal/codec/**", "${config-path}/internal/record/**"]
          deny:
            - *pipeline
            - *cloud
            - *page
            - &output {pkg: "github.com/dechirp/dechirp/internal/output", desc: it lies above this package}
            - &draw {pkg: "github.com/dechirp/dechirp/internal/draw", desc: it lies above this package}
        messages:
          files: ["!$test", "${config-path}/internal/message/**"]
          deny:
            - *pipeline
            - *cloud
            - *page
            - *output
            - *draw
            - &codec {pkg: "github.com/dechirp/dechirp/internal/codec", desc: it lies above this package}
            - &record {pkg: "github.com/dechirp/dechirp/internal/record", desc: it lies above this package}
        papers:
          files: ["!$test", "${config-path}/ctc/**", "${config-path}/mesh/**", "${config-path}/recovery/**", "${config-path}/internal/recovery/**"]
          deny:
            - *pipeline
            - *cloud
            - *page
            - *output
            - *draw
            - *codec
            - *record
            - &message {pkg: "github.com/dechirp/dechirp/internal/message", desc: it lies above this package}
        air:
          files: ["!$test", "${config-path}/bandplan/**", "${config-path}/replay/**", "${config-path}/captures/*.go", "${config-path}/internal/channel/**", "${config-path}/internal/airsim/**"]
          deny:
            - *pipeline
            - *cloud
            - *page
            - *output
            - *draw
            - *codec
            - *record
            - *message
            - &ctc {pkg: "github.com/dechirp/dechirp/ctc", desc: it lies above this package}
            - &mesh {pkg: "github.com/dechirp/dechirp/mesh", desc: it lies above this package}
            - &recovery {pkg: "github.com/dechirp/dechirp/recovery", desc: it lies above this package}
            - &recovery-aids {pkg: "github.com/dechirp/dechirp/internal/recovery", desc: it lies above this package}
        receivers:
          files: ["!$test", "${config-path}/chirp/**", "${config-path}/rss/**", "${config-path}/internal/survey/**"]
          deny:
            - *pipeline
            - *cloud
            - *page
            - *output
            - *draw
            - *codec
            - *record
            - *message
            - *ctc
            - *mesh
            - *recovery
            - *recovery-aids
            - &bandplan {pkg: "github.com/dechirp/dechirp/bandplan", desc: it lies above this package}
            - &replay {pkg: "github.com/dechirp/dechirp/replay", desc: it lies above this package}
            - &captures {pkg: "github.com/dechirp/dechirp/captures", desc: it lies above this package}
            - &channel {pkg: "github.com/dechirp/dechirp/internal/channel", desc: it lies above this package}
            - &airsim {pkg: "github.com/dechirp/dechirp/internal/airsim", desc: it lies above this package}
        samples:
          files: ["!$test", "${config-path}/iq/**", "${config-path}/internal/stream/**"]
          deny:
            - *pipeline
            - *cloud
            - *page
            - *output
            - *draw
            - *codec
            - *record
            - *message
            - *ctc
            - *mesh
            - *recovery
            - *recovery-aids
            - *bandplan
            - *replay
            - *captures
            - *channel
            - *airsim
            - &chirp {pkg: "github.com/dechirp/dechirp/chirp", desc: it lies above this package}
            - &survey {pkg: "github.com/dechirp/dechirp/internal/survey", desc: it lies above this package}
            - &rss {pkg: "github.com/dechirp/dechirp/rss", desc: it lies above this package}
        foundation:
          files: ["!$test", "${config-path}/internal/dsp/**", "${config-path}/internal/coding/**", "${config-path}/internal/textio/**"]
          deny:
            - *pipeline
            - *cloud
            - *page
            - *output
            - *draw
            - *codec
            - *record
            - *message
            - *ctc
            - *mesh
            - *recovery
            - *recovery-aids
            - *bandplan
            - *replay
            - *captures
            - *channel
            - *airsim
            - *chirp
            - *survey
            - *rss
            - &iq {pkg: "github.com/dechirp/dechirp/iq", desc: it lies above this package}
            - &stream {pkg: "github.com/dechirp/dechirp/internal/stream", desc: it lies above this package}
    misspell:
      ignore-rules: [mosquitto]
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
