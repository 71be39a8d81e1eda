name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  everything:
    name: All the checks, with the pinned packages
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sudo sh tools/system_libraries.sh && sudo sh tools/system_libraries.sh r && sudo sh tools/system_libraries.sh exports
      - run: .ci/run

  systems:
    name: ${{ matrix.os }}, ${{ matrix.packages }} packages
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        packages: [oldest, newest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.packages == 'oldest' && '3.12' || '3.13' }}
      - if: runner.os == 'Linux'
        run: sudo sh tools/system_libraries.sh
      - if: runner.os == 'macOS'
        run: brew install libomp # LightGBM and XGBoost need it.
      - if: runner.os == 'Windows'
        run: choco install make --no-progress
      - run: make test-quick PYTHON=python PACKAGES=${{ matrix.packages }}
