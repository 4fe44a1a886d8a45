name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container: debian:12
    steps:
      - uses: actions/checkout@v4
      - run: ./run test
  conda:
    runs-on: ubuntu-22.04
    timeout-minutes: 30
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-file: environment.yml
      - run: ./run test
      - run: ./run install && cd "$(mktemp -d)" && fastfade demo
  packages:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container: debian:12
    steps:
      - uses: actions/checkout@v4
      - run: ./run package
      - name: The wheel runs the demonstration
        run: |
          /usr/bin/python3 -m venv --system-site-packages /tmp/venv
          /tmp/venv/bin/pip install dist/*.whl
          cd /tmp && venv/bin/fastfade demo
      - name: The .deb runs the demonstration
        run: |
          apt-get install -y ./dist/*.deb
          cd "$(mktemp -d)" && fastfade demo
