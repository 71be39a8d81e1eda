name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  tests:
    uses: ./.github/workflows/tests.yml

  release:
    needs: tests
    runs-on: ubuntu-latest
    timeout-minutes: 60
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # The check upgrades from the last release.
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: sudo sh tools/system_libraries.sh
      - run: make check-install
      - run: make dist TAG="$GITHUB_REF_NAME"
      - run: gh release create "$GITHUB_REF_NAME" dist/* --verify-tag --notes-file DESCRIPTION.md
        env:
          GH_TOKEN: ${{ github.token }}
