name: livealloc sync
description: Keep a live reliability model in step with this repository, and gate pull requests on it.

inputs:
  url:
    description: The livealloc service.
    required: true
  token:
    description: A write token to sync. A read token is enough for a dry run.
  system:
    description: The system that this repository feeds.
    required: true
  files:
    description: Compose files, Backstage catalogs or tables, one path to a line.
    default: compose.yaml
  options:
    description: Further options of `livealloc import`, one to a line, such as `--entry web`.
  source:
    description: Who declares these modules. Each job that feeds the system needs its own.
    default: ${{ github.repository }}
  dry-run:
    description: true, false, or auto, which writes only on a push to the default branch.
    default: auto
  package:
    description: What pip installs, such as a wheel or a git URL. By default, this action's own checkout.

outputs:
  report:
    description: The path of a Markdown file with the change and its effect on the plan.
    value: ${{ steps.sync.outputs.report }}

runs:
  using: composite
  # Every expression goes through `env`. In `run` it would become part of the script.
  steps:
    - id: python
      uses: actions/setup-python@5fda3b95a4ea91299a34e894583c3862153e4b97 # v7.0.0
      with:
        python-version: "3.12"
        # The job's later steps keep their own Python.
        update-environment: false
    - id: install
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
        PACKAGE: ${{ inputs.package }}
      run: |
        source "$GITHUB_ACTION_PATH/libpython.sh"
        "$PYTHON" -m venv "$RUNNER_TEMP/livealloc"
        "$RUNNER_TEMP/livealloc/bin/pip" install --quiet -- "${PACKAGE:-$GITHUB_ACTION_PATH/../../..}"
    - id: sync
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
        LIVEALLOC_URL: ${{ inputs.url }}
        LIVEALLOC_TOKEN: ${{ inputs.token }}
        SYSTEM: ${{ inputs.system }}
        FILES: ${{ inputs.files }}
        OPTIONS: ${{ inputs.options }}
        SOURCE: ${{ inputs.source }}
        DRY_RUN: ${{ inputs.dry-run }}
        DEFAULT_BRANCH: ${{ github.event.repository.default_branch }}
        MESSAGE: ${{ github.event.head_commit.message }}
        HEAD_REPOSITORY: ${{ github.event.pull_request.head.repo.full_name }}
      run: |
        source "$GITHUB_ACTION_PATH/libpython.sh"
        bash "$GITHUB_ACTION_PATH/sync.sh"
