site_name: lava-binops
site_description: Exact two's complement arithmetic in spiking neurons
strict: true
use_directory_urls: false # so that the site can be read from disk
exclude_docs: |
  /diagrams/
  /site/*
  !/site/style.css
extra_css: [site/style.css]

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the web
  navigation_depth: 3

# The hook makes index.md from the README, `Tutorials` from the notebooks, and `Python API` from the
# docstrings. It adds any page that is not listed here to the guides.
hooks: [docs/site/hook.py]
nav:
  - Home: index.md
  - Guides:
      - install.md
      - functions.md
      - machines.md
      - networks.md
      - words.md
      - lava-scripts.md
      - own-operator.md
      - clusters.md
      - loihi.md
      - pynn.md
  - Tutorials: []
  - Reference:
      - interface.md
      - command-line.md
      - files.md
      - saved-circuits.md
      - costs.md
      - estimates.md
      - speed.md
      - Python API: []
  - Internals:
      - architecture.md
      - compiler.md
      - engine.md
      - circuits.md
      - paper.md
      - CONTRIBUTING.md

validation:
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: { use_pygments: true, noclasses: true }
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
