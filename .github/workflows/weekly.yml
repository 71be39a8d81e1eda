name: Orange's latest

on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  upstream:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: sudo sh tools/system_libraries.sh
      - run: make setup PACKAGES=newest
      - name: Take Orange from its main branches
        run: >-
          .venv/bin/python -m pip install --upgrade
          git+https://github.com/biolab/orange-canvas-core
          git+https://github.com/biolab/orange-widget-base
          git+https://github.com/biolab/orange3
      - run: make test-quick PACKAGES=newest
