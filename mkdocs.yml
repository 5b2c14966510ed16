site_name: Myoline
site_description: Clean surface EMG, from a file or as it streams in.
copyright: Research software, not a certified medical or vehicle system.
site_dir: build/site
use_directory_urls: false # so that the built pages also open straight from the disk; only the search needs a server
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the internet
  navigation_depth: 3
extra_css: [reference/style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc:
      permalink: true
      toc_depth: 3
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences

hooks: [docs/reference/hooks.py]
watch: [shared, services]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [shared, services]
          options:
            docstring_style: numpy
            docstring_options:
              warn_missing_types: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: false
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_heading: true
            show_source: false
            show_root_full_path: false
            show_attribute_values: false

nav:
  - Start:
      - Clean a noisy file: index.md
      - Install: install.md
      - Clean and analyse a study: tutorials/study.md
      - Go live with a device: tutorials/live.md
      - Train a brake model and swap a service: tutorials/braking.md
      - Glossary: glossary.md
  - Cleaning your files:
      - Channels, trials and batches: files.md
      - File formats: formats.md
      - Time, gaps and events: timeline.md
      - Which method to pick: methods.md
      - Method offline: offline.md
      - Method auto: denoiser.md
      - How good is the result?: judge.md
  - Analysing your files:
      - Bursts, cycles, fatigue and more: analysis.md
      - Features and envelopes: features.md
      - Studies and reports: reports.md
      - Arrays, pandas and MNE: python.md
      - Braking: braking.md
  - Checking the evidence:
      - The public data: data.md
      - supDQN: papers/supdqn.md
      - FTLRNN: papers/ftlrnn.md
      - Singular spectrum analysis: papers/ssa.md
      - LMS, RLS and SiWOA: papers/siwoa.md
      - The braking report's filters: papers/braking-filters.md
  - Running the platform:
      - Operations: operations.md
      - Live devices: devices.md
      - The live page and the viewer: page.md
      - Recorded runs: runs.md
      - Sources and added noise: contamination.md
      - Models: models.md
      - Deployment: deployment.md
      - Backup, upgrade and disk use: maintenance.md
      - Reliability: reliability.md
      - Security: security.md
      - Performance: performance.md
  - Building on it:
      - Build on the platform: swapping.md
      - Wire protocol: protocol.md
      - Architecture: architecture.md
      - The equations of auto: equations/auto.md
      - The equations of offline: equations/offline.md
  - Reference:
      - Commands: reference/commands.md
      - The library: reference/python.md
      - The platform in Python: reference/services.md
