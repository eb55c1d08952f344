version: "2"

run:
  tests: true

linters:
  default: standard
  enable:
    - copyloopvar
    - durationcheck
    - errorlint
    - misspell
    - nolintlint
    - unconvert
  settings:
    errcheck:
      # A write to a terminal has nowhere to report its failure.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    misspell:
      locale: UK
      mode: restricted # comments only: CSS, SVG and other libraries' names are American
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Code that writes checks Close itself; a deferred one only releases.
      - linters: [errcheck]
        source: '^\s*defer .*\.Close\(\)'
      # avo is made to be imported with a dot, so that a generator reads as assembly.
      - linters: [staticcheck]
        text: ST1001
        path: /asm/

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt]
