# Checked against the workflow schema, but never run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch: # a run that is started by hand also publishes the site

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # some tests run the earlier releases' notebooks
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make test test-releases

  elsewhere:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install -c requirements.lock -e ".[test,classroom,dask,benchmark]"
      - run: fmsg get-couenne
      - run: fmsg doctor
      - run: fmsg reproduce --profile tiny
      - run: fmsg verify
      - run: pytest -n 2 -m "not kernel and not slow and not releases"

  publish:
    if: github.event_name == 'workflow_dispatch'
    needs: test
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pages: write
      id-token: write
    environment: github-pages
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make report
      - uses: actions/upload-pages-artifact@v3
        with:
          path: reports/local/reference/site
      - uses: actions/deploy-pages@v4
