# Builds, tests and packs Tessera on each system that it is released for.
name: test

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  native:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      CGO_ENABLED: "1"
      VERSION: ${{ github.ref_type == 'tag' && github.ref_name || 'v0.0.0-ci' }}
    steps:
      - name: Keep line endings as committed
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - uses: actions/setup-node@v6
        with:
          node-version: 26
      - name: Build the archive
        run: scripts/release "$VERSION" "$RUNNER_TEMP/dist"
      - name: Install it, and use it
        run: .ci/installed "$VERSION" "$RUNNER_TEMP/dist"
      - uses: actions/upload-artifact@v4
        with:
          name: tessera-${{ matrix.os }}
          path: ${{ runner.temp }}/dist
      # With CI set, a test that lacks a program fails. The job below has them all.
      - name: Test
        run: CI='' go test -timeout 30m ./...

  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      image: golang:1.27
      options: --privileged # one test mounts a small disk
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - run: git config --global --add safe.directory '*'
      - uses: actions/setup-node@v6
        with:
          node-version: 26
      # .ci/run takes an S3 server and a recent git from conda-forge.
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - run: .ci/run
        env:
          GOTOOLCHAIN: auto

  cross:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - uses: mlugg/setup-zig@v2
        with:
          version: 0.15.2
      - run: scripts/release v0.0.0-ci "$RUNNER_TEMP/dist" linux/arm64 darwin/arm64 windows/amd64
