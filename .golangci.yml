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
          files: ["!$test", "!${config-path}/bench/**", "!${config-path}/internal/testaid/**"]
          deny:
            - {pkg: "github.com/dechirp/dechirp/internal/testaid", desc: it is for tests and bench alone}
        simulation:
          files: ["!$test", "${config-path}/internal/sim/**"]
          deny:
            - &app {pkg: "github.com/dechirp/dechirp/internal/app", desc: it lies above this package}
        pipeline:
          files: ["!$test", "${config-path}/pipeline/**"]
          deny:
            - *app
            - &sim {pkg: "github.com/dechirp/dechirp/internal/sim", desc: it lies above this package}
        messages:
          files: ["!$test", "${config-path}/message/**"]
          deny:
            - *app
            - *sim
            - &pipeline {pkg: "github.com/dechirp/dechirp/pipeline", desc: it lies above this package}
        papers:
          files: ["!$test", "${config-path}/ctc/**", "${config-path}/mesh/**", "${config-path}/recovery/**"]
          deny:
            - *app
            - *sim
            - *pipeline
            - &message {pkg: "github.com/dechirp/dechirp/message", desc: it lies above this package}
        air:
          files: ["!$test", "${config-path}/bandplan/**", "${config-path}/replay/**", "${config-path}/captures/*.go"]
          deny:
            - *app
            - *sim
            - *pipeline
            - *message
            - &ctc {pkg: "github.com/dechirp/dechirp/ctc", desc: it lies above this package}
            - &mesh {pkg: "github.com/dechirp/dechirp/mesh", desc: it lies above this package}
            - &recovery {pkg: "github.com/dechirp/dechirp/recovery", desc: it lies above this package}
        receivers:
          files: ["!$test", "${config-path}/chirp/**", "${config-path}/rss/**"]
          deny:
            - *app
            - *sim
            - *pipeline
            - *message
            - *ctc
            - *mesh
            - *recovery
            - &bandplan {pkg: "github.com/dechirp/dechirp/bandplan", desc: it lies above this package}
            - &replay {pkg: "github.com/dechirp/dechirp/replay", desc: it lies above this package}
            - &captures {pkg: "github.com/dechirp/dechirp/captures", desc: it lies above this package}
        samples:
          files: ["!$test", "${config-path}/iq/**", "${config-path}/internal/stream/**"]
          deny:
            - *app
            - *sim
            - *pipeline
            - *message
            - *ctc
            - *mesh
            - *recovery
            - *bandplan
            - *replay
            - *captures
            - &chirp {pkg: "github.com/dechirp/dechirp/chirp", desc: it lies above this package}
            - &rss {pkg: "github.com/dechirp/dechirp/rss", desc: it lies above this package}
        foundations:
          files: ["!$test", "${config-path}/internal/dsp/**", "${config-path}/internal/coding/**", "${config-path}/internal/textio/**", "${config-path}/internal/recent/**"]
          deny:
            - *app
            - *sim
            - *pipeline
            - *message
            - *ctc
            - *mesh
            - *recovery
            - *bandplan
            - *replay
            - *captures
            - *chirp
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
