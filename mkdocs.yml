# The manual as a site: scripts/manual builds it, and scripts/manual serve shows it.
site_name: ambient-net
site_description: A simulator and planner for ambient backscatter
site_dir: build/manual
use_directory_urls: false
strict: true
hooks:
  - scripts/docs/hooks.py

validation:
  nav:
    absolute_links: warn
  links:
    absolute_links: warn
    anchors: warn
    unrecognized_links: warn

theme:
  name: material
  font: false  # the reader's own fonts, so that a page fetches nothing
  icon:
    logo: material/access-point
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - search.highlight
extra_css:
  - style.css
extra:
  generator: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that a repository's viewer gives the same headings.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search:
      # A key such as max_snr stays one word.
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false  # the source is read, and never imported
            extensions:
              - scripts/docs/docstrings.py
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - Home: index.md
      - Gallery: gallery.md
      - Tutorial: tutorial.md
      - The editor: editor.md
      - Limits: limitations.md
      - Glossary: glossary.md
  - Plan a site:
      - Maps: maps.md
      - Storeys, surroundings and clutter: buildings.md
      - Spreadsheets: tables.md
      - Antennas and tags: antennas.md
      - Crowds: crowds.md
      - Calibration: calibration.md
      - Planning: planning.md
      - Results: results.md
  - Research:
      - Python: api.md
      - Physics: physics.md
      - The statistical channel: statistical-channel.md
      - The network in time: network.md
      - Motion: motion.md
      - Waveforms and recordings: waveforms.md
      - Your own detector, MAC or scheme: extending.md
      - Sweeps: sweeps.md
      - Working with Sionna: sionna.md
  - Schemes:
      - Overview: schemes.md
      - Tag presets: presets.md
      - LTE uplink: schemes/lte-srs.md
      - LTE downlink: schemes/lte-crs.md
      - 802.11b, within a symbol: schemes/wifi-cck.md
      - OFDM WiFi, within a symbol: schemes/wifi-ofdm.md
      - WiFi baselines: schemes/wifi-baselines.md
      - Switching frequencies: schemes/switching.md
      - FM remodulation: schemes/fm-remodulation.md
      - Monostatic reader: schemes/monostatic.md
      - EPC Gen2: schemes/gen2.md
      - 3GPP Ambient IoT: schemes/ambient-iot.md
      - Ambient IoT inventory: schemes/ambient-iot-inventory.md
  - Evidence:
      - Validation: validation.md
      - Benchmarks: benchmarks.md
      - The five papers:
          - Liao et al.: validation/liao.md
          - Yuan and Gong: validation/yuan.md
          - Qin et al.: validation/qin.md
          - Vougioukas and Bletsas: validation/vougioukas.md
          - Ryu and Kim: validation/ryu.md
  - Reference:
      - Commands: commands.md
      - Scenario keys: scenario.md
      - Python API: reference.md
      - Architecture: architecture.md
      - Contributing: repository/CONTRIBUTING.md
